"""The amplitudes of a record section against those of a 1-D model (Shearer and Orcutt 1986, figures 6 and 10)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import seawaves
from seawaves.arrays import Array, Mask
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.tomography.refraction import record_windows as windows
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.mantle_gradient import LARGEST_LAG_S, MantleFit, fit_mantle, lags_s
from seawaves.tomography.refraction.site_settings import ComparisonSettings
from seawaves.tomography.refraction.trial_mantles import TrialMantles, flattened, moho_knot
from seawaves.tomography.refraction.wkbj import Wavelet, seismograms

_WINDOW_PERIODS = 2.5
"""The length of the window of a phase. It holds the filtered pulse, and is the paper's 0.4 s at 6 Hz."""

_NOISE_S = 3.0
"""How much of the records is kept ahead of the first arrival."""

_AROUND_S = 1.0
"""How far the synthetics reach before the first arrival, and after the last that is measured."""

_NEAREST_KM = 2.0
"""The synthetics hold only at many wavelengths from the shot."""

_CLEAR_OF_NOISE = 2.0
"""A first arrival counts in the fit of amplitudes if its window's RMS is so many times that of the noise."""

_LEAST_CLEAR_SHARE = 0.2
"""Of the traces. Noise alone passes that test in a few per cent."""


@dataclass(frozen=True, eq=False, repr=False)
class RecordComparison:
    """A record section beside the seismograms of a 1-D model, from `compare_records`.

    Attributes
    ----------
    model : Layered
        The model of the synthetics. It has the mantle that fits best, if one could be fitted.
    observed, synthetic : DataArray
        Over ``range_km`` and ``reduced_time_s``, in the same band. The synthetics are scaled to the records by one
        factor, and delayed by `lag_s`.
    amplitudes : DataFrame
        For each trace: ``range_km``; the reduced times ``first_s`` and ``pmp_s`` on which the windows are centred;
        the RMS of the ``first`` arrival, of ``pmp`` and of the ``noise``; ``predicted_first``; the ``ratio`` of Pn
        to PmP and its ``predicted_ratio``; and the ``reason`` why a trace has no ratio. Predictions include the noise.
    frequency_hz : float
        The centre of the band.
    lag_s : float
        How much later the records are than the model. It includes the delay of the source's pulse.
    first_misfit : float
        The RMS of ln(observed / predicted) over the first arrivals that stand clear of the noise; NaN if few do.
    gradients : DataFrame
        The ``chi2`` of the ratios for each ``gradient_per_s``. It is empty if no mantle could be fitted.
    mantle_vp_km_s, mantle_sigma_km_s : float
        The velocity at the top of the mantle, and its error by a bootstrap over the traces; or NaN. A dipping Moho
        makes it an apparent velocity.
    gradient_per_s, low_per_s, high_per_s : float
        Its gradient, and the 95 % limits of that; or NaN. A limit that the trial gradients do not reach is infinite.
    """

    model: Layered
    observed: xr.DataArray
    synthetic: xr.DataArray
    amplitudes: pd.DataFrame
    frequency_hz: float
    lag_s: float
    first_misfit: float
    gradients: pd.DataFrame
    mantle_vp_km_s: float = np.nan
    mantle_sigma_km_s: float = np.nan
    gradient_per_s: float = np.nan
    low_per_s: float = np.nan
    high_per_s: float = np.nan

    def __repr__(self) -> str:
        mantle = f": {self.mantle_vp_km_s:.2f} km/s and {self.gradient_per_s:.3f} /s in the mantle"
        return f"<RecordComparison of {len(self.amplitudes)} traces{'' if self.gradients.empty else mantle}>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Fit": self.to_dataframe()})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the result as one row.

        Returns
        -------
        DataFrame
            The counts of ``traces`` and of ``ratios``, and the attributes that are single numbers.
        """
        counts = {"traces": len(self.amplitudes), "ratios": self.amplitudes["ratio"].count()}
        numbers = {name: value for name, value in vars(self).items() if isinstance(value, float)}
        return pd.DataFrame([counts | numbers])

    def plot(self, axes: Any = None) -> Any:
        """Draw the records, the synthetics, and their amplitudes against range.

        Parameters
        ----------
        axes
            Four Axes to draw on; by default those of a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return seawaves.plot.site.plot_record_comparison(self, axes)


