"""The `maps` section: phase velocity and anisotropy from place to place, and with depth."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from mineos_wrap import EarthModel
from seawaves.dispersion.maps import MapSettings, fit_maps
from seawaves.dispersion.settings import branch_name
from seawaves.errors import InputError
from seawaves.io import write_netcdf, write_table
from seawaves.io.sites import read_sites
from seawaves.profile.solve.volume import invert_volume
from seawaves.workflow.stage import InputPath, Outcome, Picture
from seawaves.workflow.stages._pairs import PairSource, PairStage
from seawaves.workflow.stages.model import ModelStage

_MOST_PICTURES = 6


class MapsSection(MapSettings, PairSource):
    """Maps of phase velocity with its 2θ and 4θ terms, and on request a depth inversion under every node."""

    volume: bool = False
    """Invert each node for Vsv, ξ and G with depth, from `model`, with the priors of `radial` and `azimuthal`."""
    sites: InputPath | None = None
    """A table of latitude, longitude, water_depth_km, and perhaps sediment_km and age_ma. Each node of the volume
    then starts from the generic oceanic plate of the nearest row, in place of `model`.
    """

    @model_validator(mode="after")
    def _sites_are_for_a_volume(self) -> Self:
        if self.sites and not self.volume:
            raise ValueError("sites are the starts of a volume. Set volume to true, or remove them.")
        return self


class MapsStage(PairStage[MapsSection]):
    name = "maps"
    title = "Maps"
    Section = MapsSection
    uses = ("dispersion", "model")
    writes = ("maps.nc", "map_fits.csv", "volume.nc")

    def _priors(self) -> list[Any]:
        return [
            self.job.stages[name].settings if name in self.job.stages else None
            for name in ("radial", "azimuthal")
        ]

    def also_depends_on(self) -> str:
        return repr(self._priors()) * self.settings.volume

    def implies(self) -> tuple[str, ...]:
        return ("model",) if self.settings.volume and not self.settings.sites else ()

    def _start(self) -> EarthModel | pd.DataFrame:
        return read_sites(self.settings.sites) if self.settings.sites else self.require(ModelStage).read()

    def check(self) -> str:
        if self.settings.volume:
            self._start()
        return f"{self.describe_source()}."

    def run(self) -> Outcome:
        from seawaves.plot.maps import plot_phase_map, plot_slices

        section, job, velocities = self.settings, self.job, self.pair_velocities()
        try:
            maps = fit_maps(velocities, section, seed=job.seed, runner=job.runner)
        except InputError as problem:
            raise self.error(str(problem)) from None
        table, dataset, pictures = maps.table, maps.dataset, []
        write_netcdf(dataset, self.output("maps.nc"), kind="maps", settings=section, seed=job.seed)
        write_table(table, self.output("map_fits.csv"))
        branch = table.groupby(["wave", "mode"]).ngroup()
        for i in np.unique(np.linspace(0, len(table) - 1, _MOST_PICTURES).round().astype(int)):
            wave, mode, period_s = table.loc[i, ["wave", "mode", "period_s"]]
            one = dataset.isel(branch=branch[i], missing_dims="ignore").sel(period_s=period_s)
            pictures.append(
                Picture(
                    f"{wave}_{mode}_{period_s:g}",
                    f"{branch_name(wave, mode)}. Bars are the 2θ term.",
                    plot_phase_map(one),
                )
            )
        if section.volume:
            radial, azimuthal = self._priors()
            volume = invert_volume(dataset, self._start(), radial, azimuthal, runner=job.runner)
            write_netcdf(volume, self.output("volume.nc"), kind="volume", settings=section, seed=job.seed)
            pictures.append(
                Picture(
                    "volume", "Depth slices. Bars are G/L, where it differs from zero.", plot_slices(volume)
                )
            )
        reduction = 1 - (table["rms_after"] / table["rms_before"]) ** 2
        note = (
            "a2_mimicked is the part of the paths' mean 2θ term that an isotropic map reproduces. If it is near "
            "a2_observed, and rms_isotropic is near rms_after, lateral structure could mimic the anisotropy."
        )
        headline = (
            f"{len(table)} maps from {table['paths'].sum():,} paths; the variance falls by a median of "
            f"{reduction.median():.0%}."
        )
        chi2 = float(np.average(table["chi2"], weights=table["paths"]))
        return Outcome(
            headline,
            len(velocities),
            int(table["paths"].sum()),
            chi2,
            notes=[note],
            tables={"Fit": table},
            pictures=pictures,
        )
