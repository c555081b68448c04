"""`seawaves modes`: print the surface waves or the free oscillations of one model.

The solver is imported inside the functions, so that `--help` does not wait for it.
"""

import math
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seawaves.errors import InputError

if TYPE_CHECKING:
    from mineos_wrap import EarthModel


class Wave(StrEnum):
    """The choices of --wave."""

    RAYLEIGH = "rayleigh"
    LOVE = "love"


class Layout(StrEnum):
    """The choices of --format."""

    CSV = "csv"
    MINEOS = "mineos"
    Q = "q"


def modes(
    card: Annotated[
        str,
        typer.Argument(
            metavar="CARD",
            help="A card, a table of layers or depths, model96, .nd, .tvel, .bm, or ocean, prem, ak135 or iasp91.",
        ),
    ],
    wave: Annotated[
        Wave | None, typer.Option(case_sensitive=False, help="A catalogue has both, if not given.")
    ] = None,
    mode: Annotated[int, typer.Option(min=0, metavar="N", help="Overtone number.")] = 0,
    periods: Annotated[str | None, typer.Option(metavar="5,6,7.5", help="In seconds.")] = None,
    attenuation: Annotated[Path | None, typer.Option(metavar="QMOD", help="Replaces the model's Q.")] = None,
    reference_period: Annotated[
        float | None, typer.Option(metavar="S", help="Where the velocities hold; 0 for no dispersion.")
    ] = None,
    water_depth: Annotated[
        float | None, typer.Option(metavar="KM", help="For a table or a named model.")
    ] = None,
    catalog: Annotated[bool, typer.Option("--catalog", help="List free oscillations instead.")] = False,
    lmin: Annotated[int, typer.Option(min=0, metavar="L")] = 2,
    lmax: Annotated[int, typer.Option(min=0, metavar="L")] = 300,
    nmax: Annotated[int, typer.Option(min=0, metavar="N")] = 4,
    layout: Annotated[
        Layout, typer.Option("--format", help="Of a catalogue: minos_bran's list, or a .q file.")
    ] = Layout.CSV,
    below: Annotated[
        str | None, typer.Option(metavar="NAME", help="Under a table: half-space, prem, ak135 or iasp91.")
    ] = None,
) -> None:
    """Print surface-wave velocities or free oscillations of a model."""
    from seawaves.io.models import is_continued, read_model
    from seawaves.workflow.caveats import listening

    has_periods = periods is not None
    if catalog == has_periods:  # both, or neither
        raise InputError("Give either --periods, as in --wave love --periods 5,6,7.5, or --catalog.")
    if not catalog and (wave is None or layout != Layout.CSV):
        raise InputError("--periods needs --wave rayleigh or --wave love, and prints only CSV.")
    caveats: list[str] = []
    with listening(caveats):
        model = read_model(card, attenuation, reference_period, water_depth, below=below)
        if wave is None or periods is None:
            _print_catalog(model, wave, layout, lmin, lmax, nmax)
        else:
            _print_branch(model, wave, mode, periods)
    if is_continued(model):
        typer.echo(f"note: the model is {model.title}, on a sphere.", err=True)
    for caveat in caveats:
        typer.echo(f"warning: {caveat}", err=True)


def _print_branch(model: "EarthModel", wave: Wave, mode: int, periods: str) -> None:
    from mineos_wrap import solve
    from mineos_wrap.text import parse_number

    try:
        periods_s = [parse_number(word) for word in periods.split(",")]
    except ValueError as problem:
        raise InputError(f"--periods: {problem}. Give seconds with commas between, as in 5,6,7.5.") from None
    found = solve(model, wave.value, mode, periods_s)
    print("wave,mode,period_s,phase_velocity_km_s,group_velocity_km_s,q")
    for period_s, phase, group, q in zip(
        periods_s, found.phase_velocity_km_s, found.group_velocity_km_s, found.q, strict=True
    ):
        print(f"{wave.value},{mode},{period_s:.10g},{_cells([phase, group, q])}")
        if math.isnan(phase):
            typer.echo(f"warning: there is no {wave.value} mode {mode} at {period_s:g} s.", err=True)


def _print_catalog(
    model: "EarthModel", wave: Wave | None, layout: Layout, lmin: int, lmax: int, nmax: int
) -> None:
    from mineos_wrap import catalog, mode_listing, q_listing

    # Rayleigh waves are spheroidal modes, and Love waves toroidal.
    types = {None: "ST", Wave.RAYLEIGH: "S", Wave.LOVE: "T"}[wave]
    if layout == Layout.Q:
        if wave is None:
            raise InputError("A .q file holds one type of mode. Add --wave rayleigh or --wave love.")
        print(q_listing(model, types, lmin, lmax, nmax), end="")
        return
    found = catalog(model, lmin, lmax, nmax, types=types)
    if layout == Layout.MINEOS:
        print(mode_listing(found), end="")
        return
    print("type,n,l,frequency_mhz,q")
    for kind, n, l, frequency_mhz, q in zip(
        found.type, found.n, found.l, found.frequency_mhz, found.q, strict=True
    ):
        print(f"{kind},{n},{l},{_cells([frequency_mhz, q])}")


def _cells(values: Iterable[float]) -> str:
    """Return numbers as cells of a CSV row, with an empty one for NaN."""
    return ",".join("" if math.isnan(value) else f"{value:.8g}" for value in values)
