"""Daily cross-spectra of every pair of channels, unrotated, in a store that grows by days and stations."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import combinations, combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.errors import InputError
from seawaves.io.day_store import Part, read_parts, write_part
from seawaves.io.files import PathLike
from seawaves.noise.corrections.cleaning import CleanSettings, clean_day
from seawaves.noise.windows import Plan, WindowSettings, WindowSpectra, window_spectra
from seawaves.tasks import Runner, serial
from seawaves.waveforms.archive import Archive, StationDay, aperture_km, date
from seawaves.waveforms.days import load_day

CHANNEL_PAIRS = ("ZZ", "Z1", "Z2", "1Z", "11", "12", "2Z", "21", "22", "PP")
"""What is stored for a pair. The first nine are a 3 × 3 matrix."""

_KEPT_BYTES = 31 << 20
_STATIONS_PER_BLOCK = 16
_FREQUENCIES_PER_PRODUCT = 32
"""So that the products are sorted into pairs while they are still in the cache."""

Pair = tuple[str, str]


@dataclass(frozen=True)
class DailySpectra:
    """Some of one day's cross-spectra, one row each."""

    day: int
    pair: NDArray[np.intp]
    """Positions in `Correlations.pairs`."""
    channels: NDArray[np.int32]
    """Positions in `CHANNEL_PAIRS`."""
    n_windows: NDArray[np.int32]
    spectra: NDArray[np.complex64]
    """The mean of conj(U₁) U₂ at the plan's kept frequencies."""


