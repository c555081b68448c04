"""What the ground just beneath a station adds to a teleseismic delay.

Rays cross too little near the surface for the tomography to resolve it, so what is known of it is taken out
of the delays beforehand. The station terms of the inversion take up the rest.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import listing, warn
from seawaves.geodesy import RADIUS_KM
from seawaves.tomography.teleseismic.phases import Reference, reference_velocity_km_s
from seawaves.tomography.teleseismic.polarisation import ALONG_FABRIC, radial_deg
from seawaves.tomography.teleseismic.problem import alignments
from seawaves.tomography.teleseismic.upgoing import Rays

_WATER_KM_S = 1.5
_SAME_DEPTH_KM = 0.2
"""A chart and a survey may differ by this much. It is worth 0.03 s to P."""
_BELOW_MOHO_KM = 40.0
"""A depth in the top of the mantle of both reference models, whose Moho is at 35 km."""
_MOST_NAMES = 8
"""So many stations are named in a warning."""

# The delay for each second of split time over a horizontal fast axis (Schutt and Humphreys 2004, eqs. 3a
# and 3b). Such a fabric is slow for steep rays. The value for S is that of the fast wave, and the slow one is
# later by the split time itself.
_P_DELAY_PER_SPLIT = 0.50
_FAST_S_DELAY_PER_SPLIT = 0.31
_MEAN_SLOW_SHARE = 0.5
"""Over all fast directions, for a station whose own is not known."""


def static_delays_s(
    delays: pd.DataFrame,
    rays: Rays,
    crust: pd.DataFrame | None = None,
    elevation: bool = True,
    reference: Reference = "ak135",
) -> Array:
    """Return the time to subtract from each delay, for elevation and for what `read_crust` gives.

    A plane wave with horizontal slowness p crosses a flat layer of velocity V with a vertical slowness η.
    If a thickness h of it takes the place of rock with η₀, the wave is late by::

        δt = h (η − η₀),    η = √(1/V² − p²)

    ==================  ==================  ========================================================
    h                   η                   η₀
    ==================  ==================  ========================================================
    elevation           the surface's       zero, since the reference model ends at sea level
    water below         the water's         the surface's, which the elevation counted up to the sensor
    sediment            the sediment's      the crust's
    Moho less its mean  the crust's         the mantle's
    ==================  ==================  ========================================================

    The surface and the mantle are those of the reference model. The split time adds a delay in
    proportion, which for S depends on the polarisation that was measured.

    The water above a sensor delays nothing, since the wave stops at the sensor. Its depth only stands in for an
    elevation that is not given. Water below is that under a moored sensor.
    """
    surface = _reference_slowness_s_km(rays, reference, 0.0)
    elevation_km = delays["elevation_km"].to_numpy()
    if crust is None:
        return np.nan_to_num(elevation_km) * surface if elevation else np.zeros(len(delays))

    missing = sorted(set(delays["station"]) - set(crust["station"]))
    if missing:
        names = ", ".join(map(str, missing[:_MOST_NAMES]))
        warn(f"The table of crust has no row for {names}: they get the others' mean.")
    site = crust.set_index("station").reindex(delays["station"])
    static_s = _sensor_elevation_km(elevation_km, site) * surface if elevation else np.zeros(len(delays))

    # An S wave goes on through the water as sound.
    water = _vertical_slowness_s_km(rays, _WATER_KM_S, _WATER_KM_S)
    sediment = _vertical_slowness_s_km(rays, site["sediment_vp_km_s"], site["sediment_vs_km_s"])
    basement = _vertical_slowness_s_km(rays, site["crust_vp_km_s"], site["crust_vs_km_s"])
    mantle = _reference_slowness_s_km(rays, reference, _BELOW_MOHO_KM)

    of_water_s = site["water_below_km"] * (water - surface)
    of_sediment_s = site["sediment_km"] * (sediment - basement)
    of_moho_s = (site["moho_km"] - site["moho_km"].mean()) * (basement - mantle)
    return (
        static_s
        + of_water_s.fillna(0).to_numpy()
        + sum(_with_gaps_filled(part_s, rays) for part_s in (of_sediment_s, of_moho_s))
        + _splitting_delays_s(delays, rays, site)
    )


def _splitting_delays_s(delays: pd.DataFrame, rays: Rays, site: pd.DataFrame) -> Array:
    """Return the delays of the level fabric that splits SKS under each station, less their mean for each event.

    With s the slow direction and δt the split time, the matrix of `polarisation` is T = δt (0.31 I + s sᵀ). So S is
    late by δt (0.31 + (e·s)(p·s)). The last product is the slow wave's share in what was measured.
    """
    split_s = site["split_time_s"].to_numpy()
    turned_to_deg = (
        delays["fast_azimuth_deg"].where(delays["polarisation"].isin(ALONG_FABRIC)).to_numpy(float)
    )
    fast_deg = np.where(site["fast_deg"].isna(), turned_to_deg, site["fast_deg"])
    is_unknown = rays.shear & np.isnan(fast_deg) & (split_s > 0)
    if is_unknown.any():
        names = listing(map(str, site.index[is_unknown].unique()))
        warn(
            f"The table of crust has split_time_s but no fast_deg for {names}. Their S delays are corrected as for "
            "half the fast wave and half the slow one, which may be wrong by half the split time. Give fast_deg, "
            "or say that the delays' polarisation is fast or slow."
        )
    slow_from_sv = np.radians(fast_deg + 90 - radial_deg(delays))
    slow = np.column_stack([np.cos(slow_from_sv), np.sin(slow_from_sv)])
    of_measured, of_incoming = np.einsum("rvk,rk->vr", rays.shear_motions, slow)
    slow_share = np.nan_to_num(of_measured * of_incoming, nan=_MEAN_SLOW_SHARE)
    per_split = np.where(rays.shear, _FAST_S_DELAY_PER_SPLIT + slow_share, _P_DELAY_PER_SPLIT)

    delay_s = split_s * per_split
    mean_s = alignments(delays.assign(delay_s=delay_s))["delay_s"].transform("mean").to_numpy()
    # A station that has no split time gets the mean.
    return np.nan_to_num(delay_s - mean_s)


def _sensor_elevation_km(elevation_km: Array, site: pd.DataFrame) -> Array:
    """Return each sensor's elevation, or else minus the water above it. An elevation of 0 was never filled in."""
    from_water_km = -site["water_km"].to_numpy()
    is_given = np.nan_to_num(elevation_km) != 0
    disagree = is_given & (np.abs(np.minimum(elevation_km, 0) - from_water_km) > _SAME_DEPTH_KM)
    if disagree.any():
        warn(
            f"At {listing(map(str, site.index[disagree].unique()))}, water_km is not the depth that elevation_km "
            "gives. The elevation is used. For the water under a moored sensor, give water_below_km."
        )
    return np.where(is_given, elevation_km, np.nan_to_num(from_water_km))


