import numpy as np
import pandas as pd
import pytest

from seawaves import noise


def test_on_a_path_due_north_a_sensor_that_points_east_has_t_on_h1_and_r_against_h2(three_stations):
    stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 1.0], "h1_azimuth_deg": [0.0, 90.0]})
    stations = stations.assign(longitude=0.0, h2_clockwise=True).set_index("station")
    value = dict(zip(["ZZ", "Z1", "Z2", "1Z", "11", "12", "2Z", "21", "22", "PP"], range(1, 11), strict=True))
    spectra = np.zeros((1, 10, three_stations.plan.n_kept), np.complex64)
    spectra[0] = np.array(list(value.values()))[:, None]
    stacked = noise.Stack(stations, three_stations.plan, spectra, np.ones((1, 10), int))

    expected = {
        "RR": -value["12"],
        "TT": value["21"],
        "ZT": value["Z1"],
        "RZ": value["1Z"],
        "PP": value["PP"],
    }
    rotated = noise.rotate(stacked, components=list(expected))["spectrum"].isel(pair=0, frequency_hz=5)
    assert rotated.to_numpy().tolist() == pytest.approx(list(expected.values()))


def test_a_table_of_polarities_alone_leaves_the_azimuths_as_they_were(three_stations):
    stacked = noise.stack(three_stations)
    before = noise.rotate(stacked)["spectrum"]
    after = noise.rotate(stacked, pd.DataFrame({"station": ["S00"], "z_reversed": [True]}))["spectrum"]
    np.testing.assert_array_equal(after.sel(component="TT"), before.sel(component="TT"))
    np.testing.assert_array_equal(after.sel(component="ZZ"), before.sel(component="ZZ") * [[-1], [-1], [1]])
