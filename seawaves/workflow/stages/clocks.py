"""The `clocks` section: drifting clocks."""

from seawaves.errors import warn
from seawaves.io import write_table
from seawaves.noise import ClockSettings, measure_clocks
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._daily import DailyStage


class ClocksSection(ClockSettings):
    """Each clock's drift and offset, from the time symmetry of the correlations."""

    remove: bool = True
    """Remove the errors that exceed four sigmas from the stacks. If false, they are only reported."""


class ClocksStage(DailyStage[ClocksSection]):
    name = "clocks"
    title = "Clocks"
    Section = ClocksSection
    uses = ("archive", "clean")
    writes = ("clocks.csv",)

    def check(self) -> str:
        return f"Drift from {self.describe_pairs()}."

    def run(self) -> Outcome:
        from seawaves.plot.noise import plot_clocks

        table = measure_clocks(self.correlations(), self.settings)
        write_table(table, self.output("clocks.csv"))
        wrong, measured = table[table["significant"]], int(table["drift_s_per_day"].count())
        for row in wrong.itertuples():
            fate = "This is removed." if self.settings.remove else "This is not removed; set remove to true."
            warn(
                f"The clock of {row.station} gains {row.drift_s_per_day:.2g} s a day, from "
                f"{row.offset_s:.2g} s ahead. {fate}"
            )
        picture = Picture(
            "drift", "Drift relative to the median station, with one-sigma errors.", plot_clocks(table)
        )
        return Outcome(
            f"{len(wrong)} of {measured} clocks are wrong.", len(table), measured, pictures=[picture]
        )
