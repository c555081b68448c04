import numpy as np
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from support.records import DAY, MIDNIGHT, wave, write

from seawaves import DataWarning, noise


def first_day(folder, stations=None):
    archive = noise.scan_archive(folder, stations, noise.ArchiveSettings(start=MIDNIGHT.date))
    return noise.load_day(archive.station_days()[0])


@pytest.mark.parametrize(
    ("rate_hz", "kind"), [(1, "MSEED"), (1, "SAC"), (20, "MSEED"), (6.25, "SAC"), (4.9998, "MSEED")]
)
def test_any_rate_and_offset_lands_on_the_grid_without_a_change_of_phase(rate_hz, kind, tmp_path):
    write(tmp_path / "a", np.arange(-500.37, 20_000, 1 / rate_hz), rate_hz, kind=kind)
    write(tmp_path / "b", np.arange(21_000.81, 40_000, 1 / rate_hz), rate_hz, kind=kind)
    write(tmp_path / "again", np.arange(21_000.81, 30_000, 1 / rate_hz), rate_hz, kind=kind)
    record = first_day(tmp_path)
    assert not record.valid[0, 20_100:20_900].any()
    for part in (slice(3000, 17_000), slice(24_000, 37_000)):
        np.testing.assert_allclose(record.samples()[0, part], wave(DAY[part]), atol=60)  # 7 ms at 7.3 s


def test_the_response_is_removed_and_a_downward_vertical_is_turned(tmp_path):
    pole = -0.5
    lag = np.angle(1 / (2j * np.pi / 10 - pole))
    write(tmp_path / "a", DAY, 1, samples=-1e4 * np.sin(2 * np.pi * DAY / 10 + lag))
    response = Response.from_paz(
        [], [pole], 1e4, 0.1, "M/S", "COUNTS", 0.1, normalization_factor=abs(2j * np.pi / 10 - pole)
    )
    channel = Channel("BHZ", "", 9, -146, -5000, 0, azimuth=0, dip=90, response=response)
    Inventory([Network("XX", [Station("001", 9, -146, -5000, channels=[channel])])]).write(
        tmp_path / "s.xml", "STATIONXML"
    )
    np.testing.assert_allclose(
        first_day(tmp_path).samples()[0, 9000:9100], np.sin(2 * np.pi * DAY[:100] / 10), atol=5e-3
    )


def test_bad_files_and_channels_are_listed_and_stop_nothing(tmp_path):
    write(
        tmp_path / "z",
        DAY,
        1,
        samples=np.where(abs(DAY - 5000) < 60, 9 * wave(DAY), wave(DAY)).clip(-3e4, 3e4),
    )
    write(tmp_path / "h", DAY, 1, "BH1", 0 * DAY)
    write(tmp_path / "p", DAY, 1, "DPG")
    (tmp_path / "junk.mseed").write_bytes(bytes(range(256)) * 9)
    with pytest.warns(DataWarning, match="junk.mseed"):
        record = first_day(tmp_path)
    assert set(record.faults) == {"Z: clipped", "1: dead"}
    assert record.valid[:, [5000, 9000]].tolist() == [
        [False, True],
        [False, False],
        [False, False],
        [True, True],
    ]


def test_a_day_shows_itself_with_its_gaps_left_out(tmp_path):
    write(tmp_path / "z", DAY[:43_200], 1)
    record = first_day(tmp_path)
    assert repr(record) == "<DayRecord at 1 Hz: Z 50%, 1 0%, 2 0%, P 0%; 0 faults>"
    assert "Z 50%" in record._repr_html_()
    vertical = record.to_xarray()["samples"].sel(component="Z")
    assert vertical.sel(time_s=20_000) == pytest.approx(wave(20_000), abs=60)
    hours, drawn = record.plot()[0].lines[0].get_data()
    assert hours[np.isfinite(drawn)].max() == pytest.approx(12, abs=0.01)
