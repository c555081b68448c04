"""One channel of an archive on one day: where its samples are, and what the metadata say of them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from seawaves.errors import InputError, listing, warn
from seawaves.io.responses import Response
from seawaves.io.stations import ChannelCode, Epoch, Metadata, read_epochs
from seawaves.io.waveforms import Contents, Span, file_status
from seawaves.waveforms.axes import Axis, station_axes
from seawaves.waveforms.channels import COMPONENTS, component
from seawaves.waveforms.lookup import ChannelMetadata, MetadataLookup, position
from seawaves.waveforms.orientation import is_reversed


@dataclass(frozen=True)
class Recording:
    """Where to find one channel on one day, and how to turn it into ground velocity or pressure.

    Attributes
    ----------
    spans
        The parts of files that hold it, in order of time.
    response
        What is to be removed, or None if the samples are used as they are.
    reversed
        Whether the samples must change sign, as those of a vertical that points down.
    """

    spans: tuple[Span, ...]
    response: Response | None = None
    reversed: bool = False

    @property
    def channel(self) -> str:
        """Its NET.STA.LOC.CHA."""
        return self.spans[0].channel

    @property
    def covered_s(self) -> float:
        """How much of the day the headers cover. Duplicates and overlaps count once."""
        total_s = 0.0
        reached_s = -math.inf
        for span in sorted(self.spans, key=lambda span: span.start_s):
            length_s = span.end_s - span.start_s
            new_s = max(0.0, span.end_s - max(span.start_s, reached_s))
            # Where a span's gaps lie is not known here, so its new part is given an even share of them.
            total_s += new_s / length_s * min(span.covered_s, length_s)
            reached_s = max(reached_s, span.end_s)
        return total_s


class ArchiveMetadata:
    """The metadata of some files' spans: first what the user gave, then what those files hold themselves."""

    def __init__(self, given: Metadata, contents: Mapping[str, Contents]) -> None:
        self.lookup = MetadataLookup(given)
        self.problems: dict[str, str] = {}
        """By path, the files whose metadata could not be read."""
        self._contents = contents
        self._described: dict[Span, ChannelMetadata] = {}
        self._axes: dict[Span, Axis] = {}
        for path, found in contents.items():
            if found.has_metadata and not self._knows_already(found):
                try:
                    self.lookup.add(_epochs_of_file(path, file_status(path)))
                except InputError:
                    self.problems[path] = "its station metadata are damaged"
                self._described.clear()

    def describe(self, span: Span) -> ChannelMetadata:
        """Return what is known of a span's channel, at the middle of the span."""
        if span not in self._described:
            middle_s = (span.start_s + span.end_s) / 2
            sac_header = self._contents[span.path].sac_header
            self._described[span] = self.lookup.describe(
                ChannelCode.parse(span.channel), middle_s, sac_header
            )
        return self._described[span]

    def find_axes(self, spans: Iterable[Span], remarks: dict[str, str]) -> None:
        """Decide, day by day, what each of one station's spans records. `remarks` gains what the user should know."""
        by_day = defaultdict(list)
        for span in spans:
            by_day[span.day].append(span)
        for of_day in by_day.values():
            # If an epoch ends within the day, the one that holds for the longest span serves for all.
            longest = {span.channel: span for span in sorted(of_day, key=lambda span: span.covered_s)}
            channels = [self.describe(span) for span in longest.values()]
            axes = station_axes(channels, is_on_land=position(channels).elevation_km > 0)
            self._axes.update((span, axes[span.channel]) for span in of_day)
            remarks.update((channel, axis.remark) for channel, axis in axes.items() if axis.remark)

    def axis(self, span: Span) -> Axis:
        """Return what `find_axes` decided."""
        return self._axes[span]

    def direction(self, span: Span) -> str | None:
        """Return the direction of a span's `axis`."""
        return self._axes[span].direction

    def _knows_already(self, found: Contents) -> bool:
        """Whether a file holds waveforms, and all those that could be used have an epoch.

        A year of full SEED repeats its metadata 365 times, and ObsPy is slow to parse them.
        """
        if not found.spans:
            return False
        return all(self.describe(span).own_epochs for span in found.spans if component(span.channel))


@lru_cache(maxsize=8)
def _epochs_of_file(path: str, _status: str) -> list[Epoch]:
    """Parse a file of metadata once, however many earthquakes it serves."""
    return read_epochs(path)


def day_recordings(
    chosen: Mapping[str, Sequence[Span]],
    metadata: ArchiveMetadata,
    rate_hz: float,
    remove_response: bool,
    skipped: dict[str, str],
) -> dict[str, Recording]:
    """Return a station's recordings on one day, given that day's spans by component.

    A channel whose response is faulty is left out, and added to `skipped` with the reason.
    """
    recordings = {}
    for role in COMPONENTS:
        if role not in chosen:
            continue
        spans = tuple(sorted(chosen[role], key=lambda span: (span.start_s, span.path)))
        # If an epoch ends within the day, the one that holds for the longest span serves for all.
        longest = max(spans, key=lambda span: span.covered_s)
        channel = metadata.describe(longest)
        response = None
        if remove_response:
            try:
                response = metadata.lookup.response(channel, highest_hz=rate_hz / 2)
            except ValueError as problem:
                skipped[longest.channel] = f"its response cannot be evaluated ({problem})"
                continue
        recordings[role] = Recording(spans, response, is_reversed(role, metadata.axis(longest).dip_deg))
    return recordings


def warn_of_remarks(remarks: Mapping[str, str]) -> None:
    """Warn once of each remark, naming the channels that it is about."""
    by_remark = defaultdict(list)
    for channel, remark in remarks.items():
        by_remark[remark].append(channel)
    for remark, channels in by_remark.items():
        warn(f"{listing(sorted(channels))}: {remark}.")


def warn_of_mixed_responses(channels: Iterable[tuple[str, str, Response | None]]) -> None:
    """Warn if the instruments' phases may stay in the records, and differ from station to station.

    Each item is a component, a channel's code and its response. Where none has a response, the records may be
    corrected already, or all keep one phase, which cancels between stations. In a mixture it does not cancel.
    """
    listed = list(channels)
    for kind, roles in (("seismometer", "Z12"), ("pressure", "P")):
        responses = [(channel, response) for role, channel, response in listed if role in roles]
        without = sorted({channel for channel, response in responses if not response})
        gain_only = sorted(
            {channel for channel, response in responses if response and not response.has_phase}
        )
        if without and any(response for _, response in responses):
            warn(
                f"Responses are removed from some {kind} channels, but none is known for some or all records "
                f"of {listing(without)}. Unless those are corrected already, their phase will bias the times and "
                "the velocities. Add their metadata, or exclude them."
            )
        if gain_only:
            warn(
                f"The responses of {listing(gain_only)} have only a gain, so the instruments' phase stays in "
                "their records. Unless all stations have the same sensor and the same kind of response, it will bias "
                "the times and the velocities. Fetch the metadata at level=response."
            )
