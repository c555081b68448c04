"""The `rocks` section: from velocity to temperature and melt."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from seawaves.io import read_netcdf, write_netcdf
from seawaves.rocks import Balance, Crust, Rock, melt_per_km, misfit_map, ridge_state
from seawaves.rocks.melt import Geometry
from seawaves.settings import Settings
from seawaves.tomography import read_velocity_profile
from seawaves.workflow.stage import InputPath, Outcome, Picture, Stage

_GRADIENT_C_KM = 100.0


class RocksSection(Settings):
    """Temperature and melt from the anomalies of `teleseismic` or `refraction`, or from anomalies that are given."""

    dlnvp: float | None = Field(None, gt=-0.5, lt=0.5)
    """An anomaly to explain, as a fraction. By default the largest horizontal contrast in `teleseismic`."""
    dlnvs: float | None = Field(None, gt=-0.5, lt=0.5)
    """The same of S."""
    reference_c: float = Field(1300.0, ge=100, le=2000)
    """The temperature of the mantle without the anomaly."""
    melt_geometry: Geometry = "cuspate_films"
    """For the map of melt against temperature."""
    mantle: Rock = Rock()
    """The mantle's constants."""
    crust: Crust = Crust()
    """The crust's constants."""
    geotherm: InputPath | None = None
    """For `refraction`: off the ridge, a table of depth_km, vp_km_s, temperature_c and optionally q_p. By
    default its start, at 100 °C a km.
    """
    solidus_c: float = Field(1150.0, gt=0)
    """For `refraction`: what is left of an anomaly at this temperature is melt."""
    ridge_azimuth_deg: float = 0.0
    """For `refraction`: the strike along which melt volume is counted."""
    balance: Balance | None = None
    """The isostatic balance of melt, depletion and temperature."""


