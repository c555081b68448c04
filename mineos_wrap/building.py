"""Whole-Earth models from a table of the top few hundred kilometres, and from the reference models."""

from __future__ import annotations

import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mineos_wrap.errors import ModelError
from mineos_wrap.material import COLUMNS, Array, Material
from mineos_wrap.model import MANTLE_VP_KM_S, EarthModel, Interpolation, bounds_a_layer
from mineos_wrap.rows import Rows

EARTH_RADIUS_KM = 6371.0
REFERENCE_MODELS = {"prem": "prem.nd", "ak135": "ak135.tvel", "iasp91": "iasp91.tvel"}
WATER_DENSITY_G_CM3 = 1.03
_WATER_VP_KM_S = 1.5
_DEEPEST_WATER_KM = 15.0  # deeper than any trench; a larger number is most likely in metres

# PREM's attenuation (Dziewonski and Anderson 1981): the depths at which Qμ steps in the crust and
# mantle, and its values above, between and below them.
_PREM_Q_STEPS_KM = [80, 220, 670]
_PREM_Q_MU = np.array([600.0, 80.0, 143.0, 312.0])
_PREM_Q_KAPPA = 57823.0
_PREM_INNER_CORE_Q_MU = 84.6
_PREM_INNER_CORE_Q_KAPPA = 1327.7
_OFF_A_STEP_KM = 1e-3  # far less than the space between two rows of a table

HALF_SPACE = "half-space"
# A table that reaches mantle rock this far down is of the whole lithosphere, and meant for waves that go deeper.
# One that ends sooner is of a site or a crust, and a reference Earth's rock may be ten times as fast as its own.
_LITHOSPHERE_KM = 100.0

_RADIUS = COLUMNS.index("radius_km")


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
    below: str | EarthModel | None = None,
    reference_period_s: float = -1.0,
    interpolation: Interpolation = "linear",
) -> EarthModel:
    """Make a model from values at depths below the seafloor, with an ocean above, and a half-space or the Earth below.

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
        What lies under the last depth: "half-space", which is the last row down to the centre; or, across a
        discontinuity, a model or the name of a `reference_model`. By default it is PREM under a table that ends in
        the mantle at 100 km or more, and a wave that feels PREM is warned of. Any other table, and one that ends
        with a step, goes on as a half-space.
    reference_period_s, interpolation
        As for `EarthModel`.

    Returns
    -------
    EarthModel
        Its own depths are below sea level, and so greater than `depth_km` by that of the water. Its title says
        what lies below.

    Examples
    --------
    Six km of crust over a uniform mantle, under 4 km of water:

    >>> import mineos_wrap
    >>> model = mineos_wrap.model_from_depths(
    ...     depth_km=[0, 6, 6, 200],
    ...     vp_km_s=[6.5, 6.5, 8.1, 8.1],
    ...     vs_km_s=[3.7, 3.7, 4.5, 4.5],
    ...     density_g_cm3=[2.9, 2.9, 3.3, 3.3],
    ...     water_depth_km=4,
    ... )
    >>> model.seafloor_km, model.moho_km
    (4.0, 10.0)
    """
    depth = np.asarray(depth_km, dtype=float)
    if depth.ndim != 1 or depth.size < 1 or depth[0] != 0 or not np.all(np.diff(depth) >= 0):
        raise ModelError("depth_km must start at 0, the seafloor or land surface, and run downward.")
    if not 0 <= water_depth_km <= _DEEPEST_WATER_KM:
        raise ModelError(
            f"water_depth_km is {water_depth_km:g}, but must lie from 0 to {_DEEPEST_WATER_KM:g} km."
        )
    density = _at_each_depth(density_g_cm3, depth)
    vpv = _at_each_depth(vp_km_s, depth)
    vsv = _at_each_depth(vs_km_s, depth)
    xi = _at_each_depth(xi, depth)
    phi = _at_each_depth(phi, depth)
    eta = _at_each_depth(eta, depth)
    q_mu = _at_each_depth(q_mu, depth)
    q_kappa = _at_each_depth(q_kappa, depth)
    if not (np.all(xi > 0) and np.all(phi > 0)):
        raise ModelError("xi and phi must be greater than zero; they are 1 in an isotropic rock.")

    is_chosen = below is not None
    if below is None:
        ends_with_a_step = depth.size > 1 and depth[-1] == depth[-2]
        ends_in_mantle = depth[-1] >= _LITHOSPHERE_KM and vpv[-1] >= MANTLE_VP_KM_S
        below = "prem" if ends_in_mantle and not ends_with_a_step else HALF_SPACE
    deep = None
    if below != HALF_SPACE:
        deep = reference_model(below) if isinstance(below, str) else below
    surface_radius_km = EARTH_RADIUS_KM if deep is None else deep.radius_km[-1]
    seafloor_radius_km = surface_radius_km - water_depth_km
    downward = Material(
        radius_km=seafloor_radius_km - depth,
        density_g_cm3=density,
        vpv_km_s=vpv,
        vph_km_s=vpv / np.sqrt(phi),
        vsv_km_s=vsv,
        vsh_km_s=vsv * np.sqrt(xi),
        eta=eta,
        q_mu=q_mu,
        q_kappa=q_kappa,
    )
    knots = _as_rows(downward)[::-1]
    bottom_km = water_depth_km + depth[-1]
    title = ""
    reference_below_km = math.inf
    if bottom_km < surface_radius_km and deep is None:
        knots = _on_half_space(knots)
        title = f"a half-space below {bottom_km:g} km"
    elif bottom_km < surface_radius_km and deep is not None:
        knots = _on_deep_earth(knots, deep, bottom_km)
        title = f"{'PREM' if below == 'prem' else deep.title or 'another model'} below {bottom_km:g} km"
        reference_below_km = math.inf if is_chosen else bottom_km
    if water_depth_km:
        knots = np.vstack([knots, _as_rows(_water(seafloor_radius_km, surface_radius_km))])
    columns = dict(zip(COLUMNS, knots[bounds_a_layer(knots[:, _RADIUS])].T, strict=True))
    return EarthModel(
        **columns,
        reference_period_s=reference_period_s,
        interpolation=interpolation,
        title=title,
        reference_below_km=reference_below_km,
    )


