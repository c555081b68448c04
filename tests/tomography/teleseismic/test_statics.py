import numpy as np
import pandas as pd
import pytest
from support.teleseisms import square_array

from seawaves.tomography import (
    read_crust,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.statics import static_delays_s


def test_layers_under_a_station_delay_by_their_vertical_slowness(tmp_path):
    problem = teleseismic_problem(square_array(2, 1, "PKiKP"))
    (tmp_path / "crust.csv").write_text("station,sediment_km,split_time_s\nS0,1,1\nS1,0,2\nS2,0,1\nS3,0,1\n")
    static_s = static_delays_s(
        problem.table.assign(elevation_km=[0, 0, 2.9, 0]), problem.rays, read_crust(tmp_path / "crust.csv")
    )
    assert static_s - static_s[3] == pytest.approx([1 / 2 - 1 / 6.5, 0.5, 0.5, 0], abs=0.005)


@pytest.mark.parametrize("has_elevations", [True, False])
def test_the_water_above_a_sensor_delays_nothing(has_elevations):
    problem = teleseismic_problem(square_array(2, 1, "PKiKP"))
    water_km = np.array([2.0, 3, 4, 5])
    crust = read_crust(pd.DataFrame({"station": problem.table["station"], "water_km": water_km}))
    table = problem.table.assign(elevation_km=-water_km if has_elevations else np.nan)
    # A steep ray is spared the rock that the water replaces, at ak135's 5.8 km/s.
    assert static_delays_s(table, problem.rays, crust) == pytest.approx(-water_km / 5.8, rel=0.01)


def test_the_water_under_a_moored_sensor_is_crossed_as_sound():
    problem = teleseismic_problem(square_array(2, 1, "PKiKP"))
    crust = read_crust(pd.DataFrame({"station": problem.table["station"], "water_below_km": [3, None, 0, 0]}))
    static_s = static_delays_s(problem.table.assign(elevation_km=[-1, -4, -4, -4]), problem.rays, crust)
    assert static_s - static_s[3] == pytest.approx([3 / 1.5, 0, 0, 0], abs=0.005)
