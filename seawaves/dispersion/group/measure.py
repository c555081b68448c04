"""From an array's cross-spectra to a table of group velocities between its stations."""

from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.acceptance import array_has_signal, first_reason
from seawaves.dispersion.band import NODE_STEP, pairs_with_data, prepare_band
from seawaves.dispersion.group.acceptance import LARGEST_ERROR, LARGEST_SHIFT, REASONS, is_convincing
from seawaves.dispersion.group.branches import branches_to_measure
from seawaves.dispersion.group.doubts import warn_of_doubts
from seawaves.dispersion.group.filters import duration_s
from seawaves.dispersion.group.modes import mode_window
from seawaves.dispersion.group.pair import Analysis, PairCurve, PairStack, analyse_pair
from seawaves.dispersion.group.rehearsal import rehearsed_bias
from seawaves.dispersion.group.result import GroupVelocities
from seawaves.dispersion.group.settings import GroupVelocitySettings
from seawaves.dispersion.group.uncertainty import array_median, delay_errors
from seawaves.dispersion.inspection.corrections import Corrections, with_one_sided_folded
from seawaves.dispersion.inspection.findings import Findings, inspect_timing
from seawaves.dispersion.measure import PAIR_COLUMNS, as_dataset
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.io.files import PathLike
from seawaves.io.pair_velocities import read_pair_velocities
from seawaves.io.tables import TableSource
from seawaves.noise.substacks import substacks
from seawaves.tasks import Runner, serial

#: The filters run on to periods this factor shorter than `prepare_band` would, since a red spectrum moves the
#: instantaneous period of a wide filter far toward the long.
_SHORTER_FILTERS = 1.2
#: The velocities of the pictures, in km/s: the whole default window, in steps of 2 %.
_PICTURE_KM_S = np.geomspace(0.2, 5.6, 168)
#: So many pairs are a few tenths of a second's work.
_PAIRS_PER_TASK = 16
#: Two sensors may share a site, and a delay must not be zero.
_LEAST_DISTANCE_KM = 1e-3
#: Where one of these is the reason, there is an arrival of the right mode, and its velocity is shown all the same.
_STILL_SHOWN = ("", "uncertain")


def measure_group_velocities(
    spectra: xr.Dataset | PathLike,
    settings: GroupVelocitySettings | None = None,
    *,
    phase_velocities: TableSource | None = None,
    runner: Runner = serial,
) -> GroupVelocities:
    """Measure group velocity between stations by frequency-time analysis of their correlations.

    The mean of a correlation's two sides is passed through Gaussian filters exp(−α ((f − f₀)/f₀)²). Each envelope
    peaks at the delay r/U of the frequency that was passed, which is the rate of change of the phase at the peak
    (Dziewonski et al. 1969; Bensen et al. 2007). The ridge of those peaks is followed without a jump, and is
    interpolated to periods that all pairs share.

    The stacks are first inspected for wrong clocks and time derivatives. What is found is corrected and warned of.

    Parameters
    ----------
    spectra
        From `seawaves.noise.rotate` or `seawaves.noise.read_stacks`; or the path of a cross_spectra.nc.
    settings
        The modes, the periods, the filters and the cuts. By default all adapt to the data.
    phase_velocities
        A table like pair_velocities.csv, of the same array. It shows which arrival is which mode. Only the median
        of its pairs is used, and only to within 40 %, so a pair's group velocity owes nothing to its own phase.
    runner
        Where the pairs are analysed. The result does not depend on it.

    Returns
    -------
    GroupVelocities
        A velocity and its sigma in km/s for each pair, branch and period, or the reason that there is none.

    Warns
    -----
    DataWarning
        If a period has no usable velocity, if a fault of the stacks is corrected or cannot be checked, or if an
        arrival's mode is assumed.

    Examples
    --------
    Aki's formula for k = ω/3.5 + ω²/20, whose group velocity at 10 s is 1/(1/3.5 + ω/10) = 2.87 km/s:

    >>> import seawaves
    >>> import numpy as np, xarray as xr
    >>> from scipy.special import j0
    >>> frequency_hz = np.fft.rfftfreq(4000, 1.0)
    >>> omega = 2 * np.pi * frequency_hz
    >>> rho = j0(333.958 * (omega / 3.5 + omega**2 / 20))
    >>> pair = dict(station_1="A", station_2="B", distance_km=333.958, azimuth_deg=90)
    >>> pair |= dict(latitude_1=0, longitude_1=0, latitude_2=0, longitude_2=3)
    >>> spectra = xr.Dataset(
    ...     {"spectrum": (("component", "pair", "frequency_hz"), [[rho]])},
    ...     {name: ("pair", [value]) for name, value in pair.items()},
    ... ).assign_coords(component=["ZZ"], frequency_hz=frequency_hz)
    >>> branch = seawaves.dispersion.GroupBranch(wave="rayleigh", periods_s=10, group_velocity_km_s=(2, 4))
    >>> settings = seawaves.dispersion.GroupVelocitySettings(branches=[branch], clocks="trust")
    >>> result = seawaves.dispersion.measure_group_velocities(spectra, settings)
    >>> result.table[["period_s", "group_velocity_km_s", "accepted"]].round(2)
       period_s  group_velocity_km_s  accepted
    0      10.0                 2.87      True
    """
    settings = settings or GroupVelocitySettings()
    spectra = with_one_sided_folded(as_dataset(spectra))
    phases = None if phase_velocities is None else read_pair_velocities(phase_velocities)
    branches = branches_to_measure(spectra, settings, phases)
    periods_s = [period_s for branch in branches for period_s in branch.periods_s]
    findings = inspect_timing(
        spectra, periods_s, DispersionSettings(stacks=settings.stacks, clocks=settings.clocks)
    )

    tables = []
    curves = {}
    for branch, are_periods_guessed in branches.items():
        pairs = pairs_with_data(spectra, branch.measured_on)
        columns = _unmeasured_columns(spectra.sizes["pair"], len(branch.periods_s))
        if len(pairs):
            measured = _measure_branch(spectra, pairs, findings, branch, settings, phases, runner)
            at_periods = np.searchsorted(measured.frequency_hz, 1 / np.array(branch.periods_s))
            for name, values in measured.columns.items():
                columns[name][pairs] = values[:, at_periods]
            curves[branch] = _labelled(measured, spectra.isel(pair=pairs))
        table = _as_table(spectra, branch, columns)
        tables.append(_within_signal(table) if are_periods_guessed else table)
        warn_of_doubts(branch, tables[-1])
    return GroupVelocities(pd.concat(tables, ignore_index=True), curves, findings.stations)


