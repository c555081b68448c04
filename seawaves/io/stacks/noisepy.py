"""NoisePy's correlations and stacks, as ASDF files or in its NumPy store.

The facts here are from the source of noisepy-seis 0.9.71 and 0.9.93, and of noisepy-seis-io 0.3.5.

Order
    Station 1 is NoisePy's source. Its spectrum is the one conjugated (``correlate.cross_correlation``), so the
    lags have our sign. R and T point the same way at both ends (``noise_module.rotation``), as ours do.
Layout
    An ASDF file keeps each array at AuxiliaryData/GROUP/NAME, with dt, latS, lonS, latR, lonR, time and ngood
    as attributes (``asdfstore.py``). A .tar.gz holds the same as array.npy and params.json (``numpystore.py``).

    ======  ===============================  =========================================
    folder  GROUP                            NAME
    CCF     NET.STA_NET.STA                  two channels, such as BHZ_BHZ
    STACK   Allstack_linear, or a method     the component, such as ZZ
    STACK   T and a time: one sub-stack      the component, in east, north and up
    ======  ===============================  =========================================
Zero lag
    ``noise_module.correlate`` shifts zero lag to the sample Nfft/2, but cuts about the sample Nfft/2 − 1. So
    zero lag lies one sample after the middle, or two if Nfft is odd. See `_samples_late`.
"""

import io
import json
import re
import tarfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.sac import shortest_decimal
from seawaves.io.stacks.correlation import FEWEST_SAMPLES, Correlation, Span, Station, stated_station

_PAIR = re.compile(r"([A-Za-z0-9]*)\.([A-Za-z0-9]+)_([A-Za-z0-9]*)\.([A-Za-z0-9]+)")
_CHANNEL = re.compile(r"(?:^|_)([A-Za-z]{2}[A-Za-z0-9])(?=_|$)")
"""In a name such as bhz_00_bhz_00, where location codes may follow the channels."""
_TIME = r"(\d{4})_(\d\d)_(\d\d)_(\d\d)_(\d\d)_(\d\d)"
_TIME_SPAN = re.compile(f"{_TIME}T{_TIME}")
_SUBSTACK = re.compile(r"T\d+")
_FINAL_STACK = "Allstack"
_HORIZONTALS = ("EE", "EN", "NE", "NN")
_ROTATED_VERTICAL = "ZZ_R"
"""A second copy of ZZ."""

_LATE_SAMPLES = (0, 1, 2)
_NOTCH_DEPTH = 0.02
"""Of its neighbours' RMS. NoisePy leaves about 1/Nfft at zero lag, and noise is this small once in sixty."""
_NOTCH_NEIGHBOURS = 4
_ARRAYS_SEARCHED = 60
"""Enough that their median has no notch by chance."""


@dataclass(frozen=True)
class _Entry:
    """One stored array, shaped (window, lag), with the attributes that NoisePy gave it."""

    pair: str
    """NET.STA_NET.STA, or empty if nothing names the stations."""
    stack_name: str
    """Such as Allstack_linear. Empty in the folder CCF."""
    component: str
    attributes: Mapping[str, Any]
    rows: Array


def is_noisepy(path: Path, opening: bytes) -> bool:
    """Say whether a file is ASDF, or is named as those of NoisePy's NumPy store are."""
    if path.name.endswith(".tar.gz"):
        return bool(_TIME_SPAN.match(path.name))
    if not opening.startswith(b"\x89HDF"):
        return False
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return "AuxiliaryData" in file
    except OSError as problem:
        raise InputError(
            f"{path}: an HDF5 file that is damaged or cut short ({problem}). Replace it."
        ) from None


