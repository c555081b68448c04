"""Runs the modules of validation/ or benchmarks/, and prints each figure beside its bounds.

python scripts/measured.py validation [TOPIC ...]

SEAWAVES_KEEP names a folder in which to keep the results of the cases.
"""

import importlib
import json
import math
import os
import pkgutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CASES = Path(os.environ.get("SEAWAVES_CASES", ROOT.parent / "shared" / "cases")).resolve()
sys.path.insert(1, str(ROOT / "tests"))  # for the synthetic data in tests/support


@dataclass(frozen=True)
class Figure:
    """One measured number, with the bounds that it must keep, if it has any."""

    what: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def holds(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        bounds = ", ".join(f"{word} {limit:g}" for word, limit in limits if math.isfinite(limit))
        verdict = "MISS" if not self.holds else "ok" if bounds else ""
        return f"{verdict:4}  {self.what}: {self.value:.4g}" + (f"  ({bounds})" if bounds else "")


def fastest(rounds=30, **jobs):
    """Return the least seconds that each job takes. They take turns, so that all meet the same machine."""
    seconds = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            seconds[name] = min(seconds[name], time.perf_counter() - started)
    return seconds


def peak_memory_mb(*arguments):
    """Run Python with these arguments; return its seconds and the peak memory of its largest process."""
    # A child inherits its parent's peak, so a small go-between does the measuring.
    go_between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    started = time.perf_counter()
    command = [sys.executable, "-c", go_between, sys.executable, *map(str, arguments)]
    peak = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return time.perf_counter() - started, peak / (1e6 if sys.platform == "darwin" else 1e3)


@contextmanager
def results_of(config):
    """Run one of the cases' configs as a user does; yield its folder, summary, seconds and peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(
            os.environ.get("SEAWAVES_KEEP", scratch), "_".join(Path(config).with_suffix("").parts[-2:])
        )
        seconds, memory_mb = peak_memory_mb(
            "-m", "seawaves", "run", CASES / config, "--output", folder, "--force"
        )
        yield folder, json.loads((folder / "summary.json").read_text("utf-8")), seconds, memory_mb


def main(package: str, *topics: str) -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent / package)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    if unknown := set(topics) - set(known):
        print(f"No topic {', '.join(unknown)}. Choose from {', '.join(known)}.", file=sys.stderr)
        return 2
    if not CASES.is_dir():
        print(f"No real-data cases at {CASES}. Set SEAWAVES_CASES to their folder.", file=sys.stderr)
        return 2
    misses = 0
    for topic in topics or known:
        print(f"\n{topic}", flush=True)
        for figure in importlib.import_module(f"{package}.{topic}").run():
            print(figure, flush=True)
            misses += not figure.holds
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
