"""Simulated ocean-bottom arrays astride the date line."""

import numpy as np
import pandas as pd
from support.spectra import LOVE, OVERTONE, WATER

from seawaves.geodesy import LocalFrame
from seawaves.noise import SimulatedBranch


def stations(count, seed=0):
    rng = np.random.default_rng(seed)
    latitude, longitude = LocalFrame(-20, 180).latitude_longitude(*rng.uniform(-250, 250, (2, count)))
    columns = dict(
        latitude=latitude, longitude=longitude, elevation_km=-5.0, h1_azimuth_deg=rng.uniform(0, 360, count)
    )
    return pd.DataFrame(dict(network="XX", station=[f"S{i:02}" for i in range(count)], **columns))


def branch(mode, **more):
    wave = "love" if mode.component == "TT" else "rayleigh"
    return SimulatedBranch(
        wave,
        lambda frequency_hz, azimuth_deg: mode.velocity(1 / frequency_hz, azimuth_deg),
        mode.band_s,
        mode.amplitude,
        **more,
    )


BRANCHES = [branch(WATER, ellipticity=0.3), branch(OVERTONE), branch(LOVE)]
