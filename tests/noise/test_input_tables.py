"""Every table that the noise functions take is checked alike as a DataFrame and as a file."""

import numpy as np
import pandas as pd
import pytest
from support.arrays import stations

import seawaves
from seawaves import InputError, noise

CLOCKS = pd.DataFrame({"station": ["S00", "S01"], "drift_s_per_day": [np.nan, 0.2], "offset_s": [0, 0.5]})
CLOCKS = CLOCKS.assign(sigma_s_per_day=0.01, first_day="2011-12-30", significant=[False, True])
AZIMUTHS = pd.DataFrame({"station": ["S00", "S01", "S02"], "h1_azimuth_deg": [10.0, 20.0, 30.0]})
MEASURED = AZIMUTHS.assign(sigma_deg=1.0, h2_clockwise=True, z_reversed=False)
CLEANING = pd.DataFrame({"station": "S00", "period_s": [10.0, 100.0], "reduction_db": [1.0, 20.0]})


@pytest.fixture
def takers(three_stations, tmp_path):
    """Each function that takes a table, reduced to one that returns numbers."""
    stacked = noise.stack(three_stations)

    def simulate(table):
        noise.simulate_archive(tmp_path / "array", table, [], days=1)
        return noise.scan_archive(tmp_path / "array").stations["h1_azimuth_deg"]

    return {
        "stack": lambda table: noise.stack(three_stations, table).spectra,
        "rotate": lambda table: noise.rotate(stacked, table)["spectrum"],
        "stated": lambda table: noise.reconcile(table, MEASURED)["h1_azimuth_deg"],
        "measured": lambda table: noise.reconcile(AZIMUTHS, table)["measured_deg"],
        "simulate": simulate,
        "plot_clocks": lambda table: seawaves.plot.plot_clocks(table).get_ylim(),
        "plot_cleaning": lambda table: seawaves.plot.plot_cleaning(table).lines[0].get_xydata(),
    }


@pytest.mark.parametrize(
    ("taker", "table"),
    [
        ("stack", CLOCKS),
        ("rotate", MEASURED),
        ("stated", AZIMUTHS),
        ("measured", MEASURED),
        ("simulate", stations(2)),
        ("plot_clocks", CLOCKS),
        ("plot_cleaning", CLEANING),
    ],
)
def test_a_path_serves_for_a_table(takers, taker, table, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False)
    np.testing.assert_array_equal(takers[taker](tmp_path / "table.csv"), takers[taker](table))


@pytest.mark.parametrize(
    ("taker", "table", "said"),
    [
        ("stack", CLOCKS.drop(columns="offset_s"), "no column offset_s"),
        ("stack", CLOCKS.assign(sigma_s_per_day=-0.01), "cannot be less than 0"),
        ("stack", CLOCKS.assign(drift_s_per_day="2%"), "not a number"),
        ("stack", CLOCKS.assign(first_day="spring"), "first_day must be a date"),
        ("stack", CLOCKS.assign(first_day=None), "first_day must be a date"),
        ("stack", CLOCKS.assign(station="S01"), "S01 is listed twice"),
        ("rotate", AZIMUTHS.rename(columns={"h1_azimuth_deg": "angle"}), "no column h1_azimuth_deg"),
        ("rotate", MEASURED.assign(z_reversed="down"), "Write true or false"),
        ("stated", AZIMUTHS.drop(columns="station"), "no column station"),
        ("measured", MEASURED.assign(sigma_deg=-1), "cannot be less than 0"),
        ("measured", MEASURED.assign(sigma_deg=np.nan), "sigma_deg is empty"),
        ("simulate", stations(2).drop(columns="h1_azimuth_deg"), "no column h1_azimuth_deg"),
        ("simulate", stations(2).assign(elevation_km=-5000), "Is it in metres?"),
        ("simulate", stations(2).assign(latitude=-146), "swapped?"),
        ("plot_clocks", CLOCKS.assign(sigma_s_per_day=-0.01), "cannot be less than 0"),
        ("plot_cleaning", CLEANING.drop(columns="period_s"), "no column period_s"),
    ],
)
@pytest.mark.filterwarnings("ignore:Could not infer format")
def test_a_fault_has_the_same_message_as_in_a_file(takers, taker, table, said, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False)
    causes = []
    for source in (table, tmp_path / "table.csv"):
        with pytest.raises(InputError) as caught:
            takers[taker](source)
        causes.append(str(caught.value).partition(": ")[2])
    assert said in causes[0]
    assert causes[0] == causes[1]


def test_a_column_added_to_a_table_that_was_read_is_kept():
    table = noise.read_orientations(AZIMUTHS).assign(sigma_deg=1.0, h2_clockwise=False, z_reversed=True)
    assert noise.read_orientations(table)["z_reversed"].all()


def test_a_catalogue_may_be_a_path(three_stations, tmp_path):
    (tmp_path / "events.csv").write_text("time,latitude,longitude,depth_km\n2012-01-01T05:00:00,30,140,600\n")
    found = noise.orient_from_earthquakes(three_stations.archive, tmp_path / "events.csv")
    assert found["n_events"].tolist() == [0, 0, 0]


def test_numbered_stations_in_a_dataframe_match_the_names_in_records():
    table = pd.DataFrame({"station": [101, 102], "h1_azimuth_deg": [78.0, 301.0]})
    assert noise.read_orientations(table)["station"].tolist() == ["101", "102"]


def test_a_catalogue_in_a_dataframe_is_checked(three_stations):
    events = pd.DataFrame({"time_s": [1.3e9], "latitude": 30, "longitude": 140, "depth_km": 15.0})
    with pytest.raises(InputError, match="Is it in metres"):
        noise.orient_from_earthquakes(three_stations.archive, events.assign(depth_km=15_000))
