"""Picks along a line: tomo2d's travel-time files, rayinvr's tx.in, and tables in km.

Such picks have no place on the map. They are laid eastward along the equator from longitude zero, where the
geodesic distance is exactly the difference of their km, and so they go through the same code as any others.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mineos_wrap import ModelError
from mineos_wrap.rows import Rows
from mineos_wrap.text import parse_number, read_text
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.geodesy import destination
from seawaves.io.bathymetry import LONGEST_LINE_KM, read_line_depths, table_as_read
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.headings import match_headings
from seawaves.io.tables import TableSource, read_sheet, row_error, table_of_sheet
from seawaves.io.workbooks import is_workbook

ALONG_COLUMNS = ("shot_x_km", "x_km")
"""The distances of a pick's shot and instrument along the line."""

MAP_COLUMNS = ("shot_latitude", "shot_longitude", "latitude", "longitude")

OFF_THE_MAP = "off_the_map"
"""The key in a table's ``attrs`` which says that its latitudes and longitudes only stand for km along a line."""

SKIP = "skip"
"""In place of a phase's name, it leaves out the picks that have a code."""

_ALONG = tuple(
    Column(name, low=-LONGEST_LINE_KM, high=LONGEST_LINE_KM, hint="Is it in metres?")
    for name in ALONG_COLUMNS
)
_TOMO2D_PHASES = {0: "P", 1: "PmP"}
"""tomo2d's refraction is the first arrival, and its one reflector is taken for the Moho."""

_TX_WIDTHS = (10, 10, 10, 10)  # Fortran's 3F10.3, I10
_TX_GATHER, _TX_END = 0, -1  # in the place of a phase's code
_RAW_COLUMNS = ["line", "x_km", "depth_km", "shot_x_km", "shot_depth_km", "code", "time_s", "sigma_s"]


def read_any_picks(
    path: TableSource,
    columns: Sequence[Column],
    phase_codes: Mapping[int, str] | None = None,
    seafloor: TableSource | None = None,
    shot_depth_km: float | None = None,
) -> pd.DataFrame:
    """Return the `columns` of picks.csv from any kind of picks. `read_picks` describes the other arguments."""
    if isinstance(path, str | os.PathLike) and not is_workbook(path):
        try:
            picks = _read_other_program(path, phase_codes or {}, seafloor, shot_depth_km)
        except ModelError as problem:
            raise InputError(str(problem)) from None
        if picks is not None:
            return _on_the_equator(table_as_read(picks, path, [*_off_the_map(columns), *_ALONG]))

    sheet = read_sheet(path, [*columns, *(replace(column, required=False) for column in _ALONG)])
    present = match_headings(sheet.headings, [*columns, *_ALONG])
    also_written = ("residual_s", "status")
    if "shot_x_km" not in present or any(name in present for name in MAP_COLUMNS):
        along = [Column(name, empty_ok=True) for name in ALONG_COLUMNS if "shot_x_km" in sheet.headings]
        stated = [column for column in along if column.name in sheet.headings]
        return table_of_sheet(sheet, [*columns, *stated], keep_others=True, also_written=also_written)
    if match_headings(sheet.headings, [Column("shot_y_km"), Column("y_km")]):
        raise InputError(
            f"{sheet.header_place}: it has a y beside its x, but km serve only along a line. Give latitudes and "
            "longitudes, or remove y if every shot and instrument is on the line."
        )
    wanted = [*_off_the_map(columns), *_ALONG]
    return _on_the_equator(table_of_sheet(sheet, wanted, keep_others=True, also_written=also_written))


def _off_the_map(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.name not in MAP_COLUMNS]


def _on_the_equator(picks: pd.DataFrame) -> pd.DataFrame:
    def longitude(along_km: ArrayLike) -> Array:
        return destination(0, 0, 90, along_km)[1]

    picks.attrs[OFF_THE_MAP] = True
    return picks.assign(
        shot_latitude=0.0,
        shot_longitude=longitude(picks["shot_x_km"]),
        latitude=0.0,
        longitude=longitude(picks["x_km"]),
    )


