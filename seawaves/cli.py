"""The `seawaves` command."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from seawaves import ComputationError, InputError, __version__
from seawaves.commands.configs import check, init, run
from seawaves.commands.demo import demo
from seawaves.commands.modes import modes
from seawaves.commands.tensor import tensor

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""Imports make a million objects that all stay, and at Python's 700 they are searched for garbage again and again."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (demo, init, check, run, modes, tensor):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"seawaves {__version__}")
        raise typer.Exit


@app.callback()
def _seawaves(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From ocean-bottom noise records to the anisotropy of the plate beneath.

    Exit status: 0 done; 2 bad input or config; 1 a computation failed, with what was finished kept.
    """


def main() -> None:
    """Run the command, and turn each known kind of failure into one message and its exit status."""
    os.environ["MPLBACKEND"] = "Agg"
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Python would search them once more as it ends
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # ξ and θ must not stop a run in an ASCII terminal
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="seawaves")
    except (ValueError, RuntimeError, OSError, MemoryError) as problem:
        from mineos_wrap import ModelError, SolverError

        bad_input = isinstance(problem, InputError | ModelError)
        if not (bad_input or isinstance(problem, ComputationError | SolverError | OSError | MemoryError)):
            raise
        print(f"error: {_describe(problem)}", file=sys.stderr)
        sys.exit(2 if bad_input else 1)


def _describe(problem: Exception) -> str:
    if isinstance(problem, MemoryError):
        return "out of memory. Finished work is kept; try fewer workers or a smaller problem."
    if isinstance(problem, OSError):
        place = f"{problem.filename}: " if problem.filename else ""
        return f"{place}{problem.strerror or problem}. Finished work is kept; mend this and run again."
    return str(problem)
