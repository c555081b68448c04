"""The `orient` section: the azimuths of the horizontals."""

from typing import Self

from pydantic import model_validator

from seawaves.io import write_table
from seawaves.noise import orient_from_earthquakes, orient_from_noise, read_events, reconcile
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome
from seawaves.workflow.stages._daily import DailyStage
from seawaves.workflow.stages.archive import ArchiveStage


class OrientSection(Settings):
    """The azimuth of each H1 that is not known, and a check of those that are, and of every polarity."""

    noise: bool = True
    """Measure on the Rayleigh waves of the noise."""
    catalogue: InputPath | None = None
    """Measure on earthquakes too: QuakeML, or a table of time, latitude, longitude and depth_km."""

    @model_validator(mode="after")
    def _has_a_method(self) -> Self:
        if not (self.noise or self.catalogue):
            raise ValueError("without noise it needs a catalogue.")
        return self


class OrientStage(DailyStage[OrientSection]):
    name = "orient"
    title = "Orientations"
    Section = OrientSection
    uses = ("archive", "clean", "clocks")
    writes = ("orientations.csv",)

    def check(self) -> str:
        count, section = len(self.require(ArchiveStage).archive.stations), self.settings
        sources = [f"{self.describe_pairs()} of noise"] if section.noise else []
        sources += [f"{len(read_events(section.catalogue))} earthquakes"] if section.catalogue else []
        return f"{count} stations, from {' and '.join(sources)}."

    def run(self) -> Outcome:
        archive, section = self.require(ArchiveStage).archive, self.settings
        measured = [orient_from_noise(self.stacked(self.correlations()))] if section.noise else []
        if section.catalogue:
            measured.append(
                orient_from_earthquakes(
                    archive, read_events(section.catalogue), seed=self.job.seed, runner=self.job.runner
                )
            )
        table = reconcile(archive.stations, *measured)
        write_table(table, self.output("orientations.csv"))
        sigma = table["measured_sigma_deg"].dropna()
        headline = f"{len(sigma)} of {len(table)} azimuths measured" + (
            f", to a median of {sigma.median():.1f}°." if len(sigma) else "."
        )
        return Outcome(
            headline, len(table), int(table["h1_azimuth_deg"].count()), tables={"Orientations": table}
        )
