"""From the derivatives of data by a plate to their derivatives by the unknowns.

A `DataSet` gives ∂d/∂X for the quantities X of a plate: the logarithm of each modulus, each term of the
fabric, and the depth, at each knot. For an unknown m,

    ∂d/∂m = Σ ∂d/∂X · ∂X/∂m.

The factors ∂X/∂m here are the derivatives of the equations in the docstring of `Parameters`. A value of a
profile changes its own knot only, so its sum runs over the quantities. A single number, such as a thickness,
changes many knots, and its sum runs over those too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from mineos_wrap.ocean import MUDROCK_SLOPE
from seawaves.arrays import Array
from seawaves.profile.model.fields import Field
from seawaves.profile.model.layers import LAYERS, compaction, sinking_per_km, thickened
from seawaves.profile.model.parameters import MATERIAL, ONE_D, Parameters
from seawaves.profile.model.plate import FABRIC_TERMS, MODULI, Derivatives, Plate, sided_depth_km

Factors: TypeAlias = Mapping[str, Array | float]
"""∂X/∂m for one field, by the keys of `Derivatives`: at each knot that it changes, or one number for all."""

_Knots: TypeAlias = NDArray[np.intp] | slice
_EVERY_KNOT = slice(None)


class Block(NamedTuple):
    """Some rows, and their derivatives. Rows of one kind depend on few of a plate's quantities."""

    rows: NDArray[np.intp] | slice
    derivatives: Derivatives


@dataclass(frozen=True, eq=False)
class ChainRule:
    """The derivatives of the map that some `Parameters` make from a vector to a plate."""

    parameters: Parameters

    @cached_property
    def wanted(self) -> frozenset[str]:
        """The keys of `Derivatives` that `jacobian` uses: those that some free field changes."""
        free = self.parameters.components.keys()
        keys: set[str] = set()
        if not free.isdisjoint(MATERIAL):
            keys.update(MODULI)
        if not free.isdisjoint(FABRIC_TERMS):
            keys.update(FABRIC_TERMS)
        if not free.isdisjoint(LAYERS):
            keys.add("depth")
        return frozenset(keys)

    def jacobian(self, vector: Array, plate: Plate, blocks: Sequence[Block], rows: int) -> Array:
        """Return ∂d/∂m, rows × unknowns, from the derivatives of blocks of those rows in the plate of a vector.

        The columns of a field that is held are zero.
        """
        matrix = np.zeros((rows, vector.size))
        by_fabric_alone = all(key in FABRIC_TERMS for block in blocks for key in block.derivatives)
        for field, knots in self._free_fields:
            if by_fabric_alone and field.name in ONE_D:
                continue
            factors = self._factors(field, knots, vector, plate)
            place = self.parameters.slices[field.name]
            for block_rows, derivatives in blocks:
                keys = [key for key in factors if key in derivatives]
                if not keys:
                    continue
                if field.knots.size:
                    first, *others = (derivatives[key][:, knots] * factors[key] for key in keys)
                    matrix[block_rows, place] = sum(others, first)
                else:
                    matrix[block_rows, place.start] = sum(derivatives[key] @ factors[key] for key in keys)
        return matrix

    def _factors(self, field: Field, knots: _Knots, vector: Array, plate: Plate) -> Factors:
        value = vector[self.parameters.slices[field.name]]
        if field.name in MATERIAL:
            return self._of_rock(field.name, knots, value, plate.model)
        if field.name in LAYERS:
            return self._of_thickness(field.name, value, plate.model)
        return self._of_fabric(field.name, vector, plate)

    def _of_rock(self, name: str, knots: _Knots, value: Array, model: EarthModel) -> Factors:
        """Return ∂ln X/∂m of the moduli, for a profile of the 1-D model."""
        match name:
            case "vsv":
                # All four speeds change alike, and every modulus goes as their square.
                return dict.fromkeys(MODULI, 2.0)
            case "vp":
                return _of_vp(model, knots, d_ln_vp=1.0)
            case "xi":
                # N = ξ L. Vph, if it follows, changes by half as much as ξ. L and C stay.
                d_ln_vph = 0.5 if self.parameters.vph_follows_vsh else 0.0
                by_vph = _of_vp(model, knots, d_ln_vph)
                return {"N": 1.0, "A": by_vph["A"], "F": by_vph["F"]}
            case "eta":
                return {"F": 1.0}
            case "sediment_vs":
                return _of_speeds(model, knots, d_ln_vs=1.0, d_ln_vp=_mudrock_ratio(model, knots))
            case "sediment_vp":
                # It scales the first of the two terms of the sediments' Vp.
                first_term_km_s = self.parameters.start.vpv_km_s[knots] * np.exp(value)
                return _of_vp(model, knots, d_ln_vp=first_term_km_s / model.vpv_km_s[knots])
        raise KeyError(name)

    def _of_thickness(self, layer: str, value: Array, model: EarthModel) -> Factors:
        """Return how the knots sink as a layer thickens, and how thicker sediments compact."""
        start = self.parameters.start
        number = LAYERS.index(layer)
        start_km = self.parameters.extent.interfaces.thickness_km[number]
        thickness_km, km_per_unit = thickened(start_km, self.parameters.layer_sigmas_km[number], value)
        sinking = {"depth": km_per_unit * self._sinking_per_km[number]}
        if layer != "sediments" or "sediment_vs" not in self.parameters.slices:
            return sinking
        _, d_ln_vs_per_km = compaction(start, start_km, self._sided_depth_km, thickness_km)
        d_ln_vs = km_per_unit * d_ln_vs_per_km
        d_ln_vp = d_ln_vs * _mudrock_ratio(model, _EVERY_KNOT)
        return {**sinking, **_of_speeds(model, _EVERY_KNOT, d_ln_vs, d_ln_vp)}

    def _of_fabric(self, name: str, vector: Array, plate: Plate) -> Factors:
        """Return the derivatives of the fabric, in which B/A = b_over_g G/L + b, and likewise H/F."""
        if name == "b_over_g":
            return {"bc": plate.fabric["gc"], "bs": plate.fabric["gs"]}
        if name == "h_over_g":
            return {"hc": plate.fabric["gc"], "hs": plate.fabric["gs"]}
        if name not in ("gc", "gs"):
            return {name: 1.0}
        b_over_g = self.parameters.ratio(vector, "b_over_g")
        h_over_g = self.parameters.ratio(vector, "h_over_g")
        if name == "gc":
            return {"gc": 1.0, "bc": b_over_g, "hc": h_over_g}
        return {"gs": 1.0, "bs": b_over_g, "hs": h_over_g}

    @cached_property
    def _sinking_per_km(self) -> Array:
        return sinking_per_km(self.parameters.start, self.parameters.extent)

    @cached_property
    def _sided_depth_km(self) -> Array:
        return sided_depth_km(self.parameters.start)

    @cached_property
    def _free_fields(self) -> list[tuple[Field, _Knots]]:
        return [(field, _as_slice(field.knots)) for field in self.parameters.fields if field.prior.rank]


