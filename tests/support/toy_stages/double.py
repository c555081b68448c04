"""A stage with no seismology, for testing the runner."""

from typing import Literal

import matplotlib.pyplot as plt

from seawaves.errors import warn
from seawaves.io import Column, read_table, write_table
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome, Picture, Stage


class Band(Settings):
    wave: Literal["rayleigh", "love"]
    periods_s: tuple[float, ...] = ()


class DoubleSection(Settings):
    """Multiplies a column."""

    input: InputPath
    factor: float = 2.0
    label: str = ""
    draw: bool = False
    bands: tuple[Band, ...] = ()


class DoubleStage(Stage[DoubleSection]):
    name, title, Section = "double", "Doubling", DoubleSection
    writes = ("doubled.csv", "both.csv")

    def read(self):
        return read_table(self.settings.input, [Column("x", positive=True)])

    def check(self):
        return f"{len(self.read())} rows"

    def run(self):
        table = self.read() * self.settings.factor
        write_table(table, self.output("doubled.csv"))
        if self.settings.label:
            warn(self.settings.label)
        pictures = [Picture("x", "The column.", plt.subplots()[1])] if self.settings.draw else []
        return Outcome(
            "Doubled.", len(table), len(table) - 1, pictures=pictures, shared_rows={"both.csv": table}
        )
