"""The Yunnan pair velocities against the maps that C. Liu published from them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure, results_of


def run():
    with results_of("yunnan/yunnan.yaml") as (folder, *_):
        maps = xr.load_dataset(folder / "maps.nc")
    published = pd.read_csv(CASES / "yunnan" / "published_maps.csv")
    places = {name: xr.DataArray(published[name]) for name in ("period_s", "latitude", "longitude")}
    ours = published.assign(
        velocity=maps["phase_velocity_km_s"].interp(places),
        fast_deg=maps["psi2_deg"].sel(places, method="nearest"),
    )
    correlation = [rows["dlnc"].corr(rows["velocity"]) for _, rows in ours.groupby("period_s")]
    yield Figure("Yunnan: mean correlation with the published maps", np.mean(correlation), at_least=0.78)
    apart = ((ours["fast_deg"] - ours["psi2_deg"] + 90) % 180 - 90).abs()
    yield Figure(
        "Yunnan: median angle between fast axes where a2 > 0.5 % (°)",
        apart[ours["a2"] > 0.005].median(),
        at_most=15,
    )
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "volume.yaml")
        config.write_text(
            f"model: {{reference: ak135}}\nmaps: {{input: '{CASES}/yunnan/pair_velocities.csv', volume: true}}"
        )
        with results_of(config) as (folder, _, seconds, _):
            chi2 = xr.load_dataset(folder / "volume.nc")["chi2"]
    yield Figure(
        f"Yunnan: seconds for 36 maps and a volume under {int(chi2.count())} nodes", seconds, at_most=600
    )
    yield Figure("Yunnan: median χ² per datum of the nodes", float(chi2.median()))
