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
from seawaves.tomography.teleseismic.domains import axis_weights, dip_terms, ray_moments, weights_by_dip_term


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


@pytest.mark.parametrize(("phase", "share"), [("PKiKP", 1), ("SKiKS", 1 / 1.5)])
def test_steep_p_and_slow_s_follow_the_papers_cosine_with_strengths_of_three_to_two(phase, share):
    table = square_array(2, 1, phase).assign(polarisation="slow", fast_azimuth_deg=40.0, incoming_deg=130.0)
    problem = teleseismic_problem(table.assign(event_latitude=45.0, event_longitude=179.0))
    layer = Domain(name="layer", depth_km=(50, 150), azimuth_deg=40)
    moments = ray_moments([layer], problem.grid, problem.rays)[0, 0]
    time_s = next(problem.rays.legs()).time_s[0, abs(problem.rays.depth_km - 100) < 50].sum()
    dips_deg = np.arange(0, 91, 15)
    slowing = np.array([moments @ axis_weights(40, dip_deg) for dip_deg in dips_deg]) / time_s
    # Equations 2 and 9, about the middle of the range. The tensor also gives P a 4α term, of 5 % of that range.
    equation_2 = -share / 2 * np.cos(2 * np.radians(90 - dips_deg))
    np.testing.assert_allclose(slowing - slowing[[0, -1]].mean(), equation_2, atol=0.06 * share)


def test_five_terms_give_the_tensor_at_any_dip():
    for dip_deg in (-83.0, -10.0, 47.0):
        found = weights_by_dip_term(25) @ dip_terms(dip_deg)
        np.testing.assert_allclose(found, axis_weights(25, dip_deg), atol=1e-9)


def test_a_strength_that_no_rock_has_still_gives_a_split_in_proportion():
    problem = teleseismic_problem(square_array(2, 1))
    layer = Domain(name="layer", depth_km=(50, 150), azimuth_deg=40)
    split = predict_splitting([layer], [6.0], problem.grid, problem.rays, problem.table[:1])
    # The closed form is of the first order, and the split is extrapolated from a strength of 20 %.
    assert split["split_time_s"].item() == pytest.approx(100 / 4.5 * 4, rel=0.2 / 3)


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
