"""Our reading of miniSEED against ObsPy's writing."""

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seawaves.io.compiled.records import find_records, unpack_steim
from seawaves.io.waveforms import read_span, scan_file

RNG = np.random.default_rng(0)
# Differences of every width that a word can hold.
COUNTS = (RNG.uniform(-1, 1, 6000) * 2.0 ** np.repeat(np.arange(2, 28, 0.26), 60)).astype(np.int32)


def written(path, start="2012-02-29T03:04:05.678901", rate_hz=20.0, **options):
    header = dict(station="A", channel="BHZ", sampling_rate=rate_hz, starttime=obspy.UTCDateTime(start))
    obspy.Trace(COUNTS, header).write(path, "MSEED", **options)
    return np.fromfile(path, np.uint8)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32"])
@pytest.mark.parametrize("byteorder", ["<", ">"])
@pytest.mark.parametrize(
    ("start", "rate_hz", "reclen"),
    [
        ("2012-02-29T03:04:05.678901", 20, 512),
        ("1969-12-31T01:00:00", 0.1, 256),
        ("2001-03-01T12:00:00", 39.99997, 4096),
    ],
)
def test_samples_and_times_are_those_written(encoding, byteorder, start, rate_hz, reclen, tmp_path):
    content = written(tmp_path / "a", start, rate_hz, encoding=encoding, byteorder=byteorder, reclen=reclen)
    assert (unpack_steim(content, find_records(content)) is not None) == (
        encoding != "INT32" and byteorder == ">"
    )
    [trace], damaged = read_span(*scan_file(tmp_path / "a").spans)
    np.testing.assert_array_equal(trace.samples, COUNTS)
    assert not damaged
    assert trace.start_s == pytest.approx(obspy.UTCDateTime(start).timestamp, abs=1e-6)
    assert trace.rate_hz == pytest.approx(rate_hz, rel=1e-7)


def test_a_damaged_record_is_counted_and_the_others_are_kept(tmp_path):
    content = written(tmp_path / "a", reclen=512)
    content[5 * 512 + 203] ^= 1
    content.tofile(tmp_path / "a")
    traces, damaged = read_span(*scan_file(tmp_path / "a").spans)
    assert damaged == 1
    assert sum(trace.samples.size for trace in traces) == COUNTS.size - find_records(content)["count"][5]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.dictionaries(st.integers(0, 140), st.integers(0, 255), max_size=6), st.integers(0, 1024))
def test_any_damage_gives_the_stated_number_of_samples_or_none(tmp_path_factory, changes, length):
    content = written(tmp_path_factory.getbasetemp() / "damaged", reclen=512)
    content[list(changes)] = list(changes.values())
    records = find_records(content[:length])
    samples = unpack_steim(content[:length], records)
    assert samples is None or samples.size == records["count"].sum()


def test_a_record_that_claims_to_last_for_ages_is_named_and_passed_over(tmp_path):
    content = written(tmp_path / "a", reclen=512)
    content[32:36] = 0xBA
    content.tofile(tmp_path / "a")
    found = scan_file(tmp_path / "a")
    assert (len(found.spans), found.problem) == (1, "some records have no usable sample rate")
