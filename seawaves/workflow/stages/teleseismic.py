"""The `teleseismic` section: P and S tomography with anisotropic domains."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from seawaves import tomography
from seawaves.errors import recorded_warnings, warn
from seawaves.inverse import summarise
from seawaves.inverse.sampling import failure
from seawaves.inverse.screening import SCREENING_COLUMNS, screening_counts
from seawaves.io import find_files, write_netcdf, write_table
from seawaves.io.netcdf import write_tree
from seawaves.tomography import DomainSearch, SqueezeSweep, TeleseismicSettings, Tomogram
from seawaves.tomography.teleseismic.phases import require_body_waves
from seawaves.tomography.teleseismic.split_times import split_time_chi2, splitting_fit
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._background import PROFILES, Background, background_of
from seawaves.workflow.stages._prose.tomography import of_domains, of_teleseismic
from seawaves.workflow.stages._teleseismic_tests import TEST_FILES, with_tests
from seawaves.workflow.stages.delays import DelaysStage

_TRIALS_SHOWN = 8
_SUSPECT_NOISE_SCALE = 2
"""Sigmas are often a little hopeful. If they must be more than doubled, the user is told: a judgement."""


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
    """A table of station, split_time_s and sigma_s to compare with what the domains predict, and to judge the
    search by. By default what `splitting` measures.
    """
    search: DomainSearch | None = None
    """Search over the width, depth and dip of one more domain. `search: {}` uses Hammond and Toomey's 54."""
    sample_domains: bool = False
    """Sample the posterior of the strength and dip of each domain whose strength is solved for."""
    squeeze_sweep: SqueezeSweep | None = None
    """Find the depths at which the delays need structure. `squeeze_sweep: {}` tries every node."""
    draws: int = Field(8, ge=0, le=10_000)
    """Bootstrap models for the errors at each node. Eight fix an error to 27 %, and 50 to 10 %; one gives none."""


