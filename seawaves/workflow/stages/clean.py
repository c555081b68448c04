"""The `clean` section: tilt and compliance noise off the vertical."""

from seawaves.io import write_table
from seawaves.noise import CleanSettings, measure_cleaning
from seawaves.workflow.stage import Outcome, Picture, Stage
from seawaves.workflow.stages.archive import ArchiveStage


class CleanSection(CleanSettings):
    """Take tilt and compliance noise off each day's vertical, before it is correlated."""


class CleanStage(Stage[CleanSection]):
    name = "clean"
    title = "Tilt and compliance"
    Section = CleanSection
    uses = ("archive",)
    writes = ("cleaning.csv",)

    def check(self) -> str:
        return f"{len(self.require(ArchiveStage).archive.station_days()):,} station-days."

    def run(self) -> Outcome:
        from seawaves.plot.noise import plot_cleaning

        table = measure_cleaning(
            self.require(ArchiveStage).archive, self.settings, store=self.store, runner=self.job.runner
        )
        write_table(table, self.output("cleaning.csv"))
        days = table.groupby(["station", "day"])["reduction_db"].count()
        if not days.any():
            return Outcome("No day could be cleaned.", len(days))
        curve = table.groupby("period_s")["reduction_db"].median()
        caption = "The fall of the vertical's power in the windows without transients: the median over days."
        return Outcome(
            f"The vertical falls by up to {curve.max():.0f} dB, at {curve.idxmax():.0f} s (median "
            "over stations and days).",
            len(days),
            int((days > 0).sum()),
            pictures=[Picture("reduction", caption, plot_cleaning(table))],
        )
