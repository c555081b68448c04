import pandas as pd
import pytest

from seawaves import InputError
from seawaves.io import read_stations

STATIONS = pd.DataFrame({"station": [1, 2], "lat": [9.0, 9.5], "lon": 214.0, "note": ["a", "b"]})


def test_a_frame_gives_what_its_file_gives(tmp_path):
    STATIONS.to_csv(tmp_path / "stations.csv", index=False)
    from_file = read_stations(tmp_path / "stations.csv").table
    pd.testing.assert_frame_equal(read_stations(STATIONS).table, from_file)
    pd.testing.assert_frame_equal(read_stations([STATIONS, tmp_path / "stations.csv"]).table, from_file)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (STATIONS.drop(columns="lat"), "no column latitude"),
        (STATIONS.assign(elevation_km=-5100), "Is it in metres"),
        (STATIONS.assign(station=1), "station 1 is listed twice"),
        (STATIONS.assign(h1_azimuth_deg=10, h2_azimuth_deg=10), "must be 90°"),
    ],
)
def test_a_faulty_frame_is_refused_as_its_file_is(faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "stations.csv", index=False)
    for source in (faulty, tmp_path / "stations.csv"):
        with pytest.raises(InputError, match=said):
            read_stations(source)


def test_metadata_show_themselves():
    metadata = read_stations(STATIONS)
    assert repr(metadata) == "<Metadata of 2 stations, with 0 channel epochs>"
    assert "-146" in metadata._repr_html_()
    assert metadata.to_dataframe()["station"].tolist() == ["1", "2"]
    south_km, north_km = metadata.plot().lines[0].get_ydata()
    assert north_km - south_km == pytest.approx(55.3, abs=0.05)  # half a degree of latitude at 9°N
