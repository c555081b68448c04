"""The volume of melt under a ridge, in all and by depth (Dunn, Toomey and Solomon 2000, section 6)."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from seawaves.arrays import Array
from seawaves.errors import InputError

_ROUNDING = 1e-9
"""Of an interval. An image that ends on an edge but for rounding gets no further interval."""


def ridge_length_km(image: xr.Dataset, ridge_azimuth_deg: float = 0.0) -> float:
    """Return the length of ridge that the rays of an image sample, for `melt_per_km`.

    Parameters
    ----------
    image
        A refraction image, with hits over depth_km, x_km and y_km.
    ridge_azimuth_deg
        The ridge's strike, clockwise from north.

    Returns
    -------
    float
        The distance along strike between the two farthest columns of nodes that a ray touches.
    """
    if not image["hits"].any():
        raise InputError("No ray touches the image, so it samples no length of ridge.")
    strike_from_x = np.radians(ridge_azimuth_deg - image.attrs["x_azimuth_deg"])
    along_km = image["x_km"] * np.cos(strike_from_x) + image["y_km"] * np.sin(strike_from_x)
    sampled_km = along_km.where(image["hits"].any("depth_km"))
    return float(sampled_km.max() - sampled_km.min())


def melt_per_km(state: xr.Dataset, ridge_km: float = 1.0) -> xr.DataArray:
    """Return the volume of melt under each km of ridge: ∫ φ dV over the ridge's length.

    Parameters
    ----------
    state
        The result of `ridge_state` or `ridge_state_from_image`, over depth_km, x_km and y_km.
    ridge_km
        The length of ridge in a 3-D model, as `ridge_length_km` gives it. A section is taken to cross
        the ridge, and needs none.

    Returns
    -------
    DataArray
        In km³ for each km, by melt_model. The integral is by the trapezoidal rule.

    Examples
    --------
    A body 2 km thick and 3 km wide that is 20 % slow holds between 0.1 and 1 km³ for each km.

    >>> import seawaves
    >>> import numpy as np
    >>> import xarray as xr
    >>> axes = {"depth_km": [2.0, 4.0], "x_km": [0.0, 3.0], "y_km": [0.0]}
    >>> state = seawaves.rocks.ridge_state(xr.DataArray(np.full((2, 2, 1), -0.2), axes), 400, q_p=100)
    >>> seawaves.rocks.melt_per_km(state).values.round(2)
    array([1.04, 0.75, 0.3 , 0.2 ])
    """
    spanned = [name for name in ("depth_km", "x_km", "y_km") if state.sizes[name] > 1]
    integral = state["melt_fraction"].integrate(spanned).squeeze(drop=True)
    is_volume = len(spanned) == 3
    # Over a section the integral is an area, which is already a volume for each km.
    return integral / _checked_length_km(ridge_km) if is_volume else integral


def melt_by_depth(state: xr.Dataset, ridge_km: float = 1.0, interval_km: float = 0.2) -> pd.DataFrame:
    """Return the volume of melt in each interval of depth, for each km of ridge (Dunn et al. 2000, figure 13).

    With L the length of the ridge, and the melt fraction φ linear between nodes::

        V = (1/L) ∫∫∫ φ dx dy dz,    from the interval's top to its bottom

    The intervals of each model add up to `melt_per_km`.

    Parameters
    ----------
    state
        The result of `ridge_state` or `ridge_state_from_image`, over depth_km, x_km and y_km.
    ridge_km
        As for `melt_per_km`.
    interval_km
        The thickness of an interval. The default is the paper's. The last one ends with the image.

    Returns
    -------
    DataFrame
        melt_model; top_km and bottom_km below the seafloor; melt_km3_per_km; and most_melt, the largest melt
        fraction anywhere in the interval.

    Examples
    --------
    A body 2 km thick and 3 km wide, with 10 % of melt:

    >>> import seawaves
    >>> import numpy as np
    >>> import xarray as xr
    >>> axes = {"melt_model": ["mine"], "depth_km": [2.0, 4.0], "x_km": [0.0, 3.0], "y_km": [0.0]}
    >>> state = xr.Dataset({"melt_fraction": xr.DataArray(np.full((1, 2, 2, 1), 0.1), axes)})
    >>> seawaves.rocks.melt_by_depth(state, interval_km=1)
      melt_model  top_km  bottom_km  melt_km3_per_km  most_melt
    0       mine     2.0        3.0              0.3        0.1
    1       mine     3.0        4.0              0.3        0.1
    """
    melt = state["melt_fraction"].sortby("depth_km")
    node_km = melt["depth_km"].to_numpy()
    across = [name for name in ("x_km", "y_km") if melt.sizes[name] > 1]
    if node_km.size < 2 or not across:
        raise InputError("Melt by depth needs a section or a volume, with two depths or more.")
    if not interval_km > 0:
        raise InputError(f"interval_km is {interval_km}, but it must be greater than zero.")
    count = math.ceil(np.ptp(node_km) / interval_km - _ROUNDING)
    edges_km = np.append(node_km[0] + interval_km * np.arange(count), node_km[-1])

    # With the edges among the nodes, the trapezoidal rule is exact, and so is the largest value.
    depth_km = np.union1d(node_km, edges_km)
    at_edges = np.searchsorted(depth_km, edges_km)
    length_km = _checked_length_km(ridge_km) if len(across) == 2 else 1.0
    tables = []
    for model in melt["melt_model"].to_numpy():
        fraction = melt.sel(melt_model=model)
        width_km = np.interp(depth_km, node_km, fraction.integrate(across).squeeze()) / length_km
        above_km2 = cumulative_trapezoid(width_km, depth_km, initial=0)
        columns = {
            "melt_model": model,
            "top_km": edges_km[:-1],
            "bottom_km": edges_km[1:],
            "melt_km3_per_km": np.diff(above_km2[at_edges]),
            "most_melt": _largest_between(fraction.interp(depth_km=depth_km), at_edges),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _largest_between(fraction: xr.DataArray, at_edges: NDArray[np.intp]) -> Array:
    """Return the largest value from each edge to the next, both included. The edges are indices of depth."""
    largest = fraction.max(("x_km", "y_km")).to_numpy()
    return np.array([largest[top : bottom + 1].max() for top, bottom in pairwise(at_edges)])


def _checked_length_km(ridge_km: float) -> float:
    if not ridge_km > 0:
        raise InputError(
            f"The length of ridge is {ridge_km:g} km, so there is no volume for each km. Check its strike."
        )
    return ridge_km