def _at_each_depth(values: ArrayLike, depth_km: Array) -> Array:
    if np.shape(values) not in ((), depth_km.shape):
        raise ModelError(f"Each property needs one value, or one for each of the {depth_km.size} depths.")
    return np.broadcast_to(values, depth_km.shape).astype(float)


def _as_rows(material: Material) -> Array:
    """Return a table with a row for each point, and the columns `COLUMNS`."""
    return np.column_stack([getattr(material, name) for name in COLUMNS])


def _on_half_space(knots: Array) -> Array:
    """Return some rows with the lowest of them repeated at the centre."""
    if knots[0, COLUMNS.index("vsv_km_s")] == 0:
        raise ModelError("The last row has no shear velocity, but a half-space must be solid.")
    centre = knots[0].copy()
    centre[_RADIUS] = 0
    return np.vstack([centre, knots])


def _on_deep_earth(knots: Array, deep: EarthModel, bottom_km: float) -> Array:
    """Return the rows of `deep` up to a depth, and then, across a discontinuity, some rows that end there."""
    joint = deep.at(bottom_km)
    # Rounding may have left the two sides a hair apart, and a discontinuity needs them equal.
    upper = knots.copy()
    at_joint = upper[:, _RADIUS] == upper[0, _RADIUS]
    upper[at_joint, _RADIUS] = joint.radius_km
    lower = _as_rows(deep)[deep.radius_km < joint.radius_km]
    return np.vstack([lower, _as_rows(joint), upper])


