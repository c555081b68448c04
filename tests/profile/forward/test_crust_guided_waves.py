"""A wave that the crust guides is followed past the modes that are trapped below the lid."""

import numpy as np
import pandas as pd
import pytest
from support.plates import START, TURNING, harmonics_of

from mineos_wrap import solve
from seawaves import DataWarning
from seawaves.profile import (
    RadialSettings,
    profile_problem,
)
from seawaves.profile.forward.branches import follow


def test_the_crustal_love_wave_is_followed_past_modes_trapped_below_the_lid():
    slow = 1 - 0.07 * np.exp(-(((START.depth_km - 150) / 50) ** 2))
    model = START.replace(vsv_km_s=START.vsv_km_s * slow, vsh_km_s=START.vsh_km_s * slow)
    overtone = follow(model, "love", 0, 7.0).overtone
    assert overtone > 0
    np.testing.assert_allclose(
        solve(model, "love", overtone, [7]).phase_velocity_km_s,
        solve(START, "love", 0, [7]).phase_velocity_km_s,
        rtol=2e-4,
    )


def test_a_guided_wave_keeps_its_velocity_and_its_kernels_as_trapped_modes_cross_it():
    rows = []
    for drop in np.linspace(0, 0.07, 30):
        slow = 1 - drop * np.exp(-(((START.depth_km - 150) / 40) ** 2))
        model = START.replace(vsv_km_s=START.vsv_km_s * slow, vsh_km_s=START.vsh_km_s * slow)
        rows.append(harmonics_of(model, TURNING, None, {("love", 0): [7.5]}))
    assert np.ptp(pd.concat(rows)[["c0_km_s", "a4"]], axis=0).tolist() == pytest.approx([0, 0], abs=1e-4)


@pytest.mark.parametrize("factor", [0.97, 1.005, 1.02, 1.045])
def test_a_guided_wave_is_kept_in_a_plate_that_is_faster_than_the_start_and_the_data(factor):
    slow = 1 - 0.12 * np.exp(-(((START.depth_km - 150) / 40) ** 2))
    start = START.replace(vsv_km_s=START.vsv_km_s * slow, vsh_km_s=START.vsh_km_s * slow)
    table = harmonics_of(start, periods={("love", 0): [6]})
    waves = profile_problem(start, table, RadialSettings()).surface_waves
    fast = 1 + (factor - 1) * np.exp(-((START.depth_km / 60) ** 4))
    model = start.replace(vsv_km_s=start.vsv_km_s * fast, vsh_km_s=start.vsh_km_s * fast)
    counted = follow(model, "love", 0, 6)
    assert counted.share > 0.99
    assert waves.sensitivity(model).velocity_km_s == pytest.approx([counted.velocity_km_s], rel=1e-4)


def test_a_model_whose_crust_no_longer_guides_the_wave_is_warned_of():
    table = harmonics_of(START, periods={("love", 0): [7.5]})
    waves = profile_problem(START, table, RadialSettings()).surface_waves
    slow = np.where(START.depth_km > START.moho_km + 3, 1 - 0.14 * np.exp(-((START.depth_km / 200) ** 2)), 1)
    lidless = START.replace(vsv_km_s=START.vsv_km_s * slow, vsh_km_s=START.vsh_km_s * slow)
    with pytest.warns(DataWarning, match="Love 0 at 7.5 s is fitted as a wave that the crust guides"):
        waves.warn_of_labels(START, lidless)
