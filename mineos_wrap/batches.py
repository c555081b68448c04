"""Hand a batch of modes to the compiled solver, share it among threads, and report what failed."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from mineos_wrap.compiled.solver import FAILURES, Batch, Helper
from mineos_wrap.errors import ModelError, SolverError
from mineos_wrap.model import EarthModel

DEFAULT_TOLERANCE = 1e-7
_TOLERANCE_RANGE = (1e-12, 1e-4)
_MOST_THREADS = 1024

Wake = Callable[[Callable[[], None]], object]


def new_batch(model: EarthModel, toroidal: bool, size: int, tolerance: float) -> Batch:
    """Return room for some modes of a model."""
    finest, coarsest = _TOLERANCE_RANGE
    if not finest <= tolerance <= coarsest:
        raise ModelError(f"tolerance is {tolerance:g}, but must lie between {finest:g} and {coarsest:g}.")
    return Batch(model._tables, toroidal, size, tolerance)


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
    status = batch.table[0]
    failed = np.flatnonzero(status >= min(FAILURES))
    if failed.size:
        raise SolverError(f"{describe(failed[0])} was not found: {FAILURES[int(status[failed[0]])]}.")
