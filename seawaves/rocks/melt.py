"""How velocity falls with melt, and the melt and temperature that an anomaly allows."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.rocks.temperature import Rock

Geometry = Literal["cuspate_films", "tubules_then_films", "spheres", "unrelaxed_films", "relaxed_films"]

REDUCTIONS: dict[str, dict[str, float]] = {
    "cuspate_films": {"P": 3.6, "S": 7.9},
    "tubules_then_films": {"P": 1.2, "S": 2.7},
    "spheres": {"P": 0.8},
    "unrelaxed_films": {"P": 2.0},
    "relaxed_films": {"P": 3.0},
}
"""−dln V by melt fraction. The first two are from Hammond and Humphreys (2000); the rest from Schmeling (1985)."""
_FILMS_FROM = 0.01


def melt_change(wave: str, fraction: ArrayLike, geometry: Geometry = "cuspate_films") -> Array:
    """Return the change of ln V. Tubules hold the first 1 % of melt, and films the rest."""
    if wave not in REDUCTIONS[geometry]:
        raise InputError(
            f"The effect of {geometry} on {wave} is not known. Use cuspate_films or tubules_then_films."
        )
    films = np.maximum(np.subtract(fraction, _FILMS_FROM), 0) * (geometry == "tubules_then_films")
    return np.asarray(
        -REDUCTIONS[geometry][wave] * (fraction - films) - REDUCTIONS["cuspate_films"][wave] * films
    )


def misfit_map(
    anomalies: dict[str, float],
    reference_c: float = 1300.0,
    geometry: Geometry = "cuspate_films",
    rock: Rock | None = None,
) -> xr.DataArray:
    """Map the misfit of melt and temperature to dln V of "P", "S" or both (Hammond and Toomey 2003, equation 33).

    The waves count equally, and the largest misfit is one.
    """
    rock, fraction, temperature_c = (
        rock or Rock(),
        np.linspace(0, 0.02, 101),
        reference_c + np.linspace(-100, 150, 126),
    )
    errors = [
        dlnv - rock.change(wave, reference_c, temperature_c) - melt_change(wave, fraction[:, None], geometry)
        for wave, dlnv in anomalies.items()
    ]
    misfit = np.sqrt(sum((error / np.abs(error).max()) ** 2 for error in errors))
    return xr.DataArray(
        misfit / misfit.max(), {"melt_fraction": fraction, "temperature_c": temperature_c}, name="misfit"
    )
