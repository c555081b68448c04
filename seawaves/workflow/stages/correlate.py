"""The `correlate` section: stacked cross-spectra of every pair."""

import pandas as pd

from seawaves.errors import warn
from seawaves.io import Column, read_table, write_table
from seawaves.noise import WindowSettings, illumination, rotate, write_cross_spectra
from seawaves.noise.stacking import Component
from seawaves.waveforms.archive import listing
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._daily import DailyStage

_ORIENTATIONS = (
    Column("station", "text"),
    Column("h1_azimuth_deg", empty_ok=True),
    *(Column(name, "flag") for name in ("h2_clockwise", "z_reversed")),
)


class CorrelateSection(WindowSettings):
    """Cross-spectra of every pair of stations, stacked over the days and turned into the frame of each path."""

    components: tuple[Component, ...] = ()
    """By default those of ZZ, RR, TT and PP that the archive allows."""


class CorrelateStage(DailyStage[CorrelateSection]):
    name = "correlate"
    title = "Cross-spectra"
    Section = CorrelateSection
    uses = ("archive", "clean", "clocks", "orient")
    writes = ("cross_spectra.nc", "windows.csv")

    def check(self) -> str:
        return f"{self.describe_pairs()}."

    def run(self) -> Outcome:
        from seawaves.plot.noise import plot_cross_spectra

        correlations, orient = self.correlations(), self.job.stages.get("orient")
        usage = correlations.usage()
        write_table(usage, self.output("windows.csv"))
        _warn_of_faults(usage)
        stacked = self.stacked(correlations)
        lit = illumination(stacked)
        orientations = read_table(orient.output("orientations.csv"), _ORIENTATIONS) if orient else None
        spectra = rotate(stacked, orientations, self.settings.components or None)
        del stacked
        write_cross_spectra(spectra, self.output("cross_spectra.nc"), self.settings)
        components = list(spectra["component"].to_numpy())
        caption = (
            "{}: correlations by distance, and the array's match to a Bessel function, in which each "
            "mode is a ridge."
        )
        pictures = [
            Picture(name, caption.format(name), plot_cross_spectra(spectra, name))
            for name in components
            if name[0] == name[1]
        ]
        windows = float(spectra["n_windows"].max("component").median())
        return Outcome(
            f"{spectra.sizes['pair']:,} pairs on {', '.join(components)}, with a median of {windows:.0f} windows.",
            len(correlations.pairs),
            spectra.sizes["pair"],
            numbers={"pair_days_computed": correlations.n_computed, "asymmetry": lit.asymmetry},
            pictures=pictures,
        )


def _warn_of_faults(usage: pd.DataFrame) -> None:
    faults = usage.assign(fault=usage["faults"].str.split("; ")).explode("fault")
    for fault, rows in faults[faults["fault"] != ""].groupby("fault"):
        days = (f"{name} ({count} d)" for name, count in rows["station"].value_counts(sort=False).items())
        warn(f"Channel {fault}, at {listing(days)}. windows.csv says what was used.")
