"""`seawaves init`, `check` and `run`."""

from pathlib import Path
from typing import Annotated

import typer

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False)]
WorkersOption = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Local cores to use.  [default: all]", show_default=False),
]


def check(config: ConfigArgument) -> None:
    """Validate a config, read its inputs and say what would run."""
    from seawaves import workflow

    workflow.check(config, quiet=False)


def run(
    config: ConfigArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Folder of results.  [default: CONFIG_results]"),
    ] = None,
    workers: WorkersOption = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Run stages that are up to date, too.")] = False,
) -> None:
    """Run a config, redoing only the stages that changed."""
    from seawaves.workflow.engine.runner import run_config

    run_config(config, output, workers, scheduler, force, quiet=False, is_command=True)


def init(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="[KIND]",
            help="noise (archive to harmonics), inversion, full, or the name of any section.",
        ),
    ] = "full",
) -> None:
    """Print a commented config to start from."""
    from seawaves.workflow.config.templates import template

    print(template(kind), end="")
