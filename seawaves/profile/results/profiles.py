"""Vectors of unknowns as physical quantities with depth, and their summary tables."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Prior, Summary, summarise
from seawaves.profile.model.depths import neighbours, table_depths_km
from seawaves.profile.model.parameters import MATERIAL, Parameters
from seawaves.profile.model.plate import FABRIC_TERMS
from seawaves.profile.model.terms import polar_quantities
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, STRENGTHS, summarise_quantity

_SOURCES = {
    "vsv_km_s": ("vsv", "sediment_vs"),
    "xi": ("xi",),
    "eta": ("eta",),
    "g": ("gc", "gs"),
    "psi_g_deg": ("gc", "gs"),
    "b": ("gc", "gs", "bc", "bs"),
    "psi_b_deg": ("bc", "bs"),
    "h": ("gc", "gs", "hc", "hs"),
    "psi_h_deg": ("hc", "hs"),
    "e": ("ec", "es"),
    "psi_e_deg": ("ec", "es"),
}
_METRE = 0.001
_PRIOR_DRAWS = 2000


def profile_depths_km(parameters: Parameters, best: Array) -> Array:
    """Return the depths of profile.csv for these unknowns, with rows at the interfaces of an estimate."""
    extent, where = parameters.extent, parameters.extent.interfaces
    steps, bottoms = [where.basement_km, where.moho_km], []
    for field in parameters.fields:
        depth = parameters.depth_km(field)
        if field.name in FABRIC_TERMS:
            steps += [depth[0]]
            bottoms += [depth[-1]]
        if field.name in ("xi", "ec") and field.prior.rank:
            jumps = (np.diff(depth) == 0) & (np.abs(np.diff(field.prior.root, axis=0)).max(axis=1) > 1e-9)
            steps += list(depth[1:][jumps])
    deepest = max([*bottoms, extent.bottom_km if "vsv" in parameters.components else 0.0])
    unmoved, moved = _anchors_km(parameters, best[None], deepest)
    tops, ends = (np.interp(depths, unmoved, moved[0]) for depths in (steps, bottoms))
    # The seafloor may have moved by metres, which must not leave the last row outside the unknowns.
    last = min(deepest, np.floor(np.interp(deepest, unmoved, moved[0]) / _METRE + 1e-6) * _METRE)
    tops = np.ceil(np.round(tops, 9) * 1e6) / 1e6
    return table_depths_km(last, [*tops, *(tops - _METRE), *ends, *(ends + _METRE)])


def solved_quantities(parameters: Parameters) -> list[str]:
    """Return the names of the profiles that these unknowns can change."""
    return [name for name, sources in _SOURCES.items() if set(sources) & set(parameters.components)]


def _anchors_km(parameters: Parameters, vectors: Array, deepest_km: float) -> tuple[Array, Array]:
    """Return depths below the start's seafloor between which it stretches evenly, and where each vector has them."""
    where, bottom_km = parameters.extent.interfaces, parameters.extent.bottom_km
    unmoved = np.array([0.0, where.basement_km, where.moho_km, bottom_km, 2 * bottom_km + deepest_km])
    water, sediments, crust = (parameters.thickness_km(vectors) - where.thickness_km).T
    return unmoved, unmoved + np.column_stack([0 * water, sediments, sediments + crust, -water, -water])


def start_depths_km(parameters: Parameters, vectors: Array, depth_km: Array) -> Array:
    """Return the depth in the start of the rock that each vector has at some depths: (vectors, depths)."""
    unmoved, moved = _anchors_km(parameters, vectors, depth_km.max())
    return np.round([np.interp(depth_km, own, unmoved) for own in moved], 9)


def quantities(
    parameters: Parameters, vectors: Array, depth_km: ArrayLike, layers_of: Array | None = None
) -> dict[str, Array]:
    """Return every quantity for a stack of vectors, each shaped (vectors, depths).

    Besides the parameters of profile.csv there are the `FABRIC_TERMS`, the five moduli and density.
    With `layers_of`, all are read at the rock that this one vector has at those depths.
    """
    depth = np.atleast_1d(np.asarray(depth_km, dtype=float))
    if not np.all(depth >= 0):
        raise InputError("Depths are below the seafloor, and cannot be negative.")
    where, shape = parameters.extent.interfaces, (len(vectors), depth.size)
    rock_km = start_depths_km(parameters, vectors if layers_of is None else layers_of[None], depth)
    at = dict.fromkeys((*MATERIAL, *FABRIC_TERMS), np.zeros(shape))
    for field in filter(lambda field: field.knots.size, parameters.fields):
        upper, upper_weight, lower_weight = neighbours(parameters.depth_km(field), rock_km)
        own, draw = vectors[:, parameters.slices[field.name]], np.arange(len(vectors))[:, None]
        at[field.name] = own[draw, upper] * upper_weight + own[draw, upper + 1] * lower_weight
    for name in ("sediment_vs", "sediment_vp"):
        at[name] = at[name] * (rock_km < where.basement_km)
    start = parameters.start.at(where.seafloor_km + rock_km)
    rock = parameters.changed(start, rock_km, at, parameters.thickness_km(vectors)[:, 1:2])
    density = np.broadcast_to(start.density_g_cm3, shape)
    A, C, L, N = (density * rock[f"{name}_km_s"] ** 2 for name in ("vph", "vpv", "vsv", "vsh"))
    values = {"vsv_km_s": rock["vsv_km_s"], "xi": N / L, "eta": rock["eta"], "density_g_cm3": density}
    values |= {"A": A, "C": C, "F": rock["eta"] * (A - 2 * L), "L": L, "N": N}
    for name in FABRIC_TERMS:
        tied = parameters.ratio(vectors, f"{name[0]}_over_g") * at["g" + name[1]] if name[0] in "bh" else 0
        values[name] = at[name] + tied
    return values | polar_quantities(values)


