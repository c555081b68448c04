"""Each station's clock error, from the symmetry of all its stacks.

A pair sees only the difference e₂ − e₁, so the three differences around a triangle of stations must sum to zero.
That *closure* is kept by solving for the stations' errors themselves. They maximise

    Σ S(e₂ − e₁) − λ × (the number of clocks that are wrong),

with S the pairs' scores (see `symmetry`). A score has a peak every half period, but the pairs of a triangle
seldom agree on the same false peak.

A sensor whose response was not removed, or is not the one on record, also leaves its stacks uneven. But its phase
grows with period, where a clock's grows with frequency: above a corner ω₀ it is about √2 ω₀/ω. To correct it as a
clock would spoil the short periods, which were right. So that is tried for each station too, at the same cost λ.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import argrelmax

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.counting.cycles import LEAST_ODDS
from seawaves.dispersion.counting.stretches import SOURCE_PHASE_SIGMA
from seawaves.dispersion.inspection.network import MOST_SWEEPS, Network
from seawaves.dispersion.inspection.symmetry import Symmetry

#: λ. If one clock in ten is wrong, and its error could be any of forty that can be told apart, this is ln 400.
#: Every other kind of fault is given the same cost.
FAULT_COST = 6.0
#: Uneven sources shift the symmetry of all a station's stacks alike, so more stacks do not make up for them. An
#: error that turns the phase by less than twice what they do, in radians, is not laid to the clock.
_LEAST_PHASE = 2 * SOURCE_PHASE_SIGMA
#: They too turn it more at longer periods, as a response does. One that turns it by less than this, at the usual
#: frequency of the evidence, is allowed for but not reported.
_LEAST_RESPONSE_PHASE = SOURCE_PHASE_SIGMA / 2
#: Once one clock is wrong none is above suspicion, and any error of so many sigmas is removed.
_SUSPECT_SIGMAS = 2.0
#: A clock is checked if a wrong one could have lost it this much of the score.
_LEAST_WEIGHT = 3.0
#: A station's score is a share of the greatest possible: about 0.8 on real stacks, and near 0 by chance.
_LEAST_SYMMETRY = 0.35
#: The search is made from so many first stations.
_STARTS = 3
#: The responses that are tried: up to that of a sensor with its corner at 14 s, where the others have none.
_RESPONSES_HZ = np.linspace(-0.1, 0.1, 40)
#: No more sensors than this are given one, which bounds the work. Any others have their clocks put in doubt.
_MOST_RESPONSES = 8
#: Keeps 0/0 from a station without evidence.
_TINY = 1e-30


@dataclass(frozen=True)
class ClockOffsets:
    """The clocks of some stations.

    Attributes
    ----------
    ahead_s, sigma_s
        How far each is ahead of the median one, and the error of that. The first is zero for a clock that is
        taken to be right, and the second is NaN for one that could not be checked.
    response_hz
        A sensor's phase is ahead of the others' by this over the frequency, in radians. It is zero for most.
    in_doubt
        The stations whose clock may be wrong, by an amount that is not known.
    misclosed
        The pairs that are clearly symmetric about some other lag than their stations' errors give.
    log_probability
        The sum that is maximised.
    """

    ahead_s: Array
    sigma_s: Array
    response_hz: Array
    in_doubt: Mask
    misclosed: Mask
    log_probability: float


def clock_offsets(
    evidence: Symmetry, first: Indices, second: Indices, n_stations: int, are_trusted: bool = False
) -> ClockOffsets:
    """Return the stations' clock errors, which are none if they are trusted. The pairs' stations are numbered."""
    if are_trusted or not evidence.kappa.any():
        zeros = np.zeros(n_stations)
        at_zero_lag = float(evidence.terms[..., len(evidence.lag_s) // 2].real.sum())
        return ClockOffsets(zeros, zeros + np.nan, zeros, zeros > 0, np.zeros(len(first), bool), at_zero_lag)

    kappa = np.zeros((n_stations, len(evidence.centre_hz)))
    np.add.at(kappa, np.r_[first, second], np.vstack([evidence.kappa, evidence.kappa]))
    weight = kappa.sum(axis=1)
    # The score falls off from its peak as ½ κ (2ωe)².
    curvature = kappa @ (4 * np.pi * evidence.centre_hz) ** 2
    sigma_s = np.where(weight > _LEAST_WEIGHT, (curvature + _TINY) ** -0.5, np.nan)
    typical_omega = np.sqrt(curvature / (weight + _TINY)) / 2
    step_s = evidence.lag_s[1] - evidence.lag_s[0]
    least_steps = _LEAST_PHASE / (typical_omega + _TINY) / step_s

    network, errors, response_hz, gain = _errors_and_responses(evidence, first, second, weight)
    log_probability = network.log_probability(errors, FAULT_COST)
    log_probability -= FAULT_COST * int(np.count_nonzero(response_hz))

    # A response turns the phase by response_hz / f = 2π response_hz / ω.
    is_slight = 2 * np.pi * np.abs(response_hz) < _LEAST_RESPONSE_PHASE * typical_omega
    response_hz[is_slight] = 0

    is_wrong = np.abs(errors) > least_steps
    errors = (
        _with_small_errors(network, errors, sigma_s / step_s) if is_wrong.any() else np.zeros_like(errors)
    )
    has_rival = np.array([_has_rival(network, each, errors, least_steps[each]) for each in range(n_stations)])
    may_be_response = is_wrong & (gain > -np.log(LEAST_ODDS))
    # An error beyond the trial lags leaves a station with arrivals on both sides, but symmetric about none.
    own_score = np.bincount(np.r_[first, second], np.tile(network.pair_scores(errors), 2), n_stations)
    is_lopsided = (weight > FAULT_COST) & (own_score < _LEAST_SYMMETRY * weight)
    in_doubt = has_rival | may_be_response | is_lopsided
    # If that is so of most, the fault is in all the files, and those that happen to look right are not.
    if in_doubt.sum() > max(np.isfinite(sigma_s).sum() / 2, 1):
        in_doubt[:] = True

    # A pair that fits worse than a random lag would, and far worse than its own best, does not close.
    shortfall = network.score.max(axis=1) - network.pair_scores(errors)
    misclosed = shortfall > np.maximum(evidence.kappa.sum(axis=1), FAULT_COST + np.log(LEAST_ODDS))
    return ClockOffsets(errors * step_s, sigma_s, response_hz, in_doubt, misclosed, log_probability)


def _errors_and_responses(
    evidence: Symmetry, first: Indices, second: Indices, weight: Array
) -> tuple[Network, Indices, Array, Array]:
    """Return the scores less the responses, the clocks' errors, those responses, and what one more would gain.

    Responses are found one sensor at a time, since each also draws its neighbours' clocks.
    """
    stations = range(len(weight))
    response_hz = np.zeros(len(weight))
    network = Network(evidence, first, second, response_hz)
    errors = _best_errors(network, weight)
    while True:
        gain, trial_hz = np.transpose([_best_response(network, station, errors) for station in stations])
        gain[response_hz != 0] = -np.inf
        if gain.max() <= 0 or np.count_nonzero(response_hz) == _MOST_RESPONSES:
            break
        response_hz[gain.argmax()] = trial_hz[gain.argmax()]
        network = Network(evidence, first, second, response_hz)
        errors = network.climbed(errors, FAULT_COST)
    return network, _best_errors(network, weight) if response_hz.any() else errors, response_hz, gain


def _best_errors(network: Network, weight: Array) -> Indices:
    """Search with every clock free; then with the cost of a wrong one, from that answer and from no errors."""
    grown = [network.climbed(network.grown_from(root), 0.0) for root in np.argsort(-weight)[:_STARTS]]
    free = max(grown, key=partial(network.log_probability, cost=0.0))
    is_checked = weight > _LEAST_WEIGHT
    if is_checked.any():
        free = free - np.sort(free[is_checked])[(is_checked.sum() - 1) // 2]
    climbed = [network.climbed(start, FAULT_COST) for start in (np.zeros_like(free), free)]
    return max(climbed, key=partial(network.log_probability, cost=FAULT_COST))


def _best_response(network: Network, station: int, errors: Indices) -> tuple[float, float]:
    """Return how much more probable, in its logarithm, a station is with its best response; and that response."""
    clock_cost = FAULT_COST * (network.steps != 0)
    without = (network.profile(station, errors) - clock_cost).max()
    with_each = (network.response_profile(station, errors, _RESPONSES_HZ) - clock_cost).max(axis=1)
    return with_each.max() - FAULT_COST - without, _RESPONSES_HZ[with_each.argmax()]


def _with_small_errors(network: Network, errors: Indices, sigma_steps: Array) -> Indices:
    """Add the errors that are clear of their sigmas, but gained too little to be believed on their own."""
    errors = errors.copy()
    for _ in range(MOST_SWEEPS):
        before = errors.copy()
        for station in np.flatnonzero(np.isfinite(sigma_steps)).tolist():
            step = _nearest_peak(network, network.profile(station, errors), errors[station])
            errors[station] = step if abs(step) > _SUSPECT_SIGMAS * sigma_steps[station] else 0
        if np.array_equal(errors, before):
            break
    return errors


def _nearest_peak(network: Network, profile: Array, step: int) -> int:
    """Return the error at the peak of a profile that is nearest to this one."""
    peaks = network.steps[argrelmax(profile)[0]]
    return int(peaks[np.abs(peaks - step).argmin()]) if len(peaks) else step


def _has_rival(network: Network, station: int, errors: Indices, least_steps: float) -> bool:
    """Tell whether a station's error is not clearly more probable than every one that is far from it."""
    height = network.profile(station, errors) - FAULT_COST * (np.abs(network.steps) > least_steps)
    is_near = np.abs(network.steps - errors[station]) <= least_steps
    is_rival = np.zeros_like(is_near)
    is_rival[argrelmax(height)] = True
    is_rival &= ~is_near
    return bool(is_rival.any() and height[is_near].max() - height[is_rival].max() < np.log(LEAST_ODDS))
