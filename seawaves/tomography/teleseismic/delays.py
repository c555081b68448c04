"""From the records of an earthquake to relative arrival times and delays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator
from scipy import fft, signal
from scipy.interpolate import CubicSpline

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.geodesy import geodesic
from seawaves.settings import Settings
from seawaves.tomography.teleseismic.alignment import Waveform, align
from seawaves.tomography.teleseismic.phases import Reference, arc_radians, first_arrivals, wave_type
from seawaves.waveforms.channels import component
from seawaves.waveforms.events import EventRecords, Record

# For each wave: the band in Hz, the window about the arrival, and the largest delay. A wide band and a short
# window keep the onset apart from the echoes of the crust, which differ from station to station.
_USUAL = {"P": ((0.05, 2.0), (-3.0, 7.0), 3.0), "S": ((0.02, 0.2), (-10.0, 25.0), 8.0)}


class DelaySettings(Settings):
    """What to measure on the records of each earthquake."""

    phase: str = "P"
    """Any that TauP knows."""
    reference: Reference = "ak135"
    """The model of the predicted times."""
    method: Literal["mccc", "stack"] = "mccc"
    """Correlate every pair of stations, or only each with the stack."""
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None
    """By default 0.05 to 2 Hz for P, and 0.02 to 0.2 Hz for S."""
    window_s: tuple[float, float] | None = None
    """About the predicted arrival. By default −3 to 7 s for P, and −10 to 25 s for S."""
    max_delay_s: PositiveFloat | None = None
    """By default 3 s for P, and 8 s for S."""
    min_correlation: float = Field(0.6, gt=0, lt=1)
    """A record that is less like the stack is rejected."""
    polarisation: Literal["transverse", "radial", "fast", "slow"] = "transverse"
    """The direction in which S is measured."""
    fast_azimuth_deg: float | None = None
    """The fast direction under the array, for `fast` and `slow`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.polarisation in ("fast", "slow") and self.fast_azimuth_deg is None:
            raise ValueError(f"the {self.polarisation} polarisation needs fast_azimuth_deg.")
        if any(pair and pair[0] >= pair[1] for pair in (self.band_hz, self.window_s)):
            raise ValueError("band_hz and window_s take the lower limit first.")
        return self


@dataclass(frozen=True)
class Arrivals:
    """One event's measurements, with the aligned windows that they come from."""

    table: pd.DataFrame
    """A row for every station: the columns of arrivals.csv and delays.csv, and the `reason` if it is rejected."""
    time_s: Array
    windows: Array

    def __repr__(self) -> str:
        return f"<Arrivals at {self.table['delay_s'].count()} of {len(self.table)} stations>"


def measure_delays(event: EventRecords, settings: DelaySettings | None = None) -> Arrivals:
    """Measure one phase of one event. A pressure gauge stands in for a missing vertical."""
    settings, sites = settings or DelaySettings(), event.stations
    wave = wave_type(settings.phase)
    band_hz, window_s, max_delay_s = (
        settings.band_hz or _USUAL[wave][0],
        settings.window_s or _USUAL[wave][1],
        settings.max_delay_s or _USUAL[wave][2],
    )
    place = sites["latitude"].to_numpy(), sites["longitude"].to_numpy()
    travel_s = first_arrivals(
        settings.phase,
        event.depth_km,
        arc_radians(event.latitude, event.longitude, *place),
        settings.reference,
    )[0]
    step_s = 1 / (20 * band_hz[1])
    span_s = np.arange(window_s[0] - 2 * max_delay_s, window_s[1] + 2 * max_delay_s, step_s)
    sampled = [
        _channels(own, event.time_s + time + span_s, band_hz)
        for own, time in zip(event.records, travel_s, strict=True)
    ]
    if wave == "P":
        traces = _verticals(sampled)
    else:
        radial = geodesic(*place, event.latitude, event.longitude).azimuth_deg + 180
        along = (
            np.full(len(sites), settings.fast_azimuth_deg)
            if settings.polarisation in ("fast", "slow")
            else radial
        )
        traces = list(
            map(_horizontal, sampled, along + 90 * (settings.polarisation in ("transverse", "slow")))
        )
    usable = [row for row, trace in enumerate(traces) if trace is not None]
    table = sites.assign(
        event=event.name,
        event_latitude=event.latitude,
        event_longitude=event.longitude,
        event_depth_km=event.depth_km,
    )
    table = table.assign(
        phase=settings.phase, delay_s=np.nan, sigma_s=np.nan, correlation=np.nan, cycle_skips=0
    )
    table["reason"] = np.where(np.isnan(travel_s), "no such arrival", "no usable record around the arrival")
    time_s, windows = np.arange(*window_s, step_s), np.zeros((0, 0))
    if len(usable) > 1:
        records: list[Waveform] = [CubicSpline(span_s, traces[row]) for row in usable]
        found = align(records, time_s, max_delay_s, settings.min_correlation, settings.method == "mccc")
        reason = np.select(
            [found.correlation < -settings.min_correlation, np.isnan(found.shift_s)],
            ["reversed polarity", "unlike the stack"],
            "",
        )
        columns = {
            "delay_s": found.shift_s,
            "sigma_s": found.sigma_s,
            "correlation": found.correlation,
            "cycle_skips": found.skips,
        }
        for name, values in (columns | {"reason": reason}).items():
            table.loc[usable, name] = values
        windows = found.windows[reason == ""]
    table["relative_arrival_s"] = table["delay_s"] + travel_s
    table[["delay_s", "relative_arrival_s"]] -= table[["delay_s", "relative_arrival_s"]].mean()
    for why, rows in table[table["reason"] != ""].groupby("reason"):
        warn(f"Event {event.name}: {', '.join(rows['station'])} rejected ({why}).")
    return Arrivals(table, time_s, windows)


