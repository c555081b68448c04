"""The `site` block of the `refraction` section: its keys, its files, and what the report says of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Self

import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, PositiveFloat, model_validator

from seawaves.errors import InputError, listing, recorded_warnings, warn
from seawaves.io import write_table
from seawaves.io.record_sections import read_record_section
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.record_comparison import RecordComparison, compare_records
from seawaves.tomography.refraction.site_analysis import SiteAnalysis, analyse_site, start_under
from seawaves.tomography.refraction.site_settings import ComparisonSettings, SiteSettings, Span
from seawaves.workflow.stage import InputPath, InputPaths, Picture, Stage

SITE_FILES = ("site.csv", "site_orders.csv", "site_records.csv", "site_amplitudes.csv")


class Records(ComparisonSettings):
    """The record section of one line at one instrument."""

    input: InputPaths
    """Waveforms that ObsPy reads. SEG-Y, SU and SAC may place each trace by its header."""
    shots: InputPath | None = None
    """A table of each shot's time and range_km, by which to cut waveforms whose headers do not place them."""
    channel: str | None = None
    """Which to read, if there are several: the end of a SEED name, or a trace identification code of SEG-Y."""
    reduced_km_s: PositiveFloat | None = None
    """The velocity by which the traces were reduced when they were written, if they were."""
    station: str | None = None
    """The instrument's name in the picks, for the depth of its water. By default the median depth is taken."""

    def read(self) -> xr.DataArray:
        """Return the record section."""
        return read_record_section(
            self.input, self.shots, channel=self.channel, reduced_km_s=self.reduced_km_s
        )


class SiteSection(SiteSettings):
    """Reduced times by azimuth, their hexagonal tensor, and the amplitudes of records (Shearer and Orcutt 1986)."""

    # A single line has no azimuths to fit, but its records can be compared. So these two may be left out here.
    range_km: Span | None = None  # type: ignore[assignment]
    """Between which ranges the picks are fitted. Without it, only `records` are compared."""
    reduction_km_s: PositiveFloat | None = None  # type: ignore[assignment]
    """About the speed of the rays at their deepest. It is needed with `range_km`."""
    records: Annotated[
        tuple[Records, ...], BeforeValidator(lambda value: [value] if isinstance(value, dict) else value)
    ] = ()
    """Record sections to compare with the seismograms of the start. Each gives a gradient in the mantle."""

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        only_records = self.records and not self.model_dump(exclude={"records"}, exclude_defaults=True)
        if None in (self.range_km, self.reduction_km_s) and not only_records:
            raise ValueError("give range_km and reduction_km_s to fit the picks, or nothing but records.")
        return self


@dataclass(frozen=True)
class Site:
    """Any analysis of the picks, and the comparison of each record section by its number from 1."""

    analysis: SiteAnalysis | None
    comparisons: dict[int, RecordComparison]

    @property
    def of_records(self) -> str:
        """A sentence for each record section that gave a gradient, each after a space."""
        return "".join(
            f" Records {number} give the mantle {found.mantle_vp_km_s:.2f} ± {found.mantle_sigma_km_s:.2f} km/s "
            f"and {found.gradient_per_s:.3f} /s ({found.low_per_s:.3f} to {found.high_per_s:.3f})."
            for number, found in self.comparisons.items()
            if not found.gradients.empty
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, by title."""
        tables = {} if self.analysis is None else _tables_of_picks(self.analysis)
        if self.comparisons:
            tables["Records against synthetics"] = self.fits
        return tables

    @property
    def fits(self) -> pd.DataFrame:
        """A row for each record section."""
        return _numbered({number: found.to_dataframe() for number, found in self.comparisons.items()})

    def pictures(self) -> list[Picture]:
        """Return the report's figures."""
        pictures = [] if self.analysis is None else _pictures_of_picks(self.analysis)
        for number, found in self.comparisons.items():
            pictures.append(
                Picture(f"records_{number}", f"Records {number} against synthetics.", found.plot())
            )
        return pictures


def check_site(stage: Stage[Any], section: SiteSection | None, picks: pd.DataFrame) -> None:
    """Read any record sections, so that a fault in them is found before anything runs."""
    for number, records in enumerate(section.records if section else (), start=1):
        with _of_records(stage, number):
            stations = picks["station"].unique()
            if records.station is not None and records.station not in stations:
                raise InputError(f"no pick is of station {records.station}. They have {listing(stations)}.")
            records.read()


def run_site(
    stage: Stage[Any], section: SiteSection, picks: pd.DataFrame, problem: RefractionProblem
) -> Site:
    """Analyse the picks, compare any record sections, and write the files."""
    analysis = None
    if section.range_km is not None:
        analysis = analyse_site(picks, problem, section, seed=stage.job.seed)
        write_table(analysis.to_dataframe().reset_index(), stage.output("site.csv"))
        write_table(analysis.orders.reset_index(), stage.output("site_orders.csv"))
    comparisons = {}
    for number, records in enumerate(section.records, start=1):
        with _of_records(stage, number):
            comparisons[number] = compare_records(
                records.read(), start_under(problem, records.station), records
            )
    site = Site(analysis, comparisons)
    if comparisons:
        write_table(site.fits, stage.output("site_records.csv"))
        amplitudes = _numbered({number: found.amplitudes for number, found in comparisons.items()})
        write_table(amplitudes, stage.output("site_amplitudes.csv"))
    return site


def _tables_of_picks(site: SiteAnalysis) -> dict[str, pd.DataFrame]:
    tables = {f"Reduced {site.settings.phase} times by azimuth": site.times.table.reset_index()}
    if site.shear_times is not None:
        tables["Reduced S times by azimuth"] = site.shear_times.table.reset_index()
    tables["The terms of 1θ to 5θ"] = site.orders.reset_index()
    if site.velocities is not None:
        tables["Velocities along and across the fast direction"] = site.velocities.reset_index()
        tables["The tensor (km²/s²)"] = site.tensor_table.reset_index()
    if site.olivine_fraction is not None:
        tables["Aligned olivine"] = pd.DataFrame({"fraction": [site.olivine_fraction]})
    return tables


def _pictures_of_picks(site: SiteAnalysis) -> list[Picture]:
    from seawaves.plot import body_waves

    nearest_km, farthest_km = site.settings.range_km
    caption = f"Reduced {site.settings.phase} times at {nearest_km:g} to {farthest_km:g} km."
    pictures = [Picture("site", caption, body_waves.plot_azimuthal_times(site.times))]
    if site.record_section is not None:
        records = body_waves.plot_record_section(site.record_section)
        pictures.append(Picture("records", "WKBJ seismograms of the starting model.", records))
    if site.cracks is not None:
        labels = ("Crack density", "Aspect ratio", "Allowed")
        cracks = body_waves.plot_map(site.cracks, labels, logarithmic=True)
        pictures.append(Picture("cracks", "Wet cracks that fit B, C and E.", cracks))
    return pictures


def _numbered(tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["records"]).reset_index("records").reset_index(drop=True)


@contextmanager
def _of_records(stage: Stage[Any], number: int) -> Iterator[None]:
    """Make each warning and error say which record section it is about."""
    try:
        with recorded_warnings() as messages:
            yield
    except InputError as problem:
        raise stage.error(f"site, records {number}: {problem}") from None
    for message in messages:
        warn(f"Records {number}: {message}")
