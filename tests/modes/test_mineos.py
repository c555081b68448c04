"""Against what MINEOS 1.0 (Masters, Woodhouse and Gilbert) computes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.earths import DATA

from mineos_wrap import catalog, read_card, solve

HERE = Path(__file__).parent


def assert_agrees(model, path):
    for (wave, mode), rows in pd.read_csv(path).groupby(["wave", "mode"]):
        found = solve(model, wave, mode, rows["period_s"])
        for name, tolerance in (("phase_velocity_km_s", 3e-5), ("group_velocity_km_s", 2e-3), ("q", 2e-2)):
            np.testing.assert_allclose(getattr(found, name), rows[name], rtol=tolerance)


@pytest.mark.parametrize("card", [DATA / "prem.card", HERE / "ngendei.card"])
def test_dispersion_agrees(card):
    assert_agrees(read_card(card), HERE / f"{card.stem}.csv")


def test_nomelt_agrees_with_and_without_its_q_model(cases):
    card = cases / "modes" / "nomelt.card"
    assert_agrees(read_card(card), card.with_suffix(".csv"))
    assert_agrees(read_card(card, card.with_suffix(".qmod"), 28.571), card.with_name("nomelt_anelastic.csv"))


def test_nomelt_kernels_agree(cases):
    model = read_card(cases / "modes" / "nomelt.card")
    for row in pd.read_csv(cases / "modes" / "nomelt_kernels.csv").to_dict("records"):
        found = solve(model, row["wave"], row["mode"], [row["period_s"]], kernels=True)
        for name in ("A", "C", "F", "L", "N", "density"):
            kernel = found.integrated_kernel(name, row["top_km"], row["bottom_km"])[0]
            assert kernel == pytest.approx(row[name], rel=0.01, abs=2e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_catalogue_of_prem_agrees(threads):
    found = pd.DataFrame(vars(catalog(read_card(DATA / "prem.card"), threads=threads)))
    both = pd.read_csv(HERE / "prem_catalog.csv").merge(found, on=["type", "n", "l"])
    assert len(both) == len(found) == 2990
    np.testing.assert_allclose(both["frequency_mhz_y"], both["frequency_mhz_x"], rtol=3e-5)
    np.testing.assert_allclose(both["q_y"], both["q_x"], rtol=0.02)


def test_radial_modes_have_the_periods_of_dziewonski_and_anderson():
    found = catalog(read_card(DATA / "prem.card"), 0, 0, 2)
    np.testing.assert_allclose(1e3 / found.frequency_mhz, [1228.0, 613.0, 398.3], rtol=3e-4)
