"""The chain from records to velocities, on a simulated archive that has every fault at once."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measured import Figure, results_of
from support.arrays import branch, stations
from support.spectra import LAND

from seawaves import noise

STEP_S = 2.0
FAULTS = noise.Faults(
    noise_from_deg=300,
    silent_bands_s=[(8, 11)],
    clock_steps={"S01": [(6.5, STEP_S)]},
    drift_s_per_day={"S02": 0.1},
    regular_gaps_s={"S03": (600, 30)},
    reversed_channels={"S04": "Z"},
    noisy={"S05": 3.0},
    bursts_per_day=1,
    subsample_offsets=True,
)
CONFIG = """
stations: stations.csv
archive: archive
clocks:
correlate: {components: [ZZ]}
dispersion: {branches: [{wave: rayleigh, periods_s: [5, 6, 7, 9.5, 12, 15, 20]}]}
"""


def run():
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch) / "unkind.yaml"
        config.write_text(CONFIG)
        noise.simulate_archive(scratch, stations(8), [branch(LAND)], days=14, faults=FAULTS)
        with results_of(config) as (folder, *_):
            table = pd.read_csv(folder / "pair_velocities.csv")
            clocks = pd.read_csv(folder / "clocks.csv").set_index("station")
            checks = pd.read_csv(folder / "station_checks.csv").set_index("station")

    yield Figure("Steps found", clocks["step_1_s"].count(), at_least=1, at_most=1)
    yield Figure("Error of the step (s)", abs(clocks.loc["S01", "step_1_s"] - STEP_S), at_most=0.2)
    is_reversed = checks["reversed_on"].notna()
    yield Figure("Polarities wrongly judged", (is_reversed != (checks.index == "S04")).sum(), at_most=0)
    in_gap = table["period_s"].between(8, 11)
    yield Figure("Accepted in the silent band", table["accepted"][in_gap].sum(), at_most=0)
    yield Figure("Accepted outside it (%)", 100 * table["accepted"][~in_gap].mean(), at_least=60)
    kept = table[table["accepted"]]
    error_km_s = kept["phase_velocity_km_s"] - LAND.truth(kept)
    yield Figure("Largest error (%)", 100 * np.abs(error_km_s / LAND.truth(kept)).max(), at_most=3)
    yield Figure("RMS error (sigmas)", np.sqrt(np.mean((error_km_s / kept["sigma_km_s"]) ** 2)), at_most=1.3)
