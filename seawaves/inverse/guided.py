"""Metropolis-Hastings in the coordinates of `charts`, for posteriors that are too curved for NUTS.

Every proposal is a Crank-Nicolson step, x′ = √(1 − f²) x + f ε, which leaves a standard normal x as it is
(Cotter et al. 2013). So only the weight, the posterior over that normal, decides acceptance, and the number of
unknowns matters little. The weight is built up from cheap approximations to the exact one, and a proposal must
pass each in turn. That saves the exact model for good proposals, and leaves the posterior exact (Christen and
Fox 2005).

Curvature moves the bulk of the posterior off its optimum, by about a sigma. The steps of w are therefore taken
about a mean μ, which is the slope of ln weight, fitted to the proposals so far. It is fixed within a round.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse.charts import Chart, Fibre, ImpossibleModelError, Sheet
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, Likelihood
from seawaves.inverse.target import START_SPREAD, SamplingSettings, Target

# In each draw, θ is moved so many times, and w so many times after each of those.
_ROUGH_MOVES = 2
_SMOOTH_MOVES = 3
# Tuning aims at this share of accepted moves of w. Efficiency changes little from a quarter to a half.
_ACCEPTANCE = 0.4
# The step f starts midway between no move and a fresh draw. Below the least, a chain would not get anywhere.
_FIRST_STEP = 0.6
_LEAST_STEP = 0.02
# Tuning changes ln f by the excess of acceptance over √(draws + this), so that the first draws do not throw it.
_TUNING_DELAY = 4
_MOST_FIRST_TRIES = 20
# This share of all steps is short, so that a chain can also creep into and out of a narrow place.
_SHORT_SHARE = 0.2
_SHORT_RANGE = (0.1, 0.7)
# The best random-walk step in n dimensions is this many sigmas over √n (Roberts, Gelman and Gilks 1997).
_WALK_STEP = 2.4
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
        if before is None:
            chain.tune()
        chain.fit_mean()
        draws = [chain.draw() for _ in range(settings.draws)]
    found = {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
    state = {"evaluations": chain.sheet.evaluations, "last_xi": chain.w, "moments": chain.moments}
    return found | {name: np.array([value]) for name, value in state.items()}


class _Normal(NamedTuple):
    """A normal distribution, by its mean and the Cholesky factor of its covariance."""

    mean: Array
    root: NDArray[np.floating]

    def whiten(self, point: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, point - self.mean), float)

    def log_density(self, point: Array) -> float:
        """Return ln of the density, less a constant."""
        normal = self.whiten(point)
        return float(-normal @ normal / 2 - np.sum(np.log(np.diag(self.root))))


class _Chain:
    """The state is θ and the logarithms of the noise scales, which together choose a chart, and w."""

    def __init__(
        self,
        target: Target,
        settings: SamplingSettings,
        rng: np.random.Generator,
        before: Mapping[str, Any] | None,
    ) -> None:
        self.target = target
        self.settings = settings
        self.rng = rng
        self.sheet = Sheet(target)
        self.kind = target.kind_of_datum
        # The posterior of θ by linear theory.
        spread = target.to_prior[target.rough]
        self.rough_posterior = _Normal(
            target.solution.whitened[target.rough], np.linalg.cholesky(spread @ spread.T)
        )
        self.promising = self._chart(self.rough_posterior.mean, self._no_scale()).log_evidence - _PROMISING
        size = self.sheet.others.size
        self.mean: NDArray[np.floating] = np.zeros(size)
        # The sums of products of (step in w, gain in ln weight), from which μ is fitted.
        self.moments = np.zeros((size + 1, size + 1))
        if before is None:
            self._start()
        else:
            self.moments += before["moments"][-1]
            self.step = float(before["step_size"][-1])
            self.w = before["last_xi"][-1]
            self.log_scale = np.log(before["noise_scale"][-1]) if settings.noise_scale else self._no_scale()
            self.point = self._chart(before["rough"][-1], self.log_scale).fibre(self.w)

    def tune(self) -> None:
        """Make draws that are thrown away, to find the step f and the mean μ."""
        for number in range(self.settings.tune):
            excess = self.draw()["acceptance_rate"] - _ACCEPTANCE
            step = self.step * np.exp(excess / np.sqrt(number + _TUNING_DELAY))
            self.step = float(np.clip(step, _LEAST_STEP, 1.0))
            if (number + 1) % _REFIT_DRAWS == 0:
                self.fit_mean()

    def draw(self) -> dict[str, Any]:
        """Make some moves, and return the state with its statistics."""
        evaluations = self.sheet.evaluations
        accepted = 0
        self.lost = 0
        for _ in range(_ROUGH_MOVES):
            if self.target.rough:
                self._move_rough()
            if self.settings.noise_scale:
                self._move_noise()
            accepted += sum(self._move_w() for _ in range(_SMOOTH_MOVES))
        point = self.point
        chart = point.chart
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
        steps_by_steps = self.moments[:-1, :-1]
        steps_by_gains = self.moments[:-1, -1]
        self.mean = np.linalg.solve(steps_by_steps + damping, steps_by_gains)

    def _start(self) -> None:
        self.step = _FIRST_STEP
        self.log_scale = self._no_scale()
        for _ in range(_MOST_FIRST_TRIES):
            with suppress(ImpossibleModelError):
                self.w = START_SPREAD * self.rng.standard_normal(self.sheet.others.size)
                self.point = self._chart(self.rough_posterior.mean, self.log_scale).fibre(self.w)
                if np.isfinite(self.point.log_weight):
                    return
        raise ComputationError("MCMC found no possible model near the optimum. Narrow the priors.")

    def _no_scale(self) -> Array:
        return np.zeros(self.kind.max() + 1)

    def _chart(self, rough: Array, log_scale: Array) -> Chart:
        sigma = self.target.sigma * np.exp(log_scale)[self.kind]
        likelihood = Likelihood(self.target.solution.observed, sigma, self.settings.likelihood == "student_t")
        return Chart.at(self.sheet, rough, likelihood)

    def _move_w(self) -> bool:
        """Propose a Crank-Nicolson step about μ, and return whether it was accepted."""
        step = self.step
        if self.rng.random() <= _SHORT_SHARE:
            step *= self.rng.uniform(*_SHORT_RANGE)
        w = self.mean + self._stepped(self.w - self.mean, step)
        with suppress(ImpossibleModelError):
            trial = self.point.chart.fibre(w)
            if not trial.reached:
                self.lost += 1
            gain = trial.screening_log_weight - self.point.screening_log_weight
            moved = np.where(self.sheet.linear, 0.0, w - self.w)  # the linear unknowns add no slope
            observation = np.append(moved, np.clip(gain, -_LARGEST_GAIN, _LARGEST_GAIN))
            self.moments += np.outer(observation, observation)
            # A step about μ already favours the slope μ · Δw, which must not count twice.
            return self._try(trial, w, self.mean @ (w - self.w))
        return False

    def _move_rough(self) -> None:
        """Step θ about its prior, which suits what the data only bound, or about linear theory's posterior.

        Most steps are independent draws, which count as draws from the even mixture of the two. The rest
        are short, for where those are refused.
        """
        rough = self.point.chart.rough
        prior = _Normal(np.zeros(rough.size), np.eye(rough.size))
        guides = (self.rough_posterior, prior)
        chosen = guides[self.rng.integers(2)]
        independent = self.rng.random() > _SHORT_SHARE
        step = 1.0 if independent else self.rng.uniform(*_SHORT_RANGE)
        trial = chosen.mean + chosen.root @ self._stepped(chosen.whiten(rough), step)

        def log_prior_over_proposal(point: Array) -> float:
            densities = [guide.log_density(point) for guide in (guides if independent else [chosen])]
            return float(-point @ point / 2 - np.logaddexp.reduce(densities))

        self._try_chart(
            trial, self.log_scale, log_prior_over_proposal(trial) - log_prior_over_proposal(rough)
        )

    def _move_noise(self) -> None:
        """Take a random step in the scales. N data measure the logarithm of theirs to 1 / √(2N)."""
        width = 1 / np.sqrt(2 * np.bincount(self.kind) + NOISE_SCALE_SIGMA**-2)
        trial = self.log_scale + _WALK_STEP * width / np.sqrt(width.size) * self.rng.standard_normal(
            width.size
        )
        log_ratio = (self.log_scale @ self.log_scale - trial @ trial) / (2 * NOISE_SCALE_SIGMA**2)
        self._try_chart(self.point.chart.rough, trial, log_ratio)

    def _try_chart(self, rough: Array, log_scale: Array, log_ratio: float) -> None:
        """Move to a new θ or new noise scales, at the same w, if they pass.

        `log_ratio` is ln of the ratio of the priors, times that of the proposal's densities.
        """
        with suppress(ImpossibleModelError):
            chart = self._chart(rough, log_scale)
            proposed = min(chart.log_evidence, self.promising)
            present = min(self.point.chart.log_evidence, self.promising)
            gain = proposed - present
            if self._accepts(gain) and self._try(chart.fibre(self.w), self.w, gain - log_ratio):
                self.log_scale = log_scale

    def _try(self, trial: Fibre, w: Array, counted: float) -> bool:
        """Move to a point if it passes. Its gain in ln weight is judged less what is `counted` elsewhere."""
        gain = trial.screening_log_weight - self.point.screening_log_weight
        if not self._accepts(gain - counted):
            return False
        # Only now is the exact model run, and it is judged on what the screening did not foresee.
        if not self._accepts(trial.log_weight - self.point.log_weight - gain):
            return False
        self.point = trial
        self.w = w
        return True

    def _stepped(self, normal: Array, step: float) -> Array:
        return np.sqrt(1 - step**2) * normal + step * self.rng.standard_normal(normal.size)

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(self.rng.random()) < log_ratio)
