import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from seawaves import DataWarning, noise
from seawaves.geodesy import destination
from seawaves.waveforms.days import DayRecord

MIDNIGHT = obspy.UTCDateTime(2012, 3, 1)
DAY = np.arange(86400.0)


def wave(time_s):
    return 1e4 * (np.sin(2 * np.pi * time_s / 7.3) + np.cos(2 * np.pi * time_s / 21.7))


def write(path, time_s, rate_hz, channel="BHZ", samples=None, kind="MSEED"):
    header = dict(
        network="XX", station="001", channel=channel, sampling_rate=rate_hz, starttime=MIDNIGHT + time_s[0]
    )
    obspy.Trace((wave(time_s) if samples is None else samples).astype("f4"), header).write(str(path), kind)
    (path.parent / "stations.csv").write_text("station,latitude,longitude,elevation_km\n001,9,-146,-5\n")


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


def test_cleaning_removes_tilt_and_compliance_and_leaves_the_rayleigh_wave_alone():
    rng, frequency_hz = np.random.default_rng(0), np.arange(43201) / 86400
    rayleigh, current, swell, own = np.fft.rfft(rng.standard_normal((4, 86400)))
    rayleigh *= np.where(frequency_hz > 0.04, 1, 0.01)
    current, swell = 3000 * current / (1 + (frequency_hz / 0.01) ** 2), 100 * swell * (frequency_hz < 0.017)
    # From one side, the wave is wholly coherent with the horizontals and with the pressure.
    rows = [rayleigh + 0.02 * current + 0.5j * swell, current + 0.8j * rayleigh, own, swell - rayleigh]
    glitches = np.fft.rfft(1e5 * (DAY % 7200 == 3000))
    record = DayRecord(
        np.array([rows[0] + glitches * (frequency_hz < 0.03), *rows[1:]], "c8"),
        np.ones((4, 86400), bool),
        1.0,
    )
    cleaned = noise.clean_day(record, 4.0)
    assert np.median(cleaned.reduction_db[cleaned.period_s > 67]) > 25
    for low_hz in (0.05, 0.07, 0.1, 0.15, 0.2):
        band = (frequency_hz > low_hz) & (frequency_hz < 1.3 * low_hz)
        gain = np.vdot(rayleigh[band], cleaned.record.spectrum[0, band]) / np.vdot(
            rayleigh[band], rayleigh[band]
        )
        assert abs(gain) == pytest.approx(1, abs=0.03)
        assert (
            abs(np.angle(gain)) < 0.025
        )  # tilt itself passes 0.016 of the horizontal motion to the vertical


def test_earthquakes_give_the_azimuth(tmp_path):
    rng, h1_deg, back_deg = np.random.default_rng(0), 217.0, np.array([20, 110, 200, 310])
    motion, time_s = rng.normal(0, 30, (3, 86400)), 3000 + 20_000 * np.arange(4)
    for start_s, back in zip(time_s, back_deg, strict=True):
        t = DAY - start_s - 6000 / 3.7
        packet = 1e3 * np.exp(-((t / 60) ** 2) + 2j * np.pi * t / 40)
        angle = np.radians(back + 180 - h1_deg)
        motion += [
            packet.real,
            -0.8 * packet.imag * np.cos(angle),
            -0.8 * packet.imag * np.sin(angle),
        ]  # retrograde
    for letter, samples in zip("Z12", motion, strict=True):
        write(tmp_path / letter, DAY, 1, f"LH{letter}", samples)
    latitude, longitude = destination(9, -146, back_deg, 6000)
    events = pd.DataFrame(
        dict(time=[str(MIDNIGHT + int(t)) for t in time_s], latitude=latitude, longitude=longitude)
    )
    events.to_csv(tmp_path / ".events.csv")
    found = noise.orient_from_earthquakes(
        noise.scan_archive(tmp_path), noise.read_events(tmp_path / ".events.csv")
    )
    assert found["h1_azimuth_deg"][0] == pytest.approx(h1_deg, abs=1)
    assert found["n_events"][0] == 4
