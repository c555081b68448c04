"""Runs the modules of validation/ or benchmarks/, and prints each figure beside its bounds.

python scripts/measured.py validation [TOPIC ...]
"""

import importlib
import math
import os
import pkgutil
import sys
from dataclasses import dataclass
from pathlib import Path

CASES = Path(os.environ.get("SEAWAVES_CASES", Path(__file__).resolve().parents[2] / "shared" / "cases"))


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
