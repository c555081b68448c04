"""The velocities of P and SV along and across a site's fast direction: from the fit of its picks, or as given.

A fabric that makes level rays faster by δV makes those at the angle i from the vertical faster by δV sin²i. Along a
ray, sin²i dt = p dx. So over the horizontal distance X that it runs in the fabric, to first order::

    δT = −(δV / V) p X

This takes the place of the two profiles that Shearer and Orcutt (1986) fitted by trial and error.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis
from seawaves.errors import InputError, warn
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.site import ALLOWED_VARIANCE, AzimuthalTimes
from seawaves.tomography.refraction.site_picks import PhaseFit, fit_picks
from seawaves.tomography.refraction.site_settings import SiteSettings
from seawaves.tomography.refraction.strata import cross_layers

_SHEAR_PHASE = {"Pg": "Sg", "Pn": "Sn"}

_UNMEASURED_ERROR = 0.05
"""The share by which a velocity that no pick measures may be wrong. It spans a Vp/Vs from 1.7 to 1.9."""

_LEAST_PATH_SHARE = 0.1
"""The rays must run at least this share of their range in the layer, or an error of the start would rule X."""


class Velocities(NamedTuple):
    """The horizontal velocities of one wave, along and across the fast direction of P."""

    along_km_s: float
    across_km_s: float
    error_km_s: float
    source: str
    swing_bounds_km_s: tuple[float, float] | None = None
    """The bounds on half their difference, k B′, where picks give them."""
    km_s_per_s: float = np.nan
    """k, by which the times are scaled to velocities."""

    @property
    def mean_km_s(self) -> float:
        """The mean of the two."""
        return (self.along_km_s + self.across_km_s) / 2


def shear_picks(
    picks: pd.DataFrame, problem: RefractionProblem, settings: SiteSettings, start: Layered, seed: int
) -> PhaseFit | None:
    """Fit the S picks of the site's layer, if there are any."""
    s_picks = picks[picks["phase"] == _SHEAR_PHASE[settings.phase]]
    if s_picks.empty:
        return None
    # S turns where P does, so its speed there is P's over their ratio.
    reduction_km_s = settings.reduction_km_s * _vs_over_vp(start, _depth_of(start, settings.reduction_km_s))
    try:
        return fit_picks(s_picks, problem, settings.range_km, reduction_km_s, four_theta=False, seed=seed)
    except InputError as problem_of_picks:
        warn(f"The site's S picks are not used. {problem_of_picks}")
        return None


def p_velocities(fit: PhaseFit, start: Layered, settings: SiteSettings, moho_km: float | None) -> Velocities:
    """Return the velocities of P. An `InputError` says why the picks cannot give them."""
    two_theta_s = fit.times.table.loc["two_theta_s", ["estimate", "low", "high"]].to_numpy(float)
    if settings.vp_km_s is not None and _scales(settings.vp_km_s, two_theta_s):
        return _given(settings.vp_km_s, settings.vp_error_km_s, two_theta_s)

    top_km = _top_of_layer_km(start, settings, moho_km)
    apparent_km_s, error_km_s, source = fit.apparent_km_s, fit.apparent_error_km_s, "the picks"
    if np.isnan(apparent_km_s):
        apparent_km_s = _apparent_of_start(start, fit.range_km, top_km, settings, moho_km)
        error_km_s, source = _UNMEASURED_ERROR * apparent_km_s, "the start, and the picks' 2θ term"
        if settings.vp_km_s is None and settings.depth_km is None:
            warn(
                "The site's picks span too few ranges, for their scatter, to give a velocity. So the start's "
                f"{apparent_km_s:.2f} km/s is taken. Widen range_km, or give vp_km_s."
            )
    per_second = _share_per_second(start, start._strata.vp_km_s, top_km, apparent_km_s, fit.range_km)
    if settings.vp_km_s is not None:
        return _given(settings.vp_km_s, settings.vp_error_km_s, two_theta_s, per_second)

    mean_km_s = apparent_km_s
    if settings.depth_km is not None:
        mean_km_s = _at_depth(start, start._strata.vp_km_s, _depth_of_interest_km(start, settings, moho_km))
        error_km_s, source = 0, "the start, and the picks' 2θ term"
    four_theta_s = fit.times.table["estimate"].get("four_theta_s", 0.0)
    error_km_s = max(error_km_s, settings.vp_error_km_s)
    return _fitted(mean_km_s, per_second, two_theta_s, four_theta_s, error_km_s, source)


