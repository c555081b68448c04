"""Domains of anisotropy, on waves that were computed another way: S delays, and Hammond and Toomey's search."""

import warnings
from itertools import product

import numpy as np
from measured import Figure
from support.melt_waves import SETTINGS, melt_data
from support.split_arrays import layer, north_less_south, split_event

from seawaves import DataWarning
from seawaves.tomography import (
    DelaySettings,
    TeleseismicSettings,
    invert_teleseismic,
    measure_delays,
    search_domain,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.domains import axis_weights, ray_moments
from seawaves.tomography.teleseismic.polarisation import radial_deg

TRUTH = [160, 180, -60]
SEEDS = 20


def run():
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        for period_s in (16, 8):
            errors_s = np.transpose(list(prediction_errors_s(period_s)))
            for source, of_source_s in zip(("measured", "true", "no"), errors_s, strict=True):
                name = f"S at {period_s} s, {of_source_s.size} cases, with {source} incoming_deg"
                limit_s = np.inf if source == "no" else 0.13  # a tenth of the split time
                yield Figure(
                    f"{name}: RMS error of the predicted delay (s)", rms(of_source_s), at_most=limit_s
                )
                yield Figure(f"{name}: largest error (s)", np.abs(of_source_s).max())
        yield from paragraph_38()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def prediction_errors_s(period_s):
    components = (("transverse", 90), ("radial", 0), ("vertical", 0), ("pressure", 0))
    for azimuth_deg, dip_deg, (name, angle_deg), apart_deg in product(
        (0, 40, 80, 120), (0, 40), components, (-45, 0, 30)
    ):
        domain = layer(azimuth_deg, dip_deg)
        event = split_event(domain, angle_deg + apart_deg, period_s=period_s)
        table = measure_delays(event, DelaySettings(phase="S", polarisation=name)).table
        errors_s = []
        for incoming_deg in (
            table["incoming_deg"],
            (radial_deg(table) + angle_deg + apart_deg) % 180,
            np.nan,
        ):
            given = table.assign(incoming_deg=incoming_deg)
            problem = teleseismic_problem(given, TeleseismicSettings(max_depth_km=200))
            moments = ray_moments([domain], problem.grid, problem.rays)[:, 0]
            predicted_s = domain.strength * moments @ axis_weights(azimuth_deg, dip_deg)
            errors_s.append(north_less_south(predicted_s - table["delay_s"]))
        yield errors_s


def paragraph_38():
    shape = ["width_km", "depth_km", "dip_deg"]
    rows = []
    for seed in range(SEEDS):
        delays, splits = melt_data(seed)
        trials = search_domain(invert_teleseismic(teleseismic_problem(delays, SETTINGS)), splitting=splits)
        is_true = (trials[shape] == TRUTH).all(axis=1)
        truth = trials[is_true].iloc[0]
        rows.append(
            (
                is_true[0],
                is_true[trials["misfit"].idxmin()],
                truth["allowed"],
                100 * truth["strength"],
                trials["allowed_by_delays"].sum(),
                trials["allowed"].sum(),
            )
        )
    found, by_delays, allowed, percent, count_by_delays, count = np.array(rows, float).T
    name = f"Paragraph 38, {SEEDS} draws of noise"
    yield Figure(f"{name}: the true shape and dip come first", found.sum(), at_least=0.9 * SEEDS)
    yield Figure(f"{name}: the same, by the delays alone", by_delays.sum())
    yield Figure(f"{name}: both F-tests allow the truth", allowed.sum(), at_least=0.9 * SEEDS)
    yield Figure(f"{name}: mean strength (%)", percent.mean(), at_least=5.5, at_most=6.5)
    yield Figure(f"{name}: its scatter (%)", percent.std(ddof=1))
    yield Figure(f"{name}: trials of 54 that the delays allow", count_by_delays.mean())
    yield Figure(f"{name}: and that the split times allow too", count.mean())
