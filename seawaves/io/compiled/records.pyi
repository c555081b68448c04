import numpy as np
from numpy.typing import NDArray

RECORD: np.dtype[np.void]

def find_records(content: NDArray[np.uint8]) -> NDArray[np.void]: ...
def unpack_steim(content: NDArray[np.uint8], run: NDArray[np.void]) -> NDArray[np.int32] | None: ...
