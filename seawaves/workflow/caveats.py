"""Collecting the warnings of a stage, for the terminal and the report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mineos_wrap import ModelError, ModelWarning, SolverError
from seawaves.errors import ComputationError, DataWarning, InputError


@contextmanager
def listening(caveats: list[str]) -> Iterator[None]:
    """Add each new `DataWarning` or `ModelWarning` to `caveats`, and give a bad model's error the usual type."""
    show = warnings.showwarning
    heard = set(caveats)

    def keep(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, DataWarning | ModelWarning):
            show(message, category, *where, **more)
        elif str(message) not in heard:
            heard.add(str(message))
            caveats.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = keep
        try:
            yield
        except ModelError as problem:
            raise InputError(str(problem)) from problem
        except SolverError as problem:
            raise ComputationError(str(problem)) from problem
