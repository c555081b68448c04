"""How the 1-D model changes the azimuthal terms, tabulated so that it costs next to nothing."""

from dataclasses import dataclass

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.inverse.iteration import Forward
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import FABRIC_TERMS


@dataclass(frozen=True, eq=False)
class Coupling:
    """A part of the Jacobian. The terms are linear in the fabric, so this part is too; its factors are held."""

    from_fabric: Array
    slopes: Array
    """By row, direction of the 1-D model, and component of the fabric."""
    from_model: Array

    def __call__(self, vector: Array) -> Array:
        return self.slopes @ (self.from_fabric @ vector) @ self.from_model

    @classmethod
    def none(cls, rows: int, unknowns: int) -> "Coupling":
        """Return the coupling that is zero."""
        return cls(np.zeros((0, unknowns)), np.zeros((rows, 0, 0)), np.zeros((0, unknowns)))

    @classmethod
    def about(cls, solution: Solution, parameters: Parameters, forward: Forward) -> "Coupling":
        """Difference the fabric's kernels over one sigma of the 1-D model, which smooths any crossing of modes."""
        fabric, model = np.zeros((2, solution.model.size), bool)
        for name, block in parameters.slices.items():
            fabric[block], model[block] = (
                name in FABRIC_TERMS,
                name not in (*FABRIC_TERMS, *parameters.ratios),
            )
        root = parameters.prior.dense_root()
        components = root[:, root[fabric].any(axis=0)]
        axes, sigma, _ = np.linalg.svd(solution.covariance_root() * model[:, None], full_matrices=False)
        steps = (axes * sigma)[:, : root[model].any(axis=0).sum()]
        slopes = [
            (forward(solution.model + step)[1] - forward(solution.model - step)[1]) @ components / 2
            for step in steps.T
        ]
        return cls(
            np.linalg.pinv(components).astype(float),
            np.nan_to_num(np.stack(slopes, axis=1)),
            np.linalg.pinv(steps),
        )
