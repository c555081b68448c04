"""Count the whole cycles along each path, from the short paths outward.

The Bessel fit gives a phase φ only up to whole cycles. Aki's (1957) formula then allows a wavenumber for each
whole number n:

    Φ(kr) = φ − 2πn,    or on a long path    c = ωr / (φ − 2πn + π/4),

with Φ the phase of the Bessel function (see `bessel`). On a path of N wavelengths, neighbouring n give velocities
that differ by 1/N. Choosing the wrong one is a *cycle skip*.

Each round of the count does three things.

1. It finds the most probable n for each stretch (see `stretches`), from a prediction, from the physics of a
   dispersion curve (see `plausibility`), and from the stretches beside it that are already certain.
2. It takes the count as certain if the odds over all other counts are good.
3. It fits the prediction to the certain paths (see `prediction`).

At first only the short paths and the long periods are certain, since a cycle is a large part of their length.
They narrow the spread, which settles longer paths, and those sharpen the prediction in turn. Where the array
expects nothing, as with a single pair, the physics alone must make the start.
"""

from dataclasses import dataclass

import numpy as np

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.bessel import bessel_argument, bessel_phase
from seawaves.dispersion.counting.array_evidence import Expectation
from seawaves.dispersion.counting.plausibility import (
    curve_cost,
    far_field_x,
    gap_cost,
    order_cost,
    out_of_line,
    student_cost,
)
from seawaves.dispersion.counting.prediction import STUDENT_NU, Prediction
from seawaves.dispersion.counting.stretches import Phases
from seawaves.dispersion.ridges import Corridor

#: A count, or any other choice, is certain if it is so many times as probable as the next best: about 95 %.
LEAST_ODDS = 20.0
#: So many counts are tried on either side of the expected one. That is 5 % on a path of a hundred wavelengths.
CYCLES_EACH_SIDE = 5
#: The rounds end sooner if one of them changes no path's certainty.
_MOST_ROUNDS = 8
#: A path agrees with the array within so many sigmas.
_AGREEING_SIGMAS = 2
#: Where the array is settled its scatter is well known, and a path is an outlier only beyond so many.
_OUTLYING_SIGMAS = 4
#: An outlier has strayed if it is so many cycles away: the next count then fits the array about as well.
_STRAYING_CYCLES = 0.4


@dataclass(frozen=True)
class CycleCount:
    """The pairs' curves with their cycles counted, and what they say of the array.

    Attributes
    ----------
    log_k, rival_log_k
        By pair and node, for the most probable count and for the next.
    certain
        By pair and node: whether the first is beyond doubt.
    implausible
        By pair and node: where it would be, but that it gives a curve which the Earth does not.
    offset
        At each node: the pairs' mean ln k, less the curve that they were fitted from.
    anisotropy
        By pair and node: what the variation with azimuth adds to the mean ln k.
    settled
        The nodes at which the array fixed the cycle by its paths' lengths alone.
    """

    log_k: Array
    rival_log_k: Array
    certain: Mask
    implausible: Mask
    offset: Array
    anisotropy: Array
    settled: Mask


class _Candidates:
    """The counts that are tried for each stretch, and their costs. Those are by candidate and stretch."""

    def __init__(self, phases: Phases, expected: Expectation, limits: Corridor) -> None:
        self._phases = phases
        stretches = phases.stretches
        x = phases.band.path_radians(expected.log_k)
        excess_cycles = (phases.phase - bessel_phase(phases.band.bessel, x)) / (2 * np.pi)
        nearest = np.rint(self._mean(excess_cycles, x * expected.sigma))
        steps = np.arange(-CYCLES_EACH_SIDE, CYCLES_EACH_SIDE + 1)
        self._cycles: Array = nearest + steps[:, None]

        counted = [phases.phase - 2 * np.pi * stretches.at_nodes(cycles) for cycles in self._cycles]
        self._log_k = [np.log(far_field_x(phase) / phases.band.distance_km[:, None]) for phase in counted]
        self.curve_cost = np.array([curve_cost(phases, phase, limits) for phase in counted])

    def log_k(self, choice: Indices) -> Array:
        """Return ln k by pair and node, for one candidate of each stretch."""
        band = self._phases.band
        cycles = self._phases.stretches.at_nodes(self._cycles[choice, np.arange(len(choice))])
        x = bessel_argument(band.bessel, self._phases.phase - 2 * np.pi * cycles)
        return np.log(x / band.distance_km[:, None])

    def array_cost(self, predicted_log_k: Array, sigma: Array) -> Array:
        """Return the cost of lying where each candidate does, if ln k is predicted with this error.

        The nodes of a stretch share one path, and are far from independent. So their costs are averaged, not summed.
        """
        sigma_radians = self._phases.band.distance_km[:, None] * np.exp(predicted_log_k) * sigma
        costs = [student_cost((log_k - predicted_log_k) / sigma, STUDENT_NU) for log_k in self._log_k]
        return np.array([self._mean(cost, sigma_radians) for cost in costs])

    def neighbour_cost(self, choice: Indices, certain: Mask) -> Array:
        """Return the cost of each candidate beside the certain stretches of its own pair."""
        phases = self._phases
        certain_log_k = np.where(phases.stretches.at_nodes(certain), self.log_k(choice), np.nan)
        cost = np.array([order_cost(phases, log_k, certain_log_k) for log_k in self._log_k])

        # A count is taken from the phase, so more of it below a gap is more phase above.
        lower, upper = phases.stretches.gaps()
        chosen = self._cycles[choice, np.arange(len(choice))]
        cost[:, upper] += certain[lower] * gap_cost(
            phases, lower, upper, chosen[lower] - self._cycles[:, upper]
        )
        cost[:, lower] += certain[upper] * gap_cost(
            phases, lower, upper, self._cycles[:, lower] - chosen[upper]
        )
        return cost

    def _mean(self, values: Array, sigma_radians: Array) -> Array:
        """Return the mean over each stretch, led by the nodes whose phase is best predicted."""
        weights = sigma_radians**-4  # the power is a judgement
        stretches = self._phases.stretches
        return stretches.total(weights * values) / stretches.total(weights)


