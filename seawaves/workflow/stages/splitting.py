"""The `splitting` section: SKS, SKKS and ScS splitting, by record and by station."""

import gc
import re
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from seawaves.earthquakes.splitting import Splitting, SplittingSettings, measure_splitting
from seawaves.earthquakes.splitting.measure import measured_again
from seawaves.errors import warn
from seawaves.io import write_table
from seawaves.io.files import write_text
from seawaves.io.result_tables import read_result_table
from seawaves.profile.results.predicted_split import compare_splits
from seawaves.waveforms import EventSource
from seawaves.workflow.stage import Outcome, Picture
from seawaves.workflow.stages._events import EventSection, EventStage
from seawaves.workflow.stages._prose.earthquakes import of_splitting
from seawaves.workflow.stages._prose.wording import counted

_FIGURES = "figures/splitting"
_FIGURES_IN_A_BATCH = 20
_LONGEST_NAME = 80
_RECORDS_IN_REPORT = 3
_STATIONS_IN_A_PICTURE = 8
_SHOWN = [
    "station",
    "fast_deg",
    "fast_sigma_deg",
    "split_time_s",
    "sigma_s",
    "events",
    "nulls",
    "sensor",
    "reason",
]

_Batch = list[tuple[EventSource, pd.DataFrame]]
"""Some earthquakes, each with the rows of splitting.csv that are to be drawn."""


class SplittingSection(SplittingSettings, EventSection):
    """The splitting of SKS, SKKS and ScS in each record, and at each station from their stack."""

    figures: Literal["accepted", "all", "none"] = "accepted"
    """Which records have their diagnostic figure written, in figures/splitting/."""


class SplittingStage(EventStage[SplittingSection]):
    """Calls `measure_splitting`, draws the records, and compares the result with the surface waves'."""

    name = "splitting"
    title = "Shear-wave splitting"
    Section = SplittingSection
    uses = (*EventStage.uses, "azimuthal")
    writes = ("splitting.csv", "station_splitting.csv")

    def check(self) -> str:
        """Say which phases of how many earthquakes would be measured."""
        return f"{', '.join(self.settings.phases)} of {self.describe_events()}."

    def run(self) -> Outcome:
        """Measure, and write the tables and the figures."""
        sources = self.sources()
        result = measure_splitting(sources, self.settings, store=self.event_store(), runner=self.job.runner)
        table = result.table
        write_table(table, self.output("splitting.csv"))
        write_table(result.stations, self.output("station_splitting.csv"))
        n_figures = self._write_figures(result, sources)

        reasons = table.loc[~table["accepted"], "reason"].value_counts()
        numbers: dict[str, Any] = {
            "splits": int(table["split_time_s"].count()),
            "nulls": int(table["null"].sum()),
            "stations": int(result.stations["accepted"].sum()),
            "figures": n_figures,
            "reasons": reasons.to_dict(),
        }
        tables = {"Stations": result.stations[_SHOWN], "Why records were rejected": reasons.reset_index()}
        notes = [f"{n_figures:,} records are drawn in {_FIGURES}/."] if n_figures else []
        if "azimuthal" in self.job.stages and numbers["stations"]:
            predicted = read_result_table(self.job.stages["azimuthal"].output("surface_wave_splitting.csv"))
            comparison = compare_splits(result.to_dataframe(), predicted)
            tables["Measured, and predicted by the surface waves"] = comparison.table
            numbers["against_g_chi2"] = comparison.chi2
            verdict = "agrees" if comparison.agrees else "DISAGREES"
            notes.append(
                f"The mean splitting {verdict} with what the surface waves' G predicts: χ² is {comparison.chi2:.1f} "
                "for two degrees of freedom."
            )
        if not table["accepted"].any():
            warn(f"No record was accepted. The commonest reason is: {reasons.index[0]}.")

        return Outcome(
            _headline(result, numbers),
            n_in=len(table),
            n_used=int(table["accepted"].sum()),
            numbers=numbers,
            notes=notes,
            tables={title: rows for title, rows in tables.items() if len(rows)},
            pictures=[*_map_pictures(result), *_station_pictures(result), *_record_pictures(result)],
            failure="No record could be measured." if table["snr"].isna().all() else None,
            prose=of_splitting(result, self.corrections()),
        )

    def _write_figures(self, result: Splitting, sources: list[EventSource]) -> int:
        """Draw the records, in place of those that an earlier run drew, and return their number."""
        folder = self.job.folder / _FIGURES
        drawn_before = self.store.with_name("splitting_figures.txt")
        for name in drawn_before.read_text("utf-8").split() if drawn_before.exists() else ():
            (folder / Path(name).name).unlink(missing_ok=True)

        table = result.table
        is_drawn = {
            "accepted": table["accepted"],
            "all": table["snr"].notna(),
            "none": table["accepted"] & False,
        }
        rows = table[is_drawn[self.settings.figures]]
        rows = rows.assign(file=[_file_name(number, row) for number, row in rows.iterrows()])
        write_text("\n".join(rows["file"]), drawn_before)
        draw = partial(_draw_records, self.settings, folder)
        list(self.job.runner(draw, _batches(rows, sources), label="Figures"))
        return len(rows)


