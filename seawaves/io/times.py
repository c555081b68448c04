"""Dates and times as catalogues write them.

A form that has one meaning is read. One that has two, such as 03/09/2012, is refused, unless the other rows
of its column leave only one.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from seawaves.io.columns import CellError

_EXAMPLE = "2012-03-09T07:09:53.3"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

# The years of instrumental seismology. A two-digit year, or a count of seconds, falls outside them.
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DAY = r"(?P<day>\d\d?)"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})\.?"
_APART = r"[-/.,_:\s]\s*"
_DATES = tuple(
    re.compile(form)
    for form in (
        rf"{_YEAR}{_APART}(?P<month>\d\d?){_APART}{_DAY}(?!\d)",  # 2012-03-09
        rf"{_YEAR}{_APART}(?P<ordinal>\d{{3}})(?!\d)",  # 2012-069, and SEED's 2012,069
        rf"{_YEAR}{_APART}{_MONTH_NAME}{_APART}{_DAY}(?!\d)",  # 2012 Mar 9
        rf"{_DAY}[-\s]*{_MONTH_NAME}[-,\s]*{_YEAR}(?!\d)",  # MATLAB's 09-Mar-2012
        rf"{_MONTH_NAME}\s*{_DAY}[,\s]+{_YEAR}(?!\d)",  # March 9, 2012
        rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}(?!\d)",  # 03/09/2012
        # Without separators, an even number of digits begins with a month, and an odd one with a day of the year.
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?=(?:\d{{4}}|\d{{6}})?(?!\d))",
        rf"{_YEAR}(?P<ordinal>\d{{3}})(?=(?:\d{{4}}|\d{{6}})?(?!\d))",
    )
)
_SECOND = r"(?P<second>\d\d?(?:[.,]\d*)?)"
_ZONE = (
    r"\s*(?P<half>[ap]m)?\s*\(?(?:z|utc?|gmt)?(?:(?P<sign>[+-])(?P<east_h>\d\d?):?(?P<east_min>\d\d)?)?\)?"
)
_CLOCKS = tuple(
    re.compile(form + _ZONE)
    for form in (
        rf"(?P<hour>\d\d?)[:h\s]\s*(?P<minute>\d\d?)(?:[:m\s]\s*{_SECOND}s?)?",  # 07:09:53.3
        rf"(?P<hour>\d\d?)[-._,](?P<minute>\d\d?)[-._,]{_SECOND}",  # 07.09.53.3, as in the names of files
        r"(?P<hour>\d\d)(?P<minute>\d\d)\s*(?P<second>\d\d(?:[.,]\d*)?)?",  # 070953.3
    )
)
_BEFORE_THE_CLOCK = " t_.,:-/"
_DECIMAL_YEAR = re.compile(rf"{_YEAR}[.,]\d+")
_HHMM_DIGITS = 4
_HHMMSS_DIGITS = 6


class Time(NamedTuple):
    """An instant in POSIX seconds, and whether it was written with its seconds."""

    posix_s: float
    has_seconds: bool


def parse_times(cells: Sequence[str]) -> list[Time]:
    """Return the instants of a column of dates with times of day, which are UTC unless they state an offset.

    A `CellError` gives the row and the cause.
    """
    dates = [_find_date(row, cell) for row, cell in enumerate(cells)]
    is_day_first = _is_day_first(dates, cells)
    times = []
    for row, (date, cell) in enumerate(zip(dates, cells, strict=True)):
        clock = date.string[date.end() :].lstrip(_BEFORE_THE_CLOCK)
        if not clock:
            raise _refusal(row, cell, "a date without a time of day, but seconds matter here")
        try:
            midnight_s = _midnight(date, is_day_first).timestamp()
            of_day = _time_of_day(clock)
        except ValueError as problem:
            raise _refusal(row, cell, f"no instant ({problem})") from None
        times.append(Time(midnight_s + of_day.posix_s, of_day.has_seconds))
    return times


def join_dates_and_clocks(dates: Sequence[str], clocks: Sequence[str]) -> list[str]:
    """Return a column of dates and one of times of day as one.

    A spreadsheet drops the zeros before 0709 or 000953. The longest time of the column tells which form it has.
    """
    numbers = [re.fullmatch(r"(\d{1,6})(\.\d*)?", clock) for clock in clocks]
    is_long = any(number and (len(number[1]) > _HHMM_DIGITS) for number in numbers)
    joined = []
    for row, (date, clock, number) in enumerate(zip(dates, clocks, numbers, strict=True)):
        if number:
            decimals = (number[2] or "").rstrip("0.")  # a DataFrame's 709 may have become 709.0
            if decimals and not is_long:
                raise _refusal(
                    row, clock, "a time of day in hours, minutes or seconds: it does not say which"
                )
            clock = number[1].zfill(_HHMMSS_DIGITS if is_long else _HHMM_DIGITS) + decimals
        # A DataFrame, or a spreadsheet, gives a date the time of midnight.
        day = re.sub(r"[ T]0?0:00(:00)?$", "", date)
        joined.append(clock if has_date(clock) else f"{day} {clock}")
    return joined


def has_date(cell: str) -> bool:
    """Whether a cell begins with a date."""
    return any(form.match(cell.lower()) for form in _DATES)


def _refusal(row: int, cell: str, what: str) -> CellError:
    return CellError(row, f"{cell.strip()[:40]!r} is {what}. The time must be UTC, written as in {_EXAMPLE}.")


def _find_date(row: int, cell: str) -> re.Match[str]:
    text = cell.strip().lower()
    if _DECIMAL_YEAR.fullmatch(text):
        raise _refusal(row, cell, "a decimal year, or a date without a time of day. Neither gives the second")
    for form in _DATES:
        if date := form.match(text):
            return date
    raise _refusal(row, cell, "not a date with a year of four digits")


def _is_day_first(dates: Sequence[re.Match[str]], cells: Sequence[str]) -> bool:
    """Whether the dates like 03/09/2012 begin with the day. A number over 12 somewhere must decide it."""
    pairs = {
        row: (int(date["first"]), int(date["second"]))
        for row, date in enumerate(dates)
        if "first" in date.re.groupindex
    }
    if any(first > 12 for first, _ in pairs.values()):
        return True
    if not any(second > 12 for _, second in pairs.values()):
        for row, (first, second) in pairs.items():
            if first != second:
                raise _refusal(row, cells[row], "ambiguous: it may begin with the day or with the month")
    return False


def _midnight(date: re.Match[str], is_day_first: bool) -> datetime:
    parts = date.groupdict()
    year = int(parts["year"])
    if "ordinal" in parts:
        if not 1 <= int(parts["ordinal"]) <= (366 if calendar.isleap(year) else 365):
            raise ValueError(f"{year} has no day {parts['ordinal']}")
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=int(parts["ordinal"]) - 1)
    if "first" in parts:
        parts["day"] = parts["first" if is_day_first else "second"]
        parts["month"] = parts["second" if is_day_first else "first"]
    return datetime(year, _month_number(parts["month"]), int(parts["day"]), tzinfo=UTC)


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    for number, name in enumerate(_MONTHS, start=1):
        if name.startswith(month):
            return number
    raise ValueError(f"{month} is not a month")


def _time_of_day(text: str) -> Time:
    """Return the seconds from midnight, in UTC."""
    clock = next(filter(None, (form.fullmatch(text) for form in _CLOCKS)), None)
    if clock is None:
        raise ValueError(f"{text[:20]} is not a time of day")
    hour = int(clock["hour"])
    minute = int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(f"there is no {hour} {clock['half']}")
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    # Catalogues round 59.96 s up to 60.0, and a leap second runs to 61.
    if hour > 23 or minute > 59 or second >= 61:
        raise ValueError("its hour, minute or second is too large")
    ahead_s = 3600 * int(clock["east_h"] or 0) + 60 * int(clock["east_min"] or 0)
    if clock["sign"] == "-":
        ahead_s = -ahead_s
    return Time(3600 * hour + 60 * minute + second - ahead_s, clock["second"] is not None)
