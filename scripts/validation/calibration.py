"""How often the intervals hold the truth, on plates that are built from geology and not drawn from the prior.

Every oceanic plate is inverted from the same start, whose water is up to 1.5 km wrong. A smaller set has its
depth from a chart. Every continent starts from ak135.
"""

import warnings

import numpy as np
import pandas as pd
from measured import Figure
from support.geology import continental_site, oceanic_site

from mineos_wrap import ocean_model, reference_model
from seawaves import ComputationError, profile
from seawaves.workflow import Executor

PLATES, CHARTED, CONTINENTS = 100, 40, 40
ONE_WATER_DEPTH_KM, CHART_ERROR_KM = 4.5, 0.1
DEPTHS_KM = {"sea": (4, 12, 30, 60, 100, 200), "land": (5, 15, 60, 100, 200)}
USEFUL = (("xi", 12, 0.045), ("g", 12, 0.011), ("vsv_km_s", 30, 0.085))
DRAWS = 1000


def site_and_start(kind, seed):
    if kind == "land":
        return continental_site(seed), reference_model("ak135")
    site = oceanic_site(seed)
    charted_km = site.facts["water_km"] + np.random.default_rng(seed).normal(0, CHART_ERROR_KM)
    return site, ocean_model(charted_km if kind == "charted" else ONE_WATER_DEPTH_KM)


def compared(site, results, depths_km):
    """Return each interval beside the truth. One sigma is a 3.92nd of the 95 % interval."""
    rows = []
    for depth_km in depths_km:
        found = pd.concat([result.at(depth_km) for result in results])
        for name in found.index.intersection(["vsv_km_s", "xi", "g", "e"]):
            own, truth = found.loc[name], site.truth(name, depth_km)
            sigma = (own["high95"] - own["low95"]) / 3.92
            held = (own[f"low{level}"] <= truth <= own[f"high{level}"] for level in (68, 95))
            rows.append((name, depth_km, *held, sigma, abs(own["estimate"] - truth) / sigma))
    return pd.DataFrame(rows, columns=["parameter", "depth_km", "held68", "held95", "sigma", "miss"])


def trial(task):
    warnings.simplefilter("ignore")
    kind, band, seed = task
    site, start = site_and_start(kind, seed)
    harmonics = site.harmonics(band, seed)
    try:
        radial = profile.invert_radial(start, harmonics, profile.RadialSettings(draws=DRAWS))
        fabric = profile.invert_azimuthal(radial, harmonics, profile.AzimuthalSettings(draws=DRAWS))
    except ComputationError:
        return None
    return compared(site, (radial, fabric), DEPTHS_KM["land" if kind == "land" else "sea"]).assign(seed=seed)


def figures(title, tables, each_at_least=85):
    table = pd.concat(tables)
    groups = table.groupby(["parameter", "depth_km"])
    each, (name, depth_km, seed) = 100 * groups["held95"].mean(), worst_of(table)
    yield Figure(f"{title}: runs that fail", sum(one is None for one in tables), at_most=0)
    yield Figure(f"{title}: 68 % intervals that hold (%)", 100 * table["held68"].mean())
    yield Figure(f"{title}: 95 % intervals that hold (%)", 100 * table["held95"].mean(), at_least=90)
    least = "{} at {} km".format(*each.idxmin())
    yield Figure(f"{title}: the same for the worst quantity, {least} (%)", each.min(), at_least=each_at_least)
    worst = f"{name} at {depth_km} km of plate {seed}"
    yield Figure(f"{title}: the worst miss, {worst} (sigmas)", table["miss"].max(), at_most=4.5)
    for name, depth_km, most in USEFUL:
        if (name, depth_km) in each.index:
            sigma = groups["sigma"].median()[name, depth_km]
            yield Figure(f"{title}: median sigma of {name} at {depth_km} km", sigma, at_most=most)


def worst_of(table):
    return table.iloc[table["miss"].argmax()][["parameter", "depth_km", "seed"]]


def run():
    # Each set has plates of its own, and none is among those on which the priors were tried out.
    sets = {
        "The paper's band": ("one", "paper", range(11000, 11000 + PLATES)),
        "A broad band": ("one", "broad", range(12000, 12000 + PLATES)),
        "The paper's band, from a chart": ("charted", "paper", range(13000, 13000 + CHARTED)),
        "Continents": ("land", "land", range(14000, 14000 + CONTINENTS)),
    }
    with Executor(None) as runner:
        for title, (kind, band, seeds) in sets.items():
            yield from figures(
                title, list(runner(trial, [(kind, band, seed) for seed in seeds], label=title))
            )
