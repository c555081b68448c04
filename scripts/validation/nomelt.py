"""The NoMelt measurements against Russell et al. (2019), figures 8 and 9."""

import numpy as np
import pandas as pd
from measured import Figure, results_of

WINDOWS = (
    ("xi", 20, 1.03, 1.09),
    ("g", 30, 0.047, 0.066),
    ("psi_g_deg", 30, 72, 84),
    ("g", 135, 0, 0.033),
    ("e", 20, 0.018, 0.03),
    ("psi_e_deg", 20, 27, 39),
)


def within_windows(path):
    profile = pd.read_csv(path)
    for name, depth_km, low, high in WINDOWS:
        rows = profile[profile["parameter"] == name]
        yield Figure(
            f"{name} at {depth_km} km", np.interp(depth_km, rows["depth_km"], rows["estimate"]), low, high
        )


def run():
    with results_of("nomelt/nomelt.yaml") as (folder, summary, seconds, memory_mb):
        yield from within_windows(folder / "profile.csv")
        yield Figure("Love 2θ, χ² per datum", summary["azimuthal"]["chi2_by_group"]["Love 0 2θ"])
        yield Figure("Seconds", seconds, at_most=60)
        yield Figure("Peak memory (MB)", memory_mb, at_most=1000)
    with results_of("nomelt/nomelt_geodesic.yaml") as (_, summary, *_):
        chi2 = summary["azimuthal"]["chi2_by_group"]["Love 0 2θ"]
        yield Figure("Love 2θ without the bias of spherical distances", chi2, at_most=2.5)
