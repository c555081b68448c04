"""The MATLAB data set of invSWani-GBHE (Russell et al. 2019)."""

from typing import Any

import numpy as np
import pandas as pd

from seawaves.errors import InputError
from seawaves.io.files import PathLike

_WAVES = {"love": "love", "rayl": "rayleigh"}


def read_invswani(path: PathLike) -> pd.DataFrame:
    """Read the struct ``data``, with its fields ``love`` and ``rayl``, as a table of harmonics.

    Its errors of anisotropy are 95 % half-widths, and are halved; those of c0 are one sigma. A term whose
    amplitude and error are both zero was not measured.
    """
    from scipy.io import loadmat

    try:
        with open(path, "rb") as file:
            data = loadmat(file, simplify_cells=True).get("data")
    except Exception as problem:  # SciPy raises many kinds for a file that is not MATLAB's
        raise InputError(
            f"{path}: not a MATLAB file that can be read ({problem}). Save it with -v7."
        ) from None
    if not isinstance(data, dict) or not set(_WAVES) & set(data):
        raise InputError(f"{path}: it has no struct called data with the fields love and rayl.")
    parts = []
    for field, wave in _WAVES.items():
        try:
            parts += [part.assign(wave=wave) for part in _parts(data.get(field, {}))]
        except KeyError as missing:
            raise InputError(f"{path}: data.{field} has no field {missing}.") from None
        except (ValueError, TypeError):
            raise InputError(
                f"{path}: the fields of data.{field} must hold one number for each period."
            ) from None
    if not parts:
        raise InputError(f"{path}: data has neither periods_iso nor periods_ani, so it holds no measurement.")
    table = pd.concat(parts, ignore_index=True).astype({"mode": int}).round({"period_s": 4})
    # A period that is measured twice keeps both rows.
    kind = table["c0_km_s"].notna() if "c0_km_s" in table else table["mode"] * 0
    repeat = table.groupby(["wave", "mode", "period_s", kind]).cumcount().rename("repeat")
    table = table.groupby(["wave", "mode", "period_s", repeat]).first().reset_index().drop(columns="repeat")
    table.attrs["path"] = str(path)
    return table


def _parts(fields: Any) -> list[pd.DataFrame]:
    def columns(**names: str) -> pd.DataFrame:
        return pd.DataFrame({ours: np.ravel(fields[theirs]).astype(float) for ours, theirs in names.items()})

    parts = []
    if "periods_iso" in fields:
        parts.append(
            columns(mode="mode_br_iso", period_s="periods_iso", c0_km_s="c_iso", c0_sigma_km_s="err_c_iso")
        )
    if "periods_ani" in fields:
        table = columns(mode="mode_br_ani", period_s="periods_ani")
        for n in (2, 4):
            term = columns(a=f"A{n}", a_sigma=f"err_{n}A", psi=f"phi{n}", psi_sigma=f"err_phi{n}")
            term = term.where((term["a"] != 0) | (term["a_sigma"] != 0)) * [1, 0.5, 1, 0.5]
            term["psi"] %= 360 / n
            table[[f"a{n}", f"a{n}_sigma", f"psi{n}_deg", f"psi{n}_sigma_deg"]] = term
        parts.append(table)
    return parts
