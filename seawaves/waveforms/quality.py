"""Which copy of a channel to use, where it is stored with more than one code of quality.

By the FDSN's standard for ocean-bottom data, D has the clock as it ran, and Q has its drift corrected. The two may
be seconds apart, so they are never joined.
"""

from collections import defaultdict
from collections.abc import Iterable

from seawaves.io.waveforms import Span

_WORST_TO_BEST = ("R", "D", "", "M", "Q")
"""Raw; undetermined; a SAC file, which has no code; merged by a data centre; and quality-controlled."""

_LOWER_QUALITY = "it is stored with quality {} too, which is used: Q has its clock corrected, and D has not"
_ONLY_LOWER_QUALITY = "quality {} is used on days that have no {}, though its clock may not be corrected"


def quality_rank(span: Span) -> int:
    """Return a number that is greater for a better copy."""
    return _WORST_TO_BEST.index(span.quality)


def best_copies(
    spans: Iterable[Span], passed_over: dict[str, str], remarks: dict[str, str], *, daily: bool = True
) -> list[Span]:
    """Return the spans of each channel's best quality: on each day if `daily`, and else of all.

    `passed_over` gains a line for each copy that is not used, and `remarks` for each that has to serve on some days.
    """
    by_channel: dict[str, dict[int, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for span in spans:
        by_channel[span.channel][span.day if daily else 0].append(span)

    kept = []
    for channel, by_day in by_channel.items():
        best_by_day = {day: max(of_day, key=quality_rank).quality for day, of_day in by_day.items()}
        best = max(best_by_day.values(), key=_WORST_TO_BEST.index)
        for day, of_day in by_day.items():
            used = best_by_day[day]
            kept += [span for span in of_day if span.quality == used]
            for other in {span.quality for span in of_day} - {used}:
                copy = f"{channel} of quality {other or 'unstated'}"
                passed_over[copy] = _LOWER_QUALITY.format(used or "unstated")
            if best == "Q" and used in ("R", "D"):
                remarks[f"{channel} on some days"] = _ONLY_LOWER_QUALITY.format(used, best)
    return kept
