"""The departure of a refraction image from its own mean at each depth."""

import numpy as np
import xarray as xr

_LEAST_WEIGHT = 1e-12
"""Added to every weight, so that a depth which no ray reaches has a plain mean, and not NaN."""


def vp_anomaly(image: xr.Dataset) -> xr.DataArray:
    """Return Vp less the mean that the rays see at the same depth in the same layer.

    With w the derivative weight sum, and sums over the nodes of one depth::

        δVp = Vp − Σ w Vp / Σ w

    The crust and the mantle have separate means. Otherwise the relief of the Moho would show as an anomaly
    that drowned all the others.

    Parameters
    ----------
    image
        `RefractionImage.dataset`, or an opened refraction.nc: ``vp_km_s`` and ``dws`` over ``depth_km``,
        ``x_km`` and ``y_km``, and perhaps ``moho_km``.

    Returns
    -------
    DataArray
        In km/s. Slow rock is negative.

    Examples
    --------
    >>> import seawaves
    >>> import xarray as xr
    >>> nodes = ("depth_km", "x_km", "y_km")
    >>> image = xr.Dataset({"vp_km_s": (nodes, [[[6.0, 6.4]]]), "dws": (nodes, [[[3.0, 1.0]]])})
    >>> seawaves.tomography.vp_anomaly(image.assign_coords(depth_km=[2.0])).round(2).to_numpy()
    array([[[-0.1,  0.3]]])
    """
    vp_km_s = image["vp_km_s"]
    weight = image["dws"] + _LEAST_WEIGHT
    in_mantle = image["depth_km"] >= image.get("moho_km", np.inf)
    crust_km_s = vp_km_s.where(~in_mantle).weighted(weight).mean(("x_km", "y_km"))
    mantle_km_s = vp_km_s.where(in_mantle).weighted(weight).mean(("x_km", "y_km"))
    return vp_km_s - crust_km_s.where(~in_mantle, mantle_km_s)
