import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["mineos_wrap"],
    ["seawaves", "errors", "settings", "tasks", "arrays", "display", "versions", "compiled", "lazy"],
    ["geodesy", "azimuths", "grids", "ocean_waves"],
    ["elastic", "inverse"],
    ["io"],
    ["waveforms"],
    ["noise", "earthquakes", "dispersion", "profile", "tomography", "rocks"],
    ["synthetic", "plot"],
    ["workflow"],
    ["commands"],
    ["cli", "__main__"],
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
SOURCES = sorted(path for package in ("mineos_wrap", "seawaves") for path in (ROOT / package).rglob("*.py"))
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in SOURCES
}


def part(module):
    names = module.split(".")
    return names[1] if names[0] == "seawaves" and len(names) > 1 else names[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module


def our_imports():
    """Yield each importer and what it imports, but for the names that seawaves lists for editors."""
    for module, path in MODULES.items():
        if module != "seawaves":
            yield from (
                (module, name) for name in imports(path) if name.startswith(("seawaves", "mineos_wrap"))
            )


def cycle(edges):
    """Return a cycle among these edges, or None."""
    graph = TopologicalSorter()
    for importer, imported in edges:
        if importer != imported:
            graph.add(importer, imported)
    try:
        graph.prepare()
    except CycleError as found:
        return found.args[1]
    return None


def subfolder(module):
    """Return seawaves.profile.model for a module in that folder; None for one that is in no subfolder."""
    name = ".".join(module.split(".")[:3])
    return name if name.count(".") == 2 and (ROOT / name.replace(".", "/")).is_dir() else None


def test_imports_point_one_way():
    assert [edge for edge in our_imports() if RANK[part(edge[1])] > RANK[part(edge[0])]] == []


def test_a_cycle_through_a_third_package_is_seen():
    assert cycle([("a", "b"), ("b", "c"), ("c", "a")])


def test_no_packages_import_each_other():
    assert cycle((part(importer), part(imported)) for importer, imported in our_imports()) is None


def test_no_subfolders_import_each_other():
    edges = (tuple(map(subfolder, edge)) for edge in our_imports())
    assert cycle(edge for edge in edges if all(edge)) is None


def test_no_modules_import_each_other():
    assert cycle(our_imports()) is None


def test_the_sciences_reach_for_figures_only_in_the_plot_methods_of_results():
    for module, path in MODULES.items():
        if module != "seawaves" and RANK[part(module)] < RANK["plot"]:
            tree = ast.parse(path.read_text(encoding="utf-8"))
            methods = [node for node in ast.walk(tree) if getattr(node, "name", "") == "plot"]
            assert uses_of_plot(tree) == sum(map(uses_of_plot, methods)), module


def uses_of_plot(tree):
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    return sum(ast.unparse(node) == "seawaves.plot" for node in attributes)


@pytest.mark.parametrize(
    ("libraries", "home"),
    [
        ({"pymc", "pytensor", "arviz"}, "seawaves/inverse/"),
        ({"distributed", "dask"}, "seawaves/workflow/engine/executor.py"),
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


def test_checking_a_depth_inversion_loads_no_solver_of_scipy_and_no_figures(tmp_path):
    heading = "wave,mode,period_s,c0_km_s,c0_sigma_km_s,a2,a2_sigma,psi2_deg,psi2_sigma_deg"
    (tmp_path / "c0.csv").write_text(f"{heading}\nrayleigh,0,20,4.0,0.01,0.02,0.002,70,3\n")
    config = tmp_path / "a.yaml"
    config.write_text(
        "model: {reference: ocean, water_depth_km: 5}\nmeasurements: c0.csv\nradial:\nazimuthal:"
    )
    loaded = loaded_by(f"import seawaves\nseawaves.workflow.check({str(config)!r})")
    assert not {"scipy", "matplotlib", "xarray", "pyproj", "jinja2"} & loaded


def test_a_package_that_loads_late_has_its_modules_and_refuses_other_names():
    assert "seawaves.io.stations" not in loaded_by("import seawaves\nseawaves.io.tables.read_table")
    with pytest.raises(ImportError, match="read_tabel"):
        from seawaves.io import read_tabel  # noqa: F401
