"""The `dispersion` section: phase velocities between stations, from their cross-spectra."""

from functools import cached_property
from typing import Literal

import pandas as pd
import xarray as xr

from seawaves.dispersion import Branch, Dispersion, DispersionSettings, measure_dispersion
from seawaves.dispersion.acceptance import REASONS
from seawaves.dispersion.measure import check_branches
from seawaves.errors import InputError
from seawaves.io import find_files, write_table
from seawaves.noise.cross_spectra import read_cross_spectra
from seawaves.noise.stacks import read_stacks
from seawaves.workflow.stage import InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages.model import ModelStage


class DispersionSection(DispersionSettings):
    """Phase velocities between stations, from Bessel functions fitted to their cross-spectra."""

    input: InputPaths | None = None
    """Stacked SAC correlations, or a cross_spectra.nc. If not given, the result of `correlate`."""
    branches: tuple[Branch, ...] = ()
    """The modes and periods to measure."""
    start: Literal["data", "model"] = "data"
    """Where each starting curve comes from: a search over all pairs at once, or near the curve of `model`."""


class DispersionStage(Stage[DispersionSection]):
    name = "dispersion"
    title = "Phase velocities between stations"
    Section = DispersionSection
    uses = ("correlate", "model")
    writes = ("pair_velocities.csv",)

    def depends_on(self) -> tuple[str, ...]:
        needed = {"correlate": self.settings.input is None, "model": self.settings.start == "model"}
        return tuple(name for name in self.uses if needed[name])

    @cached_property
    def _given_spectra(self) -> xr.Dataset:
        files = find_files(self.settings.input or ())
        stored = [path for path in files if path.suffix.lower() == ".nc"]
        if stored and len(files) > 1:
            raise self.error(
                f"input holds {stored[0].name} among other files. Give one .nc file, or only SAC files."
            )
        return read_cross_spectra(stored[0]) if stored else read_stacks(files)

    def _spectra(self) -> xr.Dataset:
        if self.settings.input is not None:
            return self._given_spectra
        return read_cross_spectra(self.job.stages["correlate"].output("cross_spectra.nc"))

    def check(self) -> str:
        section = self.settings
        if section.input is None and "correlate" not in self.job.stages:
            raise self.error("it needs a `correlate` section. Add one, or give it an input.")
        if section.start == "model":
            self.require(ModelStage, "set start to data")
        spectra = None if section.input is None else self._given_spectra
        self._check_branches(spectra)
        source = "The pairs that `correlate` stacks" if spectra is None else _described(spectra)
        branches = (
            f"{b.label} at {', '.join(f'{period:g}' for period in b.periods_s)} s" for b in section.branches
        )
        return "\n".join([f"{source}.", *branches])

    def _check_branches(self, spectra: xr.Dataset | None) -> None:
        try:
            check_branches(self.settings.branches, spectra)
        except InputError as problem:
            raise self.error(f"branches: {problem}") from None

    def run(self) -> Outcome:
        from seawaves.plot.dispersion import plot_bessel_fits

        section, spectra = self.settings, self._spectra()
        self._check_branches(spectra)
        model = self.require(ModelStage).read() if section.start == "model" else None
        result = measure_dispersion(spectra, section.branches, section, model=model, runner=self.job.runner)
        write_table(result.table, self.output("pair_velocities.csv"))

        size, accepted = len(result.table), int(result.table["accepted"].sum())
        rejected = {name: count for name in REASONS if (count := int((result.table["reason"] == name).sum()))}
        tables = {"Accepted velocities": _by_period(result, section.branches)}
        if rejected:
            reasons = [(name, count, REASONS[name]) for name, count in rejected.items()]
            tables["Rejections"] = pd.DataFrame(reasons, columns=["reason", "count", "meaning"])
        pictures = [
            Picture(
                f"{number}_{branch.wave}_{branch.mode}",
                f"{branch.label}. (a) Fits from short to long paths, with any other modes subtracted. "
                "(b) Each pair's curve, in grey: one far from the rest may have skipped a cycle. (c) "
                "Misfit and its cut.",
                plot_bessel_fits(result, branch, section),
            )
            for number, branch in enumerate(section.branches, start=1)
            if branch in result.fits
        ]
        headline = f"{accepted:,} of {size:,} velocities accepted. {_described(spectra)}."
        if not accepted:
            headline = (
                f"No usable signal: no velocity is reported ({max(rejected, key=rejected.__getitem__)})."
            )
        return Outcome(
            headline, size, accepted, numbers={"reasons": rejected}, tables=tables, pictures=pictures
        )


def _described(spectra: xr.Dataset) -> str:
    distance_km, count = spectra["distance_km"], spectra.sizes["pair"]
    return (
        f"{count:,} pair{'s' * (count != 1)} of {float(distance_km.min()):.0f} to {float(distance_km.max()):.0f} km, "
        f"on {', '.join(spectra['component'].to_numpy())}"
    )


def _by_period(result: Dispersion, branches: tuple[Branch, ...]) -> pd.DataFrame:
    rows = []
    for branch in branches:
        for period_s, tried in result.rows(branch).groupby("period_s"):
            kept = tried[tried["accepted"]]
            medians = kept[["phase_velocity_km_s", "sigma_km_s", "snr"]].median()
            rows.append((branch.label, period_s, len(kept), *medians))
    return pd.DataFrame(
        rows, columns=["branch", "period_s", "accepted", "median_km_s", "median_sigma_km_s", "median_snr"]
    )
