"""Exact MCMC with proposals from a stand-in for the forward model.

The linear unknowns are integrated out (`reduced`), a stand-in is learnt for the rest (`learning`), and many walkers
explore its posterior p̃ at little cost (`walkers`). A chain holds one more point x, which follows the exact posterior
p. Together they follow p(x) Π p̃(y). If the places of all are known, but not which of them is x, then it is place i with
the probability

    wᵢ / Σ w,      w = p / p̃.

In each sweep the walkers move, the exact model gives w at each, and x changes places with one that is drawn so. That is
a Gibbs step, so x is exact however poor the stand-in (Tjelmeland 2004; Calderhead 2014). Any other place drawn so is as
good a draw of p, and each sweep gives many.

Where the stand-in underrates the posterior, w is large and x would stay for many sweeps. So x is also nudged to places
nearby, and each is accepted with the probability min(1, w′ / w) (Christen and Fox 2005). It thus walks off such a peak.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse.learning import SETTLING_TRAJECTORIES, WALKERS, Lesson
from seawaves.inverse.likelihood import Likelihood
from seawaves.inverse.reduced import Point
from seawaves.inverse.target import SamplingSettings
from seawaves.inverse.walkers import Walkers

# The weights leave about half of the walkers' worth, so many more draws than this would be mostly repeats.
_DRAWS_PER_SWEEP = 36
_TRAJECTORIES = 3  # in each sweep, which then cost about a third as much as its runs of the exact model
_NUDGES = 3  # in each sweep: enough to leave a peak, and few beside the walkers


class _Place(NamedTuple):
    point: Point | None
    """None where the exact model refuses."""
    log_weight: float
    walker: int
    """The one that found it."""


def run_exchange(
    lesson: Lesson, settings: SamplingSettings, seed: int, before: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return one round of one chain, by variable and statistic. It goes on from the round `before`, or tunes first."""
    chain = _Chain(lesson, np.random.default_rng(seed), before)
    if before is None:
        for _ in range(max(settings.tune // WALKERS, 1)):
            chain.sweep(0)
    places: list[_Place] = []
    while missing := settings.draws - len(places):
        places += chain.sweep(min(missing, _DRAWS_PER_SWEEP))
    # A walker's places are somewhat alike. The ESS allows for that only if they stand side by side.
    places.sort(key=lambda place: place.walker)
    draws = [chain.complete(place) for place in places]
    found = {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
    is_repeat = [False, *(one is other for other, one in pairwise(places))]
    found["acceptance_rate"] = 1.0 - np.array(is_repeat)
    state = {"evaluations": chain.evaluations, "walkers": chain.walkers.x, "last_x": chain.x}
    return found | {name: np.array([value]) for name, value in state.items()}


class _Chain:
    """The point x, and the walkers with which it changes places."""

    def __init__(self, lesson: Lesson, rng: np.random.Generator, before: Mapping[str, Any] | None) -> None:
        self._reduced = lesson.reduced
        self._rng = rng
        self.evaluations = 0
        x = rng.permutation(lesson.walkers)[:WALKERS] if before is None else before["walkers"][-1]
        self.walkers = Walkers(lesson.valley, x, lesson.step, rng)
        if before is None:
            self.walkers.move(SETTLING_TRAJECTORIES)
        starts = self.walkers.x if before is None else before["last_x"]
        places = map(self._place, starts, lesson.valley.surrogate.log_density(starts), range(len(starts)))
        own = next((place for place in places if place.point), None)
        if own is None:
            raise ComputationError("MCMC found no possible model near the optimum. Narrow the priors.")
        self._own = own

    @property
    def x(self) -> Array:
        """Where the chain is."""
        assert self._own.point
        return self._own.point.x

    def sweep(self, draws: int) -> list[_Place]:
        """Move the walkers and x, and return some draws of the exact posterior."""
        stand_in = self.walkers.move(_TRAJECTORIES)
        places = [*map(self._place, self.walkers.x, stand_in, range(len(stand_in))), self._own]
        probability = softmax([place.log_weight for place in places])
        chosen = places[self._rng.choice(len(places), p=probability)]
        if chosen is not self._own:
            self.walkers.x[chosen.walker] = self.x
            self._own = chosen
        for _ in range(_NUDGES):
            self._nudge()
        return [places[number] for number in _systematic(probability, draws, self._rng)]

    def complete(self, place: _Place) -> dict[str, Any]:
        """Draw the linear unknowns at a place, and return the state with its statistics."""
        assert place.point
        target = self._reduced.target
        whitened, predicted = self._reduced.complete(place.point, self._rng)
        likelihood = Likelihood(target.solution.observed, target.sigma)
        return {
            "whitened": target.from_prior(whitened),
            "predicted": predicted,
            "diverging": False,  # the exact model has no trajectory to diverge, but ArviZ's plots look for this
            "lp": likelihood.log(predicted) - whitened @ whitened / 2,
            "n_steps": _TRAJECTORIES,
            "step_size": self.walkers.step,
        }

    def _nudge(self) -> None:
        """Try a small move of x itself."""
        x, stand_in = self.walkers.nudged(self.x)
        if np.array_equal(x, self.x):
            return
        trial = self._place(x, stand_in, self._own.walker)
        if np.log(self._rng.random()) < trial.log_weight - self._own.log_weight:
            self._own = trial

    def _place(self, x: Array, stand_in: float, walker: int) -> _Place:
        """Run the exact model at a place where ln p̃ is known."""
        self.evaluations += 1
        point = self._reduced.at(x.copy()) if np.isfinite(stand_in) else None
        return _Place(point, point.log_density - stand_in if point else -np.inf, walker)


def _systematic(probability: Array, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw indices, each as nearly its expected number of times as whole numbers allow (Kitagawa 1996)."""
    total = np.cumsum(probability)
    return np.searchsorted(total / total[-1], (rng.random() + np.arange(count)) / count, side="right")
