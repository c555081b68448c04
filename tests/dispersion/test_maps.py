import numpy as np
import pandas as pd
import pytest
from support.plates import START
from support.spectra import POSITIONS, station_pairs

from seawaves.dispersion import MapSettings, fit_maps
from seawaves.geodesy import LocalFrame, destination, geodesic
from seawaves.profile import Fabric, invert_volume, predict_harmonics

PAIRS, FRAME = station_pairs(30), LocalFrame(9, 179.5)


def paths(velocity, period_s=20.0):
    """Average the slowness of velocity(north, east, azimuth) along each pair's geodesic."""
    ends = [PAIRS[[name]].to_numpy() for name in POSITIONS]
    path = geodesic(*ends)
    points = FRAME.north_east_km(
        *destination(*ends[:2], path.azimuth_deg, path.distance_km * np.linspace(0.01, 0.99, 50))
    )
    speed = 1 / np.mean(1 / velocity(*points, np.radians(path.middle_azimuth_deg)), axis=1)
    return PAIRS.assign(
        wave="rayleigh",
        mode=0,
        period_s=period_s,
        phase_velocity_km_s=speed + np.random.default_rng(0).normal(0, 0.004, len(PAIRS)),
    )


def blob(north, east):
    return -0.03 * np.exp(-((north / 100) ** 2) - ((east - 60) / 100) ** 2)


@pytest.mark.parametrize("anisotropy", ["uniform", "varying"])
def test_a_slow_patch_and_a_fabric_come_back_across_the_date_line(anisotropy):
    maps = fit_maps(
        paths(lambda north, east, theta: 4 * (1 + blob(north, east) + 0.015 * np.cos(2 * (theta - 1)))),
        MapSettings(anisotropy=anisotropy),
    )
    one = maps.dataset.isel(period_s=0).stack(node=("latitude", "longitude"))
    one = one.isel(node=(one["paths"] > 15).to_numpy())
    error = one["phase_velocity_km_s"] - 4 * (
        1 + blob(*FRAME.north_east_km(one["latitude"], one["longitude"]))
    )
    assert error.std() < 0.01
    assert "rms_after" in repr(maps)
    assert 0.3 < (error / one["sigma_km_s"]).std() < 1.5
    assert (one["a2"].median(), one["psi2_deg"].median()) == pytest.approx((0.015, 57.3), rel=0.1)
    assert maps.table["rms_isotropic"][0] > 2 * maps.table["rms_after"][0]


def test_a_2_theta_term_that_lateral_structure_fakes_is_shown_to_be_so():
    row = fit_maps(paths(lambda north, east, theta: 4 - 0.25 * np.exp(-((east / 70) ** 2)))).table.iloc[0]
    assert row["a2_mimicked"] == pytest.approx(row["a2_observed"], rel=0.1)


def test_a_volume_holds_a_slow_side_and_the_fabric():
    periods, fabric = [16, 20, 25, 32, 40, 60], Fabric([6.1, 300], g=0.04, psi_g_deg=60)
    slow = START.replace(
        **{
            name: getattr(START, name) * np.where(START.depth_km > 11.2, 0.97, 1)
            for name in ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s")
        }
    )
    west, east = (predict_harmonics(model, {("rayleigh", 0): periods}, fabric) for model in (START, slow))

    def velocity(row):
        def at(north, x, theta):
            return np.interp(x, [-60, 60], [west["c0_km_s"][row], east["c0_km_s"][row]]) * (
                1 + west["a2"][row] * np.cos(2 * theta - np.radians(120))
            )

        return at

    maps = fit_maps(
        pd.concat(paths(velocity(row), period) for row, period in enumerate(periods)),
        MapSettings(spacing_km=60, draws=10),
    )
    layer = invert_volume(maps.dataset, START).sel(
        depth_km=45, latitude=9, longitude=[178, 181], method="nearest"
    )
    assert layer["vsv_km_s"][1] / layer["vsv_km_s"][0] == pytest.approx(0.97, abs=0.008)
    np.testing.assert_allclose(layer["g"], 0.04, atol=0.008)
    np.testing.assert_allclose(layer["psi_g_deg"], 60, atol=5)
