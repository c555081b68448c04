"""Daily cross-spectra of every pair of channels, unrotated, in a store that grows by days and stations.

This file decides what has yet to be computed, and reads back what has been. The computation is in
windows.py and cross_products.py, and the format of the store in seawaves/io/day_store.py.
"""

import hashlib
import json
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.io.day_store import METHOD_VERSION, Part, first_part, read_parts, write_part
from seawaves.io.files import PathLike
from seawaves.noise.corrections.cleaning import CleanSettings, clean_day
from seawaves.noise.cross_products import CHANNEL_PAIRS, Pair, cross_products
from seawaves.noise.gaps import recorded_shares
from seawaves.noise.plan import Plan, WindowSettings, plan_windows
from seawaves.noise.time_used import fates_of_day, time_table
from seawaves.noise.windows import WindowSpectra, usable_samples, window_spectra
from seawaves.tasks import Runner, serial
from seawaves.waveforms.archive import Archive, StationDay, aperture_km, date
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.days import load_day

_STATIONS_PER_BLOCK = 16
"""The pairs between two such blocks of stations make one file, which bounds the memory that it takes."""
_LARGE_ALLOCATION_BYTES = 31 * 2**20
"""Just under 32 MiB, the most to which glibc will raise the size of the freed blocks that it keeps."""
_NOT_WANTED = -1
"""In place of a pair's number, for spectra that are out of date or that another file holds too."""


@dataclass(frozen=True)
class DailySpectra:
    """Some of one day's cross-spectra, one row each. `Correlations.daily` yields them.

    Attributes
    ----------
    day
        In days since 1970.
    pair
        Each row's position in `Correlations.pairs`.
    channels
        Each row's position in the list ZZ, Z1, Z2, 1Z, 11, 12, 2Z, 21, 22, PP.
    n_windows
        How many windows each row is the mean of.
    spectra
        The mean of conj(U₁) U₂, shaped (row, `Plan.kept_frequency_hz`).
    """

    day: int
    pair: NDArray[np.intp]
    channels: NDArray[np.int32]
    n_windows: NDArray[np.int32]
    spectra: NDArray[np.complex64]

    def __repr__(self) -> str:
        return f"<DailySpectra of {np.unique(self.pair).size} pairs on {date(self.day)}>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Rows": self.to_dataframe()})

    def to_dataframe(self) -> pd.DataFrame:
        """Say what each row of `spectra` is of.

        Returns
        -------
        DataFrame
            day, pair (a position in `Correlations.pairs`), channels (such as "Z1") and n_windows.
        """
        return pd.DataFrame(
            {
                "day": date(self.day),
                "pair": self.pair,
                "channels": np.array(CHANNEL_PAIRS)[self.channels],
                "n_windows": self.n_windows,
            }
        )


