"""From the records of an earthquake to relative arrival times and delays.

`seawaves.waveforms.motion` gives the ground's motion about each station's predicted arrival, and
`seawaves.tomography.teleseismic.alignment` finds how late each one is. This file joins the two.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator
from scipy.interpolate import CubicSpline

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.errors import warn
from seawaves.settings import Settings
from seawaves.tomography.teleseismic.alignment import Alignment, Waveform, align
from seawaves.tomography.teleseismic.components import (
    ON_VERTICAL,
    incoming_from_sv_deg,
    traces_along,
    warn_of_gauges,
)
from seawaves.tomography.teleseismic.ellipticity import ellipticity_s
from seawaves.tomography.teleseismic.phases import (
    Reference,
    arc_radians,
    first_arrivals,
    is_converted_from_p,
    wave_type,
)
from seawaves.tomography.teleseismic.polarisation import (
    ALONG_FABRIC,
    radial_deg,
    usual_polarisation,
    warn_of_nodes,
)
from seawaves.waveforms.events import EventRecords
from seawaves.waveforms.motion import StationMotion, station_motion
from seawaves.waveforms.orientation import placeholder_warning, placeholders_of_event


class _Search(NamedTuple):
    """Where an arrival is looked for, in frequency and in time."""

    band_hz: tuple[float, float]
    window_s: tuple[float, float]
    max_delay_s: float


# A wide band and a short window keep the onset apart from the echoes of the crust, which differ from
# station to station. The mantle takes the short periods out of S, and delays it more than it does P.
_USUAL_SEARCH = {
    "P": _Search(band_hz=(0.05, 2.0), window_s=(-3.0, 7.0), max_delay_s=3.0),
    "S": _Search(band_hz=(0.02, 0.2), window_s=(-10.0, 25.0), max_delay_s=8.0),
}
_SV_ON_VERTICAL = _Search(band_hz=(1 / 33, 1 / 12), window_s=(-15.0, 35.0), max_delay_s=8.0)
"""Hammond and Toomey's (2003) band. It lies in the notch of seafloor noise, below the ringing of 4.5 km of water."""
_SAMPLES_PER_PERIOD = 20
"""At the top of the band. The peak of a correlation is then close to the parabola through three samples."""
_SPARE_DELAYS = 2
"""How many times the largest delay is read on each side of the window, so that it can slide that far."""


class DelaySettings(Settings):
    """What to measure on the records of each earthquake.

    Examples
    --------
    >>> import seawaves
    >>> settings = seawaves.tomography.DelaySettings(phase="SKS", polarisation="radial")
    >>> settings.reference, settings.method
    ('ak135', 'mccc')
    """

    phase: str = "P"
    """Any that TauP knows, or a branch such as PKPab, PKPbc or PKPdf."""
    reference: Reference = "ak135"
    """The model of the predicted times."""
    method: Literal["mccc", "stack"] = "mccc"
    """Correlate every pair of stations, or only each with the stack."""
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None
    """By default 0.05 to 2 Hz for P, 0.02 to 0.2 Hz for S, and 12 to 33 s for S on the vertical or the pressure."""
    window_s: tuple[float, float] | None = None
    """About the predicted arrival. By default −3 to 7 s for P, −10 to 25 s for S, and −15 to 35 s for S on the
    vertical or the pressure.
    """
    max_delay_s: PositiveFloat | None = None
    """By default 3 s for P, and 8 s for S."""
    min_correlation: float = Field(0.6, gt=0, lt=1)
    """A record that is less like the stack is rejected."""
    polarisation: Literal["transverse", "radial", "fast", "slow", "vertical", "pressure"] | None = None
    """What S is measured on. By default the transverse, or the radial for SKS and its kind. P is measured on the
    vertical, unless this is `pressure`. On the vertical, a gauge stands in for a missing seismometer.
    """
    fast_azimuth_deg: float | None = None
    """The fast direction under the array, for `fast` and `slow`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.polarisation in ALONG_FABRIC and self.fast_azimuth_deg is None:
            raise ValueError(f"the {self.polarisation} polarisation needs fast_azimuth_deg.")
        for limits in (self.band_hz, self.window_s):
            if limits is not None:
                lower, upper = limits
                if lower >= upper:
                    raise ValueError("band_hz and window_s take the lower limit first.")
        return self


@dataclass(frozen=True)
class Arrivals:
    """One event's measurements, with the aligned windows that they come from. `measure_delays` makes it.

    Attributes
    ----------
    table
        A row for every station, with the columns of arrivals.csv and delays.csv. Among them are delay_s,
        relative_arrival_s, sigma_s, correlation, cycle_skips, and the reason for a rejection, which is
        empty for a station that was measured.
    time_s
        The times of the windows' samples, after the predicted arrival plus the station's shift.
    windows
        One row for each station that was measured: filtered, aligned, tapered and of unit norm.
    """

    table: pd.DataFrame
    time_s: Array
    windows: Array

    def __repr__(self) -> str:
        return f"<Arrivals at {self.table['delay_s'].count()} of {len(self.table)} stations>"

    def _repr_html_(self) -> str:
        shown = self.table[["station", "phase", "delay_s", "sigma_s", "correlation", "reason"]]
        return result_html(repr(self), {"Delays": shown})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the stations that were measured, in the form that tomography takes.

        Returns
        -------
        DataFrame
            The rows of `table` that were not rejected. Join those of many events with ``pandas.concat``.
        """
        return self.table[self.table["reason"] == ""].reset_index(drop=True)

    def plot(self, axes: Any = None) -> Any:
        """Draw the aligned records with their stack, and a map of the delays.

        Parameters
        ----------
        axes
            Two Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            What was drawn on.
        """
        return seawaves.plot.body_waves.plot_arrivals(self, axes)


