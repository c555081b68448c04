from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

class Tracer:
    def __init__(
        self,
        rocks: Sequence[_Array],
        axes: Sequence[_Array],
        seafloor: _Array,
        seafloor_axes: Sequence[_Array],
        moho: _Array,
        water_km_s: float,
        graph_axes: Sequence[_Array],
        levels: int,
    ) -> None: ...
    def trace(
        self, instrument: _Array, shots: _Array, phase: _Array, afloat: _Array, step_km: float
    ) -> tuple[_Array, list[_Array]]: ...
