"""Opening a folder of results, and checking that it is as its run left it."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from seawaves.errors import InputError, warn
from seawaves.io.files import STATE_FOLDER, PathLike
from seawaves.io.netcdf import refuse_newer
from seawaves.workflow.engine.folder import SUMMARY, ResultFolder
from seawaves.workflow.reporting.record import Record
from seawaves.workflow.reporting.summary import stage_summaries, summary_html, summary_table
from seawaves.workflow.results.contents import CONTENTS, Item
from seawaves.workflow.results.stored import StoredResult


class Results(Mapping[str, Any]):
    """The stages of a folder of results, by name or as attributes. `open_results` makes it.

    The result of `posterior` is a `seawaves.profile.Posterior`, and each other one a `StoredResult`.
    A stage that left no data is in `summary` alone.

    Parameters
    ----------
    folder : Path
        The folder of results.
    summary : dict
        As in summary.json.
    _stages
        The results. `open_results` fills these in.
    """

    def __init__(self, folder: Path, summary: dict[str, Any], _stages: Mapping[str, StoredResult]) -> None:
        self.folder = folder
        self.summary = summary
        self._stages = _stages

    def __getitem__(self, stage: str) -> Any:
        if stage not in self._stages:
            raise KeyError(self._absent(stage))
        stored = self._stages[stage]
        return stored["posterior"] if stage == "posterior" else stored

    def __contains__(self, stage: object) -> bool:
        return stage in self._stages

    def __iter__(self) -> Iterator[str]:
        return iter(self._stages)

    def __len__(self) -> int:
        return len(self._stages)

    def __getattr__(self, stage: str) -> Any:
        if stage.startswith("_"):  # copy and pickle ask before __init__ has run
            raise AttributeError(stage)
        if stage not in self._stages:
            raise AttributeError(self._absent(stage))
        return self[stage]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._stages]

    def _absent(self, stage: str) -> str:
        said = stage_summaries(self.summary).get(stage)
        if said is None:
            return f"{self.folder} has no stage {stage}. It has {', '.join(self._stages) or 'none'}."
        return f"{stage} left no data in {self.folder}. It said: {said['result']}"

    def to_dataframe(self) -> pd.DataFrame:
        """Return what each stage said.

        Returns
        -------
        DataFrame
            By stage: its status, its result in a line, and the number of its warnings.
        """
        return summary_table(self.summary)

    def __repr__(self) -> str:
        lines = [f"  {stage}: {result}" for stage, result in self.to_dataframe()["result"].items()]
        return "\n".join([f"<Results in {self.folder}>", *lines])

    def _repr_html_(self) -> str:
        return summary_html(f"Results in {self.folder}", self.summary)


def open_results(folder: PathLike) -> Results:
    """Open a folder that `seawaves run` wrote, in this release or an earlier one. Nothing is computed or written.

    Parameters
    ----------
    folder : path
        The folder of results, which holds summary.json.

    Returns
    -------
    Results
        Each stage's result, by name. Each has a short repr, ``plot()``, and ``to_dataframe()`` or
        ``to_xarray()``.

    Warns
    -----
    DataWarning
        If the run did not finish or is outdated, if a stage failed or did not converge, or if a file is
        missing or was changed after the run.

    Examples
    --------
    >>> import pathlib, seawaves
    >>> _ = pathlib.Path("study.yaml").write_text("model: {reference: ocean, water_depth_km: 5.1}")
    >>> _ = seawaves.workflow.run("study.yaml")
    >>> results = seawaves.open_results("study_results")
    >>> list(results)
    ['model']
    >>> round(results.model.model.seafloor_km, 3)
    5.1
    """
    path = Path(folder)
    ledger = ResultFolder(path)
    summary = _read_summary(path, ledger)
    stages = {}
    doubts = _doubts_about_the_run(summary)
    for stage, said in stage_summaries(summary).items():
        if said["status"] == "failed":
            doubts.append(f"{stage} failed: {said['result']}")
        # Only a stage that ran to its end has counts. The files of any other are an earlier run's.
        if "seconds" not in said:
            continue
        items = _items_left(stage, ledger)
        doubts += _changes(stage, said, items, ledger)
        if items:
            stages[stage] = StoredResult(stage, said, path, items)
    for doubt in dict.fromkeys(doubts):
        warn(f"{path}: {doubt}")
    return Results(path, summary, stages)


def _doubts_about_the_run(summary: Mapping[str, Any]) -> list[str]:
    if summary.get("status") == "outdated":
        return [summary["outdated"]]
    if summary.get("status") == "not finished":
        return ["its run is still going, or was killed. Only the stages that it finished are offered."]
    return []


def _read_summary(folder: Path, ledger: ResultFolder) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        if not ledger.stages:
            raise InputError(f"{folder}: not a folder of results, for it has no {SUMMARY}. Check the path.")
        # A run of the first release was killed. The ledger has the stages that it finished.
        return {name: Record(**kept).summary_entry() for name, kept in ledger.stages.items()}
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        version = summary["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: it is damaged, or seawaves did not write it.") from None
    refuse_newer(version, path)
    return dict(summary)


def _items_left(stage: str, ledger: ResultFolder) -> dict[str, Item]:
    """Return those parts of a stage's result that its last run wrote, and that are still there."""
    items = {
        name: item for name, item in CONTENTS.get(stage, {}).items() if (ledger.path / item.file).is_file()
    }
    if stage not in ledger.stages:  # the folder was copied without its hidden part
        return items
    written = _files_written(Record(**ledger.stages[stage]))
    if stage == "azimuthal":
        written.add("final.card")  # `radial` writes it for both
    return {name: item for name, item in items.items() if item.file in written or _is_input_copy(item)}


def _files_written(record: Record) -> set[str]:
    return {*record.files, *record.shared_rows}


def _is_input_copy(item: Item) -> bool:
    return item.file.startswith(STATE_FOLDER)


def _changes(
    stage: str, said: Mapping[str, Any], items: Mapping[str, Item], ledger: ResultFolder
) -> list[str]:
    """Return, as sentences, how a stage's files differ from those that its summary describes."""
    if stage not in ledger.stages:
        return []
    record = Record(**ledger.stages[stage])
    if record.summary.get("seconds") != said["seconds"]:
        return [f"a later run redid {stage} and did not finish, so the stages may not agree. Run it again."]
    expected = _files_written(record) & {item.file for item in CONTENTS.get(stage, {}).values()}
    present = {item.file for item in items.values()}
    changes = [f"{name} is missing." for name in sorted(expected - present)]
    for name in sorted(expected & present):
        if not ledger.is_intact(name):
            changes.append(f"{name} is not as its run left it. It was edited, or a later run was cut short.")
    return changes