def read_noisepy(paths: Sequence[Path]) -> Iterator[Correlation]:
    """Yield the final stacks in NoisePy's files, and the stack of each day that they hold."""
    late_by_folder = {folder: _samples_late(files) for folder, files in _by_top_folder(paths).items()}
    span_of_file = _spans_of_stack_files(paths)
    # The folders CCF and STACK may both hold a pair's days. Those that come first are used.
    source_of_days: dict[tuple[str, str], bool] = {}
    other_methods: set[str] = set()
    for path in paths:
        late = late_by_folder[_top_folder(path)]
        entries = _entries(path)
        if not entries:
            warn(f"{path}: this ASDF file holds no correlation, and is not used.")
            continue
        chosen = _chosen_stack(entries, other_methods)
        finals = [_correlation(path, entry, entry.rows[0], _counts(entry).sum(), late) for entry in chosen]
        if path in span_of_file:
            yield from _rotated([replace(final, span=span_of_file[path]) for final in finals])
            continue
        yield from _rotated(finals)
        is_stack_file = bool(entries[0].stack_name)
        for daily in _rotated(_daily_stacks(path, entries, late)):
            if source_of_days.setdefault(daily.stations, is_stack_file) == is_stack_file:
                yield daily
    if other_methods:
        warn(f"NoisePy's files also hold {', '.join(sorted(other_methods))}, which are not used.")


def _top_folder(path: Path) -> Path:
    """Return the folder, such as CCF or STACK, that is above any which are named for stations."""
    return next((folder for folder in path.parents if "." not in folder.name), path.parent)


def _by_top_folder(paths: Sequence[Path]) -> dict[Path, list[Path]]:
    groups = defaultdict(list)
    for path in paths:
        groups[_top_folder(path)].append(path)
    return groups


def _samples_late(paths: Sequence[Path]) -> int:
    """Return how many samples after the middle zero lag lies in the files of one run.

    NoisePy takes the mean off each spectrum, which sets the sample at zero lag to all but nothing. That notch
    shows the true zero, whatever Nfft was. Files without one were not cut by NoisePy's own code, and are
    taken at their word, from −maxlag to maxlag.
    """
    crossed = (entry for path in paths for entry in _entries(path) if _is_between_two_places(entry))
    depths = [_notch_depths(entry.rows[0]) for entry in islice(crossed, _ARRAYS_SEARCHED)]
    if not depths:
        return 0
    typical = np.median(depths, axis=0)
    return _LATE_SAMPLES[int(typical.argmin())] if typical.min() < _NOTCH_DEPTH else 0


def _is_between_two_places(entry: _Entry) -> bool:
    source = [entry.attributes.get(name) for name in ("latS", "lonS")]
    receiver = [entry.attributes.get(name) for name in ("latR", "lonR")]
    return source != receiver and entry.rows.shape[1] >= FEWEST_SAMPLES


def _notch_depths(samples: Array) -> list[float]:
    """Return each possible zero lag's sample, over the RMS of its neighbours on the quieter side."""
    depths = []
    for late in _LATE_SAMPLES:
        index = len(samples) // 2 + late
        before = samples[index - _NOTCH_NEIGHBOURS : index]
        after = samples[index + 1 : index + 1 + _NOTCH_NEIGHBOURS]
        level = np.sqrt(min(np.mean(before**2), np.mean(after**2)))
        depths.append(abs(samples[index]) / level if level > 0 else 1.0)
    return depths


def _spans_of_stack_files(paths: Sequence[Path]) -> dict[Path, Span]:
    """Return the span of each file of stacks whose pair was stacked several times, over separate spans."""
    by_folder = defaultdict(list)
    for path in paths:
        if (named := _TIME_SPAN.match(path.name)) and "." in path.parent.name:
            start, end = (
                np.datetime64("{}-{}-{}T{}:{}:{}".format(*named.groups()[n : n + 6])) for n in (0, 6)
            )
            by_folder[path.parent].append((start, end, path))

    spans = {}
    for files in by_folder.values():
        are_separate = all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(files)))
        if len(files) > 1 and are_separate and any(entry.stack_name for entry in _entries(files[0][2])):
            for start, end, path in files:
                spans[path] = Span.of_days(start, end - np.timedelta64(1, "s"))
    return spans


