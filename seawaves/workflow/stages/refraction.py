"""The `refraction` section: active-source tomography, and anisotropy at one site."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from seawaves import tomography
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.inverse.screening import SCREENING_COLUMNS, screening_counts
from seawaves.io import find_files, write_netcdf, write_table
from seawaves.io.line_picks import MAP_COLUMNS, OFF_THE_MAP
from seawaves.io.tables import TableSource
from seawaves.tomography import Flow, RefractionImage, RefractionProblem, RefractionSettings
from seawaves.tomography.refraction.anomaly import vp_anomaly
from seawaves.tomography.refraction.averages import anisotropy_is_significant
from seawaves.tomography.refraction.image import CHECKER_AMPLITUDE, CHECKER_NODES
from seawaves.tomography.refraction.line import fit_line
from seawaves.tomography.refraction.rays import X
from seawaves.tomography.refraction.seafloor import sounding_latitudes
from seawaves.tomography.refraction.start import start_from_tensors
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._background import PROFILES, Background, background_of
from seawaves.workflow.stages._prose.tomography import of_refraction, of_site
from seawaves.workflow.stages._site import SITE_FILES, Site, SiteSection, check_site, run_site

_PhaseOrSkip = Literal["Pg", "Pn", "PmP", "P", "dPa", "dPb", "Sg", "Sn", "skip"]

_POOR_CHI2 = 2
"""Above this χ² per pick, the user is told that the picks are not fitted. A judgement."""

_CHECKER_MAPS = 3
"""The figure of the checkerboard has maps through so many of its layers, from the top."""

_GATHERS_PER_FIGURE = 24
"""So many instruments' picks fill a page."""


class RefractionSection(RefractionSettings):
    """Vp, the Moho and anisotropy under the seafloor, from the travel times of shots."""

    input: InputPaths
    """Tables like picks.csv, perhaps in km along a line; or tomo2d's travel times, or rayinvr's tx.in."""
    phase_codes: dict[int, _PhaseOrSkip] = Field({})
    """The phase of each code in a tx.in, as in {1: Pg, 2: PmP}. In tomo2d's files 0 is P and 1 is PmP by default."""
    shot_depth_km: float | None = Field(None, ge=0, le=0.5)
    """Of the air guns of a tx.in, which has no depths. By default they are at sea level."""
    start: InputPath | None = None
    """A table of depth_km below the seafloor and vp_km_s, perhaps at many places; or an earlier refraction.nc."""
    moho: InputPath | None = None
    """A table of places with moho_km below the seafloor or depth_km below sea level; or tomo2d's reflector."""
    background: Background = None
    """In place of `start`: a tensor.csv, or `profile` for this run's. Its anisotropy is the prior's mean."""
    bathymetry: InputPath | None = None
    """A netCDF grid or an xyz table, of heights or depths in metres or km; or x_km and z along a line."""
    flows: tuple[Flow, ...] = ()
    """Prescribed fabrics to test against the residuals."""
    site: SiteSection | None = None
    """Also treat the picks as one site seen from many azimuths."""
    tomography: bool = True
    """False leaves only `site`."""
    draws: int = Field(8, ge=0, le=10_000)
    """Bootstrap models for the errors. Under two gives none."""


