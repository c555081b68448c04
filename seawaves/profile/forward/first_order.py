"""How far first-order theory is from the exact, coupled waves of a given plate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis
from seawaves.elastic import Tensor
from seawaves.errors import warn
from seawaves.profile.data.observations import BRANCH
from seawaves.profile.forward.coupled import coupled_velocities
from seawaves.profile.forward.synthetic import plain_waves
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.plate import Plate
from seawaves.profile.model.terms import tensors

TERMS = ("c0", "cos2", "sin2", "cos4", "sin4")
_AZIMUTHS_DEG = np.arange(0, 180, 22.5)
_MIXED = 0.85


def check_first_order(
    plate: Plate, periods_s: Mapping[tuple[str, int], ArrayLike], follow_branches: bool = True
) -> pd.DataFrame:
    """Return, for each branch, period and term, its `first_order` and `exact` values as fractions of c0.

    The c0 term is the change that the fabric makes. `purity` is the least share, over azimuth, of the exact
    wave that is the mode itself; a warning is given where it is low, as near a crossing of modes.
    """
    model = plate.model
    waves = plain_waves(model, periods_s, (0, 2, 4), follow_branches)
    linear = waves.predict(plate, frozenset())[0]
    knots_km = (model.depth_km - model.seafloor_km)[::-1]

    def anisotropy(depth_km: Array, plain: Tensor) -> Tensor:
        matrix = interpolation_matrix(knots_km, depth_km.ravel())
        fabric = {
            name: (matrix @ values[::-1]).reshape(depth_km.shape) for name, values in plate.fabric.items()
        }
        return tensors({**vars(plain.terms()), **fabric, "density_g_cm3": plain.density_g_cm3})

    rows, fit = [], np.linalg.pinv(azimuthal_basis(_AZIMUTHS_DEG, (2, 4)))
    for group, modes, _ in waves.solve(model):
        for row, branch in enumerate(group):
            velocity, share = coupled_velocities(modes, row, _AZIMUTHS_DEG, anisotropy)
            exact = fit @ (velocity / coupled_velocities(modes, row, 0.0)[0] - 1)
            first = np.append(0.0, linear[waves.mode_of_row == branch][1:])
            rows += [
                (*waves.branches.iloc[branch], *values, share.min())
                for values in zip(TERMS, first, exact, strict=True)
            ]
    table = pd.DataFrame(rows, columns=[*BRANCH, "term", "first_order", "exact", "purity"])
    for (wave, mode), own in table[table["purity"] < _MIXED].groupby(["wave", "mode"]):
        warn(
            f"{wave.title()} {mode} is near a crossing at "
            f"{', '.join(map('{:g}'.format, own['period_s'].unique()))} s: at some "
            f"azimuths only {own['purity'].min():.0%} of the wave is that mode, and first-order theory is doubtful."
        )
    return table
