"""Elastic tensors on disk: tensor.csv, plain 6 × 6 tables, and the list that MSAT reads."""

import numpy as np

from mineos_wrap import ModelError
from mineos_wrap.rows import Rows
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike, write_text
from seawaves.io.tables import TableSource, read_table

_UPPER = [(i, j) for i in range(1, 7) for j in range(i, 7)]
# The largest constant of any rock is between these. Outside them, the unit is wrong.
_LEAST_GPA = 5.0
_LARGEST_GPA = 3000.0
_ASYMMETRY = 1e-3
"""Of the largest constant. A printed table may differ across its diagonal in its last digit."""
_MSAT_DENSITY = 7
"""MSAT lists the density, in kg/m³, as if it were c77."""
_STRAIN_SIGNS = np.array([1, 1, 1, 1, -1, -1])
_MSAT_SIGNS = np.outer(_STRAIN_SIGNS, _STRAIN_SIGNS)
"""Our axes are north, east and down, and MSAT's (Walker and Wookey 2012) north, west and up. Reversing x₂ and x₃
changes the sign of the shear strains ε₁₃ and ε₁₂, which are Voigt's 5 and 6, and so of each Cij that has one."""
_IN_GPA = "Give it in GPa."


def read_tensor_table(path: TableSource) -> tuple[Array, Array, Array]:
    """Return the depths, Cij and densities of a table like tensor.csv."""
    columns = [
        Column("depth_km", low=0),
        Column("density_g_cm3", positive=True, high=20, hint="Is it in kg/m³?"),
    ]
    columns += [
        Column(f"c{i}{j}", required=i == j, default=0.0, high=_LARGEST_GPA, hint=_IN_GPA) for i, j in _UPPER
    ]
    table = read_table(path, columns).sort_values("depth_km", kind="stable")
    cij = np.zeros((len(table), 6, 6))
    for i, j in _UPPER:
        cij[:, i - 1, j - 1] = cij[:, j - 1, i - 1] = table[f"c{i}{j}"]
    return table["depth_km"].to_numpy(), cij, table["density_g_cm3"].to_numpy()


def read_matrix(path: PathLike) -> tuple[Array, float | None]:
    """Return the Cij in GPa of six rows of numbers, whole or the upper triangle, or of MSAT's list with its density."""
    lines = _number_lines(path)
    lengths = [len(line) for line in lines]
    indices = range(1, _MSAT_DENSITY + 1)
    stored = np.zeros((_MSAT_DENSITY, _MSAT_DENSITY))
    if lengths in ([6] * 6, [6, 5, 4, 3, 2, 1]):
        for i, line in enumerate(lines):
            stored[i, 6 - len(line) : 6] = line
    elif set(lengths) == {3} and all(i in indices and j in indices for i, j, _ in lines):
        for first, second, value in lines:
            stored[int(min(first, second)) - 1, int(max(first, second)) - 1] = value
        stored[:6, :6] *= _MSAT_SIGNS
    else:
        raise InputError(
            f"{path}: a tensor is six rows of six numbers, but this has {len(lines)} rows of {sorted(set(lengths))}."
        )
    cij = stored[:6, :6]
    if not np.tril(cij, -1).any():  # only the upper triangle was given
        cij = cij + np.triu(cij, 1).T
    if not np.allclose(cij, cij.T, atol=_ASYMMETRY * np.abs(cij).max()):
        i, j = divmod(int(np.abs(cij - cij.T).argmax()), 6)
        raise InputError(f"{path}: c{i + 1}{j + 1} differs from c{j + 1}{i + 1}, but a tensor is symmetric.")
    if not _LEAST_GPA < cij.max() < _LARGEST_GPA:
        raise InputError(f"{path}: its largest constant is {cij.max():g}. {_IN_GPA}")
    density_kg_m3 = stored[_MSAT_DENSITY - 1, _MSAT_DENSITY - 1]
    return (cij + cij.T) / 2, density_kg_m3 / 1e3 or None


def _number_lines(path: PathLike) -> list[list[float]]:
    """Return a file's rows of one to six numbers, below any title."""
    lines: list[list[float]] = []
    try:
        rows = Rows(path)
        while rows:
            if lines or rows.next_is_data:
                lines.append(rows.take("a row of the tensor", range(1, 7)))
            else:
                rows.take_words("a title")
    except ModelError as problem:
        raise InputError(str(problem)) from None
    return lines


def write_msat(cij: Array, density_g_cm3: float, path: PathLike) -> None:
    """Write the list that MSAT's ``MS_load`` reads by default: i, j and Cij in GPa, and 7 7 with density in kg/m³."""
    in_msat_axes = cij * _MSAT_SIGNS
    lines = [f"{i} {j} {in_msat_axes[i - 1, j - 1]:z.6f}" for i, j in _UPPER]
    write_text("\n".join([*lines, f"7 7 {1e3 * density_g_cm3:.3f}", ""]), path)
