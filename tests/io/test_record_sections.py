"""One set of shots, kept in each of the ways that users keep them, gives one record section."""

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from support.shot_records import segy_traces, write_segy

from seawaves import DataWarning, InputError
from seawaves.tomography import read_record_section

pytestmark = pytest.mark.filterwarnings("ignore:CREATING")
RANGE_KM = np.array([30.0, -12.0, 48.0])
TIME_S = np.arange(0, 12, 0.008)
BEGINS = obspy.UTCDateTime("2021-03-14T23:59:00")


def pulses(start_s):
    """Each shot arrives at 2 s + range / 6 km/s."""
    late_s = TIME_S + np.reshape(start_s, (-1, 1)) - 2 - np.abs(RANGE_KM)[:, None] / 6
    return np.exp(-((late_s / 0.1) ** 2))


def assert_right(section, range_km=(12, 30, 48)):
    assert section["range_km"].to_numpy() == pytest.approx(range_km, abs=1e-3)
    late_s = (
        section["reduced_time_s"] + section["range_km"] / section.reduction_km_s - 2 - section["range_km"] / 6
    )
    assert np.abs(section.fillna(0) - np.exp(-((late_s / 0.1) ** 2))).max() < 0.01


@pytest.mark.parametrize("kind", ["SEGY", "SU"])
def test_segy_and_su_place_each_trace_by_its_offset_and_delay(tmp_path, kind):
    stream = segy_traces(pulses(1.5), RANGE_KM, 1.5, 0.008)
    stream.write(str(tmp_path / "line"), kind, **({"data_encoding": 5} if kind == "SEGY" else {}))
    assert_right(read_record_section(tmp_path / "line"))


def test_reduced_segy_in_feet_with_a_second_channel_and_a_dead_trace(tmp_path):
    traces = pulses(np.abs(RANGE_KM) / 7 - 1)
    stream = segy_traces(traces, RANGE_KM / 0.3048, -1, 0.008, code=12)
    stream += segy_traces(-traces, RANGE_KM, -1, 0.008, code=11) + segy_traces(
        traces[:1], [5], 0, 0.008, code=2
    )
    write_segy(tmp_path / "line.sgy", stream)
    contents = bytearray((tmp_path / "line.sgy").read_bytes())
    contents[3254:3256] = (2).to_bytes(2, "big")  # the measurement system
    (tmp_path / "line.sgy").write_bytes(contents)
    with pytest.warns(DataWarning, match="1 traces are marked as dead"):
        assert_right(read_record_section(tmp_path / "line.sgy", channel="12", reduced_km_s=7))
    with pytest.raises(InputError, match=r"12 \(3 traces\), 11"), pytest.warns(DataWarning):
        read_record_section(tmp_path / "line.sgy")


def test_sac_is_timed_from_its_origin_even_after_a_trim(tmp_path):
    for number, (samples, km) in enumerate(zip(pulses(1), RANGE_KM, strict=True)):
        header = dict(delta=0.008, b=6, o=5, dist=abs(km), nzyear=2021, nzjday=3)
        SACTrace(data=samples.astype("f4"), **header).write(str(tmp_path / f"{number}.sac"))
    assert_right(read_record_section(tmp_path))
    stream = obspy.read(tmp_path / "*.sac")
    assert_right(read_record_section(stream.trim(stream[0].stats.starttime + 1)))


@pytest.fixture
def continuous(tmp_path):
    shots_s = np.array([10.003, 50.5, 91.25])
    late_s = np.arange(0, 130, 0.01) - (shots_s + 2 + np.abs(RANGE_KM) / 6)[:, None]
    samples = np.exp(-((late_s / 0.1) ** 2)).sum(axis=0)
    header = dict(delta=0.01, starttime=BEGINS, station="A")
    traces = [
        obspy.Trace(sign * samples, header | {"channel": name}) for name, sign in (("HHZ", 1), ("HDH", -1))
    ]
    obspy.Stream(traces).write(str(tmp_path / "day.mseed"), "MSEED")
    return tmp_path / "day.mseed", pd.DataFrame(
        {"time": [str(BEGINS + s) for s in shots_s], "range_km": RANGE_KM}
    )


def test_a_table_of_shots_cuts_a_continuous_record(continuous, tmp_path):
    path, shots = continuous
    lines = [f"{time};{1e3 * km:.0f}" for time, km in shots.to_numpy()]
    (tmp_path / "shots.csv").write_text("\n".join(["Shot time;Offset (m)", *lines]))
    assert_right(read_record_section(path, tmp_path / "shots.csv", channel="z"))
    shots.loc[0, "time"] = "2021-03-16T00:00:00"
    with pytest.warns(DataWarning, match="left out: at 30.0 km"):
        assert_right(read_record_section(path, shots, channel="HHZ"), (12, 48))


def test_what_cannot_be_placed_is_refused(continuous, tmp_path):
    path, shots = continuous
    with pytest.raises(InputError, match="trace 1: its header has no range"):
        read_record_section(path, channel="Z")
    with pytest.raises(InputError, match="needs its seconds"):
        read_record_section(path, shots.assign(time="2021-03-14 23:59"), channel="Z")
    with pytest.raises(InputError, match="no trace has a signal"):
        read_record_section(path, shots.assign(time="2020-03-14 23:59:01"), channel="Z")
    (tmp_path / "notes.txt").write_text("line 4b")
    with pytest.raises(InputError, match="ObsPy cannot read it"):
        read_record_section(tmp_path / "notes.txt")
