"""Synthetic active-source surveys."""

import numpy as np
import pandas as pd

from seawaves.geodesy import LocalFrame

FRAME = LocalFrame(9.5, -104.25)


def picks(instruments, shots, phases, times_s, sigma_s=0.012, seed=0):
    """`phases(range_km)` names each pair's phases, and `times_s(instrument, shots, phases)` gives their times."""
    tables = []
    for number, instrument in enumerate(instruments):
        chosen = [
            (i, phase) for i, shot in enumerate(shots) for phase in phases(np.hypot(*(shot - instrument)[:2]))
        ]
        index, names = map(list, zip(*chosen, strict=True))
        table = pd.DataFrame(
            dict(
                shot=index,
                phase=names,
                station=f"O{number}",
                depth_km=instrument[2],
                shot_depth_km=shots[index, 2],
            )
        )
        table["shot_latitude"], table["shot_longitude"] = FRAME.latitude_longitude(*shots[index, :2].T)
        table["latitude"], table["longitude"] = map(float, FRAME.latitude_longitude(*instrument[:2]))
        tables.append(table.assign(time_s=times_s(instrument, shots[index], names), sigma_s=sigma_s))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(time_s=table["time_s"] + np.random.default_rng(seed).normal(0, sigma_s, len(table)))


def scattered(count, half_km, depth_km, seed):
    return np.column_stack(
        [np.random.default_rng(seed).uniform(-1, 1, (count, 2)) * half_km, np.full(count, depth_km)]
    )
