"""Relative arrivals and teleseismic tomography on real data."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure, results_of
from support.teleseisms import readings, with_delays

from seawaves import DataWarning
from seawaves.geodesy import destination
from seawaves.rocks import mantle_state
from seawaves.tomography import (
    SqueezeSweep,
    TeleseismicSettings,
    delay_slopes,
    invert_teleseismic,
    read_delays,
    sweep_squeezing,
    teleseismic_image,
    teleseismic_problem,
    york_fit,
)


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
            at_least={"P": 86.5, "S": 84.5}[wave],
        )
        yield Figure(
            f"Cascadia {wave}: the slab against the ocean side (%)",
            slab_percent(image[f"dlnv{wave.lower()}"]),
            at_least=0.5,
        )
    yield from spoiled_tasmania()
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        yield from cascadia_in_depth()
        yield from melt_under_a_line()


def cascadia_in_depth():
    """The slopes of S against P, the sweep over squeezing depths, and the terms for the events' distances."""

    def invert(**settings):
        delays = CASES / "cascadia_delays" / "delays.csv"
        return invert_teleseismic(
            teleseismic_problem(delays, TeleseismicSettings(max_depth_km=500, **settings))
        )

    tomogram = invert()
    slopes = delay_slopes(tomogram)
    for line in slopes.table.itertuples():
        yield Figure(f"Cascadia, {line.arrivals} arrivals: slope of S against P", line.slope)
        yield Figure(f"Cascadia, {line.arrivals} arrivals: its sigma", line.slope_sigma)
    yield Figure(
        "Cascadia: the slope if P and S had one sigma",
        york_fit(slopes.pairs["p_s"], slopes.pairs["s_s"], 1, 1).slope,
    )

    # The nodes are 41.7 km apart, and these are the ones on each side of the limits.
    limits = sweep_squeezing(tomogram, SqueezeSweep(tops_km=(80, 120, 160), bottoms_km=(420, 460)))
    yield Figure("Cascadia: deepest top that is allowed (km)", limits.top_km)
    yield Figure("Cascadia: shallowest bottom that is allowed (km)", limits.bottom_km)
    yield Figure("Cascadia: gain with no squeezing (%)", 100 * limits.unsqueezed_gain)

    moved = invert(event_distance_sigma_deg=0.3)
    shift_deg = moved.event_terms()["distance_shift_deg"].abs()
    yield Figure("Cascadia with distance terms: median shift (°)", shift_deg.median())
    yield Figure("Cascadia with distance terms: largest shift (°)", shift_deg.max())
    for wave in "PS":
        before_s, after_s = (one.misfit.loc[wave, "rms_after_s"] for one in (tomogram, moved))
        yield Figure(
            f"Cascadia {wave} with distance terms: fall of the RMS residual (%)",
            100 * (1 - after_s / before_s),
            at_least=0,
        )
        yield Figure(
            f"Cascadia {wave} with distance terms: the slab against the ocean side (%)",
            slab_percent(moved.dataset[f"dlnv{wave.lower()}"]),
            at_least=0.5,
        )


def melt_under_a_line():
    """Image a known body, 100 km wide with 1.05 % of melt, with an array and noise like those at Yellowstone."""

    def body(depth, x, y, shear):
        return np.where(shear, -0.09, -0.04) * np.exp(-((x / 60) ** 2) - ((depth - 130) / 50) ** 2)

    rng = np.random.default_rng(0)
    azimuth_deg = rng.normal([315, 135], 15, (15, 2)).ravel()
    places = zip(*destination(43, -113, azimuth_deg, rng.uniform(3500, 9500, 30)), strict=True)
    stations = destination(43, -113, 315, np.linspace(-275, 275, 31))
    table = readings([(*place, "P S") for place in places], *stations, (0.1, 0.4))
    for name, squeeze_km in (("A known melt", None), ("A known melt, squeezed", (60, 210))):
        settings = TeleseismicSettings(max_depth_km=360, spacing_km=30, squeeze_km=squeeze_km)
        problem = teleseismic_problem(with_delays(table, settings, body), settings)
        image, _ = teleseismic_image(invert_teleseismic(problem))
        truth = body(*problem.grid.nodes(), False) - body(*problem.grid.nodes(), True)
        is_imaged = (image["hits"] >= 5) & (image["dln_vp_vs_sigma"] > 0)
        is_within = abs(image["dln_vp_vs"] - truth) < image["dln_vp_vs_sigma"]
        state = mantle_state(image)
        yield Figure(
            f"{name}: nodes within one sigma of the true Vp/Vs (%)",
            100 * float(is_within.where(is_imaged).mean()),
        )
        yield Figure(f"{name}: the most in the image (%)", 100 * float(state.melt_fraction.max()))
        yield Figure(f"{name}: the most if the body is small (%)", 100 * state.most_melt_if_small)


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
