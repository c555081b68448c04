"""A spherical, transversely isotropic, attenuating Earth."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mineos_wrap.checks import checked_columns
from mineos_wrap.compiled.solver import Tables
from mineos_wrap.errors import ModelError, UnphysicalModelError
from mineos_wrap.material import COLUMNS, MODULI, Array, Material, reciprocal

Side = Literal["below", "above"]
Interpolation = Literal["cubic", "linear"]

#: Depths closer than this (a millimetre) are one depth: 6371 − 6365.775 is not exactly 5.225.
SAME_DEPTH_KM = 1e-6
#: The Moho is where Vp first reaches this: above that of gabbro, and below that of peridotite.
MANTLE_VP_KM_S = 7.6

# `with_knots` may move density and the moduli by this fraction, a hundred times less than a good
# measurement of velocity can see, before it adds knots of its own. Each round halves the intervals at fault.
_REKNOT_TOLERANCE = 1e-5
_REKNOT_ROUNDS = 6
# Those knots lie on whole metres, and ten or more apart, so that a card's columns can hold them.
_CLOSEST_ADDED_KNOT_KM = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class EarthModel(Material):
    """An Earth model, as values at knots from the centre outward.

    A repeated radius is a discontinuity. Depths are below the top of the model, which is sea
    level where there is an ocean. The arrays are read-only copies; see `replace`.

    Parameters
    ----------
    radius_km, density_g_cm3, vpv_km_s, vph_km_s, vsv_km_s, vsh_km_s, eta, q_mu, q_kappa
        One value for each knot. Shear velocities of 0 mark a fluid; a Q of 0 means no loss.
    reference_period_s
        The period at which the velocities hold. At a period T each modulus is multiplied by
        1 + (2/π) ln(reference / T) / Q. Zero or less turns this physical dispersion off.
    interpolation
        How density and A, C, F, L, N vary between knots. "cubic" is MINEOS's rule: a spline
        in each region, with end slopes from the parabola through its three end knots.
        1/Q is always linear.
    title
        The first line of the card.
    reference_below_km
        The depth below which a reference Earth stands in, unasked, for what a table left out. A wave that
        feels it is warned of.

    Raises
    ------
    UnphysicalModelError
        If the radii are out of order, a value is not finite, or a solid is unstable.

    Examples
    --------
    >>> import mineos_wrap
    >>> model = mineos_wrap.reference_model("prem", water_depth_km=4)
    >>> print(f"{model.seafloor_km:.1f} {model.moho_km:.1f}")
    4.0 24.4
    >>> anisotropic = model.replace(vsh_km_s=1.02 * model.vsh_km_s)
    >>> print(f"{anisotropic.at(100.0).xi:.4f}")
    1.0404
    """

    reference_period_s: float = -1.0
    interpolation: Interpolation = "cubic"
    title: str = ""
    reference_below_km: float = math.inf

    def __post_init__(self) -> None:
        if self.interpolation not in ("cubic", "linear"):
            raise ModelError(f"interpolation is {self.interpolation!r}: use 'cubic' or 'linear'.")
        if not math.isfinite(self.reference_period_s):
            raise ModelError(
                f"The reference period is {self.reference_period_s}. "
                "Give it in seconds, or -1 for no physical dispersion."
            )
        # The class is frozen, so the checked copies go straight into its dictionary.
        vars(self).update(zip(COLUMNS, self._columns, strict=True))
        _ = self._tables  # refuses a spline that overshoots

    def __reduce__(self) -> tuple[type[EarthModel], tuple[Any, ...]]:
        # The compiled tables cannot be pickled, so a copy is made afresh from the fields.
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def __repr__(self) -> str:
        return (
            f"<EarthModel {self.title!r}: {self.radius_km.size} knots, {self.interpolation}, "
            f"{self.seafloor_km:g} km of water>"
        )

    @property
    def depth_km(self) -> Array:
        """Depth of each knot below the top of the model."""
        return self.radius_km[-1] - self.radius_km

    @property
    def discontinuities_km(self) -> Array:
        """Depths at which a radius is repeated, from the top down."""
        repeats_the_last = np.diff(self.radius_km) == 0
        return self.depth_km[1:][repeats_the_last][::-1]

    @cached_property
    def seafloor_km(self) -> float:
        """Depth of the top of the solid; 0 on land."""
        return float(self.depth_km[~self.fluid][-1])

    @property
    def moho_km(self) -> float:
        """Depth at which Vp first reaches 7.6 km/s; NaN if it never does."""
        vp = np.maximum(self.vpv_km_s, self.vph_km_s)
        fast = np.flatnonzero(vp >= MANTLE_VP_KM_S)
        if fast.size == 0:
            return math.nan
        # The shallowest fast knot and the slow one above it, between which Vp is taken as linear.
        pair = slice(fast[-1], fast[-1] + 2)
        rising_vp = vp[pair][::-1]
        return float(np.interp(MANTLE_VP_KM_S, rising_vp, self.depth_km[pair][::-1]))

    def replace(self, **fields: Any) -> EarthModel:
        """Return a checked copy with some fields changed, as in ``replace(vsv_km_s=...)``.

        Parameters
        ----------
        **fields
            Any of the arguments of `EarthModel`.

        Returns
        -------
        EarthModel
            The new model. This one is not changed.
        """
        return dataclasses.replace(self, **fields)

    def radius_at(self, depth_km: ArrayLike) -> Array:
        """Return the radii of some depths, exactly those of knots within a millimetre.

        Parameters
        ----------
        depth_km
            Depths below the top of the model, of any shape.

        Returns
        -------
        numpy.ndarray
            Radii in km, of the same shape.
        """
        depth = np.asarray(depth_km, dtype=float)
        top = self.radius_km[-1]
        inside = (depth >= -SAME_DEPTH_KM) & (depth <= top + SAME_DEPTH_KM)
        if not inside.all():
            raise ModelError(
                f"A depth of {depth[~inside][0]:g} km is outside the model. "
                f"Depths run from 0 at its top to {top:g} km."
            )
        radius = top - depth
        next_knot = np.searchsorted(self.radius_km, radius - SAME_DEPTH_KM)
        knot_radius = self.radius_km[np.minimum(next_knot, self.radius_km.size - 1)]
        return np.where(knot_radius - radius <= SAME_DEPTH_KM, knot_radius, radius)

    def at(self, depth_km: ArrayLike, side: Side = "below") -> Material:
        """Return the material, at the reference period, as the solver sees it at some depths.

        Parameters
        ----------
        depth_km
            Depths below the top of the model, of any shape.
        side
            Which of the two values to give at a discontinuity: "below" or "above".

        Returns
        -------
        Material
            With arrays of the shape of `depth_km`.
        """
        radius = self.radius_at(depth_km)
        lower = find_interval(self.radius_km, radius, side)
        width = self.radius_km[lower + 1] - self.radius_km[lower]
        fraction = (radius - self.radius_km[lower]) / width
        moduli = self._tables.moduli_at(np.ravel(lower), np.ravel(fraction))
        moduli = moduli.reshape(*np.shape(fraction), len(MODULI))
        q_mu = _q_between_knots(self.q_mu, lower, fraction)
        q_kappa = _q_between_knots(self.q_kappa, lower, fraction)
        return Material.from_moduli(radius, moduli, q_mu, q_kappa)

    def with_knots(self, depths_km: ArrayLike, discontinuities_km: ArrayLike = ()) -> EarthModel:
        """Return the same Earth with more knots, and with regions split at some depths.

        Knots and discontinuities that are there already are kept as they are. A split gives a
        spline new ends, so a few more knots are put beside it where its shape would change.

        Parameters
        ----------
        depths_km
            Depths below the top of the model, at which there is to be a knot.
        discontinuities_km
            Depths at which there are to be two, with equal values that can later be made to differ.

        Returns
        -------
        EarthModel
            Its density and moduli are this model's, to about one part in 10⁵.
        """
        centre_and_surface = self.radius_km[[0, -1]]
        splits = np.setdiff1d(self.radius_at(np.ravel(discontinuities_km)), centre_and_surface)
        model = self._inserted(np.append(self.radius_at(np.ravel(depths_km)), splits))
        model = model._split_at(splits)
        for _ in range(_REKNOT_ROUNDS):
            moved = self._moved_midpoints(model)
            if moved.size == 0:
                break
            model = model._inserted(moved, source=self)
        return model

    def _inserted(self, radius_km: Array, source: EarthModel | None = None) -> EarthModel:
        """Add single knots, with the values that `source` (or this model) has there."""
        radius = np.setdiff1d(radius_km, self.radius_km)
        apart_from_the_last = np.diff(radius, prepend=-1.0) > SAME_DEPTH_KM
        radius = radius[apart_from_the_last]
        added = (source or self).at(self.radius_km[-1] - radius)
        where = np.searchsorted(self.radius_km, radius)
        return self.replace(
            **{name: np.insert(getattr(self, name), where, getattr(added, name)) for name in COLUMNS}
        )

    def _split_at(self, radius_km: Array) -> EarthModel:
        """Repeat the knots at these radii, unless they are repeated already."""
        knot_radii = self.radius_at(self.radius_km[-1] - radius_km)
        wanted = np.isin(self.radius_km, knot_radii)
        single = ~np.isin(self.depth_km, self.discontinuities_km)
        copies = np.where(wanted & single, 2, 1)
        return self.replace(**{name: getattr(self, name).repeat(copies) for name in COLUMNS})

    def _moved_midpoints(self, other: EarthModel) -> Array:
        """Return radii, in whole metres, midway between knots where `other` differs from this."""
        wide = np.diff(other.radius_km) > 2 * _CLOSEST_ADDED_KNOT_KM
        middle = (other.radius_km[1:] + other.radius_km[:-1]) / 2
        middle = np.round(middle[wide], 3)
        depth = self.radius_km[-1] - middle
        old = self.at(depth).moduli
        new = other.at(depth).moduli
        moved = np.abs(new - old) > _REKNOT_TOLERANCE * np.abs(old)
        return middle[moved.any(axis=1)]

    @cached_property
    def _columns(self) -> Array:
        """The one table of which the model's arrays are the rows."""
        return checked_columns(self)

    @cached_property
    def _tables(self) -> Tables:
        """The model as the compiled solver holds it."""
        tables = Tables(self._columns, self.reference_period_s, self.interpolation == "cubic")
        knot = tables.unstable_interval
        if knot >= 0:
            raise UnphysicalModelError(
                f"Between radii {self.radius_km[knot]:.10g} and {self.radius_km[knot + 1]:.10g} km the "
                "interpolation overshoots into an unstable material. Repeat a radius to make the sharp "
                "change a discontinuity, or use linear interpolation.",
                knot,
            )
        return tables


def _q_between_knots(q: Array, lower: NDArray[np.intp], fraction: Array) -> Array:
    """Return Q a fraction of the way from some knots to the next. It is 1/Q that is linear."""
    inverse_q = reciprocal(q)
    between = (1 - fraction) * inverse_q[lower] + fraction * inverse_q[lower + 1]
    return reciprocal(np.asarray(between))


def bounds_a_layer(level_km: Array) -> NDArray[np.bool_]:
    """Return which of some sorted radii or depths are the top or the bottom of a layer that has a thickness.

    Programs that write models leave layers of no thickness, and so a radius three times. No wave feels those.
    """
    differs = np.diff(level_km) != 0
    return np.append(differs, False) | np.insert(differs, 0, False)


def find_interval(edges_km: Array, radius_km: Array, side: Side) -> NDArray[np.intp]:
    """Return the index of the lower edge of the interval that holds each radius."""
    if side not in ("below", "above"):
        raise ModelError(f"side is {side!r}: use 'below' or 'above'.")
    upper = np.searchsorted(edges_km, radius_km, "left" if side == "below" else "right")
    return np.clip(upper - 1, 0, edges_km.size - 2)