class TeleseismicStage(Stage[TeleseismicSection]):
    """Reads the delays, calls `seawaves.tomography`, and writes the image, its residuals and its domains."""

    name = "teleseismic"
    title = "Teleseismic tomography"
    Section = TeleseismicSection
    uses = ("delays", "splitting", *PROFILES)
    writes = (
        "teleseismic.nc",
        "teleseismic_residuals.csv",
        "station_terms.csv",
        "domains.csv",
        "splitting_fit.csv",
        "domain_search.csv",
        "domain_posterior.nc",
        "predicted_splitting.csv",
        *TEST_FILES,
    )
    method_version = 3

    def depends_on(self) -> tuple[str, ...]:
        """Return the sections whose results this one reads."""
        sections: list[str] = []
        if self.settings.input is None:
            sections.append("delays")
        if self.settings.background == "profile":
            sections.extend(PROFILES)
        if self._from_splitting():
            sections.append("splitting")
        return tuple(sections)

    def _from_splitting(self) -> bool:
        """Whether there are domains to compare with what a `splitting` section measures, for want of a table."""
        section = self.settings
        has_domains = bool(section.domains or section.search)
        return has_domains and not section.splitting and "splitting" in self.job.stages

    def _split_times(self) -> Path | None:
        """Return the table of splitting by which domains are judged, if there is one that holds a measurement."""
        if not self._from_splitting():
            return self.settings.splitting
        measured = self.job.stages["splitting"].output("station_splitting.csv")
        if tomography.read_splitting(measured).empty:
            warn("`splitting` accepted no station, so the domains are judged by the delays alone.")
            return None
        return measured

    def check(self) -> str:
        """Read every input that exists, and say what would be inverted."""
        section = self.settings
        background_of(self, read=False)
        if section.crust:
            tomography.read_crust(section.crust)
        if section.splitting:
            tomography.read_splitting(section.splitting)
        needs_domains = section.sample_domains or section.splitting
        if needs_domains and not (section.domains or section.search):
            raise self.error("splitting and sample_domains need domains or a search.")
        if section.input is None:
            self.require(DelaysStage, "give it an input")
            return "What `delays` measures."
        delays = self._read_delays()
        return (
            f"{len(delays):,} delays of {delays['event'].nunique()} events at "
            f"{delays['station'].nunique()} stations."
        )

    def run(self) -> Outcome:
        """Invert the delays, and write the results."""
        section = self.settings
        seed = self.job.seed
        delays = self._read_delays()
        problem = tomography.teleseismic_problem(
            delays, section, crust=section.crust, background=background_of(self)
        )
        # Before a search, the inversion lacks a domain. The one that has it warns again of what is still wrong.
        with recorded_warnings() if section.search else nullcontext():
            tomogram = tomography.invert_teleseismic(problem, seed=seed)
        split_times = self._split_times()
        trials = None
        if section.search:
            trials = tomography.search_domain(
                tomogram, section.search, self.job.runner, splitting=split_times
            )
            write_table(trials, self.output("domain_search.csv"))
            tomogram = tomography.invert_with_best_domain(tomogram, trials, section.search, seed=seed)
        fitted = tomogram.to_dataframe()[["residual_s", *SCREENING_COLUMNS]]
        write_table(delays.assign(**fitted), self.output("teleseismic_residuals.csv"))
        write_table(tomogram.station_terms(), self.output("station_terms.csv"))

        image, line = tomography.teleseismic_image(tomogram, section.draws, seed=seed, runner=self.job.runner)
        write_netcdf(image, self.output("teleseismic.nc"), kind="teleseismic", settings=section, seed=seed)
        if tomogram.problem.settings.domains:
            write_table(tomogram.domain_table(), self.output("domains.csv"))
            write_table(tomogram.predicted_splitting().reset_index(), self.output("predicted_splitting.csv"))
        numbers = self._numbers(tomogram, line) | screening_counts(fitted)
        splits = (
            None if split_times is None else splitting_fit(tomogram.problem, tomogram.strengths, split_times)
        )
        if splits is not None:
            write_table(splits, self.output("splitting_fit.csv"))
            numbers["splitting_chi2"] = split_time_chi2(splits)
        posterior = self._write_posterior(tomogram) if section.sample_domains else None

        _warn_of_poor_fit(tomogram)
        note = (
            f"The prior's amplitude is {tomogram.amplitude:.2%}, and the sigmas were multiplied by "
            f"{tomogram.noise_scale:.2f}."
        )
        outcome = Outcome(
            _headline(tomogram),
            n_in=len(delays),
            n_used=len(fitted) - numbers["set_aside"],
            chi2=tomogram.chi2,
            numbers=numbers,
            notes=[note],
            tables=_tables(tomogram, trials, posterior),
            pictures=_pictures(tomogram, image, trials, section.draws) + _splitting_pictures(trials, splits),
            failure=image.attrs.get("fault") or (None if posterior is None else failure(posterior)),
            prose=of_teleseismic(tomogram, image, section, numbers) + of_domains(tomogram, trials, posterior),
        )
        return with_tests(self, tomogram, outcome)

    def _read_delays(self) -> pd.DataFrame:
        """Return the rows of every input. Each file is checked on its own, so that a message can name it."""
        paths = find_files(self.settings.input or self.require(DelaysStage).output("delays.csv"))
        tables = [tomography.read_delays(path) for path in paths]
        for table in tables:
            require_body_waves(table)
        return pd.concat(tables, ignore_index=True)

    def _numbers(self, tomogram: Tomogram, line: tomography.Line | None) -> dict[str, Any]:
        """Return the entries of summary.json."""
        numbers: dict[str, Any] = {"amplitude": tomogram.amplitude, "noise_scale": tomogram.noise_scale}
        numbers |= tomogram.misfit.to_dict("index")
        if self.settings.squeeze_km:
            numbers["squeeze_gain"] = tomogram.squeeze_test(self.job.seed)
        if line is not None:
            numbers["s_over_p"] = line.slope
            numbers["s_over_p_sigma"] = line.slope_sigma
            numbers["dlnvs_dlnvp"] = line.dlnvs_dlnvp()
        return numbers

    def _write_posterior(self, tomogram: Tomogram) -> xr.DataTree:
        seed = self.job.seed
        posterior = tomography.sample_domains(tomogram, seed=seed, runner=self.job.runner)
        path = self.output("domain_posterior.nc")
        write_tree(posterior, path, kind="domain_posterior", settings=self.settings, seed=seed)
        return posterior


