"""The `archive` section: what the waveform files hold."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seawaves.errors import warn
from seawaves.io import write_table
from seawaves.waveforms import Archive, ArchiveSettings, WaveformIndex, scan_archive
from seawaves.waveforms.channels import COMPONENTS
from seawaves.workflow.caveats import listening
from seawaves.workflow.stage import InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._prose.inputs import of_archive
from seawaves.workflow.stages._prose.wording import counted
from seawaves.workflow.stages.stations import StationsStage

_MOST_MARKS = 60
"""In a row of the chart of coverage, so that the row fits on a line of a terminal."""
_WHOLE_DAY = 0.95
"""A day that is fuller than this is marked as whole."""
_MOST_SKIPPED_ROWS = 30
"""In the report."""


class ArchiveSection(ArchiveSettings):
    """The waveform files: miniSEED, full SEED or SAC, under any names and in any folders."""

    input: InputPaths
    """Folders, files or glob patterns."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        """Let ``archive: folder`` stand for ``archive: {input: folder}``."""
        return {"input": value} if isinstance(value, str | list) else value


class _Scan(NamedTuple):
    """What scanning the files gave."""

    archive: Archive
    header_index: WaveformIndex
    caveats: list[str]


class ArchiveStage(Stage[ArchiveSection]):
    """Finds the records, and hands them to the stages that read samples."""

    name = "archive"
    title = "Archive"
    Section = ArchiveSection
    uses = ("stations",)
    writes = ("coverage.csv", "skipped.csv")
    method_version = 2

    @cached_property
    def _scan(self) -> _Scan:
        # A later stage may be the first to ask for the archive. The warnings are held back, so that they
        # are listed under this stage and not under that one.
        stations = self.other(StationsStage)
        index_path = self.store / "index.json"
        if self.job.force:
            index_path.unlink(missing_ok=True)
        index = WaveformIndex(index_path)
        caveats: list[str] = []
        with listening(caveats):
            metadata = stations.metadata if stations else None
            archive = scan_archive(
                self.settings.input, metadata, self.settings, index=index, runner=self.job.runner
            )
        return _Scan(archive, index, caveats)

    @property
    def archive(self) -> Archive:
        """The records, by station and day."""
        return self._scan.archive

    def check(self) -> str:
        """Say what the archive holds, with a chart of each station's days."""
        self._repeat_caveats()
        return "\n".join([self._headline(), *_coverage_chart(self.archive.coverage())])

    def run(self) -> Outcome:
        """Write what was found and what was left out."""
        archive = self.archive
        self._scan.header_index.save()
        skipped = pd.DataFrame(archive.skipped.items(), columns=["item", "reason"])
        write_table(archive.coverage(), self.output("coverage.csv"))
        write_table(skipped, self.output("skipped.csv"))

        self._repeat_caveats()
        tables = {}
        if not skipped.empty:
            tables["Skipped (all are in skipped.csv)"] = skipped.head(_MOST_SKIPPED_ROWS)
        picture = Picture(
            "coverage", "The array, and the share of each day that was recorded.", archive.plot()
        )
        n_used = len(archive.used_files)
        return Outcome(
            self._headline(),
            archive.n_files,
            n_used,
            tables=tables,
            pictures=[picture],
            prose=of_archive(archive),
        )

    def _repeat_caveats(self) -> None:
        for caveat in self._scan.caveats:
            warn(caveat)

    def _headline(self) -> str:
        archive = self.archive
        return (
            f"{counted(len(archive.stations), 'station')} on {counted(len(archive.days), 'day')} "
            f"in {counted(archive.n_files, 'file')}, "
            f"used at {archive.rate_hz:g} Hz."
        )


def _coverage_chart(coverage: pd.DataFrame) -> list[str]:
    """Draw `Archive.coverage` as text: a key, and then each station's components, days and total."""
    dated = coverage.assign(day=pd.to_datetime(coverage["day"]))
    # A row for every day, recorded or not, and a column for each station: the mean over its components.
    by_day = dated.pivot_table("fraction", index="day", columns="station").asfreq("D").fillna(0)
    days_per_mark = math.ceil(len(by_day) / _MOST_MARKS)
    by_mark = by_day.groupby(np.arange(len(by_day)) // days_per_mark).mean()

    lines = [
        f"{by_day.index[0]:%Y-%m-%d} to {by_day.index[-1]:%Y-%m-%d}, {days_per_mark} d a mark: # whole, "
        "+ over half, - less, . none"
    ]
    for station, rows in coverage.groupby("station"):
        recorded = set(rows["component"])
        components = "".join(role for role in COMPONENTS if role in recorded)
        marks = "".join(_mark(fraction) for fraction in by_mark[station])
        lines.append(f"{station:8} {components:4} {marks} {by_day[station].mean():4.0%}")
    return lines


def _mark(fraction: float) -> str:
    if fraction > _WHOLE_DAY:
        return "#"
    if fraction > 0.5:
        return "+"
    if fraction > 0:
        return "-"
    return "."
