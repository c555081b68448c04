"""The wavenumber that paths of different lengths agree on, at each node, with no count of cycles.

One pair's phase φ fits a whole comb of wavenumbers, a cycle apart. The teeth of different paths are differently
spaced, so enough paths agree on only one. For a trial k, a pair's phase is off by Δ = φ − Φ(kr), and its
likelihood over that of a random phase is the wrapped Cauchy distribution

    L = (1 − ρ²) / (1 + ρ² − 2ρ cos Δ),    ρ = exp(−σ²/2),    σ² = σ_φ² + (s kr)²,

where s is the fraction by which paths differ from their mean. A long path has ρ = 0, and says nothing. The
array's likelihood is the product over its pairs. Several values of s are tried, with equal prior weights. So is
the case that each path differs from the mean just as its group delay does, which leaves hardly any scatter.

Each node is judged on its own phases. So what is *settled* here does not rest on a ridge that was followed
through a gap in the signal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening
from scipy.special import softmax

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.bessel import bessel_phase
from seawaves.dispersion.counting.plausibility import LARGEST_RISE
from seawaves.dispersion.counting.stretches import DELAY_NODES, Phases
from seawaves.dispersion.ridges import GREATEST_SLOPE, LEAST_SLOPE, Corridor

#: The values of s that are tried: those of a uniform plate, of a continent, and of basins and volcanoes.
SCATTERS = (0.01, 0.03, 0.08)
USUAL_SCATTER = 0.03
#: What is left of s if the group delays account for the rest.
_SCATTER_LEFT = 0.005
#: The trial wavenumbers are this far apart in ln k: half of the least scatter.
_LOG_K_STEP = 0.005
#: No pair may favour a wavenumber by more than (1 + ρ)/(1 − ρ) = 7, so that two or three cannot settle one by
#: a coincidence of their lengths.
_GREATEST_RHO = 0.75
#: So two pairs can never reach the odds below, and are not tried.
_FEWEST_PAIRS = 3
#: A node is settled if one cycle holds this share of the probability.
_SETTLED_SHARE = 0.99
#: And so must so many nodes in a row be, which span the width of the fit's Gaussian.
_FEWEST_SETTLED_NODES = 4
#: Short paths say most, so no more than this many of the shortest are used at a node.
_MOST_PAIRS = 100
#: A settled wavenumber is taken to be known no better than this, in ln k.
_LEAST_SIGMA = 0.01
#: An error in ln k that stands for no knowledge.
UNKNOWN_SIGMA = 1.0


@dataclass(frozen=True)
class Expectation:
    """What is known of the array's curve before any path is counted. All is by node, and in ln k.

    Attributes
    ----------
    log_k, sigma
        The mean curve, and how far it may be from the truth.
    scatter
        How far the paths may lie from it, beyond their variation with azimuth.
    settled
        Where the array itself gave the curve.
    """

    log_k: Array
    sigma: Array
    scatter: Array
    settled: Mask


def unsettled(log_k: Array, sigma: Array) -> Expectation:
    """Return a curve that the array has not borne out, about which paths scatter as they do on a continent."""
    return Expectation(log_k, sigma, np.full(len(log_k), USUAL_SCATTER), np.zeros(len(log_k), bool))


def settle(phases: Phases, limits: Corridor, fallback: Expectation) -> Expectation:
    """Return the wavenumbers that the array agrees on, and the `fallback` at the nodes where it does not."""
    log_k, sigma, scatter = np.zeros((3, len(fallback.log_k)))
    settled = np.zeros(len(log_k), bool)
    by_distance = np.argsort(phases.band.distance_km, kind="stable")
    lateness = _group_lateness(phases)
    for node, trial_log_k in enumerate(trial_wavenumbers(phases, limits)):
        pairs = by_distance[phases.usable[by_distance, node]][:_MOST_PAIRS]
        if len(pairs) < _FEWEST_PAIRS or not len(trial_log_k):
            continue
        trials = Trials(phases, pairs, node, trial_log_k)
        as_group_delays = Trials(phases, pairs, node, trial_log_k + lateness[pairs, None])
        # These are by case and trial.
        cases = [*(trials.log_likelihood(s) for s in SCATTERS), as_group_delays.log_likelihood(_SCATTER_LEFT)]
        log_likelihood = np.sum(cases, axis=1)
        case, best = np.unravel_index(log_likelihood.argmax(), log_likelihood.shape)
        probability = softmax(log_likelihood).sum(axis=0)
        scatter[node] = [*SCATTERS, min(SCATTERS)][case]

        # A change of π/x in ln k is half a cycle on a path of x radians.
        away = trial_log_k - trial_log_k[best]
        same_cycle = np.abs(away) <= max(np.pi / np.median(trials.x[:, best]), 2 * scatter[node])
        # Paths that agree no better than chance can still leave one cycle the likeliest, if the limits are narrow.
        beats_chance = log_likelihood.max() > -np.log(1 - _SETTLED_SHARE)
        settled[node] = beats_chance and probability[same_cycle].sum() > _SETTLED_SHARE
        log_k[node] = trial_log_k[best]
        sigma[node] = max(np.sqrt(probability[same_cycle] @ away[same_cycle] ** 2), _LEAST_SIGMA)

    # Neighbouring nodes share their noise, so a fluke lasts for a few.
    settled = binary_opening(settled, np.ones(_FEWEST_SETTLED_NODES, bool))
    # The paths' lengths may happen to be evenly spaced, and so agree on a faster wave too. That is known by a
    # velocity above one that is settled at a longer period.
    log_c = np.where(settled, np.log(phases.band.node_hz) - log_k, np.inf)
    settled &= log_c <= np.minimum.accumulate(log_c + 2 * np.hypot(sigma, scatter)) + LARGEST_RISE
    return Expectation(
        log_k=np.where(settled, log_k, fallback.log_k),
        sigma=np.where(settled, sigma, fallback.sigma),
        scatter=np.where(settled, scatter, fallback.scatter),
        settled=settled,
    )


def trial_wavenumbers(phases: Phases, limits: Corridor) -> list[Array]:
    """Return, for each node, the values of ln k that are within the limits and suit the measured group velocity."""
    trials = []
    for node, frequency_hz in enumerate(phases.band.node_hz):
        group_km_s = _group_velocity_km_s(phases, node)
        slowest_km_s = np.fmax(limits.slowest_km_s[node], LEAST_SLOPE * group_km_s)
        fastest_km_s = np.fmin(limits.fastest_km_s[node], GREATEST_SLOPE * group_km_s)
        log_omega = np.log(2 * np.pi * frequency_hz)
        trials.append(
            np.arange(log_omega - np.log(fastest_km_s), log_omega - np.log(slowest_km_s), _LOG_K_STEP)
        )
    return trials


class Trials:
    """Some pairs' phases at one node, beside those of some trial wavenumbers.

    Attributes
    ----------
    x
        kr, by pair and trial.
    """

    def __init__(self, phases: Phases, pairs: Indices, node: int, log_k: Array) -> None:
        self.x = phases.band.distance_km[pairs, None] * np.exp(log_k)
        self._difference = phases.phase[pairs, node, None] - bessel_phase(phases.band.bessel, self.x)
        self._phase_variance = phases.wide_sigma[pairs, node, None] ** 2

    def log_likelihood(self, scatter: float, turn: float = 0.0) -> Array:
        """Return ln L by pair and trial, if every phase is too great by `turn` radians."""
        variance = self._phase_variance + (scatter * self.x) ** 2
        return log_wrapped_cauchy(self._difference - turn, np.minimum(np.exp(-variance / 2), _GREATEST_RHO))


def log_wrapped_cauchy(angle: Array, rho: Array) -> Array:
    """Return ln L for an angle in radians that should be zero."""
    return np.asarray(np.log((1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(angle))))


def _group_lateness(phases: Phases) -> Array:
    """Return, for each pair, ln(its group delay / that of the median path), over all the nodes that it has."""
    gained = np.diff(phases.phase) / phases.band.distance_km[:, None]
    gained = np.ma.masked_array(gained, ~phases.stretches.reaches(1))
    usual = np.ma.where(gained.mask, np.ma.masked, np.ma.median(gained, axis=0))
    return np.asarray(np.ma.log(gained.sum(axis=1) / usual.sum(axis=1)).filled(0.0))


def _group_velocity_km_s(phases: Phases, node: int) -> float:
    """Return the pairs' median group velocity about a node, or NaN if no stretch spans it."""
    first = max(node - DELAY_NODES // 2, 0)
    last = min(node + DELAY_NODES // 2, phases.usable.shape[1] - 1)
    pairs = np.flatnonzero(phases.usable[:, first : last + 1].all(axis=1))
    if not len(pairs):
        return np.nan
    ends = np.full((2, len(pairs)), [[first], [last]])
    slowness = np.median(phases.delay_s(pairs, *ends) / phases.band.distance_km[pairs])
    return float(1 / slowness) if slowness > 0 else np.nan
