"""The 13 elastic terms with depth: a transversely isotropic model and the fabric in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.arrays import Array

MODULI = ("A", "C", "F", "L", "N")
FABRIC_TERMS = ("gc", "gs", "bc", "bs", "hc", "hs", "ec", "es")

Derivatives: TypeAlias = dict[str, Array]
"""Arrays of shape (rows, knots), absent where they are zero.

The keys are `MODULI`, for the derivative with respect to the logarithm of that modulus at a knot;
`FABRIC_TERMS`; and "depth", for the derivative with respect to a knot's depth in km.
"""


@dataclass(frozen=True, eq=False)
class Plate:
    """An Earth model with azimuthal anisotropy at its knots.

    Attributes
    ----------
    model : EarthModel
    fabric : mapping
        For each of `FABRIC_TERMS`, a value at every knot: Gc/L, Gs/L, Bc/A, Bs/A, Hc/F, Hs/F,
        Ec/N and Es/N, with the signs of Montagner and Nataf (1986).
    unmoved : EarthModel, optional
        The model with the same knots before its layers changed thickness. Spans of depth refer to it.
    """

    model: EarthModel
    fabric: Mapping[str, Array]
    unmoved: EarthModel | None = None


class DataSet(Protocol):
    """Independent measurements that a `Plate` predicts. A problem fits any number of these.

    ``rows`` has the columns group (the kind of datum), label (the datum), measurement (rows with
    one number are resampled together), observed and sigma.
    """

    @property
    def rows(self) -> pd.DataFrame: ...

    def predict(self, plate: Plate, wanted: frozenset[str]) -> tuple[Array, Derivatives]:
        """Return the predicted rows and their derivatives; those not `wanted` may be left out.

        "coupling" among them asks for the change of azimuthal terms with the moduli and depths too.
        """
        ...


def sided_depth_km(model: EarthModel) -> Array:
    """Return each knot's depth below the seafloor, with the two of a discontinuity 2 mm to their own sides."""
    repeated = np.diff(model.radius_km) == 0
    side = np.append(repeated, False).astype(float) - np.append(False, repeated)
    return model.depth_km - model.seafloor_km + 2e-6 * side


def knots_between(model: EarthModel, top_km: float, bottom_km: float) -> NDArray[np.bool_]:
    """Mark the knots of a span below the seafloor; at a discontinuity, the one on its inner side."""
    nudged = sided_depth_km(model)
    return (nudged > top_km - 1e-6) & (nudged < bottom_km + 1e-6)
