"""Travel times and ray parameters of teleseismic phases, from the curves of ObsPy's TauP."""

import contextlib
import io
import re
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError

Reference = Literal["ak135", "iasp91"]

_SPELLINGS = {
    "PKPdf": "PKIKP",
    "SKSdf": "SKIKS",
    "PKPab": "PKP",
    "PKPbc": "PKP",
    "SKSac": "SKS",
    "SKKSac": "SKKS",
}
_FLATTENING = 1 / 298.257223563


@cache
def _tau_model(reference: Reference) -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel(reference).model


@lru_cache(maxsize=4096)
def _curve(reference: Reference, phase: str, depth_km: float) -> tuple[Array, Array, Array]:
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        with contextlib.redirect_stdout(io.StringIO()):
            found = SeismicPhase(_SPELLINGS.get(phase, phase), _tau_model(reference).depth_correct(depth_km))
    except Exception:  # TauP raises many kinds for a name that it cannot parse
        raise InputError(
            f"{phase} is not a phase that TauP knows. Write it as in P, pP, PKiKP, Pdiff, S or SKS."
        ) from None
    return found.dist, found.time, found.ray_param


def wave_type(phase: str) -> str:
    """Return "P" or "S", as the phase reaches the station. An unknown phase is an `InputError`."""
    _curve("ak135", phase, 100.0)
    legs = re.findall("[PSps]", phase)
    if not legs or phase.endswith("kmps"):
        raise InputError(f"{phase} is not a body wave. Give a phase such as P or SKS.")
    return str(legs[-1].upper())


def arc_radians(
    latitude_1: ArrayLike, longitude_1: ArrayLike, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> Array:
    """Return the angle at the Earth's centre, which is what travel-time tables take."""
    one, two = (
        np.arctan((1 - _FLATTENING) ** 2 * np.tan(np.radians(latitude)))
        for latitude in (latitude_1, latitude_2)
    )
    apart = np.radians(np.subtract(longitude_2, longitude_1))
    return np.arccos(np.clip(np.sin(one) * np.sin(two) + np.cos(one) * np.cos(two) * np.cos(apart), -1, 1))


def first_arrivals(
    phase: str, depth_km: float, arc: Array, reference: Reference = "ak135"
) -> tuple[Array, Array]:
    """Return the time and the ray parameter in s/rad at some arcs; NaN where the phase does not arrive.

    In the core's shadow, P and S go on as Pdiff and Sdiff.
    """
    distance, time_s, slowness = _curve(reference, phase, max(float(depth_km), 0.0))
    best, parameter = np.full(arc.size, np.inf), np.full(arc.size, np.nan)
    near, far = distance[:-1], distance[1:]
    reaches = (np.minimum(near, far) <= arc.max()) & (np.maximum(near, far) >= arc.min()) & (near != far)
    for i in np.flatnonzero(reaches):
        width = far[i] - near[i]
        u = (arc - near[i]) / width
        # Hermite's cubic, since the slope of the curve is the ray parameter.
        time = time_s[i] + u * u * (3 - 2 * u) * (time_s[i + 1] - time_s[i])
        time += width * u * (1 - u) * ((1 - u) * slowness[i] - u * slowness[i + 1])
        first = (u >= 0) & (u <= 1) & (time < best)
        best[first], parameter[first] = (
            time[first],
            (slowness[i] + u * (slowness[i + 1] - slowness[i]))[first],
        )
    lost = np.isnan(parameter)
    best[lost] = np.nan
    if lost.any() and phase in ("P", "S", "pP", "sP", "sS"):
        best[lost], parameter[lost] = first_arrivals(f"{phase}diff", depth_km, arc[lost], reference)
    return best, parameter


def reference_velocity_km_s(reference: Reference, wave: str, depth_km: Array) -> Array:
    """Return Vp or Vs just below some depths."""
    return np.asarray(_tau_model(reference).s_mod.v_mod.evaluate_below(np.atleast_1d(depth_km), wave.lower()))
