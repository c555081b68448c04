"""Import correlations that another program has stacked."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import fftconvolve, zoom_fft

from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.correlations import Correlation, read_correlation
from seawaves.io.files import PathLike, find_files
from seawaves.noise.cross_spectra import cross_spectra

_COMPONENTS = ("ZZ", "RR", "TT", "PP")
_NOT_DATA = {".csv", ".txt", ".md", ".yaml", ".yml", ".json", ".log", ".png", ".pdf", ".xml"}
#: Surface waves arrive between these group velocities.
_SLOWEST_KM_S, _FASTEST_KM_S = 0.8, 5.5


def read_stacks(where: PathLike | Iterable[PathLike]) -> xr.Dataset:
    """Read stacked SAC correlations, one file for each pair and component, as cross-spectra.

    They may be two-sided, or folded to start at zero lag. They must be correlations, and not their
    time derivatives (empirical Green's functions), which are a quarter of a cycle out. Files that
    differ in sampling or length are cut to the band and lags that all share. A header that puts
    zero lag where the data contradict it is an `InputError`.

    Parameters
    ----------
    where
        Files, folders or glob patterns. See `seawaves.io.correlations.read_correlation` for the headers.
    """
    files = find_files(where)
    stacks = _usable([read_correlation(path) for path in files if path.suffix.lower() not in _NOT_DATA])
    if not stacks:
        raise InputError(f"{files[0].parent}: no SAC file here correlates two stations on ZZ, RR, TT or PP.")
    layouts = defaultdict(list)
    for stack in stacks:
        layouts[stack.first_lag_s, stack.interval_s, len(stack.samples)].append(stack)
    for alike in layouts.values():
        _check_zero_lag(alike)

    interval_s = max(stack.interval_s for stack in stacks)
    reach_s = [np.abs(stack.lag_s[[0, -1]]).max() for stack in stacks]
    if min(reach_s) < 0.5 * np.median(reach_s):
        warn(
            f"{stacks[int(np.argmin(reach_s))].path}: its lags end at {min(reach_s):g} s, so all stacks are cut there."
        )
    frequency_hz = np.fft.rfftfreq(2 * int(min(reach_s) / interval_s + 1e-3), interval_s).astype(float)

    components = [name for name in _COMPONENTS if any(stack.component == name for stack in stacks)]
    first = {frozenset(stack.stations): stack for stack in reversed(stacks)}
    rows = {key: row for row, key in enumerate(sorted(first, key=lambda key: first[key].stations))}
    spectrum = np.full((len(rows), len(components), len(frequency_hz)), np.nan, dtype=complex)
    for stack in stacks:
        key, values = frozenset(stack.stations), _spectrum(stack, frequency_hz)
        same_way = stack.stations == first[key].stations
        spectrum[rows[key], components.index(stack.component)] = values if same_way else values.conj()
    pairs = pd.DataFrame(
        [(*first[key].stations, *first[key].positions) for key in rows],
        columns=["station_1", "station_2", "latitude_1", "longitude_1", "latitude_2", "longitude_2"],
    )
    return cross_spectra(pairs, components, frequency_hz, spectrum)


def _usable(stacks: Sequence[Correlation]) -> list[Correlation]:
    """Return one stack for each pair and like component, and say what is left out."""
    kept: dict[tuple[frozenset[str], str], Correlation] = {}
    places: dict[str, tuple[Correlation, tuple[float, ...]]] = {}
    left_out = defaultdict(list)
    for stack in stacks:
        for name, place in zip(stack.stations, (stack.positions[:2], stack.positions[2:]), strict=True):
            other, known = places.setdefault(name, (stack, place))
            if (
                place != known
                and (apart_km := float(geodesic(known[0], known[1], *place).distance_km)) > 0.05
            ):
                raise InputError(
                    f"{stack.path}: station {name} is {apart_km:.2f} km from where {other.path.name} puts it. "
                    "Correct the coordinates, or give two stations different names in kevnm and kstnm."
                )
        key = (frozenset(stack.stations), stack.component)
        if stack.distance_km == 0:
            left_out["are autocorrelations"].append(stack)
        elif stack.component not in _COMPONENTS:
            left_out["are not ZZ, RR, TT or PP"].append(stack)
        elif key in kept and kept[key].stations == stack.stations:
            raise InputError(
                f"{stack.path}: {kept[key].path} is also {'-'.join(stack.stations)} on {stack.component}. "
                "Give one stack for each pair and component."
            )
        elif key in kept:
            left_out["repeat a pair in the other order"].append(stack)
        else:
            kept[key] = stack
    for why, passed in left_out.items():
        warn(f"{len(passed)} file(s) {why} and are not used, such as {passed[0].path}.")
    return list(kept.values())


def _spectrum(stack: Correlation, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    lag_s, half_step_s = stack.lag_s, stack.interval_s / 2
    folded = min(abs(lag_s[0]), abs(lag_s[-1])) < half_step_s
    samples = stack.samples - stack.samples.mean()
    samples = np.where(np.abs(lag_s) < 0.5 / frequency_hz[1] + half_step_s, samples, 0)
    samples[[0, -1]] /= 2  # the trapezoid rule: an end sample is shared with the mirror image
    band = [0, frequency_hz[-1]]
    values = zoom_fft(samples, band, len(frequency_hz), fs=1 / stack.interval_s, endpoint=True)
    values *= stack.interval_s * np.exp(-2j * np.pi * frequency_hz * stack.first_lag_s)
    return np.asarray(2 * values.real if folded else values, dtype=complex)


def _check_zero_lag(stacks: Sequence[Correlation]) -> None:
    """Raise an `InputError` if stacks with one time axis show their zero lag elsewhere than it says."""
    lag_s, step_s = stacks[0].lag_s, stacks[0].interval_s
    middle_s = (lag_s[0] + lag_s[-1]) / 2
    # The first difference keeps a drift or very long periods from outweighing the waves.
    slopes = np.array([np.gradient(stack.samples) for stack in stacks])
    norms = np.linalg.norm(slopes, axis=1, keepdims=True)
    slopes /= norms.clip(1e-300)
    distance_km = np.array([[stack.distance_km] for stack in stacks])

    def arrivals(offset_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (np.abs(offset_s) > distance_km / _FASTEST_KM_S) & (
            np.abs(offset_s) < distance_km / _SLOWEST_KM_S
        )

    def refuse(zero_s: float, evidence: str) -> InputError:
        others = f" and {len(stacks) - 1} more like it" if len(stacks) > 1 else ""
        return InputError(
            f"{stacks[0].path}{others}: the header b = {lag_s[0]:g} s puts zero lag in the wrong place; "
            f"{evidence}. b is the lag of the first sample, which here seems to be {lag_s[0] - zero_s + 0:g} s. "
            "Correct b, or the clock of a station."
        )

    if lag_s[0] > step_s / 2 or lag_s[-1] < -step_s / 2:
        raise refuse(middle_s, "it lies outside the record")

    # A correlation is roughly even, so convolved with itself it peaks at twice its true zero lag.
    # A lone wave packet is even too, about its own arrival: a pair has no say at those lags.
    centre_s = lag_s[0] + step_s / 2 * np.arange(2 * len(lag_s) - 1)
    evenness = -np.array([fftconvolve(slope, slope) for slope in slopes])  # an even trace has an odd slope
    spread_s = 10 * step_s
    has_say = ~(arrivals(centre_s) | arrivals(np.abs(centre_s) + spread_s) | arrivals(centre_s / 2))
    has_say[:, np.abs(centre_s) <= step_s] = True
    evenness = (evenness * has_say).sum(axis=0) / np.maximum(has_say.sum(axis=0), len(stacks) / 2)
    best, stated = int(evenness.argmax()), int(np.abs(centre_s).argmin())
    chance = 0.15 + 0.35 / np.sqrt(len(stacks))
    if evenness[best] > chance and evenness[stated] < 0.7 * evenness[best]:
        raise refuse(centre_s[best], f"the data are symmetric about {centre_s[best]:g} s")

    # Noise from one side leaves no symmetry, but the waves still arrive at their own speed.
    share = {
        zero_s: float(np.median((slopes**2 * arrivals(lag_s - zero_s)).sum(axis=1)))
        for zero_s in (0, middle_s, lag_s[0])
    }
    likely_s = max(share, key=share.__getitem__)
    by_chance = float(np.median(arrivals(lag_s - likely_s).mean(axis=1)))
    if share[likely_s] > 4 * share[0] and share[likely_s] > min(2 * by_chance, 0.8) and share[likely_s] > 0.3:
        raise refuse(likely_s, f"the surface waves spread from {likely_s:g} s")
