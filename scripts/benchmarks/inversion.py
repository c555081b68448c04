"""NoMelt by least squares, as whole commands, beside the release of format 1.

That release held the water, the sediments and the crust, so only on nomelt_paper.yaml do both solve one problem.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measured import CASES, ROOT, Figure, fastest

RELEASE = "74a23e0"


def build_release(scratch):
    source, built = Path(scratch, "source"), Path(scratch, "built")
    subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", built, source]
    subprocess.run(install, check=True, capture_output=True)
    return built


def run():
    for package in ("mineos_wrap", "seawaves"):  # as pip does for the release
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        built = build_release(scratch)

        def seawaves(package, verb, config):
            command = [sys.executable, "-m", "seawaves", verb, CASES / "nomelt" / config]
            if verb == "run":
                command += ["--output", tempfile.mkdtemp(dir=scratch)]
            environment = os.environ | {"PYTHONPATH": str(package)}
            subprocess.run(command, check=True, capture_output=True, cwd=scratch, env=environment)

        def compare(rounds, *arguments, at_most):
            seconds = fastest(
                rounds, now=lambda: seawaves(ROOT, *arguments), release=lambda: seawaves(built, *arguments)
            )
            yield Figure(f"Seconds for seawaves {' '.join(arguments)}", seconds["now"])
            yield Figure(f"Times what {RELEASE} takes", seconds["now"] / seconds["release"], at_most=at_most)

        yield from compare(3, "check", "nomelt.yaml", at_most=1 / 2)
        yield from compare(2, "run", "nomelt_paper.yaml", at_most=2 / 3)
        yield from compare(2, "run", "nomelt.yaml", at_most=2)