def measure_delays(event: EventRecords, settings: DelaySettings | None = None) -> Arrivals:
    """Measure one phase of one event across an array, by cross-correlation (VanDecar and Crosson 1990).

    Station i's record is cut about Tᵢ, the travel time in the reference Earth with its ellipticity, and the shift
    sᵢ that aligns it with the others is found. The origin time is never known well enough, so the mean over
    the measured stations, ⟨ ⟩, is taken away::

        delay_s            = sᵢ − ⟨s⟩
        relative_arrival_s = (Tᵢ + sᵢ) − ⟨T + s⟩

    A positive delay is a late arrival. No correction is made here for elevation or for the crust.

    P is measured on the vertical, and a pressure gauge stands in for a missing one. S is measured on the
    polarisation that the settings name: a horizontal direction, or for SV the vertical or the pressure. The table
    records it, and as incoming_deg the azimuth of the wave's own polarisation where the horizontals show it.
    Tomography needs both to predict what anisotropy does to the delay.

    Parameters
    ----------
    event
        From `read_event`.
    settings
        The phase, the band and the window. By default P.

    Returns
    -------
    Arrivals
        The times and their errors in seconds. Each rejected station is also named in a warning.

    Examples
    --------
    Three stations are all 60° from an earthquake, and the pulse reaches them 0.3 s apart:

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B", "C"], "latitude": 30.0, "longitude": [0.0, 1.0, 2.0]})
    >>> time_s = np.arange(500, 700, 0.05)
    >>> records = []
    >>> for arrival_s in (608.0, 608.3, 608.6):
    ...     pulse = np.exp(-((time_s - arrival_s) ** 2) / 0.25)
    ...     records.append([seawaves.waveforms.Record("BHZ", time_s[0], 20.0, pulse)])
    >>> event = seawaves.waveforms.EventRecords("pole", 0.0, 90.0, 0.0, 10.0, stations, records)
    >>> table = seawaves.tomography.measure_delays(event).table
    >>> table["delay_s"].diff().round(2).tolist()
    [nan, 0.3, 0.3]
    """
    settings = settings or DelaySettings()
    search = _search(settings)
    travel_s, ray_parameter = _predicted_arrivals(event, settings)
    table = _unmeasured_table(event, settings, travel_s)

    # Both are times after each station's own predicted arrival.
    opens_s, closes_s = search.window_s
    _, high_hz = search.band_hz
    step_s = 1 / (_SAMPLES_PER_PERIOD * high_hz)
    spare_s = _SPARE_DELAYS * search.max_delay_s
    window_time_s = np.arange(opens_s, closes_s, step_s)
    trace_time_s = np.arange(opens_s - spare_s, closes_s + spare_s, step_s)

    motions = [
        station_motion(records, event.time_s + station_travel_s + trace_time_s, search.band_hz)
        for records, station_travel_s in zip(event.records, travel_s, strict=True)
    ]
    if _polarisation(settings) not in ON_VERTICAL:
        _warn_of_placeholders(event)
    warn_of_gauges(motions, table, high_hz)
    traces = traces_along(motions, table)
    usable = [row for row, trace in enumerate(traces) if trace is not None]
    windows = np.zeros((0, 0))
    if len(usable) > 1:  # a relative time needs two stations
        waveforms: list[Waveform] = [CubicSpline(trace_time_s, traces[row]) for row in usable]
        pairwise = settings.method == "mccc"
        found = align(waveforms, window_time_s, search.max_delay_s, settings.min_correlation, pairwise)
        reasons = _reasons_to_reject(found, settings.min_correlation)
        table.loc[usable, "delay_s"] = found.shift_s
        table.loc[usable, "sigma_s"] = found.sigma_s
        table.loc[usable, "correlation"] = found.correlation
        table.loc[usable, "cycle_skips"] = found.skips
        table.loc[usable, "reason"] = reasons
        windows = found.windows[reasons == ""]

    if wave_type(settings.phase) == "S":
        shifted = table.assign(ray_parameter=ray_parameter)
        from_sv_deg = _incoming_from_sv_deg(event, motions, shifted, (trace_time_s, window_time_s), settings)
        table["incoming_deg"] = (radial_deg(table) + from_sv_deg) % 180
        warn_of_nodes(table[table["reason"] == ""])

    table["relative_arrival_s"] = table["delay_s"] + travel_s
    times = ["delay_s", "relative_arrival_s"]
    table[times] -= table[times].mean()

    rejected = table[table["reason"] != ""]
    for reason, rows in rejected.groupby("reason"):
        warn(f"Event {event.name}: {', '.join(rows['station'])} rejected ({reason}).")
    return Arrivals(table, window_time_s, windows)