def _chosen_stack(entries: Sequence[_Entry], other_methods: set[str]) -> list[_Entry]:
    """Return the components of the linear stack, or else of the first method's. The others are noted."""
    methods = sorted({entry.stack_name for entry in entries if entry.stack_name.startswith(_FINAL_STACK)})
    methods.sort(key=lambda name: not name.endswith("linear"))
    other_methods.update(methods[1:])
    return [entry for entry in entries if entry.stack_name in methods[:1]]


def _daily_stacks(path: Path, entries: Sequence[_Entry], late: int) -> list[Correlation]:
    """Return the mean of each day's correlations or sub-stacks, each by its number of windows."""
    by_day = defaultdict(list)
    for entry in entries:
        if entry.stack_name and not _SUBSTACK.fullmatch(entry.stack_name):
            continue
        times_s = _of_each_row(path, entry, "time")
        for row, time_s, count in zip(entry.rows, times_s, _counts(entry), strict=True):
            day = np.datetime64(int(time_s), "s").astype("datetime64[D]")
            if count > 0:
                by_day[entry.pair, entry.component, day].append((entry, row, count))

    stacks = []
    for (_, _, day), parts in by_day.items():
        of_day, rows, counts = zip(*parts, strict=True)
        mean = np.average(rows, axis=0, weights=counts)
        stacks.append(replace(_correlation(path, of_day[0], mean, sum(counts), late), span=Span.of_days(day)))
    return stacks


def _counts(entry: _Entry) -> Array:
    """Return the number of windows in each row. A row whose number is not given counts as one."""
    counts = np.ravel(entry.attributes.get("ngood", 1)).astype(float)
    return counts if counts.size == len(entry.rows) else np.ones(len(entry.rows))


def _of_each_row(path: Path, entry: _Entry, name: str) -> Array:
    values = np.ravel(_attribute(path, entry, name)).astype(float)
    return values if values.size == len(entry.rows) else np.full(len(entry.rows), values[0])


def _attribute(path: Path, entry: _Entry, name: str) -> Any:
    if name not in entry.attributes:
        raise InputError(
            f"{path}: {entry.component} lacks the attribute {name}, which NoisePy writes. Redo it."
        )
    return entry.attributes[name]


def _correlation(path: Path, entry: _Entry, samples: Array, n_windows: float, late: int) -> Correlation:
    interval_s = float(_attribute(path, entry, "dt"))
    zero_lag = len(samples) // 2 + late
    return Correlation(
        path, *_stations(path, entry), entry.component, -zero_lag * interval_s, interval_s, samples, n_windows
    )


def _stations(path: Path, entry: _Entry) -> tuple[Station, Station]:
    named = _PAIR.fullmatch(entry.pair)
    if named:
        networks, codes = named.groups()[::2], named.groups()[1::2]
    else:
        networks = ("", "")
        codes = tuple(str(entry.attributes.get(f"station_{end}", "")) for end in ("source", "receiver"))

    def station(end: str, network: str, code: str) -> Station:
        # The coordinates have been through single precision.
        place = (shortest_decimal(float(_attribute(path, entry, axis + end))) for axis in ("lat", "lon"))
        return stated_station(path, code, *place)._replace(network=network)

    return station("S", networks[0], codes[0]), station("R", networks[1], codes[1])


