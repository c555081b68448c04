"""Rayleigh and Love waves at given periods."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from mineos_wrap.batches import DEFAULT_TOLERANCE, checked_tolerance, raise_failures, team
from mineos_wrap.compiled.solver import Batch, solve_periods
from mineos_wrap.errors import ModelError
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel
from mineos_wrap.modes import Modes, Wave

_PERIOD_RANGE_S = (1e-3, 1e5)
_HIGHEST_OVERTONE = _MOST_PERIODS = 100_000


def solve(
    model: EarthModel,
    wave: str,
    mode: int,
    periods_s: ArrayLike,
    kernels: bool = False,
    guess_km_s: ArrayLike | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    threads: int = 1,
) -> Modes:
    """Find one branch of surface waves of a self-gravitating, spherical Earth.

    Each period is solved on its own, so its answer does not depend on the others.

    Parameters
    ----------
    wave
        "rayleigh" or "love". Love waves are those of the outermost solid shell.
    mode
        The overtone number, counted from the slowest seismic wave, which is 0. Waves in the
        water column and in the sediment count; the ocean's gravity wave does not.
    periods_s
        In any order.
    kernels
        Whether to keep what the result needs for kernels and eigenfunctions.
    guess_km_s
        Phase velocities of a nearby model, to save time; NaN where there is none.
    tolerance
        The relative error in energy that each element of the mesh is allowed.
    threads
        The number of threads among which the periods are shared. The extra ones stay awake for a
        millisecond or two afterwards, ready for the next call.

    Raises
    ------
    ModelError
        If the request or the model makes no sense.
    SolverError
        If a mode exists but is out of reach.
    """
    return solve_branches(
        model, [(wave, mode, periods_s)], kernels, [guess_km_s], tolerance=tolerance, threads=threads
    )[0]


def solve_branches(
    model: EarthModel,
    branches: Sequence[tuple[str, int, ArrayLike]],
    kernels: bool = False,
    guesses_km_s: Sequence[ArrayLike | None] | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    threads: int = 1,
) -> list[Modes]:
    """Do what `solve` does for each (wave, mode, periods_s), with the same answers.

    One call is the faster: the branches share the work on the model, and the threads share all the periods.
    """
    guesses = [None] * len(branches) if guesses_km_s is None else guesses_km_s
    if len(guesses) != len(branches):
        raise ModelError(
            f"guesses_km_s has {len(guesses)} items for {len(branches)} branches. Give one for each, or None."
        )
    asked = [_checked_branch(*branch, guess) for branch, guess in zip(branches, guesses, strict=True)]
    batches = solve_periods(model._tables, asked, checked_tolerance(tolerance), kernels, *team(threads))
    return [
        _modes(model, "love" if toroidal else "rayleigh", mode, periods, batch, kernels)
        for (toroidal, mode, periods, _), batch in zip(asked, batches, strict=True)
    ]


def _modes(model: EarthModel, wave: Wave, mode: int, periods: Array, batch: Batch, kernels: bool) -> Modes:
    raise_failures(batch, lambda i: f"{wave.capitalize()} mode {mode} at {periods[i]:g} s")
    table = batch.table
    omega, order, group, q = table[1], table[2], table[3], table[4]
    phase = omega * model.radius_km[-1] / order
    return Modes(model, wave, mode, periods, phase, group, q, order - 0.5, batch if kernels else None)


def _checked_branch(
    wave: str, mode: int, periods_s: ArrayLike, guess_km_s: ArrayLike | None
) -> tuple[bool, int, Array, Array]:
    if wave not in ("rayleigh", "love"):
        raise ModelError(f"wave is {wave!r}: use 'rayleigh' or 'love'.")
    if not (isinstance(mode, int | Integral) and 0 <= mode <= _HIGHEST_OVERTONE):
        raise ModelError(f"mode is {mode!r}: use 0 for the fundamental, 1 for the first overtone, and so on.")
    periods = _checked_periods(periods_s)
    return wave == "love", int(mode), periods, _checked_guess(guess_km_s, periods)


def _checked_periods(periods_s: ArrayLike) -> Array:
    periods = np.array(periods_s, dtype=float, ndmin=1)
    if periods.ndim != 1:
        raise ModelError(f"periods_s has shape {periods.shape}. Give a flat list of periods.")
    if periods.size > _MOST_PERIODS:
        raise ModelError(
            f"{periods.size:,} periods were asked for, over the limit of {_MOST_PERIODS:,}. Ask in parts."
        )
    shortest, longest = _PERIOD_RANGE_S
    for period in periods.tolist():
        if not shortest <= period <= longest:
            raise ModelError(
                f"A period of {period:g} s was asked for. Periods run from {shortest:g} to {longest:g} s."
            )
    return periods


def _checked_guess(guess_km_s: ArrayLike | None, periods: Array) -> Array:
    if guess_km_s is None:
        return np.zeros(periods.size)
    guess = np.array(guess_km_s, dtype=float, ndmin=1)
    if guess.shape != periods.shape:
        raise ModelError(f"guess_km_s has {guess.size} values for {periods.size} periods. Give one for each.")
    return guess
