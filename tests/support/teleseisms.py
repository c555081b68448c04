"""Synthetic teleseismic arrays."""

import numpy as np
import pandas as pd

from seawaves.geodesy import LocalFrame, destination
from seawaves.tomography import Domain, TeleseismicSettings, teleseismic_problem
from seawaves.tomography.teleseismic.domains import axis_weights, ray_moments

# Latitude, longitude and phases of the events in Table 1 of Hammond and Toomey (2003).
MELT_EVENTS = [
    *[
        (-15.10, -173.50, "P"),
        (-42.99, 171.62, "sP"),
        (10.16, -104.00, "P S"),
        (44.57, 149.38, "Pdiff"),
        (18.83, -105.48, "S"),
    ],
    *[
        (18.58, -105.52, "S"),
        (-6.94, 129.18, "SKKSac"),
        (0.72, 119.98, "Sdiff"),
        (-32.89, -178.34, "P"),
        (45.32, 149.91, "Pdiff"),
    ],
    *[
        (-0.95, 137.03, "Pdiff Sdiff"),
        (-9.62, -79.57, "P"),
        (16.20, -97.96, "P S"),
        (13.02, -91.05, "S"),
        (-14.71, 167.30, "P"),
    ],
    *[
        (51.22, 178.70, "P"),
        (11.75, -87.98, "P"),
        (52.38, -168.68, "P"),
        (-24.07, -177.08, "P"),
        (-23.74, -69.96, "sP"),
    ],
    *[(-6.52, 155.04, "P"), (-4.57, 154.83, "P")],
]
FLANKS = tuple(
    Domain(name=name, section=[(0, 0), (x, 0), (x, 200), (0, 200)], azimuth_deg=103, strength=strength)
    for name, x, strength in (("west", -3000, 0.056), ("east", 3000, 0.032))
)


def readings(events, latitude, longitude, sigma_s):
    events = pd.DataFrame(events, columns=["event_latitude", "event_longitude", "phase"]).assign(
        event_depth_km=30.0
    )
    events = events.assign(event=events.index.astype(str), phase=events["phase"].str.split()).explode("phase")
    stations = pd.DataFrame(
        dict(
            station=[f"S{i}" for i in range(len(latitude))],
            latitude=latitude,
            longitude=longitude,
            elevation_km=0.0,
        )
    )
    table = events.merge(stations, how="cross")
    return table.assign(delay_s=0.0, sigma_s=np.where(table["phase"].str.contains("S"), *sigma_s[::-1]))


def square_array(side=7, count=40, phases="P", width_km=240):
    rng = np.random.default_rng(0)
    places = LocalFrame(40, 179).latitude_longitude(
        *(one.ravel() for one in np.meshgrid(*[np.linspace(-width_km, width_km, side) / 2] * 2))
    )
    sources = destination(40, 179, rng.uniform(0, 360, count), rng.uniform(3500, 9500, count))
    return readings([(*one, phases) for one in zip(*sources, strict=True)], *places, (0.03, 0.08))


def with_delays(table, settings, anomaly, domains=(), seed=1):
    """Fill in the delays of dln V = anomaly(depth, x, y, shear), summed along the rays and not on the grid."""
    problem = teleseismic_problem(table, settings)
    rays = problem.rays
    delay_s = np.concatenate(
        [
            -np.sum(legs.time_s * anomaly(*legs.points, rays.shear[legs.rays, None]), axis=1)
            for legs in rays.legs()
        ]
    )
    for domain, moments in zip(domains, ray_moments(domains, problem.grid, rays).swapaxes(0, 1), strict=True):
        delay_s += domain.strength * moments @ axis_weights(domain.azimuth_deg, domain.dip_deg)
    return problem.table.assign(delay_s=delay_s + np.random.default_rng(seed).normal(0, problem.sigma))


def melt_experiment(central):
    """The line of 26 stations across the rise, over the paper's slow body and a central domain."""
    x_km = np.sinh(np.linspace(-2, 2, 26)) / np.sinh(2) * 380
    settings = TeleseismicSettings(
        origin=(-17, -113.2), profile_azimuth_deg=103, max_depth_km=400, domains=FLANKS, station_sigma_s=0
    )

    def slow(depth, x, y, shear):
        return (
            np.where(shear, -0.088, -0.04)
            * np.clip((210 - np.abs(x)) / 80, 0, 1)
            * np.clip((260 - depth) / 80, 0, 1)
        )

    table = readings(MELT_EVENTS, *destination(-17, -113.2, 103, x_km), (0.12, 0.17))
    return with_delays(table, settings, slow, (central, *FLANKS)), settings
