"""The warnings about one branch's table of group velocities."""

import numpy as np
import pandas as pd

from seawaves.dispersion.group.acceptance import REASONS
from seawaves.dispersion.settings import Branch
from seawaves.errors import listing, warn
from seawaves.inverse.robust import MAD_TO_SIGMA

#: A normal error is this large once in 16,000 values, which is more than most arrays have.
_STRAY_SIGMAS = 4.0
#: With fewer values at a period, their own scatter is too uncertain to judge one of them by.
_FEWEST_TO_JUDGE = 10


def warn_of_doubts(branch: Branch, table: pd.DataFrame) -> None:
    """Warn of the periods that have no value, and of accepted values that may be of another wave."""
    _warn_of_gaps(branch, table)
    _warn_of_assumed_mode(branch, table)
    _warn_of_strays(branch, table[table["accepted"]])


def _warn_of_gaps(branch: Branch, table: pd.DataFrame) -> None:
    """Warn of the periods at which no pair was accepted, each with its commonest reason."""
    is_gap = ~table.groupby("period_s")["accepted"].transform("any")
    commonest = table[is_gap].groupby("period_s")["reason"].agg(lambda reasons: reasons.mode().iloc[0])
    for reason in commonest.unique():
        periods = _listed(commonest.index[commonest == reason])
        warn(f"{branch.label}: no usable group velocity at {periods} s ({reason}). {REASONS[reason]}")


def _warn_of_assumed_mode(branch: Branch, table: pd.DataFrame) -> None:
    """Warn of the accepted velocities whose mode nothing shows."""
    assumed = table[table["accepted"] & (table["mode_from"] == "assumed")]
    if len(assumed):
        warn(
            f"{branch.label}: at {_listed(assumed['period_s'])} s, the one arrival seen is assumed to "
            "be the fundamental mode. Under deep water or on thick sediment it may be an overtone, above all below "
            "15 s. Measure its phase velocities, or give the branch's group_velocity_km_s, to confirm it."
        )


def _warn_of_strays(branch: Branch, accepted: pd.DataFrame) -> None:
    """Warn of values that are far from the other pairs', beside their own error and the others' scatter together.

    They are not rejected, since a path through a basin is as far from the rest.
    """
    period_s, velocity_km_s = accepted["period_s"], accepted["group_velocity_km_s"]
    at_period = velocity_km_s.groupby(period_s)
    apart_km_s = (velocity_km_s - at_period.transform("median")).abs()
    scatter_km_s = MAD_TO_SIGMA * apart_km_s.groupby(period_s).transform("median")
    is_far = apart_km_s > _STRAY_SIGMAS * np.hypot(accepted["sigma_km_s"], scatter_km_s)
    strays = accepted[is_far & (at_period.transform("size") >= _FEWEST_TO_JUDGE)]
    if len(strays):
        by_pair = strays.groupby(["station_1", "station_2"])["period_s"]
        named = [f"{first} to {second} ({_listed(periods_s)} s)" for (first, second), periods_s in by_pair]
        warn(
            f"{branch.label}: some accepted group velocities are far from those of the other pairs: {listing(named)}. "
            "Unless their paths cross unusual rock, they are of another arrival. Look at their pictures."
        )


def _listed(periods_s: pd.Index | pd.Series) -> str:
    return ", ".join(f"{period_s:g}" for period_s in sorted(set(periods_s)))
