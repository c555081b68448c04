"""What the ground just beneath a station adds to a teleseismic delay."""

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.geodesy import RADIUS_KM
from seawaves.tomography.teleseismic.phases import Reference, reference_velocity_km_s
from seawaves.tomography.teleseismic.upgoing import Rays

_WATER_KM_S = 1.5
# Delay per second of split time over a horizontal fast axis (Schutt and Humphreys 2004, equation 3).
_P_PER_SPLIT, _S_PER_SPLIT = 0.50, 0.31


def static_delays_s(
    delays: pd.DataFrame,
    rays: Rays,
    crust: pd.DataFrame | None = None,
    elevation: bool = True,
    reference: Reference = "ak135",
) -> Array:
    """Return the time to subtract from each delay, for elevation and for what `read_crust` gives.

    Each layer counts by its vertical slowness, against that of the rock whose place it takes.
    """
    horizontal = np.nan_to_num(rays.parameter) / RADIUS_KM

    def vertical(p_km_s: object, s_km_s: object) -> Array:
        return np.sqrt(
            (np.where(rays.shear, np.asarray(s_km_s), np.asarray(p_km_s)) ** -2.0 - horizontal**2).clip(0)
        )

    surface, mantle = (
        vertical(*(reference_velocity_km_s(reference, wave, np.array([depth])) for wave in "PS"))
        for depth in (0.0, 40.0)
    )
    total = delays["elevation_km"].fillna(0).to_numpy() * surface * elevation
    if crust is None:
        return total
    if missing := sorted(set(delays["station"]) - set(crust["station"])):
        warn(f"The table of crust has no row for {', '.join(missing[:8])}: they get the others' mean.")
    site = crust.set_index("station").reindex(delays["station"])
    rock = vertical(site["crust_vp_km_s"], site["crust_vs_km_s"])
    parts = (
        site["water_km"] * (vertical(_WATER_KM_S, _WATER_KM_S) - surface),
        site["sediment_km"] * (vertical(site["sediment_vp_km_s"], site["sediment_vs_km_s"]) - rock),
        (site["moho_km"] - site["moho_km"].mean()) * (rock - mantle),
        (site["split_time_s"] - site["split_time_s"].mean())
        * np.where(rays.shear, _S_PER_SPLIT, _P_PER_SPLIT),
    )
    return total + sum(
        part.fillna(part.groupby(rays.shear).transform("mean")).fillna(0).to_numpy() for part in parts
    )
