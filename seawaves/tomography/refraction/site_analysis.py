"""The picks of a survey as one site seen from many azimuths: the whole method of Shearer and Orcutt (1986)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import seawaves
from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis
from seawaves.display import result_html
from seawaves.elastic import aligned_fraction
from seawaves.errors import InputError, listing, warn
from seawaves.inverse.robust import lenient_weight, reweigh, times_usual
from seawaves.io.body_waves import read_picks
from seawaves.io.tables import TableSource
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.rays import Surface, X, Y, Z
from seawaves.tomography.refraction.site import (
    AzimuthalTimes,
    Backus,
    allowed_cracks,
    fit_azimuthal_times,
    reduced_times_s,
)
from seawaves.tomography.refraction.site_settings import SiteSettings
from seawaves.tomography.refraction.survey import Survey, locate_picks

_SHEAR_PHASE = {"Pg": "Sg", "Pn": "Sn"}

_SHEAR_DOUBT = 0.6
"""The share by which E is uncertain where no S picks bound it: that of the crust in the paper's table 2."""

_LARGEST_SINE = 0.99
"""Of a ray's angle in the water. It keeps the entry finite if the reducing velocity is as slow as the water."""

_TINY_KM = 1e-9

_RECORD_RANGES = np.linspace(0.1, 1, 30) * 1.5
"""The ranges of the synthetic seismograms, as multiples of the farthest that is fitted."""


