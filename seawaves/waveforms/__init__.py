"""The one way from waveform files to ground motion, by the day or by the event."""

from seawaves.waveforms.archive import Archive, ArchiveSettings, scan_archive
from seawaves.waveforms.days import load_day
from seawaves.waveforms.events import index_events, read_event

__all__ = ["Archive", "ArchiveSettings", "index_events", "load_day", "read_event", "scan_archive"]