def _water(seafloor_radius_km: float, surface_radius_km: float) -> Material:
    """Return the two knots of a uniform ocean, which has no loss."""
    return Material(
        radius_km=np.array([seafloor_radius_km, surface_radius_km]),
        density_g_cm3=np.full(2, WATER_DENSITY_G_CM3),
        vpv_km_s=np.full(2, _WATER_VP_KM_S),
        vph_km_s=np.full(2, _WATER_VP_KM_S),
        vsv_km_s=np.zeros(2),
        vsh_km_s=np.zeros(2),
        eta=np.ones(2),
        q_mu=np.zeros(2),
        q_kappa=np.zeros(2),
    )


def reference_model(name: str, water_depth_km: float = 0.0) -> EarthModel:
    """Return "prem", "ak135" or "iasp91" as ObsPy tabulates it: isotropic, at a reference period of 1 s.

    ObsPy's ak135 and iasp91 have no Q, so they are given PREM's. Q is set at the knots alone: where a table
    has no discontinuity at one of PREM's steps, as at 80 km, the step is spread up to the next knot.

    Parameters
    ----------
    name
        "prem", "ak135" or "iasp91". ObsPy's PREM has crust in place of its ocean.
    water_depth_km
        The depth of an ocean to put on top. It thins the crust, and leaves the Moho where it is.

    Returns
    -------
    EarthModel
        Linear between its knots.

    Examples
    --------
    >>> import mineos_wrap
    >>> mineos_wrap.reference_model("ak135").discontinuities_km[:2].tolist()
    [20.0, 35.0]
    """
    if name.lower() not in REFERENCE_MODELS:
        raise ModelError(f"There is no reference model {name!r}. Choose from {', '.join(REFERENCE_MODELS)}.")
    depth, vp, vs, density = _obspy_table(name.lower()).T
    q_mu, q_kappa = _prem_quality(depth, fluid=vs == 0)
    # The table runs downward, and a model's knots upward.
    model = EarthModel(
        radius_km=EARTH_RADIUS_KM - depth[::-1],
        density_g_cm3=density[::-1],
        vpv_km_s=vp[::-1],
        vph_km_s=vp[::-1],
        vsv_km_s=vs[::-1],
        vsh_km_s=vs[::-1],
        eta=np.ones_like(vp),
        q_mu=q_mu[::-1],
        q_kappa=q_kappa[::-1],
        reference_period_s=1.0,
        interpolation="linear",
        title=name,
    )
    if not water_depth_km:
        return model

    first_in_mantle = int(np.argmax(vp > MANTLE_VP_KM_S))
    crust = slice(first_in_mantle)
    thinning = 1 - water_depth_km / depth[first_in_mantle]
    return model_from_depths(
        depth[crust] * thinning,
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
    """Return rows of depth, Vp, Vs and density, from the surface down."""
    # Importing ObsPy would take a second, so only its folder is looked up.
    package = find_spec("obspy")
    if package is None or package.origin is None:
        raise ModelError(f"{name} is read from ObsPy, which is not installed. Install it, or give a card.")
    rows = Rows(Path(package.origin).parent / "taup" / "data" / REFERENCE_MODELS[name])
    table = []
    while rows:
        if rows.next_is_data:
            table.append(rows.take_leading("depth, Vp, Vs and density", 4))
        else:
            rows.take_words("a title")
    return np.array(table)


def _prem_quality(depth_km: Array, fluid: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Return PREM's Qμ and Qκ at the depths of a table that runs downward."""
    # Of a depth that is given twice, the first is the upper side and the second the lower.
    is_lower_side = np.diff(depth_km, prepend=-1) == 0
    off_step_km = depth_km + np.where(is_lower_side, _OFF_A_STEP_KM, -_OFF_A_STEP_KM)
    under_a_fluid = np.cumsum(fluid) > 0
    inner_core = under_a_fluid & ~fluid

    q_mu = _PREM_Q_MU[np.searchsorted(_PREM_Q_STEPS_KM, off_step_km)]
    q_mu[inner_core] = _PREM_INNER_CORE_Q_MU
    q_mu[fluid] = 0
    q_kappa = np.where(inner_core, _PREM_INNER_CORE_Q_KAPPA, _PREM_Q_KAPPA)
    return q_mu, q_kappa
