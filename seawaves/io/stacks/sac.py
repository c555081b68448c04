"""Stacked correlations in SAC files, under the header conventions of the usual programs."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from seawaves.errors import InputError, warn
from seawaves.io.sac import FOOTER_BYTES, shortest_decimal, size_without_footer
from seawaves.io.stacks.correlation import (
    COMPONENT_LETTERS,
    SAME_PLACE_KM,
    Correlation,
    Station,
    component_in_name,
    stated_station,
)
from seawaves.io.stacks.positions import Positions

_LARGEST_COORDINATES_DEG = {"evla": 90, "evlo": 360, "stla": 90, "stlo": 360}
_DISTANCE_TOLERANCE = 0.01
"""The header dist may have been computed on a sphere, which is right to better than this fraction."""
_SINGLE_PRECISION = 5e-7
"""A relative difference of a few units in the last place of a header."""

_CHANNEL = f"(?:[A-Z][HLN])?([{COMPONENT_LETTERS}])"
"""A component's letter, perhaps after the band and instrument codes of SEED: Z or BHZ."""
_TWO_CHANNELS = re.compile(f"{_CHANNEL}[-_.]?{_CHANNEL}")
"""Such as ZZ, Z-R or BHZBHZ."""


def read_correlation(path: Path, positions: Positions | None = None) -> Correlation:
    """Read a SAC file whose header b is the lag of its first sample. Station 1 is SAC's event.

    Positions are evla, evlo, stla and stlo, or else come from `positions`. The names are kevnm and kstnm, or
    both in kstnm with a dash between them. The component is kcmpnm, or else a word such as ZZ in the file's name.
    """
    sac = read_sac_trace(path)
    stations = _stations(sac, path, positions)
    _check_time_axis(sac, path)
    stack = Correlation(
        path,
        *stations,
        component=_component(sac, path),
        first_lag_s=float(sac.b),
        interval_s=intended_interval_s(sac.delta),
        samples=np.asarray(sac.data, dtype=float),
        first_lag_from="the header b",
    )
    distance_km = stack.distance_km
    if sac.dist and abs(sac.dist - distance_km) > _DISTANCE_TOLERANCE * distance_km + SAME_PLACE_KM:
        warn(
            f"{path}: dist is {sac.dist:.1f} km, but the coordinates, which are used, are {distance_km:.1f} km apart."
        )
    return stack


def has_coordinates(sac: Any) -> bool:
    """Say whether a header places both stations."""
    return all(getattr(sac, name) is not None for name in _LARGEST_COORDINATES_DEG)


def read_sac_trace(path: Path) -> Any:
    """Return ObsPy's SACTrace of a file, in which a header that is not set is None."""
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")
            sac = SACTrace.read(file, checksize=False)
        if path.stat().st_size - size_without_footer(sac) not in (0, FOOTER_BYTES):
            raise ValueError("its size is not what its header says")
        return sac
    except Exception as problem:  # ObsPy raises many kinds for a file that is not SAC
        cause = str(problem).splitlines()[0] if str(problem) else type(problem).__name__
        raise InputError(
            f"{path}: not a binary SAC file, or one cut short ({cause}). Replace or remove it."
        ) from None


def _check_coordinates(sac: Any, path: Path) -> None:
    for name, limit_deg in _LARGEST_COORDINATES_DEG.items():
        value = getattr(sac, name)
        is_valid = value is not None and abs(value) <= limit_deg
        if not is_valid:
            raise InputError(
                f"{path}: the header {name} is {'not set' if value is None else value}. Put the first station's "
                "latitude and longitude in evla and evlo, and the second's in stla and stlo. Or give no "
                "coordinates here, and list both in `stations`."
            )


def _check_time_axis(sac: Any, path: Path) -> None:
    has_first_lag = sac.b is not None and np.isfinite(sac.b)
    has_interval = sac.delta is not None and 0 < sac.delta < np.inf
    is_even = sac.leven is not False  # it need not be set
    if not (has_first_lag and has_interval and is_even):
        raise InputError(
            f"{path}: the headers b and delta must give the first lag and an even sampling, in seconds."
        )


def intended_interval_s(delta: float) -> float:
    """Return the sampling interval to the seven digits that a header holds, or to four if it is that round."""
    seven_digits = float(f"{delta:.7g}")
    four_digits = float(f"{seven_digits:.4g}")
    is_round = abs(four_digits / seven_digits - 1) < _SINGLE_PRECISION
    return four_digits if is_round else seven_digits


def _stations(sac: Any, path: Path, positions: Positions | None) -> tuple[Station, Station]:
    first = (sac.kevnm or "").strip()
    second = (sac.kstnm or "").strip()
    parts = re.split(r"[-_]", second)
    if not first and len(parts) == 2:
        first, second = parts

    if positions and not has_coordinates(sac):
        if first and second:
            return positions.station(path, first), positions.station(path, second)
        return positions.in_file_name(path)
    _check_coordinates(sac, path)
    return (
        stated_station(path, first, shortest_decimal(sac.evla), shortest_decimal(sac.evlo)),
        stated_station(path, second, shortest_decimal(sac.stla), shortest_decimal(sac.stlo)),
    )


def _component(sac: Any, path: Path) -> str:
    """Return the two letters of the component, from the header or else from the name of the file or its folder."""
    header = (sac.kcmpnm or "").strip().upper()
    two_channels = _TWO_CHANNELS.fullmatch(header)
    if two_channels:
        return "".join(two_channels.groups())

    if in_name := component_in_name(path):
        return in_name

    # A single channel's code is trusted last, since it may be left over from the raw data.
    if header and header[-1] in COMPONENT_LETTERS:
        letter = header[-1]
        return letter + letter
    raise InputError(
        f"{path}: the component is not known. Set kcmpnm to ZZ, RR, TT or PP, or put that in the file's name."
    )
