"""How the stand-in of `surrogate` is learnt: first the table of the rough unknowns, and then the rest in stages."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from seawaves.arrays import Array, Mask
from seawaves.inverse.reduced import Reduced, Run
from seawaves.inverse.rough_table import RoughTable, fit_rough_table
from seawaves.inverse.surrogate import Surrogate
from seawaves.inverse.surrogate_fit import error_variance_at, fit_surrogate
from seawaves.inverse.target import Target
from seawaves.inverse.valley import Valley
from seawaves.inverse.valley_fit import fit_valley
from seawaves.inverse.walkers import FIRST_STEP, Walkers
from seawaves.tasks import Runner

WALKERS = 50  # of each chain: enough that NumPy's overhead is small beside their arithmetic
_GROUPS = 4  # in which the learning is shared among workers
_TRAJECTORIES = 2  # between two runs of the exact model at one walker
SETTLING_TRAJECTORIES = 4  # after the stand-in has changed

# The stand-in learns in stages, each at the places to which the one before led its walkers.
_RUNS_PER_UNKNOWN = 1.9  # in each stage. The regression of the Jacobians needs more than one.
_MOST_STAGES = 9
_VALLEY_RUNS = 600  # the latest, to which the valley is fitted
_LINEARITY_TESTS = 12  # points at which the unknowns that are called linear are tested
_FIRST_ERROR_VARIANCE = 0.01  # small, so that the first walkers keep close to the data
_GOOD_ACCEPTANCE = 0.55  # at which learning ends
_LEAST_ACCEPTANCE = 0.25  # under which the chains would stick for long, and another sampler is better

# The table of the rough unknowns. Most runs are at draws of their prior, widened a little, and the rest at draws of
# linear theory's posterior, widened more, for where the data leave little of the prior.
_ROUGH_RUNS_PER_UNKNOWN = 12  # in each group
_PRIOR_SHARE = 0.7
_PRIOR_WIDENING = 1.25
_POSTERIOR_WIDENING = 2.0
_CANDIDATES = 4000  # θ at which the table is read, to start the walkers

# The table is tested on θ that it was not fitted to. It must not underrate their evidence by more than a factor of e²
# for more than this share of their probability, or the chains would not find those parts of the posterior.
_TESTED_SHARE = 0.3
_UNDERRATED = 2.0
_MOST_UNDERRATED = 0.01


class Lesson(NamedTuple):
    """A stand-in, and its walkers' places and step, from which the chains start."""

    reduced: Reduced
    valley: Valley
    walkers: Array
    step: float
    acceptance: float
    """The share of the last stage's runs that a Metropolis test would have accepted: a measure of the stand-in."""
    evaluations: int

    @property
    def is_usable(self) -> bool:
        """Whether the stand-in is good enough."""
        return self.acceptance >= _LEAST_ACCEPTANCE


class _Visit(NamedTuple):
    """What one group of walkers found in a stage."""

    points: list[Run]
    walkers: Array
    step: float
    evaluations: int


def learn(target: Target, seed: int, runner: Runner) -> Lesson | None:
    """Learn a stand-in. Return None if the target is not linear where it says, or cannot be learnt."""
    reduced = Reduced(target)
    seeds = np.random.SeedSequence(seed)
    rng = np.random.default_rng(seed)
    optimum = reduced.run(target.solution.whitened[reduced.others])
    is_rough = np.isin(reduced.others, target.rough)
    if optimum is None or is_rough.all():
        return None

    table, count = _learn_table(reduced, optimum, is_rough, rng, runner)
    if table is None:
        return None
    covariance = np.eye(table.gain.shape[1]) - table.jacobian.T @ table.gain  # of y, by linear theory
    sweeps = int(np.ceil(_RUNS_PER_UNKNOWN * len(covariance) / (_GROUPS * WALKERS)))
    x = _first_places(reduced, table, covariance, sweeps * _GROUPS * WALKERS, rng)
    first = _runs(reduced, x, runner)
    evaluations = count + len(x)
    if len(first) <= reduced.others.size + 1:
        return None
    if not all(reduced.is_linear(point.x, rng) for point in first[:_LINEARITY_TESTS]):
        return None

    surrogate = fit_surrogate(table, first, covariance, np.full(optimum.residual.size, _FIRST_ERROR_VARIANCE))
    valley = fit_valley(surrogate, x)
    visits = [_Visit([], own[:WALKERS], FIRST_STEP, 0) for own in np.split(x, _GROUPS)]
    points: list[Run] = []
    for stage in range(1, _MOST_STAGES):
        visit_again = partial(_visit, reduced, valley, sweeps)
        starts = [
            (visit.walkers, visit.step, own) for visit, own in zip(visits, seeds.spawn(_GROUPS), strict=True)
        ]
        visits = list(runner(visit_again, starts, label=f"Learning a stand-in, stage {stage + 1}"))
        new = [point for visit in visits for point in visit.points]
        tried = sum(visit.evaluations for visit in visits)
        evaluations += tried
        if len(new) <= reduced.others.size + 1:
            return None
        acceptance = _acceptance(surrogate, new) * len(new) / tried
        points += new
        # The first runs lay off the posterior, and serve only until there are enough on it.
        taught_by = first + points if stage == 1 else points
        surrogate = fit_surrogate(table, taught_by, covariance, error_variance_at(surrogate, new))
        valley = fit_valley(surrogate, np.array([point.x for point in points[-_VALLEY_RUNS:]]))
        if acceptance > _GOOD_ACCEPTANCE:
            break
    walkers = np.concatenate([visit.walkers for visit in visits])
    step = float(np.median([visit.step for visit in visits]))
    return Lesson(reduced, valley, walkers, step, acceptance, evaluations)


