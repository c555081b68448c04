"""The few numbers by which a profile is quoted, each with its error."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.inverse import circular_sigma
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, summarise_quantity

HEADLINES = ("vsv_km_s", "xi", "g", "psi_g_deg", "e", "psi_e_deg")
_ISOTROPIC = {"xi": 1.0, "g": 0.0, "e": 0.0}
_COLUMNS = ["depth_km", "estimate", "sigma", "low95", "high95", "significant"]


def headline_table(
    draws: Mapping[str, Array], estimate: Mapping[str, Array], solved: Collection[str], depth_km: float
) -> pd.DataFrame:
    """Return those of the `HEADLINES` that were solved for, from the draws of every quantity at one depth.

    An anisotropy is `significant` if its 95 % interval leaves out isotropy. Only then has it a direction.
    """
    rows: dict[str, tuple[object, ...]] = {}
    for name in (name for name in HEADLINES if name in solved):
        own, period_deg = draws[name], ANGLE_PERIOD_DEG.get(name)
        if period_deg and not rows[name.split("_")[1]][-1]:
            continue
        found = summarise_quantity(name, draws, estimate)
        sigma = circular_sigma(own[np.isfinite(own)], period_deg) if period_deg else own.std()
        significant = not found.low95 <= _ISOTROPIC[name] <= found.high95 if name in _ISOTROPIC else None
        values = (found.estimate, sigma, found.low95, found.high95)
        rows[name] = (depth_km, *map(float, values), significant)
    return pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("parameter")


def in_words(headlines: pd.DataFrame) -> str:
    """Return a `headline_table` as a sentence with no full stop. Each ± is one standard deviation."""
    said = []
    if "vsv_km_s" in headlines.index:
        vsv = headlines.loc["vsv_km_s"]
        said.append(f"Vsv {vsv['estimate']:.2f} ± {vsv['sigma']:.2f} km/s")
    if "xi" in headlines.index:
        xi = headlines.loc["xi"]
        doubt = "" if xi["significant"] else " (not different from 1)"
        said.append(f"ξ {xi['estimate']:.3f} ± {xi['sigma']:.3f}{doubt}")
    for letter, name in (("g", "G/L"), ("e", "E/N")):
        if letter not in headlines.index:
            continue
        strength = headlines.loc[letter]
        size = f"{name} {100 * strength['estimate']:.1f} ± {100 * strength['sigma']:.1f} %"
        if strength["significant"]:
            angle = headlines.loc[f"psi_{letter}_deg"]
            said.append(f"{size} toward {angle['estimate']:.0f} ± {np.ceil(angle['sigma']):.0f}°")
        else:
            said.append(f"{size} (not different from zero; under {100 * strength['high95']:.1f} %)")
    return f"At {headlines['depth_km'].iloc[0]:g} km, {', '.join(said)}" if said else "Nothing is solved for"
