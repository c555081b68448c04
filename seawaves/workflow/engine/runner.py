"""Checking and running a config."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from seawaves import __version__
from seawaves.errors import ComputationError, InputError
from seawaves.io.files import PathLike, atomic_path, write_text
from seawaves.io.netcdf import FORMAT_VERSION
from seawaves.io.tables import table_text
from seawaves.workflow.caveats import listening
from seawaves.workflow.config.reading import Config, read_config
from seawaves.workflow.engine.executor import Executor
from seawaves.workflow.engine.fingerprint import fingerprint, input_files
from seawaves.workflow.engine.folder import REPORT, SUMMARY, ResultFolder
from seawaves.workflow.engine.plan import plan
from seawaves.workflow.reporting.record import Record, as_json, as_text
from seawaves.workflow.reporting.report import render_report
from seawaves.workflow.reporting.summary import stage_summaries, summary_html, summary_table
from seawaves.workflow.reporting.terminal import LABEL_WIDTH, Terminal
from seawaves.workflow.stage import Job, Outcome, Picture, Stage

_FIGURE_DPI = 130
"""Sharp on a screen, and small enough that a report of thirty figures can be sent by mail."""


@dataclass(frozen=True)
class Run:
    """A finished run. ``seawaves.open_results(run.folder)`` opens its data.

    Attributes
    ----------
    folder : Path
        The folder of results.
    summary : dict
        As in summary.json.
    warnings : tuple of str
        Those of all the stages.
    redone : tuple of str
        The sections that were computed, the others being up to date.
    """

    folder: Path
    summary: dict[str, Any]
    warnings: tuple[str, ...]
    redone: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [f"  {name}: {said['result']}" for name, said in stage_summaries(self.summary).items()]
        return "\n".join([f"<Run in {self.folder}, {len(self.warnings)} warnings>", *lines])

    def _repr_html_(self) -> str:
        return summary_html(f"Run in {self.folder}", self.summary)

    def to_dataframe(self) -> pd.DataFrame:
        """Return what each stage said.

        Returns
        -------
        DataFrame
            By stage: its status, its result in a line, and the number of its warnings.
        """
        return summary_table(self.summary)


def check(config: PathLike, *, quiet: bool = True) -> dict[str, str]:
    """Validate a config and read its inputs, as `seawaves check` does. Nothing is computed or written.

    Parameters
    ----------
    config : path
        The YAML file.
    quiet : bool
        Print nothing.

    Returns
    -------
    dict
        By section, in running order, what it would do, with any warnings.

    Raises
    ------
    InputError
        For a bad config or input.

    Examples
    --------
    >>> import pathlib, seawaves
    >>> _ = pathlib.Path("study.yaml").write_text("model: {reference: ocean, water_depth_km: 5.1}")
    >>> seawaves.workflow.check("study.yaml")["model"]
    'A generic oceanic plate of 50 Ma: ... knots, 5.1 km of water, velocities at 1 s.'
    """
    job = plan(read_config(config), None)
    terminal = Terminal(quiet)
    plans = {}
    for name, stage in job.stages.items():
        caveats: list[str] = []
        with listening(caveats):
            _inputs(stage)
            plans[name] = stage.check()
        terminal.say(name, plans[name].replace("\n", "\n" + " " * LABEL_WIDTH))
        terminal.warn(caveats)
        plans[name] += "".join(f"\nwarning: {caveat}" for caveat in caveats)
    return plans


def run(
    config: PathLike,
    output: PathLike | None = None,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = True,
) -> Run:
    """Run a config, redoing only the stages whose inputs or settings changed.

    Parameters
    ----------
    config : path
        The YAML file.
    output : path, optional
        The folder of results; by default <config's name>_results, beside the config.
    workers : int or None
        Local processes; None uses every core. Results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are then used.
    force : bool
        Run every stage, up to date or not.
    quiet : bool
        Show no progress and no lines of results.

    Returns
    -------
    Run
        The folder, the summary and the warnings.

    Raises
    ------
    InputError
        For a bad config or input. All that can be checked is, before anything is computed.
    ComputationError
        If a stage fails or does not converge. What was finished is kept and reported.

    Examples
    --------
    >>> import pathlib, seawaves
    >>> _ = pathlib.Path("study.yaml").write_text("model: {reference: ocean, water_depth_km: 5.1}")
    >>> seawaves.workflow.run("study.yaml").redone
    ('model',)
    >>> seawaves.workflow.run("study.yaml").redone
    ()
    """
    settings = read_config(config)
    terminal = Terminal(quiet)
    job = plan(settings, output)
    job.force = force
    # One BLAS thread here as in the workers: the sums then come out the same wherever they are done.
    with terminal.stages(len(job.stages)), threadpool_limits(1), plt.ioff():
        runner = _Runner(settings, job, terminal, force)
        with Executor(workers, scheduler, terminal.progress) as executor, runner.folder.locked():
            job.runner = executor
            job.workers = executor.workers
            return runner.run()


def _inputs(stage: Stage[Any]) -> list[Path]:
    try:
        return input_files(stage)
    except InputError as problem:
        raise stage.error(str(problem)) from None


class _Runner:
    """One pass through a job. Making it checks the inputs, and writes nothing."""

    def __init__(self, config: Config, job: Job, terminal: Terminal, force: bool) -> None:
        self.config = config
        self.job = job
        self.terminal = terminal
        self.force = force
        self.folder = ResultFolder(job.folder)
        self.fingerprints = job.fingerprints
        self.records: dict[str, Record] = {}
        inputs = [config.path]
        for name, stage in job.stages.items():
            files = _inputs(stage)
            inputs += files
            self.fingerprints[name] = fingerprint(stage, files, self.fingerprints)
            self.records[name] = Record(name, stage.title, "Not run.", status="not run")
            if self._reusable(name) is None:
                with listening(self.records[name].warnings):
                    stage.check()
        results = [file for stage in job.stages.values() for file in stage.writes]
        self.folder.refuse_foreign([SUMMARY, REPORT, *results], inputs)

    def _reusable(self, name: str) -> Record | None:
        """Return the record of a stage's last run, if that is up to date and its files are untouched."""
        kept = self.folder.stages.get(name)
        if self.force or not kept:
            return None
        if kept["fingerprint"] != self.fingerprints[name] or kept["status"] != "done":
            return None
        if not all(self.folder.is_intact(file) for file in kept["files"]):
            return None
        return Record(**kept)

    def run(self) -> Run:
        redone = []
        try:
            for name, stage in self.job.stages.items():
                self.terminal.begin(stage.title)
                if kept := self._reusable(name):
                    self.records[name] = kept
                else:
                    self._compute(stage, self.records[name])
                    redone.append(name)
                self._share()
                self.terminal.end(self.records[name], reused=kept is not None)
                if failure := self.records[name].failure:
                    raise ComputationError(f"{name}: {failure} See {self.job.folder / REPORT}.")
        finally:
            summary = self._publish()
        self.terminal.say("report", str(self.job.folder / REPORT))
        caveats = tuple(caveat for record in self.records.values() for caveat in record.warnings)
        return Run(self.job.folder, summary, caveats, tuple(redone))

    def _compute(self, stage: Stage[Any], record: Record) -> None:
        previous = self.folder.stages.get(stage.name, {"files": []})
        previous["fingerprint"] = ""  # if this run is killed, the files will be a mixture
        started = time.perf_counter()
        try:
            with listening(record.warnings), self.folder.writing(stage.writes):
                stamps = self._stamps(stage)
                outcome = stage.run()
                record.files = [
                    name for name, stamp in self._stamps(stage).items() if stamps.get(name) != stamp
                ]
                self._save_pictures(outcome.pictures, record)
        except BaseException as problem:
            record.status = "failed"
            record.headline = "Failed."
            record.failure = "Interrupted." if isinstance(problem, KeyboardInterrupt) else str(problem)
            raise
        self._note(outcome, record, time.perf_counter() - started)
        # A result that the new settings no longer give must not pass for one that they do.
        for name in set(previous["files"]).difference(record.files):
            if self.folder.is_intact(name):
                (self.job.folder / name).unlink()
        self.folder.stages[stage.name] = asdict(record)
        self.folder.save()

    def _stamps(self, stage: Stage[Any]) -> dict[str, tuple[int, int]]:
        """Return each file's inode and time, which show whether the stage wrote it anew."""
        stats = {name: stage.output(name).stat() for name in stage.writes if stage.output(name).is_file()}
        return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}

    def _save_pictures(self, pictures: Sequence[Picture], record: Record) -> None:
        named = {f"figures/{record.name}_{picture.name}.png": picture for picture in pictures}
        with self.folder.writing(named):
            for name, picture in named.items():
                first_axes = np.ravel(np.array(picture.drawing, dtype=object))[0]
                figure = first_axes.get_figure(root=True)
                with atomic_path(self.job.folder / name) as temporary:
                    figure.savefig(temporary, dpi=_FIGURE_DPI)
                plt.close(figure)
                record.captions[name] = picture.caption
        record.files += named

    def _note(self, outcome: Outcome, record: Record, seconds: float) -> None:
        """Copy what a stage said into its record."""
        record.headline = outcome.headline
        record.failure = outcome.failure
        record.notes = list(outcome.notes)
        record.status = "failed" if outcome.failure else "done"
        record.fingerprint = self.fingerprints[record.name]
        record.tables = [as_text(title, table) for title, table in outcome.tables.items()]
        record.shared_rows = {name: table_text(rows) for name, rows in outcome.shared_rows.items()}
        counts = {"in": outcome.n_in, "used": outcome.n_used, "rejected": outcome.n_in - outcome.n_used}
        record.summary = as_json(
            {**counts, "chi2": outcome.chi2, "seconds": round(seconds, 3), **outcome.numbers}
        )

    def _share(self) -> None:
        """Write the tables that several stages fill, as far as they go, so that a later stage can read them."""
        texts: dict[str, str] = {}
        for record in self.records.values():
            for name, rows in record.shared_rows.items():
                if name in texts:
                    _header, _, body = rows.partition("\n")
                    texts[name] += body
                else:
                    texts[name] = rows
        self._write(texts)

    def _write(self, texts: dict[str, str]) -> None:
        caveats: list[str] = []
        with listening(caveats), self.folder.writing(texts):
            for name, text in texts.items():
                write_text(text, self.job.folder / name)
        self.terminal.warn(caveats)

    def _publish(self) -> dict[str, Any]:
        """Write the files that gather all stages: the summary and the report."""
        records = list(self.records.values())
        texts: dict[str, str] = {}
        summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "seawaves_version": __version__}
        summary["seed"] = self.job.seed
        for record in records:
            summary[record.name] = record.summary_entry()
        texts[SUMMARY] = json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
        texts[REPORT] = render_report(self.config, records, self.job.folder)
        self._write(texts)
        return summary