class RefractionStage(Stage[RefractionSection]):
    """Reads picks, a start and any bathymetry; writes the image, the residuals and the velocities."""

    name = "refraction"
    title = "Refraction"
    Section = RefractionSection
    uses = PROFILES
    writes = ("refraction.nc", "refraction_residuals.csv", "refraction_velocities.csv", *SITE_FILES)
    method_version = 3

    def depends_on(self) -> tuple[str, ...]:
        """Wait for this run's profile only if it is the background."""
        return PROFILES if self.settings.background == "profile" else ()

    def check(self) -> str:
        """Read the inputs, lay the grid if the start exists yet, and say what would be inverted."""
        section = self.settings
        picks = self._picks
        if (section.start is None) == (section.background is None):
            raise self.error("give either start or background.")
        if not (section.tomography or section.site):
            raise self.error("without tomography it needs a site.")
        background_of(self, read=False)
        check_site(self, section.site, picks)
        nodes = ""
        if section.background != "profile":
            shape = " of a section under their line" if self._problem.line else ""
            nodes = f", on {self._problem.model.grid.size:,} nodes{shape}"
        return (
            f"{len(picks):,} picks of {picks['shot'].nunique():,} shots at {picks['station'].nunique()} "
            f"instruments{nodes}."
        )

    def solves_anisotropy(self) -> bool:
        """Tell whether anisotropy is asked for, and the picks have the azimuths for it."""
        return self.settings.anisotropy != "none" and not fit_line(self._picks).holds_survey

    def run(self) -> Outcome:
        """Analyse any site, invert the picks, and write the results."""
        section = self.settings
        job = self.job
        site = None
        if section.site:
            site = run_site(self, section.site, self._picks, self._problem)
            if not section.tomography:
                return replace(
                    _site_outcome(site), prose=of_site(site.analysis, site.comparisons, section.site)
                )

        result = tomography.invert_refraction(self._problem, job.runner)
        draws = result.bootstrap(section.draws, job.seed, job.runner) if section.draws > 1 else None
        residuals = self._picks.assign(**result.residuals[["residual_s", "status", *SCREENING_COLUMNS]])
        image = result.appraisal(draws)
        if self._picks.attrs[OFF_THE_MAP]:
            residuals = residuals.drop(columns=list(MAP_COLUMNS))
            image.attrs["place"] = (
                "Unknown. The picks are in km along a line, which is laid on the equator here."
            )
        write_table(residuals, self.output("refraction_residuals.csv"))
        write_netcdf(image, self.output("refraction.nc"), kind="refraction", settings=section, seed=job.seed)
        if self.solves_anisotropy() and draws is not None:
            write_table(result.velocities(draws), self.output("refraction_velocities.csv"))
        return self._outcome(result, draws, image, site)

    @cached_property
    def _picks(self) -> pd.DataFrame:
        section = self.settings
        tables = [
            tomography.read_picks(
                path,
                phase_codes=section.phase_codes,
                seafloor=section.bathymetry,
                shot_depth_km=section.shot_depth_km,
            )
            for path in find_files(section.input)
        ]
        off_the_map = {OFF_THE_MAP in table.attrs for table in tables}
        if len(off_the_map) > 1:
            raise self.error(
                "some of its picks have latitudes and longitudes, and some only km along a line."
            )
        picks = pd.concat(tables, ignore_index=True)
        picks.attrs[OFF_THE_MAP] = off_the_map.pop()
        return picks

    @cached_property
    def _problem(self) -> RefractionProblem:
        section = self.settings
        picks = self._picks
        soundings = None
        if section.bathymetry:
            soundings = tomography.read_bathymetry(section.bathymetry, sounding_latitudes(picks))
        start = self._start()
        try:
            return tomography.refraction_problem(picks, start, section, soundings, moho=section.moho)
        except InputError as problem:
            raise self.error(str(problem)) from None

    def _start(self) -> TableSource:
        background = background_of(self)
        if background is None:
            return self.settings.start or ""
        depth_km, tensors = background
        return start_from_tensors(depth_km, tensors)

    def _outcome(
        self, result: RefractionImage, draws: Array | None, image: xr.Dataset, site: Site | None
    ) -> Outcome:
        """Gather what the terminal, the summary and the report say of a tomography."""
        section = self.settings
        chi2 = result.chi2
        headline = f"RMS {1e3 * result.rms_s:.0f} ms; χ² per pick from {result.history[0]:.1f} to {chi2:.2f}."
        every_residual_s = result.residuals["residual_s"]  # with those of the picks that were set aside
        numbers: dict[str, Any] = {
            "rms_s": result.rms_s,
            "rms_of_all_s": float((every_residual_s**2).mean() ** 0.5),
            "mean_residual_s": float(every_residual_s.mean()),
            "forward_error_s": float((result.forward_error_s**2).mean() ** 0.5),
            "amplitude": result.amplitude,
            "chi2_by_phase": result.misfit["chi2"].to_dict(),
            "anisotropy": None,
            "fast_azimuth_deg": None,
            **screening_counts(result.residuals),
        }
        if line := result.problem.line:
            numbers["off_line_km"] = line.off_line_km
            headline += (
                " Solved in 2-D. The velocities are those along the line: one azimuth gives no anisotropy."
            )
        tables = {"Fit": result.misfit.reset_index()}
        if site:
            tables |= site.tables

        other_residuals = pd.DataFrame()
        mean = None
        has_anisotropy = self.solves_anisotropy()
        if section.flows and fit_line(self._picks).holds_survey:
            warn(
                "The survey is a line, so a fabric trades off with Vp, and the test of flows cannot tell them apart."
            )
        if has_anisotropy or section.flows:
            other_residuals = result.with_flows(section.flows)
            fabrics = result.chi2_by_fabric(other_residuals)
            tables["χ² with other fabrics"] = fabrics.reset_index()
            numbers["chi2_by_fabric"] = fabrics["all"].to_dict()

        if has_anisotropy:
            layers = result.anisotropy(draws)
            tables["Anisotropy"] = layers.reset_index()
            has_own_mantle = section.anisotropy == "layers" and "mantle" in layers.index
            mean = layers.loc["mantle" if has_own_mantle else "all"]
            numbers["anisotropy"] = mean["anisotropy"]
            numbers["fast_azimuth_deg"] = mean["fast_azimuth_deg"]
            numbers["anisotropy_sigma"] = mean["sigma"]
            numbers["fast_azimuth_sigma_deg"] = mean["sigma_deg"]
            headline += " " + _anisotropy_sentence(mean, fabrics.loc["isotropic", "all"])

        if chi2 > _POOR_CHI2:
            warn(
                f"χ² per pick is {chi2:.1f}: the picks scatter more than their sigmas say, or the grid is too coarse."
            )
        failure = image.attrs.get("fault")
        if not result.converged:
            failure = (
                f"It was still improving after {section.max_iterations} iterations. Raise max_iterations."
            )
        kept = result.residuals[result.residuals["weight"] > 0]
        pictures = _pictures(image, kept, other_residuals.reindex(kept.index))
        if line:
            # A line's own figures take the place of the plain Vp, and of the residuals by azimuth.
            _, anomaly, checkerboard, _ = pictures
            pictures = [*_line_pictures(result), anomaly, checkerboard]
        prose = of_refraction(result, draws, section, mean)
        if site:
            pictures += site.pictures()
            prose += of_site(site.analysis, site.comparisons, section.site)
        return Outcome(
            headline,
            n_in=len(self._picks),
            n_used=int(kept["residual_s"].count()),
            chi2=chi2,
            numbers=numbers,
            tables=tables,
            pictures=pictures,
            failure=failure,
            prose=prose,
        )


