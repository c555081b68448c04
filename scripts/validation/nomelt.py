"""The NoMelt measurements against Russell et al. (2019), figures 8 and 9, and from several starts."""

import itertools
import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
from measured import CASES, Figure, results_of

from mineos_wrap import ocean_model, read_card, reference_model
from seawaves import profile

WINDOWS = (
    ("xi", 20, 1.03, 1.09),
    ("g", 30, 0.047, 0.066),
    ("psi_g_deg", 30, 72, 84),
    ("g", 135, 0, 0.033),
    ("e", 20, 0.018, 0.03),
    ("psi_e_deg", 20, 27, 39),
)
COMPARED_KM = (12, 20, 30, 40, 50, 60)

# What nomelt_paper.yaml holds.
PAPER_LAYERS = profile.RadialSettings(
    eta_amplitude=0,
    vp_amplitude=0,
    sediment_vs_amplitude=0,
    seafloor_sigma_km=0,
    basement_sigma_km=0,
    moho_sigma_km=0,
)
PAPER_FABRIC = profile.AzimuthalSettings(top_km="moho", b_over_g_sigma=0, h_over_g_sigma=0)


def nomelt():
    """Return the paper's card and its measurements."""
    card = read_card(CASES / "modes" / "nomelt.card", CASES / "modes" / "nomelt.qmod", 28.571)
    return card, profile.read_harmonics(CASES / "nomelt" / "harmonics.csv")


def against_windows(title, path, inside=False):
    """The estimate must lie `inside` each window, or else its 95 % interval must reach it."""
    table = pd.read_csv(path)
    for name, depth_km, low, high in (*WINDOWS, ("xi", 4, -np.inf, np.inf)):
        rows = table[table["parameter"] == name]
        at = {column: np.interp(depth_km, rows["depth_km"], rows[column]) for column in rows.columns[2:7]}
        what = f"{title}: {name} at {depth_km} km"
        yield Figure(
            f"{what} (± {(at['high68'] - at['low68']) / 2:.2g})", at["estimate"], *(low, high) * inside
        )
        if not inside and np.isfinite(low):
            yield Figure(f"{what}, low95", at["low95"], at_most=high)
            yield Figure(f"{what}, high95", at["high95"], at_least=low)


def growth_of_g(title, result):
    """Set G at 20 to 30 km below the Moho against that in the 10 km below it."""
    deep, shallow = (
        np.mean(
            [result.tensor_draws(depth_km).terms().g for depth_km in top_km + np.arange(1, 10, 2)], axis=0
        )
        for top_km in (result.interfaces.moho_km + 20, result.interfaces.moho_km)
    )
    return Figure(f"{title}: probability that G grows with depth in the lid", np.mean(deep > shallow))


def from_several_starts():
    warnings.simplefilter("ignore")
    card, harmonics = nomelt()
    starts = {
        "the paper's card": card,
        "ocean.card": read_card(files("seawaves") / "data" / "ocean.card"),
        "reference ocean": ocean_model(5.1),
        "300 m too much water": ocean_model(card.seafloor_km + 0.3),
        "PREM": reference_model("prem"),
    }
    found = {}
    for name, start in starts.items():
        radial = profile.invert_radial(start, harmonics)
        fabric = profile.invert_azimuthal(radial, harmonics)
        table = pd.concat({km: pd.concat([radial.headlines(km), fabric.headlines(km)]) for km in COMPARED_KM})
        found[name] = table[table.index.isin(["vsv_km_s", "xi", "g"], level=1)]
        for quantity in ("vsv_km_s", "xi", "g"):
            at = table.loc[12, quantity]
            yield Figure(f"From {name}: {quantity} at 12 km (± {at['sigma']:.2g})", at["estimate"])
        if start is card:
            yield growth_of_g("Defaults", fabric)
            for result, quantity, depth_km in ((radial, "xi", 20), (fabric, "g", 30)):
                for cause, share in result.error_budget(depth_km).loc[quantity].nlargest(4).items():
                    yield Figure(f"Variance of {quantity} at {depth_km} km from {cause} (%)", 100 * share)
    apart = [
        (abs(one["estimate"] - other["estimate"]) / np.minimum(one["sigma"], other["sigma"])).max()
        for one, other in itertools.combinations(found.values(), 2)
    ]
    yield Figure(
        "The most that two starts differ at 12 to 60 km, in the smaller sigma", max(apart), at_most=1.5
    )

    radial = profile.invert_radial(card, harmonics, PAPER_LAYERS)
    yield growth_of_g("The paper's assumptions", profile.invert_azimuthal(radial, harmonics, PAPER_FABRIC))


def run():
    with results_of("nomelt/nomelt_paper.yaml") as (folder, summary, *_):
        yield from against_windows("The paper's assumptions", folder / "profile.csv", inside=True)
        yield Figure("Love 2θ, χ² per datum", summary["azimuthal"]["chi2_by_group"]["Love 0 2θ"], 10, 12.5)
    with results_of("nomelt/nomelt.yaml") as (folder, summary, seconds, memory_mb):
        yield from against_windows("Defaults", folder / "profile.csv")
        yield Figure("Love 2θ, χ² per datum", summary["azimuthal"]["chi2_by_group"]["Love 0 2θ"])
        yield Figure("Seconds", seconds, at_most=60)
        yield Figure("Peak memory (MB)", memory_mb, at_most=1000)
    with results_of("nomelt/nomelt_generic.yaml") as (folder, *_):
        yield from against_windows("With no card", folder / "profile.csv")
    with results_of("nomelt/nomelt_geodesic.yaml") as (_, summary, *_):
        chi2 = summary["azimuthal"]["chi2_by_group"]["Love 0 2θ"]
        yield Figure("Love 2θ without the bias of spherical distances", chi2, at_most=2.5)
    yield from from_several_starts()
