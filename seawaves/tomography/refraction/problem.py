"""The forward problem of active-source tomography: a grid under the picks, and their rays through it.

It follows Dunn, Toomey and Solomon (2000, section 3).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import seawaves
from seawaves.arrays import Array, Matrix
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid, require_memory
from seawaves.io.bathymetry import read_bathymetry
from seawaves.io.body_waves import read_picks
from seawaves.io.refraction_starts import read_moho, read_start
from seawaves.io.tables import TableSource
from seawaves.tasks import Runner, serial
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.gathers import MOHO_PHASES, trace_survey
from seawaves.tomography.refraction.lateral_start import split_start
from seawaves.tomography.refraction.line import SurveyLine, fit_line, line_to_solve, without_anisotropy
from seawaves.tomography.refraction.model import DIFFRACTIONS, RefractionModel
from seawaves.tomography.refraction.moho_surface import deepest_moho_km, with_moho
from seawaves.tomography.refraction.rays import X, Y
from seawaves.tomography.refraction.seafloor import (
    lowered_onto,
    seafloor_from_soundings,
    seafloor_through_instruments,
    sounding_latitudes,
)
from seawaves.tomography.refraction.settings import RefractionSettings
from seawaves.tomography.refraction.survey import Survey, covered_area_km2, covering_axes, locate_picks

_FASTEST_KM_S = 12
"""No P wave of a refraction survey averages this speed, so picks that do are not travel times."""

# The default grid. These are judgements, and the settings override them.
_NODES_PER_RANGE = 40  # along the longest range
_MOST_COLUMNS = 8000  # which keeps a wide survey of short ranges affordable
_FEWEST_CELLS_DEEP = 16
_BOTTOM_OVER_MOHO = 1.7  # which leaves room for Pn to dive and for the Moho to deepen
_RANGE_OVER_DEEPEST = 3  # With no Moho, the grid goes to the bottom of the start, but no deeper than a third
_RANGE_OVER_SHALLOWEST = 5  # of the longest range, and no shallower than a fifth, about where rays turn.
_MARGIN_CELLS = 2  # beyond the outermost shot or instrument, for the rays that bend outward

_AREA_PRECISION = 1e-3
"""The survey's area is measured in cells of this share of the longest range, plus this many km."""

_BYTES_PER_NODE = 1500
"""A rough allowance for each node of each layer, over the rays' grid, the maps and the solver's vectors."""


