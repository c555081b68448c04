"""Refuse a model that is not physical, naming the knot and the cause."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mineos_wrap.errors import ModelError, UnphysicalModelError
from mineos_wrap.material import COLUMNS, Material

# Far above anything in a rocky planet, and far below the same quantity in SI units.
_LARGEST_DENSITY_G_CM3 = 50.0
_LARGEST_VELOCITY_KM_S = 50.0
_LARGEST_RADIUS_KM = 1e5
MOST_KNOTS = 100_000


def check_knots(knots: Material) -> None:
    """Raise `ModelError` unless the knots describe a whole, elastically stable planet."""
    radius = knots.radius_km
    if radius.ndim != 1 or radius.size < 2:
        raise ModelError("A model needs a list of two or more radii, from the centre outward.")
    if knots.radius_km.size > MOST_KNOTS:
        raise ModelError(
            f"There are {knots.radius_km.size:,} knots, over the limit of {MOST_KNOTS:,}. Thin them."
        )
    for name in COLUMNS:
        values = getattr(knots, name)
        if values.shape != radius.shape:
            raise ModelError(
                f"{name} has shape {values.shape}, but there are {radius.size} radii. "
                "Give one value for each knot."
            )
        if name.startswith("q_"):
            _require(knots, (values >= 1) | (values == 0), name, "must be 1 or more, or 0 for none")
        else:
            _require(knots, np.isfinite(values), name, "must be a finite number")
    _check_radii(knots)
    _check_elasticity(knots)


def _check_radii(knots: Material) -> None:
    radius = knots.radius_km
    step = radius[1:] - radius[:-1]
    _require(knots, radius[:1] == 0, "radius_km", "the first knot must be the centre, at radius 0")
    _require(knots, step >= 0, "radius_km", "the knot before is higher. Sort the radii upward", 1)
    _require(knots, radius < _LARGEST_RADIUS_KM, "radius_km", "no planet is so large. Check units")
    jump = np.concatenate([[True], step == 0, [True]])
    _require(
        knots,
        ~(jump[1:] & jump[:-1]),
        "radius_km",
        "this makes a layer of no thickness. Give a radius twice at most, and the ends once",
    )
    _require(
        knots,
        jump[1:-1] | (knots.fluid[1:] == knots.fluid[:-1]),
        "vsv_km_s",
        "fluid and solid can meet only at a discontinuity. Repeat the radius",
        1,
    )
    if knots.fluid.all():
        raise UnphysicalModelError("vsv_km_s is 0 at every knot, but a model needs a solid part.")


def _check_elasticity(knots: Material) -> None:
    for name, largest in [
        ("density_g_cm3", _LARGEST_DENSITY_G_CM3),
        ("vpv_km_s", _LARGEST_VELOCITY_KM_S),
        ("vph_km_s", _LARGEST_VELOCITY_KM_S),
    ]:
        values = getattr(knots, name)
        allowed = (values > 0) & (values < largest)
        _require(knots, allowed, name, f"must lie between 0 and {largest:g}. Check units")
    _require(knots, knots.vsv_km_s >= 0, "vsv_km_s", "must not be negative")
    _require(
        knots,
        np.sign(knots.vsh_km_s) == np.sign(knots.vsv_km_s),
        "vsh_km_s",
        "must be positive in a solid, and 0 where vsv_km_s is 0",
    )
    _, A, C, F, _, N = knots.moduli.T
    _require(
        knots,
        knots.fluid | ((A - N) * C > F * F),
        "vph_km_s",
        "with this Vpv, Vs and eta the solid is unstable, as (A − N) C ≤ F². "
        "Check the order of the columns; an isotropic Vp must exceed 1.155 Vs",
    )


def _require(knots: Material, holds: NDArray[np.bool_], name: str, rule: str, first_knot: int = 0) -> None:
    if np.count_nonzero(holds) == holds.size:  # a third of the time of holds.all()
        return
    knot = first_knot + int(np.argmin(holds))
    value = getattr(knots, name)[knot]
    where = "" if name == "radius_km" else f" at radius {knots.radius_km[knot]:.10g} km"
    joint = "it " if rule.startswith("must") else ""
    raise UnphysicalModelError(f"{name} is {value:.10g}{where}, but {joint}{rule}.", knot)
