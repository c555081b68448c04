"""Days and events read the same ground motion from the same files, however the channels are named and stored."""

import os
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import inventory
from obspy.io.sac import SACTrace
from scipy import signal
from support.records import MIDNIGHT

from seawaves import DataWarning, InputError, waveforms
from seawaves.waveforms.motion import horizontal_motion, station_motion

N = 6000
BAND_HZ = (0.01, 0.45)
MIDDLE = slice(1000, 5000)
FILTER = signal.butter(4, (0.03, 0.15), "bandpass", fs=1, output="sos")
UP, NORTH, EAST, PRESSURE = 1e4 * signal.sosfiltfilt(FILTER, np.random.default_rng(0).normal(size=(4, N)))
ORIGIN = (MIDNIGHT.timestamp, 0, 0, 10)


def along(azimuth_deg):
    return NORTH * np.cos(np.radians(azimuth_deg)) + EAST * np.sin(np.radians(azimuth_deg))


def write(folder, name, samples, station="A", location="", late_s=0.0, quality="D"):
    header = dict(network="XX", station=station, location=location, channel=name, starttime=MIDNIGHT + late_s)
    trace = obspy.Trace(np.rint(samples).astype("i4"), header | {"mseed": {"dataquality": quality}})
    trace.write(folder / f"{station}.{location}.{name}.{quality}.{late_s}", "MSEED")


def describe(folder, elevation_m=-5000, location="", **stations):
    """Each station is a list of a channel's name, azimuth, dip and perhaps response."""
    described = []
    for station, channels in stations.items():
        place = (9, -146 + len(described), elevation_m)
        items = [
            inventory.Channel(name, location, *place, 0, azimuth=azimuth, dip=dip, response=(*more, None)[0])
            for name, azimuth, dip, *more in channels
        ]
        described.append(inventory.Station(station, *place, channels=items))
    inventory.Inventory([inventory.Network("XX", described)]).write(folder / "stations.xml", "STATIONXML")


def by_day(folder, table):
    archive = waveforms.scan_archive(folder, table)
    samples = waveforms.load_day(archive.station_days()[-1]).samples()
    band_pass = signal.butter(2, BAND_HZ, "bandpass", fs=1, output="sos")
    up, h1, h2, pressure = signal.sosfiltfilt(band_pass, samples)[:, MIDDLE]
    site = archive.stations.iloc[0]
    h1_rad = np.radians(site["h1_azimuth_deg"])
    h2_rad = h1_rad + (np.pi / 2 if site["h2_clockwise"] else -np.pi / 2)
    return dict(up=up, east=h1 * np.sin(h1_rad) + h2 * np.sin(h2_rad), pressure=pressure)


def by_event(folder, table):
    event = waveforms.read_event(ORIGIN, sorted(folder.iterdir()), table)
    motion = station_motion(event.records[0], ORIGIN[0] + np.arange(N)[MIDDLE], BAND_HZ)
    found = {name: motion[role].samples for name, role in (("up", "Z"), ("pressure", "P")) if role in motion}
    return found | {"east": horizontal_motion(motion, 90)}


