"""The `site` block of the `refraction` section: the picks as one site seen from many azimuths."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from seawaves.elastic import aligned_fraction
from seawaves.errors import InputError, warn
from seawaves.settings import Settings
from seawaves.tomography import (
    Backus,
    Layered,
    RefractionProblem,
    allowed_cracks,
    fit_azimuthal_times,
    reduced_times_s,
)
from seawaves.tomography.refraction.site import AzimuthalTimes
from seawaves.workflow.stage import Picture

Pair = tuple[PositiveFloat, PositiveFloat]
_SHEAR_DOUBT = 0.6  # of E, where no S picks bound it: that of Shearer and Orcutt's crust


class Site(Settings):
    """Reduced times by azimuth, and the hexagonal tensor that they give (Shearer and Orcutt 1986)."""

    phase: Literal["Pg", "Pn"] = "Pg"
    """The picks to fit."""
    range_km: Pair
    """Between which ranges."""
    reduction_km_s: PositiveFloat
    """About the speed of the rays at their deepest."""
    four_theta: bool = True
    """Fit a 4θ term too."""
    vp_km_s: Pair | None = None
    """Along and across the fast direction, at the depth of interest. With `vs_km_s`, it gives the tensor."""
    vs_km_s: Pair | None = None
    """The same of SV."""
    axis: Literal["fast", "slow"] = "fast"
    """The axis of symmetry is fast for olivine, whose aligned share is solved for, and slow for cracks,
    which are mapped.
    """


def analyse_site(
    site: Site, problem: RefractionProblem, picks: pd.DataFrame, seed: int
) -> tuple[dict[str, pd.DataFrame], list[Picture]]:
    """Return the report's tables and figures. `picks` are all of them, S included."""
    from seawaves.plot import body_waves

    fit = _fit(site, problem, picks, site.phase, site.reduction_km_s, seed)
    tables = {f"Reduced {site.phase} times by azimuth": fit.table.reset_index()}
    pictures = [
        Picture(
            "site",
            f"Reduced {site.phase} times at {site.range_km[0]:g} to {site.range_km[1]:g} km.",
            body_waves.plot_azimuthal_times(fit),
        )
    ]
    water_km, start = float(np.median(problem.survey.instruments[:, 2]).clip(0)), problem.model.start
    water = [problem.model.settings.water_velocity_km_s] * 2
    if start["vp_km_s"].max() > start["vp_km_s"].iloc[0]:
        layered = Layered(
            np.r_[0, water_km, water_km + start["depth_km"]], np.r_[water, start["vp_km_s"]], water_km
        )
        section = layered.record_section(
            np.linspace(0.1, 1, 30) * 1.5 * site.range_km[1], site.reduction_km_s
        )
        pictures.append(
            Picture(
                "records", "WKBJ seismograms of the starting model.", body_waves.plot_record_section(section)
            )
        )
    if not (site.vp_km_s and site.vs_km_s):
        return tables, pictures
    two, four = (fit.table.reindex([name]).fillna(0).iloc[0] for name in ("two_theta_s", "four_theta_s"))
    best = Backus.from_times(site.vp_km_s, site.vs_km_s, four["estimate"] / two["estimate"], site.axis)
    shear = np.array([1 - _SHEAR_DOUBT, 1 + _SHEAR_DOUBT])
    if (picks["phase"] == f"S{site.phase[1]}").any():
        times = _fit(site, problem, picks, f"S{site.phase[1]}", float(np.mean(site.vs_km_s)), seed).table
        tables["Reduced S times by azimuth"] = times.reset_index()
        shear = times.loc["two_theta_s", ["low", "high"]].to_numpy() / times.loc["two_theta_s", "estimate"]
    scale = best.B / two["estimate"]
    spans = (
        [best.A] * 2,
        scale * two[["low", "high"]],
        scale * four[["low", "high"]] * (1 if site.axis == "fast" else -1),
        [best.D] * 2,
        best.E * shear,
    )
    low, high = (Backus(*map(limit, spans)) for limit in (min, max))
    gamma = {f"Γ{name[1:]}": value for name, value in best.tensor().constants().items() if value}
    tables["The tensor (km²/s²)"] = (
        pd.DataFrame({"estimate": best._asdict() | gamma, "low": low._asdict(), "high": high._asdict()})
        .rename_axis("term")
        .reset_index()
    )
    if site.axis == "slow":
        cracks = allowed_cracks(low, high, site.vp_km_s[0], site.vs_km_s[0])
        pictures.append(
            Picture(
                "cracks",
                "Wet cracks that fit B, C and E.",
                body_waves.plot_map(cracks, ("Crack density", "Aspect ratio", "Allowed"), True),
            )
        )
        return tables, pictures
    try:
        tables["Aligned olivine"] = pd.DataFrame(
            {"fraction": [aligned_fraction(*site.vp_km_s, float(np.mean(site.vs_km_s))).fraction]}
        )
    except InputError as failed:
        warn(str(failed))
    return tables, pictures


def _fit(
    site: Site, problem: RefractionProblem, picks: pd.DataFrame, phase: str, reduction_km_s: float, seed: int
) -> AzimuthalTimes:
    picks, model = picks[picks["phase"] == phase], problem.model
    survey, water_km_s = problem.survey.of(picks, model.grid), model.settings.water_velocity_km_s
    chosen = (survey.range_km >= site.range_km[0]) & (survey.range_km <= site.range_km[1])
    toward = (survey.instruments - survey.shots)[:, :2] / survey.range_km[:, None].clip(1e-9)
    offset_km = model.seafloor(*survey.shots.T[:2]) * np.tan(
        np.arcsin(min(water_km_s / reduction_km_s, 0.99))
    )
    entry_km = model.seafloor(*(survey.shots[:, :2] + toward * offset_km[:, None]).T)
    relief_km = (entry_km - np.median(entry_km)) * model.settings.water
    time_s = reduced_times_s(picks["time_s"], survey.range_km, reduction_km_s, relief_km, water_km_s)
    return fit_azimuthal_times(
        survey.azimuth_deg[chosen] + model.grid.azimuth_deg,
        time_s[chosen],
        site.four_theta and phase[0] == "P",
        seed=seed,
    )