def count_cycles(phases: Phases, log_k: Array, expected: Expectation, limits: Corridor) -> CycleCount:
    """Turn the pairs' phases into wavenumbers.

    Parameters
    ----------
    phases
        What the Bessel fits gave.
    log_k
        The curve that they were fitted from.
    expected
        What is known of the array's curve ln k̄.
    limits
        The phase velocities that the mode can have.
    """
    stretches = phases.stretches
    candidates = _Candidates(phases, expected, limits)
    prediction = Prediction(phases, expected)

    best = np.zeros(len(stretches), np.intp)
    is_certain = np.zeros(len(stretches), bool)
    for _ in range(_MOST_ROUNDS):
        # 1. Which count is the most probable?
        outside_cost = candidates.array_cost(*prediction.log_k_and_sigma())
        outside_cost += candidates.neighbour_cost(best, is_certain)
        cost = candidates.curve_cost + outside_cost
        best, rival = np.argsort(cost, axis=0, kind="stable")[:2]
        measured_log_k = candidates.log_k(best)

        # 2. Which counts are beyond doubt? A better one may lie beyond the last that was tried.
        was_certain = is_certain
        least_cost, next_cost = np.sort(cost, axis=0)[:2]
        is_certain = (next_cost - least_cost > np.log(LEAST_ODDS)) & (best > 0) & (best < len(cost) - 1)
        is_certain &= stretches.is_long | (np.ptp(outside_cost, axis=0) > np.log(LEAST_ODDS))
        certain = stretches.at_nodes(is_certain)
        if np.array_equal(is_certain, was_certain):
            break

        # 3. What do those paths predict for the others?
        prediction.fit(measured_log_k, certain)

    array_log_k, sigma = prediction.log_k_and_sigma()
    sigmas_away = np.abs(measured_log_k - array_log_k) / sigma
    # Where a pair agrees with a settled array, it is the other end of a rise that is in doubt.
    implausible = out_of_line(phases, measured_log_k, certain, array_log_k)
    implausible &= ~(expected.settled & (sigmas_away < _AGREEING_SIGMAS))

    has_strayed, nearer_log_k = _strayed(phases, measured_log_k, array_log_k, sigmas_away, expected.settled)
    rival_log_k = np.where(certain & has_strayed, nearer_log_k, candidates.log_k(rival))
    certain &= ~has_strayed

    offset, anisotropy = prediction.offset_and_anisotropy(log_k, certain)
    return CycleCount(
        log_k=measured_log_k,
        rival_log_k=rival_log_k,
        certain=certain & ~implausible,
        implausible=implausible,
        offset=offset,
        anisotropy=anisotropy,
        settled=expected.settled,
    )


def _strayed(
    phases: Phases, log_k: Array, array_log_k: Array, sigmas_away: Array, settled: Mask
) -> tuple[Mask, Array]:
    """Mark where a pair has left the others by about a cycle, and return the ln k that is a cycle nearer to them.

    A phase can lose a cycle where two waves nearly cancel, with no gap to show it.
    """
    one_cycle = 2 * np.pi / phases.band.distance_km[:, None]
    cycles_away = (np.exp(log_k) - np.exp(array_log_k)) / one_cycle
    is_outlier = sigmas_away > np.where(settled, _OUTLYING_SIGMAS, _AGREEING_SIGMAS)
    nearer = np.exp(log_k) - np.sign(cycles_away) * one_cycle
    return is_outlier & (np.abs(cycles_away) > _STRAYING_CYCLES), np.log(np.abs(nearer))