@pytest.fixture(params=[by_day, by_event])
def read(request, tmp_path):
    def motion_and_warnings(table=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            motion = request.param(tmp_path, table)
        return motion, " ".join(str(one.message) for one in caught if one.category is DataWarning)

    return motion_and_warnings


def is_same(found, truth):
    return np.corrcoef(found, truth[MIDDLE])[0, 1] > 0.995


@pytest.mark.parametrize(
    "channels",
    [
        [("LH1", 0, -90, UP), ("LH2", 20, 0, along(20)), ("LH3", 110, 0, along(110))],
        [("LH1", 20, 0, along(20)), ("LH2", 0, 90, -UP), ("LH3", 290, 0, along(290))],
        [("LHZ", 0, -90, UP), ("LH2", 20, 0, along(20)), ("LH3", 110, 0, along(110))],
        [("LHN", 0, -90, UP), ("LHZ", 20, 0, along(20)), ("LHE", 110, 0, along(110))],
        [("LH3", 0, -90, UP), ("LH1", 20, 0, along(20)), ("LH2", 290, 0, along(290))],
        [("LHZ", 0, 90, -UP), ("LHN", 270, 0, along(270)), ("LHE", None, None, along(0))],
        [("LHZ", 0, 0, UP), ("LH1", None, 0, along(20)), ("LH2", 110, 0, along(110))],
        [("LHZ", 0, -90, UP), ("LHN", 0, -90, NORTH), ("LHE", 0, -90, EAST)],  # all were only filled in
    ],
    ids=lambda channels: " ".join(f"{name}:{azimuth}:{dip}" for name, azimuth, dip, _ in channels),
)
def test_dips_and_azimuths_decide(channels, read, tmp_path):
    for name, _, _, samples in channels:
        write(tmp_path, name, samples)
    describe(tmp_path, A=[channel[:3] for channel in channels])
    motion, said = read()
    assert is_same(motion["up"], UP)
    assert is_same(motion["east"], EAST)
    assert not said


@pytest.mark.parametrize(("elevation_km", "sign"), [(-4, -1), (np.nan, -1), (0.3, 1)])
def test_a_3_without_a_dip_points_down_on_the_seafloor(elevation_km, sign, read, tmp_path):
    write(tmp_path, "LH3", sign * UP)
    motion, said = read(
        pd.DataFrame(dict(station=["A"], latitude=9, longitude=-146, elevation_km=elevation_km))
    )
    assert is_same(motion["up"], UP)
    assert ("taken to point down" in said) == (sign < 0)


@pytest.mark.parametrize("dip_deg", [-90, 0, 90])
def test_a_gauge_that_dips_down_is_reversed(dip_deg, read, tmp_path):
    write(tmp_path, "LDH", -PRESSURE if dip_deg == 90 else PRESSURE)
    describe(tmp_path, A=[("LDH", 0, dip_deg)])
    assert is_same(read()[0]["pressure"], PRESSURE)


def test_a_table_of_h1_leaves_a_left_handed_h2_as_it_is_stated(read, tmp_path):
    write(tmp_path, "LH1", along(25))
    write(tmp_path, "LH2", along(295))
    describe(tmp_path, A=[("LH1", 20, 0), ("LH2", 290, 0)])
    table = pd.DataFrame(dict(station=["A"], latitude=9, longitude=-146, h1_azimuth_deg=25))
    assert is_same(read(table)[0]["east"], EAST)


def test_horizontals_come_from_one_sensor(read, tmp_path):
    for name, location, samples in [("LH1", "00", along(200)), ("LHN", "10", NORTH), ("LHE", "10", EAST)]:
        write(tmp_path, name, samples, location=location)
    describe(tmp_path, location="00", A=[("LH1", 200, 0), ("LH2", 290, 0)])
    assert is_same(read()[0]["east"], EAST)


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([("LH1", 0, -35.3), ("LH2", 120, -35.3)], "dip is -35.3°, neither vertical nor level"),
        ([("LH1", 30, 0), ("LH2", 90, 0)], "at 30° and 90°, which are not square"),
    ],
)
def test_axes_that_cannot_be_used_are_named(channels, cause, read, tmp_path):
    for name in ("LHZ", "LH1", "LH2"):
        write(tmp_path, name, UP)
    describe(tmp_path, A=[("LHZ", 0, -90), *channels])
    motion, said = read()
    assert cause in said
    assert motion["east"] is None or np.isnan(motion["east"]).all()


def seismometer(corner_s):
    poles = 2 * np.pi / corner_s * np.exp(0.75j * np.pi * np.array([1, -1]))
    return inventory.Response.from_paz([0j, 0j], list(poles), 1e9, input_units="M/S", output_units="COUNTS")


def test_a_response_under_the_location_of_dashes_is_removed(read, tmp_path):
    response = seismometer(10)
    values = response.get_evalresp_response_for_frequencies(np.fft.rfftfreq(N), "VEL")
    write(tmp_path, "LHZ", np.fft.irfft(np.fft.rfft(UP) * values / 1e8))
    describe(tmp_path, location="--", A=[("LHZ", 0, -90, response)])
    assert is_same(read()[0]["up"], UP)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (None, "none is known for some or all records of XX.B..LHZ"),
        (inventory.InstrumentSensitivity(1e9, 1, "M/S", "COUNTS"), "XX.B..LHZ have only a gain"),
        (inventory.InstrumentSensitivity(1e9, 1, "V", "COUNTS"), "its response cannot be evaluated"),
    ],
)
def test_responses_are_never_mixed_in_silence(other, cause, read, tmp_path):
    for station in "AB":
        write(tmp_path, "LHZ", UP, station)
    response = other and inventory.Response(instrument_sensitivity=other)
    describe(tmp_path, A=[("LHZ", 0, -90, seismometer(120))], B=[("LHZ", 0, -90, response)])
    assert cause in read()[1]


@pytest.mark.parametrize("in_one_file", [False, True])
@pytest.mark.parametrize("late_s", [-1.7, 1.7])
def test_the_copy_with_its_clock_corrected_wins(late_s, in_one_file, read, tmp_path):
    write(tmp_path, "LHZ", UP, late_s=late_s, quality="D")
    write(tmp_path, "LHZ", UP, quality="Q")
    if in_one_file:
        raw, corrected = sorted(tmp_path.iterdir())
        raw.write_bytes(raw.read_bytes() + corrected.read_bytes())
        corrected.unlink()
    describe(tmp_path, A=[("LHZ", 0, -90)])
    motion, said = read()
    assert is_same(motion["up"], UP)
    assert "XX.A..LHZ of quality D: it is stored with quality Q too" in said


