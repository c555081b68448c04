"""The terms A to E of a site with their bounds, and the bounds of its tensor (Shearer and Orcutt 1986, table 2)."""

from typing import Literal

import numpy as np

from seawaves.arrays import Array
from seawaves.tomography.refraction.site import AzimuthalTimes, Backus
from seawaves.tomography.refraction.site_velocities import Velocities

_UNFITTED_FOUR_THETA = 0.2
"""Where C′ is not fitted, C is bounded by this share of the greatest B. The paper has it from larger surveys."""

_HEXAGONAL = {
    # The factors of A, B, C, D and E in each constant: their equations 2 and 3.
    "c11": (1, 1, 1, 0, 0),
    "c22 c33": (1, -1, 1, 0, 0),
    "c55 c66": (0, 0, 0, 1, 1),
    "c44": (0, 0, 0, 1, -1),
    "c12 c13": (1, 0, -3, -2, -2),
    "c23": (1, -1, 1, -2, 2),
}


def term_bounds(
    vp: Velocities, vs: Velocities, times: AzimuthalTimes, axis: Literal["fast", "slow"]
) -> tuple[Backus, Backus, Backus]:
    """Return the best terms, then the least and the greatest of each.

    B, C and E are 2 V₀ k times the bounds of B′, C′ and E′ (their equation 5). The rest follow from the error e of the
    velocities. For A and D both velocities err the same way, and for an E that no picks bound, opposite ways::

        A = [(Vp(0) ± e)² + (Vp(90) ± e)²] / 2 − C
        D = [(Vs(0) ± e)² + (Vs(90) ± e)²] / 2
        E = [(Vs(0) ± e)² − (Vs(90) ∓ e)²] / 2
    """
    terms_s = times.table
    is_four_fitted = "four_theta_s" in terms_s.index
    swing_km_s = (vp.along_km_s - vp.across_km_s) / 2
    four_theta_km_s = vp.km_s_per_s * terms_s["estimate"].get("four_theta_s", 0.0)
    four_over_two = four_theta_km_s / swing_km_s if swing_km_s else 0.0
    best = Backus.from_times(
        (vp.along_km_s, vp.across_km_s), (vs.along_km_s, vs.across_km_s), four_over_two, axis
    )

    sign = 1 if axis == "fast" else -1
    b = sign * 2 * np.sqrt(best.A) * _swing_bounds_km_s(vp)
    e = sign * 2 * np.sqrt(best.D) * _swing_bounds_km_s(vs)
    if is_four_fitted:
        c = 2 * np.sqrt(best.A) * vp.km_s_per_s * terms_s.loc["four_theta_s", ["low", "high"]].to_numpy(float)
    else:
        c = _UNFITTED_FOUR_THETA * np.abs(b).max() * np.array([-1, 1])
    ends = np.array([_mean_squares(vp) - best.C, b, c, _mean_squares(vs), e])
    # The best terms are of first order in the anisotropy, so with no error they may lie a little outside.
    low = np.minimum(ends.min(axis=1), best)
    high = np.maximum(ends.max(axis=1), best)
    return best, Backus(*low.tolist()), Backus(*high.tolist())


def constant_bounds(low: Backus, high: Backus) -> tuple[dict[str, float], dict[str, float]]:
    """Return the least and the greatest of each constant Γ, with every term at its worst, as the paper does."""
    least, greatest = {}, {}
    for names, factors in _HEXAGONAL.items():
        ends = np.array([low, high]) * factors
        for name in names.split():
            least[name] = float(ends.min(axis=0).sum())
            greatest[name] = float(ends.max(axis=0).sum())
    return least, greatest


def _swing_bounds_km_s(wave: Velocities) -> Array:
    if wave.swing_bounds_km_s is not None:
        return np.array(wave.swing_bounds_km_s)
    return (wave.along_km_s - wave.across_km_s) / 2 + wave.error_km_s * np.array([-1, 1])


def _mean_squares(wave: Velocities) -> Array:
    errors_km_s = wave.error_km_s * np.array([-1, 1])
    return ((wave.along_km_s + errors_km_s) ** 2 + (wave.across_km_s + errors_km_s) ** 2) / 2
