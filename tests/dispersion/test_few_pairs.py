"""Cycles counted without an array, across gaps in the band, and not counted where they cannot be."""

import re

import numpy as np
import pandas as pd
import pytest
from support.spectra import (
    LAND,
    LOVE,
    OVERTONE,
    WATER,
    Mode,
    station_pairs,
    storms,
    synthetic_spectra,
    uneven_spectra,
)

from mineos_wrap import solve
from seawaves import DataWarning, InputError
from seawaves.dispersion import Branch, measure_dispersion
from seawaves.io import read_model
from seawaves.noise import read_cross_spectra, read_stacks

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
PERIODS_S = [5, 6, 8, 10, 12, 15, 20]
RAYLEIGH = Branch(wave="rayleigh", periods_s=PERIODS_S)


def one_pair(distance_km):
    places = dict(latitude_1=0.0, longitude_1=0.0, latitude_2=0.0, longitude_2=distance_km / 111.32)
    return pd.DataFrame([dict(station_1="A", station_2="B", **places)])


def accepted(spectra, branch=RAYLEIGH, **options):
    return measure_dispersion(spectra, [branch], **options).table.query("accepted")


@pytest.mark.parametrize("distance_km", [120, 250])
@pytest.mark.parametrize("modes", [[LAND], [WATER, OVERTONE]])
def test_one_pair_gives_the_fundamental_without_a_reference(modes, distance_km):
    kept = accepted(synthetic_spectra(one_pair(distance_km), modes, noise=0.02))
    assert len(kept) >= 6
    np.testing.assert_allclose(kept["phase_velocity_km_s"], modes[0].truth(kept), rtol=0.015)


def test_a_single_period_is_counted_from_the_longer_ones_that_were_not_asked_for():
    kept = accepted(
        synthetic_spectra(one_pair(200), [LAND], noise=0.02), Branch(wave="rayleigh", periods_s=5)
    )
    assert kept["phase_velocity_km_s"].item() == pytest.approx(3.0, rel=0.003)


def test_a_narrow_band_on_a_long_path_is_ambiguous_and_names_its_candidates():
    result = measure_dispersion(
        synthetic_spectra(one_pair(400), [LOVE], noise=0.01), [Branch(wave="love", periods_s=6)]
    )
    likeliest, rival = map(
        float, re.fullmatch(r"cycle ambiguous: (.*) or (.*) km/s", result.table["reason"][0]).groups()
    )
    # Each is a whole number of cycles from the truth.
    cycles = 400 / 6 * (1 / np.array([likeliest, rival]) - 1 / LOVE.velocity(6, 90))
    np.testing.assert_allclose(cycles, np.rint(cycles), atol=0.05)
    assert abs(np.rint(cycles[0] - cycles[1])) == 1
    assert result.rejections()["reason"].tolist() == ["cycle ambiguous"]


def test_a_reference_curve_settles_what_one_pair_cannot():
    spectra = synthetic_spectra(one_pair(150), [LOVE], noise=0.01)
    branch = Branch(wave="love", periods_s=6)
    reference = pd.DataFrame({"wave": "love", "period_s": [4, 9], "phase_velocity_km_s": [4.0, 4.6]})
    with pytest.warns(DataWarning, match="reference curve helps"):
        kept = accepted(spectra, branch, reference=reference)
    np.testing.assert_allclose(kept["phase_velocity_km_s"], [LOVE.velocity(6, 90)], rtol=0.003)
    with pytest.warns(DataWarning, match="has no curve for it"):
        accepted(spectra, branch, reference=reference.assign(wave="rayleigh"))
    with pytest.raises(InputError, match="Keep one"):
        accepted(spectra, branch, reference=reference, model=read_model("ak135"))


def test_a_model_serves_as_the_reference():
    model = read_model("ak135")
    periods_s = [3, 5, 7, 10, 14]
    curve = dict(
        zip(
            periods_s,
            1.02 * solve(model, "rayleigh", mode=0, periods_s=periods_s).phase_velocity_km_s,
            strict=True,
        )
    )
    mode = LAND.but(curve=curve, band_s=(5, 8))
    kept = accepted(
        synthetic_spectra(one_pair(120), [mode], noise=0.01),
        Branch(wave="rayleigh", periods_s=6),
        model=model,
    )
    np.testing.assert_allclose(kept["phase_velocity_km_s"], [mode.c0(6)], rtol=0.003)


@pytest.mark.parametrize("n_stations", [2, 3, 6])
def test_no_count_is_carried_across_a_gap_that_hides_a_fall_in_velocity(n_stations):
    """The short periods see a slow basin, and their group delay says nothing of how far the curve has fallen."""
    long_periods = LAND.but(band_s=(14, 40))
    basin = LAND.but(curve={3: 2.45, 5: 2.55, 8: 2.7}, band_s=(4, 6))
    pairs = station_pairs(n_stations, (400, 300), seed=2)
    kept = accepted(synthetic_spectra(pairs, [long_periods, basin], noise=0.01, scatter=0.005))
    truth = np.where(kept["period_s"] < 9, basin.truth(kept), LAND.truth(kept))
    assert (kept["period_s"] >= 15).any()
    np.testing.assert_allclose(kept["phase_velocity_km_s"], truth, rtol=0.02)


def test_a_short_path_over_slow_sediment_is_not_given_a_cycle_too_many():
    """At 8 s it is half a wavelength long, and one cycle more would make a flat curve of 1.1 km/s."""
    sediment = Mode({2: 0.45, 3: 0.55, 4: 0.8, 5: 1.3, 6: 2.0, 8: 2.8, 12: 3.3}, band_s=(3, 12))
    for seed in range(4):
        spectra = uneven_spectra(one_pair(12 + 3 * seed), [sediment], storms(seed), 0.01, seed, max_lag_s=500)
        kept = accepted(spectra, Branch(wave="rayleigh", periods_s=[3, 4, 5, 6, 8]))
        np.testing.assert_allclose(kept["phase_velocity_km_s"], sediment.truth(kept), rtol=0.06)


def test_noise_alone_gives_a_single_pair_no_velocity():
    for seed in range(10):
        assert accepted(uneven_spectra(one_pair(60 + 20 * seed), [], storms(0), seed=seed)).empty


def test_the_swiss_pair_gives_its_rayleigh_velocities_with_a_window_or_without(cases):
    spectra = read_cross_spectra(cases / "swiss_pair/cross_spectra.nc")
    for window in (None, (2.5, 4.2)):
        kept = accepted(spectra, Branch(wave="rayleigh", periods_s=[10, 12, 15], phase_velocity_km_s=window))
        np.testing.assert_allclose(kept["phase_velocity_km_s"], [3.05, 3.08, 3.20], rtol=0.01)


def test_the_ridge_at_reykjanes_is_not_hopped_across_its_gap(cases):
    kept = accepted(
        read_stacks(cases / "reykjanes_obs/october"), Branch(wave="rayleigh", periods_s=[2.5, 3, 4, 8])
    )
    short = kept.query("period_s <= 3")["phase_velocity_km_s"]
    assert len(short) > 3
    assert short.between(2.4, 3.0).all()