def test_days_that_have_only_the_uncorrected_copy_are_named(tmp_path):
    write(tmp_path, "LHZ", UP, quality="Q")
    write(tmp_path, "LHZ", UP, late_s=86400, quality="D")
    describe(tmp_path, A=[("LHZ", 0, -90)])
    with pytest.warns(DataWarning, match="quality D is used on days that have no Q"):
        waveforms.scan_archive(tmp_path)


@pytest.mark.parametrize(("encoding", "kind"), [(1, "i"), (3, "i"), (4, "f"), (5, "d"), (10, "i"), (11, "i")])
def test_miniseed_3_as_libmseed_writes_it(encoding, kind, read, tmp_path):
    from pymseed import MS3TraceList

    traces = MS3TraceList()
    start = str(MIDNIGHT - 100)
    for name, samples in (("Z", UP), ("1", along(20)), ("2", along(110))):
        padded = np.rint(np.r_[np.zeros(100), samples]).astype(kind)
        traces.add_data(f"FDSN:XX_A__L_H_{name}", padded, kind, 1.0, starttime_str=start)
    traces.to_file(str(tmp_path / "day"), format_version=3, encoding=encoding, max_record_length=777)
    describe(tmp_path, A=[("LHZ", 0, -90), ("LH1", 20, 0), ("LH2", 110, 0)])
    motion, said = read()
    assert is_same(motion["up"], UP)
    assert is_same(motion["east"], EAST)
    assert not said


def sac_file(path, version_7=None, **header):
    sac = SACTrace(data=UP.astype("f4"), kstnm="A", kcmpnm="LHZ", stla=9, stlo=-146, evla=1, evlo=2, evdp=30)
    sac.reftime = MIDNIGHT
    for name, value in {"b": 0.0, **header}.items():
        setattr(sac, name, value)
    sac.write(str(path), byteorder="big")
    if version_7:
        footer = np.full(22, -12345.0, ">f8")
        footer[[0, 1, 3, 16, 17, 18, 19]] = 1, header["b"], header["o"], 2, 1, -146, 9
        content = path.read_bytes()
        path.write_bytes(content[:304] + (7).to_bytes(4, "big") + content[308:] + footer.tobytes())
    return path


def test_an_unset_origin_is_unknown_unless_the_reference_is_said_to_be_it(tmp_path):
    with pytest.raises(InputError, match="o not set.*Give a catalogue"):
        waveforms.index_events(sac_file(tmp_path / "unset"))
    assert list(waveforms.index_events(sac_file(tmp_path / "set", o=-80))) == [(ORIGIN[0] - 80, 1, 2, 30)]
    content = bytearray((tmp_path / "unset").read_bytes())
    content[348:352] = (11).to_bytes(4, "big")  # iztype is IO
    (tmp_path / "io").write_bytes(content)
    assert list(waveforms.index_events(tmp_path / "io")) == [(ORIGIN[0], 1, 2, 30)]


def test_sac_7_gives_its_times_in_double_precision(tmp_path):
    b_s = 20_000_000.123  # single precision holds only even seconds here
    path = sac_file(tmp_path / "seven", version_7=True, b=b_s, o=b_s - 60)
    [(origin, paths)] = waveforms.index_events(path).items()
    [[record]] = waveforms.read_event(origin, paths).records
    assert (origin.time_s, record.start_s) == pytest.approx(
        ORIGIN[0] + b_s + np.array([-60, 0]), abs=1e-5, rel=0
    )
    np.testing.assert_array_equal(record.samples, UP.astype("f4"))


def test_an_event_in_a_format_that_only_obspy_reads(tmp_path):
    SACTrace.read(str(sac_file(tmp_path / "binary"))).write(str(tmp_path / "text"), ascii=True)
    [[record]] = waveforms.read_event(ORIGIN, [tmp_path / "text"]).records
    assert record.role == "Z"
    np.testing.assert_allclose(record.samples, UP, rtol=1e-5)


def test_a_day_s_key_follows_the_samples_and_not_the_file_s_time(tmp_path):
    path = sac_file(tmp_path / "day")
    index = waveforms.WaveformIndex()

    def key():
        return waveforms.scan_archive(path, index=index).station_days()[0].key

    first, status = key(), path.stat()
    os.utime(path, (0, 0))
    assert key() == first
    path.write_bytes(path.read_bytes()[:632] + (-UP).astype(">f4").tobytes())
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert key() != first
