import pandas as pd
import pytest
from support.records import DAY, MIDNIGHT, write

from seawaves import InputError, waveforms

CATALOGUE = pd.DataFrame({"time": [str(MIDNIGHT - 600)], "latitude": 0.0, "longitude": -146.0})


@pytest.fixture
def path(tmp_path):
    write(tmp_path / "z", DAY[:600], 1)
    return tmp_path / "z"


def test_a_catalogue_is_a_frame_or_a_path_and_is_checked(path, tmp_path):
    CATALOGUE.to_csv(tmp_path / "events.csv", index=False)
    expected = {(MIDNIGHT.timestamp - 600, 0, -146, 10): [path]}
    assert waveforms.index_events(path, CATALOGUE) == expected
    assert waveforms.index_events(path, tmp_path / "events.csv") == expected
    with pytest.raises(InputError, match="Is it in metres"):
        waveforms.index_events(path, CATALOGUE.assign(depth_km=33_000))


def test_an_events_records_show_themselves(path, tmp_path):
    [(origin, paths)] = waveforms.index_events(path, CATALOGUE).items()
    event = waveforms.read_event(origin, paths, tmp_path / "stations.csv")
    assert repr(event) == "<EventRecords of 2012-02-29T235000: 1 records at 1 stations>"
    assert "XX.001..BHZ" in event._repr_html_()
    time_s, distance_km = event.plot().lines[0].get_data()
    assert time_s[0] == 600
    assert distance_km.mean() == pytest.approx(9 * 110.58, abs=0.5)  # a degree of latitude at the equator
    with pytest.raises(InputError, match="must be one of"):
        event.plot(component="N")