@dataclass(frozen=True)
class _Measured:
    """One branch's columns of the table, by pair and `frequency_hz`; and its pictures, by pair, filter and velocity."""

    frequency_hz: Array
    columns: dict[str, NDArray[np.generic]]
    centre_hz: Array
    pictures: Array


def _measure_branch(
    spectra: xr.Dataset,
    pairs: Indices,
    findings: Findings,
    branch: Branch,
    settings: GroupVelocitySettings,
    phases: pd.DataFrame | None,
    runner: Runner,
) -> _Measured:
    """Measure some pairs at a branch's own periods, and at the centre of every filter."""
    component = branch.measured_on
    corrected = findings.corrections.corrected(spectra, pairs, component)
    band = prepare_band(
        corrected,
        min(branch.periods_s) / _SHORTER_FILTERS,
        max(branch.periods_s),
        branch.fitted_with,
        to_one_wavelength=branch.mode == 0,  # a count of cycles is best checked at the longest periods
    )
    analysis = Analysis(
        settings,
        mode_window(band, branch, phases),
        centre_hz=band.node_hz,
        shared_hz=np.union1d(band.node_hz, 1 / np.array(branch.periods_s)),
        picture_km_s=_PICTURE_KM_S,
        stack_hz=spectra["frequency_hz"].to_numpy(),
    )
    on_component = spectra.sel(component=component)
    tasks = [
        (block, on_component.isel(pair=block))
        for block in np.array_split(pairs, ceil(len(pairs) / _PAIRS_PER_TASK))
    ]
    analyse = partial(_analyse_block, analysis, findings.corrections, component)
    curves = [
        curve for block in runner(analyse, tasks, label=f"{branch.label}, group velocity") for curve in block
    ]

    doubts = {reason: is_doubted[pairs, None] for reason, is_doubted in findings.doubts[component].items()}
    clock_sigma_s = findings.corrections.late_sigma_s[pairs]
    columns = _judged(curves, analysis, branch, band.distance_km, doubts, clock_sigma_s)
    return _Measured(analysis.shared_hz, columns, band.node_hz, np.array([curve.picture for curve in curves]))


def _analyse_block(
    analysis: Analysis, corrections: Corrections, component: str, task: tuple[Indices, xr.Dataset]
) -> list[PairCurve]:
    """Analyse some pairs, given their numbers and their spectra on one component."""
    pairs, spectra = task
    frequency_hz = spectra["frequency_hz"].to_numpy()
    parts = substacks(spectra)
    curves = []
    for row, whole in enumerate(spectra["spectrum"].transpose("pair", "frequency_hz").to_numpy()):
        stacks, n_windows = whole[None].astype(complex), np.zeros(0)
        if parts is not None:
            has_data = parts["n_windows"].to_numpy()[row] > 0
            stacks = np.vstack([stacks, parts["spectrum"].to_numpy()[row, has_data]])
            n_windows = parts["n_windows"].to_numpy()[row, has_data]
        stacks = corrections.applied(stacks, frequency_hz, np.full(len(stacks), pairs[row]), component)
        distance_km = max(float(spectra["distance_km"][row]), _LEAST_DISTANCE_KM)
        curves.append(
            analyse_pair(analysis, PairStack(distance_km, stacks[0], stacks[1:], n_windows / n_windows.sum()))
        )
    return curves


