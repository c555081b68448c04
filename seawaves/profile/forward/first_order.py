"""How far first-order theory is from the exact, coupled waves of a given plate."""

from collections.abc import Mapping
from functools import partial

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
from seawaves.profile.model.plate import MODULI, Plate
from seawaves.profile.model.terms import tensors

TERMS = ("c0", "cos2", "sin2", "cos4", "sin4")
# A velocity is the same in opposite directions. Eight azimuths in half a circle tell the five terms from each
# other, and from the 6θ and 8θ terms that an exact wave also has.
_AZIMUTHS_DEG = np.arange(0, 180, 22.5)
# A wave of which less than this share is one mode is called mixed. The value is a judgement.
_LEAST_PURITY = 0.85


def check_first_order(
    plate: Plate, periods_s: Mapping[tuple[str, int], ArrayLike], follow_branches: bool = True
) -> pd.DataFrame:
    """Compare the azimuthal terms of first-order theory with those of a plate's exact waves.

    The inversions use the theory of Montagner and Nataf (1986), whose error grows as the square of the fabric,
    and faster where a Love and a Rayleigh wave have nearly one speed. Here `coupled_velocities` gives the
    exact c(θ) at eight azimuths, and c̄ without the fabric, and the exact terms are fitted to

        c(θ) / c̄ − 1 = c0 + cos2 cos 2θ + sin2 sin 2θ + cos4 cos 4θ + sin4 sin 4θ.

    Parameters
    ----------
    plate : Plate
        Such as one from `Fabric.in_model`.
    periods_s : mapping
        The periods in s of each wave and mode, as in ``{("love", 0): [5, 6]}``.
    follow_branches : bool
        As in `RadialSettings`.

    Returns
    -------
    DataFrame
        For each wave, mode, period_s and term: first_order and exact, as fractions of the velocity. The term
        c0 is the change that the fabric makes in the mean, which is zero to first order. The column purity is
        the least share, over azimuth, of the exact wave that is the mode itself. A `DataWarning` is given where
        it is low, as near a crossing of modes.

    Examples
    --------
    >>> import mineos_wrap
    >>> import seawaves
    >>> plate = seawaves.profile.Fabric([6.4, 200], g=0.04).in_model(mineos_wrap.ocean_model(5.0))
    >>> table = seawaves.profile.check_first_order(plate, {("rayleigh", 0): [30]}).set_index("term")
    >>> table.loc["cos2", ["first_order", "exact"]].astype(float).round(2).tolist()
    [0.02, 0.02]
    """
    waves = plain_waves(plate.model, periods_s, (0, 2, 4), follow_branches)
    predicted, _ = waves.predict(plate, frozenset())
    is_azimuthal = waves.rows["order"].to_numpy() > 0
    fit_terms = np.linalg.pinv(azimuthal_basis(_AZIMUTHS_DEG, (2, 4)))

    records = []
    for branches, modes, _ in waves.solve(plate.model):
        for row, branch in enumerate(branches):
            velocity_km_s, share = coupled_velocities(modes, row, _AZIMUTHS_DEG, partial(_with_fabric, plate))
            # The flattened Earth's own velocity is the reference, so that the error of flattening cancels.
            without_fabric_km_s, _ = coupled_velocities(modes, row, 0.0)
            exact = fit_terms @ (velocity_km_s / without_fabric_km_s - 1)

            change_of_mean = 0.0
            first_order = [change_of_mean, *predicted[is_azimuthal & (waves.mode_of_row == branch)]]
            for term_and_values in zip(TERMS, first_order, exact, strict=True):
                records.append((*waves.branches.iloc[branch], *term_and_values, share.min()))
    table = pd.DataFrame(records, columns=[*BRANCH, "term", "first_order", "exact", "purity"])

    for (wave, mode), mixed in table[table["purity"] < _LEAST_PURITY].groupby(["wave", "mode"]):
        periods = ", ".join(f"{period_s:g}" for period_s in mixed["period_s"].unique())
        warn(
            f"{wave.title()} {mode} is near a crossing at {periods} s: at some azimuths only "
            f"{mixed['purity'].min():.0%} of the wave is that mode, and first-order theory is doubtful."
        )
    return table


def _with_fabric(plate: Plate, depth_km: Array, plain: Tensor) -> Tensor:
    """Return transversely isotropic tensors at some depths below the seafloor, with a plate's fabric added."""
    # The plate's knots run upward, and the interpolation wants them downward.
    to_depths = interpolation_matrix(plate.depth_km[::-1], depth_km.ravel())
    fabric = {
        name: (to_depths @ values[::-1]).reshape(depth_km.shape) for name, values in plate.fabric.items()
    }
    terms = plain.terms()
    moduli = {name: getattr(terms, name) for name in MODULI}
    return tensors({**moduli, **fabric, "density_g_cm3": plain.density_g_cm3})