def sv_velocities(
    fit: PhaseFit | None,
    p_fit: PhaseFit,
    vp: Velocities,
    start: Layered,
    settings: SiteSettings,
    moho_km: float | None,
) -> Velocities:
    """Return the velocities of SV. An `InputError` says why the picks cannot give them."""
    given = settings.vs_km_s
    depth_km = max(_depth_of(start, vp.mean_km_s), _top_of_layer_km(start, settings, moho_km))
    if settings.depth_km is not None:
        depth_km = _depth_of_interest_km(start, settings, moho_km)
    mean_km_s = vp.mean_km_s * _vs_over_vp(start, depth_km)
    error_km_s = max(settings.vs_error_km_s, _UNMEASURED_ERROR * mean_km_s)
    if fit is None:
        if given is not None:
            return Velocities(*given, settings.vs_error_km_s, "given")
        warn(
            f"No S picks measure the site's D and E. They rest on a Vs of {mean_km_s:.2f} km/s in all directions, from "
            "the start or from Vp, and so do the constants of the tensor other than Γ11, Γ22 and Γ33."
        )
        return Velocities(mean_km_s, mean_km_s, error_km_s, "the start's Vp/Vs")

    two_theta_s = _two_theta_along(fit.times, p_fit.times.table.loc["fast_deg", "estimate"])
    if given is not None and _scales(given, two_theta_s):
        return _given(given, settings.vs_error_km_s, two_theta_s)
    source = "the start's Vp/Vs, and the picks' 2θ term"
    apparent_km_s = fit.apparent_km_s
    if np.isnan(apparent_km_s):
        p_km_s = settings.reduction_km_s if np.isnan(p_fit.apparent_km_s) else p_fit.apparent_km_s
        apparent_km_s = p_km_s * _vs_over_vp(start, _depth_of(start, p_km_s))
    elif settings.depth_km is None and settings.vp_km_s is None:
        mean_km_s, source = apparent_km_s, "the picks"
        error_km_s = max(settings.vs_error_km_s, fit.apparent_error_km_s)
    strata = start._strata
    as_p_in_water = np.where(strata.vs_km_s > 0, strata.vs_km_s, strata.vp_km_s)
    top_km = _top_of_layer_km(start, settings, moho_km)
    per_second = _share_per_second(start, as_p_in_water, top_km, apparent_km_s, fit.range_km)
    if given is not None:
        return _given(given, settings.vs_error_km_s, two_theta_s, per_second)
    return _fitted(mean_km_s, per_second, two_theta_s, 0.0, error_km_s, source)


def _scales(given_km_s: tuple[float, float], two_theta_s: Array) -> bool:
    """Tell whether given velocities fix k, which needs them and the times to vary."""
    along_km_s, across_km_s = given_km_s
    return along_km_s != across_km_s and two_theta_s[0] != 0


def _given(
    given_km_s: tuple[float, float], error_km_s: float, two_theta_s: Array, per_second: float | None = None
) -> Velocities:
    """Return given velocities, with bounds from B′ and its two bounds. k is that of equation 4, if they fix it."""
    along_km_s, across_km_s = given_km_s
    swing_km_s = (along_km_s - across_km_s) / 2
    best_s, *bounds_s = two_theta_s
    k = swing_km_s / best_s if per_second is None else per_second * (along_km_s + across_km_s) / 2
    if k > 0:
        warn(
            f"The site's velocities are given as {along_km_s:g} km/s along the fast direction of P and {across_km_s:g} "
            "across it, but their picks are earlier the other way. Are the two swapped?"
        )
    low, high = sorted(swing_km_s + k * (np.array(bounds_s) - best_s))
    return Velocities(along_km_s, across_km_s, error_km_s, "given", (low, high), k)


def _fitted(
    mean_km_s: float,
    per_second: float,
    two_theta_s: Array,
    four_theta_s: float,
    error_km_s: float,
    source: str,
) -> Velocities:
    """Return V₀ + k (±B′ + C′), with bounds from those of B′."""
    k = per_second * mean_km_s
    swing_km_s, high, low = k * two_theta_s
    middle_km_s = mean_km_s + k * four_theta_s
    if middle_km_s <= abs(swing_km_s):
        raise InputError("Its times vary far too much with azimuth for weak anisotropy.")
    return Velocities(middle_km_s + swing_km_s, middle_km_s - swing_km_s, error_km_s, source, (low, high), k)


