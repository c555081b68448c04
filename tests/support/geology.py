"""Plates built from geology, not from any prior or start of the package, and their noisy harmonics.

They have what the priors lack: a sharp base of the lid, steps in the crust and in the anisotropy, sediments
that follow other laws, and their own density, Q and P-wave anisotropy.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, model_from_depths
from seawaves.profile import Fabric, predict_harmonics

SHORT = [5, 5.5, 6, 6.7, 7.5]
LONG = [16, 18, 20, 25, 32, 40, 50, 60, 80, 100, 120, 150]
BANDS = {
    "paper": {("love", 0): SHORT, ("rayleigh", 1): SHORT, ("rayleigh", 0): [11, 12, 13, 14, *LONG]},
    "broad": {("love", 0): [10, 12, 15, 20, 25, 30, 40, 50, 60, 80], ("rayleigh", 0): [12, 14, *LONG]},
    "land": {
        ("love", 0): [8, 10, 12, 15, 20, 25, 30, 35, 40, 50],
        ("rayleigh", 0): [8, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100],
    },
}
BOTTOM_KM = 380.0
COLUMNS = ["depth_km", "vp_km_s", "vs_km_s", "density_g_cm3", "xi", "phi", "eta", "q_mu"]


@dataclass(frozen=True)
class Site:
    model: EarthModel
    fabric: Fabric
    facts: dict

    def harmonics(self, band, seed):
        """Noise gives c0 to 5 m/s up to 14 s, and earthquakes to 12 m/s beyond."""
        table = predict_harmonics(self.model, BANDS[band], self.fabric, amplitude_sigma=1e-3, seed=seed)
        sigma = np.where(table["period_s"] <= 14, 0.005, 0.012)
        noisy = np.random.default_rng([seed, 1]).normal(table["c0_km_s"], sigma)
        table = table.assign(c0_km_s=noisy, c0_sigma_km_s=sigma)
        unmeasured = (table["wave"] == "rayleigh") & (table["mode"] == 0)
        table.loc[unmeasured, ["a4", "a4_sigma", "psi4_deg", "psi4_sigma_deg"]] = np.nan
        return table

    def truth(self, parameter, depth_km):
        if parameter in ("g", "e"):
            terms = self.fabric.terms(np.array([float(depth_km)]))
            return float(np.hypot(terms[parameter + "c"], terms[parameter + "s"])[0])
        return float(getattr(self.model.at(self.model.seafloor_km + depth_km), parameter))


def _layer(depth_km, vs, vp_vs, density, q_mu, xi=1.0, phi=1.0, eta=1.0):
    values = np.broadcast_arrays(depth_km, np.multiply(vs, vp_vs), vs, density, xi, phi, eta, q_mu)
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


def _model(layers, water_km):
    table = pd.concat(layers)
    return model_from_depths(
        **dict(table.items()), water_depth_km=water_km, below="prem", reference_period_s=1.0
    )


def _mantle(rng, moho_km, lid_km, lid_vs, channel_vs):
    """A lid whose base is sharp or gradual, a channel, and a rise to the transition zone."""
    sharpness_km = rng.uniform(2, 0.4 * lid_km)
    depth = np.union1d(
        moho_km + (BOTTOM_KM - moho_km) * np.linspace(0, 1, 45) ** 2,
        np.clip(lid_km + sharpness_km * np.linspace(-2, 2, 9), moho_km, None),
    )
    depth = depth[np.diff(depth, prepend=0) > 0.05]
    soft = (1 + np.tanh((depth - lid_km) / sharpness_km)) / 2
    channel_km = lid_km + rng.uniform(40, 80)
    below = np.interp(depth, [channel_km, BOTTOM_KM], [channel_vs, 4.74])
    vs = (lid_vs + rng.uniform(-8e-4, 6e-4) * np.minimum(depth - moho_km, 80)) * (1 - soft) + below * soft
    fading = np.interp(depth, [180, 280], [1, 0])
    xi = 1 + fading * (rng.uniform(0, 0.1) * (1 - soft) + rng.uniform(0, 0.12) * soft)
    eta = 1 - rng.uniform(0, 0.08) * fading
    phi = xi ** -rng.uniform(0, 1.2)
    vp_vs = np.interp(
        depth, [moho_km, lid_km + 20, BOTTOM_KM], [*rng.uniform([1.72, 1.77], [1.8, 1.84]), 1.86]
    )
    density = np.interp(depth, [moho_km, 150, BOTTOM_KM], [rng.uniform(3.28, 3.36), 3.38, 3.53])
    q_mu = 1 / ((1 - soft) / 600 + soft / np.interp(depth, [200, 300], [rng.uniform(60, 130), 143]))
    return _layer(depth, vs, vp_vs, density, q_mu, xi, phi, eta)


def _fabric(rng, basement_km, moho_km, lid_km, crack_km):
    """Cracks across the frozen fabric of the lid, if there are any, and flow below it."""
    fossil_deg, lid_g, flow_g = rng.uniform(0, 180), rng.uniform(0.02, 0.07), rng.uniform(0.01, 0.05)
    crack_g = rng.uniform(0.02, 0.06) * rng.integers(2)
    flow_deg = fossil_deg + rng.uniform(-45, 45)
    e = lid_g * rng.uniform(0.2, 0.5)
    rows = [
        (basement_km, crack_g, fossil_deg + 90, 0),
        (basement_km + crack_km, crack_g, fossil_deg + 90, 0),
        (basement_km + crack_km, 0, fossil_deg, 0),
        (moho_km, 0, fossil_deg, 0),
        (moho_km, lid_g * rng.uniform(0.7, 1), fossil_deg, e),
        (lid_km, lid_g, fossil_deg, e),
        (lid_km + 50, flow_g, flow_deg, 0),
        (300, 0, flow_deg, 0),
    ]
    depth_km, g, psi_g_deg, e = np.transpose(rows)
    ratios = dict(b_over_g=rng.uniform(0.9, 1.7), h_over_g=rng.uniform(-0.15, 0.15))
    return Fabric(depth_km, g, psi_g_deg, e, fossil_deg + 45, **ratios), crack_g


def oceanic_site(seed):
    """3 to 6 km of water, 0.02 to 1.5 km of sediment, 5 to 8 km of crust, and a lid of 2 to 160 Ma."""
    rng = np.random.default_rng([seed, 7])
    age_ma = rng.uniform(np.sqrt(2), np.sqrt(160)) ** 2
    water_km, crust_km = rng.uniform(3, 6), rng.uniform(5, 8)
    sediment_km = float(np.exp(rng.uniform(np.log(0.02), np.log(1.5))))

    depth = sediment_km * np.linspace(0, 1, 7) ** 1.5
    vs = rng.uniform(0.12, 0.35) + rng.uniform(0.4, 0.8) * depth ** rng.uniform(0.5, 0.9)
    vp = rng.uniform(1.55, 1.8) + rng.uniform(0.5, 1.1) * depth
    mud = _layer(depth, vs, vp / vs, rng.uniform(1.5, 1.8) + 0.3 * depth, rng.uniform(50, 200))

    moho_km, dykes_km = sediment_km + crust_km, sediment_km + rng.uniform(1.2, 2.3)
    gabbro_vs = rng.uniform([3.55, 3.8], [3.8, 4.05])
    upper = _layer(
        [sediment_km, sediment_km + 0.5, dykes_km],
        [(top := rng.uniform(2.1, 3.0)), top + rng.uniform(0.2, 0.5), gabbro_vs[0] - rng.uniform(0, 0.15)],
        [rng.uniform(1.8, 2.05), 1.87, 1.82],
        [rng.uniform(2.4, 2.7), 2.7, 2.85],
        300,
    )
    layering = rng.uniform(1, 1.1) if rng.integers(2) else 1.0
    lower = _layer([dykes_km, moho_km], gabbro_vs, rng.uniform(1.76, 1.88), [2.88, 3.02], 500, layering)

    lid_km = moho_km + min(8.5 * np.sqrt(age_ma), 90) * rng.uniform(0.8, 1.2)
    maturity = np.sqrt(min(age_ma, 100) / 100)
    lid_vs, channel_vs = 4.42 + 0.27 * maturity, 4.08 + 0.3 * maturity
    mantle = _mantle(rng, moho_km, lid_km, lid_vs + rng.normal(0, 0.04), channel_vs + rng.normal(0, 0.04))
    fabric, crack_g = _fabric(rng, sediment_km, moho_km, lid_km, dykes_km - sediment_km)
    facts = dict(water_km=water_km, sediment_km=sediment_km, moho_km=moho_km, age_ma=age_ma, crack_g=crack_g)
    return Site(_model([mud, upper, lower, mantle], water_km), fabric, facts)


def continental_site(seed):
    """Bare rock or a basin of up to 4 km, on 27 to 50 km of crust, over a rift or a craton."""
    rng = np.random.default_rng([seed, 8])
    sediment_km, moho_km = rng.uniform(0.2, 4) * rng.integers(2), rng.uniform(27, 50)
    layers = []
    if sediment_km:
        depth = sediment_km * np.linspace(0, 1, 5)
        vs = rng.uniform(0.6, 1.4) + rng.uniform(0.4, 0.7) * depth**0.7
        layers.append(_layer(depth, vs, (1.3 + 1.25 * vs) / vs, 2.0 + 0.12 * depth, 150))
    middle_km, vp_vs = moho_km * rng.uniform(0.35, 0.65), rng.uniform(1.69, 1.83)
    upper_vs = rng.uniform([3.15, 3.45], [3.5, 3.65])
    lower_vs = upper_vs[1] + np.cumsum(rng.uniform([0, 0.05], [0.25, 0.25]))
    layering = rng.uniform(0.97, 1.1) if rng.integers(2) else 1.0
    layers.append(_layer([sediment_km, middle_km], upper_vs, vp_vs, [2.65, 2.78], 400))
    layers.append(_layer([middle_km, moho_km], lower_vs, vp_vs + 0.02, [2.83, 2.98], 500, layering))
    lid_km = rng.uniform(70, 220)
    maturity = (lid_km - 70) / 150
    lid_vs, channel_vs = 4.4 + 0.28 * maturity, 4.25 + 0.25 * maturity
    layers.append(_mantle(rng, moho_km, lid_km, lid_vs + rng.normal(0, 0.04), channel_vs))
    fabric, crack_g = _fabric(rng, sediment_km, moho_km, lid_km, 3.0)
    return Site(_model(layers, 0.0), fabric, dict(sediment_km=sediment_km, moho_km=moho_km, crack_g=crack_g))
