"""How `Modes` and `Catalog` show themselves: in a line, in a notebook and in a figure.

Matplotlib is imported only when a figure is drawn.
"""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray
    from pandas import DataFrame

_MOST_ROWS = 12  # a longer table is shown by its two ends, so that a result fits on a screen

# The name, the colour and the marker of each type of mode. The colour-blind can tell the two apart.
_MODE_STYLES = {"S": ("Spheroidal", "#D55E00", "o"), "T": ("Toroidal", "#0072B2", "^")}


def counted(number: int, noun: str) -> str:
    """Return "1 period" or "3 periods"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def extent(values: NDArray[Any]) -> str:
    """Return "5 to 20" for some values, or "5" if they are all the same."""
    least = values.min()
    most = values.max()
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"


def table_html(headline: str, table: DataFrame) -> str:
    """Return a result's repr, without its angle brackets, over the two ends of its table."""
    title = escape(headline.removeprefix("<").removesuffix(">"))
    rows = table.to_html(max_rows=_MOST_ROWS, float_format="{:.6g}".format, na_rep="", border=0, index=False)
    return f"<div><p><strong>{title}</strong></p>{rows}</div>"


def plot_dispersion(table: DataFrame, branch: str, ax: Axes | None) -> Axes:
    """Draw the table of one `Modes`: phase velocity solid, and group velocity dashed in the same colour."""
    ax = _new_axes() if ax is None else ax
    table = table.sort_values("period_s")
    period_s = table["period_s"]
    (phase,) = ax.plot(period_s, table["phase_velocity_km_s"], ".-", label=f"{branch}, phase")
    ax.plot(period_s, table["group_velocity_km_s"], ".--", color=phase.get_color(), label=f"{branch}, group")
    ax.set(xlabel="Period (s)", ylabel="Velocity (km/s)")
    ax.legend()
    return ax


def plot_spectrum(table: DataFrame, ax: Axes | None) -> Axes:
    """Draw the table of a `Catalog`: a point for each mode, by angular order and frequency."""
    ax = _new_axes() if ax is None else ax
    for mode_type, modes in table.groupby("type"):
        name, colour, marker = _MODE_STYLES[str(mode_type)]
        ax.plot(modes["l"], modes["frequency_mhz"], marker, color=colour, markersize=2.5, label=name)
    ax.set(xlabel="Angular order $l$", ylabel="Frequency (mHz)")
    if not table.empty:
        ax.legend()
    return ax


def _new_axes() -> Axes:
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(layout="constrained")
    return ax
