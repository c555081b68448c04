"""One channel of an archive on one day: where its samples are, and what the metadata say of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from seawaves.errors import InputError
from seawaves.io.responses import Response
from seawaves.io.stations import ChannelCode, Metadata, read_epochs
from seawaves.io.waveforms import Contents, Span
from seawaves.waveforms.channels import COMPONENTS, component
from seawaves.waveforms.lookup import ChannelMetadata, MetadataLookup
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
    """The metadata of an archive's spans: first what the user gave, then the archive's own files."""

    def __init__(self, given: Metadata, contents: Mapping[str, Contents]) -> None:
        self.lookup = MetadataLookup(given)
        self.problems: dict[str, str] = {}
        """By path, the files whose metadata could not be read."""
        self._contents = contents
        for path, found in contents.items():
            if found.has_metadata and not self._knows_already(found):
                try:
                    self.lookup.add(read_epochs(path))
                except InputError:
                    self.problems[path] = "its station metadata are damaged"

    def describe(self, span: Span) -> ChannelMetadata:
        """Return what is known of a span's channel, at the middle of the span."""
        middle_s = (span.start_s + span.end_s) / 2
        sac_header = self._contents[span.path].sac_header
        return self.lookup.describe(ChannelCode.parse(span.channel), middle_s, sac_header)

    def _knows_already(self, found: Contents) -> bool:
        """Whether a file holds waveforms, and all those that could be used have an epoch.

        A year of full SEED repeats its metadata 365 times, and ObsPy is slow to parse them.
        """
        if not found.spans:
            return False
        return all(self.describe(span).own_epochs for span in found.spans if component(span.channel))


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
        recordings[role] = Recording(spans, response, is_reversed(role, channel.dip_deg))
    return recordings
