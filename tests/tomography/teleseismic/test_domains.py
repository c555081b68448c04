import numpy as np
import pandas as pd
import pytest
from support.teleseisms import square_array

from seawaves import InputError
from seawaves.elastic import christoffel
from seawaves.tomography import (
    Domain,
    predict_splitting,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.domains import P_OVER_S, axis_weights, ray_moments


def test_a_domain_delays_p_and_splits_s_as_its_tensor_does():
    layer = Domain(name="layer", depth_km=(50, 150), azimuth_deg=40, dip_deg=20, strength=0.05)
    problem = teleseismic_problem(square_array(2, 12))
    delay_s = 0.05 * ray_moments([layer], problem.grid, problem.rays)[:, 0] @ axis_weights(40, 20)
    legs, inside = next(problem.rays.legs()), abs(problem.rays.depth_km - 100) < 50
    speed = christoffel(
        layer.tensor(0.05), np.degrees(problem.rays.toward), np.degrees(np.arccos(legs.sine[:, 20]))
    ).phase_velocity_km_s[:, 0]
    exact_s = legs.time_s[:, inside].sum(axis=1) * (speed.mean() / speed - 1)
    np.testing.assert_allclose(
        delay_s - delay_s.mean(), exact_s - exact_s.mean(), atol=0.12 * np.ptp(exact_s)
    )
    level = layer.model_copy(update={"dip_deg": 0})
    split = predict_splitting([level], [0.06], problem.grid, problem.rays, problem.table[:1]).iloc[0]
    assert split.tolist() == pytest.approx([100 / 4.5 * 0.04, 40], rel=0.02)


def test_p_anisotropy_is_one_and_a_half_times_that_of_s():
    assert pytest.approx(1.5, abs=0.02) == P_OVER_S


def test_crossed_layers_cancel_and_a_file_of_stations_serves(tmp_path):
    problem = teleseismic_problem(square_array(2, 1))
    upper = Domain(name="upper", depth_km=(50, 100), azimuth_deg=0)
    lower = Domain(name="lower", depth_km=(50, 150), azimuth_deg=90)  # the upper holds where they overlap
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\nA,40,179\n")
    split = predict_splitting(
        [upper, lower], [0.06, 0.06], problem.grid, problem.rays, tmp_path / "stations.csv"
    )
    assert split.loc["A", "split_time_s"] < 0.01
    swapped = pd.DataFrame({"latitude": [179], "longitude": [40]})
    with pytest.raises(InputError, match="swapped"):
        predict_splitting([upper], [0.06], problem.grid, problem.rays, swapped)
