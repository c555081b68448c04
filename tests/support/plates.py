"""A known oceanic plate, and its harmonics."""

import numpy as np
from support.earths import DATA

from mineos_wrap import read_card
from seawaves.profile import AzimuthalSettings, Fabric, RadialSettings, predict_harmonics
from seawaves.profile.model.plate import knots_between

START = read_card(DATA / "ocean.card")
SHORT = [5, 5.5, 6, 6.7, 7.5]
PERIODS = {
    ("rayleigh", 0): [10, 13, 16, 20, 25, 32, 40, 50, 60, 80, 100, 150],
    ("rayleigh", 1): SHORT,
    ("love", 0): SHORT,
}
TURNING = Fabric(
    [6.1, 35, 35, 60, 150, 300],
    g=[0.05, 0.05, 0.05, 0.05, 0.03, 0],
    psi_g_deg=[60, 60, 60, 60, 120, 120],
    e=[0.02, 0.02, 0, 0, 0, 0],
    psi_e_deg=15,
)

# What a user sets who knows the water, sediments and crust: the keys of docs/upgrading.md.
KNOWN_LAYERS = dict(
    start="card",
    smooth_mantle=False,
    upper_crust_factor=0,
    eta_amplitude=0,
    vp_amplitude=0,
    sediment_vs_amplitude=0,
    seafloor_sigma_km=0,
    basement_sigma_km=0,
    moho_sigma_km=0,
    restarts=False,
)
KNOWN_FABRIC = dict(top_km="moho", e_bottom_km=35, b_over_g_sigma=0, h_over_g_sigma=0, hold_model=True)
SURVEYED, SURVEYED_FABRIC = RadialSettings(**KNOWN_LAYERS), AzimuthalSettings(**KNOWN_FABRIC)


def with_xi(crust, mantle):
    xi = np.where(knots_between(START, 1.6, 6.1), crust, np.where(knots_between(START, 6.1, 220), mantle, 1))
    return START.replace(vsh_km_s=START.vsv_km_s * np.sqrt(xi), vph_km_s=START.vpv_km_s * np.sqrt(xi))


def harmonics_of(model, fabric=None, seed=1, periods=PERIODS):
    return predict_harmonics(model, periods, fabric, c0_sigma_km_s=0.003, amplitude_sigma=4e-4, seed=seed)