def _batches(rows: pd.DataFrame, sources: list[EventSource]) -> list[_Batch]:
    """Return the rows by earthquake, in batches that are worth the setting up of a figure."""
    by_event = dict(list(rows.groupby("event")))
    batches: list[_Batch] = []
    for source in sources:
        if source.name not in by_event:
            continue
        if not batches or sum(len(own) for _, own in batches[-1]) >= _FIGURES_IN_A_BATCH:
            batches.append([])
        batches[-1].append((source, by_event[source.name]))
    return batches


def _draw_records(settings: SplittingSettings, folder: Path, batch: _Batch) -> None:
    from seawaves.plot.splitting import save_record_figures

    records = (record for source, rows in batch for record in measured_again(source, rows, settings))
    save_record_figures((record, folder / record.row["file"]) for record in records)
    gc.collect()  # A figure's parts refer to each other, so its megabytes would otherwise pile up batch after batch.


def _file_name(number: Any, row: pd.Series) -> str:
    """Return a name for a record's figure that any file system takes. Its line in splitting.csv makes it unique."""
    words = "_".join(row[["station", "event", "phase"]])
    return f"{re.sub(r'[^A-Za-z0-9_]', '-', words)[:_LONGEST_NAME]}_{number + 2}.png"


def _headline(result: Splitting, numbers: dict[str, Any]) -> str:
    splits, nulls = counted(numbers["splits"], "split"), counted(numbers["nulls"], "null")
    counts = f"{splits} and {nulls} in {counted(len(result.table), 'record')}"
    found = result.to_dataframe()
    if len(result.stations) == len(found.dropna(subset="fast_deg")) == 1:
        station = "{station}: {fast_deg:.0f} ± {fast_sigma_deg:.0f}° and {split_time_s:.2f} ± {sigma_s:.2f} s"
        return f"{counts}. {station.format_map(found.iloc[0].to_dict())}."
    return f"{counts}; a result at {len(found)} of {len(result.stations)} stations."


def _map_pictures(result: Splitting) -> list[Picture]:
    """Return the map of the results, if there are two or more to compare."""
    from seawaves.plot.splitting_map import plot_splitting_map

    if result.stations["accepted"].sum() < 2:
        return []
    return [
        Picture("map", "Each station's fast direction and split time.", plot_splitting_map(result.stations))
    ]


def _station_pictures(result: Splitting) -> list[Picture]:
    names = result.stations.loc[result.stations["records"] > 0, "station"].unique().tolist()
    caption = "Each record against its back azimuth. The line and the band are the station's stacked result."
    return [
        Picture(
            f"stations_{number}", caption, result.plot(names=names[first : first + _STATIONS_IN_A_PICTURE])
        )
        for number, first in enumerate(range(0, len(names), _STATIONS_IN_A_PICTURE), start=1)
    ]


def _record_pictures(result: Splitting) -> list[Picture]:
    """Return the clearest splits, and the clearest null."""
    accepted = result.table[result.table["accepted"]].sort_values("snr", ascending=False)
    null = accepted[accepted["null"]].head(1)
    splits = accepted[~accepted["null"]].head(_RECORDS_IN_REPORT - len(null))
    pictures = []
    for number, row in enumerate(pd.concat([splits, null]).to_dict("records"), start=1):
        record = result.record(row["event"], row["station"], row["phase"])
        pictures.append(Picture(f"record_{number}", f"{record.name}: a {record.verdict}.", record.plot()))
    return pictures
