"""The demo: a simulated ocean-bottom array over a known plate, and the config that recovers the plate."""

import os
import shutil
import tempfile
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from mineos_wrap import EarthModel, read_card
from seawaves.errors import InputError
from seawaves.geodesy import destination
from seawaves.io import Column, read_table, write_table
from seawaves.noise.simulation import Faults, SimulatedBranch, simulate_archive
from seawaves.profile import Fabric, predict_harmonics, profile_table
from seawaves.workflow.engine.folder import ResultFolder
from seawaves.workflow.engine.runner import run
from seawaves.workflow.reporting.terminal import Terminal

DATA = Path(str(files("seawaves") / "data"))
DAYS = 20
CRUST_KM = (1.6, 6.1)
"""The lower crust of ocean.card, below the seafloor."""

FABRIC = Fabric(
    depth_km=[CRUST_KM[1], 30, 35, 35, 60, 140, 250],
    g=[0.045, 0.055, 0.055, 0.055, 0.048, 0.025, 0.0],
    psi_g_deg=[75, 75, 75, 75, 78, 105, 115],
    e=[0.022, 0.022, 0.022, 0, 0, 0, 0],
    psi_e_deg=30,
)
_SHOWN = (("vsv_km_s", 20), ("xi", 4), ("xi", 20), ("g", 20), ("psi_g_deg", 20), ("e", 20), ("psi_e_deg", 20))


def true_model() -> EarthModel:
    """Return ocean.card with a faster lid, ξ = 1.08 in the lower crust, and ξ = 1.05 in the lid."""
    start = read_card(DATA / "ocean.card")
    depth = start.depth_km - start.seafloor_km
    # Of a discontinuity's two knots, the first is its lower side.
    lower_side = np.append(np.diff(start.radius_km) == 0, False)
    depth = depth + np.where(lower_side, 1e-3, -1e-3)
    mantle = depth > CRUST_KM[1]
    faster = 1 + mantle * 0.01 * np.exp(-((depth / 60) ** 2))
    xi = 1 + np.where(mantle, 0.05 * np.exp(-((depth / 120) ** 4)), 0.08 * (depth > CRUST_KM[0]))
    vertical = {name: getattr(start, name) * faster for name in ("vsv_km_s", "vpv_km_s")}
    horizontal = {name: getattr(start, name) * faster * np.sqrt(xi) for name in ("vsh_km_s", "vph_km_s")}
    return start.replace(**vertical, **horizontal)


def run_demo(folder: Path, workers: int | None = 1, quiet: bool = True) -> pd.DataFrame:
    """Simulate into `folder`/simulation unless that is done, run its config, and compare with the truth."""
    simulation, terminal = folder / "simulation", Terminal(quiet)
    with ResultFolder(folder).locked():
        if not simulation.exists():
            with terminal.stages(1), tempfile.TemporaryDirectory(prefix=".simulating", dir=folder) as scratch:
                terminal.begin("Simulating noise")
                _simulate(Path(scratch) / "simulation")
                os.rename(Path(scratch) / "simulation", simulation)
        elif not all((simulation / name).is_file() for name in ("demo.yaml", "truth.csv")):
            raise InputError(f"{simulation}: this is not the demo's simulation. Use another --output.")
    terminal.say("simulation", f"{DAYS} days of noise on the seafloor, and demo.yaml, in {simulation}")
    run(simulation / "demo.yaml", folder, workers=workers, quiet=quiet)
    return _compare(simulation / "truth.csv", folder / "profile.csv")


def _simulate(folder: Path) -> None:
    model = true_model()
    branches = [
        # At 5 to 8 s the fundamental travels in the water, and hides the overtone until they are parted.
        SimulatedBranch("rayleigh", _velocity(model, "rayleigh", 0, 3.9, 65), (5, 50), 1.5, ellipticity=0.3),
        SimulatedBranch("rayleigh", _velocity(model, "rayleigh", 1, 3.5, 10.5), (4.5, 8.2), ellipticity=0.6),
        SimulatedBranch("love", _velocity(model, "love", 0, 3.5, 10.5), (4.5, 8.2)),
    ]
    faults = Faults(hide_azimuths=True, gaps_per_day=0.3, bursts_per_day=1, subsample_offsets=True)
    simulate_archive(folder, _stations(), branches, days=DAYS, faults=faults)
    write_table(profile_table(model, FABRIC), folder / "truth.csv")
    for name in ("ocean.card", "demo.yaml"):
        shutil.copyfile(DATA / name, folder / name)


def _stations(count: int = 14, radius_km: float = 270) -> pd.DataFrame:
    """A sunflower spiral, whose pairs cover all azimuths, with the sensors turned at random."""
    number = np.arange(count)
    latitude, longitude = destination(9, -146, 137.5 * number, radius_km * np.sqrt((number + 0.5) / count))
    return pd.DataFrame(
        {
            "network": "XX",
            "station": [f"B{n + 1:02}" for n in number],
            "latitude": latitude.round(4),
            "longitude": longitude.round(4),
            "elevation_km": -5.0,
            "h1_azimuth_deg": np.random.default_rng(0).uniform(0, 360, count).round(1),
        }
    )


def _velocity(
    model: EarthModel, wave: str, mode: int, shortest_s: float, longest_s: float
) -> Callable[..., Any]:
    """Return a branch's phase velocity as a function of frequency and azimuth."""
    table = predict_harmonics(model, {(wave, mode): list(np.geomspace(longest_s, shortest_s, 120))}, FABRIC)
    table = table.sort_values("period_s", ascending=False).fillna(0.0)
    terms = [table[f"a{n}"] * np.exp(-1j * n * np.radians(table[f"psi{n}_deg"])) for n in (2, 4)]
    spline = CubicSpline(1 / table["period_s"], np.column_stack([table["c0_km_s"], *terms]))

    def velocity(frequency_hz: Any, azimuth_deg: Any) -> Any:
        c0, two, four = np.moveaxis(spline(frequency_hz), -1, 0)
        turn = np.exp(2j * np.radians(azimuth_deg))
        return c0.real * (1 + (two * turn + four * turn**2).real)

    return velocity


def _compare(truth_path: Path, profile_path: Path) -> pd.DataFrame:
    columns = [Column("parameter", "text"), Column("depth_km"), Column("estimate", empty_ok=True)]
    truth = read_table(truth_path, columns)
    found = read_table(
        profile_path, [*columns, Column("low95", empty_ok=True), Column("high95", empty_ok=True)]
    )

    def at(table: pd.DataFrame, column: str, parameter: str, depth_km: float) -> float:
        rows = table[table["parameter"] == parameter]
        return float(np.interp(depth_km, rows["depth_km"], rows[column])) if len(rows) else np.nan

    sources = {
        "truth": (truth, "estimate"),
        **{name: (found, name) for name in ("estimate", "low95", "high95")},
    }
    values = {name: [at(*source, *shown) for shown in _SHOWN] for name, source in sources.items()}
    return pd.DataFrame(_SHOWN, columns=["parameter", "depth_km"]).assign(**values)
