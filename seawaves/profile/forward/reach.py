"""How deep the surface waves see."""

import math

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import warn
from seawaves.profile.forward.surface_waves import SurfaceWaves

# The name of each column of depths, and the share of a wave's sensitivity that lies above it.
_SHARES = {"half": 0.5, "nearly_all": 0.95}


def depths_seen(model: EarthModel, waves: SurfaceWaves | None) -> pd.DataFrame:
    """Return, for each row, the depths above which half and 95 % of its shear sensitivity lie.

    The sensitivity is K_L + K_N, that to Vsv and Vsh together. The columns are order and wave, and half and
    nearly_all in km below the seafloor.
    """
    if waves is None:
        return pd.DataFrame({name: [] for name in ("order", "wave", *_SHARES)})
    kernels = waves.sensitivity(model).kernels
    shear = (kernels["L"] + kernels["N"])[waves.mode_of_row]

    # The knots are turned to run downward.
    depth_km = model.depth_km[::-1] - model.seafloor_km
    above = np.cumsum(shear[:, ::-1], axis=1)
    total = above[:, -1:]

    table = waves.rows[["order", "wave"]].copy()
    for name, share in _SHARES.items():
        first_to_reach = np.argmax(above >= share * total, axis=1)
        table[name] = depth_km[first_to_reach]
    return table


def unmarked(model: EarthModel) -> EarthModel:
    """Return a model whose every solve does not warn of the reference Earth below it. An inversion warns once."""
    return model if math.isinf(model.reference_below_km) else model.replace(reference_below_km=math.inf)


def warn_of_reference(model: EarthModel, seen: pd.DataFrame) -> None:
    """Warn if the data feel a reference Earth under the user's table. `seen` is the table of `depths_seen`."""
    below_km = model.reference_below_km
    deepest_km = model.seafloor_km + seen["nearly_all"].max()
    if deepest_km > below_km:
        warn(
            f"The start is {model.title}, and the data see to {deepest_km:.0f} km. Below {below_km:g} km, the "
            "inversion starts from that reference Earth. Give the model to a greater depth if you know it."
        )
