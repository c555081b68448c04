"""First arrivals through thin sediment, steps and crossovers, against the exact times of a round, layered Earth."""

import numpy as np
import pandas as pd
import pytest
from support.layered_times import first_arrivals_s, picks_along_equator

from seawaves import DataWarning
from seawaves.tomography import RefractionSettings, invert_refraction, refraction_problem

pytestmark = pytest.mark.filterwarnings("ignore:There is no bathymetry")

RANGE_KM = np.r_[0, 0.05, 0.2, np.arange(0.5, 10), np.arange(10, 200.1, 2)]
SEDIMENT = ([0, 0.35, 0.35, 4, 30, 30, 70], [1.8, 1.8, 5, 6, 6.9, 8, 8.2])
EARTHS = {
    "a smooth Moho, on land": ([0, 4, 28, 32, 80], [4.5, 6, 6.9, 8, 8.3], 0),
    "two gradients, on land": ([0, 3, 26, 45, 80], [4, 6, 6.9, 7.85, 8.3], 0),
    "sediment on a thick crust": (*SEDIMENT, 3),
    "ramps of 10 m for steps": ([0, 0.35, 0.36, 4, 30, 30.01, 70], SEDIMENT[1], 3),
    "ramps of 100 m and 1 km": ([0, 0.3, 0.4, 4, 30, 31, 70], [1.7, 2, 5, 6, 6.9, 8, 8.2], 3),
    "a skin of mud and a weak Moho": ([0, 0.02, 0.05, 4, 30, 30.1, 70], [1.7, 2, 5, 6, 7.4, 7.53, 8.2], 3),
    "six uniform layers": (
        np.repeat([0, 0.1, 0.5, 2, 10, 35, 70], 2)[1:-1],
        np.repeat([1.6, 2.2, 3.5, 5.8, 6.5, 8], 2),
        1,
    ),
}


def problem_of(depth_km, vp_km_s, water_km, range_km=RANGE_KM, stations_km=(0,), sigma_s=0.02, **settings):
    gathers = []
    for number, station_km in enumerate(stations_km):
        time_s = first_arrivals_s(depth_km, vp_km_s, range_km, water_km)
        signed_km = range_km if station_km < 100 else -range_km
        gathers.append(picks_along_equator(signed_km, time_s, water_km, sigma_s, station_km, f"S{number}"))
    start = pd.DataFrame({"depth_km": depth_km, "vp_km_s": vp_km_s})
    settings = RefractionSettings(water=bool(water_km), **settings)
    return refraction_problem(pd.concat(gathers, ignore_index=True), start, settings)


def errors_s(problem):
    return problem.trace(problem.model.prior(0.02).mean).time_s - problem.picks["time_s"].to_numpy()


@pytest.mark.parametrize("earth", EARTHS)
def test_from_zero_range_to_200_km(earth):
    error_s = errors_s(problem_of(*EARTHS[earth]))
    assert np.abs(error_s).max() < 5e-3
    assert np.sqrt(np.mean(error_s**2)) < 1e-3
    assert abs(error_s[0]) < 1e-4


def test_a_moho_as_an_interface_gives_the_same():
    assert np.abs(errors_s(problem_of(*SEDIMENT, 3, moho_km=30))).max() < 2e-3


@pytest.mark.parametrize("seed", range(6))
def test_a_random_stack_of_steps_and_ramps(seed):
    random = np.random.default_rng(100 + seed)
    top_km = np.sort(np.exp(random.uniform(np.log(0.05), np.log(25), 5)))
    ramp_km = top_km * random.choice([0, 0.003, 0.03, 0.3], 5)
    depth_km = np.r_[0, np.sort(np.r_[top_km, top_km + ramp_km]), 60]
    vp_km_s = np.sort(8.3 - 6.7 * random.random(depth_km.size) ** 2)
    error_s = errors_s(problem_of(depth_km, vp_km_s, seed % 3, np.geomspace(0.1, 180, 60)))
    assert np.sqrt(np.mean(error_s**2)) < 2e-3


def test_exact_picks_leave_the_true_start_alone():
    image = invert_refraction(problem_of(*SEDIMENT, 3, RANGE_KM[3::2], stations_km=(0, 200)))
    assert image.rms_s < 2e-3
    assert np.abs(image.dataset["vp_km_s"] / image.dataset["start_vp_km_s"] - 1).max() < 1e-3


def test_the_forward_error_is_estimated_and_weighed_against_the_sigmas():
    earth = (*EARTHS["two gradients, on land"], RANGE_KM[13::3])
    problem = problem_of(*earth, sigma_s=5.0)  # so loose that the model stays at the truth
    true_rms_s = np.sqrt(np.mean(errors_s(problem) ** 2))
    estimate_s = invert_refraction(problem).forward_error_s
    assert 0.5 * true_rms_s < np.sqrt(np.mean(estimate_s**2)) < 1.5 * true_rms_s
    with pytest.warns(DataWarning, match="The rays' own error is about"):
        invert_refraction(problem_of(*earth, sigma_s=5e-4, max_iterations=2))
