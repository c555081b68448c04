from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Wake = Callable[[Callable[[], None]], object]

FAILURES: dict[int, str]

def first_fault(columns: _Array) -> tuple[int, int, str] | None: ...

class Tables:
    unstable_interval: int
    def __init__(self, columns: _Array, reference_period: float, curved: bool) -> None: ...
    def moduli_at(self, interval: NDArray[np.intp], fraction: _Array) -> _Array: ...
    def slopes(self) -> _Array: ...

class Helper:
    def serve(self) -> None: ...

class Batch:
    table: _Array
    def __init__(self, tables: Tables, toroidal: bool, size: int, tolerance: float) -> None: ...
    def solve_orders(
        self, overtone: NDArray[np.intc], degree: NDArray[np.intc], helpers: Sequence[Helper], wake: _Wake
    ) -> None: ...
    def first_failure(self) -> int: ...
    def sample(self, radius: _Array, interval: NDArray[np.intp], above: bool, what: str) -> _Array: ...
    def edges(self) -> _Array: ...
    def knot_kernels(self) -> _Array: ...

def solve_periods(
    tables: Tables,
    branches: Sequence[tuple[bool, int, _Array, _Array]],
    tolerance: float,
    keep: bool,
    helpers: Sequence[Helper],
    wake: _Wake,
) -> list[Batch]: ...