def _judged(
    curves: list[PairCurve],
    analysis: Analysis,
    branch: Branch,
    distance_km: Array,
    doubts: dict[str, Mask],
    clock_sigma_s: Array,
) -> dict[str, NDArray[np.generic]]:
    """Return the measured columns of the table, by pair and shared frequency."""
    frequency_hz = analysis.shared_hz
    values = {name: np.array([curve.values[name] for curve in curves]) for name in curves[0].values}
    faults: dict[str, Mask | bool] = {
        name: np.array([curve.faults[name] for curve in curves]) for name in curves[0].faults
    }
    faults |= doubts
    delay_s = values["delay_s"]

    # A ridge that goes on where the path is too short is still a ridge, though it is not measured there.
    breaks = {name: applies for name, applies in faults.items() if name != "too close"}
    is_unbroken = first_reason(breaks, delay_s.shape, REASONS) == ""
    faults["short ridge"] = ~is_convincing(is_unbroken, values["snr"], frequency_hz)
    is_sound = first_reason(faults, delay_s.shape, REASONS) == ""
    faults["no signal"] = ~array_has_signal(is_sound, tested=~np.asarray(faults["too close"]))

    slowness = array_median(delay_s / distance_km[:, None], is_sound & ~np.asarray(faults["no signal"]))
    rehearsed = rehearsed_bias(analysis, slowness, distance_km)
    errors = delay_errors(values, rehearsed, is_sound, frequency_hz, clock_sigma_s, branch.horizontal)
    largest_shift_s = LARGEST_SHIFT * duration_s(values["alpha"], frequency_hz)
    faults["uncertain"] = (errors.whole > LARGEST_ERROR) | (errors.whole * delay_s > largest_shift_s)

    reason = first_reason(faults, delay_s.shape, REASONS)
    is_shown = np.isin(reason, _STILL_SHOWN)
    velocity_km_s = np.where(is_shown, distance_km[:, None] / delay_s, np.nan)
    node = np.rint(np.log(frequency_hz / analysis.centre_hz[0]) / NODE_STEP).astype(int)
    known_from = analysis.window.known_from[node.clip(0, len(analysis.centre_hz) - 1)]
    return {
        "group_velocity_km_s": velocity_km_s,
        "sigma_km_s": velocity_km_s * errors.whole,
        "bias_sigma_km_s": velocity_km_s * errors.bias,
        "alpha": values["alpha"],
        "snr": values["snr"],
        "reason": reason,
        "mode_from": np.where(is_shown, known_from, ""),
    }


def _unmeasured_columns(n_pairs: int, n_periods: int) -> dict[str, NDArray[np.generic]]:
    """Return the measured columns, by pair and period, as they stand for a pair without a spectrum."""
    numbers = ("group_velocity_km_s", "sigma_km_s", "bias_sigma_km_s", "alpha", "snr")
    empty = dict.fromkeys(numbers, np.nan) | {"reason": "no data", "mode_from": ""}
    return {
        name: np.full((n_pairs, n_periods), value, float if name in numbers else object)
        for name, value in empty.items()
    }


def _as_table(spectra: xr.Dataset, branch: Branch, columns: dict[str, NDArray[np.generic]]) -> pd.DataFrame:
    """Lay out a branch's measurements with a row for each pair and period."""
    of_pair = {name: np.repeat(spectra[name].to_numpy(), len(branch.periods_s)) for name in PAIR_COLUMNS}
    of_branch = {"component": branch.measured_on, "wave": branch.wave, "mode": branch.mode}
    period_s = np.tile(branch.periods_s, spectra.sizes["pair"])
    measured = {name: values.ravel() for name, values in columns.items()}
    table = pd.DataFrame({**of_pair, **of_branch, "period_s": period_s, **measured})
    table.insert(list(table).index("reason"), "accepted", table["reason"] == "")
    return table


def _within_signal(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the periods beyond the shortest and the longest that have a velocity, if any has."""
    accepted_s = table.loc[table["accepted"], "period_s"]
    return table if accepted_s.empty else table[table["period_s"].between(accepted_s.min(), accepted_s.max())]


def _labelled(measured: _Measured, spectra: xr.Dataset) -> xr.Dataset:
    """Return a branch's curves and pictures as `GroupVelocities.curves` holds them."""
    is_accepted = measured.columns["reason"] == ""
    by_period = {
        name: (("pair", "period_s"), np.where(is_accepted, measured.columns[name], np.nan))
        for name in ("group_velocity_km_s", "sigma_km_s")
    }
    of_pair = {name: ("pair", spectra[name].to_numpy()) for name in ("station_1", "station_2", "distance_km")}
    return xr.Dataset(
        {**by_period, "envelope_percent": (("pair", "filter_period_s", "velocity_km_s"), measured.pictures)},
        coords={
            "period_s": 1 / measured.frequency_hz,
            "filter_period_s": 1 / measured.centre_hz,
            "velocity_km_s": _PICTURE_KM_S,
            **of_pair,
        },
    )