@dataclass(frozen=True, eq=False, repr=False)
class SiteAnalysis:
    """The anisotropy of one site, from `analyse_site`. What the picks or the settings cannot give is None.

    Attributes
    ----------
    settings : SiteSettings
    times : AzimuthalTimes
        The fit of the reduced P times.
    layered : Layered or None
        The start under the water of the median instrument, if its velocity rises with depth.
    shear_times : AzimuthalTimes or None
        The fit of the reduced S times. This and the rest need the settings' `vp_km_s` and `vs_km_s`.
    best, low, high : Backus or None
        The terms of the velocity and their bounds, in km²/s². ``best.tensor()`` is the hexagonal tensor.
    cracks : DataArray or None
        For a slow axis: the wet cracks that fit, from `allowed_cracks`.
    olivine_fraction : float or None
        For a fast axis: the share of the rock that is aligned olivine.
    """

    settings: SiteSettings
    times: AzimuthalTimes
    layered: Layered | None = None
    shear_times: AzimuthalTimes | None = None
    best: Backus | None = None
    low: Backus | None = None
    high: Backus | None = None
    cracks: xr.DataArray | None = None
    olivine_fraction: float | None = None

    def __repr__(self) -> str:
        estimate = self.times.table["estimate"]
        olivine = "" if self.olivine_fraction is None else f", {self.olivine_fraction:.0%} aligned olivine"
        return (
            f"<SiteAnalysis of {self.times.time_s.size} {self.settings.phase} picks: "
            f"±{abs(estimate['two_theta_s']):.3f} s, fast toward {estimate['fast_deg']:.0f}°{olivine}>"
        )

    def _repr_html_(self) -> str:
        return result_html(repr(self), self._tables)

    @cached_property
    def record_section(self) -> xr.DataArray | None:
        """WKBJ seismograms of `layered`, by range and reduced time, to half again the farthest fitted range."""
        if self.layered is None:
            return None
        _, farthest_km = self.settings.range_km
        return self.layered.record_section(_RECORD_RANGES * farthest_km, self.settings.reduction_km_s)

    @property
    def tensor_table(self) -> pd.DataFrame:
        """A to E with their ``estimate``, ``low`` and ``high``, then the constants Γ that are not zero.

        All are in km²/s², as in the paper's table 2. The table is empty if there is no tensor.
        """
        if self.best is None or self.low is None or self.high is None:
            return pd.DataFrame(columns=["estimate", "low", "high"])
        constants = self.best.tensor().constants()
        gamma = {name.replace("c", "Γ"): value for name, value in constants.items() if value != 0}
        columns = {
            "estimate": self.best._asdict() | gamma,
            "low": self.low._asdict(),
            "high": self.high._asdict(),
        }
        return pd.DataFrame(columns).rename_axis("term")

    def to_dataframe(self) -> pd.DataFrame:
        """Return the terms of the times and of the tensor as one table.

        Returns
        -------
        DataFrame
            ``estimate``, ``low``, ``high`` and ``sigma``, by ``part`` (P times, S times, tensor) and ``term``.
        """
        return pd.concat(self._tables, names=["part", "term"])

    def plot(self, axes: Any = None) -> Any:
        """Draw the reduced times against azimuth with their fits, and any map of allowed cracks.

        Parameters
        ----------
        axes
            Axes for P, and for S and the cracks if they are there; by default those of a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return seawaves.plot.refraction.plot_site(self, axes)

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"P times": self.times.table}
        if self.shear_times is not None:
            tables["S times"] = self.shear_times.table
        if self.best is not None:
            tables["tensor"] = self.tensor_table
        return tables


def analyse_site(
    picks: TableSource, problem: RefractionProblem, settings: SiteSettings, *, seed: int = 0
) -> SiteAnalysis:
    """Find the anisotropy of a survey as if all its picks had sampled one place (Shearer and Orcutt 1986).

    The times of one phase, over a span of ranges, are reduced, corrected for the relief of the seafloor,
    and fitted by::

        T = A′ + B′ cos 2(θ − φ) + C′ cos 4(θ − φ)

    If the settings give the velocities along and across φ, those terms are scaled to the terms of the
    velocity (`Backus.from_times`, their equations 4 and 5), which fix a hexagonal tensor (their equations 2
    and 3). A slow axis of symmetry is then explained by wet cracks, and a fast one by aligned olivine.

    Parameters
    ----------
    picks
        A table like picks.csv, or its path, with any S picks. Those bound E, the 2θ term of SV.
    problem
        From `refraction_problem`. It gives the seafloor, the water and the start. No ray is traced.
    settings
        The phase, the ranges and the velocities.
    seed
        Of the bootstrap.

    Returns
    -------
    SiteAnalysis

    Examples
    --------
    A ring of shots 50 km from one instrument, with the Pn times of Ngendei:

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> azimuth_deg = np.arange(0, 360, 10)
    >>> latitude, longitude = seawaves.geodesy.destination(0, 0, azimuth_deg, 50)
    >>> time_s = 50 / 8.2 + 1.165 - 0.149 * np.cos(2 * np.radians(azimuth_deg - 30))
    >>> picks = pd.DataFrame({"shot": azimuth_deg, "shot_latitude": latitude, "shot_longitude": longitude})
    >>> picks = picks.assign(shot_depth_km=0, phase="Pn", time_s=time_s, sigma_s=0.02)
    >>> picks = picks.assign(station="A", latitude=0, longitude=0, depth_km=0)
    >>> start = pd.DataFrame({"depth_km": [0, 6, 6, 12], "vp_km_s": [5, 6.8, 8.1, 8.2]})
    >>> on_land = seawaves.tomography.RefractionSettings(water=False)
    >>> problem = seawaves.tomography.refraction_problem(picks, start, on_land)
    >>> settings = seawaves.tomography.SiteSettings(
    ...     phase="Pn", range_km=(45, 55), reduction_km_s=8.2, vp_km_s=(8.4, 7.95), vs_km_s=(4.65, 4.65)
    ... )
    >>> seawaves.tomography.analyse_site(picks, problem, settings)
    <SiteAnalysis of 36 Pn picks: ±0.149 s, fast toward 30°, 22% aligned olivine>
    """
    picks = read_picks(picks)
    p_picks = picks[picks["phase"] == settings.phase]
    times = _fit(p_picks, problem, settings.range_km, settings.reduction_km_s, settings.four_theta, seed)
    found = SiteAnalysis(settings, times, _layered_start(problem))
    if settings.vp_km_s is None or settings.vs_km_s is None:
        return found

    mean_vs_km_s = float(np.mean(settings.vs_km_s))
    s_picks = picks[picks["phase"] == _SHEAR_PHASE[settings.phase]]
    shear_times = None
    if not s_picks.empty:
        shear_times = _fit(s_picks, problem, settings.range_km, mean_vs_km_s, four_theta=False, seed=seed)

    two_theta, four_theta = _periodic_terms(times)
    four_over_two = four_theta["estimate"] / two_theta["estimate"]
    best = Backus.from_times(settings.vp_km_s, settings.vs_km_s, four_over_two, settings.axis)
    low, high = _bounds(best, times, shear_times, settings.axis)
    found = replace(found, shear_times=shear_times, best=best, low=low, high=high)

    fast_vp_km_s, slow_vp_km_s = settings.vp_km_s
    fast_vs_km_s, _ = settings.vs_km_s
    if settings.axis == "slow":
        # A wave that runs along the cracks hardly feels them, so the fast velocities stand for the host's.
        return replace(found, cracks=allowed_cracks(low, high, fast_vp_km_s, fast_vs_km_s))
    try:
        olivine = aligned_fraction(fast_vp_km_s, slow_vp_km_s, mean_vs_km_s)
    except InputError as no_mixture:
        warn(str(no_mixture))
        return found
    return replace(found, olivine_fraction=olivine.fraction)


def _fit(
    picks: pd.DataFrame,
    problem: RefractionProblem,
    range_km: tuple[float, float],
    reduction_km_s: float,
    four_theta: bool,
    seed: int,
) -> AzimuthalTimes:
    """Reduce the picks of one phase, and fit those that lie within a span of ranges."""
    model = problem.model
    survey = locate_picks(picks, model.grid)
    water_km_s = model.settings.water_velocity_km_s
    relief_km = np.zeros(len(picks))
    if model.settings.water:
        entry_km = _entry_depth_km(survey, model.seafloor, water_km_s, reduction_km_s)
        relief_km = entry_km - np.median(entry_km)
    time_s = reduced_times_s(picks["time_s"], survey.range_km, reduction_km_s, relief_km, water_km_s)
    azimuth_deg = survey.azimuth_deg + model.grid.azimuth_deg
    nearest_km, farthest_km = range_km
    chosen = (nearest_km <= survey.range_km) & (survey.range_km <= farthest_km)
    chosen[chosen] = _are_sound(picks[chosen], azimuth_deg[chosen], time_s[chosen])
    return fit_azimuthal_times(azimuth_deg[chosen], time_s[chosen], four_theta, seed=seed)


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


def _layered_start(problem: RefractionProblem) -> Layered | None:
    """Return the start, under as much water as the median instrument has."""
    start = problem.model.start
    if start["vp_km_s"].max() <= start["vp_km_s"].iloc[0]:
        return None  # No ray turns.
    seafloor_km = float(np.median(problem.survey.instruments[:, Z]).clip(0))
    water_km_s = problem.model.settings.water_velocity_km_s
    return Layered(
        depth_km=np.concatenate([[0, seafloor_km], seafloor_km + start["depth_km"]]),
        velocity_km_s=np.concatenate([[water_km_s, water_km_s], start["vp_km_s"]]),
        receiver_km=seafloor_km,
    )


def _periodic_terms(times: AzimuthalTimes) -> tuple[pd.Series, pd.Series]:
    """Return the rows of B′ and of C′. If C′ was not fitted, it and its bounds are zero."""
    terms = times.table.reindex(["two_theta_s", "four_theta_s"]).fillna(0)
    return terms.loc["two_theta_s"], terms.loc["four_theta_s"]


def _bounds(
    best: Backus, times: AzimuthalTimes, shear_times: AzimuthalTimes | None, axis: str
) -> tuple[Backus, Backus]:
    """Scale the bounds on B′, C′ and E′ to bounds on B, C and E. A and D are taken as known."""
    limits = ["low", "high"]
    two_theta, four_theta = _periodic_terms(times)
    # B = 2 V₀ k B′ and C = 2 V₀ k C′ (their equation 5), but a slow axis has changed the sign of B alone.
    b_per_second = best.B / two_theta["estimate"]
    c_per_second = b_per_second if axis == "fast" else -b_per_second
    b_limits = b_per_second * two_theta[limits]
    c_limits = c_per_second * four_theta[limits]
    if shear_times is None:
        e_limits = best.E * np.array([1 - _SHEAR_DOUBT, 1 + _SHEAR_DOUBT])
    else:
        shear_two_theta, _ = _periodic_terms(shear_times)
        e_limits = best.E * (shear_two_theta[limits].to_numpy() / shear_two_theta["estimate"])
    low = best._replace(B=min(b_limits), C=min(c_limits), E=min(e_limits))
    high = best._replace(B=max(b_limits), C=max(c_limits), E=max(e_limits))
    return low, high
