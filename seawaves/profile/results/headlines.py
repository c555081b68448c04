"""The few numbers by which a profile is quoted, each with its error."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.inverse import circular_sigma
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, STRENGTH_OF_ANGLE, summarise_quantity

HEADLINES = ("vsv_km_s", "xi", "g", "psi_g_deg", "e", "psi_e_deg")
"""Each strength comes before its direction, which is quoted only if the strength is significant."""

_VALUE_IF_ISOTROPIC = {"xi": 1.0, "g": 0.0, "e": 0.0}


class _Headline(NamedTuple):
    depth_km: float
    estimate: float
    sigma: float
    low95: float
    high95: float
    significant: bool | None
    """None for a velocity or a direction, which is no anisotropy."""


def headline_table(
    draws: Mapping[str, Array], estimate: Mapping[str, Array], solved: Collection[str], depth_km: float
) -> pd.DataFrame:
    """Return those of the `HEADLINES` that were solved for, from the draws of every quantity at one depth.

    An anisotropy is `significant` if its 95 % interval leaves out isotropy. Only then has it a direction.
    """
    rows: dict[str, _Headline] = {}
    for name in HEADLINES:
        if name not in solved:
            continue
        if name in STRENGTH_OF_ANGLE and not rows[STRENGTH_OF_ANGLE[name]].significant:
            continue
        summary = summarise_quantity(name, draws, estimate)
        significant = None
        if name in _VALUE_IF_ISOTROPIC:
            significant = not summary.low95 <= _VALUE_IF_ISOTROPIC[name] <= summary.high95
        rows[name] = _Headline(
            depth_km=depth_km,
            estimate=float(summary.estimate),
            sigma=_sigma(name, draws[name]),
            low95=float(summary.low95),
            high95=float(summary.high95),
            significant=significant,
        )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=list(_Headline._fields))
    return table.rename_axis("parameter")


def _sigma(name: str, draws: Array) -> float:
    if name not in ANGLE_PERIOD_DEG:
        return float(draws.std())
    has_direction = np.isfinite(draws)
    return float(circular_sigma(draws[has_direction], ANGLE_PERIOD_DEG[name]))


def in_words(headlines: pd.DataFrame) -> str:
    """Return a `headline_table` as a sentence with no full stop. Each ± is one standard deviation."""
    phrases = []
    if "vsv_km_s" in headlines.index:
        vsv = headlines.loc["vsv_km_s"]
        phrases.append(f"Vsv {vsv['estimate']:.2f} ± {vsv['sigma']:.2f} km/s")
    if "xi" in headlines.index:
        xi = headlines.loc["xi"]
        doubt = "" if xi["significant"] else " (not different from 1)"
        phrases.append(f"ξ {xi['estimate']:.3f} ± {xi['sigma']:.3f}{doubt}")
    if "g" in headlines.index:
        phrases.append(_fabric_in_words(headlines, "g", "G/L"))
    if "e" in headlines.index:
        phrases.append(_fabric_in_words(headlines, "e", "E/N"))
    if not phrases:
        return "Nothing is solved for"
    return f"At {headlines['depth_km'].iloc[0]:g} km, {', '.join(phrases)}"


def _fabric_in_words(headlines: pd.DataFrame, name: str, label: str) -> str:
    strength = headlines.loc[name]
    size = f"{label} {100 * strength['estimate']:.1f} ± {100 * strength['sigma']:.1f} %"
    if not strength["significant"]:
        return f"{size} (not different from zero; under {100 * strength['high95']:.1f} %)"
    angle = headlines.loc[f"psi_{name}_deg"]
    # The error is rounded up, so that it never reads ± 0°.
    return f"{size} toward {angle['estimate']:.0f} ± {np.ceil(angle['sigma']):.0f}°"
