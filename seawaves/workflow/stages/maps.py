"""The `maps` section: phase velocity and anisotropy from place to place, and with depth."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from mineos_wrap import EarthModel
from seawaves.dispersion import Maps, MapSettings, fit_maps
from seawaves.dispersion.settings import branch_name
from seawaves.errors import InputError, listing
from seawaves.inverse.screening import screening_counts
from seawaves.io import write_netcdf, write_table
from seawaves.io.pair_velocities import BRANCH_AND_PERIOD
from seawaves.io.sites import read_sites
from seawaves.profile.solve.volume import invert_volume
from seawaves.workflow.stage import InputPath, Outcome, Picture
from seawaves.workflow.stages._pairs import PairSource, PairStage
from seawaves.workflow.stages._prose.surface_waves import of_maps
from seawaves.workflow.stages._prose.wording import counted
from seawaves.workflow.stages.model import ModelStage

#: The report shows so many of the maps, spread evenly through them.
_MOST_PICTURES = 6
_NOTE = (
    "The mimicked 2θ term is the part of the paths' mean 2θ term that an isotropic map reproduces. If it is near the "
    "observed one, and the isotropic map fits nearly as well, lateral structure could mimic the anisotropy."
)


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
    """Reads pair velocities, calls `fit_maps` and perhaps `invert_volume`, and writes their results."""

    name = "maps"
    title = "Maps"
    Section = MapsSection
    uses = ("dispersion", "model")
    writes = ("maps.nc", "map_fits.csv", "map_stations.csv", "map_set_aside.csv", "volume.nc")
    method_version = 2

    def also_depends_on(self) -> str:
        """Return the settings of other sections that a volume uses, so that a change in them redoes it."""
        if not self.settings.volume:
            return ""
        return repr([self._settings_of("radial"), self._settings_of("azimuthal")])

    def implies(self) -> tuple[str, ...]:
        """Return `model` if a volume is to start from it."""
        if self.settings.volume and not self.settings.sites:
            return ("model",)
        return ()

    def check(self) -> str:
        """Say what would be mapped, or raise an `InputError` if an input is missing."""
        if self.settings.volume:
            self._start()
        return f"{self.describe_source()}."

    def run(self) -> Outcome:
        """Fit the maps, and the volume if it is asked for, and write them."""
        velocities = self.pair_velocities()
        try:
            maps = fit_maps(velocities, self.settings, seed=self.job.seed, runner=self.job.runner)
        except InputError as problem:
            raise self.error(str(problem)) from None
        self._write_dataset(maps.dataset, "maps")
        write_table(maps.table, self.output("map_fits.csv"))
        write_table(maps.stations, self.output("map_stations.csv"))
        write_table(maps.set_aside, self.output("map_set_aside.csv"))
        pictures = _map_pictures(maps)

        has_volume = self.settings.volume and bool((maps.table["fault"] == "").any())
        if has_volume:
            radial = self._settings_of("radial")
            azimuthal = self._settings_of("azimuthal")
            volume = invert_volume(maps.dataset, self._start(), radial, azimuthal, runner=self.job.runner)
            self._write_dataset(volume, "volume")
            pictures.append(_volume_picture(volume))
        return replace(
            _outcome(maps, len(velocities), pictures), prose=of_maps(maps, self.settings, has_volume)
        )

    def _settings_of(self, section: str) -> Any:
        """Return another section of the config, or None if it has none."""
        if section not in self.job.stages:
            return None
        return self.job.stages[section].settings

    def _start(self) -> EarthModel | pd.DataFrame:
        """Return what the nodes of a volume start from: a table of sites, or one model."""
        if self.settings.sites:
            return read_sites(self.settings.sites)
        return self.require(ModelStage).read()

    def _write_dataset(self, dataset: xr.Dataset, kind: str) -> None:
        path = self.output(f"{kind}.nc")
        write_netcdf(dataset, path, kind=kind, settings=self.settings, seed=self.job.seed)


def _outcome(maps: Maps, n_velocities: int, pictures: list[Picture]) -> Outcome:
    """Return what the terminal and the report say of the maps."""
    counts = screening_counts(maps.set_aside)
    n_used = int(maps.table["paths"].sum()) - counts["set_aside"]
    faulty = maps.stations[maps.stations["fault"] != ""]
    tables = {"Fit": maps.table}
    if len(faulty):
        tables["Faulty stations"] = faulty[[*BRANCH_AND_PERIOD, "station", "paths", "fault"]]
    return Outcome(
        f"{counted(len(maps.table), 'map')} from {n_used:,} paths; the variance falls by a median of "
        f"{maps.variance_reduction.median():.0%}.",
        n_in=n_velocities,
        n_used=n_used,
        chi2=maps.mean_chi2,
        numbers={**counts, "faulty_stations": faulty["station"].unique().tolist()},
        notes=[_NOTE],
        tables=tables,
        pictures=pictures,
        failure=_failure(maps),
    )


def _failure(maps: Maps) -> str | None:
    """Return which maps are not to be used, if any."""
    faulty = maps.table[maps.table["fault"] != ""]
    if faulty.empty:
        return None
    names = (f"{branch_name(row.wave, row.mode)} at {row.period_s:g} s" for row in faulty.itertuples())
    return f"These maps are not to be used, as map_fits.csv says: {listing(names)}."


def _map_pictures(maps: Maps) -> list[Picture]:
    """Draw a few of the maps."""
    evenly_spread = np.linspace(0, len(maps.table) - 1, _MOST_PICTURES).round().astype(int)
    shown = maps.table.iloc[np.unique(evenly_spread)]
    pictures = []
    for wave, mode, period_s in shown[["wave", "mode", "period_s"]].itertuples(index=False):
        caption = f"{branch_name(wave, mode)}. Bars are the 2θ term. The data do not resolve what is hatched."
        pictures.append(Picture(f"{wave}_{mode}_{period_s:g}", caption, maps.plot(period_s, wave, mode)))
    return pictures


def _volume_picture(volume: xr.Dataset) -> Picture:
    """Draw slices of the volume."""
    from seawaves.plot.maps import plot_slices

    return Picture("volume", "Depth slices. Bars are G/L, where it differs from zero.", plot_slices(volume))
