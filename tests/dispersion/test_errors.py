"""Sigmas against the true errors that uneven sources make."""

import numpy as np
import pytest
from support.arrays import branch, stations
from support.spectra import LAND, station_pairs, storms, uneven_spectra

from seawaves import noise
from seawaves.dispersion import Branch, measure_dispersion

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
BRANCH = Branch(wave="rayleigh", periods_s=[5, 8, 12, 20])
PAIRS = station_pairs(7, (300, 200))


def accepted(spectra, branch=BRANCH):
    table = measure_dispersion(spectra, [branch]).table
    return table[table["accepted"]].set_index(["station_1", "station_2", "period_s"], drop=False)


def sigmas_apart(one, other):
    difference = (one["phase_velocity_km_s"] - other["phase_velocity_km_s"]).abs()
    return (difference / np.sqrt(one["sigma_km_s"] ** 2 + other["sigma_km_s"] ** 2)).dropna()


def test_two_seasons_of_storms_agree_within_their_sigmas():
    """For Gaussian errors the median is 0.67."""
    apart = sigmas_apart(
        *(accepted(uneven_spectra(PAIRS, [LAND], storms(seed), 0.005, seed)) for seed in (2, 3))
    )
    assert len(apart) > 50
    assert 0.4 < apart.median() < 1.3


def test_even_sources_add_little_to_the_error_of_the_noise():
    kept = accepted(uneven_spectra(PAIRS, [LAND], np.ones_like))
    assert 0.7 < np.std((kept["phase_velocity_km_s"] - LAND.truth(kept)) / kept["sigma_km_s"]) < 1.3


def test_days_that_disagree_widen_the_error_though_their_stack_looks_sound(tmp_path):
    """Each day has its own velocity, so the stack's is known to their standard deviation over √n."""
    for factor, unwanted in ((1.01, "246"), (0.99, "135")):
        mode = LAND.but(curve={period: factor * speed for period, speed in LAND.curve.items()})
        noise.simulate_archive(tmp_path / str(factor), stations(3), [branch(mode)], days=6, local_noise=0.05)
        for path in tmp_path.glob(f"{factor}/archive/*.2012.00[{unwanted}].*"):
            path.unlink()
    archive = noise.scan_archive(tmp_path.glob("*/archive"), stations(3))
    correlations = noise.correlate(archive, tmp_path / ".store")
    spectra = noise.rotate(noise.stack(correlations))
    at_10_s = Branch(wave="rayleigh", periods_s=10)
    alone, with_days = (
        accepted(each, at_10_s) for each in (spectra, noise.add_substacks(spectra, correlations))
    )
    # Each day's phase is 1 % of the path's off, one way or the other.
    x = 2 * np.pi * alone["distance_km"] / (3.11 * 10)
    of_days_km_s = 3.11 * np.tan(0.01 * x) / x / np.sqrt(6 - 1)
    assert (alone["sigma_km_s"] / of_days_km_s).median() < 0.6
    assert (with_days["sigma_km_s"] / np.hypot(of_days_km_s, alone["sigma_km_s"])).median() == pytest.approx(
        1, abs=0.2
    )


def test_march_and_october_at_reykjanes_agree_within_their_sigmas(cases):
    periods = Branch(wave="rayleigh", periods_s=[2.5, 3, 4, 5, 6, 7, 8])
    apart = sigmas_apart(
        *(
            accepted(noise.read_stacks(cases / "reykjanes_obs" / month), periods)
            for month in ("march", "october")
        )
    )
    assert len(apart) >= 40
    assert 0.4 < apart.median() < 1.3
