"""Hand a batch of modes to the compiled solver, share it among threads, and report what failed."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from mineos_wrap.compiled.solver import FAILURES, Batch, Helper
from mineos_wrap.errors import ModelError, SolverError

DEFAULT_TOLERANCE = 1e-7
_TOLERANCE_RANGE = (1e-12, 1e-4)
_MOST_THREADS = 1024

Wake = Callable[[Callable[[], None]], object]


def checked_tolerance(tolerance: float) -> float:
    """Return a tolerance that the solver can keep."""
    finest, coarsest = _TOLERANCE_RANGE
    if not finest <= tolerance <= coarsest:
        raise ModelError(f"tolerance is {tolerance:g}, but must lie between {finest:g} and {coarsest:g}.")
    return tolerance


def team(threads: int) -> tuple[list[Helper], Wake]:
    """Return the helpers that make up some threads with this one, and what wakes them. One thread has none."""
    if not 1 <= threads <= _MOST_THREADS:
        raise ModelError(f"threads is {threads}, but must lie between 1 and {_MOST_THREADS}.")
    return _team(os.getpid(), threads)


@cache
def _team(process_id: int, threads: int) -> tuple[list[Helper], Wake]:
    """Threads do not survive a fork, so each process has teams of its own."""
    return [Helper() for _ in range(threads - 1)], ThreadPoolExecutor(threads, "mineos_wrap").submit


def raise_failures(batch: Batch, describe: Callable[[int], str]) -> None:
    """Raise `SolverError` for the first mode that was neither found nor shown not to exist."""
    if (first := batch.first_failure()) >= 0:
        raise SolverError(f"{describe(first)} was not found: {FAILURES[int(batch.table[0, first])]}.")