def _channels(
    records: Sequence[Record], time_s: Array, band_hz: tuple[float, float]
) -> dict[str, tuple[Array, float]]:
    """Return, by component, the filtered samples at these times and the azimuth of the channel."""
    found: dict[str, tuple[Array, float]] = {}
    for record in sorted(records, key=lambda record: -record.rate_hz):
        role, index = component(record.channel), (time_s - record.start_s) * record.rate_hz
        if (
            role is None
            or role in found
            or not (index[0] >= 0 and index[-1] <= record.samples.size - 1)
            or record.rate_hz < 2.2 * band_hz[1]
        ):
            continue
        margin = int(6 * record.rate_hz / band_hz[0])
        first = max(int(index[0]) - margin, 0)
        samples = record.samples[first : int(index[-1]) + margin].astype(float)
        if not np.isfinite(samples).all() or np.ptp(samples) == 0:
            continue
        samples = signal.detrend(samples)
        if record.response:
            response = record.response.at(fft.rfftfreq(2 * samples.size, 1 / record.rate_hz))
            floor = 1e-3 * np.abs(response).max()
            samples = fft.irfft(
                fft.rfft(samples, 2 * samples.size) * response.conj() / (np.abs(response) ** 2 + floor**2)
            )[: samples.size]
        samples = signal.sosfiltfilt(
            signal.butter(2, band_hz, "bandpass", fs=record.rate_hz, output="sos"), samples
        )
        sign = -1 if role == "Z" and record.dip_deg > 45 else 1
        found[role] = sign * CubicSpline(first + np.arange(samples.size), samples)(index), record.azimuth_deg
    return found


def _verticals(sampled: Sequence[Mapping[str, tuple[Array, float]]]) -> list[Array | None]:
    """A gauge is turned into a vertical by the mean transfer function of the stations that have both."""
    both = [
        np.array([own[role][0] / own[role][0].std() for role in "ZP"])
        for own in sampled
        if {"Z", "P"} <= own.keys()
    ]
    transfer: Array | float = 1.0
    if both:
        vertical, pressure = fft.rfft(both * signal.windows.tukey(both[0].shape[1], 0.2)).swapaxes(0, 1)
        power = np.mean(np.abs(pressure) ** 2, axis=0)
        transfer = np.mean(vertical * pressure.conj(), axis=0) / (power + 0.01 * power.max())
    return [
        own["Z"][0]
        if "Z" in own
        else fft.irfft(fft.rfft(own["P"][0]) * transfer, own["P"][0].size)
        if "P" in own
        else None
        for own in sampled
    ]


def _horizontal(own: Mapping[str, tuple[Array, float]], azimuth_deg: float) -> Array | None:
    if not {"1", "2"} <= own.keys() or np.isnan(own["1"][1]):
        return None
    (one, one_deg), (two, two_deg) = own["1"], own["2"]
    two_deg = one_deg + 90 if np.isnan(two_deg) else two_deg
    return one * np.cos(np.radians(azimuth_deg - one_deg)) + two * np.cos(np.radians(azimuth_deg - two_deg))
