"""Relative arrivals and teleseismic tomography on real data."""

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure, results_of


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
    yield Figure("Tasmania: largest anomaly (%)", 100 * largest, at_most=8)
    yield Figure("Tasmania: seconds", seconds, at_most=30)

    with results_of("cascadia_delays/cascadia_delays.yaml") as (folder, summary, *_):
        image = xr.load_dataset(folder / "teleseismic.nc")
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
