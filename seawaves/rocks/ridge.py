"""Temperature and melt under a ridge, from its Vp (Dunn, Toomey and Solomon 2000, section 5).

Heat explains as much of a slow anomaly as it can below the solidus, and melt explains the rest. Neither the
anelasticity of the rock nor the shape of the melt is known, so models that bracket both are all given.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.body_waves import read_velocity_profile
from seawaves.io.tables import TableSource, row_error
from seawaves.rocks.melt import REDUCTIONS
from seawaves.rocks.temperature import Crust, Rock

MELT_MODELS = (
    ("anharmonic", "spheres"),
    ("anelastic", "spheres"),
    ("anelastic", "unrelaxed_films"),
    ("anelastic", "relaxed_films"),
)
"""Each thermal model and melt geometry, from the most melt to the least: the paper's figures 10c to 10f."""

_GRADIENT_C_KM = 100.0
"""The geotherm off the ridge, if none is given: a round figure for very young seafloor, and a judgement."""
_MANTLE_VP_KM_S = 7.4
"""Between the Vp of gabbro, about 7 km/s, and that of peridotite, about 8."""


def ridge_state(
    dlnvp: xr.DataArray,
    reference_c: ArrayLike,
    in_mantle: ArrayLike = False,
    q_p: ArrayLike | None = None,
    *,
    solidus_c: float = 1150.0,
    crust: Rock | None = None,
    mantle: Rock | None = None,
) -> xr.Dataset:
    """Explain an anomaly of Vp by temperature up to the solidus, and the rest of it by melt.

    At each node the temperature T is that for which (Dunn et al. 2000, section 5.1)::

        dln Vp = ∫ (∂ln Vp/∂T) dT,    from T_reference to T

    If T would pass the solidus it is held there, and the melt fraction φ is (section 5.2)::

        φ = (dln Vp − ∫ (∂ln Vp/∂T) dT) / (∂ln Vp/∂φ),    the integral now ending at the solidus

    Both derivatives are negative. The first is `Rock.derivative`, without its anelastic term and with it.

    Parameters
    ----------
    dlnvp
        The anomaly, as a fraction; negative where the rock is slow. The next three broadcast to it.
    reference_c
        The temperature of rock that has no anomaly.
    in_mantle
        Whether a node has the mantle's constants, and not the crust's.
    q_p
        The measured Q of P waves. By default Q follows the temperature.
    solidus_c
        The highest temperature. The default is the paper's.
    crust, mantle
        The constants of each. By default `Crust()` and `Rock()`.

    Returns
    -------
    Dataset
        temperature_c by thermal_model ("anharmonic", "anelastic"), and melt_fraction by melt_model, from
        "anharmonic_spheres", which needs the most melt, to "anelastic_relaxed_films", which needs the least.

    Examples
    --------
    Heat alone explains a crust that is 3 % slow, but not one that is 20 % slow.

    >>> import seawaves
    >>> import xarray as xr
    >>> dlnvp = xr.DataArray([-0.03, -0.2], dims="x_km")
    >>> state = seawaves.rocks.ridge_state(dlnvp, reference_c=400)
    >>> state["temperature_c"].sel(thermal_model="anharmonic").values.round()
    array([ 770., 1150.])
    >>> state["melt_fraction"].sel(melt_model="anharmonic_spheres").values.round(2)
    array([0.  , 0.17])
    """
    anomaly = dlnvp.to_numpy()
    reference_c = np.minimum(reference_c, solidus_c)
    crust = crust or Crust()
    mantle = mantle or Rock()
    thermal_models = {
        "anharmonic": (_without_anelasticity(mantle), _without_anelasticity(crust)),
        "anelastic": (mantle, crust),
    }

    temperatures_c = {}
    left_for_melt = {}
    for name, (mantle_rock, crust_rock) in thermal_models.items():
        temperature_c = np.where(
            in_mantle,
            mantle_rock.temperature_c("P", anomaly, reference_c, solidus_c, q_p),
            crust_rock.temperature_c("P", anomaly, reference_c, solidus_c, q_p),
        )
        of_heat = np.where(
            in_mantle,
            mantle_rock.change("P", reference_c, temperature_c, q_p),
            crust_rock.change("P", reference_c, temperature_c, q_p),
        )
        # This is positive where the rock is slower than its heat makes it.
        further_reduction = (of_heat - anomaly).clip(0)
        temperatures_c[name] = temperature_c
        left_for_melt[name] = np.where(temperature_c < solidus_c, 0.0, further_reduction)

    melt = [left_for_melt[thermal] / REDUCTIONS[geometry]["P"] for thermal, geometry in MELT_MODELS]
    variables = {
        "temperature_c": (("thermal_model", *dlnvp.dims), list(temperatures_c.values())),
        "melt_fraction": (("melt_model", *dlnvp.dims), melt),
    }
    coordinates = {
        **dlnvp.coords,
        "thermal_model": list(thermal_models),
        "melt_model": [f"{thermal}_{geometry}" for thermal, geometry in MELT_MODELS],
    }
    return xr.Dataset(variables, coordinates)


