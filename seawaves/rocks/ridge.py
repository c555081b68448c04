"""Temperature and melt under a ridge, from its Vp (Dunn, Toomey and Solomon 2000, section 5)."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.rocks.melt import REDUCTIONS
from seawaves.rocks.temperature import Crust, Rock

MELT_MODELS = (
    ("anharmonic", "spheres"),
    ("anelastic", "spheres"),
    ("anelastic", "unrelaxed_films"),
    ("anelastic", "relaxed_films"),
)
"""From the most melt to the least."""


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
    """Explain an anomaly by temperature up to the solidus, with and without anelasticity, and the rest by melt.

    The arrays broadcast to `dlnvp`. Without a measured `q_p`, Q follows the temperature.
    """
    values, rocks, temperature, left = dlnvp.to_numpy(), (mantle or Rock(), crust or Crust()), {}, {}
    reference_c = np.minimum(reference_c, solidus_c)
    for name in ("anharmonic", "anelastic"):
        own = [
            rock if name == "anelastic" else rock.model_copy(update={"enthalpy_kj_mol": 0.0})
            for rock in rocks
        ]
        temperature[name] = np.where(
            in_mantle, *(rock.temperature_c("P", values, reference_c, solidus_c, q_p) for rock in own)
        )
        explained = np.where(
            in_mantle, *(rock.change("P", reference_c, temperature[name], q_p) for rock in own)
        )
        left[name] = (explained - values).clip(0) * (temperature[name] >= solidus_c)
    melt = [left[thermal] / REDUCTIONS[geometry]["P"] for thermal, geometry in MELT_MODELS]
    variables = {
        "temperature_c": (("thermal_model", *dlnvp.dims), list(temperature.values())),
        "melt_fraction": (("melt_model", *dlnvp.dims), melt),
    }
    return xr.Dataset(
        variables,
        {
            **dlnvp.coords,
            "thermal_model": list(temperature),
            "melt_model": ["_".join(one) for one in MELT_MODELS],
        },
    )


def melt_per_km(state: xr.Dataset, ridge_km: float = 1.0) -> xr.DataArray:
    """Return each model's km³ of melt for each km of ridge. A section across the ridge needs no length."""
    extended = [name for name in ("depth_km", "x_km", "y_km") if state.sizes[name] > 1]
    return state["melt_fraction"].integrate(extended).squeeze(drop=True) / (
        ridge_km if len(extended) == 3 else 1
    )
