"""The `compliance` section: how far the seafloor yields to the pressure of long ocean waves."""

import shutil

from seawaves.io import write_table
from seawaves.noise import Compliance, ComplianceSettings, measure_compliance
from seawaves.noise.compliance.measurement import usable_days
from seawaves.workflow.stage import Outcome, Picture, Stage
from seawaves.workflow.stages._prose.noise import of_compliance
from seawaves.workflow.stages._prose.wording import counted
from seawaves.workflow.stages.archive import ArchiveStage

_NOTE = (
    "In compliance.csv, the true compliance is compliance_per_pa times gain. The error of the gain moves a "
    "station's whole curve, and is not in sigma_per_pa."
)


class ComplianceSection(ComplianceSettings):
    """The seafloor's compliance under each station that has a pressure gauge, and that gauge's gain."""


class ComplianceStage(Stage[ComplianceSection]):
    """Calls `measure_compliance` on the archive."""

    name = "compliance"
    title = "Seafloor compliance"
    Section = ComplianceSection
    uses = ("archive",)
    writes = ("compliance.csv", "compliance_stations.csv", "gauge_gains.csv")

    def check(self) -> str:
        """Say how many stations and days can be measured."""
        n_days = [len(days) for days in usable_days(self.require(ArchiveStage).archive).values() if days]
        if not n_days:
            raise self.error(
                "no station has a vertical, a pressure gauge and a water depth. Check the archive's `channels`, "
                "and that elevation_km is given and negative."
            )
        return f"{counted(sum(n_days), 'station-day')}, at {counted(len(n_days), 'station')} with a pressure gauge."

    def run(self) -> Outcome:
        """Measure, and write the tables."""
        if self.job.force:
            shutil.rmtree(self.store, ignore_errors=True)
        archive = self.require(ArchiveStage).archive
        result = measure_compliance(archive, self.settings, store=self.store, runner=self.job.runner)
        write_table(result.table, self.output("compliance.csv"))
        write_table(result.stations, self.output("compliance_stations.csv"))
        write_table(result.rayleigh_gains, self.output("gauge_gains.csv"))

        stations = result.stations
        n_measured = int(stations["accepted"].sum())
        n_calibrated = int(stations["calibrated"].sum())
        headline = "No station gives a compliance."
        if n_measured:
            headline = (
                f"Compliance at {n_measured} of {len(stations)} stations, from {stations['lowest_hz'].min():.2g} "
                f"to {stations['highest_hz'].max():.2g} Hz. Gauges calibrated: {n_calibrated}."
            )
        return Outcome(
            headline,
            n_in=len(stations),
            n_used=n_measured,
            numbers={"values": len(result.table), "gauges_calibrated": n_calibrated},
            notes=[_NOTE] if n_measured else [],
            tables={"Stations": stations},
            pictures=_pictures(result),
            prose=of_compliance(result, self.settings),
        )


def _pictures(result: Compliance) -> list[Picture]:
    from seawaves.plot.compliance import plot_gauge_gains

    pictures = []
    if len(result.table):
        caption = (
            "The elastic compliance, times the gauge's gain, and the coherence of vertical and pressure."
        )
        pictures.append(Picture("curves", caption, result.plot()))
    if len(result.rayleigh_gains):
        caption = "The gain of each pressure gauge, with one sigma."
        pictures.append(Picture("gains", caption, plot_gauge_gains(result.rayleigh_gains, result.stations)))
    return pictures
