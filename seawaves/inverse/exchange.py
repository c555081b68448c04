"""Exact MCMC with proposals from a stand-in for the forward model.

The linear unknowns are integrated out (`reduced`), a stand-in is learnt for the rest (`learning`), and many walkers
explore its posterior p̃ at little cost (`walkers`). A chain holds one more point x, which follows the exact posterior
p. It offers to change places with each walker y in turn, and does so with the probability

    min(1, w(y) / w(x)),      w = p / p̃.

This is the swap of parallel tempering (Geyer 1991). It leaves p(x) Π p̃(y) as it is, so x is exact however poor the
stand-in, and each offer costs one run of the exact model. With a good stand-in, the draws are nearly independent.

Where the stand-in underrates the posterior, w is large and every offer would be refused. So x is also nudged to a place
nearby, where w is much the same, and accepted by the same ratio (Christen and Fox 2005). It thus walks off such a peak.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse.learning import SETTLING_TRAJECTORIES, TRAJECTORIES, WALKERS, Lesson
from seawaves.inverse.likelihood import Likelihood
from seawaves.inverse.reduced import Point
from seawaves.inverse.target import SamplingSettings
from seawaves.inverse.walkers import Walkers

_OFFERS_PER_DRAW = 2  # About half are accepted, so most draws are new.


def run_exchange(
    lesson: Lesson, settings: SamplingSettings, seed: int, before: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return one round of one chain, by variable and statistic. It goes on from the round `before`, or tunes first."""
    chain = _Chain(lesson, np.random.default_rng(seed), before)
    for _ in range(settings.tune if before is None else 0):
        chain.offer()
    draws = [chain.draw() for _ in range(settings.draws)]
    found = {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
    state = {"evaluations": chain.evaluations, "walkers": chain.walkers.x, "last_x": chain.point.x}
    return found | {name: np.array([value]) for name, value in state.items()}


class _Chain:
    """The point x, and the walkers with which it changes places."""

    def __init__(self, lesson: Lesson, rng: np.random.Generator, before: Mapping[str, Any] | None) -> None:
        self._reduced = lesson.reduced
        self._rng = rng
        self.evaluations = 0
        x = rng.permutation(lesson.walkers)[:WALKERS] if before is None else before["walkers"][-1]
        self.walkers = Walkers(lesson.surrogate, x, lesson.step, rng)
        if before is None:
            self.walkers.move(SETTLING_TRAJECTORIES)
        starts = self.walkers.x.copy() if before is None else before["last_x"]
        point = next((point for one in starts if (point := self._run(one))), None)
        if point is None:
            raise ComputationError("MCMC found no possible model near the optimum. Narrow the priors.")
        self.point = point
        (stand_in,) = lesson.surrogate.log_density(point.x[None])
        self._log_weight = point.log_density - stand_in
        self._waiting: list[
            tuple[int, float]
        ] = []  # the walkers that have not yet made their offers, with ln p̃

    def offer(self) -> bool:
        """Offer to change places with the next walker, and return whether that was done."""
        if not self._waiting:
            self._waiting = list(enumerate(self.walkers.move(TRAJECTORIES)))
        walker, stand_in = self._waiting.pop()
        trial = self._run(self.walkers.x[walker].copy())
        if trial is None or not np.log(self._rng.random()) < trial.log_density - stand_in - self._log_weight:
            return False
        self.walkers.x[walker] = self.point.x
        self.point = trial
        self._log_weight = trial.log_density - stand_in
        return True

    def nudge(self) -> None:
        """Try a small move of x itself."""
        x, stand_in = self.walkers.nudged(self.point.x)
        if np.array_equal(x, self.point.x):
            return
        trial = self._run(x)
        if trial and np.log(self._rng.random()) < trial.log_density - stand_in - self._log_weight:
            self.point = trial
            self._log_weight = trial.log_density - stand_in

    def draw(self) -> dict[str, Any]:
        """Make some offers, draw the linear unknowns, and return the state with its statistics."""
        accepted = [self.offer() for _ in range(_OFFERS_PER_DRAW)]
        self.nudge()
        target = self._reduced.target
        whitened, predicted = self._reduced.complete(self.point, self._rng)
        likelihood = Likelihood(target.solution.observed, target.sigma)
        return {
            "whitened": target.from_prior(whitened),
            "predicted": predicted,
            "diverging": False,  # the exact model has no trajectory to diverge, but ArviZ's plots look for this
            "lp": likelihood.log(predicted) - whitened @ whitened / 2,
            "n_steps": _OFFERS_PER_DRAW,
            "step_size": self.walkers.step,
            "acceptance_rate": np.mean(accepted),
        }

    def _run(self, x: Array) -> Point | None:
        self.evaluations += 1
        return self._reduced.at(x)
