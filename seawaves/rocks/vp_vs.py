"""Melt and depleted mantle from an image of Vp/Vs (Schutt and Humphreys 2004, section 3.3).

Melt slows S far more than P, and heat slows both much alike. So high Vp/Vs is read as melt. Low Vp/Vs is
read as mantle that has lost its basalt.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from seawaves.errors import InputError, warn
from seawaves.rocks.melt import Geometry, melt_change
from seawaves.rocks.trade_off import LEAST_HITS

_DEPLETED_BELOW = -0.005
"""The dln(Vp/Vs) under which the mantle counts as depleted. It is that of the paper's Table 3."""

_MELT_FRACTIONS = np.linspace(0, 0.2, 201)
"""Where the effect of melt is tabulated. It is straight between these, and 20 % is far beyond any image."""

_DEEPEST_MELT_KM = 200
"""Little melt is expected below about this depth, but steep rays smear anomalies there (their section 4.1)."""

_MOST_DEEP_SHARE = 0.2
"""The share of the melt that may lie deeper without a warning. It is a judgement."""

_SLAB_KM = 1.0
"""The volumes of a 2-D image are those of a slab this wide, as in the paper."""


class MantleState(NamedTuple):
    """What an image of Vp/Vs says of the mantle. `mantle_state` makes it.

    Attributes
    ----------
    melt_fraction : DataArray
        At each node. It is NaN where too few rays pass.
    mean_melt : float
        Over the nodes that have any, or zero.
    depleted_km3 : float
        In a 2-D image, for each km across the section.
    thickness_km : float
        The sum of the layers of nodes that hold molten or depleted mantle.
    melt_range : Dataset or None
        melt_low68 and melt_high68 at each node: the melt if Vp/Vs were one sigma lower, or higher. It is None if
        the image has no errors. The solidus and the shape of the melt are taken as known. The peak of a body that is
        smaller than the prior expects lies above this range.
    most_melt_if_small : float or None
        The largest melt fraction, if the highest Vp/Vs is the blurred image of the small body that `vp_vs_image`
        tests. It is None if the image has no such test.
    """

    melt_fraction: xr.DataArray
    mean_melt: float
    depleted_km3: float
    thickness_km: float
    melt_range: xr.Dataset | None = None
    most_melt_if_small: float | None = None


def mantle_state(
    image: xr.Dataset, solidus: float = 0.005, geometry: Geometry = "cuspate_films"
) -> MantleState:
    """Return the melt and the depleted volume that an image of Vp/Vs implies.

    One contour of Vp/Vs stands for the solidus, and all that lies above it is due to the melt fraction F::

        dln(Vp/Vs) − solidus = Δln Vp(F) − Δln Vs(F)

    For cuspate films the right side is 4.3 F. Mantle whose dln(Vp/Vs) is under −0.5 % is depleted.

    Parameters
    ----------
    image
        From `teleseismic_image`, or the contents of teleseismic.nc: dln_vp_vs and hits, over depth_km,
        x_km and y_km. Nodes that fewer than five rays touch are left out. dln_vp_vs_sigma gives the melt
        its range.
    solidus
        The dln(Vp/Vs) at which melt begins. Relative delays cannot fix it. The paper's 0.5 % is the contour
        that spans the volcanic plain above, so choose the one that spans yours.
    geometry
        The shape of the melt's pockets, as for `melt_change`.

    Returns
    -------
    MantleState
        Its mean_melt, depleted_km3 and thickness_km are what `Balance` needs.

    Warns
    -----
    DataWarning
        If much of the melt lies below 200 km, where it is more likely a streak of the image.

    Examples
    --------
    >>> import seawaves
    >>> import xarray as xr
    >>> nodes = {"depth_km": [100, 150], "x_km": [0, 50], "y_km": [0]}
    >>> dln_vp_vs = xr.DataArray([[[0.048], [-0.01]], [[0.0], [-0.01]]], nodes)
    >>> image = xr.Dataset({"dln_vp_vs": dln_vp_vs, "hits": xr.full_like(dln_vp_vs, 20)})
    >>> state = seawaves.rocks.mantle_state(image)
    >>> print(f"{state.mean_melt:.1%} of melt, and {state.depleted_km3:.0f} km³ depleted")
    1.0% of melt, and 5000 km³ depleted
    """
    if "dln_vp_vs" not in image or "hits" not in image:
        raise InputError(
            "The image needs dln_vp_vs and hits. `teleseismic_image` makes them from P and S delays."
        )
    anomaly = image["dln_vp_vs"].where(image["hits"] >= LEAST_HITS)
    if anomaly.isnull().all():
        raise InputError(
            f"No node of the image has {LEAST_HITS} rays, so it shows neither melt nor depletion."
        )

    of_melt = melt_change("P", _MELT_FRACTIONS, geometry) - melt_change("S", _MELT_FRACTIONS, geometry)

    def melt_of(dln_vp_vs: xr.DataArray) -> xr.DataArray:
        return xr.apply_ufunc(np.interp, dln_vp_vs - solidus, of_melt, _MELT_FRACTIONS).drop_attrs()

    melt_fraction = melt_of(anomaly)
    melt_range = None
    if "dln_vp_vs_sigma" in image:
        # Melt rises with Vp/Vs, so the limits of the one give those of the other. They are not symmetric.
        sigma = image["dln_vp_vs_sigma"]
        melt_range = xr.Dataset(
            {"melt_low68": melt_of(anomaly - sigma), "melt_high68": melt_of(anomaly + sigma)}
        )
    _warn_of_deep_melt(melt_fraction)
    is_molten = melt_fraction > 0
    is_depleted = anomaly < _DEPLETED_BELOW

    recovered = image["dln_vp_vs"].attrs.get("small_body_recovered")
    cell_km = {axis: _spacing_km(image[axis]) for axis in ("depth_km", "x_km", "y_km")}
    anomalous_depths = (is_molten | is_depleted).any(("x_km", "y_km"))
    return MantleState(
        melt_fraction=melt_fraction.rename("melt_fraction"),
        mean_melt=float(melt_fraction.where(is_molten).mean()) if is_molten.any() else 0.0,
        depleted_km3=float(is_depleted.sum() * np.prod(list(cell_km.values()))),
        thickness_km=float(anomalous_depths.sum() * cell_km["depth_km"]),
        melt_range=melt_range,
        most_melt_if_small=float(melt_of(anomaly.max() / recovered)) if recovered else None,
    )


def _warn_of_deep_melt(melt_fraction: xr.DataArray) -> None:
    deep = float(melt_fraction.where(melt_fraction["depth_km"] > _DEEPEST_MELT_KM).sum())
    whole = float(melt_fraction.sum())
    if deep > _MOST_DEEP_SHARE * whole:
        warn(
            f"{deep / whole:.0%} of the melt lies below {_DEEPEST_MELT_KM} km, where it is more likely smeared along "
            "the rays. The mean melt and the depleted volume are then wrong. Confine the image with squeeze_km."
        )


def _spacing_km(axis: xr.DataArray) -> float:
    """Return the width of the cell that each node of an evenly spaced axis stands for."""
    return float(abs(axis[1] - axis[0])) if axis.size > 1 else _SLAB_KM
