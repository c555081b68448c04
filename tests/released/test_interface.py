"""A program written against 74a23e0 keeps working. Its record, 74a23e0.json, is never made again."""

import json
from pathlib import Path

import pytest
from support import interface

RELEASED = json.loads(Path(__file__).with_name("74a23e0.json").read_text("utf-8"))


def breaks(old, new):
    """Return why a call that fitted the old arguments may not fit the new ones, or None."""
    if old is None:
        return None
    if new is None:
        return "it cannot be called"
    (old_positional, old_all), (new_positional, new_all) = parse(old), parse(new)
    if new_positional[: len(old_positional)] != old_positional:
        return "its positional arguments changed"
    if gone := old_all.keys() - new_all.keys():
        return f"it lost {gone}"
    needed = {name for name, optional in new_all.items() if not optional and old_all.get(name, True)}
    return f"it now needs {needed}" if needed else None


def parse(arguments):
    positional = [word.rstrip("=") for word in arguments.partition("*")[0].split()]
    words = [word for word in arguments.split() if word != "*"]
    return positional, {word.rstrip("="): word.endswith("=") or word.startswith("*") for word in words}


@pytest.mark.parametrize("new", ["b a= * c=", "a b= *", "a b * c=", "a b= * c= d", "a * b= c=", None])
def test_a_change_that_breaks_a_call_is_seen(new):
    assert breaks("a b= * c=", new)


def test_a_new_optional_argument_breaks_nothing():
    assert breaks("a b= * c=", "a= b= d= * e= c=") is None


def test_every_released_name_is_there_and_takes_its_arguments():
    now = interface.signatures(interface.public_names())
    assert [name for name in RELEASED["names"] if name not in now] == []
    faults = {name: breaks(old, now[name]) for name, old in RELEASED["names"].items()}
    assert {name: fault for name, fault in faults.items() if fault} == {}


def test_every_released_flag_is_there():
    assert set(RELEASED["flags"]) - set(interface.flags()) == set()


def test_every_released_config_key_is_there():
    assert set(RELEASED["config_keys"]) - set(interface.config_keys()) == set()
