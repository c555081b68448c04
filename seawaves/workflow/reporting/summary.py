"""The contents of summary.json: made from the stages' records, marked as outdated, and shown as a table."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from seawaves import __version__
from seawaves.display import result_html
from seawaves.io.format_version import FORMAT_VERSION
from seawaves.versions import dependency_versions
from seawaves.workflow.reporting.record import Record


def make_summary(records: Sequence[Record], seed: int, caveats: Sequence[str]) -> dict[str, Any]:
    """Return the summary of a run. `caveats` are about the run as a whole; only a stage's entry is a dict."""
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "seawaves_version": __version__,
        "dependencies": ", ".join(dependency_versions()),
        "seed": seed,
        "status": run_status(records),
        "warnings": list(caveats),
    }
    for record in records:
        summary[record.name] = record.summary_entry()
    return summary


def run_status(records: Sequence[Record]) -> str:
    """Return "done", "failed" or "not finished"."""
    statuses = {record.status for record in records}
    if "failed" in statuses:
        return "failed"
    return "done" if statuses <= {"done"} else "not finished"


def marked_outdated(summary: Mapping[str, Any], reason: str) -> dict[str, Any]:
    """Return a summary in which nothing is "done" any more, with the reason."""
    marked = {**summary, "status": "outdated", "outdated": reason}
    for stage, said in stage_summaries(summary).items():
        if said["status"] == "done":
            marked[stage] = {**said, "status": "outdated"}
    return marked


def summary_text(summary: Mapping[str, Any]) -> str:
    """Return the text of summary.json."""
    return json.dumps(summary, indent=2, ensure_ascii=False) + "\n"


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