def _rotated(stacks: Sequence[Correlation]) -> Iterator[Correlation]:
    """Yield the stacks, with RR and TT in place of the horizontals where all four of those are there.

    If the path heads along θ₁ at the first station and θ₂ at the second, R = N cos θ + E sin θ and
    T = E cos θ − N sin θ at each. A correlation is linear in both of its records.
    """
    groups: dict[Any, dict[str, Correlation]] = defaultdict(dict)
    for stack in stacks:
        groups[stack.stations, stack.span][stack.component] = stack
    for by_component in groups.values():
        by_component.pop(_ROTATED_VERTICAL, None)
        if set(_HORIZONTALS) <= set(by_component):
            horizontals = [by_component.pop(name) for name in _HORIZONTALS]
            like = horizontals[0]
            path = geodesic(*like.station_1.place, *like.station_2.place)
            headings = np.radians([path.azimuth_deg, path.back_azimuth_deg + 180])
            sine, cosine = np.sin(headings), np.cos(headings)
            for name, (east, north) in {"RR": (sine, cosine), "TT": (cosine, -sine)}.items():
                weights = np.outer([east[0], north[0]], [east[1], north[1]]).ravel()
                samples = weights @ np.array([one.samples for one in horizontals])
                # NoisePy's own rotation is kept, since it may hold the user's corrections of azimuth.
                by_component.setdefault(name, replace(like, component=name, samples=samples))
        yield from by_component.values()


def _entries(path: Path) -> list[_Entry]:
    try:
        return _entries_of_tar(path) if path.name.endswith(".tar.gz") else _entries_of_asdf(path)
    except InputError:
        raise
    except (OSError, EOFError, KeyError, ValueError, TypeError, tarfile.TarError) as problem:
        raise InputError(f"{path}: not as NoisePy writes it, or damaged ({problem}). Replace it.") from None


def _entries_of_asdf(path: Path) -> list[_Entry]:
    import h5py

    entries = []
    with h5py.File(path, "r") as file:
        for group_name, group in file["AuxiliaryData"].items():
            is_pair = _PAIR.fullmatch(group_name)
            if not (is_pair or group_name.startswith(_FINAL_STACK) or _SUBSTACK.fullmatch(group_name)):
                continue  # such as the record of a run's progress
            for name, array in group.items():
                rows = np.atleast_2d(np.asarray(array, float))
                if is_pair:
                    entries.append(_Entry(group_name, "", _component(path, name), dict(array.attrs), rows))
                else:
                    entries.append(_Entry(_pair_in_path(path), group_name, name, dict(array.attrs), rows))
    return [entry for entry in entries if entry.rows.size]


def _entries_of_tar(path: Path) -> list[_Entry]:
    with tarfile.open(path) as archive:
        members = {name: archive.extractfile(name) for name in ("array.npy", "params.json")}
        contents = {name: member.read() if member else b"" for name, member in members.items()}
    arrays = np.load(io.BytesIO(contents["array.npy"]), allow_pickle=False)

    entries = []
    for array, labels in zip(arrays, json.loads(contents["params.json"])["metadata"], strict=True):
        rows = np.atleast_2d(np.asarray(array, float))
        rows = rows[~np.isnan(rows).all(axis=1)]  # NaN pads the arrays to one shape
        if len(labels) == 3:
            component, stack_name, attributes = labels
        else:
            channel_1, _, channel_2, _, attributes = labels
            component, stack_name = _component(path, f"{channel_1}_{channel_2}"), ""
        entries.append(_Entry(_pair_in_path(path), stack_name, component, attributes, rows))
    return [entry for entry in entries if entry.rows.size]


def _pair_in_path(path: Path) -> str:
    """Return the pair that names a file, as in 0.9.71, or else its two folders."""
    folder = path.absolute().parent
    for name in (path.stem, f"{folder.parent.name}_{folder.name}"):
        if _PAIR.fullmatch(name):
            return name
    return ""


def _component(path: Path, channel_pair: str) -> str:
    """Return the component of two channels. SEED's instrument code for pressure is D."""
    if len(channel_pair) == 2:
        return channel_pair.upper()
    channels = [channel.upper() for channel in _CHANNEL.findall(channel_pair)]
    if len(channels) != 2:
        raise InputError(f"{path}: {channel_pair} does not name two channels, as BHZ_BHZ does.")
    return "".join("P" if channel[1] == "D" else channel[2] for channel in channels)
