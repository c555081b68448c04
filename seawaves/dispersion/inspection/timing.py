"""The likeliest reason that stacks are not even about zero lag.

There are three, and they may come together: the stations' clocks, a time derivative, and a zero lag that all the
files put in the wrong place. The last does not close around a triangle of stations, and so is no clock's fault.
"""

from dataclasses import dataclass, replace

import numpy as np

from seawaves.arrays import Indices
from seawaves.dispersion.counting.cycles import LEAST_ODDS
from seawaves.dispersion.counting.stretches import SOURCE_PHASE_SIGMA
from seawaves.dispersion.inspection.clock_offsets import FAULT_COST, ClockOffsets, clock_offsets
from seawaves.dispersion.inspection.symmetry import Symmetry
from seawaves.dispersion.settings import DispersionSettings

#: A shift that all stacks share is believed if it turns the phase by this much, in radians. That is less than one
#: station's must, since uneven sources turn paths of different azimuths different ways.
_LEAST_SHARED_PHASE = SOURCE_PHASE_SIGMA / 2


@dataclass(frozen=True)
class Timing:
    """One account of the stacks' symmetry.

    Attributes
    ----------
    clocks
        The stations' errors.
    are_odd
        True for two-sided time derivatives.
    zero_lag_s
        Where the true zero lag is, on the axis of every stack.
    log_probability
        That of `clocks`, less the cost of the other faults.
    """

    clocks: ClockOffsets
    are_odd: bool
    zero_lag_s: float
    log_probability: float


def likeliest_timing(
    evidence: Symmetry, first: Indices, second: Indices, n_stations: int, settings: DispersionSettings
) -> tuple[Timing, bool]:
    """Return the best account, and whether it is clear that the stacks are even or odd as it says."""
    are_trusted = settings.clocks == "trust"
    has_triangles = len(first) >= n_stations

    def best_of(evidence: Symmetry, are_odd: bool, cost: float) -> Timing:
        clocks = clock_offsets(evidence, first, second, n_stations, are_trusted)
        timing = Timing(clocks, are_odd, 0.0, clocks.log_probability - cost)
        steps = _shared_shift(evidence) if has_triangles and not are_trusted else 0
        if not steps:
            return timing
        clocks = clock_offsets(evidence.moved_earlier(steps), first, second, n_stations)
        zero_lag_s = steps * (evidence.lag_s[1] - evidence.lag_s[0])
        # A shift this great may be the flank of a peak beyond the trial lags.
        if abs(zero_lag_s) > evidence.lag_s[-1] / 2:
            clocks = replace(clocks, in_doubt=np.ones(n_stations, bool))
        shifted = Timing(clocks, are_odd, zero_lag_s, clocks.log_probability - cost - FAULT_COST)
        return max(timing, shifted, key=lambda each: each.log_probability)

    even = best_of(evidence, False, 0.0)
    if settings.stacks == "correlations" or not evidence.kappa.any():
        return even, True
    odd = best_of(evidence.as_derivatives(), True, FAULT_COST if settings.stacks == "auto" else 0.0)
    lead = odd.log_probability - even.log_probability
    # Stacks that have one side say nothing either way. `polarity` then judges what is left.
    is_clear = abs(lead) > np.log(LEAST_ODDS) or evidence.kappa.sum() < np.log(LEAST_ODDS)
    return odd if lead > np.log(LEAST_ODDS) else even, bool(is_clear)


def _shared_shift(evidence: Symmetry) -> int:
    """Return the trial lag, in steps from zero, about which the stacks are together most even; or 0 if that is near."""
    if not evidence.kappa.any():
        return 0
    best = int(evidence.terms.real.sum(axis=(0, 1)).argmax())
    typical_omega = 2 * np.pi * np.sqrt(np.average(evidence.centre_hz**2, weights=evidence.kappa.sum(axis=0)))
    is_far = abs(evidence.lag_s[best]) * typical_omega > _LEAST_SHARED_PHASE
    return best - len(evidence.lag_s) // 2 if is_far else 0
