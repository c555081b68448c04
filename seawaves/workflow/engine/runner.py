"""Checking and running a config."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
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
from seawaves.workflow.engine.folder import ResultFolder
from seawaves.workflow.engine.plan import plan
from seawaves.workflow.reporting.record import Record, as_json, as_text
from seawaves.workflow.reporting.report import render_report
from seawaves.workflow.reporting.terminal import Terminal
from seawaves.workflow.stage import Job, Outcome, Picture, Stage

SUMMARY, REPORT = "summary.json", "report.html"


@dataclass(frozen=True)
class Run:
    """A finished run."""

    folder: Path
    summary: dict[str, Any]
    """As in summary.json."""
    warnings: tuple[str, ...]
    redone: tuple[str, ...]
    """The sections that were computed, the others being up to date."""

    def __repr__(self) -> str:
        lines = [
            f"  {name}: {part['result']}" for name, part in self.summary.items() if isinstance(part, dict)
        ]
        return "\n".join([f"<Run in {self.folder}, {len(self.warnings)} warnings>", *lines])


def check(config: PathLike, *, quiet: bool = True) -> dict[str, str]:
    """Validate a config and read its inputs. Return, in running order, what each section would do."""
    job, terminal = plan(read_config(config), None), Terminal(quiet)
    plans = {}
    for name, stage in job.stages.items():
        caveats: list[str] = []
        with listening(caveats):
            _inputs(stage)
            plans[name] = stage.check()
        terminal.say(name, plans[name].replace("\n", "\n" + " " * 13))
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
    output
        The folder of results; by default <config's name>_results, beside the config.
    workers, scheduler
        As for `Executor`. Results do not depend on them.
    force
        Run every stage, up to date or not.
    quiet
        Show no progress and no lines of results.

    Raises
    ------
    InputError
        For a bad config or input. All that can be checked is, before anything is computed.
    ComputationError
        If a stage fails or does not converge. What was finished is kept and reported.
    """
    settings, terminal = read_config(config), Terminal(quiet)
    job = plan(settings, output)
    # One BLAS thread here as in the workers: the sums then come out the same wherever they are done.
    with terminal.stages(len(job.stages)), threadpool_limits(1), plt.ioff():
        runner = _Runner(settings, job, terminal, force)
        with Executor(workers, scheduler, terminal.progress) as executor, runner.folder.locked():
            job.runner, job.workers = executor, executor.workers
            return runner.run()


def _inputs(stage: Stage[Any]) -> list[Path]:
    try:
        return input_files(stage)
    except InputError as problem:
        raise stage.error(str(problem)) from None


class _Runner:
    """One pass through a job. Making it checks the inputs, and writes nothing."""

    def __init__(self, config: Config, job: Job, terminal: Terminal, force: bool) -> None:
        self.config, self.job, self.terminal, self.force = config, job, terminal, force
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
        kept = self.folder.stages.get(name)
        if (
            self.force
            or not kept
            or kept["fingerprint"] != self.fingerprints[name]
            or kept["status"] != "done"
        ):
            return None
        return Record(**kept) if all(map(self.folder.is_intact, kept["files"])) else None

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
            record.status, record.headline = "failed", "Failed."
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
        stats = {name: stage.output(name).stat() for name in stage.writes if stage.output(name).is_file()}
        return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}

    def _save_pictures(self, pictures: Sequence[Picture], record: Record) -> None:
        named = {f"figures/{record.name}_{picture.name}.png": picture for picture in pictures}
        with self.folder.writing(named):
            for name, picture in named.items():
                figure = np.ravel(np.array(picture.drawing, dtype=object))[0].get_figure(root=True)
                with atomic_path(self.job.folder / name) as temporary:
                    figure.savefig(temporary, dpi=130)
                plt.close(figure)
                record.captions[name] = picture.caption
        record.files += named

    def _note(self, outcome: Outcome, record: Record, seconds: float) -> None:
        record.headline, record.failure, record.notes = outcome.headline, outcome.failure, list(outcome.notes)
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
                texts[name] = texts[name] + rows.partition("\n")[2] if name in texts else rows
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
            said = {"status": record.status, "result": record.failure or record.headline}
            summary[record.name] = {**said, **record.summary, "warnings": record.warnings}
        texts[SUMMARY] = json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
        texts[REPORT] = render_report(self.config, records, self.job.folder)
        self._write(texts)
        return summary
