"""A measured model of Q, put on the nodes of a refraction image.

Dunn, Toomey and Solomon (2000, section 5.1) take theirs from an attenuation tomography on another grid.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.geodesy import LocalFrame
from seawaves.io.tables import source_name

_LINE_ASPECT = 0.02
"""Places that stray from a line by less than this share of their spread along it are a section: a judgement."""
_ROUNDING_KM = 1e-3
"""A node that is outside the model of Q by no more than the rounding of coordinates is taken to be on its edge."""


def quality_on_nodes(model: pd.DataFrame, image: xr.Dataset) -> Array:
    """Return Qp at an image's nodes, shaped (depth, x, y), from a table of `read_quality`; NaN outside the model.

    Attenuation adds along a ray, so it is 1/Q that is interpolated: linearly across each depth of the model, and
    then between those depths. A model whose places lie on a line is a section, and holds on both sides.
    """
    name = source_name(model)
    place = list(model.columns.drop(["depth_km", "q_p"]))
    loss = 1 / model.pivot(index=place, columns="depth_km", values="q_p")
    if min(loss.shape) < 2 or len(model) < loss.size / 2:
        raise InputError(
            f"{name}: a model of Q needs two places or more, with the same two depths or more under them. This has "
            f"{len(model):,} rows for {loss.shape[0]:,} places and {loss.shape[1]:,} depths."
        )
    places_km, columns_km = _in_one_frame(loss.index.to_frame(), image)
    by_model_depth = _across_the_map(places_km, loss.to_numpy(), columns_km)
    _require_nearby(name, places_km, columns_km)
    by_node = _along_a_line(loss.columns.to_numpy(float), by_model_depth.T, image["depth_km"].to_numpy())
    q_p = 1 / by_node.reshape(image.sizes["depth_km"], image.sizes["x_km"], image.sizes["y_km"])

    lacks_q = np.isnan(q_p)[image["hits"].transpose("depth_km", "x_km", "y_km").to_numpy() > 0]
    if lacks_q.all():
        raise InputError(
            f"{name}: the model of Q holds no node that a ray touches. Check its {' and '.join(place)}, and that "
            "its depth_km is below the seafloor."
        )
    if lacks_q.any():
        warn(
            f"{name} gives no Q at {lacks_q.sum():,} of the {lacks_q.size:,} nodes that rays touch. There Q is the "
            "geotherm's, or else follows the temperature."
        )
    return q_p


def _require_nearby(name: str, places_km: Array, columns_km: Array) -> None:
    """Refuse a model that is farther from the image than either is wide. A section would reach it all the same."""
    gap_km, _ = KDTree(places_km).query(columns_km)
    width_km = max(np.ptp(places_km, axis=0).max(), np.ptp(columns_km, axis=0).max())
    if gap_km.min() > width_km:
        raise InputError(
            f"{name}: the model of Q lies {gap_km.min():,.0f} km from the image. Check its coordinates."
        )


def _in_one_frame(places: pd.DataFrame, image: xr.Dataset) -> tuple[Array, Array]:
    """Return the model's places and the image's columns of nodes, each as rows of two coordinates in km."""
    is_on_map = "latitude" in places
    names = ("latitude", "longitude") if is_on_map else ("x_km", "y_km")
    of_image = xr.broadcast(image[names[0]], image[names[1]])
    columns = [coordinate.transpose("x_km", "y_km").to_numpy().ravel() for coordinate in of_image]
    given = [places[name].to_numpy() for name in names]
    if not is_on_map:
        return np.transpose(given), np.transpose(columns)
    frame = LocalFrame.around(*columns)
    return np.transpose(frame.north_east_km(*given)), np.transpose(frame.north_east_km(*columns))


def _across_the_map(places_km: Array, values: Array, wanted_km: Array) -> Array:
    """Interpolate values, shaped (place, depth), to other places: over triangles, or along a section."""
    middle_km = places_km.mean(axis=0)
    _, (spread_along, spread_across), (along, _) = np.linalg.svd(places_km - middle_km, full_matrices=False)
    if spread_across < _LINE_ASPECT * spread_along:
        along_km = places_km @ along
        order = np.argsort(along_km)
        return _along_a_line(along_km[order], values[order], wanted_km @ along)
    offset_km = wanted_km - middle_km
    inward_km = _ROUNDING_KM * offset_km / np.linalg.norm(offset_km, axis=1, keepdims=True).clip(_ROUNDING_KM)
    interpolate = LinearNDInterpolator(places_km, values)
    found = interpolate(wanted_km)
    return np.where(np.isnan(found), interpolate(wanted_km - inward_km), found)


def _along_a_line(known_km: Array, values: Array, wanted_km: Array) -> Array:
    """Interpolate each column of some values linearly. The result is NaN beyond the ends, and beside a NaN."""
    is_inside = (wanted_km >= known_km[0] - _ROUNDING_KM) & (wanted_km <= known_km[-1] + _ROUNDING_KM)
    between = np.transpose([np.interp(wanted_km, known_km, column) for column in values.T])
    return np.where(is_inside[:, None], between, np.nan)