def _as_slice(knots: NDArray[np.intp]) -> _Knots:
    """Return knots that run down without a gap as a slice, which takes them without a copy."""
    if not knots.size or knots[-1] == 0 or np.any(np.diff(knots) != -1):
        return knots
    return slice(knots[0], knots[-1] - 1, -1)


def _of_speeds(model: EarthModel, knots: _Knots, d_ln_vs: Array | float, d_ln_vp: Array | float) -> Factors:
    """Return the change in the logarithm of each modulus, for a change in both Vs and one in both Vp.

    L and N go as Vs², and A and C as Vp². F = η (A − 2L) follows them at a fixed η:

        d ln F = w d ln A + (1 − w) d ln L,    w = A / (A − 2L).
    """
    l_over_a = (model.vsv_km_s[knots] / model.vph_km_s[knots]) ** 2
    w = 1 / (1 - 2 * l_over_a)
    d_ln_l = 2 * d_ln_vs
    d_ln_a = 2 * d_ln_vp
    d_ln_f = w * d_ln_a + (1 - w) * d_ln_l
    return {"L": d_ln_l, "N": d_ln_l, "A": d_ln_a, "C": d_ln_a, "F": d_ln_f}


def _of_vp(model: EarthModel, knots: _Knots, d_ln_vp: Array | float) -> Factors:
    """Return those of `_of_speeds` that are not zero when only both Vp change."""
    factors = _of_speeds(model, knots, 0.0, d_ln_vp)
    return {name: factors[name] for name in ("A", "C", "F")}


def _mudrock_ratio(model: EarthModel, knots: _Knots) -> Array:
    """Return d ln Vp / d ln Vs along the mudrock line, on which dVp/dVs is constant."""
    return MUDROCK_SLOPE * model.vsv_km_s[knots] / model.vpv_km_s[knots]
