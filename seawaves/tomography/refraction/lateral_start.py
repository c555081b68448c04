"""Starts that vary from place to place: a 2-D or 3-D model, or an earlier result.

Dunn, Toomey and Solomon (2000, section 4) invert in stages: Pg for the shallow crust, then all phases for a 2-D
average, and then for 3-D, each from the result before. Any such start is held here as a 1-D profile, which keeps its
thin layers and steps, and the departures of the crust and of the mantle from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.grids import Grid
from seawaves.io.refraction_starts import PLACE_COLUMNS
from seawaves.tomography.refraction.places import weights_to_columns
from seawaves.tomography.refraction.rays import CRUST, MANTLE
from seawaves.tomography.refraction.start import FABRIC_TERMS, layer_terms, moho_of, turned
from seawaves.tomography.refraction.unknowns import LAYER_NAMES

_MOST_DEPTHS = 200
"""Columns that each have their own depths are read at no more than so many."""

_HALF_RAMP_KM = 0.01
"""A step that not every column has at the same depth is read this far above and below it."""

_HAIR_KM = 1e-6

Departures = dict[tuple[str, int], Array]
"""By field (ln_vp or a term of the fabric) and layer."""


@dataclass(frozen=True, eq=False)
class LateralStart:
    """How a start departs from its 1-D profile under the columns of a grid.

    The departures are by depth, x and y, with θ from the grid's x. The Moho is by x and y, below the seafloor.
    """

    depth_km: Array
    departures: Departures
    moho_km: Array | None


@dataclass(frozen=True, eq=False)
class Start:
    """A start before it has a grid. The departures are by depth and place, with θ from north."""

    profile: pd.DataFrame
    profile_moho_km: float | None
    places: pd.DataFrame | None = None
    depth_km: Array | None = None
    departures: Departures | None = None
    moho_km: Array | None = None

    def under(self, grid: Grid) -> LateralStart | None:
        """Return the departures under the columns of a grid, or None if the start is 1-D."""
        if self.places is None or self.depth_km is None or self.departures is None:
            return None
        weights = weights_to_columns(self.places, grid, "The start")
        columns = (grid.x_km.size, grid.y_km.size)
        departures: Departures = {}
        for layer in {layer for _, layer in self.departures}:
            fields = {
                field: (weights @ values.T).T.reshape(-1, *columns)
                for (field, own_layer), values in self.departures.items()
                if own_layer == layer
            }
            departures |= {
                (field, layer): values for field, values in turned(fields, grid.azimuth_deg).items()
            }
        moho_km = None if self.moho_km is None else (weights @ self.moho_km).reshape(columns)
        return LateralStart(self.depth_km, departures, moho_km)


def split_start(start: pd.DataFrame | xr.Dataset, moho_km: float | None, needs_moho: bool) -> Start:
    """Split what `read_start` returned into a profile and departures from it.

    `moho_km` is the settings'. Without it, a start that has no Moho of its own is given one if it `needs_moho`.
    """
    if isinstance(start, xr.Dataset):
        if "profile_depth_km" in start.attrs:
            return _of_result(start, moho_km, needs_moho)
        start = _nodes_as_table(start)
    keys = [name for name in PLACE_COLUMNS if name in start]
    columns = [column for _, column in start.groupby(keys)] if keys else [start]
    mohos_km = [_moho_of_column(column, moho_km, needs_moho) for column in columns]
    if len(columns) == 1:
        return Start(start.drop(columns=[*keys, "moho_km"], errors="ignore"), mohos_km[0])
    places = pd.DataFrame([column[keys].iloc[0] for column in columns])
    return _of_columns(columns, mohos_km, places)


def result_as_start(
    grid: Grid, profile: pd.DataFrame, profile_moho_km: float | None, departures: Departures
) -> xr.Dataset:
    """Return what refraction.nc needs to serve as a later start. The departures are at the grid's nodes."""
    fields = {}
    for layer in sorted({layer for _, layer in departures}):
        own = {field: values for (field, own_layer), values in departures.items() if own_layer == layer}
        for field, values in turned(own, -grid.azimuth_deg).items():
            if field == "ln_vp" or values.any():
                fields[_variable(field, layer)] = values
    attributes = {
        f"profile_{name}": values.to_numpy()
        for name, values in profile.select_dtypes("number").dropna(axis="columns").items()
    }
    if profile_moho_km is not None:
        attributes["profile_moho_km"] = profile_moho_km
    return grid.dataset(fields).assign_attrs(attributes)


def _variable(field: str, layer: int) -> str:
    return f"{LAYER_NAMES[layer]}_d{field}"


