"""The MATLAB data set of invSWani-GBHE (Russell et al. 2019).

It is a struct ``data`` with the fields ``love`` and ``rayl``. Each holds two lists, with periods of their own:

    mean velocities    periods_iso, mode_br_iso, c_iso, err_c_iso
    azimuthal terms    periods_ani, mode_br_ani, A2, err_2A, phi2, err_phi2, and the same with 4
"""

from typing import Any

import numpy as np
import pandas as pd

from seawaves.errors import InputError
from seawaves.io.files import PathLike

_WAVES = {"love": "love", "rayl": "rayleigh"}
# The errors of anisotropy are 95 % half-widths, which are taken as two sigmas.
_SIGMAS_PER_ERROR = 2
# Periods that agree to this many decimals of a second are one period of both lists.
_PERIOD_DECIMALS = 4


def read_invswani(path: PathLike) -> pd.DataFrame:
    """Read the struct ``data``, with its fields ``love`` and ``rayl``, as a table of harmonics.

    Its errors of anisotropy are 95 % half-widths, and are halved; those of c0 are one sigma. A term whose
    amplitude and error are both zero was not measured.
    """
    data = _load_struct(path)
    lists = []
    for field, wave in _WAVES.items():
        try:
            lists += [table.assign(wave=wave) for table in _lists_of_wave(data.get(field, {}))]
        except KeyError as missing:
            raise InputError(f"{path}: data.{field} has no field {missing}.") from None
        except (ValueError, TypeError):
            raise InputError(
                f"{path}: the fields of data.{field} must hold one number for each period."
            ) from None
    if not lists:
        raise InputError(f"{path}: data has neither periods_iso nor periods_ani, so it holds no measurement.")
    table = _merged_by_period(lists)
    table.attrs["path"] = str(path)
    return table


def _load_struct(path: PathLike) -> dict[str, Any]:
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
    return data


def _lists_of_wave(fields: Any) -> list[pd.DataFrame]:
    """Return the mean velocities and the azimuthal terms of one wave, as far as it has them."""
    lists = []
    if "periods_iso" in fields:
        names = dict(mode="mode_br_iso", period_s="periods_iso", c0_km_s="c_iso", c0_sigma_km_s="err_c_iso")
        lists.append(_columns(fields, **names))
    if "periods_ani" in fields:
        table = _columns(fields, mode="mode_br_ani", period_s="periods_ani")
        for order in (2, 4):
            ours = [f"a{order}", f"a{order}_sigma", f"psi{order}_deg", f"psi{order}_sigma_deg"]
            table[ours] = _azimuthal_term(fields, order)
        lists.append(table)
    return lists


def _azimuthal_term(fields: Any, order: int) -> pd.DataFrame:
    """Return the amplitude, its sigma, the direction and its sigma of the 2θ or the 4θ term."""
    term = _columns(
        fields, a=f"A{order}", a_sigma=f"err_{order}A", psi=f"phi{order}", psi_sigma=f"err_phi{order}"
    )
    is_measured = (term["a"] != 0) | (term["a_sigma"] != 0)
    term = term.where(is_measured)
    term[["a_sigma", "psi_sigma"]] /= _SIGMAS_PER_ERROR
    term["psi"] %= 360 / order
    return term


def _columns(fields: Any, **names: str) -> pd.DataFrame:
    """Return some fields of a struct as a table. Each keyword is our name, and its value is theirs."""
    return pd.DataFrame({ours: np.ravel(fields[theirs]).astype(float) for ours, theirs in names.items()})


def _merged_by_period(lists: list[pd.DataFrame]) -> pd.DataFrame:
    """Put the c0 and the azimuthal terms of one branch and period in one row."""
    branch = ["wave", "mode", "period_s"]
    table = pd.concat(lists, ignore_index=True).astype({"mode": int}).round({"period_s": _PERIOD_DECIMALS})
    # A period that one list has twice keeps both rows: first is merged with first, and second with second.
    is_mean = table["c0_km_s"].notna() if "c0_km_s" in table else pd.Series(False, index=table.index)
    repeat = table.groupby([*branch, is_mean]).cumcount().rename("repeat")
    merged = table.groupby([*branch, repeat]).first()
    return merged.reset_index().drop(columns="repeat")
