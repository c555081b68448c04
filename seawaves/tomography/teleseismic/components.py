"""The component of motion on which a delay is measured, and the polarisation with which an S wave came in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import hilbert

from seawaves.arrays import Array
from seawaves.errors import listing, warn
from seawaves.geodesy import RADIUS_KM
from seawaves.tomography.teleseismic.polarisation import measured_from_sv_deg, radial_deg
from seawaves.waveforms.motion import StationMotion, horizontal_motion, vertical_motions

ON_VERTICAL = ("vertical", "pressure")
"""The polarisations that need no horizontals."""

_WATER_KM_S = 1.5
_TOP_OF_MANTLE_KM_S = 8.04
"""Vp in both reference models. An S wave that sweeps along more slowly is past the critical angle, where the
surface shifts the phase of SV but not of SH. The horizontals then no longer show its polarisation."""


def traces_along(motions: Sequence[StationMotion], table: pd.DataFrame) -> list[Array | None]:
    """Return each station's motion in the polarisation that its row names, or None where it has no such record."""
    polarisation = table["polarisation"].iloc[0]
    if polarisation == "pressure":
        return [motion["P"].samples if "P" in motion else None for motion in motions]
    if polarisation == "vertical":
        return vertical_motions(motions)
    azimuths_deg = radial_deg(table) + measured_from_sv_deg(table)
    return [horizontal_motion(motion, azimuth) for motion, azimuth in zip(motions, azimuths_deg, strict=True)]


def warn_of_gauges(motions: Sequence[StationMotion], table: pd.DataFrame, high_hz: float) -> None:
    """Warn where a pressure gauge is about to be used, and may not keep the ground's time.

    Under water of depth h and speed c, the pressure on a seafloor that rises at a speed v is, in size::

        P = ρ c v tan(ωh/c)

    It changes sign at the period 4h/c. At longer periods it has one phase at every depth, so gauges can be
    compared (Hammond and Toomey 2003, paragraph 10).
    """
    polarisation, event = table[["polarisation", "event"]].iloc[0]
    if polarisation not in ON_VERTICAL:
        return
    has_gauge = np.array(["P" in motion for motion in motions])
    has_vertical = np.array(["Z" in motion for motion in motions])
    uses_gauge = has_gauge if polarisation == "pressure" else has_gauge & ~has_vertical

    is_mixed = polarisation == "vertical" and uses_gauge.any() and has_vertical.any()
    if is_mixed and not (has_gauge & has_vertical).any():
        warn(
            f"Event {event}: no station has both a vertical and a pressure gauge, so the two cannot be matched. "
            f"The delays of {listing(map(str, table['station'][uses_gauge]))} may be off by a quarter of a period."
        )
    water_km = -table.reindex(columns=["elevation_km"])["elevation_km"].to_numpy(float)
    resonance_s = 4 * water_km / _WATER_KM_S
    rings = uses_gauge & (resonance_s * high_hz > 1)
    if rings.any():
        warn(
            f"Event {event}: the gauges of {listing(map(str, table['station'][rings]))} ring with the water inside "
            f"the band, which may bias their delays. End band_hz below {1 / resonance_s[rings].max():.3f} Hz."
        )


def incoming_from_sv_deg(
    motions: Sequence[StationMotion],
    table: pd.DataFrame,
    trace_time_s: Array,
    window_time_s: Array,
    least_correlation: float,
) -> float:
    """Return the polarisation of an S wave under the whole array, clockwise from the radial; NaN if it is not seen.

    At each station the analytic signals of the radial and the transverse, R and T, are correlated with that of
    the measured motion u::

        c = (Σ R u*, Σ T u*) / √(Σ |u|² × Σ (|R|² + |T|²))

    The vertical and the pressure have phases of their own, so c is turned until its part along the measured
    polarisation is real. Splitting adds the pulse's derivative, which is then imaginary. So the real part of c
    lies along the incoming polarisation, to first order. Its length is near one if the horizontals record that
    wave, and not noise. The result is the direction of the sum of those that are long enough.

    Parameters
    ----------
    motions, table
        Of the stations that were measured, and whose horizontals can be trusted. The table's delay_s is each one's
        shift, and its ray_parameter is in s/rad.
    trace_time_s, window_time_s
        The times of the motions' samples and of the window, after the predicted arrival.
    least_correlation
        The shortest c that counts.
    """
    is_steep = table["ray_parameter"].abs().to_numpy() / RADIUS_KM < 1 / _TOP_OF_MANTLE_KM_S
    traces = traces_along(motions, table)
    azimuths_deg = radial_deg(table)
    measured_from_sv = np.radians(measured_from_sv_deg(table))
    total = np.zeros(2)
    for row in np.flatnonzero(is_steep).tolist():
        radial = horizontal_motion(motions[row], azimuths_deg[row])
        transverse = horizontal_motion(motions[row], azimuths_deg[row] + 90)
        if traces[row] is None or radial is None:
            continue
        analytic = CubicSpline(trace_time_s, hilbert([traces[row], radial, transverse]), axis=1)
        windows = analytic(window_time_s + table["delay_s"].iloc[row])
        measured, level = windows[0], windows[1:]
        correlation = level @ measured.conj() / (np.linalg.norm(measured) * np.linalg.norm(level))
        along = correlation @ [np.cos(measured_from_sv[row]), np.sin(measured_from_sv[row])]
        in_phase = np.real(correlation * np.exp(-1j * np.angle(along)))
        if np.linalg.norm(in_phase) >= least_correlation:
            total += in_phase
    on_radial, on_transverse = total
    return float(np.degrees(np.arctan2(on_transverse, on_radial))) if total.any() else np.nan