def _of_result(image: xr.Dataset, moho_km: float | None, needs_moho: bool) -> Start:
    """Return the start that `result_as_start` stored."""
    stored = {
        name.removeprefix("profile_"): value
        for name, value in image.attrs.items()
        if name.startswith("profile_")
    }
    own_moho_km = stored.pop("moho_km", None)
    if own_moho_km is not None and moho_km is not None:
        raise InputError("The start is a result that has a Moho of its own. Remove moho_km.")
    profile = pd.DataFrame({name: np.atleast_1d(values) for name, values in stored.items()})
    departures = {}
    for layer in (CRUST, MANTLE):
        for field in ("ln_vp", *FABRIC_TERMS):
            if _variable(field, layer) in image:
                departures[field, layer] = (
                    image[_variable(field, layer)].to_numpy().reshape(image.sizes["depth_km"], -1)
                )
    if own_moho_km is None:  # All its rock counted as crust, so what it found holds for a new mantle too.
        departures |= {(field, MANTLE): values for (field, _), values in departures.items()}
    return Start(
        profile=profile,
        profile_moho_km=float(own_moho_km) if own_moho_km else _moho_of_column(profile, moho_km, needs_moho),
        places=pd.DataFrame({name: image[name].to_numpy().ravel() for name in ("latitude", "longitude")}),
        depth_km=image["depth_km"].to_numpy(),
        departures=departures,
        moho_km=image["moho_km"].to_numpy().ravel() if "moho_km" in image else None,
    )


def _nodes_as_table(image: xr.Dataset) -> pd.DataFrame:
    """Return the velocities of a result that does not hold its profile, with a step at any Moho."""
    warn(
        "The start is a result of an earlier release, which holds Vp only at its nodes. Its anisotropy, and any layer "
        "that is thinner than a cell, are lost. Run it again to keep them."
    )
    names = ["depth_km", "vp_km_s", "latitude", "longitude", *(["moho_km"] if "moho_km" in image else [])]
    table = image.to_dataframe().reset_index()[names]
    if "moho_km" not in table:
        return table
    in_mantle = table["depth_km"] >= table["moho_km"]
    last_of_crust = table[~in_mantle].groupby(["latitude", "longitude"]).tail(1)
    first_of_mantle = table[in_mantle].groupby(["latitude", "longitude"]).head(1)
    step = pd.concat([last_of_crust, first_of_mantle]).assign(depth_km=lambda rows: rows["moho_km"])
    return pd.concat([table[~in_mantle], step, table[in_mantle]])


def _moho_of_column(column: pd.DataFrame, moho_km: float | None, needs_moho: bool) -> float | None:
    if "moho_km" in column:
        return float(column["moho_km"].iloc[0])
    return moho_km or (moho_of(column) if needs_moho else None)


def _of_columns(columns: list[pd.DataFrame], mohos_km: list[float | None], places: pd.DataFrame) -> Start:
    """Return the start of several 1-D profiles. Their mean is its profile."""
    depth_km, read_km = _shared_depths(columns, mohos_km)
    moho_km = None if mohos_km[0] is None else np.array(mohos_km, float)
    mean_moho_km = None if moho_km is None else float(moho_km.mean())
    layers = (CRUST,) if moho_km is None else (CRUST, MANTLE)
    by_layer = {}
    for layer in layers:
        each = [
            layer_terms(column, read_km, layer, own_km)
            for column, own_km in zip(columns, mohos_km, strict=True)
        ]
        by_layer[layer] = {field: np.column_stack([one[field] for one in each]) for field in each[0]}

    means = {
        layer: pd.DataFrame(
            {"depth_km": depth_km} | {field: values.mean(axis=1) for field, values in terms.items()}
        )
        for layer, terms in by_layer.items()
    }
    profile = means[CRUST] if mean_moho_km is None else _joined_at(mean_moho_km, means[CRUST], means[MANTLE])
    departures = {}
    for layer, terms in by_layer.items():
        for field, mean in layer_terms(profile, read_km, layer, mean_moho_km).items():
            if field == "vp_km_s":
                departures["ln_vp", layer] = np.log(terms[field] / mean[:, None])
            else:
                departures[field, layer] = terms[field] - mean[:, None]
    return Start(profile, mean_moho_km, places, read_km, departures, moho_km)


def _joined_at(moho_km: float, crust: pd.DataFrame, mantle: pd.DataFrame) -> pd.DataFrame:
    """Return a crust's profile over a mantle's, with a step between them."""
    step = [{name: np.interp(moho_km, one["depth_km"], one[name]) for name in one} for one in (crust, mantle)]
    rows = [crust[crust["depth_km"] < moho_km], pd.DataFrame(step).assign(depth_km=moho_km)]
    return pd.concat([*rows, mantle[mantle["depth_km"] > moho_km]], ignore_index=True)


def _shared_depths(columns: list[pd.DataFrame], mohos_km: list[float | None]) -> tuple[Array, Array]:
    """Return one axis of depth for all the columns, with their common steps twice, and the depths to read for it."""
    steps_km = []
    for column, moho_km in zip(columns, mohos_km, strict=True):
        steps_km.append(set(column["depth_km"][column["depth_km"].duplicated()]) - {moho_km})
    common_km = np.array(sorted(set.intersection(*steps_km)))
    other_km = np.array(sorted(set.union(*steps_km) - set(common_km)))
    given_km = np.concatenate([column["depth_km"] for column in columns])
    plain_km = np.concatenate([given_km, other_km - _HALF_RAMP_KM, other_km + _HALF_RAMP_KM]).clip(0)
    plain_km = np.setdiff1d(plain_km, common_km)
    if plain_km.size > _MOST_DEPTHS:
        plain_km = plain_km[np.linspace(0, plain_km.size - 1, _MOST_DEPTHS).round().astype(int)]
    depth_km = np.concatenate([plain_km, common_km, common_km])
    read_km = np.concatenate([plain_km, common_km - _HAIR_KM, common_km + _HAIR_KM])
    order = np.argsort(read_km)
    return depth_km[order], read_km[order]
