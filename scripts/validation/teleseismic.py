"""Relative arrivals and teleseismic tomography on real data."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure, results_of

from seawaves import DataWarning
from seawaves.tomography import TeleseismicSettings, invert_teleseismic, read_delays, teleseismic_problem


def slab_percent(image):
    """The mean anomaly at 100 to 250 km under the Cascades, less that under the ocean floor to the west."""
    deep = (
        image.sel(depth_km=slice(100, 250))
        .mean("depth_km")
        .where((image["latitude"] > 41) & (image["latitude"] < 48))
    )
    east_deg = (image["longitude"] + 180) % 360 - 180
    return 100 * float(
        deep.where(abs(east_deg + 121.5) < 1).mean() - deep.where(abs(east_deg + 127) < 2).mean()
    )


def run():
    published = pd.read_csv(CASES / "fiji_p" / "published_arrivals.csv")
    with results_of("fiji_p/fiji_p.yaml") as (folder, *_):
        both = pd.read_csv(folder / "arrivals.csv").merge(published, on=["network", "station"])
    yield Figure("Fiji: published arrivals measured", len(both), at_least=155)
    yield Figure(
        "Fiji: scatter about them (s)",
        np.std(both["relative_arrival_s_x"] - both["relative_arrival_s_y"]),
        at_most=0.05,
    )

    with results_of("tasmania/teleseismic.yaml") as (folder, summary, seconds, _):
        largest = float(abs(xr.load_dataset(folder / "teleseismic.nc")["dlnvp"]).max())
    yield Figure("Tasmania: RMS of the corrected delays (s)", summary["teleseismic"]["P"]["rms_before_s"])
    yield Figure("Tasmania: RMS residual (s)", summary["teleseismic"]["P"]["rms_after_s"], at_most=0.09)
    yield Figure("Tasmania: delays set aside", summary["teleseismic"]["set_aside"])
    yield Figure("Tasmania: largest anomaly (%)", 100 * largest, at_most=8)
    yield Figure("Tasmania: seconds", seconds, at_most=30)

    with results_of("cascadia_delays/cascadia_delays.yaml") as (folder, summary, *_):
        image = xr.load_dataset(folder / "teleseismic.nc")
    yield Figure("Cascadia: delays set aside", summary["teleseismic"]["set_aside"])
    for wave in "PS":
        yield Figure(
            f"Cascadia {wave}: variance reduction (%)",
            100 * summary["teleseismic"][wave]["variance_reduction"],
        )
        yield Figure(
            f"Cascadia {wave}: the slab against the ocean side (%)",
            slab_percent(image[f"dlnv{wave.lower()}"]),
            at_least=0.5,
        )
    yield from spoiled_tasmania()


def spoiled_tasmania():
    """Give one delay a sigma of 23 µs; and then make one delay in fifty wrong by 1 to 30 s."""
    delays = read_delays(CASES / "tasmania" / "delays.csv").reset_index(drop=True)
    rng = np.random.default_rng(0)
    tiny_sigma_s = delays["sigma_s"].mask(delays.index == rng.integers(len(delays)), 23e-6)
    blunder_s = rng.choice([-1, 0, 1], len(delays), p=[0.01, 0.98, 0.01]) * rng.uniform(1, 30, len(delays))

    def image(table):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = invert_teleseismic(
                teleseismic_problem(table, TeleseismicSettings(max_depth_km=300))
            ).dataset
        return 100 * found["dlnvp"].where(found["hits"] > 0)

    clean = image(delays)
    spoiled = {
        "one sigma of 23 µs": delays.assign(sigma_s=tiny_sigma_s),
        "one wild delay in fifty": delays.assign(delay_s=delays["delay_s"] + blunder_s),
    }
    for fault, table in spoiled.items():
        change = float((image(table) - clean).std() / clean.std())
        yield Figure(f"Tasmania with {fault}: change of the image, over its own RMS", change, at_most=0.25)
