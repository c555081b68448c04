"""Hand a batch of modes to the compiled solver, share it among threads, and report what failed."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from mineos_wrap.compiled.solver import Batch, Worker
from mineos_wrap.errors import ModelError, SolverError

#: The relative error in energy that each element is allowed: far below that of any measured velocity.
DEFAULT_TOLERANCE = 1e-7
# Both ends are judgements. A finer tolerance is lost in rounding; with a coarser one, the error of the mesh
# comes near that of the data.
_FINEST_TOLERANCE = 1e-12
_COARSEST_TOLERANCE = 1e-4
_MOST_THREADS = 1024  # more than a machine has cores

Wake = Callable[[Callable[[], None]], object]


def checked_tolerance(tolerance: float) -> float:
    """Return a tolerance that the solver can keep."""
    if not _FINEST_TOLERANCE <= tolerance <= _COARSEST_TOLERANCE:
        raise ModelError(
            f"tolerance is {tolerance:g}, "
            f"but must lie between {_FINEST_TOLERANCE:g} and {_COARSEST_TOLERANCE:g}."
        )
    return tolerance


def team(threads: int) -> tuple[list[Worker], Wake]:
    """Return the workers that, with the calling thread, make up `threads`; and what wakes them."""
    if not 1 <= threads <= _MOST_THREADS:
        raise ModelError(f"threads is {threads}, but must lie between 1 and {_MOST_THREADS}.")
    return _team(os.getpid(), threads)


@cache
def _team(process_id: int, threads: int) -> tuple[list[Worker], Wake]:
    """Threads do not survive a fork, so each process has teams of its own."""
    workers = [Worker() for _ in range(threads - 1)]
    pool = ThreadPoolExecutor(threads, thread_name_prefix="mineos_wrap")
    return workers, pool.submit


def raise_failures(batch: Batch, describe: Callable[[int], str]) -> None:
    """Raise `SolverError` for the first mode that was neither found nor shown not to exist."""
    failure = batch.first_failure()
    if failure is not None:
        index, cause = failure
        raise SolverError(f"{describe(index)} was not found: {cause}.")