@dataclass(frozen=True)
class _Synthesis:
    """Makes the seismograms of any model that has the same water and crust."""

    range_km: Array
    reduction_km_s: float
    time_s: Array
    wavelet: Wavelet
    settings: ComparisonSettings

    def __call__(self, model: Layered) -> xr.DataArray:
        zone_knot = model._first_knot if self.settings.method == "reflectivity" else None
        traces = seismograms(
            flattened(model)._strata,
            self.range_km,
            self.reduction_km_s,
            self.time_s,
            self.wavelet,
            self.settings.component,
            zone_knot=zone_knot,
        )
        axes = {"range_km": self.range_km, "reduced_time_s": self.time_s}
        return xr.DataArray(traces, axes, attrs={"reduction_km_s": self.reduction_km_s})


def compare_records(
    records: xr.DataArray, model: Layered, settings: ComparisonSettings | None = None
) -> RecordComparison:
    """Compare a record section with a 1-D model, and find the gradient in the mantle (Shearer and Orcutt 1986).

    The records are filtered, and synthetics are made in the same band, for a round Earth. The amplitudes of the first
    arrivals are compared by their shape with range, which tests the crust. Where Pn is well ahead of the waves in the
    crust, its times give the velocity of the mantle, and its amplitude over that of PmP gives the gradient. That
    ratio does not depend on the size of a shot, or on the gain of a trace.

    Parameters
    ----------
    records
        From `read_record_section`: over ``range_km`` and ``reduced_time_s``, with the attribute ``reduction_km_s``.
    model
        The water and the crust under the instrument, which must predict the times to 0.6 s. If it reaches 7.6 km/s,
        all that lies below is replaced by the trial mantles.
    settings
        The component, the ranges, the band and the trial gradients.

    Returns
    -------
    RecordComparison
    """
    settings = settings or ComparisonSettings()
    records = _within_ranges(records, settings)
    range_km = records["range_km"].to_numpy()
    reduction_km_s = records.attrs["reduction_km_s"]
    moveout_s = range_km / reduction_km_s
    knot = moho_knot(model)
    mantles = None if knot is None else TrialMantles(model, knot, range_km)

    first_s = flattened(model).first_arrival_s(range_km) - moveout_s
    last_s = first_s if mantles is None else np.maximum(mantles.pmp_s - moveout_s, first_s)
    centre_hz, wavelet = windows.find_band(records, first_s - _AROUND_S, last_s, settings.frequency_hz)
    window_s = _WINDOW_PERIODS / centre_hz
    kept_s = slice(first_s.min() - _NOISE_S, last_s.max() + _AROUND_S + LARGEST_LAG_S)
    observed = windows.band_passed(records, centre_hz).sel(reduced_time_s=kept_s)

    step_s = float(np.diff(observed["reduced_time_s"][:2])[0])
    around_s = _AROUND_S + window_s
    time_s = np.arange(first_s.min() - around_s, last_s.max() + around_s, step_s)
    synthesis = _Synthesis(range_km, reduction_km_s, time_s, wavelet, settings)
    fit = None
    if mantles is not None:
        fit = fit_mantle(observed, mantles, synthesis, np.array(settings.gradients_per_s, float), window_s)
    if fit is not None:
        model = fit.model
        first_s = flattened(model).first_arrival_s(range_km) - moveout_s
        if settings.method == "wkbj":
            warn(
                "WKBJ can be wrong by a factor of two for Pn, and the gradient with it. Check it by reflectivity."
            )
    synthetic = synthesis(model)
    lag_s = windows.lag_s(observed, synthetic, lags_s(window_s))
    if abs(lag_s) >= LARGEST_LAG_S:
        warn(
            f"The records are {LARGEST_LAG_S} s or more from the model's times, so their amplitudes may be those of "
            "the wrong waves. Check the depth of the water, the crust, and any reduction of the records."
        )

    table, scale, misfit = _amplitudes(observed, synthetic, first_s, lag_s, window_s, fit)
    synthetic = synthetic.copy(data=scale * synthetic).assign_coords(reduced_time_s=time_s + lag_s)
    if fit is None:
        no_gradients = pd.DataFrame({"gradient_per_s": [], "chi2": []})
        return RecordComparison(model, observed, synthetic, table, centre_hz, lag_s, misfit, no_gradients)
    mantle = (fit.vp_km_s, fit.sigma_km_s, fit.gradient_per_s, fit.low_per_s, fit.high_per_s)
    return RecordComparison(
        model, observed, synthetic, table, centre_hz, lag_s, misfit, fit.gradients, *mantle
    )


