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
    """Measures the clock errors, which `orient` and `correlate` then remove."""

    name = "clocks"
    title = "Clocks"
    Section = ClocksSection
    uses = ("archive", "clean")
    writes = ("clocks.csv",)
    method_version = 3

    def check(self) -> str:
        """Say how much there is to correlate."""
        return f"Drift from {self.describe_pairs()}."

    def run(self) -> Outcome:
        """Write clocks.csv, and warn of each clock that is wrong."""
        from seawaves.plot.noise import plot_clocks

        table = measure_clocks(self.correlations(), self.settings)
        write_table(table, self.output("clocks.csv"))

        wrong = table[table["significant"]]
        fate = "This is removed." if self.settings.remove else "This is not removed; set remove to true."
        for clock in wrong.itertuples():
            warn(
                f"The clock of {clock.station} gains {clock.drift_s_per_day:.2g} s a day, from "
                f"{clock.offset_s:.2g} s ahead. {fate}"
            )

        n_measured = int(table["drift_s_per_day"].count())
        headline = f"{len(wrong)} of {n_measured} clocks are wrong."
        caption = "Drift relative to the median station, with one-sigma errors."
        picture = Picture("drift", caption, plot_clocks(table))
        return Outcome(headline, len(table), n_measured, pictures=[picture])
