"""One stacked correlation, whichever program made it.

Its spectrum is conj(U₁) U₂, so a wave that travels from station 1 to station 2 has a positive lag.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.geodesy import geodesic

Place = tuple[float, float]
"""Latitude and longitude, in degrees."""

SAME_PLACE_KM = 0.05
"""Positions that differ by less are taken to differ only by the rounding of their coordinates."""
LIKE_COMPONENTS = ("ZZ", "RR", "TT", "PP")
"""Those whose spectra follow Bessel functions of the phase velocity."""
COMPONENT_LETTERS = "ZRTNEP"
FEWEST_SAMPLES = 32
"""A judgement: a shorter file cannot hold a wave train."""
FASTEST_KM_S = 5.5
"""No surface wave's group is faster."""


class Station(NamedTuple):
    """One end of a path."""

    code: str
    place: Place
    network: str = ""
    location: str = ""

    @property
    def full_name(self) -> str:
        """NET.STA.LOC, without the parts that are not known."""
        return ".".join(part for part in (self.network, self.code, self.location) if part)


class Span(NamedTuple):
    """Which part of the whole record a stack is of."""

    number: int
    """It orders the spans. Where the file has a date, it is the first day, counted from 1970."""
    first_day: str
    last_day: str

    @classmethod
    def of_days(cls, first: np.datetime64, last: np.datetime64 | None = None) -> "Span":
        """Return the span from the day of one time to that of another, or of the one day."""
        first_day = first.astype("datetime64[D]")
        last_day = first_day if last is None else last.astype("datetime64[D]")
        return cls(int(first_day.astype(int)), str(first_day), str(last_day))


@dataclass(frozen=True)
class Correlation:
    """One component of one pair. Making one checks that its samples can be used."""

    path: Path
    station_1: Station
    station_2: Station
    component: str
    first_lag_s: float
    interval_s: float
    samples: Array
    n_windows: float = np.nan
    span: Span | None = None
    """None for a final stack."""
    first_lag_from: str = ""
    """What a message calls the source of `first_lag_s`. Empty if nothing can have misplaced zero lag."""

    def __post_init__(self) -> None:
        if len(self.samples) < FEWEST_SAMPLES or not np.isfinite(self.samples).all():
            raise InputError(
                f"{self.path}: it has under {FEWEST_SAMPLES} samples, or some are not numbers. "
                "Replace or remove it."
            )
        if not 0 < self.interval_s < np.inf:
            raise InputError(f"{self.path}: its sampling interval is {self.interval_s:g} s. Correct it.")

    @property
    def stations(self) -> tuple[str, str]:
        """The full names of both stations."""
        return self.station_1.full_name, self.station_2.full_name

    @property
    def distance_km(self) -> float:
        """Along the WGS84 geodesic, whatever the file says."""
        return distance_km(self.station_1.place, self.station_2.place)

    @property
    def lag_s(self) -> Array:
        """The lag of each sample."""
        return self.first_lag_s + self.interval_s * np.arange(len(self.samples))


@lru_cache(maxsize=1024)  # every day of a pair asks again
def distance_km(place_1: Place, place_2: Place) -> float:
    """Return the length of the WGS84 geodesic."""
    return float(geodesic(*place_1, *place_2).distance_km)


def stated_station(path: Path, name: str, latitude: float, longitude: float) -> Station:
    """Return a station at a position that its file states. One that has no name is named for that."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(
            f"{path}: it puts a station at latitude {latitude:g}, longitude {longitude:g}. Give both in degrees."
        )
    longitude -= 360 * round(longitude / 360)
    return Station(name or f"{latitude:.4f}N{longitude:.4f}E", (latitude, longitude))


def component_in_name(path: Path) -> str | None:
    """Return the component that a word such as ZZ gives in the name of a file, or that its folder is named."""
    # Station and network codes tend to come first in a name, so its last word is tried first.
    words = re.split(r"[^A-Z0-9]+", path.name.upper())
    return next((word for word in [*reversed(words), path.parent.name.upper()] if _is_component(word)), None)


def _is_component(word: str) -> bool:
    """Say whether a word is a doubled letter such as ZZ, or two of Z, R and T. NZ or PE may be a network."""
    if len(word) != 2 or not set(word) <= set(COMPONENT_LETTERS):
        return False
    return word[0] == word[1] or set(word) <= set("ZRT")
