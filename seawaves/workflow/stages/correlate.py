"""The `correlate` section: stacked cross-spectra of every pair."""

import pandas as pd
import xarray as xr

from seawaves.errors import listing, warn
from seawaves.io import write_table
from seawaves.noise import WindowSettings, illumination, rotate, write_cross_spectra
from seawaves.noise.rotation import Component
from seawaves.noise.substacks import add_substacks
from seawaves.noise.time_used import warn_of_losses
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._daily import DailyStage
from seawaves.workflow.stages._prose.noise import of_correlation
from seawaves.workflow.stages._prose.wording import counted

_MOST_ROWS = 12
"""In the report's table of the time used."""


class CorrelateSection(WindowSettings):
    """Cross-spectra of every pair of stations, stacked over the days and turned into the frame of each path."""

    components: tuple[Component, ...] = ()
    """By default those of ZZ, RR, TT and PP that the archive allows."""


class CorrelateStage(DailyStage[CorrelateSection]):
    """Makes the cross-spectra that `dispersion` measures."""

    name = "correlate"
    title = "Cross-spectra"
    Section = CorrelateSection
    uses = ("archive", "clean", "clocks", "orient")
    writes = ("cross_spectra.nc", "windows.csv", "time_used.csv")
    method_version = 3

    def check(self) -> str:
        """Say how much there is to correlate."""
        return f"{self.describe_pairs()}."

    def run(self) -> Outcome:
        """Stack and rotate, and write cross_spectra.nc, windows.csv and time_used.csv."""
        correlations = self.correlations()
        usage = correlations.usage()
        write_table(usage, self.output("windows.csv"))
        _warn_of_faults(usage)
        time_used = correlations.time_used()
        write_table(time_used, self.output("time_used.csv"))
        warn_of_losses(time_used)

        stacked = self.stacked(correlations)
        asymmetry = illumination(stacked).asymmetry
        orient = self.job.stages.get("orient")
        orientations = orient.output("orientations.csv") if orient else None
        spectra = rotate(stacked, orientations, self.settings.components or None)
        del stacked  # it is large, and writing and drawing need the memory
        spectra = add_substacks(spectra, correlations, self.clock_errors(), orientations)
        write_cross_spectra(spectra, self.output("cross_spectra.nc"), self.settings)

        return Outcome(
            _headline(spectra),
            len(correlations.pairs),
            spectra.sizes["pair"],
            numbers={"pair_days_computed": correlations.n_computed, "asymmetry": asymmetry},
            tables={"Time used, where it is least (all is in time_used.csv)": _least_used(time_used)},
            pictures=_pictures(spectra),
            prose=of_correlation(correlations.plan, spectra),
        )


def _headline(spectra: xr.Dataset) -> str:
    components = ", ".join(spectra["component"].to_numpy())
    n_windows = float(spectra["n_windows"].max("component").median())
    pairs = counted(spectra.sizes["pair"], "pair")
    return f"{pairs} on {components}, with a median of {n_windows:.0f} windows."


def _least_used(time_used: pd.DataFrame) -> pd.DataFrame:
    """Return the channels that lose most, without the causes that none of them has."""
    rows = time_used.nsmallest(_MOST_ROWS, "used_fraction")
    return rows.loc[:, (rows != 0).any() | rows.columns.str.startswith("used")]


def _pictures(spectra: xr.Dataset) -> list[Picture]:
    """Draw ZZ, RR, TT and PP. A mixed component, such as ZR, does not follow their Bessel functions."""
    from seawaves.plot.noise import plot_cross_spectra

    pictures = []
    for name in spectra["component"].to_numpy():
        at_first_station, at_second_station = name
        if at_first_station == at_second_station:
            caption = (
                f"{name}: correlations by distance, and the array's match to a Bessel function, in which "
                "each mode is a ridge."
            )
            pictures.append(Picture(name, caption, plot_cross_spectra(spectra, name)))
    return pictures


def _warn_of_faults(usage: pd.DataFrame) -> None:
    """Give one warning for each kind of fault, with the stations that had it and on how many days."""
    one_fault_a_row = usage.assign(fault=usage["faults"].str.split("; ")).explode("fault")
    faulty = one_fault_a_row[one_fault_a_row["fault"] != ""]
    for fault, rows in faulty.groupby("fault"):
        n_days = rows["station"].value_counts(sort=False)
        stations = [f"{name} ({count} d)" for name, count in n_days.items()]
        warn(f"Channel {fault}, at {listing(stations)}. windows.csv says what was used.")
