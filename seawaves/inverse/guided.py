"""Metropolis-Hastings in the coordinates of `charts`, for posteriors that are too curved for NUTS.

Every proposal is a Crank-Nicolson step, x′ = √(1 − f²) x + f ε, which leaves a standard normal x as it is
(Cotter et al. 2013). So only the weight, the posterior over that normal, decides acceptance, and the number of
unknowns matters little. The weight is built up from cheap approximations to the exact one, and a proposal must
pass each in turn. That saves the exact model for good proposals, and leaves the posterior exact (Christen and
Fox 2005).

Curvature moves the bulk of the posterior off its optimum, by about a sigma. The steps of ξ are therefore taken
about a mean μ, which is the slope of ln weight, fitted to the proposals so far. It is fixed within a round.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse.charts import Chart, Fibre, ImpossibleModelError, Sheet
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, Likelihood
from seawaves.inverse.target import SamplingSettings, Target

# In each draw, θ is moved so many times, and ξ so many times after each of those.
_ROUGH_MOVES, _SMOOTH_MOVES = 2, 3
# Tuning aims at this share of accepted moves of ξ. Efficiency changes little from a quarter to a half.
_ACCEPTANCE = 0.4
_FIRST_STEP, _LEAST_STEP = 0.6, 0.02
_MOST_FIRST_TRIES = 20
# This share of all steps is short, so that a chain can also creep into and out of a narrow place.
_SHORT_SHARE = 0.2
# A chart's ln evidence is good to a few units, so it only screens out those this far below the optimum's.
_PROMISING = 6.0
# While tuning, μ is fitted again after so many draws.
_REFIT_DRAWS = 10
# A change in ln weight beyond this is no part of a gentle slope, and is clipped before the fit.
_LARGEST_GAIN = 6.0


def run_guided(
    target: Target, settings: SamplingSettings, seed: int, before: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return one round of one chain, by variable and statistic. It goes on from the round `before`, or tunes first."""
    with np.errstate(all="ignore"):
        chain = _Chain(target, settings, np.random.default_rng(seed), before)
        for number in range(settings.tune if before is None else 0):
            excess = chain.draw()["acceptance_rate"] - _ACCEPTANCE
            chain.step = float(np.clip(chain.step * np.exp(excess / np.sqrt(number + 4)), _LEAST_STEP, 1.0))
            if number % _REFIT_DRAWS == _REFIT_DRAWS - 1:
                chain.fit_mean()
        chain.fit_mean()
        draws = [chain.draw() for _ in range(settings.draws)]
    found = {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
    state = {"evaluations": chain.sheet.evaluations, "last_xi": chain.xi, "moments": chain.moments}
    return found | {name: np.array([value]) for name, value in state.items()}


class _Chain:
    """The state is θ and the logarithms of the noise scales, which together choose a chart, and ξ."""

    def __init__(
        self,
        target: Target,
        settings: SamplingSettings,
        rng: np.random.Generator,
        before: Mapping[str, Any] | None,
    ) -> None:
        self.target, self.settings, self.rng, self.sheet = target, settings, rng, Sheet(target)
        self.kind = pd.factorize(np.asarray(target.groups))[0]
        spread = target.to_prior[target.rough]
        self.rough_posterior = (target.solution.whitened[target.rough], np.linalg.cholesky(spread @ spread.T))
        self.promising = self._chart(self.rough_posterior[0], self._no_scale()).log_evidence - _PROMISING
        size = self.sheet.others.size
        self.mean: NDArray[np.floating] = np.zeros(size)
        self.moments = np.zeros((size + 1, size + 1))
        if before is None:
            self._start()
        else:
            self.moments += before["moments"][-1]
            self.step, self.xi = float(before["step_size"][-1]), before["last_xi"][-1]
            self.log_scale = np.log(before["noise_scale"][-1]) if settings.noise_scale else self._no_scale()
            self.point = self._chart(before["rough"][-1], self.log_scale).fibre(self.xi)

    def draw(self) -> dict[str, Any]:
        """Make some moves, and return the state with its statistics."""
        evaluations, accepted, self.lost = self.sheet.evaluations, 0, 0
        for _ in range(_ROUGH_MOVES):
            if self.target.rough:
                self._move_rough()
            if self.settings.noise_scale:
                self._move_noise()
            accepted += sum(self._move_xi() for _ in range(_SMOOTH_MOVES))
        point, chart = self.point, self.point.chart
        whitened = self.sheet.whole(chart.rough, point.others)
        log_prior = -(whitened @ whitened + np.sum((self.log_scale / NOISE_SCALE_SIGMA) ** 2)) / 2
        return {
            "whitened": self.target.from_prior(whitened),
            "rough": chart.rough,
            "predicted": point.predicted,
            **({"noise_scale": np.exp(self.log_scale)} if self.settings.noise_scale else {}),
            "diverging": False,  # there is no trajectory to diverge, but ArviZ's plots look for this
            "lp": chart.likelihood.log(point.predicted) + log_prior,
            "n_steps": self.sheet.evaluations - evaluations,
            "step_size": self.step,
            "acceptance_rate": accepted / (_ROUGH_MOVES * _SMOOTH_MOVES),
            "lost_rate": self.lost / (_ROUGH_MOVES * _SMOOTH_MOVES),
        }

    def fit_mean(self) -> None:
        """Regress the gains in ln weight on the steps that gave them, with a prior that μ has a length near one."""
        damping = np.sum(~self.sheet.linear) / 2 * np.eye(self.mean.size)
        self.mean = np.linalg.solve(self.moments[:-1, :-1] + damping, self.moments[:-1, -1])

    def _start(self) -> None:
        self.step, self.log_scale = _FIRST_STEP, self._no_scale()
        for _ in range(_MOST_FIRST_TRIES):
            with suppress(ImpossibleModelError):
                self.xi = 0.7 * self.rng.standard_normal(self.sheet.others.size)
                self.point = self._chart(self.rough_posterior[0], self.log_scale).fibre(self.xi)
                if np.isfinite(self.point.log_weight):
                    return
        raise ComputationError("MCMC found no possible model near the optimum. Narrow the priors.")

    def _no_scale(self) -> Array:
        return np.zeros(self.kind.max() + 1)

    def _chart(self, rough: Array, log_scale: Array) -> Chart:
        sigma = self.target.sigma * np.exp(log_scale)[self.kind]
        likelihood = Likelihood(self.target.solution.observed, sigma, self.settings.likelihood == "student_t")
        return Chart.at(self.sheet, rough, likelihood)

    def _move_xi(self) -> bool:
        step = self.step if self.rng.random() > _SHORT_SHARE else self.step * self.rng.uniform(0.1, 0.7)
        xi = self.mean + self._stepped(self.xi - self.mean, step)
        with suppress(ImpossibleModelError):
            trial = self.point.chart.fibre(xi)
            self.lost += not trial.reached
            gain = trial.rough_log_weight - self.point.rough_log_weight
            moved = np.where(self.sheet.linear, 0.0, xi - self.xi)  # the linear unknowns add no slope
            lesson = np.append(moved, np.clip(gain, -_LARGEST_GAIN, _LARGEST_GAIN))
            self.moments += np.outer(lesson, lesson)
            return self._try(trial, xi, self.mean @ (xi - self.xi))
        return False

    def _move_rough(self) -> None:
        """Step θ about its prior, which suits what the data only bound, or about linear theory's posterior.

        Most steps are independent draws, which count as draws from the even mixture of the two. The rest
        are short, for where those are refused.
        """
        rough = self.point.chart.rough
        guides = (self.rough_posterior, (0 * rough, np.eye(rough.size)))
        mean, root = chosen = guides[self.rng.integers(2)]
        independent = self.rng.random() > _SHORT_SHARE
        step = 1.0 if independent else self.rng.uniform(0.1, 0.7)
        trial = mean + root @ self._stepped(np.linalg.solve(root, rough - mean), step)

        def log_prior_over_proposal(point: Array) -> float:
            densities = [_log_normal(point, *guide) for guide in (guides if independent else [chosen])]
            return float(-point @ point / 2 - np.logaddexp.reduce(densities))

        self._try_chart(
            trial, self.log_scale, log_prior_over_proposal(trial) - log_prior_over_proposal(rough)
        )

    def _move_noise(self) -> None:
        """Take a random step in the scales. N data measure the logarithm of theirs to 1 / √(2N)."""
        width = 1 / np.sqrt(2 * np.bincount(self.kind) + NOISE_SCALE_SIGMA**-2)
        trial = self.log_scale + 2.4 * width / np.sqrt(width.size) * self.rng.standard_normal(width.size)
        log_ratio = (self.log_scale @ self.log_scale - trial @ trial) / (2 * NOISE_SCALE_SIGMA**2)
        self._try_chart(self.point.chart.rough, trial, log_ratio)

    def _try_chart(self, rough: Array, log_scale: Array, log_ratio: float) -> None:
        """`log_ratio` is that of the priors, times that of the proposal's densities."""
        with suppress(ImpossibleModelError):
            chart = self._chart(rough, log_scale)
            gain = min(chart.log_evidence, self.promising) - min(
                self.point.chart.log_evidence, self.promising
            )
            if self._accepts(gain) and self._try(chart.fibre(self.xi), self.xi, gain - log_ratio):
                self.log_scale = log_scale

    def _try(self, trial: Fibre, xi: Array, counted: float) -> bool:
        """Move to a point if it passes. Its gain in ln weight is judged less what is `counted` elsewhere."""
        gain = trial.rough_log_weight - self.point.rough_log_weight
        if self._accepts(gain - counted) and self._accepts(trial.log_weight - self.point.log_weight - gain):
            self.point, self.xi = trial, xi
            return True
        return False

    def _stepped(self, normal: Array, step: float) -> Array:
        return np.sqrt(1 - step**2) * normal + step * self.rng.standard_normal(normal.size)

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(self.rng.random()) < log_ratio)


def _log_normal(point: Array, mean: Array, root: Array) -> float:
    """Return ln of a normal density, less a constant, given the Cholesky factor of its covariance."""
    normal = np.linalg.solve(root, point - mean)
    return float(-normal @ normal / 2 - np.sum(np.log(np.diag(root))))