def numbers(parameters: Parameters, vectors: Array) -> dict[str, Array]:
    """Return those unknowns that are single numbers, one value for each vector."""
    water, sediments, crust = parameters.thickness_km(vectors).T
    solved = parameters.components
    values = {name: parameters.ratio(vectors, name)[:, 0] for name in parameters.ratios if name in solved}
    for layer, name, depth in (
        ("water", "seafloor_km", water),
        ("sediments", "basement_km", sediments),
        ("crust", "moho_km", sediments + crust),
    ):
        if layer in solved:
            values[name] = depth
    if "sediment_vs" in solved:
        # Their thickness over the vertical travel time, which is what sets their resonance.
        middles_km = parameters.extent.interfaces.basement_km * np.linspace(0, 1, 21)[1::2]
        speed = quantities(parameters, vectors, middles_km, layers_of=0 * vectors[0])["vsv_km_s"]
        values["sediment_vs_km_s"] = 1 / np.mean(1 / speed, axis=1)
    return values


def summarise_profiles(
    parameters: Parameters, best: Array, vectors: Array, depth_km: ArrayLike | None = None
) -> pd.DataFrame:
    """Return the rows of profile.csv for an estimate and draws about it, with the columns of `against_prior`."""
    depth = profile_depths_km(parameters, best) if depth_km is None else np.atleast_1d(depth_km).astype(float)
    estimate, draws = quantities(parameters, best[None], depth), quantities(parameters, vectors, depth)
    estimate = {name: values[0] for name, values in estimate.items()}
    tables = [
        pd.DataFrame(
            {"depth_km": depth, "parameter": name, **summarise_quantity(name, draws, estimate)._asdict()}
        )
        for name in solved_quantities(parameters)
    ]
    table = pd.concat(tables).dropna(subset="estimate", ignore_index=True)
    return table.merge(against_prior(parameters, best, vectors, depth), how="left")


def against_prior(parameters: Parameters, best: Array, vectors: Array, depth_km: Array) -> pd.DataFrame:
    """Return what the prior alone says at each depth, in the layers of an estimate.

    The column resolved is the share of the prior's variance that the data removed. Near zero, the row
    only repeats the prior, whose 95 % interval is prior_low95 to prior_high95. It is empty where the
    quantity was held.
    """
    prior = quantities(parameters, _even_draws(parameters.prior), depth_km, layers_of=best)
    after = quantities(parameters, vectors, depth_km, layers_of=best)
    tables = []
    for name in solved_quantities(parameters):
        letter = name.split("_")[1] if name in ANGLE_PERIOD_DEG else name
        parts = [letter + part for part in "cs"] if letter in STRENGTHS else [name]
        before = sum(prior[part].var(axis=0) for part in parts)
        kept = sum(after[part].var(axis=0) for part in parts) / np.where(before > 1e-20, before, np.nan)
        table = pd.DataFrame({"depth_km": depth_km, "parameter": name, "resolved": np.clip(1 - kept, 0, 1)})
        if name not in ANGLE_PERIOD_DEG:
            low, high, strongest = np.quantile(prior[name], (0.025, 0.975, 0.95), axis=0)
            table["prior_low95"], table["prior_high95"] = (
                (0.0, strongest) if name in STRENGTHS else (low, high)
            )
        tables.append(table)
    return pd.concat(tables).reindex(
        columns=["depth_km", "parameter", "resolved", "prior_low95", "prior_high95"]
    )


def _even_draws(prior: Prior) -> Array:
    """Return draws whose mean and covariance are exactly the prior's."""
    normal = np.random.default_rng(0).standard_normal((max(_PRIOR_DRAWS, 2 * prior.rank), prior.rank))
    orthogonal = np.linalg.qr(normal - normal.mean(axis=0))[0]
    return prior.model(orthogonal * np.sqrt(len(normal)))


def summarise_numbers(parameters: Parameters, best: Array, vectors: Array) -> pd.DataFrame:
    """Return an estimate and intervals for each of `numbers`."""
    estimate = numbers(parameters, best[None])
    rows = {
        name: [float(value) for value in summarise(draws, estimate[name][0])]
        for name, draws in numbers(parameters, vectors).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(Summary._fields)).rename_axis(
        "parameter"
    )
