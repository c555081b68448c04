"""The bootstrap: balanced, plain and parametric."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse.least_squares import LinearProblem, Solution
from seawaves.tasks import Runner, serial

BootstrapMethod: TypeAlias = Literal["balanced", "plain", "parametric"]

# Fixed, so that the work is cut up the same way for any number of workers.
_BATCHES = 20


@dataclass(frozen=True, eq=False)
class Replicate:
    """One bootstrap data set: use ``data + sigma * noise``, each datum ``counts`` times.

    Attributes
    ----------
    counts : ndarray
        All ones in a parametric bootstrap.
    noise : ndarray
        Standard normal in a parametric bootstrap, else zeros.
    rng : numpy.random.Generator
        This replicate's own, for anything else that is random.
    """

    counts: Array
    noise: Array
    rng: np.random.Generator

    @property
    def indices(self) -> NDArray[np.intp]:
        """Row numbers of the resampled data, with repeats."""
        return np.repeat(np.arange(len(self.counts)), self.counts.astype(int))


def resampling_counts(
    size: int, draws: int, method: BootstrapMethod = "balanced", seed: int = 0
) -> NDArray[np.int32]:
    """Return how often each of ``size`` data is used in each draw, shape (draws, size).

    Every draw holds ``size`` data. In a balanced bootstrap every datum is also used exactly
    ``draws`` times in all (Davison, Hinkley and Schechtman 1986).
    """
    if size < 1 or draws < 1:
        raise InputError(f"A bootstrap needs data and draws; got {size} data and {draws} draws.")
    if method == "parametric":
        return np.broadcast_to(np.int32(1), (draws, size))
    rng = np.random.default_rng(seed)
    if method == "balanced":
        picks = np.tile(np.arange(size, dtype=np.int32), draws)
        rng.shuffle(picks)
    elif method == "plain":
        picks = rng.integers(size, size=draws * size, dtype=np.int32)
    else:
        raise InputError(f"No bootstrap is called {method!r}. Use balanced, plain or parametric.")
    picks = picks.reshape(draws, size)
    for row in picks:
        row[:] = np.bincount(row, minlength=size)
    return picks


def bootstrap(
    estimator: Callable[[Replicate], ArrayLike],
    size: int,
    *,
    method: BootstrapMethod = "balanced",
    draws: int = 2000,
    groups: ArrayLike | None = None,
    seed: int = 0,
    runner: Runner = serial,
) -> Array:
    """Return ``estimator``'s result for each bootstrap data set, one a row.

    Parameters
    ----------
    estimator : callable
        Takes a `Replicate`. It must pickle if ``runner`` uses other processes.
    size : int
        Number of data.
    method : {"balanced", "plain", "parametric"}
    draws : int
    groups : array_like, shape (size,), optional
        Data with one label are resampled together, such as the readings of one event.
    seed : int
    runner : Runner
    """
    member = np.arange(size) if groups is None else np.unique(groups, return_inverse=True)[1]
    counts = resampling_counts(int(member.max(initial=-1)) + 1, draws, method, seed)
    seeds = np.random.SeedSequence(seed).spawn(draws)
    batches = [
        _Batch(counts[rows], [seeds[row] for row in rows], member, method == "parametric")
        for rows in np.array_split(np.arange(draws), min(draws, _BATCHES))
    ]
    return np.concatenate(list(runner(partial(_estimate, estimator), batches, label="Bootstrap")))


def bootstrap_solution(
    solution: Solution,
    *,
    method: BootstrapMethod = "parametric",
    draws: int = 2000,
    groups: ArrayLike | None = None,
    noise_scale: ArrayLike = 1.0,
    seed: int = 0,
    runner: Runner = serial,
) -> Array:
    """Return bootstrap models of a least-squares solution, shape (draws, parameters).

    The parametric bootstrap perturbs the data by their sigmas (times ``noise_scale``) and the
    prior's mean by its covariance, so in a linear problem its models are exact draws from the
    posterior. The other two resample the data only: where the data say nothing, all their models
    agree, and the spread is too small. A non-linear problem is taken as linear about its solution.
    The other parameters are those of `bootstrap`.
    """
    problem = solution.problem
    estimator = partial(
        _solve_replicate,
        problem,
        problem.misfit(problem.prior.mean),
        solution.whitened,
        np.asarray(noise_scale, dtype=float) if method == "parametric" else None,
    )
    size = len(problem.data)
    return bootstrap(estimator, size, method=method, draws=draws, groups=groups, seed=seed, runner=runner)


@dataclass(frozen=True, eq=False)
class _Batch:
    counts: NDArray[np.int32]
    seeds: list[np.random.SeedSequence]
    member: NDArray[np.intp]
    noisy: bool

    def __iter__(self) -> Iterator[Replicate]:
        for counts, seed in zip(self.counts, self.seeds, strict=True):
            rng, size = np.random.default_rng(seed), len(self.member)
            noise = rng.standard_normal(size) if self.noisy else np.zeros(size)
            yield Replicate(counts[self.member].astype(float), noise, rng)


def _estimate(estimator: Callable[[Replicate], ArrayLike], batch: _Batch) -> Array:
    return np.array([estimator(replicate) for replicate in batch], dtype=float)


def _solve_replicate(
    problem: LinearProblem,
    target: Array,
    best: Array,
    noise_scale: Array | None,
    replicate: Replicate,
) -> Array:
    if noise_scale is None:
        return problem.prior.model(problem.minimise(target, replicate.counts, start=best))
    centre = replicate.rng.standard_normal(problem.prior.rank)
    slack = replicate.rng.standard_normal(problem.row_count - len(problem.data))
    noise = np.concatenate([noise_scale * replicate.noise, slack])
    shift = problem.minimise(target + noise - problem.design @ centre, start=best)
    return problem.prior.model(centre + shift)
