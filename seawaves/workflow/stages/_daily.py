"""What `clocks`, `orient` and `correlate` share: one store of daily cross-spectra, filled by the first to run."""

import pandas as pd

from seawaves.io import Column, read_table
from seawaves.noise import Correlations, Stack, WindowSettings, correlate, stack
from seawaves.workflow.stage import SectionT, Stage
from seawaves.workflow.stages.archive import ArchiveStage
from seawaves.workflow.stages.clean import CleanStage

_CLOCKS = (
    *(Column(name, "text") for name in ("station", "first_day")),
    *(Column(name, empty_ok=True, default=0.0) for name in ("drift_s_per_day", "offset_s")),
    Column("significant", "flag"),
)


class DailyStage(Stage[SectionT]):
    """A stage that works on the archive's daily cross-spectra."""

    def _windows(self) -> WindowSettings:
        section = (
            self.job.stages["correlate"].settings if "correlate" in self.job.stages else WindowSettings()
        )
        return WindowSettings(**section.model_dump(include=set(WindowSettings.model_fields)))

    def also_depends_on(self) -> str:
        return self._windows().model_dump_json()

    def describe_pairs(self) -> str:
        """Say how much there is to correlate, or raise an `InputError` if nothing."""
        counts = [len(day) for day in self.require(ArchiveStage).archive.days.values()]
        if max(counts) < 2:
            raise self.error("no two stations recorded on the same day, so there is nothing to correlate.")
        return f"{sum(count * (count - 1) // 2 for count in counts):,} pair-days"

    def correlations(self) -> Correlations:
        """Return the daily cross-spectra, computing those that are not in the store."""
        clean, store = self.other(CleanStage), self.store.with_name("correlate")
        archive = self.require(ArchiveStage).archive
        return correlate(
            archive, store, self._windows(), clean=clean.settings if clean else None, runner=self.job.runner
        )

    def stacked(self, correlations: Correlations) -> Stack:
        """Return their mean, with the clock errors removed if `clocks` asks for that."""
        clocks = self.job.stages.get("clocks")
        errors: pd.DataFrame | None = (
            read_table(clocks.output("clocks.csv"), _CLOCKS) if clocks and clocks.settings.remove else None
        )
        return stack(correlations, errors)
