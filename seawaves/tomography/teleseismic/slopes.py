"""The slopes of S delay against P delay for late and for early arrivals (Schutt and Humphreys 2004, Table 1).

A slope that is steeper for the late arrivals says that S is slowed out of proportion in the slow rock, as by melt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.tomography.teleseismic.tomogram import Tomogram
from seawaves.tomography.teleseismic.york import line_of_pairs, paired_delays

_LEAST_STATIONS = 10
"""An error that is taken from the scatter between fewer stations is itself uncertain by over a quarter."""


@dataclass(frozen=True, eq=False, repr=False)
class DelaySlopes:
    """York's lines through all the pairs of delays, the late ones and the early ones. `delay_slopes` makes it.

    Attributes
    ----------
    table
        A row for each of arrivals "all", "late" and "early": pairs, stations, slope, slope_sigma, intercept_s,
        dlnvs_dlnvp and dlnvs_dlnvp_sigma.
    pairs
        event, station, the relative delays p_s and s_s, their p_sigma_s and s_sigma_s, and whether they are late.
    """

    table: pd.DataFrame
    pairs: pd.DataFrame

    @property
    def late_less_early(self) -> tuple[float, float]:
        """How much steeper the late arrivals' slope is, and one sigma of that. NaN if either has no line."""
        late, early = self.table.set_index("arrivals").loc[["late", "early"]].itertuples()
        return float(late.slope - early.slope), float(np.hypot(late.slope_sigma, early.slope_sigma))

    def to_dataframe(self) -> pd.DataFrame:
        """Return the lines.

        Returns
        -------
        DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the pairs of delays, and the three lines.

        Parameters
        ----------
        ax
            The Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            Those drawn on.
        """
        return seawaves.plot.teleseismic.plot_delay_slopes(self, ax)

    def __repr__(self) -> str:
        return f"<DelaySlopes of {len(self.pairs):,} pairs>\n{self.table.round(3)}"

    def _repr_html_(self) -> str:
        return result_html("S delay against P delay", {"York's lines": self.table})


def delay_slopes(
    tomogram: Tomogram, *, less_station_terms: bool = False, vp_over_vs: float = 1.82
) -> DelaySlopes:
    """Fit York's line to all the pairs of P and S delays, and to the late and the early ones apart.

    The pairs and their errors are those of `s_against_p`. The paper calls a pair late if its S delay is positive.
    That sorts the pairs by their noise too, which flattens the two halves unequally. Here a pair is late if the
    nearest point on the line through all the pairs has a positive S delay. With that line's intercept a and slope
    b, and the pair's delays x and y, the point's S delay is::

        Y = y − σ_y² (y − a − b x) / (σ_y² + b² σ_x²)

    Its error is independent of the pair's distance from the line.

    Parameters
    ----------
    tomogram
        An inversion of P and S delays.
    less_station_terms
        Whether to take the solved station terms out of the delays. Sediment that was not corrected for delays S
        many times more than P, and so passes for melt. But the terms also take some of the mantle's delay, so this
        slope is a check, and no better estimate.
    vp_over_vs
        Where the anomalies lie, for `Line.dlnvs_dlnvp`.

    Returns
    -------
    DelaySlopes
        The paper's Table 1, and the pairs. A half that is too small for a line has NaN.

    Warns
    -----
    DataWarning
        If a line rests on fewer than ten stations, or a half has none.
    """
    if not vp_over_vs > 1:
        raise InputError(
            f"vp_over_vs is {vp_over_vs}, but P is faster than S. In the mantle it is about 1.8."
        )
    return slopes_of_pairs(paired_delays(tomogram, less_station_terms), vp_over_vs)


def slopes_of_pairs(pairs: pd.DataFrame, vp_over_vs: float = 1.82) -> DelaySlopes:
    """Return the three lines through a table like that of `paired_delays`."""
    whole = line_of_pairs(pairs)
    off_line_s = pairs["s_s"] - whole.intercept_s - whole.slope * pairs["p_s"]
    share_of_s = pairs["s_sigma_s"] ** 2 / (pairs["s_sigma_s"] ** 2 + (whole.slope * pairs["p_sigma_s"]) ** 2)
    pairs = pairs.assign(late=pairs["s_s"] - share_of_s * off_line_s > 0)

    rows = []
    for arrivals, part in (("all", pairs), ("late", pairs[pairs["late"]]), ("early", pairs[~pairs["late"]])):
        row = {"arrivals": arrivals, "pairs": len(part), "stations": part["station"].nunique()}
        try:
            rows.append(row | line_of_pairs(part)._asdict())
        except InputError as problem:
            warn(f"The {arrivals} arrivals have no slope. {problem}")
            rows.append(row)
    table = pd.DataFrame(rows)
    if table["stations"].min() < _LEAST_STATIONS:
        warn(
            f"A slope of S against P rests on only {table['stations'].min()} stations, "
            "so its error may be too small."
        )
    # Equation 4.
    ratios = {
        "dlnvs_dlnvp": table["slope"] / vp_over_vs,
        "dlnvs_dlnvp_sigma": table["slope_sigma"] / vp_over_vs,
    }
    return DelaySlopes(table.assign(**ratios), pairs)
