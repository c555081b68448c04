"""The picks of one phase at a site: reduced, screened, and fitted by azimuth and by range."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis
from seawaves.errors import InputError, listing, warn
from seawaves.inverse.robust import lenient_weight, reweigh, times_usual
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.rays import Surface, X, Y
from seawaves.tomography.refraction.site import (
    ALLOWED_VARIANCE,
    AzimuthalTimes,
    fit_azimuthal_times,
    reduced_times_s,
)
from seawaves.tomography.refraction.survey import Survey, locate_picks

_LARGEST_SINE = 0.99
"""Of a ray's angle in the water. It keeps the entry finite if the reducing velocity is as slow as the water."""

_TINY_KM = 1e-9

_LEAST_SPREAD = 0.02
"""The ranges must have a standard deviation of this share of their mean to give a slope. A ring of shots has not."""

_WORST_SLOPE = 0.1
"""An apparent velocity whose bound is a greater share of it than this says less than the start does."""

_LARGEST_LEAK = 0.25
"""The share of B′ that a wrong reducing velocity may cause without a warning: about the width of its bounds."""


class PhaseFit(NamedTuple):
    """What the picks of one phase say."""

    times: AzimuthalTimes
    range_km: float
    """Their mean."""
    apparent_km_s: float
    """dx/dt, averaged over azimuth. It is NaN if the ranges are too alike to give it."""
    apparent_error_km_s: float
    """The change in it at which the variance of the residuals has grown by 10 %."""


def fit_picks(
    picks: pd.DataFrame,
    problem: RefractionProblem,
    range_km: tuple[float, float],
    reduction_km_s: float,
    four_theta: bool,
    seed: int,
) -> PhaseFit:
    """Reduce the picks of one phase, and fit those that lie within a span of ranges."""
    model = problem.model
    survey = locate_picks(picks, model.grid)
    water_km_s = model.settings.water_velocity_km_s
    if model.settings.water and reduction_km_s <= water_km_s:
        raise InputError(
            f"The site's reduction_km_s is {reduction_km_s:g}, but it must be faster than the water."
        )
    relief_km = np.zeros(len(picks))
    if model.settings.water and len(picks):
        entry_km = _entry_depth_km(survey, model.seafloor, water_km_s, reduction_km_s)
        relief_km = entry_km - np.median(entry_km)
    time_s = reduced_times_s(picks["time_s"], survey.range_km, reduction_km_s, relief_km, water_km_s)
    azimuth_deg = survey.azimuth_deg + model.grid.azimuth_deg
    nearest_km, farthest_km = range_km
    chosen = (nearest_km <= survey.range_km) & (survey.range_km <= farthest_km)
    chosen[chosen] = _are_sound(picks[chosen], azimuth_deg[chosen], time_s[chosen])
    times = fit_azimuthal_times(azimuth_deg[chosen], time_s[chosen], four_theta, seed=seed)
    chosen_km = survey.range_km[chosen]
    return PhaseFit(times, float(chosen_km.mean()), *_apparent_velocity(times, chosen_km, reduction_km_s))


def _apparent_velocity(times: AzimuthalTimes, range_km: Array, reduction_km_s: float) -> tuple[float, float]:
    """Return dx/dt and its bound, from a slope with range that is fitted together with the terms of azimuth."""
    basis = azimuthal_basis(times.azimuth_deg, [2, 4] if "four_theta_s" in times.table.index else [2])
    both = np.column_stack([range_km, times.time_s])
    by_azimuth, *_ = np.linalg.lstsq(basis, both, rcond=None)
    # The slope is that between the parts of the range and of the time that azimuth does not explain.
    free_km, free_s = (both - basis @ by_azimuth).T
    if free_km.std() < _LEAST_SPREAD * range_km.mean():
        return np.nan, np.nan
    slope_s_km = free_km @ free_s / (free_km @ free_km)
    squares = np.sum((free_s - slope_s_km * free_km) ** 2)
    reach_s_km = np.sqrt((ALLOWED_VARIANCE - 1) * squares / (free_km @ free_km))
    slowness_s_km = 1 / reduction_km_s + slope_s_km
    if reach_s_km >= _WORST_SLOPE * slowness_s_km:
        return np.nan, np.nan

    # If the shots are farther at some azimuths, a slope that is left in the reduced times passes for a 2θ term.
    leak_s = abs(slope_s_km) * np.hypot(*by_azimuth[1:3, 0])
    size_s, sigma_s = times.table.loc["two_theta_s", ["estimate", "sigma"]].abs()
    if leak_s > max(_LARGEST_LEAK * size_s, sigma_s):
        warn(
            f"The site's picks move out at {1 / slowness_s_km:.2f} km/s, not {reduction_km_s:.2f}, and their ranges "
            f"vary with azimuth. That fakes a 2θ term of {leak_s:.3f} s. Change reduction_km_s, or narrow range_km."
        )
    return 1 / slowness_s_km, reach_s_km / slowness_s_km**2


def _are_sound(picks: pd.DataFrame, azimuth_deg: Array, time_s: Array) -> Mask:
    """Flag the picks whose reduced times are near a robust fit by azimuth, and name the others in a warning."""
    basis = azimuthal_basis(azimuth_deg, [2, 4])
    if len(picks) <= basis.shape[1]:
        return np.ones(len(picks), bool)
    usual_sigma_s = picks["sigma_s"].median()

    def fit(weights: Array) -> Array:
        root = np.sqrt(weights)
        terms_s, *_ = np.linalg.lstsq(root[:, None] * basis, root * time_s, rcond=None)
        return times_usual(time_s - basis @ terms_s, least_scale=usual_sigma_s)

    from_median = times_usual(time_s - np.median(time_s), least_scale=usual_sigma_s)
    is_sound = reweigh(fit, lenient_weight(from_median)) > 0
    if not is_sound.all():
        wild = picks[~is_sound]
        names = listing(f"shot {row.shot} at {row.station}" for row in wild.itertuples())
        warn(
            f"{len(wild)} of the site's {len(picks)} picks do not fit the rest, and were set aside: {names}."
        )
    return is_sound


def _entry_depth_km(survey: Survey, seafloor: Surface, water_km_s: float, rock_km_s: float) -> Array:
    """Return the depth of the seafloor where each ray enters it.

    By Snell's law the ray crosses the water at the angle i from the vertical, with sin i = V_water / V_rock.
    In water of depth h it therefore enters at h tan i from the shot, toward the instrument.
    """
    incidence = np.arcsin(min(water_km_s / rock_km_s, _LARGEST_SINE))
    shots_km = survey.shots[:, [X, Y]]
    toward = (survey.instruments[:, [X, Y]] - shots_km) / survey.range_km[:, None].clip(_TINY_KM)
    offset_km = seafloor(shots_km[:, X], shots_km[:, Y]) * np.tan(incidence)
    entry_km = shots_km + toward * offset_km[:, None]
    return seafloor(entry_km[:, X], entry_km[:, Y])
