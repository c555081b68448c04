"""Hand a batch of modes to the compiled solver, share it among threads, and report what failed."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from mineos_wrap.compiled.solver import FAILURES, Batch
from mineos_wrap.errors import ModelError, SolverError
from mineos_wrap.model import EarthModel

DEFAULT_TOLERANCE = 1e-7
_TOLERANCE_RANGE = (1e-12, 1e-4)


def new_batch(model: EarthModel, toroidal: bool, size: int, tolerance: float) -> Batch:
    """Return room for some modes of a model."""
    finest, coarsest = _TOLERANCE_RANGE
    if not finest <= tolerance <= coarsest:
        raise ModelError(f"tolerance is {tolerance:g}, but must lie between {finest:g} and {coarsest:g}.")
    return Batch(model._tables, toroidal, size, tolerance)


def run_in_threads(work: Callable[[int, int], None], size: int, threads: int) -> None:
    """Call `work(part, parts)` for each share of `size` items; with one thread, none is started."""
    if threads < 1:
        raise ModelError(f"threads is {threads}, but must be 1 or more.")
    parts = max(min(threads, size), 1)
    others = [_pool(os.getpid(), threads - 1).submit(work, part, parts) for part in range(1, parts)]
    work(0, parts)
    for other in others:
        other.result()


@cache
def _pool(process_id: int, workers: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has pools of its own."""
    return ThreadPoolExecutor(workers, thread_name_prefix="mineos_wrap")


def raise_failures(batch: Batch, describe: Callable[[int], str]) -> None:
    """Raise `SolverError` for the first mode that was neither found nor shown not to exist."""
    status = batch.table[0]
    failed = np.flatnonzero(status >= min(FAILURES))
    if failed.size:
        raise SolverError(f"{describe(failed[0])} was not found: {FAILURES[int(status[failed[0]])]}.")
