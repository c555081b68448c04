"""Temperature and melt under a ridge, from its Vp (Dunn, Toomey and Solomon 2000, section 5).

Heat explains as much of a slow anomaly as it can below the solidus, and melt explains the rest. Neither the
anelasticity of the rock nor the shape of the melt is known, so models that bracket both are all given.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.io.body_waves import read_velocity_profile
from seawaves.io.quality import read_quality
from seawaves.io.tables import TableSource, row_error
from seawaves.rocks.melt import REDUCTIONS
from seawaves.rocks.quality import quality_on_nodes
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
_SCAN_STEP_K = 5.0
"""Between temperatures so near, the anomaly is a straight line to a small part of a kelvin."""
_LEVEL_START = 0.01
"""A start whose ln Vp varies by more at one depth holds a structure of its own, worth some 100 K."""
_POROUS_KM = 0.5
"""The lavas and sediments are about this thick. Their pores change Vp by tens of per cent, and seawater cools them."""
_MOST_SHALLOW_MELT = 0.05
"""Of all the melt. A greater share in them is judged to show that porosity is being taken for melt."""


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

    A measured Q is that of the rock as hot as it now is, and not of the colder rock that the integral passes
    through. So where Q is given, the derivative is taken at T alone, as in the paper's iteration::

        dln Vp = (T − T_reference) ∂ln Vp/∂T (T, Q)

    Parameters
    ----------
    dlnvp
        The anomaly, as a fraction; negative where the rock is slow. The next three broadcast to it.
    reference_c
        The temperature of rock that has no anomaly.
    in_mantle
        Whether a node has the mantle's constants, and not the crust's.
    q_p
        The measured Q of P waves. By default, and where it is NaN, Q follows the temperature.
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
    reference_c = np.minimum(_on_nodes(reference_c, dlnvp), solidus_c)
    in_mantle = _on_nodes(in_mantle, dlnvp)
    measured_q = _on_nodes(np.nan if q_p is None else q_p, dlnvp)
    if np.any(measured_q <= 0):
        raise InputError(f"q_p has a value of {np.nanmin(measured_q):g}, but Q is greater than zero.")
    crust = crust or Crust()
    mantle = mantle or Rock()
    thermal_models = {
        "anharmonic": (_without_anelasticity(mantle), _without_anelasticity(crust)),
        "anelastic": (mantle, crust),
    }

    temperatures_c = {}
    left_for_melt = {}
    for name, (mantle_rock, crust_rock) in thermal_models.items():
        temperature_c, of_heat = np.where(
            in_mantle,
            _heat(mantle_rock, anomaly, reference_c, solidus_c, measured_q),
            _heat(crust_rock, anomaly, reference_c, solidus_c, measured_q),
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


def _on_nodes(values: ArrayLike, dlnvp: xr.DataArray) -> Array:
    """Return values in the shape of the anomaly. Those of a DataArray are matched by their dimensions' names."""
    try:
        if isinstance(values, xr.DataArray) and set(values.dims) <= set(dlnvp.dims):
            xr.align(values, dlnvp, join="exact")
            values = values.broadcast_like(dlnvp).transpose(*dlnvp.dims)
        return np.broadcast_to(np.asarray(values), dlnvp.shape)
    except ValueError:
        raise InputError(
            f"reference_c, in_mantle and q_p must lie on the nodes of dlnvp, which has the shape {dlnvp.shape}. One "
            f"of shape {np.shape(values)} does not. `ridge_state_from_image` takes a Q on other nodes."
        ) from None


def _heat(
    rock: Rock, anomaly: Array, reference_c: Array, solidus_c: float, q_p: Array
) -> tuple[Array, Array]:
    """Return the temperature, and the part of the anomaly that it explains. Q is NaN where it was not measured."""
    temperature_c = rock.temperature_c("P", anomaly, reference_c, solidus_c)
    of_heat = rock.change("P", reference_c, temperature_c)
    is_measured = ~np.isnan(q_p) & ~np.isnan(anomaly)
    if not is_measured.any():
        return temperature_c, of_heat
    with_q_c = _temperature_with_q_c(rock, anomaly, reference_c, solidus_c, q_p)
    with_q = (with_q_c - reference_c) * rock.derivative("P", with_q_c, q_p)
    return np.where(is_measured, with_q_c, temperature_c), np.where(is_measured, with_q, of_heat)


def _temperature_with_q_c(
    rock: Rock, anomaly: Array, reference_c: Array, solidus_c: float, q_p: Array
) -> Array:
    """Return the lowest T, from 0 °C to the solidus, at which (T − T_reference) ∂ln Vp/∂T is the anomaly.

    Under a low Q there may be more than one. The paper's iteration rises from the reference, and so finds the lowest.
    """

    def excess(temperature_c: float) -> Array:
        """Return how much faster than the image the rock would be at this temperature."""
        return (temperature_c - reference_c) * rock.derivative("P", temperature_c, q_p) - anomaly

    found_c = np.where(excess(0.0) <= 0, 0.0, np.nan)
    for cold_c, hot_c in pairwise(np.append(np.arange(0, solidus_c, _SCAN_STEP_K), solidus_c)):
        when_cold, when_hot = excess(cold_c), excess(hot_c)
        crosses = np.isnan(found_c) & (when_hot <= 0)
        share = when_cold / np.where(crosses, when_cold - when_hot, 1.0)
        found_c = np.where(crosses, cold_c + share * (hot_c - cold_c), found_c)
    return np.nan_to_num(found_c, nan=solidus_c)


