from typing import Any

from numpy.typing import NDArray

def integrate(
    position: NDArray[Any], weight: NDArray[Any], first: NDArray[Any], shape: tuple[int, ...]
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