def _read_other_program(
    path: PathLike, phase_codes: Mapping[int, str], seafloor: TableSource | None, shot_depth_km: float | None
) -> pd.DataFrame | None:
    """Return the picks of tomo2d or rayinvr, or None for any other file. The first lines tell which it is."""
    first, second = _first_rows(path)
    if len(first) == 1 and first[0].isdigit() and second[:1] == ["s"]:
        return _named(_read_tomo2d(Rows(path)), path, {**_TOMO2D_PHASES, **phase_codes})
    numbers = _numbers(first)
    if len(numbers) == len(_TX_WIDTHS) and numbers[-1] == _TX_GATHER:
        picks = _named(_read_tx(Rows(path)), path, phase_codes)
        return _with_depths(picks, seafloor, shot_depth_km)
    return None


def _first_rows(path: PathLike) -> list[list[str]]:
    """Return the words of the first two lines that are not blank or comments."""
    rows = []
    for text in read_text(path, error=InputError).split("\n"):
        if words := re.findall(r"[^\s;]+", re.split("[#!]", text)[0]):
            rows.append(words)
        if len(rows) == 2:
            break
    return [*rows, [], []][:2]


def _numbers(words: Sequence[str]) -> list[float]:
    """Return the words as numbers, or nothing if any is not one."""
    try:
        return [parse_number(word.replace(",", ".")) for word in words]
    except ValueError:
        return []


def _read_tomo2d(rows: Rows) -> pd.DataFrame:
    """Read the travel times of tomo2d (Korenaga et al. 2000).

    The file has the number of gathers. Each is a line ``s x z picks``, and then for each pick a line
    ``r x z code time sigma``. Depths are below sea level.
    """

    def take(flag: str, what: str, count: int) -> list[float]:
        first, *rest = rows.take_words(what)
        numbers = _numbers(rest)
        if first != flag or len(numbers) != count:
            found = " ".join([first, *rest])[:60]
            raise rows.error(f"expected {what}, but found {found!r}. Is a count wrong, or a line cut short?")
        return numbers

    gathers = rows.as_count(rows.take("the number of gathers", [1])[0], "the number of gathers")
    records = []
    gather = pick = count = 0
    while rows and (pick < count or gather < gathers):
        if pick == count:
            gather += 1
            x_km, depth_km, announced = take("s", f"gather {gather} of {gathers} (s, x, z, picks)", 3)
            pick, count = 0, rows.as_count(announced, "the number of picks") if announced else 0
        else:
            pick += 1
            values = take(
                "r", f"pick {pick} of the {count} of gather {gather} (r, x, z, code, time, sigma)", 5
            )
            records.append([rows.line, x_km, depth_km, *values])
    if pick < count or gather < gathers:
        warn(
            f"{rows.path}: it is cut short. It ends in gather {gather} of {gathers}, after {pick} of that gather's "
            f"{count} picks."
        )
    if rows:
        raise rows.error(f"the {gathers} gathers that are announced end before this line.", rows.next_line)
    picks = pd.DataFrame(records, columns=_RAW_COLUMNS).set_index("line")

    # By reciprocity "s" is usually the instrument. If it is the shallower end of every ray, it is an air gun.
    if (picks["depth_km"] < picks["shot_depth_km"]).all() and (picks["depth_km"] >= 0).all():
        swap = {"x_km": "shot_x_km", "depth_km": "shot_depth_km"}
        picks = picks.rename(columns=swap | {new: old for old, new in swap.items()})
    return picks


