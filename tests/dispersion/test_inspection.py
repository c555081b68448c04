"""Wrong clocks, derivatives and reversed polarities, put into stacks whose velocities are known."""

import re
import warnings

import numpy as np
import pytest
from support.spectra import (
    LAND,
    differentiated,
    folded,
    greens_functions,
    in_lag,
    station_pairs,
    storms,
    uneven_spectra,
    with_clocks,
    with_reversed,
)

from seawaves import DataWarning
from seawaves.dispersion import Branch, DispersionSettings, measure_dispersion
from seawaves.noise import read_stacks

BRANCH = Branch(wave="rayleigh", periods_s=[6, 10, 15])


@pytest.fixture(scope="module")
def stacks():
    return uneven_spectra(station_pairs(7, (250, 200), seed=1), [LAND], storms(1), noise=0.01)


@pytest.fixture(scope="module")
def clean(stacks):
    return measured(stacks)


def measured(spectra, branch=BRANCH, **settings):
    """Return the result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        result = measure_dispersion(spectra, [branch], DispersionSettings(**settings))
    return result, "\n".join(str(warning.message) for warning in caught)


def velocities(result):
    return result.table["phase_velocity_km_s"].where(result.table["accepted"])


def assert_same_velocities(result, other, rtol, least_share=0.9):
    difference = (velocities(result) / velocities(other) - 1).dropna()
    assert len(difference) >= least_share * velocities(other).count() > 0
    assert difference.abs().max() < rtol


def negated(spectra):
    return spectra.assign(spectrum=-spectra["spectrum"])


def test_sound_stacks_from_uneven_sources_raise_no_alarm(clean):
    result, said = clean
    assert said == ""
    assert set(result.stations["clock"]) == {"right"}


def test_every_clock_is_measured_and_its_error_removed(stacks, clean):
    ahead_s = dict(zip(clean[0].stations["station"], [2.4, 0, -1.3, 0.8, -2.1, 9.0, -0.6], strict=True))
    result, said = measured(with_clocks(stacks, ahead_s))
    np.testing.assert_allclose(result.stations["clock_ahead_s"], list(ahead_s.values()), atol=0.25)
    assert "S05 by +" in said
    assert_same_velocities(result, clean[0], rtol=0.01)


@pytest.mark.parametrize("late_s", [1, -3])
def test_a_zero_lag_that_all_files_misplace_is_not_laid_to_the_clocks(stacks, clean, late_s):
    result, said = measured(in_lag(stacks, lambda values, lag_s: np.roll(values, late_s, axis=-1)))
    assert float(re.search(r"symmetric about a lag of (\S+) s", said)[1]) == pytest.approx(late_s, abs=0.2)
    assert not result.stations["clock_ahead_s"].any()
    assert_same_velocities(result, clean[0], rtol=0.005)


def test_one_side_that_is_padded_with_zeros_is_taken_as_folded(stacks):
    padded = in_lag(stacks, lambda values, lag_s: values * (lag_s >= 0))
    result, said = measured(padded)
    assert "folded or have one side" in said
    assert_same_velocities(result, measured(folded(padded))[0], rtol=1e-9)


def test_trusted_clocks_are_left_alone(stacks):
    result, said = measured(with_clocks(stacks, {"S00": 2.0}), clocks="trust")
    assert not result.stations["clock_ahead_s"].any()
    assert "clock" not in said


def test_a_pair_that_does_not_close_is_rejected(stacks):
    late = with_clocks(stacks, {"S01": 3.0})
    one_late = stacks.assign(spectrum=stacks["spectrum"].where(stacks["pair"] != 0, late["spectrum"]))
    result, said = measured(one_late)
    doubted = result.table[result.table["reason"] == "clock in doubt"]
    assert set(zip(doubted["station_1"], doubted["station_2"], strict=True)) == {("S00", "S01")}
    assert doubted["phase_velocity_km_s"].isna().all()
    assert "1 pair(s) are symmetric about another lag" in said


def test_a_response_that_was_not_removed_is_not_taken_for_a_clock(stacks):
    """The sensor is a damped oscillator with its corner at 30 s."""
    s = 1j * 30 * stacks["frequency_hz"].clip(1e-6)
    lead = np.exp(1j * np.angle(s**2 / (s**2 + np.sqrt(2) * s + 1)))
    factor = np.where((stacks["station_2"] == "S03").to_numpy()[:, None, None], lead, 1)
    factor = np.where((stacks["station_1"] == "S03").to_numpy()[:, None, None], lead.conj(), factor)
    result, said = measured(stacks.assign(spectrum=stacks["spectrum"] * factor))
    assert result.stations.query("response_differs")["station"].tolist() == ["S03"]
    assert not result.stations["clock_ahead_s"].any()
    assert "instrument response" in said


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (differentiated, "time derivatives of normal"),
        (lambda spectra: negated(differentiated(spectra)), "time derivatives of reversed"),
        (greens_functions, "time derivatives of reversed"),
        (lambda spectra: folded(greens_functions(spectra)), "time derivatives of reversed"),
        (negated, "correlations of reversed"),
    ],
)
def test_what_the_stacks_are_is_found_and_said(stacks, clean, change, kind):
    result, said = measured(change(stacks))
    assert f"are {kind} polarity, by their phases" in said
    assert_same_velocities(result, clean[0], rtol=0.003)


def test_reversed_stations_are_named_though_half_of_the_pairs_have_one(stacks, clean):
    result, said = measured(with_reversed(stacks, ["S01", "S04"]))
    assert result.stations.query("reversed_on == 'ZZ'")["station"].tolist() == ["S01", "S04"]
    assert "S01, S04 is opposite" in said
    assert_same_velocities(result, clean[0], rtol=1e-6)


def test_one_folded_pair_is_taken_as_the_user_says_and_otherwise_not_in_silence(stacks):
    pair = folded(stacks.isel(pair=[1]))
    result, said = measured(pair)
    assert "too few to check" in said
    assert "folded" in said
    told, said = measured(greens_functions(pair), stacks="derivatives", polarity="reversed", clocks="trust")
    assert said == ""
    assert_same_velocities(told, result, rtol=0.003)


def test_a_clock_is_not_called_right_if_its_stacks_have_one_side(stacks):
    noise = np.random.default_rng(0).normal(0, 3e-4, 2000)
    result, said = measured(in_lag(stacks, lambda values, lag_s: np.where(lag_s > 0, values, noise)))
    assert set(result.stations["clock"]) == {"not checked"}
    assert "cannot be checked" in said


def test_real_clock_errors_at_reykjanes_are_those_of_the_published_skews(cases):
    branch = Branch(wave="rayleigh", periods_s=[2.5, 3, 4, 5, 6, 7, 8])
    right, _ = measured(read_stacks(cases / "reykjanes_obs/march"), branch)
    wrong, _ = measured(read_stacks(cases / "reykjanes_obs/march_clocks_wrong"), branch)
    assert not right.stations["clock_ahead_s"].any()
    assert 1.5 < wrong.stations.set_index("station").loc["O20", "clock_ahead_s"] < 2.4
    assert_same_velocities(wrong, right, rtol=0.03, least_share=0.8)
