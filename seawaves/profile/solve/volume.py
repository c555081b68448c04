"""A depth inversion under every node of a set of maps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mineos_wrap import EarthModel, ocean_model
from seawaves.arrays import Array
from seawaves.errors import ComputationError, InputError, warn
from seawaves.geodesy import geodesic
from seawaves.profile.data.observations import BRANCH
from seawaves.profile.forward.problem import profile_problem
from seawaves.profile.model.depths import table_depths_km
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.results.doubts import warn_of_restart
from seawaves.profile.solve.nodes import FLAGS, NUMBERS, PROFILES, NodeInversion
from seawaves.profile.solve.search import best_fit
from seawaves.tasks import Runner, serial

PLACE = ["latitude", "longitude"]
_LEAST_SHARE = 0.5  # of the periods, at which a node must have rays
_REGIONAL_SIGMA = 0.002
_USUAL_BOTTOM_KM = 300.0
# Over this distance the seafloor's depth changes by more than its prior allows.
_FARTHEST_SITE_KM = 100.0


def invert_volume(
    maps: xr.Dataset,
    model: EarthModel | pd.DataFrame,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    runner: Runner = serial,
) -> xr.Dataset:
    """Invert the maps of `fit_maps` for Vsv, ξ and G under every node.

    Parameters
    ----------
    maps : Dataset
        A node with rays at under half of the periods is left empty.
    model : EarthModel or DataFrame
        One start, which is first fitted to the maps' mean curve; or sites, as for `invert_nodes`.
    radial, azimuthal, runner
        As for `invert_nodes`.

    Returns
    -------
    Dataset
        That of `invert_nodes`, on the maps' grid.
    """
    radial, table = radial or RadialSettings(), _as_harmonics(maps)
    if isinstance(model, EarthModel):
        mean = table.drop_duplicates(BRANCH)[BRANCH].assign(c0_km_s=table["mean_km_s"])
        mean["c0_sigma_km_s"] = _REGIONAL_SIGMA * mean["c0_km_s"]
        regional, solution = best_fit(profile_problem(model, mean, radial))
        warn_of_restart(regional, solution)
        model = regional.parameters.plate(solution.model).model
    crossed = (table["paths"] > 0).groupby([table[name] for name in PLACE]).transform("mean")
    volume = invert_nodes(table[crossed >= _LEAST_SHARE], model, radial, azimuthal, runner=runner)
    return volume.reindex(latitude=maps["latitude"], longitude=maps["longitude"])


def invert_nodes(
    harmonics: pd.DataFrame,
    model: EarthModel | pd.DataFrame,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    runner: Runner = serial,
) -> xr.Dataset:
    """Invert the dispersion curve of each node of a grid, as `invert_radial` and `invert_azimuthal` do.

    Parameters
    ----------
    harmonics : DataFrame
        The columns of harmonics.csv, with latitude and longitude.
    model : EarthModel or DataFrame
        The start of every node, or a table of `read_sites`. Each node then starts from the generic oceanic
        plate with the water, sediment and age of the nearest site.
    radial : RadialSettings, optional
    azimuthal : AzimuthalSettings, optional
        Used where there are 2θ terms. The 4θ terms are left out.
    runner : Runner

    Returns
    -------
    Dataset
        Over depth_km below the seafloor, latitude and longitude: vsv_km_s, xi, g and psi_g_deg, with
        vsv_sigma_km_s, xi_sigma, g_sigma, and g_p, the chance of a G so strong if there were none. Over the
        map alone: chi2, the depths of the interfaces, and the flags not_fitted, restarted, ambiguous and
        implausible.
        A node at which the inversion fails is empty, and is warned of.
    """
    radial, azimuthal = radial or RadialSettings(), azimuthal or AzimuthalSettings()
    if missing := [name for name in PLACE if name not in harmonics]:
        raise InputError(f"The harmonics of a volume need a column {missing[0]}.")
    if harmonics.empty or harmonics[PLACE].isna().any(axis=None):
        raise InputError(
            "A volume needs harmonics at one node or more, each with its latitude and longitude."
        )
    places, tables = zip(*harmonics.groupby(PLACE), strict=True)
    starts = [model] * len(places) if isinstance(model, EarthModel) else _plates_at(places, model)
    deepest = profile_problem(starts[0], tables[0], radial).parameters.extent.bottom_km
    depth_km = table_depths_km(radial.bottom_km or max(deepest, _USUAL_BOTTOM_KM))
    nodes = list(zip(starts, tables, strict=True))
    found = runner(NodeInversion(radial, azimuthal, depth_km), nodes, label="Inverting nodes")
    return _gathered(dict(zip(places, found, strict=True)), depth_km)


def _as_harmonics(maps: xr.Dataset) -> pd.DataFrame:
    """Return a row for each branch, period and node."""
    if ("a2_sigma" not in maps and "a2" in maps) or "sigma_km_s" not in maps:
        raise InputError("A volume needs the errors of the maps. Make them with two bootstrap draws or more.")
    names = ["phase_velocity_km_s", "sigma_km_s", "mean_km_s", "paths", "a2", "a2_sigma", "psi2_deg"]
    table = maps[[name for name in names if name in maps]].to_dataframe().reset_index()
    if "branch" not in maps.dims:
        table = table.assign(wave=maps.attrs["wave"], mode=maps.attrs["mode"])
    table = table.rename(columns={"phase_velocity_km_s": "c0_km_s", "sigma_km_s": "c0_sigma_km_s"})
    if "a2" in table:  # the cosine and sine terms have the same error
        table["psi2_sigma_deg"] = (
            np.degrees(table["a2_sigma"] / np.maximum(table["a2"], table["a2_sigma"])) / 2
        )
    return table.dropna(subset="mean_km_s")


def _plates_at(places: Sequence[tuple[float, float]], sites: pd.DataFrame) -> list[EarthModel]:
    if missing := [name for name in (*PLACE, "water_depth_km") if name not in sites]:
        raise InputError(f"The table of sites needs a column {missing[0]}.")
    facts = sites.reindex(columns=["water_depth_km", "age_ma", "sediment_km"]).to_numpy(float)
    plates, far = [], 0
    for place in places:
        distance_km = geodesic(*place, sites["latitude"], sites["longitude"]).distance_km
        water_km, age_ma, sediment_km = facts[np.argmin(distance_km)]
        plates.append(
            ocean_model(water_km, *(None if np.isnan(one) else one for one in (age_ma, sediment_km)))
        )
        far += int(distance_km.min() > _FARTHEST_SITE_KM)
    if far:
        warn(
            f"{far} of {len(places)} nodes are over {_FARTHEST_SITE_KM:g} km from the site that gives their start."
        )
    return plates


def _gathered(nodes: dict[tuple[float, float], dict | str], depth_km: Array) -> xr.Dataset:
    failures = {place: why for place, why in nodes.items() if isinstance(why, str)}
    if failures:
        (latitude, longitude), why = next(iter(failures.items()))
        first = f"At latitude {latitude:g}, longitude {longitude:g}: {why}"
        if len(failures) == len(nodes):
            raise ComputationError(f"The inversion failed at every node. {first}")
        warn(
            f"The inversion did not converge at {len(failures)} of {len(nodes)} nodes, which are left empty. {first}"
        )

    axes = {name: np.unique(values) for name, values in zip(PLACE, np.transpose(list(nodes)), strict=True)}
    shape = tuple(axis.size for axis in axes.values())
    values = {name: np.full((depth_km.size, *shape), np.nan) for name in PROFILES}
    values |= {name: np.full(shape, np.nan) for name in (*NUMBERS, *FLAGS)}
    for place, found in nodes.items():
        row, column = (np.searchsorted(axis, own) for axis, own in zip(axes.values(), place, strict=True))
        for name, value in found.items() if isinstance(found, dict) else ():
            values[name][..., row, column] = value
    for flag, meaning in FLAGS.items():
        if count := int(np.nansum(values[flag])):
            warn(f"At {count} of {len(nodes)} nodes {meaning}. The volume marks them as {flag}.")
    dimensions = ("depth_km", *PLACE)
    variables = {name: (dimensions[-own.ndim :], own) for name, own in values.items()}
    return xr.Dataset(variables, {"depth_km": depth_km, **axes})
