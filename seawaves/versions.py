"""The versions of the libraries behind a result."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "obspy",
    "pyproj",
    "pymc",
    "pytensor",
    "arviz",
    "h5netcdf",
    "h5py",
    "matplotlib",
)
"""Those that compute, read, store or draw a result. The others serve only the command line and the config."""


@cache
def dependency_versions() -> tuple[str, ...]:
    """Return each library's name and version, such as "numpy 2.3.1", without importing it."""
    found = []
    for name in _LIBRARIES:
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"{name} unknown")
    return tuple(found)
