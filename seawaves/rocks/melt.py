"""How velocity falls with melt. The flatter the pockets that hold it, the more a given fraction does."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError

Geometry = Literal["cuspate_films", "tubules_then_films", "spheres", "unrelaxed_films", "relaxed_films"]

REDUCTIONS: dict[str, dict[str, float]] = {
    # Hammond and Humphreys (2000). The second is the slope of the tubules alone.
    "cuspate_films": {"P": 3.6, "S": 7.9},
    "tubules_then_films": {"P": 1.2, "S": 2.7},
    # Schmeling (1985), in Table 2 of Dunn et al. (2000). The films have an aspect ratio of 0.05, and are
    # relaxed if melt has time to flow between them as a wave passes.
    "spheres": {"P": 0.8},
    "unrelaxed_films": {"P": 2.0},
    "relaxed_films": {"P": 3.0},
}
"""−∂ln V/∂φ, for a melt fraction φ. The papers print these without the minus sign."""

_TUBULES_HOLD = 0.01
"""The melt fraction beyond which melt spreads from tubules into films (Hammond and Toomey 2003, section 7.1)."""


def melt_change(wave: str, fraction: ArrayLike, geometry: Geometry = "cuspate_films") -> Array:
    """Return the change of velocity that some melt causes.

    This is the second term of Hammond and Toomey's (2003) equations 29 and 30, which hold for small
    melt fractions F::

        Δln V = ∫ (∂ln V/∂φ) dφ,    from φ = 0 to F

    The derivative is a constant for each geometry, except that with "tubules_then_films" tubules hold the
    first 1 % of melt, and cuspate films the rest.

    Parameters
    ----------
    wave
        "P" or "S".
    fraction
        The melt's share of the volume: 0.01 for 1 %.
    geometry
        The shape of the pockets. "cuspate_films" and "tubules_then_films" are known for both waves;
        "spheres", "unrelaxed_films" and "relaxed_films" for P only.

    Returns
    -------
    ndarray
        Δln V, which is negative.

    Examples
    --------
    >>> import seawaves
    >>> print(f"{seawaves.rocks.melt_change('S', 0.01):.1%}")
    -7.9%
    """
    if wave not in REDUCTIONS[geometry]:
        raise InputError(
            f"The effect of {geometry} on {wave} is not known. Use cuspate_films or tubules_then_films."
        )
    melt = np.asarray(fraction, float)
    reduction = REDUCTIONS[geometry][wave]
    if geometry != "tubules_then_films":
        return np.asarray(-reduction * melt)
    in_films = np.maximum(melt - _TUBULES_HOLD, 0)
    in_tubules = melt - in_films
    return np.asarray(-reduction * in_tubules - REDUCTIONS["cuspate_films"][wave] * in_films)
