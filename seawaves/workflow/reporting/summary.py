"""The contents of summary.json, as a table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from seawaves.display import result_html


def stage_summaries(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the entries of summary.json that are stages, without the versions and the seed."""
    return {name: said for name, said in summary.items() if isinstance(said, dict)}


def summary_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Return, by stage, its status, its result in a line and the number of its warnings."""
    rows = {
        stage: (said["status"], said["result"], len(said["warnings"]))
        for stage, said in stage_summaries(summary).items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["status", "result", "warnings"])
    return table.rename_axis("stage")


def summary_html(title: str, summary: Mapping[str, Any]) -> str:
    """Return that table for a notebook."""
    table = summary_table(summary)
    return result_html(title, {"Stages": table}, max_rows=len(table))
