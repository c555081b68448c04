"""Vectors of unknowns as physical quantities with depth, and their summary tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.elastic import Tensor, Terms
from seawaves.errors import InputError
from seawaves.inverse import Summary, summarise, summarise_angles, to_polar
from seawaves.inverse.priors import Array
from seawaves.profile.parameters import LAYERS, Parameters
from seawaves.profile.plate import FABRIC_TERMS

ANGLE_PERIOD_DEG = {"psi_g_deg": 180.0, "psi_b_deg": 180.0, "psi_h_deg": 180.0, "psi_e_deg": 90.0}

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


def table_depths_km(bottom_km: float, steps_km: ArrayLike = ()) -> Array:
    """Return depths at most 5 km apart, and a metre apart across each step so that they interpolate truly."""
    even = np.concatenate(
        [np.arange(0, 10), np.arange(10, 60, 2.5), np.arange(60, bottom_km, 5), [bottom_km]]
    )
    depths = np.unique(np.round(np.concatenate([even, np.ravel(steps_km)]), 6))
    return depths[(depths >= 0) & (depths <= bottom_km)]


def profile_depths_km(parameters: Parameters) -> Array:
    """Return the depths of profile.csv for these unknowns."""
    extent, where = parameters.extent, parameters.extent.interfaces
    steps, bottoms = [where.basement_km, where.moho_km], []
    for field in parameters.fields:
        depth = parameters.depth_km(field)
        if field.name in FABRIC_TERMS:
            steps += [depth[0]]
            bottoms += [depth[-1]]
        elif field.name == "xi":
            free = np.any(field.prior.root != 0, axis=1)
            jumps = (np.diff(depth) == 0) & (np.abs(np.diff(field.prior.root, axis=0)).max(axis=1) > 1e-9)
            steps += list(depth[1:][jumps & (free[1:] | free[:-1])])
    deepest = max([*bottoms, extent.bottom_km if "vsv" in parameters.slices else 0.0])
    edges = [*steps, *np.subtract(steps, _METRE), *bottoms, *np.add(bottoms, _METRE)]
    return table_depths_km(deepest, edges)


def solved_quantities(parameters: Parameters) -> list[str]:
    """Return the names of the profiles that these unknowns can change."""
    return [name for name, sources in _SOURCES.items() if set(sources) & set(parameters.slices)]


def interpolation_matrix(knots_km: Array, depth_km: Array) -> Array:
    """Return the matrix from values at knots to values at depths: zero outside, the lower side at a step."""
    upper = np.clip(np.searchsorted(knots_km, depth_km, "right") - 1, 0, knots_km.size - 2)
    width = knots_km[upper + 1] - knots_km[upper]
    share = np.divide(depth_km - knots_km[upper], width, out=np.zeros_like(width), where=width > 0)
    matrix, rows = np.zeros((depth_km.size, knots_km.size)), np.arange(depth_km.size)
    matrix[rows, upper], matrix[rows, upper + 1] = 1 - share, share
    return matrix * ((depth_km >= knots_km[0]) & (depth_km <= knots_km[-1]))[:, None]


def quantities(parameters: Parameters, vectors: Array, depth_km: ArrayLike) -> dict[str, Array]:
    """Return every quantity for a stack of vectors, each shaped (vectors, depths).

    Besides the parameters of profile.csv there are the `FABRIC_TERMS`, the five moduli and density.
    """
    depth = np.atleast_1d(np.asarray(depth_km, dtype=float))
    if not np.all(depth >= 0):
        raise InputError("Depths are below the seafloor, and cannot be negative.")
    if not set(LAYERS) & set(parameters.slices):
        return _at_start_depths(parameters, vectors, depth)
    where, bottom_km = parameters.extent.interfaces, parameters.extent.bottom_km
    anchors = np.array([0.0, where.basement_km, where.moho_km, bottom_km, 2 * bottom_km + depth.max()])
    each = []
    for vector, (water, sediments, crust) in zip(vectors, parameters.thickness_km(vectors), strict=True):
        moved = [0.0, sediments, sediments + crust, *(anchors[3:] + where.seafloor_km - water)]
        each.append(_at_start_depths(parameters, vector[None], np.interp(depth, moved, anchors)))
    return {name: np.vstack([values[name] for values in each]) for name in each[0]}


def _at_start_depths(parameters: Parameters, vectors: Array, depth_km: Array) -> dict[str, Array]:
    at = dict.fromkeys(
        ("vsv", "vp", "xi", "eta", "sediment_vs", *FABRIC_TERMS), np.zeros((len(vectors), depth_km.size))
    )
    for field in parameters.fields:
        if field.knots.size:
            matrix = interpolation_matrix(parameters.depth_km(field), depth_km)
            at[field.name] = vectors[:, parameters.slices[field.name]] @ matrix.T
    start = parameters.start.at(parameters.extent.interfaces.seafloor_km + depth_km)
    soft = at["sediment_vs"] * (depth_km < parameters.extent.interfaces.basement_km)
    vsv, xi, eta = (
        start.vsv_km_s * np.exp(at["vsv"] + soft),
        start.xi * np.exp(at["xi"]),
        start.eta * np.exp(at["eta"]),
    )
    L = start.density_g_cm3 * vsv**2
    A = start.A * np.exp(2 * (at["vsv"] + at["vp"]) + parameters.vph_follows_vsh * at["xi"])
    values = {
        "vsv_km_s": vsv,
        "xi": xi,
        "eta": eta,
        "density_g_cm3": np.broadcast_to(start.density_g_cm3, L.shape),
    }
    values |= {
        "A": A,
        "C": start.C * np.exp(2 * (at["vsv"] + at["vp"])),
        "F": eta * (A - 2 * L),
        "L": L,
        "N": xi * L,
    }
    for name in FABRIC_TERMS:
        tied = parameters.ratio(vectors, f"{name[0]}_over_g") * at["g" + name[1]] if name[0] in "bh" else 0
        values[name] = at[name] + tied
    return values | polar_quantities(values)


def polar_quantities(terms: Mapping[str, Array]) -> dict[str, Array]:
    """Return g, b, h and e with their directions, from the `FABRIC_TERMS`. ψE is where SH is fast."""
    values = {}
    for letter, order, sign in (("g", 2, 1), ("b", 2, 1), ("h", 2, 1), ("e", 4, -1)):
        strength, angle = to_polar(sign * terms[letter + "c"], sign * terms[letter + "s"], order)
        values[letter], values[f"psi_{letter}_deg"] = strength, np.where(strength > 0, angle, np.nan)
    return values


def tensors(values: Mapping[str, Array]) -> Tensor:
    """Return the elastic tensors of some `quantities`."""
    modulus = {"g": "L", "b": "A", "h": "F", "e": "N"}
    fabric = {name.capitalize(): values[name] * values[modulus[name[0]]] for name in FABRIC_TERMS}
    return Tensor.from_terms(
        Terms(**{name: values[name] for name in "ACFLN"}, **fabric), values["density_g_cm3"]
    )


def numbers(parameters: Parameters, vectors: Array) -> dict[str, Array]:
    """Return those unknowns that are single numbers, one value for each vector."""
    water, sediments, crust = parameters.thickness_km(vectors).T
    solved = parameters.slices
    values = {name: parameters.ratio(vectors, name)[:, 0] for name in parameters.ratios if name in solved}
    for layer, name, depth in (
        ("water", "seafloor_km", water),
        ("sediments", "basement_km", sediments),
        ("crust", "moho_km", sediments + crust),
    ):
        if layer in solved:
            values[name] = depth
    for field in parameters.fields:
        if field.name == "sediment_vs":
            start = parameters.start.vsv_km_s[field.knots[0]]
            values["sediment_vs_km_s"] = start * np.exp(vectors[:, solved[field.name].start])
    return values


def summarise_profiles(
    parameters: Parameters, best: Array, vectors: Array, depth_km: ArrayLike | None = None
) -> pd.DataFrame:
    """Return the rows of profile.csv for an estimate and draws about it.

    The last column, resolved, is the share of the prior's variance that the data removed: near
    zero, the row only repeats the prior. It is empty where the quantity was held.
    """
    depth = profile_depths_km(parameters) if depth_km is None else np.atleast_1d(np.asarray(depth_km, float))
    estimate, draws = quantities(parameters, best[None], depth), quantities(parameters, vectors, depth)
    # Plus and minus each column of the root: their spread is the prior's, with no sampling error.
    root = parameters.prior.dense_root().T / 2
    prior = quantities(parameters, parameters.prior.mean + np.vstack([root, -root]), depth)
    tables = []
    for name in solved_quantities(parameters):
        letter = name.split("_")[1] if name in ANGLE_PERIOD_DEG else name
        parts = [letter + part for part in "cs"] if letter in "gbhe" else [name]
        before = sum(4 * len(root) * prior[part].var(axis=0) for part in parts)
        after = sum(draws[part].var(axis=0) for part in parts)
        resolved = np.clip(1 - after / np.where(before > 1e-20, before, np.nan), 0, 1)
        if name in ANGLE_PERIOD_DEG:
            summary = summarise_angles(draws[name], ANGLE_PERIOD_DEG[name], estimate[name][0])
        else:
            summary = summarise(draws[name], estimate[name][0])
        table = pd.DataFrame(
            {"depth_km": depth, "parameter": name, **summary._asdict(), "resolved": resolved}
        )
        tables.append(table.dropna(subset="estimate"))
    return pd.concat(tables, ignore_index=True)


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
