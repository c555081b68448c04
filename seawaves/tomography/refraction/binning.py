"""Residuals averaged in bins of azimuth or position."""

import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats


def binned(values: pd.Series, by: pd.Series, edges: ArrayLike) -> pd.DataFrame:
    """Return the mean of residuals in bins of azimuth or position, with 95 % limits on each mean.

    As in figures 4 and 6 of Dunn et al. (2000), the limits are Student's, for n values with the standard
    deviation s::

        mean ± t(0.975, n − 1) s / √n

    Parameters
    ----------
    values
        The residuals, in any unit.
    by
        The azimuth or the position of each, with the same index.
    edges
        Of the bins. Each bin holds its lower edge, and not its upper one.

    Returns
    -------
    DataFrame
        ``count``, ``mean``, ``low95`` and ``high95``, by the middle of each bin that has two values or more.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> residual_ms = pd.Series([8, 10, 12, -4, -5, -6])
    >>> azimuth_deg = pd.Series([10, 40, 70, 100, 130, 160])
    >>> seawaves.tomography.binned(residual_ms, azimuth_deg, [0, 90, 180]).round(1)
           count  mean  low95  high95
    45.0       3  10.0    5.0    15.0
    135.0      3  -5.0   -7.5    -2.5
    """
    bins = pd.cut(by, edges, right=False)
    table = values.groupby(bins, observed=True).agg(["count", "mean", "sem"]).dropna()
    standard_error = table.pop("sem")
    half_width = standard_error * stats.t.ppf(0.975, table["count"] - 1)
    table = table.assign(low95=table["mean"] - half_width, high95=table["mean"] + half_width)
    return table.set_axis([interval.mid for interval in table.index])