def _without_anelasticity(rock: Rock) -> Rock:
    """Return the same rock with no activation enthalpy, which the anelastic term is proportional to."""
    return rock.model_copy(update={"enthalpy_kj_mol": 0.0})


def ridge_state_from_image(
    image: xr.Dataset,
    geotherm: TableSource | None = None,
    *,
    solidus_c: float = 1150.0,
    crust: Rock | None = None,
    mantle: Rock | None = None,
) -> xr.Dataset:
    """Return the temperature and melt at each node of a refraction image.

    The anomaly that `ridge_state` explains is taken against the rock off the ridge::

        dln Vp = ln(Vp / Vp_reference)

    It counts as zero where no ray passes. It also does where the image has crust and the reference has
    mantle, or the reverse, for that contrast is one of rock and not of heat.

    Parameters
    ----------
    image
        `RefractionImage.dataset`, or the contents of refraction.nc: vp_km_s, start_vp_km_s and hits over
        depth_km below the seafloor, x_km and y_km. Without moho_km, all of it is crust.
    geotherm
        The rock off the ridge: a table or its path, with depth_km, vp_km_s, temperature_c and optionally
        q_p. By default the image's starting model, at 100 °C for each km of depth.
    solidus_c
        The highest temperature.
    crust, mantle
        The constants of each. By default `Crust()` and `Rock()`.

    Returns
    -------
    Dataset
        temperature_c and melt_fraction on the image's nodes, for each model of `ridge_state`.
    """
    depth_km = image["depth_km"].to_numpy()[:, None, None]
    if geotherm is None:
        reference = _OffAxis(image["start_vp_km_s"].to_numpy(), _GRADIENT_C_KM * depth_km, None)
    else:
        reference = _interpolated_geotherm(geotherm, depth_km)

    dlnvp = xr.apply_ufunc(np.log, image["vp_km_s"] / reference.vp_km_s)
    dlnvp = dlnvp.where(image["hits"] > 0, 0)
    in_mantle: ArrayLike = False
    if "moho_km" in image:
        in_mantle = depth_km >= image["moho_km"].to_numpy()
        reference_is_mantle = reference.vp_km_s > _MANTLE_VP_KM_S
        dlnvp = dlnvp.where(in_mantle == reference_is_mantle, 0)

    state = ridge_state(
        dlnvp,
        reference.temperature_c,
        in_mantle,
        reference.q_p,
        solidus_c=solidus_c,
        crust=crust,
        mantle=mantle,
    )
    return state.assign_attrs(x_azimuth_deg=image.attrs["x_azimuth_deg"])


class _OffAxis(NamedTuple):
    """The rock away from the ridge, in arrays that broadcast to an image. Q may be unknown."""

    vp_km_s: Array
    temperature_c: Array
    q_p: Array | None


def _interpolated_geotherm(geotherm: TableSource, depth_km: Array) -> _OffAxis:
    """Return a table's values at some depths. Its Q is used only if it gives one at all of them."""
    table = read_velocity_profile(geotherm)
    lacks_temperature = table["temperature_c"].isna()
    if lacks_temperature.any():
        raise row_error(table, lacks_temperature.idxmax(), "a geotherm needs temperature_c in every row.")
    vp_km_s = np.interp(depth_km, table["depth_km"], table["vp_km_s"])
    temperature_c = np.interp(depth_km, table["depth_km"], table["temperature_c"])
    q_p = np.interp(depth_km, table["depth_km"], table["q_p"])
    return _OffAxis(vp_km_s, temperature_c, None if np.isnan(q_p).any() else q_p)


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
    array([1.04, 0.42, 0.17, 0.11])
    """
    spanned = [name for name in ("depth_km", "x_km", "y_km") if state.sizes[name] > 1]
    integral = state["melt_fraction"].integrate(spanned).squeeze(drop=True)
    is_volume = len(spanned) == 3
    # Over a section the integral is an area, which is already a volume for each km.
    return integral / ridge_km if is_volume else integral
