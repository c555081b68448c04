"""What a depth inversion held, and what it solved for."""

import numpy as np
import pandas as pd

from seawaves.profile.model.layers import LAYERS, SIGMA_KEYS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import knots_between

SOLVED, HELD, INHERITED = "solved for", "held", "from the 1-D fit, with its error"

# The field, what it is, the part of the plate in which it is looked for, and the key that narrows or holds it.
_PROFILES = (
    ("sediment_vs", "Vs of the sediments", "sediments", "radial.sediment_vs_amplitude"),
    ("vsv", "Vsv in the crust", "crust", "radial.crust_vsv_amplitude"),
    ("vsv", "Vsv in the mantle", "mantle", "radial.vsv_amplitude"),
    ("xi", "ξ in the crust", "crust", "radial.xi_amplitude"),
    ("xi", "ξ in the mantle", "mantle", "radial.xi_amplitude"),
    ("vp", "Vp/Vs", "mantle", "radial.vp_amplitude"),
    ("eta", "η", "mantle", "radial.eta_amplitude"),
    ("gc", "G in the crust", "crust", "azimuthal.top_km"),
    ("gc", "G in the mantle", "mantle", "azimuthal.g_amplitude"),
    ("ec", "E", "mantle", "azimuthal.e_amplitude"),
)
_LAYER_NAMES = ("Water depth", "Thickness of the sediments", "Thickness of the crust")


def inventory(parameters: Parameters) -> pd.DataFrame:
    """Return each property of the plate, whether it was solved for, its prior, and the key that sets that."""
    where, fields = parameters.extent.interfaces, {field.name: field for field in parameters.fields}
    has_fabric = bool(fields.keys() & {"gc", "ec"})

    def status(name: str) -> str:
        return SOLVED if name in parameters.components else INHERITED if name in fields else HELD

    rows = []
    layers = zip(
        LAYERS, _LAYER_NAMES, SIGMA_KEYS, where.thickness_km, parameters.layer_sigmas_km, strict=True
    )
    for name, label, key, thickness_km, sigma_km in layers:
        prior = f"{thickness_km:.3g}{f' ± {sigma_km:.2g}' if sigma_km else ''} km"
        rows.append((label, status(name), prior, f"radial.{key}"))

    spans_km = {
        "sediments": (0.0, where.basement_km),
        "crust": (where.basement_km, where.moho_km),
        "mantle": (where.moho_km, np.inf),
    }
    for name, label, part, key in _PROFILES:
        if key.startswith("azimuthal") and not has_fabric:
            continue
        if status(name) != SOLVED:
            rows.append((label, status(name), "", key))
            continue
        inside = knots_between(parameters.start, *spans_km[part])[fields[name].knots]
        sigma = np.linalg.norm(fields[name].prior.root[inside], axis=1)
        depth_km = parameters.depth_km(fields[name])[inside][sigma > 0]
        if depth_km.size:
            prior = (
                f"± {100 * np.median(sigma[sigma > 0]):.2g} %, at {depth_km[0]:.3g} to {depth_km[-1]:.3g} km"
            )
            rows.append((label, SOLVED, prior, key))
        else:
            rows.append((label, HELD, "", key))

    for name, ratio in parameters.ratios.items() if "gc" in fields else ():
        width = f" ± {fields[name].prior.root.item():g}" if name in fields else ""
        rows.append(
            (name.replace("_over_", "/"), status(name), f"{ratio:g}{width}", f"azimuthal.{name}_sigma")
        )
    rows.append(("Density, Q, the water's speed, and all other depths", HELD, "", "model"))
    return pd.DataFrame(rows, columns=["property", "status", "prior", "key"]).set_index("property")
