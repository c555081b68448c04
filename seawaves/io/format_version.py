"""The version of the format of results, which every stored file carries."""

from seawaves import __version__
from seawaves.errors import InputError
from seawaves.io.files import PathLike

FORMAT_VERSION = 1


def refuse_newer(version: object, path: PathLike) -> None:
    """Raise an `InputError` unless `version` is a format that this release can read."""
    if not str(version).isdecimal():
        raise InputError(f"{path}: it has no format_version, so seawaves did not write it.")
    if int(str(version)) > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {version} is newer than version {FORMAT_VERSION}, which seawaves "
            f"{__version__} reads. Upgrade seawaves."
        )
