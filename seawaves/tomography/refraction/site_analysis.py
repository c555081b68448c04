"""The picks of a survey as one site seen from many azimuths: the whole method of Shearer and Orcutt (1986)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import seawaves
from seawaves.display import result_html
from seawaves.elastic import aligned_fraction
from seawaves.errors import InputError, listing, warn
from seawaves.io.body_waves import read_picks
from seawaves.io.tables import TableSource
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.site import AzimuthalTimes, Backus, allowed_cracks
from seawaves.tomography.refraction.site_bounds import constant_bounds, term_bounds
from seawaves.tomography.refraction.site_harmonics import (
    NEEDED_REDUCTION,
    azimuthal_orders,
    warn_of_odd_orders,
)
from seawaves.tomography.refraction.site_picks import fit_picks
from seawaves.tomography.refraction.site_settings import SiteSettings
from seawaves.tomography.refraction.site_velocities import p_velocities, shear_picks, sv_velocities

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
    orders : DataFrame
        The test of the 1θ to 5θ terms, from `azimuthal_orders`, by ``wave`` (P or S) and ``order``.
    layered : Layered or None
        The start under the water of the median instrument, if its velocity rises with depth.
    shear_times : AzimuthalTimes or None
        The fit of the reduced S times.
    velocities : DataFrame or None
        For P and SV: the velocities ``along_km_s`` and ``across_km_s`` the fast direction of P, their
        ``error_km_s``, and their ``source``.
    best, low, high : Backus or None
        The terms of the velocity and their bounds, in km²/s². ``best.tensor()`` is the hexagonal tensor.
    cracks : DataArray or None
        For a slow axis: the wet cracks that fit, from `allowed_cracks`.
    olivine_fraction : float or None
        For a fast axis, and Pn or given velocities: the share of the rock that is aligned olivine.
    """

    settings: SiteSettings
    times: AzimuthalTimes
    orders: pd.DataFrame
    layered: Layered | None = None
    shear_times: AzimuthalTimes | None = None
    velocities: pd.DataFrame | None = None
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
        return result_html(repr(self), self._tables | {"Orders": self.orders})

    @cached_property
    def record_section(self) -> xr.DataArray | None:
        """WKBJ seismograms of `layered`, to half again the farthest fitted range, or as far as its rays go."""
        if self.layered is None:
            return None
        _, farthest_km = self.settings.range_km
        reach_km = self.layered.rays()["range_km"].max()
        range_km = _RECORD_RANGES * min(farthest_km, 0.99 * reach_km / _RECORD_RANGES[-1])
        return self.layered.record_section(range_km, self.settings.reduction_km_s)

    @property
    def tensor_table(self) -> pd.DataFrame:
        """A to E, then the constants Γ that are not zero, each with its ``estimate``, ``low`` and ``high``.

        All are in km²/s², as in the paper's table 2. The table is empty if there is no tensor.
        """
        if self.best is None or self.low is None or self.high is None:
            return pd.DataFrame(columns=["estimate", "low", "high"])
        best = self.best.tensor().constants()
        low, high = constant_bounds(self.low, self.high)

        def column(terms: Backus, constants: dict[str, Any]) -> dict[str, float]:
            return terms._asdict() | {
                name.replace("c", "Γ"): constants[name] for name in best if best[name] != 0
            }

        columns = {
            "estimate": column(self.best, best),
            "low": column(self.low, low),
            "high": column(self.high, high),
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

    Those terms are scaled to the terms of the velocity (`Backus.from_times`, their equations 4 and 5), which fix
    a hexagonal tensor (their equations 2 and 3). A slow axis of symmetry is then explained by wet cracks, and a
    fast one by aligned olivine. Unless the settings give them, the velocities along and across φ come from the
    fit. With V the apparent velocity of the picks, and X the distance that their rays run in the crust (for Pg) or
    in the mantle (for Pn)::

        δV / V = −B′ V / X

    Parameters
    ----------
    picks
        A table like picks.csv, or its path, with any S picks. Those bound E, the 2θ term of SV.
    problem
        From `refraction_problem`. It gives the seafloor, the water and the start. No ray is traced.
    settings
        The phase, the ranges and any velocities.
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
    p = fit_picks(p_picks, problem, settings.range_km, settings.reduction_km_s, settings.four_theta, seed)
    start = start_under(problem)
    strata = start._strata
    has_rays = strata.vp_km_s.argmax() > strata.receiver
    s = shear_picks(picks, problem, settings, start, seed)

    fits = {"P": p.times} if s is None else {"P": p.times, "S": s.times}
    orders = {wave: azimuthal_orders(fit.azimuth_deg, fit.time_s) for wave, fit in fits.items()}
    for wave, table in orders.items():
        warn_of_odd_orders(table, wave)
    if orders["P"].loc[2, "added_reduction"] < NEEDED_REDUCTION:
        warn(
            "The site's P times do not need a 2θ term: without one, their variance grows by less than 10 %. So the "
            "fast direction, and all that follows from it, may be due to noise or to lateral structure."
        )
    found = SiteAnalysis(
        settings, p.times, pd.concat(orders, names=["wave"]), start if has_rays else None, fits.get("S")
    )

    try:
        vp = p_velocities(p, start, settings, problem.model.moho_km)
        vs = sv_velocities(s, p, vp, start, settings, problem.model.moho_km)
    except InputError as no_velocities:
        warn(f"The site has no tensor. {no_velocities}")
        return found
    best, low, high = term_bounds(vp, vs, p.times, settings.axis)
    rows = {"P": vp._asdict(), "SV": vs._asdict()}
    velocities = pd.DataFrame.from_dict(rows, orient="index").rename_axis("wave")
    velocities = velocities[["along_km_s", "across_km_s", "error_km_s", "source"]]
    found = replace(found, velocities=velocities, best=best, low=low, high=high)

    if settings.axis == "slow":
        # A wave that runs along the cracks hardly feels them, so the fast velocities stand for the host's.
        return replace(found, cracks=allowed_cracks(low, high, vp.along_km_s, vs.along_km_s))
    if settings.phase == "Pg" and settings.vp_km_s is None:
        return found  # The crust is not made of olivine.
    try:
        olivine = aligned_fraction(vp.along_km_s, vp.across_km_s, vs.mean_km_s)
    except InputError as no_mixture:
        warn(str(no_mixture))
        return found
    return replace(found, olivine_fraction=olivine.fraction)


def start_under(problem: RefractionProblem, station: str | None = None) -> Layered:
    """Return the start of a survey as a 1-D model, under the water of one instrument.

    Parameters
    ----------
    problem
        From `refraction_problem`. Any ``vs_km_s``, ``density_g_cm3`` and ``q_p`` of its start are used.
    station
        A name in the picks; by default the median depth of the instruments is taken.

    Returns
    -------
    Layered
        With the receiver on the seafloor.
    """
    picks = problem.picks
    if station is not None:
        picks = picks[picks["station"] == station]
        if picks.empty:
            known = listing(problem.picks["station"].unique())
            raise InputError(f"No pick is of station {station}. They have {known}.")
    settings = problem.model.settings
    rock = problem.model.start.reindex(columns=["depth_km", "vp_km_s", "vs_km_s", "density_g_cm3", "q_p"])
    knots = rock.to_numpy(float, copy=True)
    # The tomography continues the start unchanged above its first row, and below its last.
    if knots[0, 0] > 0:
        knots = np.vstack([[0, *knots[0, 1:]], knots])
    if knots[-1, 0] == 0:
        knots = np.vstack([knots, [1, *knots[-1, 1:]]])
    water_km = max(float(picks["depth_km"].median()), 0) if settings.water else 0
    if water_km > 0:
        water = [settings.water_velocity_km_s, 0, np.nan, np.nan]
        knots = np.vstack([[-water_km, *water], [0, *water], knots])
    depth_km, vp_km_s, vs_km_s, density_g_cm3, q_p = knots.T
    return Layered(depth_km + water_km, vp_km_s, water_km, vs_km_s, density_g_cm3, q_p)
