"""Intervals of the anisotropy that admit when it cannot be told from zero.

A strength such as g = √(gc² + gs²) is positive in every draw, so its plain interval never reaches zero. It
differs from zero only if the origin lies outside the confidence ellipse of its cosine and sine terms.
"""

from collections.abc import Mapping

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import Summary, summarise, summarise_angles

ANGLE_PERIOD_DEG = {"psi_g_deg": 180.0, "psi_b_deg": 180.0, "psi_h_deg": 180.0, "psi_e_deg": 90.0}
STRENGTHS = ("g", "b", "h", "e")


def chance_of_zero(letter: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Array:
    """Return the probability that lies outside the smallest confidence ellipse to hold the origin.

    With v the estimate of the two terms and C their covariance, d² = vᵀ C⁻¹ v is χ² with two degrees
    of freedom if the truth is zero, and the chance of one as large is exp(−d² / 2).
    """
    cosine, sine = (draws[letter + part] - draws[letter + part].mean(axis=0) for part in "cs")
    cc, ss, cs = (np.mean(product, axis=0) for product in (cosine**2, sine**2, cosine * sine))
    c, s = estimate[letter + "c"], estimate[letter + "s"]
    determinant = np.maximum(cc * ss - cs**2, np.finfo(float).tiny ** 0.5)
    return np.exp(-np.maximum(ss * c**2 - 2 * cs * c * s + cc * s**2, 0) / determinant / 2)


def summarise_quantity(name: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Summary:
    """Return the intervals of one quantity, from the draws and the estimate of them all.

    At a level at which the anisotropy may be zero, a strength's interval starts at zero, and a
    direction's is the whole circle.
    """
    period_deg = ANGLE_PERIOD_DEG.get(name)
    if period_deg is None and name not in STRENGTHS:
        return summarise(draws[name], estimate[name])
    chance = chance_of_zero(name.split("_")[1] if period_deg else name, draws, estimate)
    zero68, zero95 = chance > 1 - 0.68, chance > 1 - 0.95
    if period_deg is None:
        plain = summarise(draws[name], estimate[name])
        return plain._replace(low68=np.where(zero68, 0, plain.low68), low95=np.where(zero95, 0, plain.low95))
    # A draw that has no fabric at this depth, as in its sediments, has no say in the direction.
    plain = summarise_angles(
        np.where(np.isnan(draws[name]), estimate[name], draws[name]), period_deg, estimate[name]
    )
    lowest, highest = plain.estimate - period_deg / 2, plain.estimate + period_deg / 2
    return Summary(
        plain.estimate,
        np.where(zero68, lowest, plain.low68),
        np.where(zero68, highest, plain.high68),
        np.where(zero95, lowest, plain.low95),
        np.where(zero95, highest, plain.high95),
    )
