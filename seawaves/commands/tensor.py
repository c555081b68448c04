"""`seawaves tensor`."""

from pathlib import Path
from typing import Annotated

import typer

from seawaves.errors import InputError


def tensor(
    table: Annotated[
        str,
        typer.Argument(metavar="TABLE", help="A 6 × 6 table in GPa, or ivrea, olivine, ngendei or nomelt."),
    ],
    density: Annotated[
        float | None, typer.Option(metavar="G_CM3", help="By default the file's, or 3.3.")
    ] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="TABLE", help="A fabric to turn and tilt to fit it.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write velocities.png and poles.png here.")
    ] = None,
    msat: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the list that MSAT reads.")] = None,
) -> None:
    """Print the Montagner-Nataf terms of a tensor, and compare it with others."""
    from seawaves.io.tensors import write_msat
    from seawaves.workflow.caveats import listening
    from seawaves.workflow.stages._fabric import matches, read_sample

    pictures = [figures / name for name in ("velocities.png", "poles.png")] if figures else []
    for path in filter(None, [msat, *pictures]):
        if path.exists():
            raise InputError(f"{path}: it exists already. Move it, or choose another place.")
    caveats: list[str] = []
    with listening(caveats):
        own, samples = (
            read_sample(table, density),
            {Path(source).stem: read_sample(source) for source in compare or ()},
        )
    for caveat in caveats:
        typer.echo(f"warning: {caveat}", err=True)
    terms, (fits, turned) = own.terms(), matches(own, samples)
    print(own, "", "  ".join(f"{name} {value:z.3f}" for name, value in vars(terms).items()), sep="\n")
    print(f"xi {terms.xi:.4f}  eta {terms.eta:.4f}")
    for letter, ratio in zip("gbhe", ("G/L", "B/A", "H/F", "E/N"), strict=True):
        strength = getattr(terms, letter)
        print(
            f"{ratio} {100 * strength:.2f} %"
            + f" toward {getattr(terms, f'psi_{letter}_deg'):.1f}°" * bool(strength > 0)
        )
    if samples:
        print(f"\n{fits.round(3).to_string(index=False)}")
    if msat:
        write_msat(own.cij, float(own.density_g_cm3), msat)
    if figures:
        from seawaves.plot.tensors import plot_pole_figures, plot_velocities

        figures.mkdir(parents=True, exist_ok=True)
        for path, axes in zip(
            pictures, (plot_velocities(own, others=turned), plot_pole_figures(own)), strict=True
        ):
            axes[0].figure.savefig(path, dpi=150)