def _two_theta_along(times: AzimuthalTimes, fast_deg: float) -> Array:
    """Return E′ and its two bounds, with φ held. It is positive if S is slow where P is fast."""
    cosine = azimuthal_basis(times.azimuth_deg - fast_deg, [2])[:, 1]
    cosine -= cosine.mean()
    time_s = times.time_s - times.time_s.mean()
    best_s = cosine @ time_s / (cosine @ cosine)
    reach_s = np.sqrt((ALLOWED_VARIANCE - 1) * np.sum((time_s - best_s * cosine) ** 2) / (cosine @ cosine))
    return best_s + np.array([0, -reach_s, reach_s])


def _share_per_second(
    start: Layered, velocity_km_s: Array, top_km: float, apparent_km_s: float, range_km: float
) -> float:
    """Return (δV/V) / δT = −1 / (p X). X is the range, less what the rays run above the layer."""
    depth_km = start._strata.depth_km
    above = depth_km < top_km
    over_km_s = np.interp(np.nextafter(top_km, -np.inf), depth_km, velocity_km_s)
    legs_km = 0.0
    if above.any():
        knots_km, knots_km_s = np.r_[depth_km[above], top_km], np.r_[velocity_km_s[above], over_km_s]
        # Only within a Moho that is a gradient may the rays turn short of the layer.
        if velocity_km_s[above].max() >= apparent_km_s:
            raise InputError(
                f"Its picks move out at {apparent_km_s:.2f} km/s, which is no faster than the start above their "
                "layer. Check the phase and the start, or give vp_km_s and vs_km_s."
            )
        across_km, _ = cross_layers(np.array([1 / apparent_km_s]), knots_km, knots_km_s)
        legs_km = across_km[0] @ np.where(knots_km[:-1] < start.receiver_km, 1, 2)
    if range_km - legs_km < _LEAST_PATH_SHARE * range_km:
        raise InputError(
            f"Its rays would run {legs_km:.1f} of their {range_km:.1f} km above their layer. Use greater ranges, or "
            "give vp_km_s and vs_km_s."
        )
    return -apparent_km_s / (range_km - legs_km)


def _top_of_layer_km(start: Layered, settings: SiteSettings, moho_km: float | None) -> float:
    """Return the depth below sea level of the Moho for Pn, and of the seafloor for Pg."""
    return start.receiver_km + ((moho_km or 0.0) if settings.phase == "Pn" else 0.0)


def _depth_of_interest_km(start: Layered, settings: SiteSettings, moho_km: float | None) -> float:
    """Return the settings' depth, below sea level."""
    depth_km = settings.depth_km or 0.0
    if moho_km is not None and (depth_km >= moho_km) != (settings.phase == "Pn"):
        raise InputError(
            f"Its depth_km, {depth_km:g}, is across the Moho at {moho_km:g} km from {settings.phase}."
        )
    return start.receiver_km + depth_km


def _apparent_of_start(
    start: Layered, range_km: float, top_km: float, settings: SiteSettings, moho_km: float | None
) -> float:
    """Return the velocity at which the start's earliest ray in the layer turns, or that at the layer's top."""
    at_top_km_s = _at_depth(start, start._strata.vp_km_s, top_km)
    if start.velocity_km_s.max() <= at_top_km_s:
        return at_top_km_s
    rays = start.rays()
    bottom_km = np.inf if moho_km is None or settings.phase == "Pn" else start.receiver_km + moho_km
    rays = rays[rays["bottom_km"].between(top_km, bottom_km, "neither") & (rays["range_km"] <= range_km)]
    if rays.empty:
        return at_top_km_s
    time_s = rays["time_s"] + rays["slowness_s_km"] * (range_km - rays["range_km"])
    return float(1 / rays["slowness_s_km"][time_s.idxmin()])


def _depth_of(start: Layered, vp_km_s: float) -> float:
    """Return the depth below sea level at which the rock first reaches `vp_km_s`, or else its greatest Vp."""
    strata = start._strata
    rock = slice(strata.receiver, None)
    is_as_fast = strata.vp_km_s[rock] >= min(vp_km_s, strata.vp_km_s[rock].max())
    knot = strata.receiver + int(is_as_fast.argmax())
    if knot == strata.receiver:
        return float(strata.depth_km[knot])
    around = slice(knot - 1, knot + 1)
    return float(np.interp(vp_km_s, strata.vp_km_s[around], strata.depth_km[around]))


def _at_depth(start: Layered, values: Array, depth_km: float) -> float:
    """Return a property of the start, from the lower side of any step."""
    return float(np.interp(np.nextafter(depth_km, np.inf), start._strata.depth_km, values))


def _vs_over_vp(start: Layered, depth_km: float) -> float:
    strata = start._strata
    return _at_depth(start, strata.vs_km_s, depth_km) / _at_depth(start, strata.vp_km_s, depth_km)
