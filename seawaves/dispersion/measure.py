"""From an array's cross-spectra to a table of phase velocities between its stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import mineos_wrap
from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.dispersion.acceptance import REASONS
from seawaves.dispersion.band import Band, pairs_with_data, prepare_band, spread_of_pairs
from seawaves.dispersion.ridges import SEARCHED_KM_S, Corridor
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.dispersion.starting_curve import StartingCurve, curve_of_mode, curve_within
from seawaves.dispersion.two_passes import BranchFit, fit_branch, read_periods
from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.pair_velocities import POSITIONS
from seawaves.tasks import Runner, serial

_PAIR_COLUMNS = ("station_1", "station_2", *POSITIONS, "distance_km", "azimuth_deg")
#: How far in ln c from a model's curve the ridge is looked for.
_AROUND_MODEL = 0.15


@dataclass(frozen=True)
class Dispersion:
    """Phase velocities between stations, with the fits that they come from."""

    table: pd.DataFrame
    """A row for every pair, branch and period, accepted or not: the columns of pair_velocities.csv."""
    fits: dict[Branch, xr.Dataset]
    """For each branch that has a ridge: observed and predicted spectra by pair and frequency, and each
    pair's curve with the array's starting and mean curves by period."""

    def __repr__(self) -> str:
        accepted = self.table[self.table["accepted"]]
        medians = accepted.groupby(["wave", "mode", "period_s"])["phase_velocity_km_s"].agg(
            ["count", "median"]
        )
        return f"<Dispersion: {len(accepted)} of {len(self.table)} velocities accepted>\n{medians.round(3)}"

    def rows(self, branch: Branch) -> pd.DataFrame:
        """Return the rows of `table` that belong to one branch."""
        table = self.table
        same = (table["wave"] == branch.wave) & (table["mode"] == branch.mode)
        return table[
            same & (table["component"] == branch.measured_on) & table["period_s"].isin(branch.periods_s)
        ]


def measure_dispersion(
    spectra: xr.Dataset,
    branches: Sequence[Branch],
    settings: DispersionSettings | None = None,
    *,
    model: EarthModel | None = None,
    runner: Runner = serial,
) -> Dispersion:
    """Measure phase velocity between stations by fitting Bessel functions to their cross-spectra.

    In a diffuse field the real part of a ZZ or PP spectrum is A(ω) J0(ωr/c), and that of RR or TT
    nearly A(ω) (J0 − J2)(ωr/c) (Aki 1957). The envelope A is any smooth, positive function.

    Parameters
    ----------
    spectra
        From the `correlate` stage, or from `seawaves.noise.read_stacks`.
    branches
        The modes and periods to measure.
    model
        If given, each ridge is looked for within 15 % of this model's curve, and not by counting
        ridges. The model's curve also fixes the cycle where the array is too small to do so.
    """
    settings = settings or DispersionSettings()
    check_branches(branches, spectra)
    tables, fits = [], {}
    for branch in branches:
        pairs = pairs_with_data(spectra, branch.measured_on)
        columns = _unmeasured(spectra.sizes["pair"], branch, pairs)
        if len(pairs):
            chosen = _component(spectra, branch.measured_on, pairs)
            band = prepare_band(chosen, branch.periods_s[0], branch.periods_s[-1], branch.fitted_with)
            start = _starting_curve(band.select(spread_of_pairs(band.distance_km)), branch, model)
            if start is not None:
                fit = fit_branch(band, start, branch, settings, runner)
                for name, values in read_periods(fit, branch, settings).items():
                    columns[name][pairs] = values
                fits[branch] = _labelled(fit, chosen)
        tables.append(_rows(spectra, branch, columns))
    _reject_repeated_ridges(branches, tables, fits)
    for branch, table in zip(branches, tables, strict=True):
        _warn_of_gaps(branch, table, counted=branch not in fits or bool(fits[branch].attrs["counted"]))
    return Dispersion(pd.concat(tables, ignore_index=True), fits)


def check_branches(branches: Sequence[Branch], spectra: xr.Dataset | None = None) -> None:
    """Raise an `InputError` for branches that repeat each other, or that the spectra cannot serve."""
    if not branches:
        raise InputError("There is no branch to measure. Give at least one.")
    for number, branch in enumerate(branches):
        for other in branches[:number]:
            if other.label == branch.label and (shared := set(other.periods_s) & set(branch.periods_s)):
                raise InputError(f"{branch.label} is asked for twice at {min(shared):g} s. Keep one.")
        if spectra is None:
            continue
        components = list(spectra["component"].to_numpy())
        if branch.measured_on not in components:
            raise InputError(
                f"{branch.label}: the cross-spectra hold only {', '.join(components)}. "
                f"Supply {branch.measured_on}, or remove the branch."
            )
        frequency_hz = spectra["frequency_hz"].to_numpy()
        shortest_s, longest_s = 1.05 / frequency_hz[-1], 0.05 / frequency_hz[1]
        if branch.periods_s[0] < shortest_s or branch.periods_s[-1] > longest_s:
            raise InputError(
                f"{branch.label}: the sampling and length of the correlations allow periods from "
                f"{shortest_s:.3g} to {longest_s:.3g} s. Keep periods_s within those."
            )


def _component(spectra: xr.Dataset, component: str, pairs: NDArray[np.intp]) -> xr.DataArray:
    """Return some pairs' spectra, each with the azimuth of its path's middle."""
    chosen = spectra["spectrum"].sel(component=component).isel(pair=pairs)
    path = geodesic(*(chosen[name].to_numpy() for name in POSITIONS))
    return chosen.assign_coords(azimuth_deg=("pair", path.middle_azimuth_deg))


def _starting_curve(band: Band, branch: Branch, model: EarthModel | None) -> StartingCurve | None:
    flat = np.ones_like(band.node_hz)
    slowest, fastest = branch.phase_velocity_km_s or SEARCHED_KM_S
    everywhere = Corridor(min(slowest, SEARCHED_KM_S[0]) * flat, max(fastest, SEARCHED_KM_S[1]) * flat)
    # The limits are meant for the periods asked for; in the margins the curve may run on past them.
    beyond = np.maximum(1 / (band.node_hz * branch.periods_s[-1]), band.node_hz * branch.periods_s[0]).clip(1)
    lower = np.maximum(slowest / beyond**2, everywhere.slowest_km_s)
    upper = np.minimum(fastest * beyond**2, everywhere.fastest_km_s)
    group_km_s = branch.group_velocity_km_s or everywhere.group_km_s
    if model is not None:
        predicted_km_s = _model_curve(model, branch, band.node_hz)
        slack = np.exp(_AROUND_MODEL) * beyond
        near = Corridor(
            np.maximum(lower, predicted_km_s / slack), np.minimum(upper, predicted_km_s * slack), group_km_s
        )
        start = curve_within(band, everywhere, near)
        if start is not None and start.unique:
            return start
        warn(f"{branch.label}: the array does not fix the count of cycles, so the model's curve does.")
        log_k = np.log(2 * np.pi * band.node_hz / predicted_km_s)
        return StartingCurve(log_k, True, start.interferers if start else (), sigma=_AROUND_MODEL / 5)
    if branch.phase_velocity_km_s or branch.group_velocity_km_s:
        return curve_within(band, everywhere, Corridor(lower, upper, group_km_s))
    return curve_of_mode(band, everywhere, branch.mode, wanted=beyond < 1.03)


def _model_curve(model: EarthModel, branch: Branch, node_hz: Array) -> Array:
    velocity_km_s = mineos_wrap.solve(
        model, branch.wave, mode=branch.mode, periods_s=1 / node_hz
    ).phase_velocity_km_s
    exists = np.isfinite(velocity_km_s)
    if not exists.any():
        raise InputError(f"{branch.label}: the model has no such mode at these periods.")
    return np.interp(node_hz, node_hz[exists], velocity_km_s[exists])


def _unmeasured(size: int, branch: Branch, pairs: NDArray[np.intp]) -> dict[str, NDArray[Any]]:
    shape = (size, len(branch.periods_s))
    reason = np.full(shape, "no data", dtype=object)
    reason[pairs] = "no signal"
    numbers = ("phase_velocity_km_s", "sigma_km_s", "snr", "misfit")
    return {"reason": reason, **{name: np.full(shape, np.nan) for name in numbers}}


def _rows(spectra: xr.Dataset, branch: Branch, columns: dict[str, NDArray[Any]]) -> pd.DataFrame:
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(
        {
            **{name: np.repeat(spectra[name].to_numpy(), len(branch.periods_s)) for name in _PAIR_COLUMNS},
            "wave": branch.wave,
            "mode": branch.mode,
            "period_s": np.tile(branch.periods_s, spectra.sizes["pair"]),
            "phase_velocity_km_s": flat["phase_velocity_km_s"],
            "sigma_km_s": flat["sigma_km_s"],
            "accepted": flat["reason"] == "",
            "reason": flat["reason"],
            "component": branch.measured_on,
            "snr": flat["snr"],
            "misfit": flat["misfit"],
        }
    )


def _labelled(fit: BranchFit, chosen: xr.DataArray) -> xr.Dataset:
    band, count = fit.band, fit.count
    curves = np.where(count.certain & fit.start.unique, band.phase_velocity_km_s(count.log_k), np.nan)
    return xr.Dataset(
        {
            "observed": (("pair", "frequency_hz"), fit.gather("observed")),
            "predicted": (("pair", "frequency_hz"), fit.gather("predicted")),
            "phase_velocity_km_s": (("pair", "period_s"), curves),
            "start_km_s": ("period_s", band.phase_velocity_km_s(fit.start.log_k)),
            "mean_km_s": ("period_s", band.phase_velocity_km_s(fit.log_k)),
        },
        coords={
            "frequency_hz": band.frequency_hz,
            "period_s": 1 / band.node_hz,
            **{name: ("pair", chosen[name].to_numpy()) for name in ("station_1", "station_2", "distance_km")},
        },
        attrs={"counted": int(fit.start.counted)},
    )


def _reject_repeated_ridges(
    branches: Sequence[Branch], tables: list[pd.DataFrame], fits: dict[Branch, xr.Dataset]
) -> None:
    """Reject a mode wherever it has the very velocities that a lower mode of the same wave was given."""
    means = [table[table["accepted"]].groupby("period_s")["phase_velocity_km_s"].median() for table in tables]
    for branch, table, mean in zip(branches, tables, means, strict=True):
        for lower, lower_mean in zip(branches, means, strict=True):
            if lower.wave == branch.wave and lower.mode < branch.mode and len(lower_mean):
                log_period = np.log(mean.index)
                curve = fits[lower]["mean_km_s"].sortby("period_s")
                there = np.interp(log_period, np.log(curve["period_s"]), curve)
                overlap = (mean.index >= lower_mean.index.min()) & (mean.index <= lower_mean.index.max())
                same = table["period_s"].isin(mean.index[overlap & (np.abs(mean / there - 1) < 0.01)])
                table.loc[same & table["accepted"], "reason"] = "same as a lower mode"
                table.loc[same, ["phase_velocity_km_s", "sigma_km_s"]] = np.nan
                table.loc[same, "accepted"] = False


def _warn_of_gaps(branch: Branch, table: pd.DataFrame, counted: bool) -> None:
    gaps: dict[str, list[str]] = {}
    for period_s, rows in table.groupby("period_s"):
        if not rows["accepted"].any():
            gaps.setdefault(rows["reason"].mode().iloc[0], []).append(f"{period_s:g}")
    for reason, periods in gaps.items():
        warn(f"{branch.label}: no usable velocity at {', '.join(periods)} s ({reason}). {REASONS[reason]}")
    if not counted and table["accepted"].any():
        warn(
            f"{branch.label}: no slower mode is seen, so the mode number of the ridge near "
            f"{table['phase_velocity_km_s'].median():.2f} km/s is taken on trust. Under deep water the "
            "fundamental may be too weak to see; on land, this ridge is the fundamental."
        )
