"""What a depth inversion held, and what it solved for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.profile.model.fields import Field
from seawaves.profile.model.layers import LAYERS, SIGMA_KEYS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import knots_between

SOLVED = "solved for"
HELD = "held"
INHERITED = "from the 1-D fit, with its error"


class _Row(NamedTuple):
    property: str
    status: str
    prior: str
    key: str


class _Profile(NamedTuple):
    """A property that varies with depth."""

    field: str
    label: str
    part: str
    """The part of the plate in which it is looked for."""
    key: str
    """The key of the config that narrows or holds it."""


_RADIAL_PROFILES = (
    _Profile("sediment_vs", "Vs of the sediments", "sediments", "radial.sediment_vs_amplitude"),
    _Profile("vsv", "Vsv in the crust", "crust", "radial.crust_vsv_amplitude"),
    _Profile("vsv", "Vsv in the mantle", "mantle", "radial.vsv_amplitude"),
    _Profile("xi", "ξ in the crust", "crust", "radial.xi_amplitude"),
    _Profile("xi", "ξ in the mantle", "mantle", "radial.xi_amplitude"),
    _Profile("vp", "Vp/Vs", "mantle", "radial.vp_amplitude"),
    _Profile("eta", "η", "mantle", "radial.eta_amplitude"),
)
_AZIMUTHAL_PROFILES = (
    _Profile("gc", "G in the crust", "crust", "azimuthal.top_km"),
    _Profile("gc", "G in the mantle", "mantle", "azimuthal.g_amplitude"),
    _Profile("ec", "E", "mantle", "azimuthal.e_amplitude"),
)
_LAYER_LABELS = {
    "water": "Water depth",
    "sediments": "Thickness of the sediments",
    "crust": "Thickness of the crust",
}
_ALWAYS_HELD = _Row("Density, Q, the water's speed, and all other depths", HELD, "", "model")


def inventory(parameters: Parameters) -> pd.DataFrame:
    """Return each property of the plate, whether it was solved for, its prior, and the key that sets that."""
    fields = {field.name: field for field in parameters.fields}
    rows = _thickness_rows(parameters)
    rows += [_profile_row(parameters, fields, profile) for profile in _RADIAL_PROFILES]
    if "gc" in fields or "ec" in fields:
        rows += [_profile_row(parameters, fields, profile) for profile in _AZIMUTHAL_PROFILES]
    if "gc" in fields:
        rows += _ratio_rows(parameters, fields)
    rows.append(_ALWAYS_HELD)
    return pd.DataFrame(rows).set_index("property")


def _status(parameters: Parameters, name: str) -> str:
    if name in parameters.components:
        return SOLVED
    # A field that is present but not free was fixed at the estimate of an earlier inversion.
    return INHERITED if name in parameters.slices else HELD


def _thickness_rows(parameters: Parameters) -> list[_Row]:
    thicknesses_km = parameters.extent.interfaces.thickness_km
    rows = []
    for name, key, thickness_km, sigma_km in zip(
        LAYERS, SIGMA_KEYS, thicknesses_km, parameters.layer_sigmas_km, strict=True
    ):
        width = f" ± {sigma_km:.2g}" if sigma_km else ""
        prior = f"{thickness_km:.3g}{width} km"
        rows.append(_Row(_LAYER_LABELS[name], _status(parameters, name), prior, f"radial.{key}"))
    return rows


def _profile_row(parameters: Parameters, fields: dict[str, Field], profile: _Profile) -> _Row:
    status = _status(parameters, profile.field)
    if status != SOLVED:
        return _Row(profile.label, status, "", profile.key)

    start = parameters.extent.interfaces
    top_km, bottom_km = {
        "sediments": (0.0, start.basement_km),
        "crust": (start.basement_km, start.moho_km),
        "mantle": (start.moho_km, np.inf),
    }[profile.part]
    field = fields[profile.field]
    in_part = knots_between(parameters.start, top_km, bottom_km)[field.knots]
    # The prior's covariance is root @ rootᵀ, so a knot's sigma is the length of its row.
    sigma = np.linalg.norm(field.prior.root[in_part], axis=1)
    is_free = sigma > 0
    if not is_free.any():
        return _Row(profile.label, HELD, "", profile.key)
    free_km = parameters.depth_km(field)[in_part][is_free]
    prior = f"± {100 * np.median(sigma[is_free]):.2g} %, at {free_km[0]:.3g} to {free_km[-1]:.3g} km"
    return _Row(profile.label, SOLVED, prior, profile.key)


def _ratio_rows(parameters: Parameters, fields: dict[str, Field]) -> list[_Row]:
    rows = []
    for name, ratio in parameters.ratios.items():
        width = f" ± {fields[name].prior.root.item():g}" if name in fields else ""
        label = name.replace("_over_", "/")
        rows.append(_Row(label, _status(parameters, name), f"{ratio:g}{width}", f"azimuthal.{name}_sigma"))
    return rows