def _vertical_slowness_s_km(rays: Rays, vp_km_s: ArrayLike, vs_km_s: ArrayLike) -> Array:
    """Return η of each ray in a layer near the surface; zero if the layer is too fast for it to enter."""
    horizontal_s_km = np.nan_to_num(rays.parameter) / RADIUS_KM
    velocity_km_s = np.where(rays.shear, np.asarray(vs_km_s), np.asarray(vp_km_s))
    return np.sqrt((velocity_km_s**-2.0 - horizontal_s_km**2).clip(0))


def _reference_slowness_s_km(rays: Rays, reference: Reference, depth_km: float) -> Array:
    """Return η of each ray at one depth of the reference model."""
    vp_km_s = reference_velocity_km_s(reference, "P", np.array([depth_km]))
    vs_km_s = reference_velocity_km_s(reference, "S", np.array([depth_km]))
    return _vertical_slowness_s_km(rays, vp_km_s, vs_km_s)


def _with_gaps_filled(correction_s: pd.Series, rays: Rays) -> Array:
    """Give a row with no correction the mean of its wave's; or zero, if no station has that correction."""
    mean_of_wave_s = correction_s.groupby(rays.shear).transform("mean")
    return correction_s.fillna(mean_of_wave_s).fillna(0).to_numpy()
