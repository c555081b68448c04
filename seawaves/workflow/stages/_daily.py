"""What `clocks`, `orient` and `correlate` share: one store of daily cross-spectra, filled by the first to run."""

import math
from pathlib import Path

from seawaves.noise import Correlations, Stack, WindowSettings, correlate
from seawaves.noise.stacking import mean_of_days, require_windows
from seawaves.workflow.stage import SectionT, Stage
from seawaves.workflow.stages.archive import ArchiveStage
from seawaves.workflow.stages.clean import CleanStage


class DailyStage(Stage[SectionT]):
    """A stage that works on the archive's daily cross-spectra."""

    _has_filled_the_store = False

    def _windows(self) -> WindowSettings:
        """Return the windows of the `correlate` section, which all three use, or else the defaults."""
        if "correlate" not in self.job.stages:
            return WindowSettings()
        section = self.job.stages["correlate"].settings
        return WindowSettings(**section.model_dump(include=set(WindowSettings.model_fields)))

    def also_depends_on(self) -> str:
        return self._windows().model_dump_json()

    def describe_pairs(self) -> str:
        """Say how much there is to correlate, or raise an `InputError` if nothing."""
        archive = self.require(ArchiveStage).archive
        n_pair_days = sum(math.comb(len(stations), 2) for stations in archive.days.values())
        if n_pair_days == 0:
            raise self.error("no two stations recorded on the same day, so there is nothing to correlate.")
        return f"{n_pair_days:,} pair-days"

    def correlations(self) -> Correlations:
        """Return the daily cross-spectra, computing those that are not in the store."""
        archive = self.require(ArchiveStage).archive
        shared_store = self.store.with_name("correlate")
        clean = self.other(CleanStage)
        cleaning = clean.settings if clean else None
        # A forced run discards the store once, and not again for each stage that shares it.
        sharers = [stage for stage in self.job.stages.values() if isinstance(stage, DailyStage)]
        force = self.job.force and not any(stage._has_filled_the_store for stage in sharers)
        correlations = correlate(
            archive, shared_store, self._windows(), clean=cleaning, runner=self.job.runner, force=force
        )
        self._has_filled_the_store = True
        return correlations

    def clock_errors(self) -> Path | None:
        """Return the table of the clock errors that are to be removed, if `clocks` asks for that."""
        clocks = self.job.stages.get("clocks")
        return clocks.output("clocks.csv") if clocks and clocks.settings.remove else None

    def stacked(self, correlations: Correlations) -> Stack:
        """Return their mean, less those clock errors. Only `correlate` warns of the time that is lost."""
        return require_windows(mean_of_days(correlations, self.clock_errors()))