def _without_anelasticity(rock: Rock) -> Rock:
    """Return the same rock with no activation enthalpy, which the anelastic term is proportional to."""
    return rock.model_copy(update={"enthalpy_kj_mol": 0.0})


def ridge_state_from_image(
    image: xr.Dataset,
    geotherm: TableSource | None = None,
    *,
    q_p: TableSource | xr.DataArray | None = None,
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
    q_p
        A model of the Q of P waves, on any nodes: a table, a DataArray, or the path of a table or a netCDF file.
        It has depth_km below the seafloor and q_p, with latitude and longitude, or else the image's x_km and
        perhaps y_km. If its places lie on a line, it is a section that holds on both sides. Outside it, Q is
        the geotherm's, or else follows the temperature.
    solidus_c
        The highest temperature.
    crust, mantle
        The constants of each. By default `Crust()` and `Rock()`.

    Returns
    -------
    Dataset
        temperature_c and melt_fraction on the image's nodes, for each model of `ridge_state`. If any Q is
        measured, q_p is that at each node, and NaN where it followed the temperature.

    Warns
    -----
    DataWarning
        If rays pass outside the model of Q or below the geotherm, if the reference is a start that is not 1-D, or if
        much of the melt lies just under the seafloor.
    """
    depth_km = image["depth_km"].to_numpy()[:, None, None]
    if geotherm is None:
        reference = _OffAxis(image["start_vp_km_s"].to_numpy(), _GRADIENT_C_KM * depth_km, np.array(np.nan))
        _warn_of_structure_in_start(image)
    else:
        deepest_ray_km = float(image["depth_km"].where(image["hits"] > 0).max())
        reference = _interpolated_geotherm(geotherm, depth_km, deepest_ray_km)
    measured_q = np.broadcast_to(reference.q_p, image["vp_km_s"].shape)
    if q_p is not None:
        of_model = quality_on_nodes(read_quality(q_p), image)
        measured_q = np.where(np.isnan(of_model), measured_q, of_model)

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
        measured_q,
        solidus_c=solidus_c,
        crust=crust,
        mantle=mantle,
    )
    if not np.isnan(measured_q).all():
        state["q_p"] = (dlnvp.dims, measured_q)
    _warn_of_shallow_melt(state["melt_fraction"].isel(melt_model=0))
    return state.assign_attrs(x_azimuth_deg=image.attrs["x_azimuth_deg"])


def _warn_of_shallow_melt(melt_fraction: xr.DataArray) -> None:
    """Say if much of the melt lies just under the seafloor, where slow rock is porous and not molten."""
    by_depth = melt_fraction.sum([name for name in melt_fraction.dims if name != "depth_km"])
    whole = float(by_depth.integrate("depth_km"))
    shallow = float(by_depth.where(by_depth["depth_km"] < _POROUS_KM, 0).integrate("depth_km"))
    if shallow > _MOST_SHALLOW_MELT * whole:
        warn(
            f"{shallow / whole:.0%} of the melt lies within {_POROUS_KM:g} km of the seafloor, where slow rock is "
            "porous and not molten. Sediments and cracks are being taken for heat and melt, perhaps deeper down too, "
            "so the volumes are too great. Give a geotherm whose Vp allows for them."
        )


def _warn_of_structure_in_start(image: xr.Dataset) -> None:
    """Say if the start varies sideways, within its crust or its mantle. It is then not the rock off the ridge."""
    start_km_s = image["start_vp_km_s"].where(image["hits"] > 0)
    contrast = 0.0
    for is_this_rock in (start_km_s <= _MANTLE_VP_KM_S, start_km_s > _MANTLE_VP_KM_S):
        of_rock = start_km_s.where(is_this_rock)
        ratio = of_rock.max(("x_km", "y_km")) / of_rock.min(("x_km", "y_km"))
        contrast = max(contrast, np.log(float(ratio.fillna(1).max())))
    if contrast > _LEVEL_START:
        warn(
            f"The start of the image varies sideways by {contrast:.0%}. Temperature and melt are counted from it, so "
            "they miss whatever slow rock it already holds. Give a geotherm of the rock off the ridge."
        )


class _OffAxis(NamedTuple):
    """The rock away from the ridge, in arrays that broadcast to an image. Q is NaN where it is unknown."""

    vp_km_s: Array
    temperature_c: Array
    q_p: Array


def _interpolated_geotherm(geotherm: TableSource, depth_km: Array, deepest_ray_km: float) -> _OffAxis:
    """Return a table's values at some depths. Below its last row they are that row's."""
    table = read_velocity_profile(geotherm)
    lacks_temperature = table["temperature_c"].isna()
    if lacks_temperature.any():
        raise row_error(table, lacks_temperature.idxmax(), "a geotherm needs temperature_c in every row.")
    if deepest_ray_km > table["depth_km"].max():
        warn(
            f"The geotherm ends at {table['depth_km'].max():g} km, but rays reach the nodes at {deepest_ray_km:g} km. "
            "Its last row stands for all below, so the temperature and melt there may be false."
        )
    vp_km_s = np.interp(depth_km, table["depth_km"], table["vp_km_s"])
    temperature_c = np.interp(depth_km, table["depth_km"], table["temperature_c"])
    q_p = np.interp(depth_km, table["depth_km"], table["q_p"])
    return _OffAxis(vp_km_s, temperature_c, q_p)
