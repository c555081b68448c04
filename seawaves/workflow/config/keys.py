"""The keys of a section with their help, as `seawaves init` and the config reference show them."""

import inspect
import json
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from seawaves.settings import Settings, annotation_parts, choices


@dataclass(frozen=True)
class Key:
    """One setting."""

    name: str
    help: str
    default: str | None
    """As YAML; None if the key is required."""
    inner: tuple["Key", ...]
    """The keys of the block, or of each block in the list, that this key takes."""


def introduction(section: type[Settings]) -> str:
    """Return the first paragraph of a section's docstring, on one line."""
    return " ".join((inspect.getdoc(section) or "").split("\n\n")[0].split())


def keys(section: type[Settings]) -> tuple[Key, ...]:
    """Return a section's keys: its input first, then the required ones."""
    found = []
    for name, field in section.model_fields.items():
        parts = annotation_parts(field.annotation)
        block = next((part for part in parts if type(part) is type(Settings)), None)
        text = " ".join((field.description or "").split())
        allowed = [str(choice) for choice in choices(field.annotation)]
        if len(allowed) > 1 and not all(choice in text for choice in allowed):
            text += f" Choices: {', '.join(allowed)}."
        default = None if field.is_required() else in_line(field.get_default(call_default_factory=True))
        found.append(Key(name, text.strip(), default, keys(block) if block else ()))
    return tuple(sorted(found, key=lambda key: (key.name != "input", key.default is not None)))


def in_line(value: Any) -> str:
    """Return a value as one line of YAML."""
    if isinstance(value, Settings):
        value = value.model_dump(exclude_defaults=True)
    value = to_jsonable_python(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {in_line(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(in_line, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    is_plain = isinstance(value, str) and value[:1].isalpha() and not set(value) & set(":#,[]{}")
    return value if is_plain else json.dumps(value, ensure_ascii=False)
