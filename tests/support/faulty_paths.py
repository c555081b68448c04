"""Pair velocities with the faults that real ones have."""

import numpy as np
from support.spectra import POSITIONS

from seawaves.geodesy import geodesic


def delayed(table, late_s):
    """Return pair velocities whose paths take so much longer."""
    distance_km = geodesic(*(table[name] for name in POSITIONS)).distance_km
    return table.assign(
        phase_velocity_km_s=distance_km / (distance_km / table["phase_velocity_km_s"] + late_s)
    )


def station_error_s(table, station, kind, size_s, seed=0):
    """Return how late each path is, from one kind of fault at a station."""
    rng = np.random.default_rng(seed)
    is_first, is_second = (1.0 * (table[f"station_{end}"] == station).to_numpy() for end in (1, 2))
    is_own = is_first + is_second
    by_kind = {
        "clock": is_second - is_first,
        "delay": is_own,
        "clock, with the ends shuffled": is_own * rng.choice([-1, 1], len(table)),
        "a third of its paths": is_own * (np.cumsum(is_own) % 3 == 0),
    }
    return size_s * by_kind[kind]


def skipped_cycles_s(table, share, seed=0):
    """Return a period, late or early, for a random share of the paths."""
    rng = np.random.default_rng(seed)
    return table["period_s"].to_numpy() * rng.choice(
        [-1, 0, 1], len(table), p=[share / 2, 1 - share, share / 2]
    )
