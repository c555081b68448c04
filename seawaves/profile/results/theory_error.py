"""The error of first-order theory in the plate that an inversion found, at the periods of its data."""

import pandas as pd

from seawaves.profile.forward.first_order import check_first_order
from seawaves.profile.model.plate import Plate


def first_order_table(plate: Plate, fit: pd.DataFrame, follow_branches: bool) -> pd.DataFrame:
    """Return the rows of first_order.csv, for the branches and periods of a table like fit.csv."""
    periods_s = {branch: rows["period_s"].unique() for branch, rows in fit.groupby(["wave", "mode"])}
    return check_first_order(plate, periods_s, follow_branches)


def largest_errors(first_order: pd.DataFrame, fit: pd.DataFrame) -> pd.DataFrame:
    """Return for each branch the azimuthal term at which |exact − first order| / σ is largest."""
    # A change of c0 is a fraction here, but its sigma is in km/s. So only the 2θ and 4θ terms are compared.
    azimuthal = fit[fit["term"] != "c0"]
    measured = first_order.merge(azimuthal[["wave", "mode", "period_s", "term", "sigma"]])
    error = measured["exact"] - measured["first_order"]
    measured["error_in_sigmas"] = (error / measured["sigma"]).abs()
    worst_rows = measured.groupby(["wave", "mode"])["error_in_sigmas"].idxmax()
    return measured.loc[worst_rows]
