"""NoMelt by least squares, beside the release of format 1, which held the water, sediments and crust."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measured import CASES, ROOT, Figure, fastest

RELEASE = "74a23e0"


def run():
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "built")
        subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
        subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", built, source]
        subprocess.run(install, check=True, capture_output=True)

        def nomelt(package):
            command = [sys.executable, "-m", "seawaves", "run", CASES / "nomelt" / "nomelt.yaml", "--force"]
            command += ["--output", Path(scratch, f"results_{package.name}")]
            environment = os.environ | {"PYTHONPATH": str(package)}
            subprocess.run(command, check=True, capture_output=True, cwd=scratch, env=environment)

        seconds = fastest(3, now=lambda: nomelt(ROOT), release=lambda: nomelt(built))
    yield Figure("Seconds for nomelt.yaml, with its report", seconds["now"])
    yield Figure(f"Times what {RELEASE} takes", seconds["now"] / seconds["release"], at_most=2)