@dataclass(frozen=True)
class Correlations:
    """An archive's daily cross-spectra, which stay on disk. Make them with `correlate`.

    Attributes
    ----------
    archive
        The records that they are of.
    plan
        How the records were cut and weighted.
    folder
        Where they are stored, in one subfolder a day.
    n_computed
        How many pair-days were not in the store already.
    """

    archive: Archive
    plan: Plan
    folder: Path
    n_computed: int = 0

    def __repr__(self) -> str:
        return f"<Correlations of {len(self.pairs)} pairs on {len(self.archive.days)} days, in {self.folder}>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Windows used": self.usage()})

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair of stations, each in alphabetical order."""
        return list(combinations(sorted(self.archive.stations.index), 2))

    def daily(self) -> Iterator[DailySpectra]:
        """Read the store in order of days, a few megabytes at a time.

        Yields
        ------
        DailySpectra
            The contents of one file. A large array has several for each day.
        """
        pair_number = {pair: number for number, pair in enumerate(self.pairs)}
        for day in self.archive.days:
            for part, pairs in self._current_parts(day):
                yield _read_pairs(part, day, {pair: pair_number[pair] for pair in pairs})

    def usage(self) -> pd.DataFrame:
        """Say how much of each station's day was used, and which faults were found in it.

        Returns
        -------
        DataFrame
            The rows of windows.csv: station, day, faults, and the recorded time to the nearest window as
            vertical_windows, horizontal_windows and pressure_windows.
        """
        rows = []
        for (name, day), header in sorted(self._station_headers.items()):
            n_windows = header["windows"]
            horizontal = n_windows["1"]  # H1 and H2 are used together or not at all
            rows.append(
                (name, date(day), n_windows["Z"], horizontal, n_windows["P"], "; ".join(header["faults"]))
            )
        columns = ["station", "day", "vertical_windows", "horizontal_windows", "pressure_windows", "faults"]
        return pd.DataFrame(rows, columns=columns)

    def time_used(self) -> pd.DataFrame:
        """Say how much of each station's time was correlated, and why the rest was not.

        Returns
        -------
        DataFrame
            The rows of time_used.csv, one for each station and component (Z, 1, 2 or P). deployed_h is the time
            from the station's first sample to its last, of which used_h, or used_fraction, was correlated. The
            rest is gaps_h (not recorded), faulty_h (dead, flat, clipped or unreadable), short_pieces_h (under 60
            samples between gaps), shared_gaps_h (chopped, as every other station was), one_horizontal_h (without
            the other horizontal), after_last_window_h (where the windows do not fill a day) and alone_h (outside
            every other station's files). chopped_h is the time in days whose pieces average under 250 samples,
            which is correlated only with stations whose pieces are longer. in_pieces_h is that in days whose
            pieces average 250 to 1000 samples.
        """
        fates = {key: header["seconds"] for key, header in self._station_headers.items()}
        return time_table(self.archive, fates)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the table of `usage`. For the spectra themselves, see `daily` and `stack`.

        Returns
        -------
        DataFrame
            One row for each station and day.
        """
        return self.usage()

    def plot(self, ax: Any = None) -> Any:
        """Draw how many windows of the vertical were used, by station and day.

        Parameters
        ----------
        ax
            The Matplotlib Axes to draw on. By default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.noise.plot_windows(self, ax)

    @cached_property
    def _station_headers(self) -> dict[tuple[str, int], Mapping[str, Any]]:
        """What the store says of each station on each day."""
        return {
            (name, day): part.stations[name]
            for day in self.archive.days
            for part, pairs in self._current_parts(day)
            for name in _stations_in(pairs)
        }

    def _current_parts(self, day: int) -> Iterator[tuple[Part, list[Pair]]]:
        return _current_parts(self.folder, list(self.archive.days[day].values()))


def correlate(
    archive: Archive,
    store: PathLike,
    settings: WindowSettings | None = None,
    *,
    clean: CleanSettings | None = None,
    runner: Runner = serial,
    force: bool = False,
) -> Correlations:
    """Cross-correlate every pair of stations on every day, unless the store has the result already.

    Each record is cut into windows, which are normalised in time and whitened (Bensen et al. 2007). The
    cross-spectrum of a channel of station 1 and a channel of station 2 is then

        C(f) = mean of conj(U₁(f)) U₂(f)

    over the day's windows, so that a wave from station 1 to station 2 has a positive lag.

    Each day is one task, which writes its own files. So an interrupted call loses only the days in hand.

    Parameters
    ----------
    archive
        The records, from `scan_archive`.
    store
        A folder for the daily cross-spectra. Each choice of settings, and each version of the method, gets a
        subfolder of its own.
    settings
        How records are cut and weighted.
    clean
        If given, tilt and compliance noise is first taken off each vertical.
    runner
        What runs the tasks. Workers on other machines must see the archive and the store under the same
        paths.
    force
        Discard what the store holds for these settings, and compute every day again.

    Returns
    -------
    Correlations
        For `stack` and `measure_clocks`.

    Examples
    --------
    A day holds 15 windows of three hours that overlap by half. A second call has nothing left to do.

    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 0.95]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=1)
    >>> archive = seawaves.noise.scan_archive("array")
    >>> correlations = seawaves.noise.correlate(archive, "store")
    >>> correlations.usage()["vertical_windows"].tolist()
    [15, 15]
    >>> correlations.n_computed, seawaves.noise.correlate(archive, "store").n_computed
    (1, 0)
    """
    if not any(len(stations) > 1 for stations in archive.days.values()):
        raise InputError(
            f"no two stations recorded on the same day, so there is nothing to correlate. The archive has "
            f"{', '.join(archive.stations.index)}."
        )
    plan = plan_windows(settings or WindowSettings(), archive.rate_hz, aperture_km(archive.stations))
    folder = Path(store).absolute() / _digest(plan, clean)
    if clean is not None:
        archive = archive.with_depths()
    if not folder.exists():
        _warn_of_older_methods(folder.parent)
    elif force:
        shutil.rmtree(folder)
    for half_written in folder.glob("*/.*.partial.npz"):
        half_written.unlink(missing_ok=True)

    days = [list(stations.values()) for stations in archive.days.values()]
    unfinished = [sources for sources in days if _missing_pairs(folder, sources)]
    n_computed = 0
    if unfinished:
        task = partial(_correlate_day, folder, plan, clean)
        n_computed = sum(runner(task, unfinished, label="Correlating days"))
    return Correlations(archive, plan, folder, n_computed)


def _digest(plan: Plan, clean: CleanSettings | None) -> str:
    """Return a folder's name that changes with the method, and with any setting that the spectra depend on."""
    cleaning = None if clean is None else clean.model_dump()
    recipe = json.dumps([METHOD_VERSION, asdict(plan), cleaning])
    return hashlib.sha1(recipe.encode()).hexdigest()[:12]


def _warn_of_older_methods(store: Path) -> None:
    """Say why the days that an earlier release stored are not used. They are left as they are."""
    for folder in sorted(store.glob("*/")):
        part = first_part(folder)
        if part and part.method_version < METHOD_VERSION:
            warn(
                f"The daily cross-spectra in {folder} were made by seawaves {part.seawaves_version}, with "
                f"version {part.method_version} of the method. Version {METHOD_VERSION} uses the "
                "records otherwise, so all days are computed again. That folder can be deleted."
            )


