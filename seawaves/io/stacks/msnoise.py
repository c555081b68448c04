"""MSNoise's folders of stacks. The names of the folders and files say what each is, and none holds a position.

The facts here are from the source of MSNoise 1.5.1 and 1.6.5, and of its development toward version 2.

Order
    Station 1 is the first in the name. Its spectrum is the one conjugated (``myCorr`` and ``myCorr2``), so the
    lags have our sign. Both stations are rotated by the same azimuth (``s03compute_cc``), so RR and TT tend to
    +1 at zero distance.
Layout
    From ``api.add_corr`` and ``s04stack`` in version 1, and ``xr_save_ref`` and ``xr_save_ccf_daily`` after it:

    ==========================================  ==========================================
    FILTER/REF/ZZ/PAIR.MSEED, .SAC or .nc       the final stack
    FILTER/001_DAYS/ZZ/PAIR/DATE.MSEED or .SAC  one day
    FILTER/_output/daily/ZZ/PAIR/DATE.nc        one day, after version 1
    FILTER/005_DAYS/..., FILTER/5D_1D/...       moving stacks, which overlap
    ==========================================  ==========================================

    PAIR is NET_STA_NET_STA in version 1, and NET.STA.LOC_NET.STA.LOC after it.
Zero lag
    It is the middle sample (``api.get_t_axis``). The headers of miniSEED and SAC do not say so.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from seawaves.arrays import Array
from seawaves.errors import InputError, listing, warn
from seawaves.io.stacks.correlation import Correlation, Span
from seawaves.io.stacks.positions import Positions
from seawaves.io.stacks.sac import has_coordinates, intended_interval_s, read_sac_trace

_SUFFIXES = (".mseed", ".sac", ".nc")
"""In order of preference, since export_format BOTH writes every stack twice."""
_CODE = "[A-Za-z0-9-]*"
_OLD_PAIR = re.compile(f"({_CODE})_({_CODE})()_({_CODE})_({_CODE})()")
_NEW_PAIR = re.compile("_".join(2 * [rf"({_CODE})\.({_CODE})(?:\.({_CODE}))?"]))
_COMPONENT = re.compile("[ZRTNE12H]{2}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NO_LOCATION = "--"

_DAILY_FOLDERS = ("001_DAYS", "daily")
_MOVING_FOLDER = re.compile(r"\d{3}_DAYS|\d+[A-Za-z]+_\d+[A-Za-z]+|all")
"""The last holds single windows."""
_FILTER_FOLDER = re.compile(r"\d\d|filter_\d+")


class _Name(NamedTuple):
    """What the path of a file says of it."""

    codes: tuple[str, ...]
    """The network, station and location of station 1, and then of station 2."""
    component: str
    date: str
    """Empty unless the file is named for a day."""
    kind_folder: Path
    """Such as REF or 001_DAYS."""


def is_msnoise(path: Path) -> bool:
    """Say whether a file lies where MSNoise would put it. A SAC file that places its stations is not MSNoise's."""
    name = _name(path) if path.suffix.lower() in _SUFFIXES else None
    if name is None or path.suffix.lower() != ".sac":
        return name is not None
    kind = name.kind_folder.name
    is_in_its_folder = kind == "REF" or bool(_MOVING_FOLDER.fullmatch(kind))
    return is_in_its_folder and not has_coordinates(read_sac_trace(path))


