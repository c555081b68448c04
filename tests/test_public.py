"""What is public can be reached with one import, and help() is enough to use it."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
import typing

import pytest
from pydantic import BaseModel
from support import interface

from seawaves.settings import annotation_parts

PUBLIC = interface.public_names()
DEFINED = {
    f"{value.__module__}.{value.__name__}": value
    for value in PUBLIC.values()
    if inspect.isfunction(value) or inspect.isclass(value)
}


def methods(kind):
    """Yield the name and the function of each public method and property."""
    for name in interface.members(kind):
        member = inspect.getattr_static(kind, name, None)
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        if inspect.isfunction(member):
            yield name, member


def named_types(value):
    """Yield our classes that a function's or a class's public annotations name."""
    annotated = [value]
    if inspect.isclass(value):
        annotated += [function for _, function in methods(value)]
        annotated += [value.__init__] if inspect.isfunction(value.__init__) else []
    hints = [item for one in annotated for item in typing.get_type_hints(one).items()]
    annotations = [hint for name, hint in hints if not name.startswith("_")]
    while annotations:
        for part in annotation_parts(annotations.pop()):
            if isinstance(part, list):  # the arguments of a Callable
                annotations += part
            elif inspect.isclass(part) and interface.is_ours(part):
                yield part


def section(value, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^[A-Z][\w ]+\n---|\Z)", inspect.getdoc(value) or "")
    return found[1] if found else ""


def undocumented(names, text):
    entries = ", ".join(line.partition(":")[0] for line in text.splitlines() if line[:1].strip())
    return [name for name in names if name not in re.findall(r"\w+", entries)]


def function_gaps(function):
    signature = inspect.signature(function)
    arguments = [name for name in signature.parameters if name not in ("self", "cls")]
    gaps = undocumented(arguments, section(function, "Parameters"))
    returns_something = signature.return_annotation not in (None, "None")
    if returns_something and not (section(function, "Returns") or section(function, "Yields")):
        gaps.append("Returns")
    return gaps


def class_gaps(kind):
    if issubclass(kind, BaseModel):
        fields = list(kind.model_fields)
    elif dataclasses.is_dataclass(kind) or "__init__" in vars(kind) or issubclass(kind, tuple):
        is_protocol = getattr(kind, "_is_protocol", False)
        fields = [] if is_protocol else list(inspect.signature(kind).parameters)
    else:
        fields = []
    fields = [name for name in fields if not name.startswith("_")]
    gaps = undocumented(fields, section(kind, "Parameters") + section(kind, "Attributes"))
    for name, function in methods(kind):
        is_property = not callable(getattr(kind, name))
        if not inspect.getdoc(getattr(kind, name)):
            gaps.append(f"{name}: a docstring")
        elif not is_property and name != "from_shorthand":
            gaps += [f"{name}: {gap}" for gap in function_gaps(function)]
    return gaps


def test_one_import_reaches_every_public_name_and_an_editor_can_list_it():
    paths = [path for path in PUBLIC if path.startswith("seawaves.")]
    listed = [f"assert {path.rpartition('.')[2]!r} in dir({path.rpartition('.')[0]})" for path in paths]
    subprocess.run([sys.executable, "-c", "\n".join(["import seawaves", *listed, *paths])], check=True)


def test_every_figure_is_a_name_of_the_plot_package():
    figures = {path.rpartition(".")[2] for path in PUBLIC if path.startswith("seawaves.plot.")}
    assert {name for name in figures if f"seawaves.plot.{name}" not in PUBLIC} == set()


@pytest.mark.parametrize("name", DEFINED)
def test_the_types_that_it_names_are_public(name):
    hidden = {kind for kind in named_types(DEFINED[name]) if kind not in DEFINED.values()}
    assert hidden == set()


@pytest.mark.parametrize("name", DEFINED)
def test_its_help_gives_every_parameter_and_the_result(name):
    value = DEFINED[name]
    assert value.__doc__
    assert (class_gaps(value) if inspect.isclass(value) else function_gaps(value)) == []


def test_a_third_have_examples():
    parser = doctest.DocTestParser()
    with_examples = [value for value in DEFINED.values() if parser.get_examples(section(value, "Examples"))]
    assert len(with_examples) >= len(DEFINED) / 3
