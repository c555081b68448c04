"""Which of a station's channels are its vertical, its two horizontals and its pressure gauge."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache

from seawaves.io.waveforms import Span

COMPONENTS = "Z12P"
"""The order of the rows wherever a station's channels share an array."""

_WORDS = {"VERT": "Z", "VERTICAL": "Z", "UP": "Z", "UD": "Z", "U": "Z", "NORTH": "N", "NS": "N", "EAST": "E",
          "EW": "E", "HYD": "P", "HYDRO": "P", "DPG": "P", "APG": "P", "PRS": "P", "PRE": "P", "PRES": "P",
          "PRESSURE": "P"}  # fmt: skip
_ROLES = {"Z": "Z", "3": "Z", "1": "1", "N": "1", "Y": "1", "2": "2", "E": "2", "X": "2", "P": "P", "H": "P"}
_NAMING = {"1": "12", "2": "12", "N": "NE", "E": "NE", "Y": "YX", "X": "YX"}
_GROUND_SENSORS = "HLPXNG"
"""SEED's instrument letters for ground motion, best first. Mass positions and clocks have others."""


@cache
def direction(channel: str) -> str | None:
    """Return one of Z, 3, 1, 2, N, E, X, Y and P for a channel's name, or None if it is none of them."""
    name = channel.rsplit(".", 1)[-1].strip().upper()
    if name in _WORDS:
        return _WORDS[name]
    if re.fullmatch(r"[A-Z]?D[HGOPDFU]|[A-Z]{0,2}[HP]", name) and name not in ("ACH", "LCP", "VEP", "VKH"):
        return "P"
    if re.fullmatch(rf"([A-Z]?[{_GROUND_SENSORS}]|[BS])?[Z312NEXY]", name):
        return name[-1]
    return None


def component(channel: str) -> str | None:
    """Return which of `COMPONENTS` a channel is. N and Y count as 1, and E and X as 2."""
    return _ROLES.get(direction(channel) or "")


def _sensor(channel: str) -> tuple[str, str]:
    """Return the location code and instrument letter, which a sensor keeps at every sample rate."""
    location, name = channel.upper().split(".")[2:]
    return location, name[1] if len(name) == 3 and name not in _WORDS and name[1] in _GROUND_SENSORS else "H"


def choose_channels(spans: Iterable[Span], rate_hz: float) -> dict[int, dict[str, list[Span]]]:
    """Pick from one station's spans, for each day and component, those of a single channel.

    All days come from the same seismometer and the same pair of horizontals, since another might point
    elsewhere. Among its channels the fullest wins, and then the slowest that reaches `rate_hz`.
    """
    by_channel: dict[str, list[Span]] = defaultdict(list)
    for span in spans:
        if component(span.channel):
            by_channel[span.channel].append(span)
    seismic = [channel for channel in sorted(by_channel) if component(channel) != "P"]
    filled: dict[tuple[str, str], set[tuple[int, str | None]]] = defaultdict(set)
    for channel in seismic:
        filled[_sensor(channel)].update((span.day, component(channel)) for span in by_channel[channel])
    sensor = max(filled, key=lambda s: (s[1] not in "NG", len(filled[s]), s[1] == "H"), default=None)
    namings = Counter[str]()
    for channel in seismic:
        if _sensor(channel) == sensor and (naming := _NAMING.get(direction(channel) or "")):
            namings[naming] += len({span.day for span in by_channel[channel]})
    horizontals = max(namings, key=lambda naming: (namings[naming], naming == "NE"), default="")

    candidates: dict[tuple[int, str], dict[str, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for channel in sorted(by_channel):
        role = component(channel) or ""
        if role == "P" or (
            _sensor(channel) == sensor and (role == "Z" or direction(channel) in set(horizontals))
        ):
            for span in by_channel[channel]:
                candidates[span.day, role][channel].append(span)

    def merit(own: list[Span]) -> tuple[bool, int, bool, float]:
        ratio = own[0].rate_hz / rate_hz
        hours = min(24, round(sum(span.covered_s for span in own) / 3600))
        return ratio > 0.99, hours, direction(own[0].channel) != "3", -max(ratio, 1 / ratio)

    chosen: dict[int, dict[str, list[Span]]] = defaultdict(dict)
    for (day, role), channels in candidates.items():
        chosen[day][role] = max(channels.values(), key=merit)
    return dict(chosen)
