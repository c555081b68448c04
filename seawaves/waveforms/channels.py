"""Which of a station's channels are its vertical, its two horizontals and its pressure gauge.

`direction` says what a channel's name stands for. In SEED a name has three letters: the band (the sample
rate), the instrument, and the orientation. Other names are met too, such as DPG, HYD or NORTH. Where the
metadata state the dips, `seawaves.waveforms.axes` overrides the name.

`usable_spans` and `choose_channels` decide among several channels that could serve as the same component.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from seawaves.io.stations import ChannelCode
from seawaves.io.waveforms import Span
from seawaves.waveforms.quality import quality_rank

COMPONENTS = "Z12P"
"""The order of the rows wherever a station's channels share an array."""

_DIRECTION_OF_WORD = {
    **dict.fromkeys(("VERT", "VERTICAL", "UP", "UD", "U"), "Z"),
    **dict.fromkeys(("NORTH", "NS"), "N"),
    **dict.fromkeys(("EAST", "EW"), "E"),
    **dict.fromkeys(("HYD", "HYDRO", "DPG", "APG", "PRS", "PRE", "PRES", "PRESSURE"), "P"),
}
COMPONENT_OF_DIRECTION = {
    **dict.fromkeys(("Z", "3"), "Z"),
    **dict.fromkeys(("1", "N", "Y"), "1"),
    **dict.fromkeys(("2", "E", "X"), "2"),
    "P": "P",
}
_NORTH_AND_EAST = ("N", "E")
_HORIZONTAL_PAIRS = (("1", "2"), _NORTH_AND_EAST, ("Y", "X"))

# SEED's instrument letters for ground motion. Mass positions and clocks have others.
_SEISMOMETER = "H"
_VELOCITY_SENSORS = "HLPX"  # seismometers of high and of low gain, geophones, and derived channels
_ACCELERATION_SENSORS = "NG"  # accelerometers and gravimeters
_GROUND_SENSORS = _VELOCITY_SENSORS + _ACCELERATION_SENSORS

_PRESSURE_NAME = re.compile(
    r"""
    [A-Z]? D [HGOPDFU]     # SEED's instrument letter for pressure is D: BDH, HDG, LDO
    | [A-Z]{0,2} [HP]      # or the name ends in H for hydrophone, or P: BXH, P
    """,
    re.VERBOSE,
)
_STATE_OF_HEALTH = ("ACH", "LCP", "VEP", "VKH")
"""Channels in which a recorder reports on itself, and whose names happen to end as a gauge's do."""
_GROUND_MOTION_NAME = re.compile(
    rf"""
    ( [A-Z]? [{_GROUND_SENSORS}]    # a band and an instrument, or the instrument alone: BHZ, HZ
    | [BS] )?                       # or an old broad or short band alone: BZ, SZ; or nothing: Z
    [Z312NEXY]                      # and then the orientation
    """,
    re.VERBOSE,
)

_LEAST_RATE_RATIO = 0.99
"""A channel is fast enough at this share of the working rate, since a true rate may fall a little short of
the nominal one."""


@cache
def direction(channel: str) -> str | None:
    """Return one of Z, 3, 1, 2, N, E, X, Y and P for a channel's name, or None if it is none of them."""
    name = channel.rsplit(".", 1)[-1].strip().upper()
    if name in _DIRECTION_OF_WORD:
        return _DIRECTION_OF_WORD[name]
    if _PRESSURE_NAME.fullmatch(name) and name not in _STATE_OF_HEALTH:
        return "P"
    if _GROUND_MOTION_NAME.fullmatch(name):
        return name[-1]
    return None


def component(channel: str) -> str | None:
    """Return which of `COMPONENTS` a channel is. N and Y count as 1, E and X as 2, and 3 as Z."""
    letter = direction(channel)
    return COMPONENT_OF_DIRECTION[letter] if letter else None


class Sensor(NamedTuple):
    """One instrument of a station. It keeps these two codes at every sample rate."""

    location: str
    instrument: str


class _SensorRank(NamedTuple):
    """How well a sensor would serve. The greater wins, and each field only breaks a tie in those above."""

    records_velocity: bool
    """An accelerometer is too noisy at long periods to be chosen over a seismometer."""
    n_component_days: int
    is_high_gain: bool


