"""Whole-Earth models from a table of the top few hundred kilometres, and from the reference models."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mineos_wrap.errors import ModelError
from mineos_wrap.material import COLUMNS, Array
from mineos_wrap.model import EarthModel, Interpolation
from mineos_wrap.rows import Rows

EARTH_RADIUS_KM = 6371.0
REFERENCE_MODELS = {"prem": "prem.nd", "ak135": "ak135.tvel", "iasp91": "iasp91.tvel"}
_DEEPEST_WATER_KM = 15.0
_MOHO_VP_KM_S = 7.6


def model_from_depths(
    depth_km: ArrayLike,
    vp_km_s: ArrayLike,
    vs_km_s: ArrayLike,
    density_g_cm3: ArrayLike,
    *,
    water_depth_km: float = 0.0,
    xi: ArrayLike = 1.0,
    phi: ArrayLike = 1.0,
    eta: ArrayLike = 1.0,
    q_mu: ArrayLike = 0.0,
    q_kappa: ArrayLike = 0.0,
    below: str | EarthModel = "prem",
    reference_period_s: float = -1.0,
    interpolation: Interpolation = "linear",
) -> EarthModel:
    """Make a model from values at depths below the seafloor, with an ocean above and the deep Earth below.

    Parameters
    ----------
    depth_km
        From 0 downward. A depth given twice is a discontinuity.
    vp_km_s, vs_km_s, density_g_cm3
        Vpv, Vsv and density: one value for each depth, or one for all.
    water_depth_km
        The water has a speed of 1.5 km/s and a density of 1.03 g/cm³.
    xi, phi, eta
        (Vsh/Vsv)², (Vpv/Vph)² and F/(A − 2L).
    q_mu, q_kappa
        0 means no loss.
    below
        What lies under the last depth, across a discontinuity: a model, or the name of a `reference_model`.
    reference_period_s, interpolation
        As for `EarthModel`.
    """
    depth = np.asarray(depth_km, dtype=float)
    if depth.ndim != 1 or depth.size < 2 or depth[0] != 0 or not np.all(np.diff(depth) >= 0):
        raise ModelError("depth_km must start at 0, the seafloor or land surface, and run downward.")
    if not 0 <= water_depth_km <= _DEEPEST_WATER_KM:
        raise ModelError(
            f"water_depth_km is {water_depth_km:g}, but must lie from 0 to {_DEEPEST_WATER_KM:g} km."
        )
    given = (density_g_cm3, vp_km_s, vs_km_s, xi, phi, eta, q_mu, q_kappa)
    if any(np.shape(values) not in ((), depth.shape) for values in given):
        raise ModelError(f"Each property needs one value, or one for each of the {depth.size} depths.")
    density, vp, vs, xi, phi, eta, q_mu, q_kappa = (
        np.broadcast_to(v, depth.shape).astype(float) for v in given
    )
    if not (np.all(xi > 0) and np.all(phi > 0)):
        raise ModelError("xi and phi must be greater than zero; they are 1 in an isotropic rock.")
    deep = reference_model(below) if isinstance(below, str) else below
    top_km, bottom_km = deep.radius_km[-1], water_depth_km + depth[-1]
    table = [
        top_km - water_depth_km - depth,
        density,
        vp,
        vp / np.sqrt(phi),
        vs,
        vs * np.sqrt(xi),
        eta,
        q_mu,
        q_kappa,
    ]
    parts = [np.column_stack(table)[::-1]]
    if bottom_km < top_km:
        joint = [getattr(deep.at(bottom_km), name) for name in COLUMNS]
        knots = np.column_stack([getattr(deep, name) for name in COLUMNS])
        parts[0][parts[0][:, 0] == parts[0][0, 0], 0] = joint[0]
        parts.insert(0, np.vstack([knots[deep.radius_km < joint[0]], joint]))
    if water_depth_km:
        parts.append(
            np.array([[r, 1.03, 1.5, 1.5, 0, 0, 1, 0, 0] for r in (top_km - water_depth_km, top_km)])
        )
    columns = dict(zip(COLUMNS, np.vstack(parts).T, strict=True))
    return EarthModel(**columns, reference_period_s=reference_period_s, interpolation=interpolation)


def reference_model(name: str, water_depth_km: float = 0.0) -> EarthModel:
    """Return "prem", "ak135" or "iasp91" as ObsPy tabulates it: isotropic, at a reference period of 1 s.

    ObsPy's ak135 and iasp91 have no Q, so they are given PREM's. Water thins the crust and leaves the
    Moho where it is.
    """
    if name.lower() not in REFERENCE_MODELS:
        raise ModelError(f"There is no reference model {name!r}. Choose from {', '.join(REFERENCE_MODELS)}.")
    table = _obspy_table(name.lower())
    depth, vp, vs, density = table[:, :4].T
    moho_km = depth[np.argmax(vp > _MOHO_VP_KM_S)]
    q_mu, q_kappa = _prem_quality(depth, vs == 0)
    radius = EARTH_RADIUS_KM - depth
    columns = (column[::-1] for column in (radius, density, vp, vp, vs, vs, np.ones_like(vp), q_mu, q_kappa))
    model = EarthModel(
        **dict(zip(COLUMNS, columns, strict=True)), reference_period_s=1.0, interpolation="linear", title=name
    )
    if not water_depth_km:
        return model
    crust = slice(int(np.argmax(vp > _MOHO_VP_KM_S)))
    return model_from_depths(
        depth[crust] * (1 - water_depth_km / moho_km),
        vp[crust],
        vs[crust],
        density[crust],
        water_depth_km=water_depth_km,
        q_mu=q_mu[crust],
        q_kappa=q_kappa[crust],
        below=model,
        reference_period_s=1.0,
    ).replace(title=name)


def _obspy_table(name: str) -> Array:
    """Return depth, Vp, Vs and density. Importing ObsPy would take a second, so only its folder is looked up."""
    package = find_spec("obspy")
    if package is None or package.origin is None:
        raise ModelError(f"{name} is read from ObsPy, which is not installed. Install it, or give a card.")
    rows, table = Rows(Path(package.origin).parent / "taup" / "data" / REFERENCE_MODELS[name]), []
    while rows:
        if rows.peek()[0][0].isdigit():
            table.append(rows.take_leading("depth, Vp, Vs and density", 4))
        else:
            rows.take_words("a title")
    return np.array(table)


def _prem_quality(depth_km: Array, fluid: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Return Qμ and Qκ of Dziewonski and Anderson (1981); of a depth given twice, the second is the lower side."""
    side_km = depth_km + np.where(np.diff(depth_km, prepend=-1) == 0, 1e-3, -1e-3)
    inner_core = ~fluid & (np.cumsum(fluid) > 0)
    q_mu = np.array([600.0, 80.0, 143.0, 312.0])[np.searchsorted([80, 220, 670], side_km)]
    return np.where(fluid, 0, np.where(inner_core, 84.6, q_mu)), np.where(inner_core, 1327.7, 57823.0)
