"""A stage that follows `double`, though its name sorts first."""

from typing import Literal

from seawaves.workflow.stages.double import DoubleStage

from seawaves.io import Column, read_table
from seawaves.settings import Settings
from seawaves.workflow.stage import Outcome, Stage


class AddSection(Settings):
    """Sums a column."""

    trouble: Literal["none", "unconverged", "interrupt"] = "none"


class AddStage(Stage[AddSection]):
    name, title, Section = "add", "Adding", AddSection
    uses = ("double",)
    writes = ("both.csv",)

    def check(self):
        return f"sums {self.require(DoubleStage).name}"

    def run(self):
        if self.settings.trouble == "interrupt":
            raise KeyboardInterrupt
        total = read_table(self.require(DoubleStage).output("doubled.csv"), [Column("x")]).sum()
        return Outcome(
            "Added.",
            chi2=float("nan"),
            numbers={"total": total["x"]},
            shared_rows={"both.csv": total.to_frame().T},
            failure="It did not converge." if self.settings.trouble == "unconverged" else None,
        )
