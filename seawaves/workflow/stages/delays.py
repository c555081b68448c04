"""The `delays` section: relative arrival times of teleseismic phases."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from seawaves.errors import InputError
from seawaves.io import write_table
from seawaves.io.body_waves import DELAY_COLUMNS
from seawaves.io.events import read_events
from seawaves.tomography import DelaySettings, index_events, measure_delays, read_event
from seawaves.tomography.teleseismic.phases import wave_type
from seawaves.waveforms.events import Origin
from seawaves.workflow.stage import InputPath, InputPaths, Outcome, Picture, Stage
from seawaves.workflow.stages.stations import StationsStage

_ARRIVALS = ["event", "network", "station", "relative_arrival_s", "sigma_s", "correlation", "cycle_skips"]
_MOST_PICTURES = 4


class DelaysSection(DelaySettings):
    """Relative arrival times and delays of one phase, by cross-correlation of each earthquake's records."""

    input: InputPaths
    """SAC or miniSEED files of earthquakes."""
    catalogue: InputPath | None = None
    """QuakeML, or a table of time, latitude, longitude and depth_km. By default the SAC headers serve."""


class DelaysStage(Stage[DelaysSection]):
    name = "delays"
    title = "Teleseismic delays"
    Section = DelaysSection
    uses = ("stations",)
    writes = ("arrivals.csv", "delays.csv", "rejected_arrivals.csv")

    @cached_property
    def _events(self) -> dict[Origin, list[Path]]:
        try:
            wave_type(self.settings.phase)
            return index_events(
                self.settings.input, read_events(self.settings.catalogue) if self.settings.catalogue else None
            )
        except InputError as problem:
            raise self.error(str(problem)) from None

    def check(self) -> str:
        return (
            f"{self.settings.phase} of {len(self._events)} events, in "
            f"{sum(map(len, self._events.values())):,} files."
        )

    def run(self) -> Outcome:
        from seawaves.plot.body_waves import plot_arrivals

        stations, tables, pictures = self.other(StationsStage), [], list[Picture]()
        for origin, paths in self._events.items():
            event = read_event(origin, paths, stations.metadata if stations else None)
            arrivals = measure_delays(event, self.settings)
            tables.append(arrivals.table)
            if len(arrivals.windows) and len(pictures) < _MOST_PICTURES:
                pictures.append(
                    Picture(
                        str(len(tables)),
                        f"{self.settings.phase} of event {event.name}.",
                        plot_arrivals(arrivals),
                    )
                )
        table = pd.concat(tables, ignore_index=True)
        kept = table[table["reason"] == ""]
        write_table(kept[_ARRIVALS], self.output("arrivals.csv"))
        write_table(kept[[column.name for column in DELAY_COLUMNS]], self.output("delays.csv"))
        write_table(
            table.drop(kept.index)[[*_ARRIVALS[:3], "correlation", "reason"]],
            self.output("rejected_arrivals.csv"),
        )
        headline = (
            f"{len(kept):,} of {len(table):,} arrivals measured, to a median of "
            f"{kept['sigma_s'].median():.3f} s."
        )
        return Outcome(
            headline,
            len(table),
            len(kept),
            pictures=pictures,
            failure=None if len(kept) else "No arrival could be measured.",
        )