def _learn_table(
    reduced: Reduced, optimum: Run, is_rough: Mask, rng: np.random.Generator, runner: Runner
) -> tuple[RoughTable | None, int]:
    """Return the table of the rough unknowns, if it passes its test, and the number of runs that it took.

    The first runs are all over the prior, and half as many more are where those find the posterior.
    """
    count = _GROUPS * _ROUGH_RUNS_PER_UNKNOWN * int(is_rough.sum())
    x = np.tile(optimum.x, (count, 1))
    x[:, is_rough] = _rough_draws(reduced.target, reduced.others[is_rough], count, rng)
    points = _runs(reduced, x, runner)
    tested = int(_TESTED_SHARE * len(points))
    trial = fit_rough_table(optimum, is_rough, points[tested:])
    if not _hides_nothing(trial, points[:tested]):
        return None, count
    more = np.tile(optimum.x, (count // 2, 1))
    more[:, is_rough] = _likely_rough(reduced, trial, len(more), rng)
    points += _runs(reduced, more, runner)
    return fit_rough_table(optimum, is_rough, points), count + len(more)


def _runs(reduced: Reduced, x: Array, runner: Runner) -> list[Run]:
    """Run the exact model, with its Jacobian, at some points. Those that it refuses are left out."""
    parts = runner(partial(_run_part, reduced), np.array_split(x, _GROUPS), label="Learning a stand-in")
    return [point for part in parts for point in part]


def _run_part(reduced: Reduced, x: Array) -> list[Run]:
    return [point for one in x if (point := reduced.run(one))]


def _rough_draws(target: Target, variables: NDArray[np.intp], count: int, rng: np.random.Generator) -> Array:
    """Draw θ, whose places among the prior's standard normal variables are given."""
    spread = target.to_prior[variables]
    of_posterior = target.solution.whitened[variables] + _POSTERIOR_WIDENING * (
        rng.standard_normal((count, spread.shape[1])) @ spread.T
    )
    of_prior = _PRIOR_WIDENING * rng.standard_normal((count, variables.size))
    return np.where(rng.random((count, 1)) < _PRIOR_SHARE, of_prior, of_posterior)


def _hides_nothing(table: RoughTable, tested: list[Run]) -> bool:
    """Tell whether a table does justice to the θ of runs that it has not seen, which are draws of `_rough_draws`."""
    if not tested:
        return True
    exact = table.log_evidence(np.array([point.residual for point in tested]))
    rough = np.array([point.x[table.is_rough] for point in tested])
    residual, is_possible = table(rough)
    is_underrated = ~is_possible | (table.log_evidence(residual) < exact - _UNDERRATED)
    # The draws were wider than the prior, so the far ones count for less.
    probability = softmax(exact - np.sum(rough**2, axis=1) / 2 * (1 - _PRIOR_WIDENING**-2))
    return bool(probability[is_underrated].sum() <= _MOST_UNDERRATED)


def _likely_rough(reduced: Reduced, table: RoughTable, count: int, rng: np.random.Generator) -> Array:
    """Draw θ roughly from its posterior, by the evidence of linear theory."""
    rough = _rough_draws(reduced.target, reduced.others[table.is_rough], _CANDIDATES, rng)
    rough[0] = table.optimum[table.is_rough]  # so that one at least is possible
    residual, is_possible = table(rough)
    return rng.choice(rough, count, p=softmax(np.where(is_possible, table.log_evidence(residual), -np.inf)))


def _first_places(
    reduced: Reduced, table: RoughTable, covariance: Array, count: int, rng: np.random.Generator
) -> Array:
    """Draw x roughly from the posterior: θ by its evidence, and y for that θ by linear theory."""
    is_rough = table.is_rough
    x = np.tile(table.optimum, (count + 1, 1))
    x[1:, is_rough] = _likely_rough(reduced, table, count, rng)
    residual, _ = table(x[:, is_rough])
    noise = rng.standard_normal((count, len(covariance))) @ np.linalg.cholesky(covariance).T
    x[1:, ~is_rough] += noise - (residual[1:] - residual[0]) @ table.gain
    return x[1:]


def _visit(
    reduced: Reduced,
    valley: Valley,
    sweeps: int,
    start: tuple[Array, float, np.random.SeedSequence],
) -> _Visit:
    """Let a group of walkers settle on a stand-in, and run the exact model wherever they pause."""
    x, step, seed = start
    walkers = Walkers(valley, x, step, np.random.default_rng(seed))
    walkers.move(SETTLING_TRAJECTORIES - _TRAJECTORIES, tune=True)
    points = []
    for _ in range(sweeps):
        walkers.move(_TRAJECTORIES, tune=True)
        points += _run_part(reduced, walkers.x.copy())
    return _Visit(points, walkers.x, walkers.step, sweeps * len(x))


def _acceptance(surrogate: Surrogate, points: Sequence[Run]) -> float:
    """Return the share of proposals that a Metropolis chain would accept, from walkers at these points.

    The chain is at the point i with a probability in proportion to wᵢ, so it is ⟨min(wᵢ, wⱼ)⟩ / ⟨w⟩.
    """
    stand_in = surrogate.log_density(np.array([point.x for point in points]))
    log_weight = np.array([point.log_density for point in points]) - stand_in
    weight = np.exp(log_weight - log_weight.max())
    return float(np.minimum.outer(weight, weight).mean() / weight.mean())