class _ChannelRank(NamedTuple):
    """How well a channel would serve on a day. The greater wins, and each field only breaks a tie."""

    is_fast_enough: bool
    """A channel slower than the working rate lacks the top of the band."""
    quality: int
    """A copy whose clock is corrected, at whatever rate, wins over one whose clock is not."""
    hours_recorded: int
    """Rounded, so that a few missing samples do not decide."""
    has_plain_name: bool
    """Z is the vertical by definition, while 3 is only presumed to be."""
    nearness_of_rate: float
    """Minus the factor between its rate and the working rate. The nearest needs the least resampling."""


DirectionOf = Callable[[Span], str | None]
"""Gives what a span records, as one of the letters of `direction`."""


def _by_name(span: Span) -> str | None:
    return direction(span.channel)


def choose_channels(
    spans: Iterable[Span], rate_hz: float, direction_of: DirectionOf = _by_name
) -> dict[int, dict[str, list[Span]]]:
    """Pick from one station's spans, for each day and component, those of a single channel.

    A sensor's channels at different rates point alike, so the best of those is chosen day by day, for the
    working rate `rate_hz`.
    """
    # For each day and component, the spans of each channel that could serve.
    candidates: dict[tuple[int, str], dict[str, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for span in sorted(usable_spans(spans, direction_of), key=lambda span: span.channel):
        role = COMPONENT_OF_DIRECTION[str(direction_of(span))]
        candidates[span.day, role][span.channel].append(span)

    chosen: dict[int, dict[str, list[Span]]] = defaultdict(dict)
    for (day, role), rivals in candidates.items():
        chosen[day][role] = max(rivals.values(), key=lambda rival: _channel_rank(rival, rate_hz))
    return dict(chosen)


def _channel_rank(spans: Sequence[Span], working_rate_hz: float) -> _ChannelRank:
    """Rank the spans that one channel has on one day."""
    rate_ratio = spans[0].rate_hz / working_rate_hz
    hours = round(sum(span.covered_s for span in spans) / 3600)
    return _ChannelRank(
        is_fast_enough=rate_ratio > _LEAST_RATE_RATIO,
        quality=quality_rank(spans[0]),
        hours_recorded=min(24, hours),  # a day that is stored twice is no fuller
        has_plain_name=direction(spans[0].channel) != "3",
        nearness_of_rate=-max(rate_ratio, 1 / rate_ratio),
    )


def usable_spans(spans: Iterable[Span], direction_of: DirectionOf) -> list[Span]:
    """Return the spans of a station's gauges, and of the verticals and one pair of horizontals of one seismometer.

    Another seismometer, or another pair, might point elsewhere.
    """
    gauges = []
    by_sensor: dict[Sensor, dict[str, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for span in spans:
        letter = direction_of(span)
        if letter == "P":
            gauges.append(span)
        elif letter:
            by_sensor[sensor(span.channel)][letter].append(span)
    if not by_sensor:
        return gauges

    def rank(one: Sensor) -> _SensorRank:
        recorded = set()
        for letter, of_letter in by_sensor[one].items():
            recorded |= {(span.day, COMPONENT_OF_DIRECTION[letter]) for span in of_letter}
        return _SensorRank(
            records_velocity=one.instrument in _VELOCITY_SENSORS,
            n_component_days=len(recorded),
            is_high_gain=one.instrument == _SEISMOMETER,
        )

    by_direction = by_sensor[max(sorted(by_sensor), key=rank)]
    letters = ("Z", "3", *_fullest_pair(by_direction))
    return gauges + [span for letter in letters for span in by_direction.get(letter, [])]


@cache
def sensor(channel: str) -> Sensor:
    """Return the sensor that a channel belongs to. A name that is not SEED's is a seismometer's."""
    code = ChannelCode.parse(channel.upper())
    location = code.location.strip("-")
    if len(code.name) == 3 and code.name not in _DIRECTION_OF_WORD:
        instrument = code.name[1]  # between the band and the orientation
        if instrument in _GROUND_SENSORS:
            return Sensor(location, instrument)
    return Sensor(location, _SEISMOMETER)


def _fullest_pair(by_direction: Mapping[str, Sequence[Span]]) -> tuple[str, ...]:
    """Return the two directions, such as 1 and 2, under which a sensor's horizontals have the most days.

    An archive may hold the raw horizontals and a rotated copy. In a tie N and E win, as their names say
    where they point.
    """
    n_days: Counter[tuple[str, ...]] = Counter()
    for pair in _HORIZONTAL_PAIRS:
        for letter in pair:
            n_days[pair] += len({(span.channel, span.day) for span in by_direction.get(letter, [])})
    return max(n_days, key=lambda pair: (n_days[pair], pair == _NORTH_AND_EAST))