def _within_ranges(records: xr.DataArray, settings: ComparisonSettings) -> xr.DataArray:
    is_section = isinstance(records, xr.DataArray) and records.dims == ("range_km", "reduced_time_s")
    if not is_section or "reduction_km_s" not in records.attrs:
        raise InputError(
            "The records must be over range_km and reduced_time_s, with the attribute reduction_km_s, as "
            "read_record_section returns them."
        )
    range_km = records["range_km"].to_numpy()
    nearest_km, farthest_km = settings.range_km or (0, np.inf)
    chosen = (nearest_km <= range_km) & (range_km <= farthest_km)
    too_near = chosen & (range_km < _NEAREST_KM)
    if not np.any(chosen & ~too_near):
        raise InputError(
            f"The records lie from {range_km.min():g} to {range_km.max():g} km, so none is within range_km and "
            f"beyond {_NEAREST_KM:g} km. Do their headers hold the offsets?"
        )
    if too_near.any():
        warn(
            f"{too_near.sum()} traces within {_NEAREST_KM:g} km are too near for the synthetics, and are left out."
        )
    return records[chosen & ~too_near].sortby("range_km")


def _amplitudes(
    observed: xr.DataArray,
    synthetic: xr.DataArray,
    first_s: Array,
    lag_s: float,
    window_s: float,
    fit: MantleFit | None,
) -> tuple[pd.DataFrame, float, float]:
    """Return the table of amplitudes, the factor that scales the synthetics, and the first arrivals' misfit."""
    ratios = pd.DataFrame({"reason": ["no mantle was fitted"] * first_s.size}) if fit is None else fit.traces
    ratios = ratios.reindex(columns=["pn_s", "pmp_s", "pmp", "ratio", "predicted_ratio", "reason"])
    centre_s = ratios.pop("pn_s").fillna(pd.Series(first_s + lag_s)).to_numpy()
    first = windows.power_about(observed, centre_s, window_s)
    noise = windows.power_before(observed, centre_s - window_s, window_s)
    predicted = windows.power_about(synthetic, first_s, window_s)

    is_clear: Mask = first > _CLEAR_OF_NOISE**2 * noise
    is_seen = is_clear.mean() >= _LEAST_CLEAR_SHARE
    gain = float(np.median(((first - noise) / predicted)[is_clear])) if is_seen else np.nan
    predicted = gain * predicted + noise
    misfit = float(np.sqrt(np.mean((np.log(first / predicted)[is_clear] / 2) ** 2))) if is_seen else np.nan
    if not is_seen:
        warn(
            f"Only {is_clear.sum()} of {is_clear.size} first arrivals are {_CLEAR_OF_NOISE:g} times the noise, so "
            "their amplitudes are not compared. Check the records' ranges and times, the model, and frequency_hz."
        )
    columns = {
        "range_km": observed["range_km"].to_numpy(),
        "first_s": centre_s,
        "first": np.sqrt(first),
        "predicted_first": np.sqrt(predicted),
        "noise": np.sqrt(noise),
    }
    return pd.DataFrame(columns).join(ratios), np.sqrt(gain) if is_seen else 1.0, misfit
