"""The `archive` section: what the waveform files hold."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seawaves.errors import warn
from seawaves.io import write_table
from seawaves.io.waveform_index import WaveformIndex
from seawaves.noise import Archive, ArchiveSettings, scan_archive
from seawaves.workflow.caveats import listening
from seawaves.workflow.stage import InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages.stations import StationsStage

_WIDEST_CHART = 60


class ArchiveSection(ArchiveSettings):
    """The waveform files: miniSEED, full SEED or SAC, under any names and in any folders."""

    input: InputPaths
    """Folders, files or glob patterns."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"input": value} if isinstance(value, str | list) else value


class ArchiveStage(Stage[ArchiveSection]):
    name = "archive"
    title = "Archive"
    Section = ArchiveSection
    uses = ("stations",)
    writes = ("coverage.csv", "skipped.csv")

    @cached_property
    def _scanned(self) -> tuple[Archive, WaveformIndex, list[str]]:
        stations, index, caveats = (
            self.other(StationsStage),
            WaveformIndex(self.store / "index.json"),
            list[str](),
        )
        with listening(caveats):
            metadata = stations.metadata if stations else None
            return (
                scan_archive(
                    self.settings.input, metadata, self.settings, index=index, runner=self.job.runner
                ),
                index,
                caveats,
            )

    @property
    def archive(self) -> Archive:
        """The records, by station and day."""
        return self._scanned[0]

    def _headline(self) -> str:
        archive = self.archive
        for caveat in self._scanned[2]:
            warn(caveat)
        return (
            f"{len(archive.stations)} stations on {len(archive.days)} days in {archive.n_files:,} files, "
            f"used at {archive.rate_hz:g} Hz."
        )

    def check(self) -> str:
        coverage = self.archive.coverage()
        components = coverage.groupby("station")["component"].agg(
            lambda found: "".join(c for c in "Z12P" if c in set(found))
        )
        chart = (
            coverage.assign(day=pd.to_datetime(coverage["day"]))
            .pivot_table("fraction", "day", "station")
            .asfreq("D")
            .fillna(0)
        )
        step = -(-len(chart) // _WIDEST_CHART)
        marks = np.array(list(".-+#"))[
            np.searchsorted([0, 0.5, 0.95], chart.groupby(np.arange(len(chart)) // step).mean().T)
        ]
        key = (
            f"{chart.index[0]:%Y-%m-%d} to {chart.index[-1]:%Y-%m-%d}, {step} d a mark: # whole, + over "
            "half, - less, . none"
        )
        lines = (
            f"{name:8} {components[name]:4} {''.join(row)} {chart[name].mean():4.0%}"
            for name, row in zip(chart, marks, strict=True)
        )
        return "\n".join([self._headline(), key, *lines])

    def run(self) -> Outcome:
        from seawaves.plot.noise import plot_array

        archive = self.archive
        self._scanned[1].save()
        skipped = pd.DataFrame(archive.skipped.items(), columns=["item", "reason"])
        write_table(archive.coverage(), self.output("coverage.csv"))
        write_table(skipped, self.output("skipped.csv"))
        used = {
            span.path
            for one in archive.station_days()
            for found in one.recordings.values()
            for span in found.spans
        }
        return Outcome(
            self._headline(),
            archive.n_files,
            len(used),
            tables={"Skipped (all are in skipped.csv)": skipped.head(30)} if len(skipped) else {},
            pictures=[
                Picture(
                    "coverage", "The array, and the share of each day that was recorded.", plot_array(archive)
                )
            ],
        )
