"""One orientation for each station, from its metadata and from any number of measurements."""

from typing import Any

import numpy as np
import pandas as pd

from seawaves.errors import InputError, listing, warn
from seawaves.inverse import angle_difference, wrap_angle
from seawaves.io.noise_tables import read_measured_orientations, read_stated_orientations
from seawaves.io.tables import TableSource
from seawaves.noise.corrections.orientation import LARGEST_SIGMA_DEG

_DISAGREEING_SIGMAS = 4
_LEAST_DISAGREEMENT_DEG = 5
"""Two azimuths disagree beyond both limits. The second, a judgement, allows for waves bent off their paths."""
_LEAST_SIGMA_DEG = 1e-3
"""Keeps a sigma of zero from an infinite weight."""

_COLUMNS = [
    "station",
    "h1_azimuth_deg",
    "sigma_deg",
    "source",
    "h2_clockwise",
    "z_reversed",
    "measured_deg",
    "measured_sigma_deg",
    "flags",
]


def reconcile(stations: TableSource, *measured: TableSource) -> pd.DataFrame:
    """Choose each station's orientation: a known azimuth as it is, and otherwise the mean of those measured.

    Measured azimuths φ with errors σ have the circular mean and the error

        arg Σ exp(iφ) / σ²,    1 / √(Σ 1/σ²).

    Each flipped or swapped channel, and each disagreement, is warned of.

    Parameters
    ----------
    stations
        `Archive.stations`, or a table of stations or its path. Its h1_azimuth_deg is NaN or empty where the
        azimuth is not known. H2 is clockwise from H1 unless h2_clockwise or h2_azimuth_deg says otherwise.
    *measured
        One or more tables from `orient_from_noise` and `orient_from_earthquakes`, or their paths.

    Returns
    -------
    DataFrame
        The rows of orientations.csv, for `rotate`. station, h1_azimuth_deg, sigma_deg, h2_clockwise and
        z_reversed are what to use, and source says whether the azimuth was "given" or "measured".
        measured_deg and measured_sigma_deg are the mean of the measurements, and flags repeats the warnings.

    Examples
    --------
    Two measurements on either side of north:

    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A"], "h1_azimuth_deg": [float("nan")]})
    >>> noise = stations.assign(h1_azimuth_deg=358, sigma_deg=2, h2_clockwise=True, z_reversed=False)
    >>> earthquakes = noise.assign(h1_azimuth_deg=4)
    >>> table = seawaves.noise.reconcile(stations, noise, earthquakes)
    >>> table[["station", "h1_azimuth_deg", "sigma_deg", "source"]].round(1)
      station  h1_azimuth_deg  sigma_deg    source
    0       A             1.0        1.4  measured
    """
    stated = read_stated_orientations(stations).sort_index()
    if not measured:
        raise InputError(
            "there is no measured orientation to reconcile. Give the table of orient_from_noise or of "
            "orient_from_earthquakes."
        )
    measurements = pd.concat([read_measured_orientations(table) for table in measured], ignore_index=True)

    rows = []
    for name, site in stated.iterrows():
        row = _reconcile_station(site, measurements[measurements["station"] == name])
        if row["flags"]:
            warn(f"{name}: {row['flags']}.")
        rows.append({"station": name, **row})
    table = pd.DataFrame(rows, columns=_COLUMNS)

    unoriented = table["station"][table["h1_azimuth_deg"].isna()]
    if not unoriented.empty:
        warn(
            f"{listing(unoriented)} could not be oriented to {LARGEST_SIGMA_DEG:g}°. There is too little "
            "signal, a horizontal is dead, or the vertical is swapped with a horizontal."
        )
    return table


def _reconcile_station(site: pd.Series, measurements: pd.DataFrame) -> dict[str, Any]:
    """Return a station's row of the result, from what is stated of it and what was measured."""
    given_deg = site["h1_azimuth_deg"]
    successful = measurements.dropna(subset="h1_azimuth_deg")
    measured_deg, measured_sigma_deg = _weighted_mean(successful)
    # A vertical's polarity is known even where the horizontals gave no azimuth.
    z_reversed = bool(measurements["z_reversed"].any())
    h2_on_other_side = bool((successful["h2_clockwise"] != site["h2_clockwise"]).any())

    flags = []
    if z_reversed:
        flags.append("the vertical is flipped")
    if h2_on_other_side:
        flags.append("one horizontal is flipped, or the two are swapped")
    if _disagree(successful["h1_azimuth_deg"], measured_deg, successful["sigma_deg"]):
        flags.append("noise and earthquakes disagree")
    if _disagree(given_deg, measured_deg, measured_sigma_deg):
        flags.append(
            f"H1 is given as {given_deg:.0f}°, which is used, but is measured as {measured_deg:.0f}°"
        )

    if not np.isnan(given_deg):
        used = {"h1_azimuth_deg": given_deg, "sigma_deg": 0.0, "source": "given"}
    elif not successful.empty:
        used = {"h1_azimuth_deg": measured_deg, "sigma_deg": measured_sigma_deg, "source": "measured"}
    else:
        used = {"h1_azimuth_deg": np.nan, "sigma_deg": np.nan, "source": ""}
    return {
        **used,
        "h2_clockwise": not site["h2_clockwise"] if h2_on_other_side else site["h2_clockwise"],
        "z_reversed": z_reversed,
        "measured_deg": measured_deg,
        "measured_sigma_deg": measured_sigma_deg,
        "flags": "; ".join(flags),
    }


def _weighted_mean(measurements: pd.DataFrame) -> tuple[float, float]:
    """Return the circular mean of some azimuths and its sigma, in degrees, or NaN if there are none."""
    if measurements.empty:
        return np.nan, np.nan
    weight = measurements["sigma_deg"].clip(lower=_LEAST_SIGMA_DEG) ** -2
    resultant = np.sum(weight * np.exp(1j * np.radians(measurements["h1_azimuth_deg"])))
    mean_deg = wrap_angle(np.angle(resultant, deg=True))
    return float(mean_deg), weight.sum() ** -0.5


def _disagree(azimuth_deg: pd.Series | float, mean_deg: float, sigma_deg: pd.Series | float) -> bool:
    """Say whether any azimuth is too far from the mean for its sigma. NaN disagrees with nothing."""
    apart_deg = np.abs(angle_difference(azimuth_deg, mean_deg, 360))
    allowed_deg = np.maximum(_DISAGREEING_SIGMAS * sigma_deg, _LEAST_DISAGREEMENT_DEG)
    return bool(np.any(apart_deg > allowed_deg))