@dataclass(frozen=True, eq=False, repr=False)
class RefractionProblem:
    """P picks, where they were made, and the unknowns that must fit them. `refraction_problem` makes it.

    Attributes
    ----------
    picks : DataFrame
        The rows of a table like picks.csv, without those of S waves.
    survey : Survey
        The shot and the instrument of each, in the grid.
    model : RefractionModel
        The grid, the seafloor, the start, and what the unknowns mean.
    line : SurveyLine or None
        If the model is a section under a line: its ``azimuth_deg``, and the greatest distance of a shot or an
        instrument from it, ``off_line_km``. The grid's x is then the distance along it.
    """

    picks: pd.DataFrame
    survey: Survey
    model: RefractionModel
    line: SurveyLine | None = None

    def __repr__(self) -> str:
        return (
            f"<RefractionProblem of {len(self.picks)} picks at {self.model.stations} instruments, "
            f"on {self.model.grid.shape} nodes>"
        )

    def _repr_html_(self) -> str:
        by_phase = self.to_dataframe().groupby("phase")["range_km"]
        ranges = by_phase.agg(picks="size", nearest_km="min", farthest_km="max")
        return result_html(repr(self), {"Picks": ranges})

    @cached_property
    def station(self) -> NDArray[np.intp]:
        """The number of each pick's instrument, in the order in which they first appear."""
        numbers, _ = pd.factorize(self.picks["station"])
        return numbers

    def trace(self, vector: Array, runner: Runner = serial) -> Traced:
        """Trace the ray of every pick.

        By reciprocity the instruments serve as the sources, since they are far fewer than the shots. A pick
        that is called P is the earlier of Pg and Pn.

        Parameters
        ----------
        vector
            The unknowns. ``model.prior(amplitude).mean`` is the starting model.
        runner
            What shares the instruments among workers.

        Returns
        -------
        Traced
            The times, and their derivatives by the fields at the nodes.
        """
        traced = trace_survey(self.model, vector, self.survey, self.picks["phase"].to_numpy(str), runner)
        static_s = vector[self.model._unknowns.slices["stations"]]
        return replace(traced, time_s=traced.time_s + static_s[self.station])

    def jacobian(self, traced: Traced) -> Matrix:
        """Return the derivatives of the times by the unknowns, by the chain rule through the fields.

        Parameters
        ----------
        traced
            The rays of the model about which the times are linearised.

        Returns
        -------
        sparse matrix, shape (picks, unknowns)
            In seconds for a unit of each unknown.
        """
        unknowns = self.model._unknowns
        jacobian = unknowns.block("stations")[self.station]
        for key, by_field in traced.derivatives.items():
            if key in unknowns.maps:  # A 4θ term may be the start's alone.
                jacobian = jacobian + by_field @ unknowns.maps[key]
        return jacobian.tocsr()

    def to_dataframe(self) -> pd.DataFrame:
        """Return the picks with their geometry.

        Returns
        -------
        DataFrame
            The picks, with ``range_km``; ``azimuth_deg`` from the instrument to the shot, clockwise from
            north; and ``x_km`` and ``y_km`` of their midpoint in the grid.
        """
        midpoint_km = (self.survey.shots + self.survey.instruments) / 2
        return self.picks.assign(
            range_km=self.survey.range_km,
            azimuth_deg=(self.survey.azimuth_deg + self.model.grid.azimuth_deg) % 360,
            x_km=midpoint_km[:, X],
            y_km=midpoint_km[:, Y],
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw a map of the shots and the instruments, and the picks against range.

        Parameters
        ----------
        axes
            Two Axes to draw on; by default those of a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return seawaves.plot.refraction.plot_picks(self, axes)


def refraction_problem(
    picks: TableSource,
    start: TableSource | xr.Dataset,
    settings: RefractionSettings | None = None,
    bathymetry: TableSource | None = None,
    *,
    moho: TableSource | None = None,
) -> RefractionProblem:
    """Lay a grid under the P picks of a survey, ready for `invert_refraction`.

    A survey that is a line gets a section, through which the rays go between the true places of their ends.

    Parameters
    ----------
    picks
        A table like picks.csv, or its path: see `read_picks`. S picks are left out, with a warning.
    start
        The starting model, or its path: ``depth_km`` below the seafloor and ``vp_km_s``. One from
        `start_from_tensors` brings its anisotropy too. A 2-D or 3-D one has such a profile at each of several
        places, by ``latitude`` and ``longitude`` or by ``x_km`` along a line, and perhaps their ``moho_km``. An
        earlier `RefractionImage.dataset`, or its refraction.nc, serves too.
    settings
        The grid and the prior. The defaults adapt to the survey.
    bathymetry
        Soundings, or their path: see `read_bathymetry`. Without them the seafloor is drawn through the
        instruments.
    moho
        A surface to replace the start's Moho, or its path: places as in `start`, with ``moho_km`` below the
        seafloor or ``depth_km`` below sea level; or the reflector file of tomo2d.

    Returns
    -------
    RefractionProblem
        No ray has been traced yet.

    Examples
    --------
    A line of shots on land, from 2 to 12 km north of one instrument:

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> range_km = np.arange(2, 13)
    >>> picks = pd.DataFrame({"shot": range_km, "shot_latitude": range_km / 110.574, "time_s": range_km / 4})
    >>> picks = picks.assign(shot_longitude=0, shot_depth_km=0, phase="Pg", sigma_s=0.01)
    >>> picks = picks.assign(station="A", latitude=0, longitude=0, depth_km=0)
    >>> start = pd.DataFrame({"depth_km": [0, 5], "vp_km_s": [4, 6]})
    >>> settings = seawaves.tomography.RefractionSettings(water=False, spacing_km=2)
    >>> problem = seawaves.tomography.refraction_problem(picks, start, settings)
    >>> traced = problem.trace(problem.model.prior(amplitude=0.02).mean)
    >>> print(f"At 12 km: {traced.time_s[-1]:.2f} s, turning at {traced.deepest_km[-1]:.1f} km")
    At 12 km: 2.84 s, turning at 1.7 km
    """
    settings = settings or RefractionSettings()
    all_picks = read_picks(picks)
    picks = _p_picks(all_picks, settings)
    surface = None if moho is None else read_moho(moho)
    needs_moho = surface is not None or bool(picks["phase"].isin(MOHO_PHASES).any())
    first = split_start(read_start(start), settings.moho_km, needs_moho)

    # A grid of one node gives the frame, in which the survey can be measured for the real grid.
    best_line = fit_line(picks)
    line = line_to_solve(best_line, settings)
    if best_line.holds_survey:
        settings = without_anisotropy(settings)
    frame = line.frame if line else LocalFrame.around(picks["latitude"], picks["longitude"])
    azimuth_deg = line.azimuth_deg if line else settings.profile_azimuth_deg or 0.0
    origin = Grid(frame, np.zeros(1), np.zeros(1), np.zeros(1), azimuth_deg)
    survey = locate_picks(picks, origin)
    speed_km_s = np.median(survey.range_km / picks["time_s"])
    if speed_km_s > _FASTEST_KM_S:
        raise InputError(
            f"The picks' median range over time is {speed_km_s:.0f} km/s. Are they reduced times, or are "
            "coordinates swapped?"
        )

    places = [table for table in (first.places, surface) if table is not None]
    if line is None and any("x_km" in table for table in places):
        raise InputError("x_km places a start or a Moho only along a line. Give latitude and longitude.")
    grid, margin_km = _lay_grid(origin, survey, first.profile, deepest_moho_km(first, surface), settings)
    if line or (settings.profile_azimuth_deg is not None and not places):
        grid = replace(grid, y_km=np.zeros(1))  # One node along y makes the model the same all along it.

    if bathymetry is None:
        seafloor = seafloor_through_instruments(survey, settings.water, margin_km, line is not None)
    elif isinstance(bathymetry, pd.DataFrame):
        seafloor = seafloor_from_soundings(survey, grid, read_bathymetry(bathymetry), margin_km, line)
    else:
        soundings = read_bathymetry(bathymetry, sounding_latitudes(all_picks))
        seafloor = seafloor_from_soundings(survey, grid, soundings, margin_km, line)

    station_sigma_s = settings.station_sigma_s
    if station_sigma_s is None:
        station_sigma_s = float(picks["sigma_s"].median())
    stations = picks["station"].nunique()
    lateral = first.under(grid)
    if surface is not None:
        lateral = with_moho(lateral, surface, grid, seafloor)
    model = RefractionModel(
        settings, grid, first.profile, seafloor, first.profile_moho_km, stations, station_sigma_s, lateral
    )
    return RefractionProblem(picks, lowered_onto(seafloor, survey), model, line)


def _p_picks(picks: pd.DataFrame, settings: RefractionSettings) -> pd.DataFrame:
    """Return the picks that the tomography can use."""
    is_shear = picks["phase"].isin(["Sg", "Sn"])
    if is_shear.any():
        warn(f"{is_shear.sum()} S picks have no part in the tomography.")
    picks = picks[~is_shear]
    if picks.empty:
        raise InputError("There is no P pick.")
    if missing := set(settings.phases) - set(picks["phase"]):
        raise InputError(f"phases has {min(missing)}, but no pick is of that phase.")
    if settings.phases:
        picks = picks[picks["phase"].isin(settings.phases)]
    if settings.mask is None and picks["phase"].isin(DIFFRACTIONS).any():
        raise InputError("dPa and dPb need a mask to pass above and below.")
    return picks


def _lay_grid(
    origin: Grid, survey: Survey, start: pd.DataFrame, moho_km: float | None, settings: RefractionSettings
) -> tuple[Grid, float]:
    """Return the grid of the inversion in the frame of `origin`, and its margin around the survey in km."""
    longest_km = survey.range_km.max()
    area_km2 = covered_area_km2(survey, _AREA_PRECISION * longest_km + _AREA_PRECISION, margin_km=0)
    default_spacing_km = float(max(longest_km / _NODES_PER_RANGE, np.sqrt(area_km2 / _MOST_COLUMNS)))
    spacing_km = settings.spacing_km or default_spacing_km

    bottom_km = settings.max_depth_km or _default_bottom_km(longest_km, start, moho_km)
    if moho_km and bottom_km <= moho_km:
        raise InputError(f"max_depth_km is {bottom_km:g}, above the Moho at {moho_km:g} km. Make it deeper.")
    # Velocity changes faster with depth than sideways, so a cell is at most half as thick as it is wide.
    vertical_km = settings.vertical_spacing_km or min(spacing_km / 2, bottom_km / _FEWEST_CELLS_DEEP)
    cells_deep = max(round(bottom_km / vertical_km), 2)
    levels = cells_deep + 1

    columns = (area_km2 / spacing_km + longest_km) / spacing_km + 1  # A line has a length, but no area.
    layers = 2 if moho_km else 1
    require_memory(levels * columns * layers, _BYTES_PER_NODE, "spacing_km or vertical_spacing_km")

    margin_km = _MARGIN_CELLS * spacing_km
    x_km, y_km = covering_axes(survey, spacing_km, margin_km)
    return replace(origin, depth_km=np.linspace(0, bottom_km, levels), x_km=x_km, y_km=y_km), margin_km


def _default_bottom_km(longest_range_km: float, start: pd.DataFrame, moho_km: float | None) -> float:
    if moho_km:
        return _BOTTOM_OVER_MOHO * moho_km
    bottom_km = max(start["depth_km"].max(), longest_range_km / _RANGE_OVER_SHALLOWEST)
    return min(longest_range_km / _RANGE_OVER_DEEPEST, bottom_km)
