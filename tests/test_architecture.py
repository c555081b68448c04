import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["mineos_wrap"],
    ["seawaves", "errors", "settings", "tasks", "geodesy"],
    ["elastic", "inverse"],
    ["io"],
    ["noise", "dispersion", "profile", "tomography", "rocks"],
    ["plot"],
    ["workflow"],
    ["commands"],
    ["cli", "__main__"],
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
SOURCES = sorted(path for package in ("mineos_wrap", "seawaves") for path in (ROOT / package).rglob("*.py"))


def part(module):
    names = module.split(".")
    return names[1] if names[0] == "seawaves" and len(names) > 1 and names[1] != "__init__" else names[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield node.module
            if node.module == "seawaves":
                yield from (f"seawaves.{alias.name}" for alias in node.names if alias.name in RANK)


def test_imports_point_one_way():
    backward = []
    for path in SOURCES:
        home = part(".".join(path.relative_to(ROOT).with_suffix("").parts))
        ours = (name for name in imports(path) if name.split(".")[0] in ("seawaves", "mineos_wrap"))
        backward += [
            f"{path.relative_to(ROOT)} imports {name}" for name in ours if RANK[part(name)] > RANK[home]
        ]
    assert backward == []


@pytest.mark.parametrize(
    ("libraries", "home"),
    [
        ({"pymc", "pytensor", "arviz"}, "seawaves/inverse/"),
        ({"distributed", "dask"}, "seawaves/workflow/executor.py"),
        ({"csv"}, "seawaves/io/tables.py"),
        ({"yaml", "rich"}, "seawaves/workflow/"),
        ({"pickle"}, "nowhere"),
    ],
)
def test_a_library_is_met_in_one_place(libraries, home):
    users = [path for path in SOURCES if libraries & {name.split(".")[0] for name in imports(path)}]
    assert [path for path in users if not path.relative_to(ROOT).as_posix().startswith(home)] == []


def loaded_by(statement):
    script = f"import sys\n{statement}\nprint(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_the_command_starts_without_any_numerical_library():
    assert not {"numpy", "pandas", "matplotlib", "pydantic"} & loaded_by("import seawaves.cli")


def test_obspy_pymc_and_dask_wait_until_a_stage_runs():
    loaded = loaded_by(
        "from seawaves.workflow.config.sections import *\nlist(map(stage_class, section_names()))"
    )
    assert not {"obspy", "pymc", "arviz", "distributed"} & loaded
