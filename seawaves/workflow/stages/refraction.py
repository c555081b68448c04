"""The `refraction` section: active-source tomography, and anisotropy at one site."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field
from scipy import stats

from seawaves import tomography
from seawaves.errors import InputError, warn
from seawaves.io import find_files, write_netcdf, write_table
from seawaves.tomography import Flow, RefractionImage, RefractionProblem, RefractionSettings
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._background import PROFILES, Background, background_of
from seawaves.workflow.stages._site import Site, analyse_site


class RefractionSection(RefractionSettings):
    """Vp, the Moho and anisotropy under the seafloor, from the travel times of shots."""

    input: InputPaths
    """Tables like picks.csv."""
    start: InputPath | None = None
    """A table of depth_km below the seafloor and vp_km_s."""
    background: Background = None
    """In place of `start`: a tensor.csv, or `profile` for this run's. Its anisotropy is the prior's mean."""
    bathymetry: InputPath | None = None
    """A netCDF grid or an xyz table, of heights or depths in metres or km. Holes are filled."""
    flows: tuple[Flow, ...] = ()
    """Prescribed fabrics to test against the residuals."""
    site: Site | None = None
    """Also treat the picks as one site seen from many azimuths."""
    tomography: bool = True
    """False leaves only `site`."""
    draws: int = Field(8, ge=0, le=10_000)
    """Bootstrap models for the errors. Under two gives none."""


class RefractionStage(Stage[RefractionSection]):
    name = "refraction"
    title = "Refraction"
    Section = RefractionSection
    uses = PROFILES
    writes = ("refraction.nc", "refraction_residuals.csv", "refraction_velocities.csv")

    def depends_on(self) -> tuple[str, ...]:
        return PROFILES * (self.settings.background == "profile")

    @cached_property
    def _picks(self) -> pd.DataFrame:
        return pd.concat(
            [tomography.read_picks(path) for path in find_files(self.settings.input)], ignore_index=True
        )

    @cached_property
    def _problem(self) -> RefractionProblem:
        section, picks = self.settings, self._picks
        latitude = picks[["latitude", "shot_latitude"]].to_numpy()
        margin = 0.3 * np.ptp(latitude) + 0.1
        soundings = (
            tomography.read_bathymetry(section.bathymetry, (latitude.min() - margin, latitude.max() + margin))
            if section.bathymetry
            else None
        )
        if background := background_of(self):
            terms = background[1].terms()
            start = pd.DataFrame(
                {
                    "depth_km": background[0],
                    "vp_km_s": np.sqrt(terms.A / background[1].density_g_cm3),
                    "bc": terms.Bc / terms.A,
                    "bs": terms.Bs / terms.A,
                }
            )
        else:
            start = tomography.read_velocity_profile(section.start or "")
        try:
            return tomography.refraction_problem(picks, start, section, soundings)
        except InputError as problem:
            raise self.error(str(problem)) from None

    def check(self) -> str:
        section, picks = self.settings, self._picks
        if (section.start is None) == (section.background is None):
            raise self.error("give either start or background.")
        if not (section.tomography or section.site):
            raise self.error("without tomography it needs a site.")
        background_of(self, read=False)
        nodes = "" if section.background == "profile" else f", on {self._problem.model.grid.size:,} nodes"
        return (
            f"{len(picks):,} picks of {picks['shot'].nunique():,} shots at {picks['station'].nunique()} "
            f"instruments{nodes}."
        )

    def run(self) -> Outcome:
        section, problem, job = self.settings, self._problem, self.job
        tables, pictures = (
            analyse_site(section.site, problem, self._picks, job.seed) if section.site else ({}, [])
        )
        if not section.tomography:
            terms = next(iter(tables.values())).set_index("term")
            two_theta, fast = terms.loc["two_theta_s"], terms.loc["fast_deg"]
            size = f"The times vary by {abs(two_theta['estimate']):.3f} ± {two_theta['sigma']:.3f} s with azimuth"
            direction = _direction(*two_theta[["estimate", "sigma"]], *fast[["estimate", "sigma"]])
            return Outcome(
                f"{size}, {direction}.",
                numbers={"fast_azimuth_deg": fast["estimate"], "fast_azimuth_sigma_deg": fast["sigma"]},
                tables=tables,
                pictures=pictures,
            )
        result = tomography.invert_refraction(problem, job.runner)
        residuals, draws = (
            result.residuals,
            result.bootstrap(section.draws, job.seed, job.runner) if section.draws > 1 else None,
        )
        write_table(
            self._picks.assign(residual_s=residuals["residual_s"], status=residuals["status"]),
            self.output("refraction_residuals.csv"),
        )
        image = _image(result, draws)
        write_netcdf(image, self.output("refraction.nc"), kind="refraction", settings=section, seed=job.seed)
        rms_s, chi2 = (
            float(np.sqrt((residuals["residual_s"] ** 2).mean())),
            _chi2(residuals["residual_s"], residuals),
        )
        numbers: dict[str, Any] = {
            "rms_s": rms_s,
            "amplitude": result.amplitude,
            "chi2_by_phase": result.misfit["chi2"].to_dict(),
            "anisotropy": None,
            "fast_azimuth_deg": None,
        }
        headline = f"RMS {1e3 * rms_s:.0f} ms; χ² per pick from {result.history[0]:.1f} to {chi2:.2f}."
        tables, others = {"Fit": result.misfit.reset_index(), **tables}, {}
        if section.anisotropy != "none" or section.flows:
            others = dict(result.with_flows(section.flows).items())
            tested = (
                residuals["phase"] == "Pn"
                if (residuals["phase"] == "Pn").any()
                else residuals["phase"].notna()
            )
            fits = {
                name: (_chi2(one, residuals), _chi2(one[tested], residuals)) for name, one in others.items()
            }
            tables["χ² with other fabrics"] = (
                pd.DataFrame.from_dict(fits, "index", columns=["all", "Pn, if any"])
                .rename_axis("fabric")
                .reset_index()
            )
            numbers["chi2_by_fabric"] = {name: fit[0] for name, fit in fits.items()}
        if section.anisotropy != "none":
            found = result.anisotropy(draws)
            own = found.loc["mantle" if section.anisotropy == "layers" and "mantle" in found.index else "all"]
            numbers |= own[["anisotropy", "fast_azimuth_deg"]].to_dict()
            numbers |= {"anisotropy_sigma": own["sigma"], "fast_azimuth_sigma_deg": own["sigma_deg"]}
            error = "" if draws is None else f" ± {100 * own['sigma']:.1f}"
            direction = _direction(*own[["anisotropy", "sigma", "fast_azimuth_deg", "sigma_deg"]])
            headline += (
                f" Anisotropy {100 * own['anisotropy']:.1f}{error} %, {direction}; "
                f"without it χ² is {fits['isotropic'][0]:.2f}."
            )
            tables["Anisotropy"] = found.reset_index()
            if draws is not None:
                write_table(result.velocities(draws), self.output("refraction_velocities.csv"))
        if chi2 > 2:
            warn(
                f"χ² per pick is {chi2:.1f}: the picks scatter more than their sigmas say, or the grid is too coarse."
            )
        failure = (
            None
            if result.converged
            else f"It was still improving after {section.max_iterations} iterations. Raise max_iterations."
        )
        pictures = [*_pictures(image, residuals, others), *pictures]
        return Outcome(
            headline,
            len(self._picks),
            int(residuals["residual_s"].count()),
            chi2,
            numbers,
            tables=tables,
            pictures=pictures,
            failure=failure,
        )


def _direction(strength: float, sigma: float, fast_deg: float, sigma_deg: float) -> str:
    """Word a 2θ term's direction. Its cosine and sine parts, each with this sigma, give a χ² of two degrees."""
    if np.isnan(sigma):
        return f"fast toward {fast_deg:.0f}° (no draws, so no errors)"
    if strength**2 < stats.chi2.ppf(0.95, 2) * sigma**2:
        return "which is not different from zero"
    return f"fast toward {fast_deg:.0f} ± {np.ceil(sigma_deg):.0f}°"


