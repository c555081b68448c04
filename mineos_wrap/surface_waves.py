"""Rayleigh and Love waves at given periods."""

from __future__ import annotations

from numbers import Integral
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mineos_wrap.batches import DEFAULT_TOLERANCE, new_batch, raise_failures, team
from mineos_wrap.errors import ModelError
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel
from mineos_wrap.modes import Modes, Wave

_PERIOD_RANGE_S = (1e-3, 1e5)
_GUESS_RANGE_KM_S = (1e-3, 1e3)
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
    if wave not in ("rayleigh", "love"):
        raise ModelError(f"wave is {wave!r}: use 'rayleigh' or 'love'.")
    if not (isinstance(mode, Integral) and 0 <= mode <= _HIGHEST_OVERTONE):
        raise ModelError(f"mode is {mode!r}: use 0 for the fundamental, 1 for the first overtone, and so on.")
    periods = _checked_periods(periods_s)
    guess = _checked_guess(guess_km_s, periods)
    batch = new_batch(model, wave == "love", periods.size, tolerance)
    batch.solve_periods(mode, periods, guess, kernels, *team(threads))
    raise_failures(batch, lambda i: f"{wave.capitalize()} mode {mode} at {periods[i]:g} s")
    _, omega, order, group, q = batch.table[:5]
    phase = omega * model.radius_km[-1] / order
    return Modes(
        model, cast(Wave, wave), int(mode), periods, phase, group, q, order - 0.5, batch if kernels else None
    )


def _checked_periods(periods_s: ArrayLike) -> Array:
    periods = np.array(periods_s, dtype=float, ndmin=1)
    if periods.ndim != 1:
        raise ModelError(f"periods_s has shape {periods.shape}. Give a flat list of periods.")
    if periods.size > _MOST_PERIODS:
        raise ModelError(
            f"{periods.size:,} periods were asked for, over the limit of {_MOST_PERIODS:,}. Ask in parts."
        )
    shortest, longest = _PERIOD_RANGE_S
    allowed = (periods >= shortest) & (periods <= longest)
    if not allowed.all():
        raise ModelError(
            f"A period of {periods[~allowed][0]:g} s was asked for. Periods run from {shortest:g} to {longest:g} s."
        )
    return periods


def _checked_guess(guess_km_s: ArrayLike | None, periods: Array) -> Array:
    if guess_km_s is None:
        return np.zeros(periods.size)
    guess = np.array(guess_km_s, dtype=float, ndmin=1)
    if guess.shape != periods.shape:
        raise ModelError(f"guess_km_s has {guess.size} values for {periods.size} periods. Give one for each.")
    slowest, fastest = _GUESS_RANGE_KM_S
    guess[(guess < slowest) | (guess > fastest)] = 0
    return guess
