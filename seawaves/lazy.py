"""A package's public names, each imported when it is first used.

Python runs a package's ``__init__`` before any of its modules. If that imported all the public names, reading one
table would wait seconds for SciPy, xarray and every science.
"""

import ast
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the ``__getattr__`` and ``__dir__`` of a package whose imports stand under ``if TYPE_CHECKING:``.

    Those imports are the one list of where each name lives, for editors, type checkers and this function alike.
    """
    namespace = vars(sys.modules[package])
    homes = _homes(inspect.getsource(sys.modules[package]))

    def attribute(name: str) -> Any:
        if name in homes:
            namespace[name] = getattr(importlib.import_module(homes[name]), name)
            return namespace[name]
        if (
            name.isidentifier()
            and not name.startswith("__")
            and importlib.util.find_spec(f"{package}.{name}")
        ):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def names() -> list[str]:
        return sorted({*namespace, *homes})

    return attribute, names


def _homes(source: str) -> dict[str, str]:
    """Return the module that each name comes from, of the imports that stand under an ``if``."""
    guarded = (line for block in ast.parse(source).body if isinstance(block, ast.If) for line in block.body)
    imports = (line for line in guarded if isinstance(line, ast.ImportFrom))
    return {alias.name: str(line.module) for line in imports for alias in line.names}
