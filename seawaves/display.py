"""How a result shows itself in a notebook."""

from collections.abc import Mapping
from html import escape

import pandas as pd

_MOST_ROWS = 12
"""A longer table is shown by its two ends, so that a result fits on a screen."""


def result_html(headline: str, tables: Mapping[str, pd.DataFrame], max_rows: int = _MOST_ROWS) -> str:
    """Return what a result's ``_repr_html_`` gives to a notebook.

    Parameters
    ----------
    headline
        The result in one line. The angle brackets of a repr are taken off.
    tables
        Short tables by their titles. Empty ones are left out.
    max_rows
        How many rows of a table to show.

    Returns
    -------
    str
        HTML in which all text is escaped, since names come from data files.
    """
    parts = [f"<p><strong>{escape(headline.removeprefix('<').removesuffix('>'))}</strong></p>"]
    for title, table in tables.items():
        if not table.empty:
            parts.append(f"<p>{escape(title)}</p>")
            parts.append(table.to_html(max_rows=max_rows, float_format="{:.4g}".format, na_rep="", border=0))
    return f"<div>{''.join(parts)}</div>"
