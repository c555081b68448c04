import obspy
import pandas as pd
import pytest

from seawaves import InputError
from seawaves.io import read_events

TIME = obspy.UTCDateTime("2012-03-09T07:09:53.3")
EVENTS = pd.DataFrame({"time": [str(TIME)], "latitude": -19.1, "longitude": 169.6, "depth_km": 16.0})


@pytest.mark.parametrize(
    "time", [str(TIME), TIME, pd.Timestamp(TIME.datetime), pd.Timestamp("2012-03-09T18:09:53.3+11:00")]
)
def test_a_frame_may_hold_any_kind_of_time_and_can_be_read_twice(time):
    events = read_events(EVENTS.assign(time=[time]))
    assert events["time_s"][0] == pytest.approx(TIME.timestamp, abs=1e-6)
    pd.testing.assert_frame_equal(read_events(events), events)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (EVENTS.drop(columns="time"), "no column time"),
        (EVENTS.assign(time="9 March"), "time must be UTC"),
        (EVENTS.assign(depth_km=16_000), "Is it in metres"),
        (EVENTS.assign(latitude=169.6), "swapped"),
    ],
)
def test_a_faulty_frame_is_refused_as_its_file_is(faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "events.csv", index=False)
    for source in (faulty, tmp_path / "events.csv"):
        with pytest.raises(InputError, match=said):
            read_events(source)


@pytest.mark.filterwarnings("error::seawaves.DataWarning")
def test_the_names_and_magnitudes_of_our_own_catalogue_call_for_no_warning(tmp_path):
    EVENTS.assign(event="Vanuatu", magnitude=6.7).to_csv(tmp_path / "events.csv", index=False)
    assert list(read_events(tmp_path / "events.csv")) == ["latitude", "longitude", "depth_km", "time_s"]
