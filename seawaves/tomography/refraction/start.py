"""The 1-D starting model: making one from tensors, and reading it as a crust and a mantle."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.elastic import Tensor
from seawaves.errors import InputError
from seawaves.tomography.refraction.rays import CRUST

FABRIC_TERMS = ("bc", "bs", "ec", "es")
"""Bc/A, Bs/A, Ec/A and Es/A."""

_MANTLE_KM_S = 7.6
"""The Moho is where Vp first reaches this: above that of gabbro, and below that of fresh peridotite."""

_CLEAR_OF_MOHO_KM = 2e-3
"""Each layer reads the start no nearer to the Moho than this, so as to be on its own side of a step there."""


def start_from_tensors(depth_km: ArrayLike, tensors: Tensor) -> pd.DataFrame:
    """Return a start for `refraction_problem` from a profile of tensors, such as surface waves give.

    A horizontal P wave at the azimuth θ has (Backus 1965)::

        ρV² = A + Bc cos 2θ + Bs sin 2θ + Ec cos 4θ + Es sin 4θ

    The start has Vp = √(A/ρ), and the 2θ and 4θ terms, which become the mean of the prior for the anisotropy.

    Parameters
    ----------
    depth_km
        Below the seafloor, increasing.
    tensors
        One at each depth.

    Returns
    -------
    DataFrame
        ``depth_km``, ``vp_km_s``, and the fractions ``bc`` = Bc/A, ``bs``, ``ec`` and ``es``, with θ from north.
        ``vs_km_s`` and ``density_g_cm3`` are for the seismograms of a site.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> rock = seawaves.elastic.Tensor.isotropic(np.array([5.0, 7.0]), np.array([2.8, 3.9]), 2.9)
    >>> seawaves.tomography.start_from_tensors([0, 6], rock)["vp_km_s"].round(2).tolist()
    [5.0, 7.0]
    """
    terms = tensors.terms()
    return pd.DataFrame(
        {
            "depth_km": depth_km,
            "vp_km_s": np.sqrt(terms.A / tensors.density_g_cm3),
            "bc": terms.Bc / terms.A,
            "bs": terms.Bs / terms.A,
            "ec": terms.Ec / terms.A,
            "es": terms.Es / terms.A,
            "vs_km_s": np.sqrt(terms.L / tensors.density_g_cm3),
            "density_g_cm3": tensors.density_g_cm3,
        }
    )


def moho_of(start: pd.DataFrame) -> float:
    """Return the first depth at which a start has the velocity of the mantle, in km."""
    in_mantle = start["vp_km_s"] >= _MANTLE_KM_S
    if not in_mantle.any():
        raise InputError(
            f"Pn and PmP need a Moho, but the start never reaches {_MANTLE_KM_S} km/s. Give moho_km."
        )
    return float(start["depth_km"][in_mantle].iloc[0])


def layer_terms(start: pd.DataFrame, depth_km: Array, layer: int, moho_km: float | None) -> dict[str, Array]:
    """Return ``vp_km_s`` of the crust or the mantle, and the terms of the fabric that the start has.

    Each layer goes on unchanged beyond the Moho.
    """
    within_km = _within_layer(depth_km, layer, moho_km)
    names = [name for name in ("vp_km_s", *FABRIC_TERMS) if name in start]
    return {name: np.interp(within_km, start["depth_km"], start[name]) for name in names}


def turned(fields: dict[str, Array], azimuth_deg: float) -> dict[str, Array]:
    """Return some fields with the θ of their fabric measured from an azimuth α, and not from north.

    That multiplies Bc + i Bs by exp(−2iα), and Ec + i Es by exp(−4iα).
    """
    result = dict(fields)
    for order, cosine, sine in ((2, "bc", "bs"), (4, "ec", "es")):
        if cosine in fields or sine in fields:
            term = fields.get(cosine, 0) + 1j * fields.get(sine, 0)
            term = np.asarray(term * np.exp(-1j * order * np.radians(azimuth_deg)), np.complex128)
            result |= {cosine: term.real, sine: term.imag}
    return result


def _within_layer(depth_km: Array, layer: int, moho_km: float | None) -> Array:
    """Return the nearest depths that lie in a layer of the start."""
    if moho_km is None:
        return depth_km
    if layer == CRUST:
        return np.minimum(depth_km, moho_km - _CLEAR_OF_MOHO_KM)
    return np.maximum(depth_km, moho_km + _CLEAR_OF_MOHO_KM)
