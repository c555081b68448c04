"""Stacked correlations in SAC files, under the header conventions of the usual programs."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic

_LETTERS = "ZRTNEP"


@dataclass(frozen=True)
class Correlation:
    """One component of one pair. Station 1 is SAC's event, and station 2 its station."""

    path: Path
    stations: tuple[str, str]
    positions: tuple[float, float, float, float]
    """Latitude and longitude of station 1, then of station 2."""
    distance_km: float
    component: str
    first_lag_s: float
    interval_s: float
    samples: NDArray[np.float64]

    @property
    def lag_s(self) -> NDArray[np.float64]:
        """The lag of each sample, by the header."""
        return self.first_lag_s + self.interval_s * np.arange(len(self.samples))


def read_correlation(path: Path) -> Correlation:
    """Read a SAC file whose header b is the lag of its first sample.

    Positions are evla, evlo, stla and stlo. The names are kevnm and kstnm, or both in kstnm with a
    dash between them. The component is kcmpnm, or else a word such as ZZ in the file's name.
    """
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")
            sac = SACTrace.read(file, checksize=True)
    except Exception as problem:  # ObsPy raises many kinds for a file that is not SAC
        cause = str(problem).splitlines()[0] if str(problem) else type(problem).__name__
        raise InputError(
            f"{path}: not a binary SAC file, or one cut short ({cause}). Replace or remove it."
        ) from None
    for name, limit in (("evla", 90), ("evlo", 360), ("stla", 90), ("stlo", 360)):
        value = getattr(sac, name)
        if value is None or not abs(value) <= limit:
            raise InputError(
                f"{path}: the header {name} is {'not set' if value is None else value}. Put the first station's "
                "latitude and longitude in evla and evlo, and the second's in stla and stlo."
            )
    if sac.b is None or not np.isfinite(sac.b) or not 0 < (sac.delta or 0) < np.inf or sac.leven is False:
        raise InputError(
            f"{path}: the headers b and delta must give the first lag and an even sampling, in seconds."
        )
    samples = np.asarray(sac.data, dtype=float)
    if len(samples) < 32 or not np.isfinite(samples).all():
        raise InputError(f"{path}: it has under 32 samples, or some are not numbers. Replace or remove it.")
    # Headers are single precision; their shortest decimal form is what was meant.
    lat_1, lon_1, lat_2, lon_2 = (float(str(np.float32(v))) for v in (sac.evla, sac.evlo, sac.stla, sac.stlo))
    positions = (lat_1, lon_1 - 360 * round(lon_1 / 360), lat_2, lon_2 - 360 * round(lon_2 / 360))
    distance_km = float(geodesic(*positions).distance_km)
    if sac.dist and abs(sac.dist - distance_km) > 0.01 * distance_km + 0.05:
        warn(
            f"{path}: dist is {sac.dist:.1f} km, but the coordinates, which are used, are {distance_km:.1f} km apart."
        )
    interval_s = float(f"{sac.delta:.7g}")
    if abs(float(f"{interval_s:.4g}") / interval_s - 1) < 5e-7:
        interval_s = float(f"{interval_s:.4g}")
    names = _station_names(sac, positions)
    return Correlation(
        path, names, positions, distance_km, _component(sac, path), float(sac.b), interval_s, samples
    )


def _station_names(sac: Any, positions: tuple[float, ...]) -> tuple[str, str]:
    first, second = (sac.kevnm or "").strip(), (sac.kstnm or "").strip()
    if not first and len(parts := re.split(r"[-_]", second)) == 2:
        first, second = parts
    return (
        first or f"{positions[0]:.4f}N{positions[1]:.4f}E",
        second or f"{positions[2]:.4f}N{positions[3]:.4f}E",
    )


def _component(sac: Any, path: Path) -> str:
    """Trust a pair of letters before a single channel's code, which may be left over from the raw data."""
    header = (sac.kcmpnm or "").strip().upper()
    both = f"(?:[A-Z][HLN])?([{_LETTERS}])[-_.]?(?:[A-Z][HLN])?([{_LETTERS}])"
    if match := re.fullmatch(both, header):
        return match[1] + match[2]
    for word in [*re.split(r"[^A-Z0-9]+", path.name.upper())[::-1], path.parent.name.upper()]:
        if re.fullmatch(f"[{_LETTERS}]{{2}}", word) and (word[0] == word[1] or set(word) <= set("ZRT")):
            return word
    if header and header[-1] in _LETTERS:
        return header[-1] * 2
    raise InputError(
        f"{path}: the component is not known. Set kcmpnm to ZZ, RR, TT or PP, or put that in the file's name."
    )
