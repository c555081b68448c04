"""Build the Cython extensions. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

OPTIMISE = ["/O2"] if sys.platform == "win32" else ["-O3"]


def included(source: Path) -> list[str]:
    """Return the files that a Cython source includes, so that a change in one rebuilds it."""
    return [path.as_posix() for kind in ("*.pxi", "*.h") for path in sorted(source.parent.glob(kind))]


sources = sorted(path for package in ("mineos_wrap", "seawaves") for path in Path(package).rglob("*.pyx"))
extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        depends=included(path),
        extra_compile_args=OPTIMISE,
    )
    for path in sources
]
setup(ext_modules=cythonize(extensions, language_level=3))
