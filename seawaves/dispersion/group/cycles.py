"""Hold the phase velocities' counts of cycles against the group arrivals, which need no count.

A path holds N = fr/c cycles, and dN/df = r/U = t. So the group delays give N at all frequencies from N at one:

    N(f₂) = N(f₁) + ∫ t df.

A wrong count adds a whole number to N. If it adds the same at every period, dN/df is as it was, and a comparison of
slopes sees nothing. So there are three tests, each of which sees what the others may not.

*Jump.* Between two of a pair's periods, N must gain ∫ t df.

*Limits.* Carried to the longest period of the ridge, where a cycle is a third of the path, N must still give a
velocity that a wave can have: not far under U, and for a fundamental mode not above that of the coldest mantle.

*Array.* The envelope lags the phase by ft − N = fr (1/U − 1/c) cycles. A fast or slow path changes U and c together,
so that lag per km is much the same for all pairs, and a wrong count stands out by one cycle.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.integrate import trapezoid

from seawaves.arrays import Array
from seawaves.dispersion.group.result import GroupVelocities
from seawaves.dispersion.limits import DEEP_PERIOD_S, FASTEST_FUNDAMENTAL_KM_S
from seawaves.dispersion.settings import Branch
from seawaves.errors import listing, warn
from seawaves.inverse.robust import MAD_TO_SIGMA
from seawaves.io.pair_velocities import read_pair_velocities
from seawaves.io.tables import TableSource

#: A misfit is a wrong count if it is nearer to one cycle than to none, and is so many standard deviations.
_HALF_CYCLE = 0.5
_SIGMAS = 3.0
#: U exceeds c only over a low-velocity zone, and by less than this factor.
_MOST_U_OVER_C = 1.05
#: The median of fewer pairs than this might be that of the wrong ones.
_FEWEST_PAIRS = 5

_ENDS = ["station_1", "station_2"]
_TESTS = ("jump", "limits", "array")
CHECK_COLUMNS = [
    *_ENDS,
    "component",
    "wave",
    "mode",
    "period_s",
    "phase_velocity_km_s",
    "test",
    "cycles",
    "sigma_cycles",
]


def check_cycles(group_velocities: GroupVelocities, phase_velocities: TableSource) -> pd.DataFrame:
    """Test whether each accepted phase velocity has the count of cycles that the pair's group arrival implies.

    A path holds N = fr/c cycles, and dN/df = r/U. There are three tests:

    ``jump``
        From the pair's next longer period, N must gain the integral of r/U.
    ``limits``
        Carried by that integral to the longest period of the ridge, N must give a c that is not under U and, for a
        fundamental mode, not above 4.4 km/s (Rayleigh) or 4.8 km/s (Love).
    ``array``
        1/U − 1/c must be near that of the other pairs.

    A count that is wrong by the same number at every period passes the first. It passes the second too if the ridge
    ends while the path is still many wavelengths long, and the third if there are under five pairs or U is poorly
    known. So to pass is not to be proved right.

    Parameters
    ----------
    group_velocities
        From `measure_group_velocities`.
    phase_velocities
        A table like pair_velocities.csv. Pairs are matched by the names of their stations, in either order.

    Returns
    -------
    DataFrame
        A row for each test that could be made of a phase velocity: station_1, station_2, component, wave, mode,
        period_s, phase_velocity_km_s and test; ``cycles``, by which the path has too many (so that c is too slow), and
        ``sigma_cycles``; and ``disagrees``. For ``limits``, cycles is the distance beyond a limit, or zero.

    Warns
    -----
    DataWarning
        If any pair disagrees, or if none could be tested.
    """
    phases = read_pair_velocities(phase_velocities)
    phases = phases[phases["accepted"]]
    rows = [
        row for branch, curves in group_velocities.curves.items() for row in _tests(branch, curves, phases)
    ]
    table = pd.DataFrame(rows, columns=CHECK_COLUMNS).drop_duplicates(CHECK_COLUMNS[:-2], ignore_index=True)
    # A limit is far from the truth already, so any part of a cycle beyond it is a fault.
    least_cycles = np.where(table["test"] == "limits", 0.0, _HALF_CYCLE)
    table["disagrees"] = table["cycles"].abs() > np.maximum(least_cycles, _SIGMAS * table["sigma_cycles"])

    pairs = table.loc[table["disagrees"], _ENDS].drop_duplicates()
    if len(pairs):
        warn(
            f"The phase and group velocities of {len(pairs)} pair(s) disagree, as they would if a cycle had been "
            f"skipped: {listing(map('–'.join, pairs.to_numpy()))}. Either may be wrong, and neither is changed."
        )
    elif table.empty:
        warn(
            "No pair has a phase and a group velocity of one mode and period, so no count of cycles is checked."
        )
    return table


@dataclass(frozen=True)
class _Ridge:
    """One pair's group delays and their errors in s, by rising frequency. They are NaN where none was accepted."""

    distance_km: float
    frequency_hz: Array
    delay_s: Array
    sigma_s: Array

    def at(self, frequency_hz: float) -> tuple[float, float]:
        """Return t and its error."""
        delay_s, sigma_s = (
            np.interp(frequency_hz, self.frequency_hz, values, left=np.nan, right=np.nan)
            for values in (self.delay_s, self.sigma_s)
        )
        return float(delay_s), float(sigma_s)

    def cycles_gained(self, lower_hz: float, upper_hz: float) -> tuple[float, float]:
        """Return ∫ t df and its error, which is that of errors that all have one sign. Both are NaN across a break."""
        is_between = (self.frequency_hz > lower_hz) & (self.frequency_hz < upper_hz)
        frequency_hz = np.r_[lower_hz, self.frequency_hz[is_between], upper_hz]
        between = np.column_stack([self.delay_s, self.sigma_s])[is_between]
        cycles, sigma = trapezoid(
            np.vstack([self.at(lower_hz), between, self.at(upper_hz)]), frequency_hz, axis=0
        )
        return float(cycles), float(sigma)

    def lowest_hz(self, frequency_hz: float) -> float:
        """Return the lowest frequency to which the ridge runs unbroken from one that is on it."""
        breaks = np.flatnonzero(np.isnan(self.delay_s) & (self.frequency_hz < frequency_hz))
        return float(self.frequency_hz[breaks[-1] + 1 if len(breaks) else 0])


