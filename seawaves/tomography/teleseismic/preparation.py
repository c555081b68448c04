"""From a table of delays to a `TeleseismicProblem`: check the rows, trace their rays, and correct them."""

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.elastic import Tensor
from seawaves.errors import InputError, warn
from seawaves.io.body_waves import read_crust, read_delays
from seawaves.io.tables import TableSource
from seawaves.tomography.teleseismic.anisotropic_delays import in_background
from seawaves.tomography.teleseismic.box import grid_for_stations, widened_to_rays
from seawaves.tomography.teleseismic.phases import require_body_waves
from seawaves.tomography.teleseismic.polarisation import warn_of_polarisations
from seawaves.tomography.teleseismic.problem import TeleseismicProblem, alignments
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.statics import static_delays_s
from seawaves.tomography.teleseismic.upgoing import select_rays, upgoing_rays

_MOST_CHARACTERS = 200
"""Of the list of events in an error, which might otherwise name thousands."""


def teleseismic_problem(
    delays: TableSource,
    settings: TeleseismicSettings | None = None,
    *,
    crust: TableSource | None = None,
    background: tuple[Array, Tensor] | None = None,
) -> TeleseismicProblem:
    """Trace the rays of some delays, choose a grid, and correct the delays for what is known.

    Parameters
    ----------
    delays
        A table like delays.csv, or its path: event, event_latitude, event_longitude, event_depth_km,
        station, latitude, longitude, phase, delay_s, sigma_s, and optionally elevation_km. A delay is the
        observed time less the predicted one. A constant for each event and phase does not matter. Where
        there is anisotropy, an S delay needs its polarisation, as `read_delays` describes it. Without that it is
        taken to be on the transverse, or on the radial for SKS and its kind, with a warning.
    settings
        The grid, the prior and the corrections. By default they adapt to the array.
    crust
        A table by station, or its path, of any of water_km, sediment_km, moho_km, their speeds, and
        split_time_s with fast_deg, as for `read_crust`.
    background
        The depths in km and the tensors of a profile. It replaces the reference model where it reaches,
        and the delays are corrected for its anisotropy.

    Returns
    -------
    TeleseismicProblem
        For `invert_teleseismic`. A row whose phase does not arrive at its distance is left out, with a
        warning.

    Examples
    --------
    Two events at three stations. In a mantle that is 4 % slow, each ray is about 1 s late.

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> events = pd.DataFrame({"event": ["a", "b"], "event_latitude": [60, -20], "event_longitude": [0, 60]})
    >>> stations = pd.DataFrame({"station": ["A", "B", "C"], "latitude": [0, 0, 1], "longitude": [0, 1, 0]})
    >>> delays = events.merge(stations, how="cross")
    >>> delays = delays.assign(event_depth_km=30, phase="P", delay_s=0.0, sigma_s=0.05)
    >>> problem = seawaves.tomography.teleseismic_problem(delays)
    >>> problem
    <TeleseismicProblem: 6 delays of 2 events at 3 stations, on (...) nodes>
    >>> print(f"{np.mean(problem.paths @ np.full(problem.grid.size, -0.04)):.0f} s")
    1 s
    """
    settings = settings or TeleseismicSettings()
    table = read_delays(delays)
    require_body_waves(table)
    sites = None if crust is None else read_crust(crust)

    grid = grid_for_stations(table, settings)
    rays = upgoing_rays(table, grid, settings.reference)
    has_ray = np.isfinite(rays.parameter)
    _report_rows_without_rays(table, has_ray)

    anisotropy_s = np.zeros(len(table))
    if background is not None:
        profile_depth_km, tensors = background
        rays, anisotropy_s = in_background(rays, grid, profile_depth_km, tensors)
    static_s = static_delays_s(table, rays, sites, settings.elevation, settings.reference)
    corrected_s = table["delay_s"].to_numpy() - anisotropy_s - static_s

    table = table[has_ray]
    rays = select_rays(rays, has_ray)
    _report_lone_readings(table)
    has_split_times = sites is not None and sites["split_time_s"].notna().any()
    if settings.domains or background is not None or has_split_times:
        warn_of_polarisations(table, rays.shear)
    grid = widened_to_rays(grid, rays, table, settings)
    return TeleseismicProblem(table, settings, grid, rays, corrected_s[has_ray])


def _report_rows_without_rays(table: pd.DataFrame, has_ray: Mask) -> None:
    for (phase, event), rows in table[~has_ray].groupby(["phase", "event"]):
        warn(
            f"Event {event}: {phase} does not arrive at the distance of {len(rows)} of its readings, "
            "which are not used."
        )
    if not has_ray.any():
        raise InputError(
            "No reading has a ray: no phase arrives at these distances. Check the events' coordinates."
        )


def _report_lone_readings(table: pd.DataFrame) -> None:
    """Name the events with one reading, of which nothing is left once the event's mean is taken out."""
    readings = alignments(table).size()
    lone = readings.index[readings == 1]
    if lone.empty:
        return
    names = ", ".join(f"{event} ({phase})" for event, phase, _ in lone)
    if len(lone) == len(readings):
        raise InputError(
            f"Every event has only one reading, so there is no relative delay: {names[:_MOST_CHARACTERS]}."
        )
    warn(f"These events have one reading each, which says nothing of relative delays: {names}.")
