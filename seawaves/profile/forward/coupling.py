"""How the 1-D model changes the azimuthal terms, tabulated so that it costs next to nothing."""

from dataclasses import dataclass

import numpy as np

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
        fabric = self.from_fabric @ vector
        return self.slopes @ fabric @ self.from_model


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
        from_fabric=np.linalg.pinv(fabric_components).astype(float),
        slopes=np.nan_to_num(np.stack(slopes, axis=1)),  # a step to an impossible model gives no slope
        from_model=np.linalg.pinv(steps),
    )


def _unknowns_of(parameters: Parameters, names: tuple[str, ...]) -> Mask:
    """Mark the places in a vector that belong to some fields."""
    marked = np.zeros(parameters.prior.size, bool)
    for name, place in parameters.slices.items():
        marked[place] = name in names
    return marked
