"""Pair velocities from real stacks that have wrong clocks, gaps or few stations, or that are not correlations."""

import warnings

import numpy as np
import pandas as pd
from measured import CASES, Figure
from support.spectra import differentiated, folded, greens_functions, with_clocks, with_reversed

from seawaves import DataWarning
from seawaves.dispersion import Branch, measure_dispersion
from seawaves.noise import read_stacks
from validation.noise import VELOCITY, accepted, by_pair, percent_apart, sigmas_apart

SWEDEN = [Branch(wave=wave, periods_s=[5, 6, 8, 10, 12, 15, 20]) for wave in ("rayleigh", "love")]
WRONG_PERCENT = 3


def measured(spectra):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return by_pair(measure_dispersion(spectra, SWEDEN).table.query("accepted"), "component")


def reykjanes():
    march, october, late = (
        accepted(f"reykjanes_obs/{name}.yaml") for name in ("march", "october", "march_clocks_wrong")
    )
    yield Figure(
        "Reykjanes, wrong clocks: values shared with the right ones",
        len(percent_apart(late, march)),
        at_least=30,
    )
    yield Figure("Reykjanes, wrong clocks: median difference (%)", percent_apart(late, march).median())
    yield Figure(
        "Reykjanes, wrong clocks: largest difference (%)", percent_apart(late, march).max(), at_most=3
    )
    shortest = october[VELOCITY].xs(2.5, level="period_s")
    yield Figure("Reykjanes, October: slowest at 2.5 s (km/s)", shortest.min(), at_least=2.4)
    yield Figure("Reykjanes, October: fastest at 2.5 s (km/s)", shortest.max(), at_most=3.0)
    yield Figure("Reykjanes, two months: shared values", len(sigmas_apart(march, october)), at_least=40)
    yield Figure("Reykjanes, two months: median difference (%)", percent_apart(march, october).median())
    yield Figure(
        "Reykjanes, two months: median difference (sigmas)",
        sigmas_apart(march, october).median(),
        at_most=1.3,
    )


def swiss_pair():
    for name in ("defaults", "window"):
        found = (
            accepted(f"swiss_pair/{name}.yaml")[VELOCITY]
            .xs("ZZ", level="component")
            .droplevel(["one", "two"])
        )
        percent = 100 * (found.reindex([10, 12, 15]) / [3.05, 3.08, 3.20] - 1).abs()
        yield Figure(
            f"Swiss pair, {name}: largest error (%)", percent.max(skipna=False), at_most=WRONG_PERCENT
        )


def sweden():
    stacks = read_stacks(CASES / "sweden" / "correlations")
    whole = measured(stacks)
    yield Figure("Sweden: values accepted", len(whole), at_least=0.95 * 548)
    rng = np.random.default_rng(0)
    n_pairs = stacks.sizes["pair"]

    for size in (1, 3):
        groups = np.array_split(rng.permutation(n_pairs), n_pairs // size)
        few = pd.concat(measured(stacks.isel(pair=group)) for group in groups)
        percent = percent_apart(few, whole)
        yield Figure(
            f"Sweden, {size} at a time: share of the array's values (%)",
            100 * len(percent) / len(whole),
            at_least=70,
        )
        yield Figure(
            f"Sweden, {size} at a time: values off by 3 %",
            (percent > WRONG_PERCENT).sum(),
            at_most=len(percent) // 60,
        )
        yield Figure(f"Sweden, {size} at a time: values that the array rejects", len(few) - len(percent))

    names = np.union1d(stacks["station_1"], stacks["station_2"])
    spoiled = {
        "clocks wrong by up to 2.5 s": with_clocks(
            stacks, dict(zip(names, rng.uniform(-2.5, 2.5, len(names)), strict=True))
        ),
        "differentiated": differentiated(stacks),
        "as folded Green's functions": folded(greens_functions(stacks)),
        "four stations reversed": with_reversed(stacks, names[::3]),
    }
    for name, spectra in spoiled.items():
        percent = percent_apart(measured(spectra), whole)
        yield Figure(f"Sweden, {name}: share of the values (%)", 100 * len(percent) / len(whole), at_least=90)
        yield Figure(f"Sweden, {name}: values off by 3 %", (percent > WRONG_PERCENT).sum(), at_most=3)


def run():
    yield from reykjanes()
    yield from swiss_pair()
    yield from sweden()
