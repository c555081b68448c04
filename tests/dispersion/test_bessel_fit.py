"""The Bessel fit and the count of cycles, against SciPy's Bessel functions and plain least squares."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros, jnp_zeros
from support.spectra import LAND, station_pairs, synthetic_spectra

from seawaves.dispersion.arrival import Arrival
from seawaves.dispersion.band import Band, prepare_band
from seawaves.dispersion.bessel import bessel_argument, bessel_phase
from seawaves.dispersion.counting.array_evidence import Expectation
from seawaves.dispersion.counting.cycles import count_cycles
from seawaves.dispersion.counting.stretches import Phases
from seawaves.dispersion.pair_fit import PairFitter
from seawaves.dispersion.ridges import Corridor


@pytest.fixture(scope="module")
def band():
    spectra = synthetic_spectra(station_pairs(2), [LAND])["spectrum"].sel(component="ZZ")
    return prepare_band(spectra, 5, 10, "J0")


def with_paths(band, distance_km, azimuth_deg=0.0, spectrum=None):
    paths = dict(
        distance_km=np.asarray(distance_km, float), azimuth_deg=azimuth_deg, spectrum=spectrum, imaginary=None
    )
    return Band(**vars(band) | paths)


def log_k(band, velocity_km_s):
    return np.log(2 * np.pi * band.node_hz / velocity_km_s)


# J0 − J2 is twice the derivative of J1.
@pytest.mark.parametrize(("kind", "zeros"), [("J0", jn_zeros(0, 40)), ("J0-J2", jnp_zeros(1, 40))])
def test_the_phase_is_an_odd_quarter_cycle_at_each_zero_of_the_bessel_function(kind, zeros):
    phases = np.pi * (np.arange(40) + 0.5)
    np.testing.assert_allclose(bessel_phase(kind, zeros), phases, atol=1e-5)
    np.testing.assert_allclose(bessel_argument(kind, phases[1:]), zeros[1:], atol=1e-5)


def test_the_envelope_is_the_weighted_least_squares_solution_on_a_short_path(band):
    spectrum = j0(2 * np.pi * band.frequency_hz * 15 / 3.0)
    arrival = Arrival(band, 15.0, log_k(band, 3.2), 0.08)
    arrival.fit(spectrum)

    node = 15
    assert abs(arrival.image[node]) > 0.2
    offset = (band.frequency_hz / band.node_hz[node] - 1) / arrival.width[node]
    root_weight = np.exp(-(offset**2) / 4)
    phase = bessel_phase("J0", 2 * np.pi * band.frequency_hz * 15 / 3.2)
    design = np.column_stack([np.cos(phase), -np.sin(phase)]) * root_weight[:, None]
    real, imaginary = np.linalg.lstsq(design, spectrum * root_weight, rcond=None)[0]
    assert arrival.envelope[node] == pytest.approx(real + 1j * imaginary, rel=2e-3)


def test_the_fit_finds_the_true_phase_from_a_wrong_curve_and_its_sigma_is_the_scatter(band):
    true_x = 2 * np.pi * band.frequency_hz * 200 / 3.0
    spectra = j0(true_x) + np.random.default_rng(0).normal(0, 0.02, (80, len(true_x)))
    fitter = PairFitter(with_paths(band, np.full(80, 200), spectrum=spectra), 0.08)
    fits = [fitter(pair, log_k(band, 3.03)) for pair in range(80)]

    node = 20
    far_field_phase = 2 * np.pi * band.node_hz[node] * 200 / 3.0 - np.pi / 4
    errors = np.array([fit.phase[node] for fit in fits]) - far_field_phase
    assert errors.mean() == pytest.approx(0, abs=0.02)
    assert errors.std() == pytest.approx(np.mean([fit.phase_sigma[node] for fit in fits]), rel=0.25)


def test_cycles_are_counted_rightly_where_anisotropy_makes_the_nearest_one_wrong(band):
    rng = np.random.default_rng(0)
    distance_km = np.linspace(40, 700, 90)
    azimuth_deg = rng.uniform(0, 180, 90)
    velocity_km_s = 4 * (1 + 0.025 * np.cos(2 * np.radians(azimuth_deg - 78)))
    true_log_k = log_k(band, velocity_km_s[:, None])
    true_phase = distance_km[:, None] * np.exp(true_log_k) - np.pi / 4
    usable = np.broadcast_to(band.node_hz > 1 / 5.5, true_phase.shape).copy()

    isotropic_phase = np.outer(distance_km, np.exp(log_k(band, 4))) - np.pi / 4
    assert (np.abs(true_phase - isotropic_phase) > np.pi)[usable].mean() > 0.2

    phase = true_phase + 2 * np.pi * rng.integers(-5, 5, (90, 1))
    paths = with_paths(band, distance_km, azimuth_deg)
    phases = Phases(paths, phase, np.full(phase.shape, 0.05), usable)
    everywhere = np.ones(len(band.node_hz))
    expected = Expectation(log_k(band, 4), 0.01 * everywhere, 0.015 * everywhere, everywhere > 0)
    count = count_cycles(phases, log_k(band, 4), expected, Corridor(0.3 * everywhere, 6.5 * everywhere))
    assert count.certain[usable].all()
    np.testing.assert_allclose(count.log_k[usable], true_log_k[usable], atol=2e-3)
