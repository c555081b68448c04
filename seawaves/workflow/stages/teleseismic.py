"""The `teleseismic` section: P and S tomography with anisotropic domains."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from seawaves import tomography
from seawaves.errors import InputError, warn
from seawaves.inverse import summarise
from seawaves.inverse.sampling import failure
from seawaves.io import find_files, write_netcdf, write_table
from seawaves.io.netcdf import write_tree
from seawaves.tomography import DomainSearch, TeleseismicSettings, Tomogram
from seawaves.tomography.teleseismic.phases import wave_type
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._background import PROFILES, Background, background_of
from seawaves.workflow.stages.delays import DelaysStage


class TeleseismicSection(TeleseismicSettings):
    """Relative Vp and Vs under the array, from teleseismic delays, with domains of dipping anisotropy."""

    input: InputPaths | None = None
    """Tables like delays.csv. If not given, the result of `delays`."""
    crust: InputPath | None = None
    """A table by station of any of water_km, sediment_km, moho_km, their speeds, and split_time_s to correct for."""
    background: Background = None
    """A tensor.csv, or `profile` for this run's: it replaces the reference model, and its anisotropy is
    corrected for.
    """
    splitting: InputPath | None = None
    """A table of station, split_time_s and sigma_s to compare with what the domains predict."""
    search: DomainSearch | None = None
    """Search over the width, depth and dip of one more domain. `search: {}` uses Hammond and Toomey's 54."""
    sample_domains: bool = False
    """Sample the posterior of the strength and dip of each domain whose strength is solved for."""
    draws: int = Field(8, ge=0, le=10_000)
    """Bootstrap models for the errors at each node. Under two gives none."""


