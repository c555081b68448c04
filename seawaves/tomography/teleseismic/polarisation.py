"""Which motion an S delay was measured on, and what that measurement sees of a split wave.

Across its ray, S moves in the plane of SV and SH. Angles in that plane run from SV toward SH, as azimuths at the
station run clockwise from the radial. A 1-D Earth does not turn them along the ray.

Anisotropy gives the two components a symmetric 2 × 2 matrix T of delays, whose eigenvalues are those of the fast
and the slow wave. A pulse w(t) that comes in along the unit vector p is recorded along the unit vector e as::

    u(t) = e · (w(t) − T w′(t)) p = (e·p) w(t − τ),    τ = eᵀ T p / (e·p)

to first order in the split time over the period. So τ is what cross-correlation measures. If e is the fast or the
slow direction, τ is that wave's delay, whatever p is.
"""

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.errors import listing, warn
from seawaves.geodesy import geodesic
from seawaves.tomography.teleseismic.phases import is_converted_from_p

NEAR_NODE_DEG = 60.0
"""A component that is further than this from the wave's own polarisation holds under a quarter of its energy. The
factor 1/(e·p) then grows without limit, while a real delay does not."""
ALONG_FABRIC = ("fast", "slow")
"""The polarisations that are reckoned from fast_azimuth_deg, and not from the radial."""
_ACROSS = ("transverse", "slow")
"""Those that lie 90° clockwise from the radial, or from the fast direction."""


def usual_polarisation(phase: str) -> str:
    """Return where an S phase is measured if nobody says: on the transverse, unless it is all SV, as SKS is."""
    return "radial" if is_converted_from_p(phase) else "transverse"


def radial_deg(delays: pd.DataFrame) -> Array:
    """Return the azimuth at each row's station that points away from its event."""
    places = delays[["latitude", "longitude", "event_latitude", "event_longitude"]].to_numpy(float)
    return geodesic(*places.T).azimuth_deg + 180


def measured_from_sv_deg(delays: pd.DataFrame) -> Array:
    """Return the angle of e for each row of a table like delays.csv. The vertical and the pressure record SV."""
    usual = {phase: usual_polarisation(phase) for phase in delays["phase"].unique()}
    polarisation = delays["polarisation"].mask(delays["polarisation"] == "", delays["phase"].map(usual))
    fast_from_sv_deg = delays["fast_azimuth_deg"].to_numpy(float) - radial_deg(delays)
    start_deg = np.where(polarisation.isin(ALONG_FABRIC), fast_from_sv_deg, 0.0)
    return start_deg + np.where(polarisation.isin(_ACROSS), 90.0, 0.0)


def incoming_from_measured_deg(delays: pd.DataFrame) -> Array:
    """Return the angle from e to p for each row, in [−90, 90); NaN where p is not known."""
    from_sv_deg = delays["incoming_deg"].to_numpy(float) - radial_deg(delays)
    is_sv = {phase: is_converted_from_p(phase) for phase in delays["phase"].unique()}
    is_known_as_sv = np.isnan(from_sv_deg) & delays["phase"].map(is_sv).to_numpy(bool)
    from_sv_deg = np.where(is_known_as_sv, 0.0, from_sv_deg)
    return (from_sv_deg - measured_from_sv_deg(delays) + 90) % 180 - 90


def shear_motions(delays: pd.DataFrame) -> Array:
    """Return e and p/(e·p) for each row, shaped (row, 2, 2): the two vectors, and then their SV and SH parts.

    Every prediction of an S delay in anisotropic rock is the product of these with its T. A wave whose p is not
    known is taken to lie along e, which is right on average over all p. One near a node is held at `NEAR_NODE_DEG`.
    """
    angle = np.radians(measured_from_sv_deg(delays))
    along = np.column_stack([np.cos(angle), np.sin(angle)])
    across = np.column_stack([-np.sin(angle), np.cos(angle)])
    apart_deg = np.nan_to_num(incoming_from_measured_deg(delays)).clip(-NEAR_NODE_DEG, NEAR_NODE_DEG)
    incoming = along + np.tan(np.radians(apart_deg))[:, None] * across
    return np.stack([along, incoming], axis=1)


def warn_of_polarisations(delays: pd.DataFrame, shear: Mask) -> None:
    """Say what had to be assumed of the S rows. It is called only where anisotropy is predicted."""
    rows = delays[shear]
    if rows.empty:
        return
    is_unnamed = rows["polarisation"] == ""
    if is_unnamed.any():
        warn(
            f"{is_unnamed.sum():,} S delays have no polarisation, on which the effect of anisotropy depends. They "
            "are taken to be of waves that were polarised, and measured, along the transverse (the radial for SKS "
            "and its kind). If not, say so in a column called polarisation."
        )
    is_unknown = (
        np.isnan(incoming_from_measured_deg(rows)) & ~is_unnamed & ~rows["polarisation"].isin(ALONG_FABRIC)
    )
    if is_unknown.any():
        warn(
            f"The S delays of events {_events(rows[is_unknown])} have no incoming_deg, so each wave is taken to be "
            "polarised as it was measured. If it lay 45° from that, the predicted effect of anisotropy may be wrong "
            "by half the split time."
        )
    warn_of_nodes(rows)


def warn_of_nodes(rows: pd.DataFrame) -> None:
    """Name the events whose S waves have little of their motion in the direction that was measured."""
    if rows.empty:
        return
    is_near_node = np.abs(incoming_from_measured_deg(rows)) > NEAR_NODE_DEG
    if is_near_node.any():
        warn(
            f"The S waves of events {_events(rows[is_near_node])} were measured more than {NEAR_NODE_DEG:g}° from "
            "their own polarisation. There, splitting can shift a delay by more than the split time, and is not "
            "predicted well. Measure them on the other component, or remove them."
        )


def _events(rows: pd.DataFrame) -> str:
    return listing(map(str, rows["event"].unique()))