def _tests(branch: Branch, curves: xr.Dataset, phases: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """Yield a row for each test that can be made on one branch."""
    ridges = _ridges(curves)
    own = phases[(phases["wave"] == branch.wave) & (phases["mode"] == branch.mode)]
    if "component" in own and (own["component"] == branch.measured_on).any():
        own = own[own["component"] == branch.measured_on]
    counts = _counts(own, ridges)
    from_array = _from_array(counts)
    for _, of_pair in counts.groupby(_ENDS):
        ridge = ridges[frozenset(of_pair[_ENDS].iloc[0])]
        longer = None
        for index, count in of_pair.sort_values("frequency_hz").iterrows():
            misfits = (
                _jump(ridge, longer, count),
                _beyond_limits(ridge, count, branch),
                from_array.loc[[index]].iloc[0],
            )
            for test, (cycles, sigma) in zip(_TESTS, misfits, strict=True):
                if np.isfinite(cycles):
                    of_branch = (branch.measured_on, branch.wave, branch.mode)
                    yield (
                        *count[_ENDS],
                        *of_branch,
                        count["period_s"],
                        count["phase_velocity_km_s"],
                        test,
                        cycles,
                        sigma,
                    )
            longer = count


def _ridges(curves: xr.Dataset) -> dict[frozenset[str], _Ridge]:
    """Return each pair's ridge, by the names of its stations."""
    frequency_hz = 1 / curves["period_s"].to_numpy()
    names = (*_ENDS, "distance_km", "group_velocity_km_s", "sigma_km_s")
    return {
        frozenset([first, second]): _Ridge(r_km, frequency_hz, r_km / u_km_s, r_km * sigma_km_s / u_km_s**2)
        for first, second, r_km, u_km_s, sigma_km_s in zip(
            *(curves[name].to_numpy() for name in names), strict=True
        )
    }


def _counts(phases: pd.DataFrame, ridges: dict[frozenset[str], _Ridge]) -> pd.DataFrame:
    """Return the phase velocities that lie on a ridge, with N and the group delay, and the errors of both."""
    rows = []
    for row in phases.to_dict("records"):
        ridge = ridges.get(frozenset(row[end] for end in _ENDS))
        if ridge is not None:
            frequency_hz = 1 / row["period_s"]
            cycles = frequency_hz * ridge.distance_km / row["phase_velocity_km_s"]
            sigma = np.nan_to_num(cycles * row["sigma_km_s"] / row["phase_velocity_km_s"])
            given = (row[name] for name in (*_ENDS, "period_s", "phase_velocity_km_s"))
            rows.append((*given, ridge.distance_km, frequency_hz, cycles, sigma, *ridge.at(frequency_hz)))
    names = [
        "period_s",
        "phase_velocity_km_s",
        "distance_km",
        "frequency_hz",
        "cycles",
        "sigma",
        "delay_s",
        "sigma_s",
    ]
    return pd.DataFrame(rows, columns=[*_ENDS, *names]).astype(dict.fromkeys(names, float)).dropna()


def _jump(ridge: _Ridge, longer: pd.Series | None, count: pd.Series) -> tuple[float, float]:
    """Return how many more cycles the path has gained since a longer period than its delays give, and the error."""
    if longer is None:
        return np.nan, np.nan
    gained, sigma = ridge.cycles_gained(longer["frequency_hz"], count["frequency_hz"])
    return count["cycles"] - longer["cycles"] - gained, float(
        np.linalg.norm([sigma, count["sigma"], longer["sigma"]])
    )


def _beyond_limits(ridge: _Ridge, count: pd.Series, branch: Branch) -> tuple[float, float]:
    """Return by how many cycles a count is beyond what is possible at the ridge's longest period, and the error."""
    lowest_hz = ridge.lowest_hz(count["frequency_hz"])
    gained, sigma = ridge.cycles_gained(lowest_hz, count["frequency_hz"])
    cycles = count["cycles"] - gained
    delay_s, sigma_s = ridge.at(lowest_hz)
    most = _MOST_U_OVER_C * lowest_hz * delay_s
    if cycles > most:
        return cycles - most, float(np.linalg.norm([sigma, count["sigma"], lowest_hz * sigma_s]))
    has_limit = branch.mode == 0 and lowest_hz * DEEP_PERIOD_S > 1
    fewest = lowest_hz * ridge.distance_km / FASTEST_FUNDAMENTAL_KM_S[branch.wave] if has_limit else 0.0
    return min(cycles - fewest, 0.0), float(np.hypot(sigma, count["sigma"]))


def _from_array(counts: pd.DataFrame) -> pd.DataFrame:
    """Return how many more cycles each path has than its own delay and the array's 1/U − 1/c give, and the error."""
    lag_per_km = (counts["frequency_hz"] * counts["delay_s"] - counts["cycles"]) / counts["distance_km"]
    by_period = lag_per_km.groupby(counts["period_s"])
    departure = by_period.transform("median") - lag_per_km
    scatter = MAD_TO_SIGMA * departure.abs().groupby(counts["period_s"]).transform("median")
    own_sigma = np.hypot(counts["sigma"], counts["frequency_hz"] * counts["sigma_s"])
    cycles = (departure * counts["distance_km"]).where(by_period.transform("size") >= _FEWEST_PAIRS)
    return pd.DataFrame({"cycles": cycles, "sigma": np.maximum(own_sigma, scatter * counts["distance_km"])})