class RocksStage(Stage[RocksSection]):
    name = "rocks"
    title = "Temperature and melt"
    Section = RocksSection
    uses = ("teleseismic", "refraction")
    writes = ("rocks.nc", "melt_temperature.nc")

    def _has_ridge(self) -> bool:
        return "refraction" in self.job.stages and self.job.stages["refraction"].settings.tomography

    def check(self) -> str:
        section = self.settings
        if section.geotherm and read_velocity_profile(section.geotherm)["temperature_c"].isna().any():
            raise self.error(f"{section.geotherm} needs temperature_c in every row.")
        parts = {
            "the anomalies given": section.dlnvp or section.dlnvs,
            "`teleseismic`": "teleseismic" in self.job.stages,
            "`refraction`": self._has_ridge(),
            "the balance": section.balance,
        }
        if not any(parts.values()):
            raise self.error(
                "it needs dlnvp or dlnvs, a balance, or a `teleseismic` or `refraction` section."
            )
        return f"From {' and '.join(name for name, present in parts.items() if present)}."

    def run(self) -> Outcome:
        from seawaves.plot.body_waves import plot_map
        from seawaves.plot.volumes import plot_volume

        section, said, pictures, tables = self.settings, [], [], {}
        numbers: dict[str, Any] = {}
        if anomalies := self._anomalies():
            misfit = misfit_map(anomalies, section.reference_c, section.melt_geometry, section.mantle)
            write_netcdf(
                misfit.to_dataset(),
                self.output("melt_temperature.nc"),
                kind="melt_temperature",
                settings=section,
            )
            hotter = float(misfit.sel(melt_fraction=0).idxmin()) - section.reference_c
            melt = float(misfit.sel(temperature_c=section.reference_c, method="nearest").idxmin())
            numbers |= {"anomalies": anomalies, "temperature_alone_k": hotter, "melt_alone": melt}
            said.append(
                f"{'At least ' * (hotter >= 150)}{hotter:.0f} K alone, or "
                f"{'at least ' * (melt >= 0.02)}{melt:.1%} of melt alone."
            )
            caption = (
                "The misfit to "
                f"{' and '.join(f'{100 * value:.1f} % in {wave}' for wave, value in anomalies.items())}."
            )
            pictures.append(
                Picture("misfit", caption, plot_map(misfit, ("Melt fraction", "Temperature (°C)", "Misfit")))
            )
        if self._has_ridge():
            state, volume = self._ridge()
            write_netcdf(state, self.output("rocks.nc"), kind="rocks", settings=section)
            tables["Melt for each km of ridge (km³)"], numbers["melt_km3_per_km"] = (
                volume.rename("volume").reset_index(),
                volume.to_dict(),
            )
            said.append(f"{volume.min():.2g} to {volume.max():.2g} km³ of melt for each km of ridge.")
            look = {"below": "seafloor", "azimuth_deg": state.attrs["x_azimuth_deg"]}
            pictures.append(
                Picture(
                    "temperature",
                    "Temperature, with anelasticity.",
                    plot_volume(state["temperature_c"][1], "Temperature (°C)", **look),
                )
            )
            pictures.append(
                Picture(
                    "melt",
                    "The least melt: in relaxed films.",
                    plot_volume(100 * state["melt_fraction"][-1], "Melt (%)", **look),
                )
            )
        if balance := section.balance:
            numbers |= {"depletion": balance.depletion, "balance_k": balance.temperature_k}
            said.append(
                "Depletion {:.1%}; the molten part is {:.0f} ± {:.0f} K hotter.".format(
                    balance.depletion, *balance.temperature_k
                )
            )
        return Outcome(" ".join(said), numbers=numbers, tables=tables, pictures=pictures)

    def _anomalies(self) -> dict[str, float]:
        given = {
            wave: value for wave, value in (("P", self.settings.dlnvp), ("S", self.settings.dlnvs)) if value
        }
        if given or "teleseismic" not in self.job.stages:
            return given
        image = read_netcdf(self.job.stages["teleseismic"].output("teleseismic.nc"), kind="teleseismic")
        seen = (
            image[[name for name in ("dlnvp", "dlnvs") if name in image]]
            .where(image["hits"] >= 5)
            .dropna("depth_km", how="all")
        )
        contrast = seen.quantile(0.02, ("x_km", "y_km")) - seen.quantile(0.98, ("x_km", "y_km"))
        strongest = contrast.isel(depth_km=contrast.to_dataarray().sum("variable").argmin("depth_km"))
        return {str(name)[-1].upper(): float(value) for name, value in strongest.items()}

    def _ridge(self) -> tuple[xr.Dataset, pd.Series]:
        section = self.settings
        image = read_netcdf(self.job.stages["refraction"].output("refraction.nc"), kind="refraction")
        depth_km, reference_km_s, q_p = (
            image["depth_km"].to_numpy()[:, None, None],
            image["start_vp_km_s"],
            None,
        )
        reference_c = _GRADIENT_C_KM * depth_km
        if section.geotherm:
            table = read_velocity_profile(section.geotherm)
            reference_km_s, reference_c, q_p = (
                np.interp(depth_km, table["depth_km"], table[name])
                for name in ("vp_km_s", "temperature_c", "q_p")
            )
            q_p = None if np.isnan(q_p).any() else q_p
        mantle = depth_km >= (image["moho_km"].to_numpy() if "moho_km" in image else np.inf)
        dlnvp = xr.apply_ufunc(np.log, image["vp_km_s"] / reference_km_s).where(image["hits"] > 0, 0)
        if (
            "moho_km" in image
        ):  # where the Moho has moved past a node, the contrast is of rock and not of heat
            dlnvp = dlnvp.where(mantle == (np.asarray(reference_km_s) > 7.4), 0)
        state = ridge_state(
            dlnvp,
            reference_c,
            mantle,
            q_p,
            solidus_c=section.solidus_c,
            crust=section.crust,
            mantle=section.mantle,
        )
        strike = np.radians(section.ridge_azimuth_deg - image.attrs["x_azimuth_deg"])
        along_km = (image["x_km"] * np.cos(strike) + image["y_km"] * np.sin(strike)).where(
            image["hits"].any("depth_km")
        )
        return state.assign_attrs(x_azimuth_deg=image.attrs["x_azimuth_deg"]), melt_per_km(
            state, float(along_km.max() - along_km.min())
        ).to_series()