@dataclass(frozen=True)
class Correlations:
    """An archive's daily cross-spectra, which stay on disk. Make them with `correlate`."""

    archive: Archive
    plan: Plan
    folder: Path
    n_computed: int = 0
    """How many pair-days were not in the store already."""

    def __repr__(self) -> str:
        return f"<Correlations of {len(self.pairs)} pairs on {len(self.archive.days)} days, in {self.folder}>"

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair of stations, each in alphabetical order."""
        return list(combinations(sorted(self.archive.stations.index), 2))

    def _current(self, day: int) -> Iterator[tuple[Part, list[Pair]]]:
        keys = {name: source.key for name, source in self.archive.days[day].items()}
        return _current_pairs(read_parts(self.folder / date(day)), keys)

    def daily(self) -> Iterator[DailySpectra]:
        """Read the store in order of days, a few megabytes at a time."""
        position = {pair: index for index, pair in enumerate(self.pairs)}
        for day in self.archive.days:
            for part, pairs in self._current(day):
                local = {name: index for index, name in enumerate(part.stations)}
                lookup = np.full((len(local), len(local)), -1)
                for pair in pairs:
                    lookup[local[pair[0]], local[pair[1]]] = position[pair]
                rows, spectra = part.read()
                index = lookup[rows[:, 0], rows[:, 1]]
                wanted = slice(None) if (index >= 0).all() else index >= 0
                yield DailySpectra(day, index[wanted], rows[wanted, 2], rows[wanted, 3], spectra[wanted])

    def usage(self) -> pd.DataFrame:
        """Return, by station and day, the whole windows of each component and the faults that were found."""
        rows = {}
        for day in self.archive.days:
            for part, pairs in self._current(day):
                for name in {name for pair in pairs for name in pair}:
                    windows, faults = (part.stations[name][key] for key in ("windows", "faults"))
                    rows[name, day] = (
                        name,
                        date(day),
                        *(windows.get(c, 0) for c in "Z1P"),
                        "; ".join(faults),
                    )
        columns = ["station", "day", "vertical_windows", "horizontal_windows", "pressure_windows", "faults"]
        return pd.DataFrame([rows[key] for key in sorted(rows)], columns=columns)


def correlate(
    archive: Archive,
    store: PathLike,
    settings: WindowSettings | None = None,
    *,
    clean: CleanSettings | None = None,
    runner: Runner = serial,
) -> Correlations:
    """Cross-correlate every pair of stations on every day, unless the folder `store` has the result already.

    Each day is one task, which writes its own files. So an interrupted call loses only the days in hand,
    and workers on other machines must see the archive and the store under the same paths. With `clean`,
    tilt and compliance noise is first taken off each vertical.
    """
    if not any(len(stations) > 1 for stations in archive.days.values()):
        raise InputError(
            f"no two stations recorded on the same day, so there is nothing to correlate. The archive has "
            f"{', '.join(archive.stations.index)}."
        )
    plan = Plan.of(settings or WindowSettings(), archive.rate_hz, aperture_km(archive.stations))
    recipe = json.dumps([asdict(plan), clean and clean.model_dump()])
    folder = Path(store).absolute() / hashlib.sha1(recipe.encode()).hexdigest()[:12]
    if clean is not None:
        archive = archive.with_depths()
    for leftover in folder.glob("*/.*.partial.npz"):
        leftover.unlink(missing_ok=True)
    todo = [list(day.values()) for day in archive.days.values() if _missing_pairs(folder, list(day.values()))]
    done = (
        runner(partial(_correlate_day, folder, plan, clean), todo, label="Correlating days") if todo else ()
    )
    return Correlations(archive, plan, folder, sum(done))


def _current_pairs(parts: Sequence[Part], keys: Mapping[str, str]) -> Iterator[tuple[Part, list[Pair]]]:
    """Yield the parts that hold pairs made from the records as they are now, with those pairs, each once."""
    seen: set[Pair] = set()
    for part in parts:
        fresh = {name for name, facts in part.stations.items() if keys.get(name) == facts["key"]}
        if pairs := [pair for pair in part.pairs if fresh.issuperset(pair) and pair not in seen]:
            seen.update(pairs)
            yield part, pairs


def _missing_pairs(store: Path, sources: Sequence[StationDay]) -> set[Pair]:
    keys = {source.station: source.key for source in sources}
    present = _current_pairs(read_parts(store / date(sources[0].day)), keys)
    return set(combinations(sorted(keys), 2)).difference(*(pairs for _, pairs in present))


def _correlate_day(
    store: Path, plan: Plan, clean: CleanSettings | None, sources: Sequence[StationDay]
) -> int:
    # Once it has freed so large a block, glibc keeps the day's memory for the next, which saves a tenth.
    np.empty(_KEPT_BYTES, np.uint8)
    folder, missing = store / date(sources[0].day), _missing_pairs(store, sources)
    names = sorted({name for pair in missing for name in pair})
    windows: dict[str, WindowSpectra] = {}
    facts: dict[str, dict[str, Any]] = {}
    for source in sources:
        if source.station in names:
            record = load_day(source)
            if clean is not None:
                record = clean_day(record, source.water_depth_km, clean).record
            own = windows[source.station] = window_spectra(record, plan)
            counts = dict(zip(own.components, own.whole.sum(axis=1).tolist(), strict=True))
            facts[source.station] = {"key": source.key, "faults": record.faults, "windows": counts}

    block_of = {name: index // _STATIONS_PER_BLOCK for index, name in enumerate(names)}
    by_blocks = defaultdict(list)
    for pair in sorted(missing):
        by_blocks[block_of[pair[0]], block_of[pair[1]]].append(pair)
    for blocks in combinations_with_replacement(sorted(set(block_of.values())), 2):
        if pairs := by_blocks.get((blocks[0], blocks[1])):
            involved = sorted({name for pair in pairs for name in pair})
            rows, spectra = _cross_products(pairs, involved, windows, plan)
            write_part(folder, {name: facts[name] for name in involved}, pairs, rows, spectra)

    keys = {source.station: source.key for source in sources}
    for part in read_parts(folder):
        stale = {name for name, old in part.stations.items() if keys.get(name, old["key"]) != old["key"]}
        if not any(stale.isdisjoint(pair) for pair in part.pairs):
            part.path.unlink(missing_ok=True)
    return len(missing)


def _cross_products(
    pairs: Sequence[Pair], names: Sequence[str], windows: Mapping[str, WindowSpectra], plan: Plan
) -> tuple[NDArray[np.int32], NDArray[np.complex64]]:
    """Return the rows of a part and their spectra, by one matrix product a frequency."""
    channel = {key: i for i, key in enumerate((name, c) for name in names for c in windows[name].components)}
    # The rows of first stations, and the columns of second ones, are all that need be multiplied.
    first_names, second_names = ({pair[side] for pair in pairs} for side in (0, 1))
    stop = 1 + max((i for (name, _), i in channel.items() if name in first_names), default=0)
    start = min((i for (name, _), i in channel.items() if name in second_names), default=0)
    whole = np.concatenate([windows[name].whole for name in names]).astype(np.int32)
    shared, position = (whole @ whole.T).tolist(), {name: index for index, name in enumerate(names)}
    rows, entries = [], []
    for name_1, name_2 in pairs:
        for index, (channel_1, channel_2) in enumerate(map(tuple, CHANNEL_PAIRS)):
            i, j = channel.get((name_1, channel_1)), channel.get((name_2, channel_2))
            if i is not None and j is not None and shared[i][j]:
                rows.append((position[name_1], position[name_2], index, shared[i][j]))
                entries.append(i * (len(channel) - start) + j - start)
    table, wanted = np.array(rows, np.int32).reshape(-1, 4), np.array(entries, np.intp)
    spectra = np.empty((len(rows), plan.n_kept), np.complex64)
    for first in range(0, plan.n_kept if rows else 0, _FREQUENCIES_PER_PRODUCT):
        band = slice(first, first + _FREQUENCIES_PER_PRODUCT)
        both = np.concatenate([windows[name].spectra[band] for name in names], axis=1)
        products = both[:, :stop].conj() @ both[:, start:].swapaxes(1, 2)
        spectra[:, band] = products.reshape(len(products), -1).take(wanted, axis=1).T
    spectra.view(np.float32)[...] *= (1 / (plan.fold * table[:, 3:])).astype(np.float32)
    return table, spectra
