"""Whether stacks are turned by a quarter or a half of a cycle: derivatives, and reversed polarities.

Aki's phase is kr − π/4 on a long path. A time derivative takes π/2 from it at every frequency, and a reversed
polarity adds π. One path cannot tell such a constant from a change of k. Paths of different lengths can, since
their phases lie on a line against r, whose intercept is the constant.

So the array's likelihood (see `array_evidence`) is summed over k for each of the four turns. Each station may
be reversed as well, which turns its pairs by half a cycle. The nodes share their paths, so their log-likelihoods are
averaged. A few pairs also have the physics of their own curves to say (see `plausibility`).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.counting.array_evidence import SCATTERS, Trials, trial_wavenumbers
from seawaves.dispersion.counting.cycles import CYCLES_EACH_SIDE, LEAST_ODDS
from seawaves.dispersion.counting.plausibility import limits_cost
from seawaves.dispersion.counting.stretches import Phases
from seawaves.dispersion.inspection.clock_offsets import FAULT_COST
from seawaves.dispersion.ridges import Corridor
from seawaves.dispersion.starting_curve import FEWEST_PAIRS_FOR_RIDGES

#: Only one node in so many is used, since neighbours say the same; and only if it has this share of the pairs that
#: the best one has.
_NODE_STRIDE = 3
_LEAST_SHARE_OF_PAIRS = 0.5


@dataclass(frozen=True)
class Signs:
    """The likeliest polarities of the stations, under one turn of all the stacks.

    Attributes
    ----------
    is_reversed, in_doubt
        By station.
    is_flipped
        By pair: whether it is reversed in all, by the turn and by its stations.
    log_probability
        The log-likelihood, less the cost of the reversed stations.
    """

    is_reversed: Mask
    in_doubt: Mask
    is_flipped: Mask
    log_probability: float


class PolarityEvidence:
    """The likelihood of any signs of some pairs, if their phases are all too great by `turn` radians."""

    def __init__(self, phases: Phases, limits: Corridor, turn: float) -> None:
        n_usable = phases.usable.sum(axis=0)
        nodes = np.flatnonzero(n_usable > _LEAST_SHARE_OF_PAIRS * n_usable.max())[::_NODE_STRIDE]
        trial_log_k = trial_wavenumbers(phases, limits)
        # For each node: ln L by sign, pair and trial. The trials are those of every scatter, one after another.
        self._by_node = [
            _log_likelihood(phases, node, trial_log_k[node], turn) for node in nodes if len(trial_log_k[node])
        ]
        self._physics = np.zeros((2, phases.band.n_pairs))
        if phases.band.n_pairs < FEWEST_PAIRS_FOR_RIDGES:
            costs = np.array([_least_limits_cost(phases, limits, turn + flip) for flip in (0, np.pi)])
            # It is used only to choose between the signs, since uneven sources bend a curve by a quarter cycle too.
            self._physics = costs.min(axis=0) - costs

    def best_signs(self, first: Indices, second: Indices, n_stations: int, all_reversed: bool) -> Signs:
        """Return the stations' likeliest signs, if the stacks are or are not all reversed besides."""

        def flipped(is_reversed: Mask) -> Mask:
            return np.asarray(is_reversed[first] ^ is_reversed[second] ^ all_reversed)

        def climbed(is_reversed: Mask) -> Signs:
            while True:
                here, with_each = self._with_each_station_flipped(
                    flipped(is_reversed), first, second, n_stations
                )
                gain = with_each - here + np.where(is_reversed, FAULT_COST, -FAULT_COST)
                if gain.max() <= 0:
                    log_probability = here - FAULT_COST * is_reversed.sum()
                    return Signs(
                        is_reversed, gain > -np.log(LEAST_ODDS), flipped(is_reversed), log_probability
                    )
                is_reversed = is_reversed ^ (np.arange(n_stations) == gain.argmax())

        # With many stations reversed, no one flip may gain. Their pattern is then the leading eigenvector of the
        # pairs' agreement with the wavenumbers that fit best whatever the signs.
        agreement = np.zeros((n_stations, n_stations))
        agreement[first, second] = self._sign_blind_agreement() * (-1 if all_reversed else 1)
        is_negative = np.linalg.eigh(agreement + agreement.T).eigenvectors[:, -1] < 0
        minority = is_negative if is_negative.mean() < 0.5 else ~is_negative
        return max(
            map(climbed, (np.zeros(n_stations, bool), minority)), key=lambda signs: signs.log_probability
        )

    def _with_each_station_flipped(
        self, is_flipped: Mask, first: Indices, second: Indices, n_stations: int
    ) -> tuple[float, Array]:
        """Return the log-likelihood of these signs of the pairs, and that with each station's own changed."""
        pairs = np.arange(len(is_flipped))
        sign = is_flipped.astype(int)
        stations = np.arange(n_stations)[:, None]
        # The first row changes no pair, and each other row those of one station.
        changes = np.vstack([np.zeros(len(pairs)), (first == stations) | (second == stations)]).astype(
            np.float32
        )

        def totals(by_sign: Array) -> Array:
            now = by_sign[sign, pairs]
            return np.asarray(now.sum(axis=0) + changes @ (by_sign[1 - sign, pairs] - now))

        total = totals(self._physics)
        for by_sign in self._by_node:
            total = total + logsumexp(totals(by_sign), axis=1) / len(self._by_node)
        return float(total[0]), total[1:]

    def _sign_blind_agreement(self) -> Array:
        """Return how much better each pair fits as it is than reversed, at the trials that fit either best."""
        agreement = self._physics[0] - self._physics[1]
        for kept, reversed_ in self._by_node:
            best = np.logaddexp(kept, reversed_).sum(axis=0).argmax()
            agreement = agreement + (kept[:, best] - reversed_[:, best]) / len(self._by_node)
        return np.asarray(agreement)


def _log_likelihood(phases: Phases, node: int, log_k: Array, turn: float) -> Array:
    """Return ln L by sign, pair and trial. A pair without signal at this node has zero."""
    trials = Trials(phases, np.arange(phases.band.n_pairs), node, log_k)
    by_sign = [np.hstack([trials.log_likelihood(s, turn + flip) for s in SCATTERS]) for flip in (0, np.pi)]
    return np.where(phases.usable[:, node, None], by_sign, 0.0).astype(np.float32)


def _least_limits_cost(phases: Phases, limits: Corridor, turn: float) -> Array:
    """Return, for each pair, the summed cost of its stretches under their best counts."""
    counts = range(-CYCLES_EACH_SIDE, CYCLES_EACH_SIDE + 1)
    costs = [limits_cost(phases, phases.phase - turn + 2 * np.pi * count, limits) for count in counts]
    return np.asarray(np.bincount(phases.stretches.pair, np.min(costs, axis=0), phases.band.n_pairs), float)