def _correlate_day(
    store: Path, plan: Plan, clean: CleanSettings | None, sources: Sequence[StationDay]
) -> int:
    """Add to the store the pairs that it lacks of one day's stations, and return how many they were."""
    # Once it has freed so large a block, glibc keeps the day's memory for the next, which saves a tenth.
    np.empty(_LARGE_ALLOCATION_BYTES, np.uint8)
    folder = _day_folder(store, sources)
    missing = sorted(_missing_pairs(store, sources))
    needed = _stations_in(missing)

    windows: dict[str, WindowSpectra] = {}
    headers: dict[str, dict[str, Any]] = {}
    for source in sources:
        if source.station in needed:
            windows[source.station], headers[source.station] = _prepare_station(source, plan, clean)

    for pairs in _in_blocks(missing):
        names = _stations_in(pairs)
        rows, spectra = cross_products(pairs, names, windows, plan)
        write_part(folder, {name: headers[name] for name in names}, pairs, rows, spectra)

    _remove_outdated_parts(folder, sources)
    return len(missing)


def _prepare_station(
    source: StationDay, plan: Plan, clean: CleanSettings | None
) -> tuple[WindowSpectra, dict[str, Any]]:
    """Return the spectra of a station's windows, and what a file's header is to say of the station."""
    record = load_day(source)
    if clean is not None:
        record = clean_day(record, source.water_depth_km, clean).record
    windows = window_spectra(record, plan)
    n_windows = np.rint(recorded_shares(usable_samples(record.valid), plan).sum(axis=1)).astype(int).tolist()
    header = {
        "key": source.key,
        "faults": record.faults,
        "windows": dict(zip(COMPONENTS, n_windows, strict=True)),
        "seconds": fates_of_day(record, plan),
    }
    return windows, header


def _in_blocks(pairs: Sequence[Pair]) -> list[list[Pair]]:
    """Group pairs by the blocks of stations that their two ends belong to."""
    block_of = {name: number // _STATIONS_PER_BLOCK for number, name in enumerate(_stations_in(pairs))}
    groups = defaultdict(list)
    for first, second in pairs:
        groups[block_of[first], block_of[second]].append((first, second))
    return [groups[blocks] for blocks in sorted(groups)]


def _stations_in(pairs: Sequence[Pair]) -> list[str]:
    return sorted({name for pair in pairs for name in pair})


def _day_folder(store: Path, sources: Sequence[StationDay]) -> Path:
    return store / date(sources[0].day)


def _current_parts(store: Path, sources: Sequence[StationDay]) -> Iterator[tuple[Part, list[Pair]]]:
    """Yield a day's files that hold pairs made from the records as they are now, with those pairs, each once.

    A station's key is a digest of its files. If the key in a header differs, the records have changed since.
    """
    keys = {source.station: source.key for source in sources}
    seen: set[Pair] = set()
    for part in read_parts(_day_folder(store, sources)):
        unchanged = {name for name, header in part.stations.items() if keys.get(name) == header["key"]}
        pairs = [pair for pair in part.pairs if unchanged.issuperset(pair) and pair not in seen]
        if pairs:
            seen.update(pairs)
            yield part, pairs


def _missing_pairs(store: Path, sources: Sequence[StationDay]) -> set[Pair]:
    """Return the pairs of one day's stations that the store lacks, or holds only out of date."""
    names = sorted(source.station for source in sources)
    missing = set(combinations(names, 2))
    for _, pairs in _current_parts(store, sources):
        missing.difference_update(pairs)
    return missing


def _remove_outdated_parts(folder: Path, sources: Sequence[StationDay]) -> None:
    """Delete a day's files in which every pair has a station whose records have changed."""
    keys = {source.station: source.key for source in sources}
    for part in read_parts(folder):
        # A station that is only left out of this run has not changed, and may be wanted again.
        changed = {
            name for name in part.stations if name in keys and keys[name] != part.stations[name]["key"]
        }
        if all(changed.intersection(pair) for pair in part.pairs):
            part.path.unlink(missing_ok=True)


def _read_pairs(part: Part, day: int, pair_number: Mapping[Pair, int]) -> DailySpectra:
    """Read some of a file's pairs, and label each with its number in the whole array."""
    # The file numbers its own stations only.
    station_number = {name: number for number, name in enumerate(part.stations)}
    pair_by_stations = np.full((len(station_number), len(station_number)), _NOT_WANTED)
    for (first, second), number in pair_number.items():
        pair_by_stations[station_number[first], station_number[second]] = number

    rows, spectra = part.read()
    pair = pair_by_stations[rows.station_1, rows.station_2]
    is_wanted = pair != _NOT_WANTED
    wanted = slice(None) if is_wanted.all() else is_wanted  # a slice needs no copy
    return DailySpectra(day, pair[wanted], rows.channels[wanted], rows.n_windows[wanted], spectra[wanted])