def _search(settings: DelaySettings) -> _Search:
    """Return what the settings ask for, and otherwise what is usual for the wave."""
    wave = wave_type(settings.phase)
    usual = _SV_ON_VERTICAL if wave == "S" and settings.polarisation in ON_VERTICAL else _USUAL_SEARCH[wave]
    return _Search(
        band_hz=settings.band_hz or usual.band_hz,
        window_s=settings.window_s or usual.window_s,
        max_delay_s=settings.max_delay_s or usual.max_delay_s,
    )


def _polarisation(settings: DelaySettings) -> str:
    """Return what the phase is measured on."""
    if wave_type(settings.phase) == "P":
        return "pressure" if settings.polarisation == "pressure" else "vertical"
    return settings.polarisation or usual_polarisation(settings.phase)


def _predicted_arrivals(event: EventRecords, settings: DelaySettings) -> tuple[Array, Array]:
    """Return each station's travel time in the flattened reference Earth, and its ray parameter; or NaN."""
    latitude = event.stations["latitude"].to_numpy()
    longitude = event.stations["longitude"].to_numpy()
    arc = arc_radians(event.latitude, event.longitude, latitude, longitude)
    travel_s, ray_parameter = first_arrivals(settings.phase, event.depth_km, arc, settings.reference)
    source = (event.latitude, event.longitude, event.depth_km)
    return travel_s + ellipticity_s(
        settings.phase, source, latitude, longitude, settings.reference
    ), ray_parameter


def _incoming_from_sv_deg(
    event: EventRecords,
    motions: list[StationMotion],
    table: pd.DataFrame,
    times_s: tuple[Array, Array],
    settings: DelaySettings,
) -> float:
    """Return the S wave's own polarisation, clockwise from the radial: from its name, or else from the records."""
    if is_converted_from_p(settings.phase):
        return 0.0
    is_witness = (table["reason"] == "").to_numpy() & ~placeholders_of_event(event).to_numpy()
    if not is_witness.any():
        return np.nan
    witnesses = [motions[row] for row in np.flatnonzero(is_witness)]
    return incoming_from_sv_deg(witnesses, table[is_witness], *times_s, settings.min_correlation)


def _warn_of_placeholders(event: EventRecords) -> None:
    """Warn if the horizontals are about to be turned by azimuths that were never measured."""
    doubted = event.stations["station"][placeholders_of_event(event)]
    if len(doubted):
        warn(placeholder_warning(doubted, "S may be measured in the wrong direction"))


def _unmeasured_table(event: EventRecords, settings: DelaySettings, travel_s: Array) -> pd.DataFrame:
    """Return a row for each station, as it will stand if the station is never measured."""
    polarisation = _polarisation(settings)
    return event.stations.assign(
        event=event.name,
        event_latitude=event.latitude,
        event_longitude=event.longitude,
        event_depth_km=event.depth_km,
        phase=settings.phase,
        polarisation=polarisation,
        fast_azimuth_deg=settings.fast_azimuth_deg if polarisation in ALONG_FABRIC else np.nan,
        incoming_deg=np.nan,
        delay_s=np.nan,
        sigma_s=np.nan,
        correlation=np.nan,
        cycle_skips=0,
        reason=np.where(np.isnan(travel_s), "no such arrival", "no usable record around the arrival"),
    )


def _reasons_to_reject(found: Alignment, min_correlation: float) -> np.ndarray:
    """Return why each aligned record is rejected, or an empty text if it is kept."""
    is_reversed = found.correlation < -min_correlation
    is_set_aside = np.isnan(found.shift_s)
    return np.select([is_reversed, is_set_aside], ["reversed polarity", "unlike the stack"], default="")