def _site_outcome(site: Site) -> Outcome:
    """Return what is said when there is a site and no tomography."""
    if site.analysis is None:
        return Outcome(
            f"The records are compared.{site.of_records}", tables=site.tables, pictures=site.pictures()
        )
    two_theta = site.analysis.times.table.loc["two_theta_s"]
    fast = site.analysis.times.table.loc["fast_deg"]
    size = f"The times vary by {abs(two_theta['estimate']):.3f} ± {two_theta['sigma']:.3f} s with azimuth"
    direction = _direction(two_theta["estimate"], two_theta["sigma"], fast["estimate"], fast["sigma"])
    return Outcome(
        f"{size}, {direction}.{site.of_records}",
        numbers={"fast_azimuth_deg": fast["estimate"], "fast_azimuth_sigma_deg": fast["sigma"]},
        tables=site.tables,
        pictures=site.pictures(),
    )


def _anisotropy_sentence(mean: pd.Series, isotropic_chi2: float) -> str:
    """Word one row of `RefractionImage.anisotropy`."""
    error = "" if np.isnan(mean["sigma"]) else f" ± {100 * mean['sigma']:.1f}"
    direction = _direction(mean["anisotropy"], mean["sigma"], mean["fast_azimuth_deg"], mean["sigma_deg"])
    return (
        f"Anisotropy {100 * mean['anisotropy']:.1f}{error} %, {direction}; "
        f"without it χ² is {isotropic_chi2:.2f}."
    )


def _direction(strength: float, sigma: float, fast_deg: float, sigma_deg: float) -> str:
    """Word the fast direction of a 2θ term, or say that it has none."""
    if np.isnan(sigma):
        return f"fast toward {fast_deg:.0f}° (no draws, so no errors)"
    if not anisotropy_is_significant(strength, sigma):
        return "which is not different from zero"
    return f"fast toward {fast_deg:.0f} ± {np.ceil(sigma_deg):.0f}°"


def _line_pictures(result: RefractionImage) -> list[Picture]:
    from seawaves.plot.lines import plot_line_section, plot_reduced_times

    along_km = pd.Series(result.problem.survey.instruments[:, X], result.problem.picks["station"])
    stations = along_km.sort_values().index.unique().tolist()
    pictures = [
        Picture(
            "vp", "P velocity, and the rays' coverage. No ray crosses the grey.", plot_line_section(result)
        )
    ]
    for page, first in enumerate(range(0, len(stations), _GATHERS_PER_FIGURE), start=1):
        drawing = plot_reduced_times(result, stations[first : first + _GATHERS_PER_FIGURE])
        pictures.append(
            Picture(f"times_{page}", "Picks and predictions in reduced time, by instrument.", drawing)
        )
    return pictures


def _pictures(image: xr.Dataset, residuals: pd.DataFrame, other_residuals: pd.DataFrame) -> list[Picture]:
    from seawaves.plot.body_waves import plot_residuals
    from seawaves.plot.volumes import plot_volume

    look = {"hits": image["hits"], "azimuth_deg": image.attrs["x_azimuth_deg"], "below": "seafloor"}
    look["image"] = image
    # The checkerboard is zero between its layers, so its maps are drawn through their middles.
    middles_km = image["depth_km"].to_numpy()[CHECKER_NODES // 2 :: CHECKER_NODES]
    maps_km = middles_km[:_CHECKER_MAPS].tolist() or None
    return [
        Picture(
            "vp", "P velocity. No ray crosses the grey.", plot_volume(image["vp_km_s"], "Vp (km/s)", **look)
        ),
        Picture(
            "anomaly",
            "Its departure from the mean of the crust or mantle at each depth.",
            plot_volume(vp_anomaly(image), "δVp (km/s)", **look),
        ),
        Picture(
            "checkerboard",
            f"What becomes of a checkerboard of ±{100 * CHECKER_AMPLITUDE:g} %.",
            plot_volume(100 * image["checkerboard_recovered"], "dln Vp (%)", depths_km=maps_km, **look),
        ),
        Picture(
            "residuals",
            "Mean residuals, with 95 % limits.",
            plot_residuals(
                residuals, dict(other_residuals.rename(columns={"isotropic": "Isotropic"}).items())
            ),
        ),
    ]
