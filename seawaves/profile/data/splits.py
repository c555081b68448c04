"""From a table of splitting to independent data for one profile, and to their mean.

A split is the vector δt (cos 2φ, sin 2φ). Its errors along and across itself are σ(δt) and 2 δt σ(φ). A profile
predicts one vector for all stations, but the Earth differs from one to the next. That adds a scatter τ to each
component, which is found as that which makes χ² about the mean equal its degrees of freedom (Paule and Mandel
1982).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads its slow optimisers at their first use

from seawaves.arrays import Array
from seawaves.errors import InputError, listing, warn
from seawaves.inverse.summaries import to_polar
from seawaves.profile.data.observations import polar_components

SPLIT_COLUMNS = ["split_time_s", "sigma_s", "fast_deg", "fast_sigma_deg"]

_ANY_DIRECTION_DEG = 180 / np.sqrt(12)
"""The sigma of an axis that may point anywhere."""
_LARGEST_SCATTER_S = 12.0
"""Twice the longest split that a table may hold."""


class SplitVector(NamedTuple):
    """δt (cos 2φ, sin 2φ), in seconds."""

    vector_s: Array
    covariance: Array

    def polar(self) -> dict[str, float]:
        """Return the four `SPLIT_COLUMNS`."""
        split_time_s, fast_deg = map(float, to_polar(self.vector_s[0], self.vector_s[1], 2))
        cosine = np.cos(2 * np.radians(fast_deg))
        sine = np.sin(2 * np.radians(fast_deg))
        axes = np.array([[cosine, sine], [-sine, cosine]])
        along_s, across_s = np.sqrt(np.diag(axes @ self.covariance @ axes.T))
        fast_sigma_deg = _direction_sigma_deg(across_s, split_time_s)
        return dict(zip(SPLIT_COLUMNS, (split_time_s, along_s, fast_deg, fast_sigma_deg), strict=True))


def _direction_sigma_deg(across_s: float, split_time_s: float) -> float:
    return float(np.degrees(across_s / (2 * split_time_s))) if split_time_s else _ANY_DIRECTION_DEG


def split_values(table: pd.DataFrame) -> Array:
    """Return the `SPLIT_COLUMNS` of a table. Only a split time of zero may lack a direction."""
    values = table.reindex(columns=SPLIT_COLUMNS)
    is_zero = values["split_time_s"] == 0
    values.loc[is_zero] = values[is_zero].fillna({"fast_deg": 0.0, "fast_sigma_deg": _ANY_DIRECTION_DEG})
    if values.isna().any(axis=None):
        place = table.attrs.get("path", "Splitting")
        raise InputError(f"{place}: a depth inversion needs {', '.join(values)} in every row.")
    return values.to_numpy(dtype=float)


def mean_split(table: pd.DataFrame) -> tuple[SplitVector, float]:
    """Return the weighted mean of a table's splits, and their scatter τ in seconds, which its errors include."""
    rows = [row for values in split_values(table) for row in polar_components(2, *values)]
    design = np.array([(row.cosine, row.sine) for row in rows])
    observed_s = np.array([row.observed for row in rows])
    variance = np.array([row.sigma for row in rows]) ** 2

    def mean(scatter_s: float) -> SplitVector:
        weighted = design.T / (variance + scatter_s**2)
        covariance = np.linalg.inv(weighted @ design)
        return SplitVector(covariance @ weighted @ observed_s, covariance)

    def excess_chi2(scatter_s: float) -> float:
        residual_s = observed_s - design @ mean(scatter_s).vector_s
        return float(np.sum(residual_s**2 / (variance + scatter_s**2)) - (len(rows) - 2))

    is_scattered = len(table) > 1 and excess_chi2(0.0) > 0
    scatter_s = scipy.optimize.brentq(excess_chi2, 0.0, _LARGEST_SCATTER_S) if is_scattered else 0.0
    return mean(scatter_s), scatter_s


def independent_splits(table: pd.DataFrame) -> pd.DataFrame:
    """Return what `read_splitting` gave as data for one profile: nothing counted twice, and τ in the errors."""
    if table.empty:
        return table
    checked = table.reindex(columns=["station", "event"], fill_value="").reset_index(drop=True)
    checked[SPLIT_COLUMNS] = split_values(table)
    splits = _by_station(checked)
    _, scatter_s = mean_split(splits)
    if scatter_s > splits["sigma_s"].median():
        warn(
            f"The splits scatter by {scatter_s:.2f} s beyond their errors, which are widened by as much. "
            "One profile can give only their mean."
        )
    scatter_deg = [_direction_sigma_deg(scatter_s, split_time_s) for split_time_s in splits["split_time_s"]]
    return splits.assign(
        sigma_s=np.hypot(splits["sigma_s"], scatter_s),
        fast_sigma_deg=np.hypot(splits["fast_sigma_deg"], scatter_deg),
    )


def _by_station(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each station's records as one row, since they share its ground and its orientation."""
    is_named = table["station"] != ""
    is_record = is_named & (table["event"] != "")
    has_own_row = table["station"].isin(table.loc[~is_record, "station"])
    is_repeat = (is_record & has_own_row) | (is_named & table.duplicated())
    if is_repeat.any():
        names = listing(table.loc[is_repeat, "station"].unique())
        warn(
            f"The splitting of {names} is given twice. It counts once, by the station's own row if it has one."
        )

    rows = table[~is_record & ~is_repeat].to_dict("records")
    for station, records in table[is_record & ~is_repeat].groupby("station"):
        mean, _ = mean_split(records)
        rows.append({"station": station, **mean.polar()})
    return pd.DataFrame(rows)