def _read_tx(rows: Rows) -> pd.DataFrame:
    """Read rayinvr's tx.in (Zelt and Smith 1992), which holds no depths.

    A gather begins with a line ``x side 0 0``, where the side is 1 or −1. Each pick is a line
    ``x time sigma code``, and the file ends with ``0 0 0 −1``. By reciprocity, the "shot" at the head of a
    gather is the instrument.
    """
    records = []
    x_km = np.nan
    while rows:
        place_km, time_s, sigma_s, code = rows.take("x, time, sigma and a code", [4], _TX_WIDTHS)
        if code == _TX_END:
            if rows:
                raise rows.error("more lines follow this one, which ends a tx.in. Remove it to use them.")
            break
        if code != _TX_GATHER:
            records.append([rows.line, x_km, np.nan, place_km, np.nan, code, time_s, sigma_s])
        elif abs(time_s) == 1:
            x_km = place_km
        else:
            raise rows.error(f"the code 0 begins a gather, whose side is 1 or -1, but here it is {time_s:g}.")
    else:
        warn(f"{rows.path}: it lacks the last line of a tx.in, 0 0 0 -1, so it may be cut short.")
    return pd.DataFrame(records, columns=_RAW_COLUMNS).set_index("line")


def _named(picks: pd.DataFrame, path: PathLike, phase_codes: Mapping[int, str]) -> pd.DataFrame:
    """Name the phases by their codes, and the shots and the instruments by their places."""
    picks.attrs["path"] = str(path)
    if picks.empty:
        raise InputError(f"{path}: it holds no pick.")
    phase = picks["code"].map(phase_codes)
    if phase.isna().any():
        codes = ", ".join(f"{code:g}" for code in sorted(set(picks["code"][phase.isna()])))
        cure = f"Give each its phase or {SKIP} in phase_codes, as in {{1: Pg, 2: PmP, 3: Pn, 4: {SKIP}}}."
        raise row_error(
            picks, phase.isna().idxmax(), f"these phase codes have no meaning yet: {codes}. {cure}"
        )
    is_skipped = phase == SKIP
    if is_skipped.all():
        raise InputError(f"{path}: phase_codes skips every pick.")
    if is_skipped.any():
        warn(f"{path}: {is_skipped.sum()} of {len(picks)} picks are skipped, as phase_codes asks.")
    named = picks.drop(columns="code").assign(
        phase=phase,
        shot=picks["shot_x_km"].map("x{:.3f}".format),
        station=picks["x_km"].map("OBS{:.3f}".format),
    )
    return named[~is_skipped]


def _with_depths(
    picks: pd.DataFrame, seafloor: TableSource | None, shot_depth_km: float | None
) -> pd.DataFrame:
    """Put the instruments of a tx.in on the seafloor, and its shots at their depth or else on the surface."""
    if seafloor is None:
        raise InputError(
            f"{picks.attrs['path']}: a tx.in has no depths, so it needs the seafloor along the line. Give the "
            "bathymetry as a table of x_km and depth_km."
        )
    profile = read_line_depths(seafloor)
    first_km, last_km = profile["x_km"].iloc[[0, -1]]
    is_beyond = ~picks["x_km"].between(first_km, last_km)
    if is_beyond.any():
        message = (
            f"its instrument is at {picks['x_km'][is_beyond].iloc[0]:g} km, but the seafloor runs from "
            f"{first_km:g} to {last_km:g} km. Are they of the same line?"
        )
        raise row_error(picks, is_beyond.idxmax(), message)
    depth_km, under_shots_km = (
        np.interp(picks[name], profile["x_km"], profile["depth_km"]) for name in ("x_km", "shot_x_km")
    )
    if (depth_km <= 0).all() and (under_shots_km <= 0).all() and shot_depth_km is not None:
        raise InputError(
            f"{picks.attrs['path']}: the seafloor is nowhere under the sea, but shot_depth_km puts the shots in "
            "water. Give the seafloor as depths, which are positive downward."
        )
    if shot_depth_km is None:
        if (depth_km < 0).all():
            warn(
                f"{picks.attrs['path']}: the seafloor's depths are negative, so the line is taken to be on land."
            )
        elif (under_shots_km > 0).any():
            warn(
                f"{picks.attrs['path']}: a tx.in has no depths, so its shots are put at sea level. Give "
                "shot_depth_km: air guns at 10 m make each time about 7 ms shorter."
            )
    # Where there is no water, or less than that depth, a shot is on the ground.
    return picks.assign(depth_km=depth_km, shot_depth_km=np.minimum(shot_depth_km or 0.0, under_shots_km))
