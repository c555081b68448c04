"""Saying what the robust misfit did: which data were set aside or had their sigmas raised, and why."""

import numpy as np
import pandas as pd
import scipy  # it loads each of its slow subpackages at its first use
from numpy.typing import ArrayLike

from seawaves.arrays import Array, Mask
from seawaves.errors import listing, warn

SCREENING_COLUMNS = ["weight", "sigma_raised", "reason"]
"""Those of `screening_table`."""

_SUSPECT_SHARE = 0.2
"""A source that loses so large a share of its data is worth a look. A judgement."""
_FEWEST_LOST = 3
"""One or two blunders say nothing of their source."""
_FALSE_ALARM = 0.01
"""The chance that any source is named, if wild values fall at random."""


def screening_table(weights: Array, scaled_residual: Array, given_sigma: Array, sigma: Array) -> pd.DataFrame:
    """Return how each datum was treated.

    Parameters
    ----------
    weights
        From 1 for a datum that counts in full, to 0 for one that is set aside.
    scaled_residual
        Each residual as a multiple of the usual one.
    given_sigma, sigma
        Before and after `believable_sigmas`.

    Returns
    -------
    DataFrame
        ``weight``, ``sigma_raised`` and ``reason``, which is empty unless the datum was set aside or its sigma
        was raised.
    """
    is_raised = sigma > given_sigma
    reasons = np.full(len(weights), "", object)
    for row in np.flatnonzero(is_raised | (weights == 0)):
        parts = []
        if weights[row] == 0:
            parts.append(f"set aside: its residual is {abs(scaled_residual[row]):.1f} times the usual")
        if is_raised[row]:
            parts.append(
                f"sigma raised from {given_sigma[row]:.2g} to {sigma[row]:.2g}: far under all others"
            )
        reasons[row] = "; ".join(parts)
    return pd.DataFrame({"weight": weights, "sigma_raised": is_raised, "reason": reasons})


def screening_counts(table: pd.DataFrame) -> dict[str, int]:
    """Return the numbers ``set_aside`` and ``sigmas_raised``, of a table with the columns of `screening_table`."""
    return {"set_aside": int((table["weight"] == 0).sum()), "sigmas_raised": int(table["sigma_raised"].sum())}


def warn_of_screening(table: pd.DataFrame, total: int, data: str, where: str) -> None:
    """Warn if any of a `total` of `data`, such as "picks", were set aside or raised, and say `where` they are."""
    counts = screening_counts(table)
    if counts["sigmas_raised"]:
        warn(
            f"The sigmas of {counts['sigmas_raised']:,} of {total:,} {data} are far under all others, and would "
            f"rule the fit. They were raised: see {where}."
        )
    if counts["set_aside"]:
        warn(
            f"{counts['set_aside']:,} of {total:,} {data} do not fit the rest, and were set aside: see {where}."
        )


def are_suspect(lost: ArrayLike, total: ArrayLike) -> Mask:
    """Flag the sources, such as instruments, that had more of their data set aside than chance explains.

    Parameters
    ----------
    lost, total
        For each source, how many of its data were set aside, and how many it has.

    Returns
    -------
    ndarray of bool
    """
    lost = np.asarray(lost)
    total = np.asarray(total)
    rate_of_others = (lost.sum() - lost) / np.maximum(total.sum() - total, 1)
    chance = scipy.stats.binom.sf(lost - 1, total, rate_of_others)
    is_many = (lost >= _FEWEST_LOST) & (lost >= _SUSPECT_SHARE * total)
    return np.asarray(is_many & (chance < _FALSE_ALARM / len(total)))


def warn_of_sources(table: pd.DataFrame, source: str, data: str) -> None:
    """Name the values of the column `source` that `are_suspect`, in a table that has a ``weight`` for all `data`."""
    counts = (table["weight"] == 0).groupby(table[source]).agg(lost="sum", total="size")
    suspects = counts[are_suspect(counts["lost"], counts["total"])].sort_values("lost", ascending=False)
    if len(suspects):
        names = listing(f"{name} ({lost} of {total})" for name, lost, total in suspects.itertuples())
        warn(f"Many {data} of one {source} were set aside, so check it: {names}.")
