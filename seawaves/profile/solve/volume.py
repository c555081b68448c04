"""A depth inversion under every node of a set of maps. Each node is inverted on its own, as a 1-D Earth."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mineos_wrap import EarthModel, ocean_model
from seawaves.arrays import Array
from seawaves.errors import ComputationError, InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.files import PathLike
from seawaves.io.netcdf import read_netcdf
from seawaves.io.node_harmonics import PLACE, harmonics_of_maps, read_node_harmonics
from seawaves.io.sites import read_sites
from seawaves.io.station_places import station_places, with_station_places
from seawaves.io.tables import TableSource
from seawaves.profile.data.observations import BRANCH
from seawaves.profile.forward.setting_up import radial_problem
from seawaves.profile.model.depths import table_depths_km
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.results.doubts import warn_of_restart
from seawaves.profile.solve.nodes import FLAGS, NUMBERS, PROFILES, NodeInversion, NodeResult
from seawaves.profile.solve.search import best_fit
from seawaves.tasks import Runner, serial

Place = tuple[float, float]
"""A latitude and a longitude."""

# A node must be resolved at this share of the periods, or too little of its curve is left. The value is a
# judgement.
_LEAST_SHARE_RESOLVED = 0.5
# The error given to the maps' mean curve, as a share of its velocity. It is a judgement, and only sets how
# closely the common start follows that curve.
_MEAN_CURVE_SIGMA = 0.002
# The depth that a single inversion solves to by default.
_USUAL_BOTTOM_KM = 300.0
# Over this distance the seafloor's depth changes by more than its prior allows.
_FARTHEST_SITE_KM = 100.0
_OFF_LATTICE = 1e-3  # of a spacing, as rounding would put a node
_MOST_ROWS_PER_PLACE = 4  # Beyond this the nodes are scattered, and the volume would be nearly empty.


def invert_volume(
    maps: xr.Dataset | PathLike,
    model: EarthModel | TableSource,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    runner: Runner = serial,
) -> xr.Dataset:
    """Invert the maps of `fit_maps` for Vsv, ξ and G under every node.

    Parameters
    ----------
    maps : Dataset or path
        The maps with their errors, or a maps.nc. A node's curve has only the periods at which it is resolved. If
        those are under half, it is left empty.
    model : EarthModel, or DataFrame or path
        One start, which is first fitted to the maps' mean curve; or sites, as for `invert_nodes`.
    radial, azimuthal, runner
        As for `invert_nodes`.

    Returns
    -------
    Dataset
        That of `invert_nodes`, on the maps' grid.
    """
    radial = radial or RadialSettings()
    if not isinstance(maps, xr.Dataset):
        maps = read_netcdf(maps, kind="maps")
    table = harmonics_of_maps(maps)
    # A map that resolves no node may be unphysical, so even its mean is not used.
    table = table[table.groupby(BRANCH)["resolved"].transform("any")]
    share_resolved = table.groupby(PLACE)["resolved"].transform("mean")
    resolved = table[table["resolved"] & (share_resolved >= _LEAST_SHARE_RESOLVED)]
    if resolved.empty:
        raise InputError("The maps resolve no node at half of their periods, so there is no volume.")
    if isinstance(model, EarthModel):
        model = _fitted_to_mean_curve(model, table, radial)

    volume = _invert_each(resolved, model, radial, azimuthal or AzimuthalSettings(), runner)
    volume = volume.reindex(latitude=maps["latitude"], longitude=maps["longitude"])
    return with_station_places(volume, *station_places(maps))


def invert_nodes(
    harmonics: TableSource,
    model: EarthModel | TableSource,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    runner: Runner = serial,
) -> xr.Dataset:
    """Invert the dispersion curve of each node of a grid, as `invert_radial` and `invert_azimuthal` do.

    Parameters
    ----------
    harmonics : DataFrame or path
        The columns of harmonics.csv, with latitude and longitude.
    model : EarthModel, or DataFrame or path
        The start of every node, or a table of sites as `read_sites` takes. Each node then starts from the
        generic oceanic plate with the water, sediment and age of the nearest site.
    radial : RadialSettings, optional
        The prior of each node's 1-D model.
    azimuthal : AzimuthalSettings, optional
        Used where there are 2θ terms. The 4θ terms are left out.
    runner : Runner
        What spreads the nodes over workers. By default they are done one after another.

    Returns
    -------
    Dataset
        Over depth_km below the seafloor, latitude and longitude: vsv_km_s, xi, g and psi_g_deg, with
        vsv_sigma_km_s, xi_sigma, g_sigma, and g_p, the chance of a G so strong if there were none. Over the
        map alone: chi2, the depths of the interfaces, and the flags not_fitted, restarted, ambiguous and
        implausible.
        A node at which the inversion fails is empty, and is warned of.

    Examples
    --------
    Two nodes, under 4.9 and 5.1 km of water:

    >>> import seawaves
    >>> import pandas as pd
    >>> from mineos_wrap import ocean_model
    >>> periods_s = {("rayleigh", 0): [8, 10, 13, 20, 40]}
    >>> west = seawaves.profile.predict_harmonics(ocean_model(4.9), periods_s, c0_sigma_km_s=0.005)
    >>> east = seawaves.profile.predict_harmonics(ocean_model(5.1), periods_s, c0_sigma_km_s=0.005)
    >>> nodes = pd.concat([west.assign(longitude=-146), east.assign(longitude=-145)]).assign(latitude=9)
    >>> volume = seawaves.profile.invert_nodes(nodes, ocean_model(5.0))
    >>> volume["seafloor_km"].sel(latitude=9).round(1).values.tolist()
    [4.9, 5.1]
    """
    table = read_node_harmonics(harmonics)
    return _invert_each(table, model, radial or RadialSettings(), azimuthal or AzimuthalSettings(), runner)


def _fitted_to_mean_curve(start: EarthModel, table: pd.DataFrame, radial: RadialSettings) -> EarthModel:
    """Return the model of the whole region, so that no node has far to go from its start."""
    periods = table.drop_duplicates(BRANCH)
    mean_km_s = periods["mean_km_s"]
    curve = periods[BRANCH].assign(c0_km_s=mean_km_s, c0_sigma_km_s=_MEAN_CURVE_SIGMA * mean_km_s)
    problem, solution = best_fit(radial_problem(start, curve, radial))
    warn_of_restart(problem, solution)
    return problem.parameters.plate(solution.model).model


def _invert_each(
    table: pd.DataFrame,
    model: EarthModel | TableSource,
    radial: RadialSettings,
    azimuthal: AzimuthalSettings,
    runner: Runner,
) -> xr.Dataset:
    if table.empty:
        raise InputError(
            "A volume needs harmonics at one node or more, each with its latitude and longitude."
        )
    # The table has been checked, and pandas would copy its reader's notes in every operation at every node.
    table = table.copy(deep=False)
    table.attrs = {}
    curves = dict(iter(table.groupby(PLACE)))
    places = list(curves)
    nodes = list(zip(_starts_at(places, model), curves.values(), strict=True))

    # All nodes share one axis of depth, which goes as deep as the data of the first one see.
    first_start, first_curve = nodes[0]
    seen_km = radial_problem(first_start, first_curve, radial).parameters.extent.bottom_km
    depth_km = table_depths_km(radial.bottom_km or max(seen_km, _USUAL_BOTTOM_KM))

    outcomes = runner(NodeInversion(radial, azimuthal, depth_km), nodes, label="Inverting nodes")
    by_place = dict(zip(places, outcomes, strict=True))
    _report_failures(by_place)
    volume = _on_grid(by_place, depth_km)
    for flag, meaning in FLAGS.items():
        count = int(volume[flag].sum())
        if count:
            warn(f"At {count} of {len(nodes)} nodes {meaning}. The volume marks them as {flag}.")
    return volume


def _starts_at(places: Sequence[Place], model: EarthModel | TableSource) -> list[EarthModel]:
    """Return for each place the one model given, or else the generic oceanic plate of the nearest site."""
    if isinstance(model, EarthModel):
        return [model] * len(places)
    sites = read_sites(model)
    plates = []
    far_count = 0
    for latitude, longitude in places:
        distance_km = geodesic(latitude, longitude, sites["latitude"], sites["longitude"]).distance_km
        site = sites.iloc[np.argmin(distance_km)]
        age_ma = None if pd.isna(site["age_ma"]) else site["age_ma"]
        sediment_km = None if pd.isna(site["sediment_km"]) else site["sediment_km"]
        plates.append(ocean_model(site["water_depth_km"], age_ma, sediment_km))
        if distance_km.min() > _FARTHEST_SITE_KM:
            far_count += 1
    if far_count:
        warn(
            f"{far_count} of {len(places)} nodes are over {_FARTHEST_SITE_KM:g} km from the site that gives "
            "their start."
        )
    return plates


def _report_failures(outcomes: Mapping[Place, NodeResult | str]) -> None:
    """Warn of the nodes that have a reason in place of a result. If all do, raise a `ComputationError`."""
    failures = {place: reason for place, reason in outcomes.items() if isinstance(reason, str)}
    if not failures:
        return
    (latitude, longitude), reason = next(iter(failures.items()))
    example = f"At latitude {latitude:g}, longitude {longitude:g}: {reason}"
    if len(failures) == len(outcomes):
        raise ComputationError(f"The inversion failed at every node. {example}")
    warn(
        f"The inversion did not converge at {len(failures)} of {len(outcomes)} nodes, which are left empty. "
        f"{example}"
    )


def _on_grid(outcomes: Mapping[Place, NodeResult | str], depth_km: Array) -> xr.Dataset:
    """Return the results on the grid of all the nodes' latitudes and longitudes, with NaN where there is none."""
    latitudes = _without_gaps([latitude for latitude, _ in outcomes])
    longitudes = _without_gaps([longitude for _, longitude in outcomes])
    map_shape = (latitudes.size, longitudes.size)
    profiles = {name: np.full((depth_km.size, *map_shape), np.nan) for name in PROFILES}
    numbers = {name: np.full(map_shape, np.nan) for name in (*NUMBERS, *FLAGS)}

    for (latitude, longitude), result in outcomes.items():
        if isinstance(result, str):
            continue
        row = np.searchsorted(latitudes, latitude)
        column = np.searchsorted(longitudes, longitude)
        for name in profiles:
            profiles[name][:, row, column] = result[name]
        for name in numbers:
            numbers[name][row, column] = result[name]

    variables: dict[str, tuple[list[str], Array]] = {}
    variables |= {name: (["depth_km", *PLACE], values) for name, values in profiles.items()}
    variables |= {name: (PLACE, values) for name, values in numbers.items()}
    return xr.Dataset(variables, {"depth_km": depth_km, "latitude": latitudes, "longitude": longitudes})


def _without_gaps(places_deg: list[float]) -> Array:
    """Return an axis through some places. If they lie on a lattice it has the empty rows too, as GMT needs."""
    axis = np.unique(places_deg)
    if axis.size < 3:
        return axis
    steps = (axis - axis[0]) / np.diff(axis).min()
    index = np.rint(steps).astype(int)
    if np.abs(steps - index).max() > _OFF_LATTICE or index[-1] >= _MOST_ROWS_PER_PLACE * axis.size:
        return axis
    filled = np.linspace(axis[0], axis[-1], index[-1] + 1)
    filled[index] = axis
    return filled