def _chi2(residual_s: pd.Series, picks: pd.DataFrame) -> float:
    return float(((residual_s / picks["sigma_s"]) ** 2).mean())


def _image(result: RefractionImage, draws: Any) -> xr.Dataset:
    model, grid = result.problem.model, result.problem.model.grid
    pattern = 0.05 * grid.checkerboard(6 * (grid.x_km[1] - grid.x_km[0]), 6 * grid.depth_km[1])
    extra = {"checkerboard": pattern, "checkerboard_recovered": result.recover(pattern)}
    if draws is not None:
        extra["vp_sigma_km_s"] = np.std([model.fields(vector)["vp_km_s"] for vector in draws], axis=0, ddof=1)
    return result.dataset.assign(grid.dataset(extra))


def _pictures(image: xr.Dataset, residuals: pd.DataFrame, others: dict[Any, pd.Series]) -> list[Picture]:
    from seawaves.plot.body_waves import plot_residuals
    from seawaves.plot.volumes import plot_volume

    look = {"hits": image["hits"], "azimuth_deg": image.attrs["x_azimuth_deg"], "below": "seafloor"}
    vp, mantle = image["vp_km_s"], image["depth_km"] >= image.get("moho_km", np.inf)
    crust_mean, mantle_mean = (
        vp.where(layer).weighted(image["dws"] + 1e-12).mean(("x_km", "y_km")) for layer in (~mantle, mantle)
    )
    anomaly = vp - crust_mean.where(~mantle, mantle_mean)
    cells_km = image["depth_km"].to_numpy()[3::6][:3].tolist() or None
    return [
        Picture(
            "vp", "P velocity. No ray crosses the grey.", plot_volume(image["vp_km_s"], "Vp (km/s)", **look)
        ),
        Picture(
            "anomaly",
            "Its departure from the mean of the crust or mantle at each depth.",
            plot_volume(anomaly, "δVp (km/s)", **look),
        ),
        Picture(
            "checkerboard",
            "What becomes of a checkerboard of ±5 %.",
            plot_volume(100 * image["checkerboard_recovered"], "dln Vp (%)", depths_km=cells_km, **look),
        ),
        Picture("residuals", "Mean residuals, with 95 % limits.", plot_residuals(residuals, others)),
    ]
