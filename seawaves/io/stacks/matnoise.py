"""MATnoise's cross-spectra (J. B. Russell, github.com/jbrussell/MATnoise).

The facts here are from its scripts a1_ccf_ambnoise_Z.m, _RTZ.m and _RZ_ellip.m.

Order
    ``coh_sum`` is the sum over ``coh_num`` windows of U₁ conj(U₂) / |U₁ U₂|. That is the conjugate of ours: a
    wave from station 1 to station 2 has a negative lag. Only the script for ellipticity forms conj(U₁) U₂, and
    it alone writes a folder ccfZR. The second station is rotated by its back azimuth plus 180°, so RR and TT
    tend to +1 at zero distance.
Layout
    ``coh_sum`` is a whole FFT, with the negative frequencies last. The struct ``stapairsinfo`` has stanames,
    lats, lons and, but for old files, dt. Every pair is stored in both orders.

    ==========================================  ==========================================
    fullStack/ccfZZ/A/A_B_f.mat                 the final stack, with coh_num
    dayStack/ccfZZ/A/A_B_YYYYmmddHHMMSS_f.mat   one day, with coh_num_day
    monthStack/ccfZZ/A/A_B_month1_f.mat         thirty days, with coh_num_month
    single/ccfZZ/A/A_B_1_f.mat                  one window, with no coh_sum
    ==========================================  ==========================================

    ``coh_sum_win``, which a3_window_ccf.m adds, is not used: `measure_dispersion` makes its own window.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from seawaves.errors import InputError, warn
from seawaves.io.stacks.correlation import Correlation, Span, component_in_name, stated_station
from seawaves.io.stacks.matlab import read_variables

_COUNTS = ("coh_num", "coh_num_day", "coh_num_month")
_DAY = re.compile(r"_(\d{4})(\d\d)(\d\d)\d{6}_f$")
_MONTH = re.compile(r"_month(\d+)_f$")
_COMPONENT_FOLDER = re.compile(r"ccf([A-Z]{2})")
_INTERVAL_OF_OLD_FILES_S = 1.0
"""MATnoise's README asks for records at 1 Hz."""


def read_matnoise(paths: Sequence[Path]) -> Iterator[Correlation]:
    """Yield the final stacks, and those of the days, or else of the months."""
    stacks = [path for path in paths if "single" not in (folder.name for folder in path.parents[:3])]
    if any(_DAY.search(path.stem) for path in stacks):
        stacks = [path for path in stacks if not _MONTH.search(path.stem)]
    if len(stacks) < len(paths):
        warn(
            f"{len(paths) - len(stacks)} of MATnoise's files are single windows or repeat its days, and are not used."
        )

    assumed: dict[str, Path] = {}
    for path in stacks:
        yield _read(path, assumed)
    for assumption, path in assumed.items():
        warn(f"{path}, and any file like it: {assumption}")


def _read(path: Path, assumed: dict[str, Path]) -> Correlation:
    """Read one file. What had to be assumed is added to `assumed`."""
    variables = read_variables(path, ("coh_sum", "stapairsinfo", *_COUNTS))
    try:
        info = variables["stapairsinfo"]
        spectrum = np.ravel(variables["coh_sum"]).astype(complex)
        n_windows = next((float(variables[name]) for name in _COUNTS if name in variables), np.nan)
        first, second = zip(info["stanames"], map(float, info["lats"]), map(float, info["lons"]), strict=True)
        interval_s = float(info.get("dt", _INTERVAL_OF_OLD_FILES_S))
        correlation = np.fft.ifft(spectrum)
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(
            f"{path}: not a stack of MATnoise, which has coh_sum, and stapairsinfo with two stanames, lats and "
            "lons. Remove it from the input."
        ) from None
    if "dt" not in info:
        assumed.setdefault("stapairsinfo has no dt, so the records are taken to have been at 1 Hz.", path)
    # The whole FFT of a real correlation comes back real. Half of one would leave as much that is imaginary.
    if np.linalg.norm(correlation.imag) > np.linalg.norm(correlation.real) / 2:
        raise InputError(
            f"{path}: coh_sum lacks the negative frequencies that MATnoise stores. Save it whole."
        )

    folder = next((one for one in path.absolute().parents[:2] if _COMPONENT_FOLDER.fullmatch(one.name)), None)
    component = folder.name.removeprefix("ccf") if folder else component_in_name(path)
    if component is None:
        assumed.setdefault("it lies in no folder such as ccfZZ or ccfTT, so it is taken to be ZZ.", path)
    has_our_sign = folder and (folder.with_name("ccfZR") / path.absolute().relative_to(folder)).exists()
    if not has_our_sign:
        correlation = np.fft.ifft(spectrum.conj())

    samples = np.fft.fftshift(correlation.real) / (n_windows if n_windows > 0 else 1) / interval_s
    return Correlation(
        path,
        stated_station(path, str(first[0]).strip(), *first[1:]),
        stated_station(path, str(second[0]).strip(), *second[1:]),
        component or "ZZ",
        first_lag_s=-(len(samples) // 2) * interval_s,
        interval_s=interval_s,
        samples=samples,
        n_windows=n_windows,
        span=_span(path),
    )


def _span(path: Path) -> Span | None:
    if day := _DAY.search(path.stem):
        return Span.of_days(np.datetime64("-".join(day.groups())))
    if month := _MONTH.search(path.stem):
        label = f"month {month[1]}"  # MATnoise counts them from each pair's first day, and stores no date
        return Span(int(month[1]), label, label)
    return None
