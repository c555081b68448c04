"""profile.csv and fit.csv: the result of a depth inversion, and its fit to the surface waves."""

import pandas as pd

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table, row_error

_LIMITS = ("low68", "high68", "low95", "high95", "prior_low95", "prior_high95")
_PROFILE_COLUMNS = (
    Column("depth_km"),
    Column("parameter", "text"),
    Column("estimate", empty_ok=True),
    *(Column(name, required=False) for name in _LIMITS),
    Column("resolved", required=False),
)
_FIT_COLUMNS = (
    Column("wave", "text", choices=("rayleigh", "love")),
    Column("mode", "integer", low=0),
    Column("period_s", positive=True),
    Column("term", "text", choices=("c0", "cos2", "sin2", "cos4", "sin4")),
    Column("observed"),
    Column("predicted"),
    Column("sigma", positive=True),
    Column("chi2", required=False, low=0),
)
# The strengths, and the ratio that each stands for. Beyond one, the modulus would be negative at some azimuth.
_RATIOS = {"g": "G/L", "b": "B/A", "h": "H/F", "e": "E/N"}
# As for a2 and a4 in harmonics.csv. A larger term is in per cent.
_LARGEST_TERM = 0.2


def read_profile(path: TableSource) -> pd.DataFrame:
    """Read a table like profile.csv or posterior_profile.csv, of this release or an earlier one.

    Parameters
    ----------
    path : path or DataFrame
        It has depth_km below the seafloor, parameter and estimate. The parameters g, b, h and e are fractions.

    Returns
    -------
    DataFrame
        Those columns, with low68, high68, low95, high95, prior_low95, prior_high95 and resolved. Any that
        the table lacks is empty.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> seawaves.io.read_profile(pd.DataFrame({"depth_km": [20], "parameter": "g", "estimate": 5.5}))
    Traceback (most recent call last):
    seawaves.errors.InputError: The DataFrame, row 0: g is 5.5, but G/L is a fraction. For 2.1 %, write 0.021.
    """
    table = read_table(path, _PROFILE_COLUMNS, ignore_others=True)
    in_per_cent = table[table["parameter"].isin(list(_RATIOS)) & (table["estimate"] > 1)]
    if len(in_per_cent):
        first = in_per_cent.iloc[0]
        name = first["parameter"]
        message = (
            f"{name} is {first['estimate']:g}, but {_RATIOS[name]} is a fraction. For 2.1 %, write 0.021."
        )
        raise row_error(table, in_per_cent.index[0], message)
    return table


def read_fit(path: TableSource) -> pd.DataFrame:
    """Read a table like fit.csv.

    Parameters
    ----------
    path : path or DataFrame
        It has wave, mode, period_s, term, observed, predicted and sigma. The term c0 is in km/s. The terms
        cos2, sin2, cos4 and sin4 are fractions of c0.

    Returns
    -------
    DataFrame
        Those columns, and chi2, each term's share of χ². Where the table does not give it, it is
        ((observed − predicted) / sigma)².

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> row = dict(wave="love", mode=0, period_s=6, term="c0", observed=4.25, predicted=4.0, sigma=0.125)
    >>> seawaves.io.read_fit(pd.DataFrame([row]))["chi2"].tolist()
    [4.0]
    """
    table = read_table(path, _FIT_COLUMNS, ignore_others=True)
    in_per_cent = table[(table["term"] != "c0") & (table["observed"].abs() > _LARGEST_TERM)]
    if len(in_per_cent):
        first = in_per_cent.iloc[0]
        message = (
            f"{first['term']} is {first['observed']:g}, but it is a fraction of c0. For 2.1 %, write 0.021."
        )
        raise row_error(table, in_per_cent.index[0], message)
    uncorrelated_chi2 = ((table["observed"] - table["predicted"]) / table["sigma"]) ** 2
    table["chi2"] = table["chi2"].where(table["chi2"].notna(), uncorrelated_chi2.to_numpy())
    return table
