"""From a table of harmonics to independent rows of data, and back to cosine and sine terms.

The errors of an amplitude and its direction are taken as independent, so those of the cosine and
sine terms are not. Each 2θ or 4θ measurement therefore becomes two rows in its own frame: the
component along the measured direction, and the one across it, whose observed value is zero.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.io.harmonics import TERM_COLUMNS, check_harmonics

BRANCH = ["wave", "mode", "period_s"]
_TERM_NAMES = {0: "c0", 2: "2θ", 4: "4θ"}


def independent_rows(harmonics: pd.DataFrame, orders: Collection[int] = (0, 2, 4)) -> pd.DataFrame:
    """Return the rows of a `DataSet`, with wave, mode, period_s, order, cosine and sine too.

    A row of order 2 or 4 is ``cosine`` times the cosine term plus ``sine`` times the sine term.
    """
    check_harmonics(harmonics)
    records: list[tuple[object, ...]] = []
    for order in sorted(orders):
        measured = harmonics.reindex(columns=[*BRANCH, *TERM_COLUMNS[order]]).dropna()
        for wave, mode, period_s, *values in measured.itertuples(index=False):
            group = f"{wave.capitalize()} {int(mode)} {_TERM_NAMES[order]}"
            shared = (wave, int(mode), float(period_s), order, group, len(records))
            for part, *row in polar_components(order, *values):
                records.append((*shared, f"{group} at {period_s:g} s{part}", *row))
    columns = [*BRANCH, "order", "group", "measurement", "label", "observed", "sigma", "cosine", "sine"]
    return pd.DataFrame(records, columns=columns)


def polar_components(order: int, *values: float) -> list[tuple[str, float, float, float, float]]:
    """Return the name, observed value, sigma, cosine and sine of the rows of one measurement."""
    if order == 0:
        return [("", values[0], values[1], 0.0, 0.0)]
    amplitude, sigma, angle_deg, angle_sigma_deg = values
    across = amplitude * order * np.radians(angle_sigma_deg)
    if amplitude < 2 * sigma:
        # An amplitude that may be zero has no direction to be sure of.
        across = max(across, sigma)
    phase = order * np.radians(angle_deg)
    return [
        (", amplitude", amplitude, sigma, np.cos(phase), np.sin(phase)),
        (", direction", 0.0, across, -np.sin(phase), np.cos(phase)),
    ]


def to_terms(rows: pd.DataFrame, values: Array, power: int = 1) -> Array:
    """Turn each pair of rows, along the last axis, into its cosine and sine terms.

    With ``power`` 2 the values are variances.
    """
    along = np.flatnonzero((rows["order"] > 0) & ~rows["measurement"].duplicated())
    terms = np.array(values, dtype=float)
    for offset, name in enumerate(("cosine", "sine")):
        weight = rows[name].to_numpy() ** power
        terms[..., along + offset] = sum(weight[i] * values[..., i] for i in (along, along + 1))
    return terms


def fit_table(rows: pd.DataFrame, predicted: Array) -> pd.DataFrame:
    """Return the rows of fit.csv. Its column chi2 is each term's share of χ², correlation included."""
    observed, sigma = rows["observed"].to_numpy(), rows["sigma"].to_numpy()
    second = rows["measurement"].duplicated()
    term = np.where(second, "sin", "cos") + rows["order"].astype(str)
    squared = pd.Series(((observed - predicted) / sigma) ** 2, index=rows.index)
    return rows[BRANCH].assign(
        term=term.where(rows["order"] > 0, "c0"),
        observed=to_terms(rows, observed),
        predicted=to_terms(rows, predicted),
        sigma=np.sqrt(to_terms(rows, sigma**2, power=2)),
        chi2=squared.groupby(rows["measurement"]).transform("mean"),
    )
