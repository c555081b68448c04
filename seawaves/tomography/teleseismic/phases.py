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

_BRANCH = re.compile(r"(.*K.*?)(ab|bc|ac|df)")
"""Bulletins name the branches of core phases (Storchak, Schweitzer and Bormann 2003), and TauP does not."""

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


def _taup_name(phase: str) -> tuple[str, str]:
    """Return TauP's name for a phase, and which of its branches is meant: "ab", "bc", or "" for any."""
    name = re.sub("dif$", "diff", phase).replace("P'", "PKP").replace("S'", "SKS")
    branch = _BRANCH.fullmatch(name)
    if branch is None:
        return name, ""
    stem, letters = branch.groups()
    if letters == "df":  # through the inner core
        return stem.replace("K", "KIK"), ""
    return stem, "" if letters == "ac" else letters


@lru_cache(maxsize=64)
def _taup_phase(reference: Reference, phase: str, depth_km: float) -> Any:
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        # TauP prints its complaints as well as raising them.
        with contextlib.redirect_stdout(io.StringIO()):
            return SeismicPhase(_taup_name(phase)[0], _tau_model(reference).depth_correct(depth_km))
    except Exception:  # TauP raises many kinds for a name that it cannot parse
        raise InputError(
            f"{phase} is not a phase that TauP knows. Write it as in P, pP, PKiKP, PKPbc, Pdiff, S or SKS."
        ) from None


@lru_cache(maxsize=4096)
def _curve(reference: Reference, phase: str, depth_km: float) -> _Curve:
    found = _taup_phase(reference, phase, depth_km)
    curve = _Curve(found.dist, found.time, found.ray_param)
    branch = _taup_name(phase)[1]
    if not branch or not curve.arc.size:
        return curve
    # The two branches meet at the caustic b, the least distance of the phase. The shallower rays are those of ab.
    caustic = int(np.argmin(curve.arc))
    if caustic in (0, curve.arc.size - 1):
        raise InputError(f"{phase} is not a phase: {phase[:-2]} has no branches ab and bc.")
    samples = slice(caustic + 1) if branch == "ab" else slice(caustic, None)
    return _Curve(*(values[samples] for values in curve))


def traced_ray(phase: str, depth_km: float, arc: float, reference: Reference) -> Any:
    """Return TauP's arrival, with its path, for the ray that `first_arrivals` finds at an arc."""
    depth_km = max(float(depth_km), 0.0)
    if phase in _DIFFRACTING and np.isnan(
        _earliest(_curve(reference, phase, depth_km), np.array([arc]))[0][0]
    ):
        phase = f"{phase}diff"
    (time_s,), (slope,) = first_arrivals(phase, depth_km, np.array([arc]), reference)
    found = _taup_phase(reference, phase, depth_km)
    # Near a cusp two rays arrive together, and their parameters tell them apart.
    arrivals = found.calc_time(np.degrees(arc))
    nearest = min(
        arrivals, key=lambda one: abs(one.time - time_s) + abs(np.radians(one.ray_param - abs(slope)))
    )
    return found.calc_path_from_arrival(nearest)


def wave_type(phase: str) -> str:
    """Return "P" or "S", as the phase reaches the station. An unknown phase is an `InputError`."""
    _curve("ak135", phase, _ANY_DEPTH_KM)
    mantle_legs = re.findall("[PSps]", _taup_name(phase)[0])
    is_surface_wave = phase.endswith("kmps")  # TauP's name for a wave of one speed, as in 4kmps
    if not mantle_legs or is_surface_wave:
        raise InputError(f"{phase} is not a body wave. Give a phase such as P or SKS.")
    return str(mantle_legs[-1].upper())


def is_converted_from_p(phase: str) -> bool:
    """Return whether a phase ends as an S wave that was born of a P wave, as SKS and PcS do. It is all SV."""
    legs = re.findall("[PSKps]", _taup_name(phase)[0])
    return wave_type(phase) == "S" and any(leg in "PKp" for leg in legs)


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
    psi_1 = geocentric_radians(latitude_1)
    psi_2 = geocentric_radians(latitude_2)
    longitude_apart = np.radians(np.subtract(longitude_2, longitude_1))
    cosine = np.sin(psi_1) * np.sin(psi_2) + np.cos(psi_1) * np.cos(psi_2) * np.cos(longitude_apart)
    return np.arccos(np.clip(cosine, -1, 1))


def geocentric_radians(latitude: ArrayLike) -> Array:
    """Return the geocentric latitude ψ of a geographic one φ: tan ψ = (1 − f)² tan φ, for a flattening f."""
    return np.arctan((1 - _FLATTENING) ** 2 * np.tan(np.radians(latitude)))


def first_arrivals(
    phase: str, depth_km: float, arc: Array, reference: Reference = "ak135"
) -> tuple[Array, Array]:
    """Return the time in s and its slope dT/dΔ in s/rad at some arcs; NaN where the phase does not arrive.

    The slope is the ray parameter. It is negative for a ray that comes the long way round, as PKKP does, and so
    arrives from the far side of the station. Where several rays arrive, the earliest is taken. In the core's
    shadow, P and S go on as Pdiff and Sdiff. A source above sea level is taken to be at it.
    """
    time_s, slope = _earliest(_curve(reference, phase, max(float(depth_km), 0.0)), arc)
    in_shadow = np.isnan(slope)
    if in_shadow.any() and phase in _DIFFRACTING:
        diffracted = first_arrivals(f"{phase}diff", depth_km, arc[in_shadow], reference)
        time_s[in_shadow], slope[in_shadow] = diffracted
    return time_s, slope


def _earliest(curve: _Curve, arc: Array) -> tuple[Array, Array]:
    """Return the time and the slope of a curve's first arrivals. A ray reaches Δ after 2πn + Δ or 2πn − Δ."""
    time_s = np.full(arc.size, np.inf)
    slope = np.full(arc.size, np.nan)
    # A segment is the curve between two neighbouring samples.
    start, end = curve.arc[:-1], curve.arc[1:]
    for half_turns in range(int(curve.arc.max(initial=0) // np.pi) + 1):
        is_long_way = half_turns % 2 == 1
        travelled = (half_turns + 1) * np.pi - arc if is_long_way else half_turns * np.pi + arc
        overlaps = (np.minimum(start, end) <= travelled.max()) & (np.maximum(start, end) >= travelled.min())
        for segment in np.flatnonzero(overlaps & (start != end)).tolist():
            segment_time_s, parameter = _along_segment(curve, segment, travelled)
            is_earlier = segment_time_s < time_s
            time_s[is_earlier] = segment_time_s[is_earlier]
            slope[is_earlier] = -parameter[is_earlier] if is_long_way else parameter[is_earlier]
    return np.where(np.isnan(slope), np.nan, time_s), slope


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
