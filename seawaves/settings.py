"""The base of every set of options: one typed declaration gives the config keys, their checks and help."""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from seawaves.errors import nearest


class Settings(BaseModel):
    """Frozen options. An unknown key is refused with the nearest known one.

    The docstring under a field is its help text. Keys and fixed choices may be written in any letter case.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """List the fields in the class's docstring, so that help() says what the config reference does."""
        super().__pydantic_init_subclass__(**keywords)
        if cls.model_fields:
            cls.__doc__ = _with_parameters(cls.__doc__ or "", cls.model_fields)

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        """Turn what was written in place of a mapping (a bare path, a list) into one. Override to allow it."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _recognise_keys(cls, written: Any) -> Any:
        if written is None:
            return {}
        if not isinstance(written, dict | cls):
            written = cls.from_shorthand(written)
        if not isinstance(written, dict):
            return written
        fields = {name.lower(): name for name in cls.model_fields}
        recognised: dict[str, Any] = {}
        for key, value in written.items():
            name = fields.get(str(key).strip().lower())
            if name is None:
                guess = nearest(str(key), cls.model_fields)
                cure = f"Did you mean {guess}?" if guess else f"Known keys: {', '.join(fields) or 'none'}."
                raise PydanticCustomError("key", "unknown key. {cure}", {"key": str(key), "cure": cure})
            if name in recognised:
                raise PydanticCustomError("key", "this key is given twice. Keep one.", {"key": str(key)})
            annotation = cls.model_fields[name].annotation
            if isinstance(value, bool) and not _takes_flags(annotation):  # or it would count as 1 or 0
                context = {"key": str(key), "flag": str(value).lower()}
                raise PydanticCustomError("key", "it takes a value, not {flag}.", context)
            recognised[name] = _as_declared(value, annotation)
        return recognised


def _with_parameters(docstring: str, fields: Mapping[str, FieldInfo]) -> str:
    """Return a docstring with a NumPy Parameters section, ahead of any sections that it has."""
    lines = ["Parameters", "----------"]
    for name, field in fields.items():
        need = "required" if field.is_required() else f"default {field.get_default()!r}"
        lines += [f"{name} : {need}", textwrap.indent(field.description or "", "    ")]
    introduction, *sections = re.split(r"\n\n(?=[A-Z][\w ]+\n---)", inspect.cleandoc(docstring))
    return "\n\n".join([introduction, "\n".join(lines), *sections])


def annotation_parts(annotation: Any) -> Iterator[Any]:
    """Yield a type and every type nested in it."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from annotation_parts(argument)


def choices(annotation: Any) -> list[Any]:
    """Return the fixed values that a type allows."""
    literals = (part for part in annotation_parts(annotation) if get_origin(part) is Literal)
    return [value for literal in literals for value in get_args(literal)]


def _takes_flags(annotation: Any) -> bool:
    """Whether true or false is a value of this type, or may be the shorthand of a block."""
    parts = (*annotation_parts(annotation), *map(type, choices(annotation)))
    return any(part is bool or part is Any or type(part) is type(Settings) for part in parts)


def _as_declared(value: Any, annotation: Any) -> Any:
    """Give a fixed choice, or a list of them, the letter case that it is declared with."""
    allowed = [choice for choice in choices(annotation) if isinstance(choice, str)]
    if isinstance(value, list) and allowed:
        return [_as_declared(item, annotation) for item in value]
    if isinstance(value, str) and value not in allowed:
        return next((choice for choice in allowed if choice.lower() == value.strip().lower()), value)
    return value