class TeleseismicStage(Stage[TeleseismicSection]):
    name = "teleseismic"
    title = "Teleseismic tomography"
    Section = TeleseismicSection
    uses = ("delays", *PROFILES)
    writes = (
        *("teleseismic.nc", "teleseismic_residuals.csv", "station_terms.csv"),
        *("domains.csv", "domain_search.csv", "domain_posterior.nc", "predicted_splitting.csv"),
    )

    def depends_on(self) -> tuple[str, ...]:
        return ("delays",) * (self.settings.input is None) + PROFILES * (
            self.settings.background == "profile"
        )

    def _delays(self) -> pd.DataFrame:
        paths = find_files(self.settings.input or self.require(DelaysStage).output("delays.csv"))
        tables = [tomography.read_delays(path) for path in paths]
        for table in tables:
            for line, phase in table["phase"].drop_duplicates().items():
                try:
                    wave_type(phase)
                except InputError as problem:
                    raise InputError(f"{table.attrs['path']}, line {line}: {problem}") from None
        return pd.concat(tables, ignore_index=True)

    def check(self) -> str:
        section = self.settings
        background_of(self, read=False)
        for reader, path in (
            (tomography.read_crust, section.crust),
            (tomography.read_splitting, section.splitting),
        ):
            if path:
                reader(path)
        if (section.sample_domains or section.splitting) and not (section.domains or section.search):
            raise self.error("splitting and sample_domains need domains or a search.")
        if section.input is None:
            self.require(DelaysStage, "give it an input")
            return "What `delays` measures."
        delays = self._delays()
        return (
            f"{len(delays):,} delays of {delays['event'].nunique()} events at "
            f"{delays['station'].nunique()} stations."
        )

    def run(self) -> Outcome:
        from seawaves.plot import body_waves

        section, delays, job = self.settings, self._delays(), self.job
        crust = tomography.read_crust(section.crust) if section.crust else None
        problem = tomography.teleseismic_problem(delays, section, crust=crust, background=background_of(self))
        result, pictures, tables = tomography.invert_teleseismic(problem, seed=job.seed), [], {}
        if section.search:
            trials = tomography.search_domain(result, section.search, job.runner)
            write_table(trials, self.output("domain_search.csv"))
            best = trials.iloc[0]
            domain = section.search.domain(
                best["width_km"], best["depth_km"], problem.grid.azimuth_deg, best["dip_deg"]
            )
            result = tomography.invert_teleseismic(
                problem.with_domains((domain, *section.domains)), seed=job.seed
            )
            tables["The best trials of the search"] = trials.head(8)
            pictures.append(
                Picture(
                    "search",
                    "The search. The F-test allows the filled points.",
                    body_waves.plot_domain_search(trials),
                )
            )
        write_table(delays.assign(residual_s=result.residual_s), self.output("teleseismic_residuals.csv"))
        write_table(result.station_terms(), self.output("station_terms.csv"))
        misfit = result.misfit
        numbers: dict[str, Any] = {
            "amplitude": result.amplitude,
            "noise_scale": result.noise_scale,
            **misfit.to_dict("index"),
        }
        if section.squeeze_km:
            numbers["squeeze_gain"] = result.squeeze_test(job.seed)
        image = self._image(result, numbers)
        write_netcdf(
            image, self.output("teleseismic.nc"), kind="teleseismic", settings=section, seed=job.seed
        )
        failed = self._domains(result, tables, numbers)
        pictures = [
            *_pictures(image),
            Picture(
                "l_curve", "Misfit against the size of the model.", body_waves.plot_l_curve(result.l_curve())
            ),
            *pictures,
        ]
        said = (
            f"{wave}: RMS from {row['rms_before_s']:.3f} to {row['rms_after_s']:.3f} s, variance down "
            f"{row['variance_reduction']:.0%}"
            for wave, row in misfit.iterrows()
        )
        chi2 = float(np.mean((result.residual_s / problem.sigma) ** 2))
        if result.noise_scale > 2:
            by_wave = " and ".join(f"{value:.0f} for {wave}" for wave, value in misfit["chi2"].items())
            warn(
                f"χ² per delay is {by_wave}, so every sigma was multiplied by "
                f"{result.noise_scale:.1f}. Check sigma_s and the corrections."
            )
        tables = {"Fit": misfit.reset_index(), **tables}
        notes = [
            f"The prior's amplitude is {result.amplitude:.2%}, and the sigmas were multiplied by "
            f"{result.noise_scale:.2f}."
        ]
        return Outcome(
            f"{'; '.join(said)}.",
            len(delays),
            len(problem.table),
            chi2,
            numbers,
            notes,
            tables,
            pictures,
            failure=failed,
        )

    def _image(self, result: Tomogram, numbers: dict[str, Any]) -> xr.Dataset:
        grid, draws = result.problem.grid, self.settings.draws
        pattern = 0.02 * grid.checkerboard(5 * (grid.x_km[1] - grid.x_km[0]))
        extra = {
            "checkerboard": pattern,
            "checkerboard_recovered": next(iter(result.recover(pattern).values())),
        }
        if draws > 1:
            extra |= result.errors(draws, self.job.seed, self.job.runner)
        image = result.dataset.assign(grid.dataset(extra))
        if len(result.problem.mixing) == 2:
            try:
                image["dln_vp_vs"], line = tomography.vp_vs_image(result), tomography.s_against_p(result)
                numbers |= {
                    "s_over_p": line.slope,
                    "s_over_p_sigma": line.slope_sigma,
                    "dlnvs_dlnvp": line.dlnvs_dlnvp(),
                }
            except InputError as problem:
                warn(str(problem))
        return image

    def _domains(
        self, result: Tomogram, tables: dict[str, pd.DataFrame], numbers: dict[str, Any]
    ) -> str | None:
        problem, section = result.problem, self.settings
        if not problem.settings.domains:
            return None
        write_table(table := result.domain_table(), self.output("domains.csv"))
        tables["Domains"] = table[["name", "strength", "azimuth_deg", "dip_deg"]]
        stations = problem.table.groupby("station")[["latitude", "longitude"]].first()
        splits = tomography.predict_splitting(
            problem.settings.domains, result.strengths, problem.grid, problem.rays, stations
        )
        write_table(splits.reset_index(), self.output("predicted_splitting.csv"))
        if section.splitting:
            measured = tomography.read_splitting(section.splitting)
            if unknown := sorted(set(measured["station"]) - set(stations.index)):
                warn(
                    f"These stations of {section.splitting.name} have no delays, and are not "
                    f"compared: {', '.join(unknown)}."
                )
            numbers["splitting_chi2"] = (
                (
                    (measured["split_time_s"] - measured["station"].map(splits["split_time_s"]))
                    / measured["sigma_s"]
                )
                ** 2
            ).mean()
        if not section.sample_domains:
            return None
        tree = tomography.sample_domains(result, seed=self.job.seed, runner=self.job.runner)
        write_tree(
            tree,
            self.output("domain_posterior.nc"),
            kind="domain_posterior",
            settings=section,
            seed=self.job.seed,
        )
        for name in ("strength", "dip_deg"):
            drawn = tree["posterior"][name]
            tables[f"Posterior of {name}"] = pd.DataFrame(
                {"domain": drawn["domain"], **summarise(np.concatenate(drawn.to_numpy()))._asdict()}
            )
        return failure(tree)


def _pictures(image: xr.Dataset) -> list[Picture]:
    from seawaves.plot.volumes import plot_volume

    shown = {
        "dlnvp": ("dln Vp (%)", "Relative P velocity. No ray crosses the grey."),
        "dlnvs": ("dln Vs (%)", "Relative S velocity."),
        "dln_vp_vs": ("dln Vp/Vs (%)", "Vp/Vs from summary rays."),
        "dlnvp_sigma" if "dlnvp" in image else "dlnvs_sigma": ("Sigma (%)", "The bootstrap's error."),
        "checkerboard_recovered": ("dln V (%)", "What becomes of a checkerboard of ±2 %."),
    }
    look = {"hits": image["hits"], "azimuth_deg": image.attrs["x_azimuth_deg"]}
    return [
        Picture(name, caption, plot_volume(100 * image[name], label, **look))
        for name, (label, caption) in shown.items()
        if name in image
    ]