def read_msnoise(paths: Sequence[Path], positions: Positions) -> Iterator[Correlation]:
    """Yield the reference stacks and the daily ones."""
    files: dict[_Name, Path] = {}
    for path in sorted(paths, key=lambda path: _SUFFIXES.index(path.suffix.lower())):
        if name := _name(path):
            files.setdefault(name, path)
    _refuse_several_filters(list(files))

    first_of_length: dict[int, Path] = {}
    for name in _without_moving_stacks(list(files)):
        path = files[name]
        first, second = (
            positions.station(path, code, network, "" if location == _NO_LOCATION else location)
            for network, code, location in (name.codes[:3], name.codes[3:])
        )
        samples, interval_s = _read_samples(path)
        first_of_length.setdefault(len(samples), path)
        if len(first_of_length) > 1:
            shorter, longer = (first_of_length[length] for length in sorted(first_of_length))
            raise InputError(f"{shorter}: it is shorter than {longer}. Is it cut short, or of another run?")
        # The count of windows in a miniSEED file's location code is cut to two digits, and so is not used.
        yield Correlation(
            path,
            first,
            second,
            name.component.replace("H", "P"),
            first_lag_s=-(len(samples) // 2) * interval_s,
            interval_s=interval_s,
            samples=samples,
            span=_span(path, name.date),
            first_lag_from="the first lag",
        )


def _name(path: Path) -> _Name | None:
    path = path.absolute()
    date = path.stem if _DATE.fullmatch(path.stem) else ""
    pair, component_folder = (path.parent.name, path.parent.parent) if date else (path.stem, path.parent)
    codes = _OLD_PAIR.fullmatch(pair) or _NEW_PAIR.fullmatch(pair)
    if not (codes and _COMPONENT.fullmatch(component_folder.name)):
        return None
    return _Name(codes.groups(""), component_folder.name, date, component_folder.parent)


def _span(path: Path, date: str) -> Span | None:
    try:
        return Span.of_days(np.datetime64(date)) if date else None
    except ValueError:
        raise InputError(f"{path}: it is named for a day that does not exist. Rename it.") from None


def _refuse_several_filters(names: Sequence[_Name]) -> None:
    filters = set()
    for kind_folder in {name.kind_folder for name in names}:
        above = (folder for folder in kind_folder.parents if _FILTER_FOLDER.fullmatch(folder.name))
        filters.add(next(above, None))
    folders = sorted(str(folder) for folder in filters if folder)
    if len(folders) > 1:
        raise InputError(
            f"{listing(folders)} hold MSNoise's stacks under different filters. Give the folder of just one: "
            "that whose band holds your periods."
        )


def _without_moving_stacks(names: Sequence[_Name]) -> list[_Name]:
    """Return all but the moving stacks, which hold each day several times."""
    folders = {name.kind_folder for name in names}
    moving = {one for one in folders if _MOVING_FOLDER.fullmatch(one.name) and one.name not in _DAILY_FOLDERS}
    if moving == folders:
        raise InputError(
            f"{min(moving)}: these are MSNoise's moving stacks or single windows. Give the folder REF, that of "
            "the daily stacks, or the one that holds both."
        )
    if moving:
        warn(f"MSNoise's moving stacks and single windows are not used: {listing(map(str, sorted(moving)))}.")
    return [name for name in names if name.kind_folder not in moving]


def _read_samples(path: Path) -> tuple[Array, float]:
    """Return a stack's samples and their interval in seconds."""
    if path.suffix.lower() == ".sac":
        sac = read_sac_trace(path)
        samples, interval_s = sac.data, intended_interval_s(sac.delta)
    else:
        try:
            samples, interval_s = _read_netcdf(path) if path.suffix.lower() == ".nc" else _read_miniseed(path)
        except Exception as problem:  # ObsPy and xarray raise many kinds for a damaged file
            raise InputError(f"{path}: not one stack as MSNoise writes it ({problem}). Replace it.") from None
    if len(samples) % 2 == 0:
        raise InputError(
            f"{path}: it has {len(samples)} samples, but MSNoise writes an odd number, with zero lag in the "
            "middle. Is it cut short?"
        )
    return np.asarray(samples, float), interval_s


def _read_miniseed(path: Path) -> tuple[Array, float]:
    import obspy

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("error", UserWarning)  # ObsPy only warns of a damaged record
        (trace,) = obspy.read(file, format="MSEED")
    if path.stat().st_size % trace.stats.mseed.record_length:
        raise ValueError("its last record is cut short")
    return trace.data, trace.stats.delta


def _read_netcdf(path: Path) -> tuple[Array, float]:
    with xr.open_dataset(path, decode_timedelta=False) as dataset:
        stack = dataset["REF" if "REF" in dataset else "CCF"].squeeze()
        lag_s = stack.transpose("taxis")["taxis"].to_numpy()
        if not np.isclose(lag_s[0], -lag_s[-1]):
            raise ValueError("its lags are not from −maxlag to maxlag")
        return stack.to_numpy(), float(np.ptp(lag_s)) / (len(lag_s) - 1)
