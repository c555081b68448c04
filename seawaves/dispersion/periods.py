"""Read each pair's velocity, its error and its verdict off the nodes, at the periods that were asked for.

The velocity is c = ω/k. The phase is nearly x = kr, so an error σ_φ in radians gives

    (σ_c / c)² = σ_φ² / x² + σ_method².

On RR and TT, σ_φ² has 1/(2x²) added to it. Those components hold J0 + J2 of the other type of wave (see `bessel`),
which is 1/x the size of their own if the two waves are equally strong, at a phase that is not known.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from seawaves.arrays import Array, Mask
from seawaves.dispersion.acceptance import (
    LONE_SNR,
    above_noise,
    array_has_signal,
    first_reason,
    in_far_field,
    is_centred,
    is_well_known,
)
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.dispersion.two_passes import METHOD_ERROR, BranchFit


class _Periods:
    """Where some periods lie among the nodes. It turns arrays by pair and node into arrays by pair and period."""

    def __init__(self, node_hz: Array, periods_s: Sequence[float]) -> None:
        self.log_frequency = -np.log(periods_s)
        self._log_node = np.log(node_hz)
        self._above = np.clip(np.searchsorted(self._log_node, self.log_frequency), 1, len(node_hz) - 1)
        self._below = self._above - 1
        lower = self._log_node[self._below]
        upper = self._log_node[self._above]
        self._share_of_above = (self.log_frequency - lower) / (upper - lower)

    def linear(self, values: Array) -> Array:
        """Interpolate each pair's values linearly in ln f."""
        share = self._share_of_above
        return np.asarray((1 - share) * values[:, self._below] + share * values[:, self._above])

    def cubic(self, curve: Array) -> Array:
        """Interpolate one curve by a cubic spline in ln f."""
        return np.asarray(CubicSpline(self._log_node, curve)(self.log_frequency))

    def on_both_sides(self, flags: Mask) -> Mask:
        """Mark the periods whose two neighbouring nodes are both flagged."""
        return flags[:, self._below] & flags[:, self._above]


def read_periods(
    fit: BranchFit, phase_sigma: Array, doubts: dict[str, Mask], branch: Branch, settings: DispersionSettings
) -> dict[str, NDArray[np.generic]]:
    """Return velocity, sigma, signal-to-noise ratio, misfit and reason, each by pair and period.

    The keys are the names of their columns in pair_velocities.csv. `phase_sigma` is by pair and node, and
    `doubts` marks by pair the reasons to reject it at every period.
    """
    band = fit.band
    periods = _Periods(band.node_hz, branch.periods_s)
    distance_km = band.distance_km[:, None]

    # The mean curve may bend sharply, so it takes a spline. A pair's departure from it is smooth, but may jump
    # by a cycle where the signal ends, and a spline would spread that jump to good nodes.
    mean_log_k = periods.cubic(fit.log_k)
    log_k = mean_log_k + periods.linear(fit.count.log_k - fit.log_k)
    velocity_km_s = 2 * np.pi * np.exp(periods.log_frequency - log_k)

    x = distance_km * np.exp(log_k)
    sigma_radians = periods.linear(phase_sigma)
    phase_variance = sigma_radians**2
    if branch.horizontal:
        phase_variance = phase_variance + 0.5 / x**2
    sigma_km_s = velocity_km_s * np.sqrt(phase_variance / x**2 + METHOD_ERROR**2)

    node_snr = fit.gather("snr")
    misfit = periods.linear(fit.gather("misfit"))
    loud = periods.on_both_sides(above_noise(node_snr, settings) & fit.start.present)
    # An arrival that no array bears out must be louder.
    is_borne_out = periods.on_both_sides(fit.count.settled | above_noise(node_snr, settings, LONE_SNR))
    centred = periods.on_both_sides(is_centred(fit.gather("imbalance")))
    noise_is_known = periods.on_both_sides(node_snr > 0)
    counted = periods.on_both_sides(fit.count.certain)
    far_enough = periods.on_both_sides(in_far_field(band.path_radians(fit.log_k)))
    has_signal = array_has_signal(loud & centred, tested=far_enough & noise_is_known)

    # By the array's wavelength, not the pair's own, which would favour slow measurements near the cut.
    wavelengths = distance_km * np.exp(mean_log_k) / (2 * np.pi)
    under_the_cuts = (wavelengths < settings.min_wavelengths) | (distance_km < settings.min_distance_km)
    faults: dict[str, Mask | bool] = {
        # Without signal the curve means nothing, and nor does a length in wavelengths.
        "too close": (under_the_cuts | ~far_enough) & has_signal,
        "too far": distance_km > (settings.max_distance_km or np.inf),
        "no signal": ~has_signal,
        "stack too short": ~noise_is_known,
        "low snr": ~(loud & is_borne_out),
        "band edge": ~centred,
        "interference": ~periods.on_both_sides(fit.usable),
        "implausible curve": ~periods.on_both_sides(~fit.count.implausible),
        "cycle ambiguous": ~counted,
        "misfit": misfit > settings.max_misfit,
        "unsteady phase": ~is_well_known(sigma_radians),
    }
    faults |= {reason: is_doubted[:, None] for reason, is_doubted in doubts.items()}
    reason = first_reason(faults, x.shape)
    rival_km_s = velocity_km_s * np.exp(periods.linear(fit.count.log_k - fit.count.rival_log_k))
    is_ambiguous = reason == "cycle ambiguous"
    reason[is_ambiguous] = [
        f"cycle ambiguous: {likeliest:.2f} or {rival:.2f} km/s"
        for likeliest, rival in zip(velocity_km_s[is_ambiguous], rival_km_s[is_ambiguous], strict=True)
    ]

    # A rejected velocity is still reported if its cycle is known, so that a user can judge the cuts.
    cycle_is_known = counted & has_signal & ~np.any(list(doubts.values()), axis=0)[:, None]
    return {
        "phase_velocity_km_s": np.where(cycle_is_known, velocity_km_s, np.nan),
        "sigma_km_s": np.where(cycle_is_known, sigma_km_s, np.nan),
        "reason": reason,
        "snr": periods.linear(node_snr),
        "misfit": np.where(loud, misfit, np.nan),
    }
