"""How deep the surface waves see."""

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.profile.forward.surface_waves import SurfaceWaves


def depths_seen(model: EarthModel, waves: SurfaceWaves | None) -> pd.DataFrame:
    """Return, for each row, the depths above which half and 95 % of its shear sensitivity lie."""
    if waves is None:
        return pd.DataFrame({"order": [], "wave": [], "half": [], "nearly_all": []})
    kernels = waves.sensitivity(model).kernels
    above = np.cumsum((kernels["L"] + kernels["N"])[waves.mode_of_row, ::-1], axis=1)
    depth = model.depth_km[::-1] - model.seafloor_km
    half, nearly_all = (depth[np.argmax(above >= share * above[:, -1:], axis=1)] for share in (0.5, 0.95))
    return waves.rows[["order", "wave"]].assign(half=half, nearly_all=nearly_all)
