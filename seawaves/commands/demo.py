"""`seawaves demo`."""

from pathlib import Path
from typing import Annotated

import typer

from seawaves.commands.configs import WorkersOption


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder of results.")] = Path(
        "demo_results"
    ),
    workers: WorkersOption = None,
) -> None:
    """Run the whole chain on a simulated array with a known answer."""
    from seawaves.workflow.demo import run_demo

    comparison = run_demo(output, workers, quiet=False)
    print(f"\n{comparison.to_string(index=False, float_format='{:.3f}'.format)}")
    print(f"\nOpen {output / 'report.html'} to see every stage, with the truth drawn over the result.")
