"""The variables of a MATLAB file, whether it was saved as -v7 or as -v7.3, which is HDF5."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seawaves.errors import InputError

MATLAB_MARK = b"MATLAB"
"""The text with which both kinds of file begin."""


def read_variables(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """Return those of some variables that a file has: a struct as a dict, and a cell array as a sequence."""
    import h5py
    from scipy.io import loadmat

    try:
        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                return {name: _from_hdf5(file[name]) for name in names if name in file}
        with open(path, "rb") as stream:
            return dict(loadmat(stream, variable_names=names, simplify_cells=True))
    except Exception as problem:  # SciPy and h5py raise many kinds for a damaged file
        raise InputError(f"{path}: not a MATLAB file that can be read ({problem}). Save it again.") from None


def _from_hdf5(item: Any) -> Any:
    if hasattr(item, "items"):
        return {name: _from_hdf5(member) for name, member in item.items()}
    values = np.ravel(item[()])
    if values.dtype.kind == "O":  # a cell array holds references
        return [_from_hdf5(item.file[reference]) for reference in values]
    if values.dtype.names:
        return values["real"] + 1j * values["imag"]
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return "".join(map(chr, values))
    return values.squeeze()