def _headline(tomogram: Tomogram) -> str:
    by_wave = [
        f"{wave}: RMS from {fit['rms_before_s']:.3f} to {fit['rms_after_s']:.3f} s, "
        f"variance down {fit['variance_reduction']:.0%}"
        for wave, fit in tomogram.misfit.iterrows()
    ]
    return f"{'; '.join(by_wave)}."


def _warn_of_poor_fit(tomogram: Tomogram) -> None:
    if tomogram.noise_scale > _SUSPECT_NOISE_SCALE:
        by_wave = " and ".join(f"{chi2:.0f} for {wave}" for wave, chi2 in tomogram.misfit["chi2"].items())
        warn(
            f"χ² per delay is {by_wave}, so every sigma was multiplied by "
            f"{tomogram.noise_scale:.1f}. Check sigma_s and the corrections."
        )


def _tables(
    tomogram: Tomogram, trials: pd.DataFrame | None, posterior: xr.DataTree | None
) -> dict[str, pd.DataFrame]:
    """Return the report's tables, by title."""
    tables = {"Fit": tomogram.misfit.reset_index()}
    if trials is not None:
        tables["The best trials of the search"] = trials.head(_TRIALS_SHOWN)
    if tomogram.problem.settings.domains:
        tables["Domains"] = tomogram.domain_table()[["name", "strength", "azimuth_deg", "dip_deg"]]
    if posterior is not None:
        for name, words in (("strength", "strength (fraction)"), ("dip_deg", "dip (°)")):
            by_chain = posterior["posterior"][name]
            summary = summarise(np.concatenate(by_chain.to_numpy()))
            tables[f"Posterior of the {words}"] = pd.DataFrame(
                {"domain": by_chain["domain"], **summary._asdict()}
            )
    return tables


def _pictures(
    tomogram: Tomogram, image: xr.Dataset, trials: pd.DataFrame | None, draws: int
) -> list[Picture]:
    """Return the report's figures."""
    from seawaves.plot.body_waves import plot_domain_search, plot_l_curve
    from seawaves.plot.volumes import plot_volume

    sigma_name = "dlnvp_sigma" if "dlnvp" in image else "dlnvs_sigma"
    # The sigma of n normal draws is itself uncertain by a share of 1 / √(2 (n − 1)).
    mottling = f"{100 / (2 * max(draws - 1, 1)) ** 0.5:.0f} %"
    of_sigma = (
        f"The bootstrap's error. With {draws} draws it is mottled by {mottling}, which is no structure."
    )
    volumes = (
        ("dlnvp", "dln Vp (%)", "Relative P velocity. No ray crosses the grey."),
        ("dlnvs", "dln Vs (%)", "Relative S velocity."),
        ("dln_vp_vs", "dln Vp/Vs (%)", "Vp/Vs from summary rays."),
        (sigma_name, "Sigma (%)", of_sigma),
        ("checkerboard_recovered", "dln V (%)", "What becomes of a checkerboard of ±2 %."),
    )
    azimuth_deg = image.attrs["x_azimuth_deg"]
    pictures = []
    for name, label, caption in volumes:
        if name in image:
            drawing = plot_volume(
                100 * image[name], label, hits=image["hits"], azimuth_deg=azimuth_deg, image=image
            )
            pictures.append(Picture(name, caption, drawing))

    caption = "Misfit against the size of the model."
    pictures.append(Picture("l_curve", caption, plot_l_curve(tomogram.l_curve())))
    if trials is not None:
        caption = "The search, by the delays. The filled points pass every F-test."
        pictures.append(Picture("search", caption, plot_domain_search(trials)))
    return pictures


def _splitting_pictures(trials: pd.DataFrame | None, splits: pd.DataFrame | None) -> list[Picture]:
    """Return the figures of the split times: how they judge each trial, and how the final domains fit them."""
    from seawaves.plot.body_waves import plot_domain_search
    from seawaves.plot.domains import plot_split_times

    if splits is None or splits.empty:
        return []
    pictures = []
    if trials is not None:
        ax = plot_domain_search(trials.assign(misfit=trials["splitting_misfit"]))
        ax.set(ylabel="χ² per split time", yscale="log")
        caption = "The search, by the split times. The filled points pass both F-tests."
        pictures.append(Picture("search_splitting", caption, ax))
    caption = "Measured split times, and those of the domains."
    return [*pictures, Picture("split_times", caption, plot_split_times(splits))]
