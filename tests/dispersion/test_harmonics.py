import numpy as np
import pytest
from support.spectra import LOVE, station_pairs

from seawaves import DataWarning
from seawaves.dispersion import fit_harmonics

PAIRS = station_pairs()


def velocities(pairs):
    table = pairs.assign(wave="love", mode=0, period_s=6.0, sigma_km_s=0.004)
    return table.assign(
        phase_velocity_km_s=LOVE.truth(table) + np.random.default_rng(0).normal(0, 0.004, len(table))
    )


def test_harmonics_pass_over_cycle_skips():
    table = velocities(PAIRS)
    table.loc[::9, "phase_velocity_km_s"] *= 1.06
    row = fit_harmonics(table).table.iloc[0]
    assert row["n_outliers"] == 11
    assert row["a4"] == pytest.approx(LOVE.a4, abs=3 * row["a4_sigma"])
    assert row["a4_sigma"] == pytest.approx(0.004 / 4.3 * np.sqrt(2 / 80), rel=0.6)
    assert row["psi4_deg"] == pytest.approx(33, abs=2)


def test_a_line_of_stations_leaves_the_azimuthal_terms_empty():
    with pytest.warns(DataWarning, match="too alike in azimuth"):
        table = fit_harmonics(velocities(station_pairs(span_km=(600, 2)))).table
    assert table[["a2", "a4"]].isna().all(axis=None)
