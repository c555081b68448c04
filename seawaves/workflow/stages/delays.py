"""The `delays` section: relative arrival times of teleseismic phases."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from seawaves.errors import InputError
from seawaves.io import write_table
from seawaves.io.body_waves import DELAY_COLUMNS
from seawaves.tomography import DelaySettings, measure_delays
from seawaves.tomography.teleseismic.phases import wave_type
from seawaves.waveforms import Origin, index_events, read_event
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages._prose.earthquakes import of_delays
from seawaves.workflow.stages._prose.wording import counted
from seawaves.workflow.stages.stations import StationsStage

# The columns of the three files.
_ARRIVALS = ["event", "network", "station", "relative_arrival_s", "sigma_s", "correlation", "cycle_skips"]
_DELAYS = [column.name for column in DELAY_COLUMNS]
_REJECTED = ["event", "network", "station", "correlation", "reason"]

_MOST_PICTURES = 4
"""Only the first few events are drawn, since a study may have hundreds."""


class DelaysSection(DelaySettings):
    """Relative arrival times and delays of one phase, by cross-correlation of each earthquake's records."""

    input: InputPaths
    """SAC or miniSEED files of earthquakes."""
    catalogue: InputPath | None = None
    """QuakeML, or a table of time, latitude, longitude and depth_km. By default the SAC headers serve."""


class DelaysStage(Stage[DelaysSection]):
    """Measures one phase of each earthquake, and writes the tables that tomography reads."""

    name = "delays"
    title = "Teleseismic delays"
    Section = DelaysSection
    uses = ("stations",)
    writes = ("arrivals.csv", "delays.csv", "rejected_arrivals.csv")
    method_version = 4

    @cached_property
    def _files_by_event(self) -> dict[Origin, list[Path]]:
        try:
            wave_type(self.settings.phase)  # refuses an unknown phase before any file is opened
            return index_events(self.settings.input, self.settings.catalogue)
        except InputError as problem:
            raise self.error(str(problem)) from None

    def check(self) -> str:
        """Say how many events and files there are."""
        n_files = sum(len(paths) for paths in self._files_by_event.values())
        events = counted(len(self._files_by_event), "event")
        return f"{self.settings.phase} of {events}, in {counted(n_files, 'file')}."

    def run(self) -> Outcome:
        """Measure one event after another, so that only one's records are in memory."""
        stations = self.other(StationsStage)
        metadata = stations.metadata if stations else None
        tables = []
        pictures: list[Picture] = []
        for number, (origin, paths) in enumerate(self._files_by_event.items(), start=1):
            event = read_event(origin, paths, metadata)
            arrivals = measure_delays(event, self.settings)
            tables.append(arrivals.table)
            if len(arrivals.windows) and len(pictures) < _MOST_PICTURES:
                caption = f"{self.settings.phase} of event {event.name}."
                pictures.append(Picture(str(number), caption, arrivals.plot()))

        table = pd.concat(tables, ignore_index=True)
        kept = table[table["reason"] == ""]
        rejected = table[table["reason"] != ""]
        write_table(kept[_ARRIVALS], self.output("arrivals.csv"))
        write_table(kept[_DELAYS], self.output("delays.csv"))
        write_table(rejected[_REJECTED], self.output("rejected_arrivals.csv"))

        median_sigma_s = kept["sigma_s"].median()
        headline = (
            f"{len(kept):,} of {len(table):,} arrivals measured, to a median of {median_sigma_s:.3f} s."
        )
        failure = "No arrival could be measured." if kept.empty else None
        prose = of_delays(table, self.settings)
        return Outcome(headline, len(table), len(kept), pictures=pictures, failure=failure, prose=prose)
