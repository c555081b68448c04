"""What `earthquakes` and `splitting` share: their records, from event files or from the archive."""

import shutil
from pathlib import Path
from typing import ClassVar, TypeVar

from seawaves.errors import InputError
from seawaves.noise import cleaning_for_events
from seawaves.settings import Settings
from seawaves.waveforms import Corrections, EventSource, find_events
from seawaves.workflow.stage import InputPath, InputPaths, Stage
from seawaves.workflow.stages._prose.wording import counted
from seawaves.workflow.stages.archive import ArchiveStage
from seawaves.workflow.stages.clean import CleanStage
from seawaves.workflow.stages.clocks import ClocksStage
from seawaves.workflow.stages.orient import OrientStage
from seawaves.workflow.stages.stations import StationsStage


class EventSection(Settings):
    """The part of a section that names its earthquakes."""

    input: InputPaths | None = None
    """SAC or miniSEED files of earthquakes. By default they are cut from the `archive`."""
    catalogue: InputPath | None = None
    """QuakeML, or a table of time, latitude, longitude and depth_km. By default the SAC headers serve."""


EventSectionT = TypeVar("EventSectionT", bound=EventSection)


class EventStage(Stage[EventSectionT]):
    """A stage that measures earthquakes, with whatever corrections the noise has given."""

    uses: ClassVar[tuple[str, ...]] = ("stations", "archive", "clean", "clocks", "orient")

    def sources(self) -> list[EventSource]:
        """Return the earthquakes, once the stages that find corrections have run."""
        orient = self.other(OrientStage)
        clocks = self.other(ClocksStage)
        clean = self.other(CleanStage)
        corrections = Corrections(
            orient.output("orientations.csv") if orient else None,
            clocks.output("clocks.csv") if clocks and clocks.settings.remove else None,
            cleaning_for_events(self.require(ArchiveStage).archive, clean.settings) if clean else None,
        )
        return self._find(corrections)

    def describe_events(self) -> str:
        """Say how many earthquakes there are, and what will be corrected."""
        n_events = len(self._find(None))
        where = "in event files" if self.settings.input else "cut from the archive"
        correcting = [f"`{name}`" for name in self.corrections()]
        corrected = f", corrected by {' and '.join(correcting)}" if correcting else ""
        return f"{counted(n_events, 'earthquake')} {where}{corrected}"

    def corrections(self) -> list[str]:
        """Return the sections whose corrections `sources` applies."""
        clocks = self.other(ClocksStage)
        only_reports = clocks is not None and not clocks.settings.remove
        names = ("clean", "orient") if only_reports else ("clean", "clocks", "orient")
        return [name for name in names if name in self.job.stages]

    def event_store(self) -> Path:
        """Return the folder in which each earthquake's result is kept. A forced run empties it."""
        if self.job.force:
            shutil.rmtree(self.store, ignore_errors=True)
        return self.store

    def _find(self, corrections: Corrections | None) -> list[EventSource]:
        section = self.settings
        stations = self.other(StationsStage)
        metadata = stations.metadata if stations else None
        where = section.input or self.require(ArchiveStage, instead="give it an input").archive
        try:
            return find_events(where, section.catalogue, metadata, corrections)
        except InputError as problem:
            raise self.error(str(problem)) from None
