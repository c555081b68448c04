"""A plate's terms as strengths with directions, and as tensors."""

from collections.abc import Mapping

import numpy as np

from seawaves.arrays import Array
from seawaves.elastic import Tensor, Terms
from seawaves.inverse import to_polar
from seawaves.profile.model.plate import MODULI

# The modulus of which each kind of fabric is a fraction: g is G/L, and so on.
_RELATIVE_TO = {"g": "L", "b": "A", "h": "F", "e": "N"}


def polar_quantities(terms: Mapping[str, Array]) -> dict[str, Array]:
    """Return g, b, h and e, and their directions in degrees, from the `FABRIC_TERMS`.

    As in Russell et al. (2019), equations A8 to A11:

        g = √(gc² + gs²),    ψG = ½ arctan(gs / gc),    and likewise b and h;
        e = √(ec² + es²),    ψE = ¼ arctan(−es / −ec).

    SH waves feel N − Ec cos 4θ − Es sin 4θ, so those minus signs make ψE the direction in which SH is fast.
    A strength of zero has the direction NaN.
    """
    values = {}
    for letter, order, sign in (("g", 2, 1), ("b", 2, 1), ("h", 2, 1), ("e", 4, -1)):
        cosine, sine = terms[f"{letter}c"], terms[f"{letter}s"]
        if np.any(cosine) or np.any(sine):
            strength, angle_deg = to_polar(sign * cosine, sign * sine, order)
        else:  # as in every draw of a 1-D model
            strength = angle_deg = np.zeros(np.broadcast(cosine, sine).shape)
        values[letter] = strength
        values[f"psi_{letter}_deg"] = np.where(strength > 0, angle_deg, np.nan)
    return values


def tensors(values: Mapping[str, Array]) -> Tensor:
    """Return elastic tensors, from the `MODULI` in GPa, the `FABRIC_TERMS` and density_g_cm3."""
    terms_gpa = {name: values[name] for name in MODULI}
    for letter, modulus in _RELATIVE_TO.items():
        for name in (f"{letter}c", f"{letter}s"):
            terms_gpa[name.capitalize()] = values[name] * values[modulus]
    return Tensor.from_terms(Terms(**terms_gpa), values["density_g_cm3"])
