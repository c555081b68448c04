"""YAML, read safely, with the line of every key."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mineos_wrap.text import parse_number, read_text
from seawaves.errors import InputError

# Far beyond any real config. They stop a wrong or hostile file from taking all the memory.
MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000
"""Counted with aliases expanded."""

Place = tuple[str | int, ...]
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_MERGE = "<<"


@dataclass(frozen=True)
class Document:
    """Plain values, and the line on which each stands."""

    value: Any
    lines: dict[Place, int]
    """By the keys (in lower case) and list positions that lead to a value."""

    def locate(self, place: Place) -> tuple[int | None, str]:
        """Return the line and dotted name of as much of `place` as the document has."""
        found: Place = ()
        for step in place:
            deeper = (*found, step.lower() if isinstance(step, str) else step)
            if deeper in self.lines:
                found = deeper
        name = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in found)
        return self.lines.get(found), name.lstrip(".")


def read_yaml(path: Path) -> Document:
    """Read a YAML file into dicts, lists, numbers, flags and text. Tags are refused, so no code can run.

    Scalars are read as people mean them and not as YAML 1.1 does: 1e-3 is a number, while 001, NO and
    12:30 stay text until a setting asks for something else. Keys are always text.
    """
    text = read_text(path, error=InputError, max_bytes=MAX_BYTES)
    # YAML forbids tabs where editors put them. Inside quotation marks they stay.
    text = re.sub(r"(?m)^[^\"'\n]*", lambda match: match.group().expandtabs(4), text)
    try:
        _refuse_tags_and_depth(path, text)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as problem:
        line = f", line {problem.problem_mark.line + 1}" if problem.problem_mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML ({problem.problem}). Check the indentation, and put single "
            "quotation marks round text that starts with * or holds a colon."
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError) as problem:
        if isinstance(problem, InputError):
            raise
        raise InputError(f"{path}: not valid YAML ({str(problem).splitlines()[0]}).") from None
    builder = _Builder(path)
    return Document(builder.build(root, ()) if root else None, builder.lines)


def _refuse_tags_and_depth(path: Path, text: str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        place = f"{path}, line {event.start_mark.line + 1}" if event.start_mark else path
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: nested over {MAX_DEPTH} levels deep.")
        if tag := getattr(event, "tag", None):
            raise InputError(f"{place}: the tag {tag} is not allowed. Remove it.")


class _Builder:
    """Turns YAML's nodes into plain values, and notes the line of each."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Place, int] = {}
        self.count = 0

    def build(self, node: yaml.Node, place: Place) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or len(place) > MAX_DEPTH:
            raise InputError(
                f"{self.path}: with its aliases expanded it has over {MAX_VALUES:,} values or "
                f"{MAX_DEPTH} levels, the limits for a config."
            )
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _plain_scalar(node.value)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        self.lines.update({(*place, n): item.start_mark.line + 1 for n, item in enumerate(node.value)})
        return [self.build(item, (*place, n)) for n, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.path}, line {line}: a key must be a plain name.")
            if key.value in mapping:
                raise InputError(f"{self.path}, line {line}: {key.value} is given twice. Keep one.")
            inner = (*place, key.value.strip().lower())
            self.lines[inner] = line
            mapping[key.value] = self.build(value, inner)
        merged = mapping.pop(_MERGE, [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError(
                    f"{self.path}, line {self.lines[*place, _MERGE]}: << needs a mapping to merge."
                )
            mapping = defaults | mapping
        return mapping


def _plain_scalar(word: str) -> Any:
    """Return what a word without quotation marks means. Digits after a leading zero are a name."""
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    if re.fullmatch(r"[+-]?0[0-9]+", word):
        return word
    if re.fullmatch(r"[+-]?[0-9]{1,30}", word):
        return int(word)
    # A bare 7D01 or 1E5 is more likely a name than a number; a setting that wants 1e5 still gets it.
    if re.fullmatch(r"[0-9]+[dDeE][0-9]+", word):
        return word
    try:
        return parse_number(word)
    except ValueError:
        return word
