"""The numbers of Shearer and Orcutt (1986)."""

import numpy as np
import pytest
from scipy.signal import find_peaks, hilbert

from seawaves.elastic import aligned_fraction, cracked
from seawaves.tomography import Backus, Layered, allowed_cracks, fit_azimuthal_times

DEPTH_KM = [0, 5.58, 5.58, 5.65, 5.65, 5.704, 6.5, 6.66, 6.9, 7.05, 7.36, 7.67, 12]
NNE = [1.52, 1.52, 1.6, 1.6, 4.22, 4.32, 5.85, 6.16, 6.41, 6.57, 6.64, 6.8, 6.8]
ESE = [1.52, 1.52, 1.6, 1.6, 4.38, 4.49, 6.11, 6.29, 6.55, 6.57, 6.64, 6.8, 6.8]


def test_table_2():
    crust = Backus.from_times((5.40, 5.18), (2.90, 2.81), 0.0032 / -0.0251, "slow")
    assert crust == pytest.approx((28.13, -1.17, -0.15, 8.15, -0.26), abs=0.011)
    for terms, gamma in (
        (crust, [26.81, 29.15, 7.89, 8.41, 12.79]),
        (Backus.from_times((8.4, 7.95), (4.65, 4.65)), [70.51, 63.15, 21.62, 21.62, 23.59]),
    ):
        assert terms.tensor().cij[[0, 1, 4, 3, 0], [0, 1, 4, 3, 1]] == pytest.approx(gamma, abs=0.025)


def test_table_3():
    mixture = aligned_fraction(np.sqrt(70.51), np.sqrt(63.18), 4.65)
    assert mixture.fraction == pytest.approx(0.22, abs=0.002)
    gamma = mixture.tensor.cij / mixture.tensor.density_g_cm3
    assert gamma[[0, 1, 4, 3, 0], [0, 1, 4, 3, 1]] == pytest.approx(
        [70.51, 63.18, 21.99, 21.26, 20.04], abs=0.02
    )


def test_the_allowed_cracks_of_figure_15():
    allowed = allowed_cracks(Backus(0, -1.69, -0.83, 0, -0.42), Backus(0, -0.64, 0.53, 0, -0.10), 5.4, 2.9)
    inside = allowed.where(allowed, drop=True)
    assert inside["crack_density"][[0, -1]].to_numpy() == pytest.approx([0.013, 0.05], rel=0.35)
    assert 0.004 < inside["aspect_ratio"][0] < 0.015


def test_thin_wet_cracks_give_4_theta_and_dry_ones_2_theta_and_the_second_order_stiffens():
    wet, dry = (cracked(5.8, 3.35, 2.6, 0.1, 1e-5, fluid_gpa=fluid).terms() for fluid in (2.25, 0))
    assert abs(wet.Bc) < 0.02 * abs(wet.Ec)
    assert abs(dry.Bc) > 10 * abs(dry.Ec)
    # Crampin (1984), model HCD1, in GPa.
    assert cracked(5.8, 3.349, 2.6, 0.1, 1e-4, fluid_gpa=0).cij[[0, 1, 4], [0, 1, 4]] == pytest.approx(
        [51.546, 83.477, 23.240], rel=2e-3
    )
    assert cracked(5.8, 3.35, 2.6, 0.1, 1e-4, fluid_gpa=0, order=1).cij[0, 0] < 45


def test_the_ten_per_cent_bounds_are_those_of_the_closed_form():
    azimuth_deg = np.arange(0, 360, 0.5)
    noise = np.random.default_rng(0).normal(0, 0.025, azimuth_deg.size)
    table = fit_azimuthal_times(
        azimuth_deg, 0.315 - 0.0251 * np.cos(2 * np.radians(azimuth_deg - 118)) + noise
    ).table
    assert table.loc["fast_deg", "estimate"] == pytest.approx(118, abs=3 * table.loc["fast_deg", "sigma"])
    half = (table["high"] - table["low"]) / 2
    assert half[["mean_s", "two_theta_s"]].tolist() == pytest.approx(
        noise.std() * np.sqrt([0.1, 0.2]), rel=0.02
    )


def test_rays_in_a_gradient_follow_the_closed_form():
    rays = Layered(np.array([0, 20.0]), np.array([3, 13.0]), 0.0).rays()
    np.testing.assert_allclose(rays["time_s"], 4 * np.arcsinh(rays["range_km"] / 12), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:No ray of the layered model")
def test_the_ese_model_has_amplitude_peaks_near_5_and_15_km():
    range_km = np.arange(3, 22, 0.25)
    section = Layered.at_azimuth(DEPTH_KM, ESE, NNE, 0, 5.58).record_section(range_km, 6.8, frequency_hz=20)
    amplitude = np.abs(hilbert(section)).max(axis=1) * range_km**2  # the paper's scaling
    peaks = range_km[find_peaks(amplitude, prominence=0.08 * amplitude.max())[0]]
    assert peaks[[0, -1]] == pytest.approx([5, 15], abs=1.8), peaks
