"""Correlations or cross-spectra as columns of text. No program fixes their sign, so it is taken to be ours.

The first column is lag_s or frequency_hz, evenly spaced. The others are:

=====================  =====================================================================
amplitude              a correlation. If its lags begin at zero, it is folded
causal, acausal        its two sides, against the lag's size: from station 1 to 2, and back
real, imaginary        a spectrum. The second may be missing
ZZ, RR, TT, PP         in place of amplitude or real, several components side by side
=====================  =====================================================================

A pair's station_1, station_2, latitude_1 ... longitude_2 and component may be further columns, so that one table
holds many pairs, or lines above the data such as ``# station_1: A``. What is missing comes from the file's name
and the list of stations. A file with no header has lag and amplitude, or frequency, real and imaginary.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap.text import parse_number, read_text
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.io.columns import Column
from seawaves.io.headings import match_headings
from seawaves.io.sheet import Sheet
from seawaves.io.stacks.correlation import (
    FASTEST_KM_S,
    FEWEST_SAMPLES,
    LIKE_COMPONENTS,
    Correlation,
    Station,
    component_in_name,
    distance_km,
    stated_station,
)
from seawaves.io.stacks.positions import Positions
from seawaves.io.tables import header_of, read_sheet, row_error, table_of_sheet

_AXES = (
    Column("lag_s", aliases=("time", "t", "tau", "lag time", "time lag", "lags", "time s", "t s")),
    Column("frequency_hz", aliases=("f", "f hz")),
)
_VALUES = (
    Column("amplitude", aliases=("correlation", "ccf", "ncf", "cc", "xcorr", "stack", "value", "egf")),
    Column("causal", aliases=("positive",)),
    Column("acausal", aliases=("anticausal", "anti causal", "negative")),
    Column("real", aliases=("re", "real part")),
    Column("imaginary", aliases=("imag", "im", "imaginary part")),
    *(Column(name) for name in LIKE_COMPONENTS),
)
_OF_THE_PAIR = (
    Column("station_1", "text"),
    Column("station_2", "text"),
    Column("latitude_1", "latitude"),
    Column("longitude_1", "longitude"),
    Column("latitude_2", "latitude"),
    Column("longitude_2", "longitude"),
    Column("component", "text", aliases=("comp",)),
)
_COLUMNS = (*_AXES, *_VALUES, *_OF_THE_PAIR)
_OPTIONAL = [replace(column, required=False) for column in _COLUMNS]
_UNNAMED = ("column 1", "column 2", "column 3")

_STATEMENT = re.compile(r"([A-Za-z]\w*)\s*[:=]\s*([^\s,;]+(?:,\d+)?)")
_SEPARATORS = (r"\s*[;|]\s*", r"\s*,\s+|\s+", r"\s*,\s*")
"""A bare comma comes last, since it may be the decimal sign."""
_LINES_SNIFFED = 300
"""They hold any title, and enough rows after it."""
_ROUNDING_STEPS = 0.01
"""A line that is fitted to all the rows keeps less than this share of a step of their rounding."""
_UNEVEN_STEPS = 0.3
"""Printing may round a lag or a frequency by this share of a step. A missing row puts some off by a half."""


def is_text_stack(path: Path) -> bool:
    """Say whether a file is text that has a column of lag or frequency, or is a few columns of bare numbers."""
    try:
        lines = read_text(path, error=InputError).split("\n")
    except InputError:
        return False
    return _has_header(lines) or bool(_bare_rows(lines[:_LINES_SNIFFED]))


def read_text_stacks(paths: Sequence[Path], positions: Positions) -> Iterator[Correlation]:
    """Yield every pair and component in some files for which `is_text_stack` holds."""
    without_component = []
    for path in paths:
        lines = read_text(path, error=InputError).split("\n")
        sheet = read_sheet(path, _OPTIONAL) if _has_header(lines) else _sheet_of_numbers(path, lines)
        table = _table(sheet)
        stated = _stated_above(path, lines[: sheet.rows[0] - 1])
        labels = [column.name for column in _OF_THE_PAIR if column.name in table]
        for values, rows in table.groupby(labels, sort=False) if labels else [((), table)]:
            pair = {**stated, **dict(zip(labels, values, strict=True))}
            component = str(pair.get("component", "")).upper() or component_in_name(path)
            if not (component or set(LIKE_COMPONENTS) & set(table)):
                without_component.append(path)
            yield from _stacks_of_pair(path, rows, _stations(path, pair, positions), component or "ZZ")
    if without_component:
        warn(
            f"{len(without_component)} stack(s) name no component, and are taken to be ZZ, such as "
            f"{without_component[0]}. If that is wrong, put RR or TT in the file's name."
        )


def _has_header(lines: list[str]) -> bool:
    """Say whether a line names an axis and heads the data. A title may hold the word "time" too."""
    headings, named = header_of(lines, _OPTIONAL)
    has_axis = any(column.name in named for column in _AXES)
    return has_axis and (len(named) > 1 or len(headings) == 2)


def _numbers_in(line: str) -> list[str] | None:
    """Return the cells of a line if they are all numbers, and more than one."""
    for separator in _SEPARATORS:
        cells = re.split(separator, line.strip().rstrip(",;"))
        try:
            for cell in cells:
                parse_number(cell, decimal_comma=True)
        except ValueError:
            continue
        if len(cells) > 1:
            return cells
    return None


def _bare_rows(lines: Sequence[str]) -> dict[int, list[str]]:
    """Return the rows of numbers by their line, or none if they are too few or too wide to be a stack."""
    rows = {number: cells for number, line in enumerate(lines, start=1) if (cells := _numbers_in(line))}
    is_a_stack = len(rows) >= FEWEST_SAMPLES and _usual_width(rows) <= len(_UNNAMED)
    return rows if is_a_stack else {}


def _usual_width(rows: Mapping[int, Sequence[str]]) -> int:
    return int(np.median([len(cells) for cells in rows.values()]))


def _sheet_of_numbers(path: Path, lines: Sequence[str]) -> Sheet:
    """Return the rows of two or three numbers that follow any title."""
    data = _bare_rows(lines) or _bare_rows(lines[:_LINES_SNIFFED])
    width = _usual_width(data)
    for number, line in enumerate(lines[min(data) - 1 :], start=min(data)):
        is_data = line.strip(" \t,;") and not line.lstrip().startswith(("#", "%"))
        if is_data and len(data.get(number, ())) != width:
            raise InputError(f"{path}, line {number}: it is not {width} numbers, as the other rows are.")
    cells = list(zip(*data.values(), strict=True))
    return Sheet(str(path), str(path), _UNNAMED[:width], cells, pd.Index(list(data), name="line"))


def _table(sheet: Sheet) -> pd.DataFrame:
    """Return the columns that a sheet has, in our units. None may have an empty cell."""
    if sheet.headings[0] == _UNNAMED[0]:
        return table_of_sheet(sheet, [Column(name) for name in sheet.headings])
    matches = match_headings(sheet.headings, _COLUMNS)
    columns = [column for column in _COLUMNS if column.name in matches]
    named = {found[0].position for found in matches.values()}
    others = [heading for position, heading in enumerate(sheet.headings) if heading and position not in named]
    if len(others) == 1 and not any(column in _VALUES for column in columns):
        columns.append(Column("amplitude", aliases=(others[0],)))  # whatever it is called
    return table_of_sheet(sheet, columns)


def _stated_above(path: Path, title: Sequence[str]) -> dict[str, Any]:
    """Return what the lines above the data say of the pair."""
    statements = dict(_STATEMENT.findall(" ".join(title)))
    matches = match_headings(list(statements), _OF_THE_PAIR)
    columns = [column for column in _OF_THE_PAIR if column.name in matches]
    if not columns:
        return {}
    cells = [[value] for value in statements.values()]
    sheet = Sheet(str(path), str(path), list(statements), cells, pd.Index([1], name="line"))
    return table_of_sheet(sheet, columns, ignore_others=True).iloc[0].to_dict()


def _stations(path: Path, pair: Mapping[str, Any], positions: Positions) -> tuple[Station, Station]:
    def station(end: int) -> Station | None:
        name = str(pair.get(f"station_{end}", ""))
        if f"latitude_{end}" in pair and f"longitude_{end}" in pair:
            return stated_station(path, name, pair[f"latitude_{end}"], pair[f"longitude_{end}"])
        return positions.station(path, name) if name else None

    first, second = station(1), station(2)
    return (first, second) if first and second else positions.in_file_name(path)


def _stacks_of_pair(
    path: Path, rows: pd.DataFrame, stations: tuple[Station, Station], component: str
) -> Iterator[Correlation]:
    if _UNNAMED[0] in rows:
        rows = _with_headings(path, rows, distance_km(stations[0].place, stations[1].place))
    axis = "lag_s" if "lag_s" in rows else "frequency_hz"
    rows = rows.sort_values(axis, kind="stable")
    if axis == "frequency_hz":
        rows = rows[rows[axis] >= 0]  # the negative half of an FFT says nothing new
    if rows.empty:
        raise InputError(f"{path}: all of a stack's frequencies are negative. Give the positive ones.")
    first, step = _even_axis(rows, axis)

    for name, values in _series(path, rows, axis, component).items():
        if axis == "frequency_hz":
            first_lag_s, interval_s, samples = _inverse_transform(values, first, step)
            yield Correlation(path, *stations, name, first_lag_s, interval_s, samples)
        elif "acausal" in rows:
            yield Correlation(path, *stations, name, -(len(rows) - 1) * step, step, values)
        else:
            yield Correlation(path, *stations, name, first, step, values, first_lag_from="the first lag")


def _with_headings(path: Path, rows: pd.DataFrame, path_km: float) -> pd.DataFrame:
    """Name the columns of a file that has no header, if only one reading of them can hold the surface wave."""
    axis = np.sort(rows[_UNNAMED[0]].to_numpy())
    earliest_arrival_s = path_km / FASTEST_KM_S
    may_be_lags = np.abs(axis).max() > earliest_arrival_s
    # Frequencies that are Δf apart hold the lags up to 1/(2 Δf).
    may_be_frequencies = 2 * np.median(np.diff(axis)) * earliest_arrival_s < 1
    has_two_columns = _UNNAMED[2] not in rows
    if may_be_lags and has_two_columns and (axis[0] < 0 or not may_be_frequencies):
        return rows.rename(columns=dict(zip(_UNNAMED, ("lag_s", "amplitude"), strict=False)))
    if may_be_frequencies and not may_be_lags:
        return rows.rename(columns=dict(zip(_UNNAMED, ("frequency_hz", "real", "imaginary"), strict=True)))
    raise InputError(
        f"{path}: it has no header, and its numbers do not show what the columns are. Name them in a first "
        "line: lag_s and amplitude; lag_s, causal and acausal; or frequency_hz, real and imaginary."
    )


def _even_axis(rows: pd.DataFrame, axis: str) -> tuple[float, float]:
    """Return the first value and the step of the line through an axis, which averages out its rounding."""
    values = rows[axis].to_numpy()
    if len(values) < FEWEST_SAMPLES:
        raise row_error(
            rows,
            rows.index[0],
            f"this pair and component has {len(values)} row(s), and needs {FEWEST_SAMPLES}. Is a name misspelt?",
        )
    index = np.arange(len(values))
    step, first = np.polyfit(index, values, 1)
    if not np.abs(values - first - step * index).max() < _UNEVEN_STEPS * step:
        steps = np.diff(values)
        worst = int(np.abs(steps - np.median(steps)).argmax())
        raise row_error(
            rows,
            rows.index[worst + 1],
            f"{axis} goes from {values[worst]:g} to {values[worst + 1]:g}, but its usual step is "
            f"{np.median(steps):g}. It must be evenly spaced, with each value once for a pair and component.",
        )
    # Rounding must not move zero off its sample.
    steps_from_zero = first / step
    if abs(steps_from_zero - round(steps_from_zero)) < _ROUNDING_STEPS:
        first = round(steps_from_zero) * step
    return float(first), float(step)


def _series(path: Path, rows: pd.DataFrame, axis: str, component: str) -> dict[str, NDArray[Any]]:
    """Return the values of each component."""
    if side_by_side := [name for name in LIKE_COMPONENTS if name in rows]:
        return {name: rows[name].to_numpy() for name in side_by_side}
    if axis == "frequency_hz" and "real" in rows:
        return {component: rows["real"].to_numpy() + 1j * np.asarray(rows.get("imaginary", 0.0))}
    if axis == "lag_s" and "causal" in rows and "acausal" in rows and rows[axis].iloc[0] == 0:
        causal, acausal = rows["causal"].to_numpy(), rows["acausal"].to_numpy()
        return {component: np.r_[acausal[:0:-1], (causal[0] + acausal[0]) / 2, causal[1:]]}
    if axis == "lag_s" and "amplitude" in rows:
        return {component: rows["amplitude"].to_numpy()}
    needed = (
        "amplitude, or causal and acausal from zero lag" if axis == "lag_s" else "real, and perhaps imaginary"
    )
    raise InputError(f"{path}: beside {axis} it needs the columns {needed}. Name them so in the header.")


def _inverse_transform(spectrum: NDArray[Any], first_hz: float, step_hz: float) -> tuple[float, float, Array]:
    """Return the first lag, the interval and the samples of the correlation that has this spectrum.

        c(τ) = 2 Re ∫ C(f) exp(2πi f τ) df

    is summed by the trapezoid rule, with C = 0 below the first frequency. The last is taken for the Nyquist
    frequency. A real spectrum gives an even correlation.
    """
    n_below = round(first_hz / step_hz)
    off_grid_hz = first_hz - n_below * step_hz
    terms = np.r_[np.zeros(n_below), spectrum].astype(complex)
    terms[[0, -1]] /= 2
    max_lag = len(terms) - 1
    interval_s = 1 / (2 * max_lag * step_hz)
    lags = np.arange(-max_lag, max_lag + 1)
    summed = 2 * max_lag * np.fft.ifft(terms, 2 * max_lag)[lags]
    samples = 2 * step_hz * (summed * np.exp(2j * np.pi * off_grid_hz * lags * interval_s)).real
    return -max_lag * interval_s, interval_s, samples
