"""Exact first arrivals in a 1-D Earth under water, by the integrals of ray theory. Nothing here is the package's."""

import numpy as np
import pandas as pd

RADIUS_KM = 6371.0
KM_PER_DEGREE_EAST = 111.31949  # on the equator
WATER_KM_S = 1.5


def _flattened(depth_km, vp_km_s, water_km, radius_km):
    """Return the thickness and the velocities at the top and the bottom of thin layers of the flattened Earth."""
    layers = []
    for top, bottom, upper, lower in zip(depth_km, depth_km[1:], vp_km_s, vp_km_s[1:], strict=False):
        if bottom > top:
            count = 2 + int(bottom - top) // 2
            radius = radius_km - water_km - np.linspace(top, bottom, count)
            speed = np.linspace(upper, lower, count) * radius_km / radius
            layers.append([radius_km * np.log(radius[:-1] / radius[1:]), speed[:-1], speed[1:]])
    return np.hstack(layers)


def first_arrivals_s(depth_km, vp_km_s, range_km, water_km=0.0, radius_km=RADIUS_KM):
    """Return the least time from a shot on the sea, or on land, to an instrument on the rock. Vp must not fall."""
    thickness, upper, lower = _flattened(depth_km, vp_km_s, water_km, radius_km)
    share = np.linspace(1e-4, 1, 40) ** 2
    p = 1 / (upper[:, None] + (lower - upper)[:, None] * share).reshape(-1, 1)  # each ray turns in some layer
    sine_upper, sine_lower = np.minimum(upper * p, 1), np.minimum(lower * p, 1)
    cosine_upper, cosine_lower = np.sqrt(1 - sine_upper**2), np.sqrt(1 - sine_lower**2)
    gradient = (lower - upper) / thickness
    x = 2 * ((cosine_upper - cosine_lower) / p / gradient).sum(axis=1)
    t = 2 * (np.log(sine_lower / sine_upper * (1 + cosine_upper) / (1 + cosine_lower)) / gradient).sum(axis=1)
    p = p.ravel()
    cosine = np.sqrt(1 - (WATER_KM_S * p) ** 2)
    x += water_km * WATER_KM_S * p / cosine
    t += water_km / WATER_KM_S / cosine
    # A ray may also run along the level at which it turns, so each gives a real path to every greater range.
    reach = np.asarray(range_km, float)[:, None]
    through_rock = np.where(reach >= x, t + p * (reach - x), np.inf).min(axis=1)
    along_top = np.hypot(reach[:, 0], water_km) / (WATER_KM_S if water_km else upper[0])
    return np.minimum(through_rock, along_top)


def picks_along_equator(range_km, time_s, water_km=0.0, sigma_s=0.02, station_km=0.0, station="A"):
    """Return first arrivals at one instrument, from shots at signed ranges to the east of it."""
    shot_km = station_km + np.asarray(range_km, float)
    return pd.DataFrame(
        {
            "shot": [f"{km:.3f}" for km in shot_km],
            "shot_latitude": 0.0,
            "shot_longitude": shot_km / KM_PER_DEGREE_EAST,
            "shot_depth_km": 0.0,
            "station": station,
            "latitude": 0.0,
            "longitude": station_km / KM_PER_DEGREE_EAST,
            "depth_km": water_km,
            "phase": "P",
            "time_s": np.maximum(time_s, 1e-6),
            "sigma_s": sigma_s,
        }
    )
