"""Rayleigh and Love waves at given periods."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mineos_wrap.batches import DEFAULT_TOLERANCE, checked_tolerance, raise_failures, team
from mineos_wrap.compiled.solver import Batch, solve_periods
from mineos_wrap.errors import ModelError, ModelWarning
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel
from mineos_wrap.modes import Modes, Wave

# These limits lie far beyond any seismic use. They catch a slip before it becomes a long wait.
_SHORTEST_PERIOD_S = 1e-3
_LONGEST_PERIOD_S = 1e5
_HIGHEST_OVERTONE = 100_000
_MOST_PERIODS = 100_000

FELT_SHARE = 0.02
"""A wave feels a part of the Earth in which it has this share of its sensitivity. A reference Earth may be wrong by
5 %, which then moves the wave by 0.1 %: the error of a good measurement."""


class _Branch(NamedTuple):
    """A checked request, as the compiled solver takes it."""

    toroidal: bool
    mode: int
    periods_s: Array
    guess_km_s: Array  # 0 or NaN where there is none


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

    At each frequency ω this finds the real angular order l at which the Earth has a normal mode, and so
    the phase velocity at its top, of radius R::

        c = ω R / (l + ½)

    Each period is solved on its own, so its answer does not depend on the others. The equations are in
    ``help(mineos_wrap.compiled)``.

    Parameters
    ----------
    model
        The Earth.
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

    Returns
    -------
    Modes
        Phase and group velocities in km/s, and Q, at each period; NaN where no such mode exists.

    Raises
    ------
    ModelError
        If the request or the model makes no sense.
    SolverError
        If a mode exists but is out of reach.

    Warns
    -----
    ModelWarning
        If the wave feels a reference Earth that was put under a table; see `model_from_depths`.

    Examples
    --------
    A short Rayleigh wave on a Poisson solid travels at 0.92 of the shear velocity.

    >>> import mineos_wrap
    >>> solid = mineos_wrap.model_from_depths([0, 500], vp_km_s=3 * 3**0.5, vs_km_s=3, density_g_cm3=2.7)
    >>> modes = mineos_wrap.solve(solid, "rayleigh", mode=0, periods_s=[0.5, 1])
    >>> (modes.phase_velocity_km_s / 3).round(2).tolist()
    [0.92, 0.92]
    """
    (modes,) = solve_branches(
        model, [(wave, mode, periods_s)], kernels, [guess_km_s], tolerance=tolerance, threads=threads
    )
    return modes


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

    Parameters
    ----------
    model
        The Earth.
    branches
        For each, "rayleigh" or "love", the overtone number, and the periods in s.
    kernels
        Whether to keep what the results need for kernels and eigenfunctions.
    guesses_km_s
        For each branch, the phase velocities of a nearby model, or None.
    tolerance, threads
        As for `solve`.

    Returns
    -------
    list of Modes
        One for each branch, in their order.

    Examples
    --------
    >>> import mineos_wrap
    >>> model = mineos_wrap.reference_model("prem")
    >>> rayleigh, love = mineos_wrap.solve_branches(model, [("rayleigh", 0, [100]), ("love", 0, [100])])
    >>> print(f"{rayleigh.phase_velocity_km_s[0]:.1f} {love.phase_velocity_km_s[0]:.1f}")
    4.1 4.6
    """
    guesses = [None] * len(branches) if guesses_km_s is None else guesses_km_s
    if len(guesses) != len(branches):
        raise ModelError(
            f"guesses_km_s has {len(guesses)} items for {len(branches)} branches. Give one for each, or None."
        )
    asked = [_checked_branch(*branch, guess) for branch, guess in zip(branches, guesses, strict=True)]
    has_reference = math.isfinite(model.reference_below_km)
    kernels = kernels or has_reference
    batches = solve_periods(model._tables, asked, checked_tolerance(tolerance), kernels, *team(threads))
    found = [_modes(model, branch, batch, kernels) for branch, batch in zip(asked, batches, strict=True)]
    for modes in found if has_reference else ():
        _warn_of_reference(modes)
    return found


def _warn_of_reference(modes: Modes) -> None:
    """Warn if a wave feels the reference Earth that was put under a table.

    If all the moduli below rise by a fraction, the velocities there rise by half of it. So twice the sum of their
    kernels is dln c / dln V.
    """
    model = modes.model
    layer_km = (model.reference_below_km, model.radius_km[-1])
    share = 2 * sum(modes.integrated_kernel(name, *layer_km) for name in "ACFLN")
    feels_it = np.asarray(share) > FELT_SHARE
    if feels_it.any():
        warnings.warn(
            f"{model.title}: from {modes.periods_s[feels_it].min():g} s, {modes.wave} mode {modes.mode} has up to "
            f"{100 * np.nanmax(share):.0f} % of its sensitivity below {layer_km[0]:g} km, where a reference Earth "
            "stands in for the table. Give the model to a greater depth, or choose what lies below.",
            ModelWarning,
            stacklevel=3,
        )


def _modes(model: EarthModel, branch: _Branch, batch: Batch, kernels: bool) -> Modes:
    """Return a solved batch as a result, or raise its first failure."""
    wave: Wave = "love" if branch.toroidal else "rayleigh"
    raise_failures(batch, lambda i: f"{wave.capitalize()} mode {branch.mode} at {branch.periods_s[i]:g} s")
    order = batch.order  # l + ½
    return Modes(
        model=model,
        wave=wave,
        mode=branch.mode,
        periods_s=branch.periods_s,
        phase_velocity_km_s=batch.omega * model.radius_km[-1] / order,
        group_velocity_km_s=batch.group_velocity_km_s,
        q=batch.q,
        angular_order=order - 0.5,
        _batch=batch if kernels else None,
    )


def _checked_branch(wave: str, mode: int, periods_s: ArrayLike, guess_km_s: ArrayLike | None) -> _Branch:
    if wave not in ("rayleigh", "love"):
        raise ModelError(f"wave is {wave!r}: use 'rayleigh' or 'love'.")
    if not (isinstance(mode, int | Integral) and 0 <= mode <= _HIGHEST_OVERTONE):
        raise ModelError(f"mode is {mode!r}: use 0 for the fundamental, 1 for the first overtone, and so on.")
    periods = _checked_periods(periods_s)
    return _Branch(wave == "love", int(mode), periods, _checked_guess(guess_km_s, periods))


def _checked_periods(periods_s: ArrayLike) -> Array:
    periods = np.array(periods_s, dtype=float, ndmin=1)
    if periods.ndim != 1:
        raise ModelError(f"periods_s has shape {periods.shape}. Give a flat list of periods.")
    if periods.size > _MOST_PERIODS:
        raise ModelError(
            f"{periods.size:,} periods were asked for, over the limit of {_MOST_PERIODS:,}. Ask in parts."
        )
    for period in periods.tolist():
        if not _SHORTEST_PERIOD_S <= period <= _LONGEST_PERIOD_S:
            raise ModelError(
                f"A period of {period:g} s was asked for. "
                f"Periods run from {_SHORTEST_PERIOD_S:g} to {_LONGEST_PERIOD_S:g} s."
            )
    return periods


def _checked_guess(guess_km_s: ArrayLike | None, periods: Array) -> Array:
    if guess_km_s is None:
        return np.zeros(periods.size)
    guess = np.array(guess_km_s, dtype=float, ndmin=1)
    if guess.shape != periods.shape:
        raise ModelError(f"guess_km_s has {guess.size} values for {periods.size} periods. Give one for each.")
    return guess
