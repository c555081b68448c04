"""Teleseismic rays beside TauP's paths, the MELT grid search, and a very large array."""

import sys
import time

import numpy as np
from measured import Figure, fastest, peak_memory_mb
from obspy.taup import TauPyModel
from support.teleseisms import melt_experiment, square_array, with_delays

from seawaves.tomography import (
    DomainSearch,
    TeleseismicSettings,
    invert_teleseismic,
    search_domain,
    teleseismic_problem,
)

LARGE = TeleseismicSettings(max_depth_km=500, spacing_km=12.5, extent_km=(690, 690))


def large_array(events):
    """900 stations over a smooth pattern of ±2 %."""
    table = square_array(30, events, width_km=700).assign(sigma_s=0.1)
    return with_delays(
        table, LARGE, lambda depth, x, y, _: 0.02 * np.sin(x / 70) * np.sin(y / 90) * np.sin(depth / 80)
    )


def run():
    table, taup = square_array(12, 40), TauPyModel("ak135")
    seconds = fastest(
        2,
        ours=lambda: teleseismic_problem(table).paths,
        taup=lambda: [taup.get_ray_paths(30, degrees, ["P"]) for degrees in np.linspace(32, 85, 50)],
    )
    faster = seconds["taup"] / 50 / (seconds["ours"] / len(table))
    yield Figure(
        f"{len(table):,} rays and their matrix: times faster than a TauP path each", faster, at_least=50
    )

    started = time.perf_counter()
    central = DomainSearch().domain(160, 180, 103, -60).model_copy(update={"strength": 0.06})
    trials = search_domain(invert_teleseismic(teleseismic_problem(*melt_experiment(central))))
    yield Figure(
        f"Seconds for the MELT search of {len(trials)} models", time.perf_counter() - started, at_most=60
    )

    nodes = teleseismic_problem(large_array(2), LARGE).grid.size
    code = (
        "import sys; sys.path[:0] = {}; from benchmarks.teleseismic import *; "
        "invert_teleseismic(teleseismic_problem(large_array({}), LARGE))"
    )
    folders = sys.path[:2]
    (small_s, _), (large_s, memory_mb) = (
        peak_memory_mb("-c", code.format(folders, events)) for events in (17, 167)
    )
    yield Figure(f"150,300 rays on {nodes:,} nodes: peak memory (MB)", memory_mb, at_most=4000)
    yield Figure("The same: seconds", large_s)
    yield Figure("The same: cost against a tenth of the rays", large_s / small_s, at_most=10)
