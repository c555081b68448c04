"""From a table of harmonics to independent rows of data, and back to cosine and sine terms.

At one period, a branch's phase velocity toward the azimuth θ is

    c(θ) = c0 [1 + a2 cos 2(θ − ψ2) + a4 cos 4(θ − ψ4)].

A model predicts the cosine and sine terms of each order n, a cos nψ and a sin nψ. A table gives the errors
of a and ψ, which are taken as independent, so those of the cosine and sine terms are not. Least squares needs
independent errors. Each 2θ or 4θ measurement therefore becomes two rows in its own frame:

    along  =  cos nψ (cosine term) + sin nψ (sine term),    observed as a ± σ(a),
    across = −sin nψ (cosine term) + cos nψ (sine term),    observed as 0 ± a n σ(ψ),

with ψ the measured direction, and σ(ψ) in radians.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.io.harmonics import TERM_COLUMNS, check_harmonics

BRANCH = ["wave", "mode", "period_s"]
"""The columns that name one point of a dispersion curve."""

_TERM_NAMES = {0: "c0", 2: "2θ", 4: "4θ"}
_ROW_COLUMNS = [*BRANCH, "order", "group", "measurement", "label", "observed", "sigma", "cosine", "sine"]

# An amplitude under this many of its own sigmas may be zero, by the usual test at about 95 %.
_SIGNIFICANT_SIGMAS = 2


class Component(NamedTuple):
    """One row of a measurement: ``cosine`` times its cosine term plus ``sine`` times its sine term."""

    suffix: str
    """What is added to the measurement's name to make the row's label."""
    observed: float
    sigma: float
    cosine: float
    sine: float


def independent_rows(harmonics: pd.DataFrame, orders: Collection[int] = (0, 2, 4)) -> pd.DataFrame:
    """Return the measurements of some azimuthal orders as the rows of a `DataSet`.

    Parameters
    ----------
    harmonics
        A table with the columns of harmonics.csv.
    orders
        Any of 0 (for c0), 2 and 4.

    Returns
    -------
    DataFrame
        One row for each c0 and two for each 2θ or 4θ term, by rising order. Besides the columns of a
        `DataSet` it has wave, mode, period_s and order, and the cosine and sine of each `Component`.
    """
    check_harmonics(harmonics)
    records: list[tuple[object, ...]] = []
    for order in sorted(orders):
        measured = harmonics.reindex(columns=[*BRANCH, *TERM_COLUMNS[order]]).dropna()
        for wave, mode, period_s, *values in measured.itertuples(index=False):
            group = f"{wave.capitalize()} {int(mode)} {_TERM_NAMES[order]}"
            # The rows of one measurement share a number, so that a bootstrap draws them together.
            measurement = len(records)
            shared = (wave, int(mode), float(period_s), order, group, measurement)
            components = _mean_component(*values) if order == 0 else polar_components(order, *values)
            for suffix, observed, sigma, cosine, sine in components:
                label = f"{group} at {period_s:g} s{suffix}"
                records.append((*shared, label, observed, sigma, cosine, sine))
    return pd.DataFrame(records, columns=_ROW_COLUMNS)


def _mean_component(c0_km_s: float, sigma_km_s: float) -> list[Component]:
    return [Component("", c0_km_s, sigma_km_s, cosine=0.0, sine=0.0)]


def polar_components(
    order: int, amplitude: float, sigma: float, angle_deg: float, angle_sigma_deg: float
) -> list[Component]:
    """Return the rows along and across the measured direction of a term a cos n(θ − ψ)."""
    across_sigma = amplitude * order * np.radians(angle_sigma_deg)
    if amplitude < _SIGNIFICANT_SIGMAS * sigma:
        # An amplitude that may be zero has no direction to be sure of.
        across_sigma = max(across_sigma, sigma)
    phase = order * np.radians(angle_deg)
    return [
        Component(", amplitude", amplitude, sigma, cosine=np.cos(phase), sine=np.sin(phase)),
        Component(", direction", 0.0, across_sigma, cosine=-np.sin(phase), sine=np.cos(phase)),
    ]


def to_terms(rows: pd.DataFrame, values: Array, power: int = 1) -> Array:
    """Turn each pair of rows, along the last axis of `values`, into its cosine and sine terms.

    The rows are a rotation of the terms, so the transpose turns them back. With ``power`` 2 the values are
    variances, which take the squares of the same weights. Rows of c0 are left as they are.
    """
    is_first_of_pair = (rows["order"] > 0) & ~rows["measurement"].duplicated()
    along = np.flatnonzero(is_first_of_pair)
    across = along + 1
    terms = np.array(values, dtype=float)
    # The cosine term takes the place of the first row of its pair, and the sine term that of the second.
    for place, name in ((along, "cosine"), (across, "sine")):
        weight = rows[name].to_numpy() ** power
        terms[..., place] = sum(weight[row] * values[..., row] for row in (along, across))
    return terms


def fit_table(rows: pd.DataFrame, predicted: Array) -> pd.DataFrame:
    """Return the rows of fit.csv: c0 and the cosine and sine terms, as observed and as predicted.

    The errors of a cosine and a sine term are correlated, so χ² is found from the independent rows, and the
    column chi2 gives each of the two terms half of their measurement's.
    """
    observed = rows["observed"].to_numpy()
    sigma = rows["sigma"].to_numpy()
    is_second_of_pair = rows["measurement"].duplicated()
    azimuthal_term = np.where(is_second_of_pair, "sin", "cos") + rows["order"].astype(str)
    squared_misfit = pd.Series(((observed - predicted) / sigma) ** 2, index=rows.index)
    return rows[BRANCH].assign(
        term=azimuthal_term.where(rows["order"] > 0, "c0"),
        observed=to_terms(rows, observed),
        predicted=to_terms(rows, predicted),
        sigma=np.sqrt(to_terms(rows, sigma**2, power=2)),
        chi2=squared_misfit.groupby(rows["measurement"]).transform("mean"),
    )
