"""Travel times and ray parameters of teleseismic phases, from the curves of ObsPy's TauP.

TauP tabulates each phase's travel-time curve for a source depth. It is read here for many distances at
once, which is far quicker than asking TauP to shoot a ray to each station.
"""

import contextlib
import io
import re
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.tables import row_error

Reference = Literal["ak135", "iasp91"]

_TAUP_NAMES = {
    "PKPdf": "PKIKP",
    "SKSdf": "SKIKS",
    "PKPab": "PKP",
    "PKPbc": "PKP",
    "SKSac": "SKS",
    "SKKSac": "SKKS",
}
"""Bulletins name the branches of core phases, and TauP does not. Of PKP, the earlier branch is taken."""

_DIFFRACTING = ("P", "S", "pP", "sP", "sS")
"""The phases that go on into the core's shadow, as Pdiff and its kind."""
_FLATTENING = 1 / 298.257223563  # of WGS84
_ANY_DEPTH_KM = 100.0
"""A source depth at which to try a phase's name. It is below the surface, so that depth phases exist."""


class _Curve(NamedTuple):
    """The samples of a travel-time curve, in the order of their ray parameters."""

    arc: Array
    """In radians. It turns back at each cusp of a triplication."""
    time_s: Array
    parameter: Array
    """In s/rad."""


@cache
def _tau_model(reference: Reference) -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel(reference).model


@lru_cache(maxsize=4096)
def _curve(reference: Reference, phase: str, depth_km: float) -> _Curve:
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        # TauP prints its complaints as well as raising them.
        with contextlib.redirect_stdout(io.StringIO()):
            model = _tau_model(reference).depth_correct(depth_km)
            found = SeismicPhase(_TAUP_NAMES.get(phase, phase), model)
    except Exception:  # TauP raises many kinds for a name that it cannot parse
        raise InputError(
            f"{phase} is not a phase that TauP knows. Write it as in P, pP, PKiKP, Pdiff, S or SKS."
        ) from None
    return _Curve(found.dist, found.time, found.ray_param)


def wave_type(phase: str) -> str:
    """Return "P" or "S", as the phase reaches the station. An unknown phase is an `InputError`."""
    _curve("ak135", phase, _ANY_DEPTH_KM)
    mantle_legs = re.findall("[PSps]", phase)
    is_surface_wave = phase.endswith("kmps")  # TauP's name for a wave of one speed, as in 4kmps
    if not mantle_legs or is_surface_wave:
        raise InputError(f"{phase} is not a body wave. Give a phase such as P or SKS.")
    return str(mantle_legs[-1].upper())


def require_body_waves(delays: pd.DataFrame) -> None:
    """Raise an `InputError` that names the first row whose phase is no body wave that TauP knows."""
    for row, phase in delays["phase"].drop_duplicates().items():
        try:
            wave_type(phase)
        except InputError as problem:
            raise row_error(delays, row, str(problem)) from None


def arc_radians(
    latitude_1: ArrayLike, longitude_1: ArrayLike, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> Array:
    """Return the angle Δ at the Earth's centre between two places, which is what travel-time tables take.

    With geocentric latitudes ψ and longitudes λ, by the law of cosines on a sphere::

        cos Δ = sin ψ₁ sin ψ₂ + cos ψ₁ cos ψ₂ cos(λ₂ − λ₁)
    """
    psi_1 = _geocentric_radians(latitude_1)
    psi_2 = _geocentric_radians(latitude_2)
    longitude_apart = np.radians(np.subtract(longitude_2, longitude_1))
    cosine = np.sin(psi_1) * np.sin(psi_2) + np.cos(psi_1) * np.cos(psi_2) * np.cos(longitude_apart)
    return np.arccos(np.clip(cosine, -1, 1))


def _geocentric_radians(latitude: ArrayLike) -> Array:
    """Return the geocentric latitude ψ of a geographic one φ: tan ψ = (1 − f)² tan φ, for a flattening f."""
    return np.arctan((1 - _FLATTENING) ** 2 * np.tan(np.radians(latitude)))


def first_arrivals(
    phase: str, depth_km: float, arc: Array, reference: Reference = "ak135"
) -> tuple[Array, Array]:
    """Return the time in s and the ray parameter in s/rad at some arcs; NaN where the phase does not arrive.

    Where the curve has several branches, the earliest is taken. In the core's shadow, P and S go on as
    Pdiff and Sdiff. A source above sea level is taken to be at it.
    """
    curve = _curve(reference, phase, max(float(depth_km), 0.0))
    time_s = np.full(arc.size, np.inf)
    parameter = np.full(arc.size, np.nan)

    # A segment is the curve between two neighbouring samples.
    start, end = curve.arc[:-1], curve.arc[1:]
    overlaps_arcs = (np.minimum(start, end) <= arc.max()) & (np.maximum(start, end) >= arc.min())
    for segment in np.flatnonzero(overlaps_arcs & (start != end)).tolist():
        segment_time_s, segment_parameter = _along_segment(curve, segment, arc)
        is_earlier = segment_time_s < time_s
        time_s[is_earlier] = segment_time_s[is_earlier]
        parameter[is_earlier] = segment_parameter[is_earlier]

    in_shadow = np.isnan(parameter)
    time_s[in_shadow] = np.nan
    if in_shadow.any() and phase in _DIFFRACTING:
        diffracted = first_arrivals(f"{phase}diff", depth_km, arc[in_shadow], reference)
        time_s[in_shadow], parameter[in_shadow] = diffracted
    return time_s, parameter


def _along_segment(curve: _Curve, segment: int, arc: Array) -> tuple[Array, Array]:
    """Interpolate the time and the ray parameter in one segment. The time is infinite outside it.

    The slope of the curve is known at both ends, since dT/dΔ = p. So the time is Hermite's cubic, at a
    share u of the way across a segment of width w::

        T = T₀ + u² (3 − 2u) (T₁ − T₀) + w u (1 − u) ((1 − u) p₀ − u p₁)
    """
    ends = slice(segment, segment + 2)
    arc_0, arc_1 = curve.arc[ends]
    time_0, time_1 = curve.time_s[ends]
    p_0, p_1 = curve.parameter[ends]

    width = arc_1 - arc_0
    u = (arc - arc_0) / width
    from_times = time_0 + u * u * (3 - 2 * u) * (time_1 - time_0)
    from_slopes = width * u * (1 - u) * ((1 - u) * p_0 - u * p_1)
    inside = (u >= 0) & (u <= 1)
    return np.where(inside, from_times + from_slopes, np.inf), p_0 + u * (p_1 - p_0)


def reference_velocity_km_s(reference: Reference, wave: str, depth_km: Array) -> Array:
    """Return Vp or Vs at some depths. At a discontinuity, it is the velocity just below."""
    velocity_model = _tau_model(reference).s_mod.v_mod
    return np.asarray(velocity_model.evaluate_below(np.atleast_1d(depth_km), wave.lower()))
