"""Stacked correlations in SAC files, under the header conventions of the usual programs."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.sac import FOOTER_BYTES, shortest_decimal, size_without_footer

Place = tuple[float, float]
"""Latitude and longitude, in degrees."""

SAME_PLACE_KM = 0.05
"""Positions that differ by less are taken to differ only by the rounding of their coordinates."""

_LARGEST_COORDINATES_DEG = {"evla": 90, "evlo": 360, "stla": 90, "stlo": 360}
_FEWEST_SAMPLES = 32
"""A judgement: a shorter file cannot hold a wave train."""
_DISTANCE_TOLERANCE = 0.01
"""The header dist may have been computed on a sphere, which is right to better than this fraction."""
_SINGLE_PRECISION = 5e-7
"""A relative difference of a few units in the last place of a header."""

_LETTERS = "ZRTNEP"
_CHANNEL = f"(?:[A-Z][HLN])?([{_LETTERS}])"
"""A component's letter, perhaps after the band and instrument codes of SEED: Z or BHZ."""
_TWO_CHANNELS = re.compile(f"{_CHANNEL}[-_.]?{_CHANNEL}")
"""Such as ZZ, Z-R or BHZBHZ."""


@dataclass(frozen=True)
class Correlation:
    """One component of one pair. Station 1 is SAC's event, and station 2 its station."""

    path: Path
    stations: tuple[str, str]
    place_1: Place
    place_2: Place
    distance_km: float
    """Along the WGS84 geodesic, whatever the header dist says."""
    component: str
    first_lag_s: float
    interval_s: float
    samples: Array

    @property
    def lag_s(self) -> Array:
        """The lag of each sample, by the header."""
        return self.first_lag_s + self.interval_s * np.arange(len(self.samples))


def read_correlation(path: Path) -> Correlation:
    """Read a SAC file whose header b is the lag of its first sample.

    Positions are evla, evlo, stla and stlo. The names are kevnm and kstnm, or both in kstnm with a
    dash between them. The component is kcmpnm, or else a word such as ZZ in the file's name.
    """
    sac = _read_sac(path)
    _check_coordinates(sac, path)
    _check_time_axis(sac, path)
    samples = np.asarray(sac.data, dtype=float)
    if len(samples) < _FEWEST_SAMPLES or not np.isfinite(samples).all():
        raise InputError(
            f"{path}: it has under {_FEWEST_SAMPLES} samples, or some are not numbers. Replace or remove it."
        )

    place_1 = _place(sac.evla, sac.evlo)
    place_2 = _place(sac.stla, sac.stlo)
    distance_km = float(geodesic(*place_1, *place_2).distance_km)
    if sac.dist and abs(sac.dist - distance_km) > _DISTANCE_TOLERANCE * distance_km + SAME_PLACE_KM:
        warn(
            f"{path}: dist is {sac.dist:.1f} km, but the coordinates, which are used, are {distance_km:.1f} km apart."
        )
    return Correlation(
        path=path,
        stations=_station_names(sac, place_1, place_2),
        place_1=place_1,
        place_2=place_2,
        distance_km=distance_km,
        component=_component(sac, path),
        first_lag_s=float(sac.b),
        interval_s=_intended_interval_s(sac.delta),
        samples=samples,
    )


def _read_sac(path: Path) -> Any:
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
                "latitude and longitude in evla and evlo, and the second's in stla and stlo."
            )


def _check_time_axis(sac: Any, path: Path) -> None:
    has_first_lag = sac.b is not None and np.isfinite(sac.b)
    has_interval = sac.delta is not None and 0 < sac.delta < np.inf
    is_even = sac.leven is not False  # it need not be set
    if not (has_first_lag and has_interval and is_even):
        raise InputError(
            f"{path}: the headers b and delta must give the first lag and an even sampling, in seconds."
        )


def _place(latitude: float, longitude: float) -> Place:
    """Return the position that two headers stand for, with the longitude in [−180, 180]."""
    longitude = shortest_decimal(longitude)
    whole_turns = round(longitude / 360)
    return shortest_decimal(latitude), longitude - 360 * whole_turns


def _intended_interval_s(delta: float) -> float:
    """Return the sampling interval to the seven digits that a header holds, or to four if it is that round."""
    seven_digits = float(f"{delta:.7g}")
    four_digits = float(f"{seven_digits:.4g}")
    is_round = abs(four_digits / seven_digits - 1) < _SINGLE_PRECISION
    return four_digits if is_round else seven_digits


def _station_names(sac: Any, place_1: Place, place_2: Place) -> tuple[str, str]:
    """Return the two names. A station that has none is named for its position."""
    first = (sac.kevnm or "").strip()
    second = (sac.kstnm or "").strip()
    parts = re.split(r"[-_]", second)
    if not first and len(parts) == 2:
        first, second = parts
    return first or _name_of_place(*place_1), second or _name_of_place(*place_2)


def _name_of_place(latitude: float, longitude: float) -> str:
    return f"{latitude:.4f}N{longitude:.4f}E"


def _component(sac: Any, path: Path) -> str:
    """Return the two letters of the component, from the header or else from the name of the file or its folder."""
    header = (sac.kcmpnm or "").strip().upper()
    two_channels = _TWO_CHANNELS.fullmatch(header)
    if two_channels:
        return "".join(two_channels.groups())

    # Station and network codes tend to come first in a name, so its last word is tried first.
    words = re.split(r"[^A-Z0-9]+", path.name.upper())
    for word in [*reversed(words), path.parent.name.upper()]:
        if _names_a_component(word):
            return word

    # A single channel's code is trusted last, since it may be left over from the raw data.
    if header and header[-1] in _LETTERS:
        letter = header[-1]
        return letter + letter
    raise InputError(
        f"{path}: the component is not known. Set kcmpnm to ZZ, RR, TT or PP, or put that in the file's name."
    )


def _names_a_component(word: str) -> bool:
    """Say whether a word is a doubled letter such as ZZ, or two of Z, R and T. NZ or PE may be a network."""
    if len(word) != 2 or not set(word) <= set(_LETTERS):
        return False
    return word[0] == word[1] or set(word) <= set("ZRT")
