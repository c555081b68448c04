"""A plate's terms as strengths with directions, and as tensors."""

from collections.abc import Mapping

import numpy as np

from seawaves.arrays import Array
from seawaves.elastic import Tensor, Terms
from seawaves.inverse import to_polar
from seawaves.profile.model.plate import FABRIC_TERMS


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
