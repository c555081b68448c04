"""A config file, checked section by section."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from seawaves.errors import InputError, nearest
from seawaves.io.files import PathLike
from seawaves.settings import Settings
from seawaves.workflow.config.sections import section_names, stage_class
from seawaves.workflow.config.yaml_text import Document, Place, read_yaml

_LARGEST_SEED = 2**32 - 1
_LONGEST_QUOTE = 60
"""Characters of a wrong value that a message repeats."""


@dataclass(frozen=True)
class Config:
    """A valid config."""

    path: Path
    sections: dict[str, Settings]
    seed: int = 0

    def resolved(self) -> str:
        """Return the config as YAML, with every default filled in."""
        sections = {name: settings.model_dump(mode="json") for name, settings in self.sections.items()}
        return yaml.safe_dump({"seed": self.seed, **sections}, sort_keys=False, allow_unicode=True)


def read_config(path: PathLike) -> Config:
    """Read and check a config. The first fault is an `InputError` that names its line and key."""
    path = Path(path)
    document = read_yaml(path)
    names = section_names()
    if not isinstance(document.value, dict):
        raise InputError(
            f"{path}: a config is a list of sections such as `radial:`. `seawaves init` prints one."
        )
    written: dict[str, Any] = {}
    for key, value in document.value.items():
        name = key.strip().lower()
        if name in written:
            raise _error(path, document, (key,), "this section is given twice. Keep one.")
        if name not in (*names, "seed"):
            guess = nearest(name, (*names, "seed"))
            cure = (
                f"Did you mean {guess}?" if guess else f"Check its indentation. Sections: {', '.join(names)}."
            )
            raise _error(path, document, (key,), f"unknown section. {cure}")
        written[name] = value
    seed = _seed(path, document, written.pop("seed", 0))
    if not written:
        raise InputError(
            f"{path}: it has no section, so there is nothing to do. `seawaves init` prints a config."
        )
    sections = {name: _section(path, document, name, written[name]) for name in names if name in written}
    return Config(path, sections, seed)


def _seed(path: Path, document: Document, written: Any) -> int:
    if isinstance(written, str) and re.fullmatch(r"\d{1,19}", written):
        written = int(written)  # 007 was read as text
    if type(written) is not int or not 0 <= written <= _LARGEST_SEED:
        raise _error(path, document, ("seed",), f"it must be a whole number from 0 to {_LARGEST_SEED}.")
    return written


def _section(path: Path, document: Document, name: str, written: Any) -> Settings:
    """Return a section's settings, or raise the chief of pydantic's complaints in a user's words."""
    try:
        return stage_class(name).Section.model_validate(written, context={"folder": path.parent})
    except ValidationError as invalid:
        faults = invalid.errors()
    # Of the alternatives of a union, the one that got furthest is the one that was meant.
    fault = max(faults, key=lambda fault: (fault["type"] == "key", not fault["type"].endswith("_type")))
    place = (name, *fault["loc"])
    if fault["type"] == "key":
        place = (*place, fault["ctx"]["key"])
        message = fault["msg"]
    elif fault["type"] == "missing":
        last = fault["loc"][-1]
        message = f"{last} is missing. Add it." if isinstance(last, str) else f"it needs {last + 1} values."
    elif fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "path_type":
        message = f"it must name a file or a folder, not {_brief(fault['input'])}."
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"it must be a block of `key: value` lines, not {_brief(fault['input'])}."
    else:
        expected = fault["msg"].replace("Input should", "it should").replace("a valid tuple", "a list")
        message = f"{expected.split(', unable')[0]}, not {_brief(fault['input'])}."
    raise _error(path, document, place, message)


def _brief(value: Any) -> str:
    text = "empty" if value is None else repr(value)
    if len(text) <= _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - len("...")] + "..."


def _error(path: Path, document: Document, place: Place, message: str) -> InputError:
    line, name = document.locate(place)
    return InputError(f"{path}, line {line}: {name}: {message}")
