"""Intervals of the anisotropy that admit when it cannot be told from zero.

A strength such as g = √(gc² + gs²) is positive in every draw, so its plain interval never reaches zero. It
differs from zero only if the origin lies outside the confidence ellipse of its cosine and sine terms.

Here `draws` and `estimate` hold the quantities by name. The draws lie along a first axis, which the
estimate lacks.
"""

from collections.abc import Mapping

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.inverse import Summary, summarise, summarise_angles

STRENGTHS = ("g", "b", "h", "e")
"""G/L, B/A, H/F and E/N. The cosine and sine terms of g are called gc and gs, and so on."""

ANGLE_PERIOD_DEG = {"psi_g_deg": 180.0, "psi_b_deg": 180.0, "psi_h_deg": 180.0, "psi_e_deg": 90.0}
"""The direction of a 2θ term repeats every 180°, and that of a 4θ term every 90°."""

STRENGTH_OF_ANGLE = {"psi_g_deg": "g", "psi_b_deg": "b", "psi_h_deg": "h", "psi_e_deg": "e"}

# Where a fabric is held, its covariance is zero. This floor avoids 0 / 0 there, and a division by it cannot
# overflow.
_LEAST_DETERMINANT = np.finfo(float).tiny ** 0.5


def chance_of_zero(strength: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Array:
    """Return the chance of estimating so strong an anisotropy where there is none.

    Let v = (c, s) be the estimate of the cosine and sine terms, and C their covariance. If the truth is
    zero, the squared Mahalanobis distance

        d² = vᵀ C⁻¹ v = (Css c² − 2 Ccs c s + Ccc s²) / (Ccc Css − Ccs²)

    is χ² with two degrees of freedom, and the chance of one as large is exp(−d² / 2).
    """
    cosine_draws = draws[f"{strength}c"]
    sine_draws = draws[f"{strength}s"]
    cosine_error = cosine_draws - cosine_draws.mean(axis=0)
    sine_error = sine_draws - sine_draws.mean(axis=0)
    c_cc = np.mean(cosine_error**2, axis=0)
    c_ss = np.mean(sine_error**2, axis=0)
    c_cs = np.mean(cosine_error * sine_error, axis=0)

    c = estimate[f"{strength}c"]
    s = estimate[f"{strength}s"]
    # Neither of these can be negative, except by rounding.
    numerator = np.maximum(c_ss * c**2 - 2 * c_cs * c * s + c_cc * s**2, 0)
    determinant = np.maximum(c_cc * c_ss - c_cs**2, _LEAST_DETERMINANT)
    distance_squared = numerator / determinant
    return np.exp(-distance_squared / 2)


def summarise_quantity(name: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Summary:
    """Return the intervals of one quantity, from the draws and the estimate of them all.

    At a level at which the anisotropy may be zero, a strength's interval starts at zero, and a
    direction's is the whole circle.
    """
    if name in STRENGTHS:
        return _summarise_strength(name, draws, estimate)
    if name in ANGLE_PERIOD_DEG:
        return _summarise_direction(name, draws, estimate)
    return summarise(draws[name], estimate[name])


def _may_be_zero(
    strength: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]
) -> tuple[Mask, Mask]:
    """Return whether the origin lies inside the 68 % confidence ellipse, and inside the 95 % one."""
    chance = chance_of_zero(strength, draws, estimate)
    return chance > 1 - 0.68, chance > 1 - 0.95


def _summarise_strength(name: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Summary:
    zero_at_68, zero_at_95 = _may_be_zero(name, draws, estimate)
    plain = summarise(draws[name], estimate[name])
    return plain._replace(
        low68=np.where(zero_at_68, 0, plain.low68),
        low95=np.where(zero_at_95, 0, plain.low95),
    )


def _summarise_direction(name: str, draws: Mapping[str, Array], estimate: Mapping[str, Array]) -> Summary:
    period_deg = ANGLE_PERIOD_DEG[name]
    zero_at_68, zero_at_95 = _may_be_zero(STRENGTH_OF_ANGLE[name], draws, estimate)
    # A draw that has no fabric at this depth, as in its sediments, has no say in the direction.
    angles_deg = np.where(np.isnan(draws[name]), estimate[name], draws[name])
    plain = summarise_angles(angles_deg, period_deg, estimate[name])
    lowest_deg = plain.estimate - period_deg / 2
    highest_deg = plain.estimate + period_deg / 2
    return Summary(
        estimate=plain.estimate,
        low68=np.where(zero_at_68, lowest_deg, plain.low68),
        high68=np.where(zero_at_68, highest_deg, plain.high68),
        low95=np.where(zero_at_95, lowest_deg, plain.low95),
        high95=np.where(zero_at_95, highest_deg, plain.high95),
    )
