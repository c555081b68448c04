"""How the 1-D model changes the azimuthal terms, tabulated so that it costs next to nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Mask
from seawaves.inverse import Solution
from seawaves.inverse.iteration import Forward
from seawaves.profile.model.parameters import ONE_D, Parameters
from seawaves.profile.model.plate import FABRIC_TERMS


@dataclass(frozen=True, eq=False, repr=False)
class Coupling:
    """The part of a Jacobian by which the 1-D model changes the azimuthal terms, as a table.

    The terms d are linear in the fabric f, with kernels J that depend on the 1-D model m:

        d = J(m) f,    ∂d/∂m = (∂J/∂m) f.

    Finding that anew takes several more calls of the mode solver. But ∂J/∂m changes slowly, so it is found
    once, near an optimum, and each later Jacobian only multiplies it by its own fabric. `ProfileProblem.near`
    makes one. The predictions do not use it, and stay exact.

    Attributes
    ----------
    from_fabric : ndarray, shape (components, unknowns)
        Takes a vector of unknowns to the standard normal variables of its fabric.
    slopes : ndarray, shape (rows, directions, components)
        ∂J/∂m, for a step of one sigma along each principal direction of the 1-D model's error.
    from_model : ndarray, shape (directions, unknowns)
        Takes a change of the unknowns to the number of such steps.
    """

    from_fabric: Array
    slopes: Array
    from_model: Array

    def __repr__(self) -> str:
        rows, directions, components = self.slopes.shape
        return (
            f"<Coupling of {rows} rows: {directions} directions of the 1-D model, {components} of the fabric>"
        )

    def __call__(self, vector: Array) -> Array:
        """Return this part of the Jacobian.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `Parameters.slices`.

        Returns
        -------
        ndarray, shape (rows, unknowns)
        """
        jacobian = np.zeros((len(self.slopes), vector.size))
        add_coupling(self, vector, jacobian)
        return jacobian

    @cached_property
    def _packed(self) -> "_Packed":
        is_used = np.asarray(self.slopes.any(axis=1))  # rows × components
        groups = []
        for components in np.unique(is_used[is_used.any(axis=1)], axis=0):
            rows = np.flatnonzero((is_used == components).all(axis=1))
            slopes = self.slopes[rows][:, :, components].reshape(-1, components.sum())
            groups.append((rows, np.flatnonzero(components), np.ascontiguousarray(slopes, np.float32)))
        of_fabric = _span_in_use(self.from_fabric)
        of_1d_model = _span_in_use(self.from_model)
        from_fabric = self.from_fabric[:, of_fabric].astype(np.float32)
        return _Packed(
            groups, of_fabric, from_fabric, of_1d_model, self.from_model[:, of_1d_model].astype(np.float32)
        )


class _Packed(NamedTuple):
    """A `Coupling` without its zeros, in single precision, whose rounding is far below the table's own error.

    Reading the whole table from memory would take longer than solving for the modes.
    """

    groups: list[tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]]
    """Rows that depend on the same components of the fabric, those components, and the slopes by them."""
    of_fabric: slice
    from_fabric: NDArray[np.float32]
    of_1d_model: slice
    from_model: NDArray[np.float32]


def _span_in_use(matrix: Array) -> slice:
    """Return the columns from the first to the last that is not zero."""
    columns = np.flatnonzero(matrix.any(axis=0))
    return slice(columns[0], columns[-1] + 1) if columns.size else slice(0)


def add_coupling(coupling: Coupling, vector: Array, jacobian: Array) -> None:
    """Add a coupling's part to the Jacobian at a vector, in place."""
    packed = coupling._packed
    fabric = packed.from_fabric @ vector[packed.of_fabric].astype(np.float32)
    for rows, components, slopes in packed.groups:
        by_step = (slopes @ fabric[components]).reshape(rows.size, -1)
        jacobian[rows, packed.of_1d_model] += by_step @ packed.from_model


def no_coupling(rows: int, unknowns: int) -> Coupling:
    """Return the coupling that is zero."""
    return Coupling(np.zeros((0, unknowns)), np.zeros((rows, 0, 0)), np.zeros((0, unknowns)))


def tabulate_coupling(solution: Solution, parameters: Parameters, forward: Forward) -> Coupling:
    """Return the coupling near a solution, by central differences of the Jacobian that `forward` gives.

    The steps are a whole sigma of the 1-D model, which smooths over any crossing of modes.
    """
    is_fabric = _unknowns_of(parameters, FABRIC_TERMS)
    is_1d = _unknowns_of(parameters, ONE_D)

    # Each column of the prior's root belongs to one field.
    prior_root = parameters.prior.dense_root()
    fabric_components = prior_root[:, prior_root[is_fabric].any(axis=0)]
    freedom_of_1d = prior_root[is_1d].any(axis=0).sum()

    # The principal axes of the 1-D model's posterior error, each one sigma long.
    error_of_1d = np.where(is_1d[:, None], solution.covariance_root(), 0.0)
    axes, sigma, _ = np.linalg.svd(error_of_1d, full_matrices=False)
    steps = (axes * sigma)[:, :freedom_of_1d]

    slopes = []
    for step in steps.T:
        _, jacobian_ahead = forward(solution.model + step)
        _, jacobian_behind = forward(solution.model - step)
        slopes.append((jacobian_ahead - jacobian_behind) @ fabric_components / 2)
    return Coupling(
        from_fabric=np.where(is_fabric, np.linalg.pinv(fabric_components), 0.0),  # the rest is rounding
        slopes=np.nan_to_num(np.stack(slopes, axis=1)),  # a step to an impossible model gives no slope
        from_model=np.where(is_1d, np.linalg.pinv(steps), 0.0),
    )


def _unknowns_of(parameters: Parameters, names: tuple[str, ...]) -> Mask:
    """Mark the places in a vector that belong to some fields."""
    marked = np.zeros(parameters.prior.size, bool)
    for name, place in parameters.slices.items():
        marked[place] = name in names
    return marked
