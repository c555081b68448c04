"""The amplitudes of the WKBJ seismograms, against closed forms and against whole P-SV seismograms."""

import numpy as np
import pytest
from scipy.signal import hilbert
from support.full_waves import ngendei, ricker, seafloor_records, under_water

from seawaves import DataWarning, InputError
from seawaves.tomography import Layered


def layered(receiver_km, *knots):
    depth_km, vp_km_s, *others = np.array(knots, float).T
    return Layered(depth_km, vp_km_s, receiver_km, *others)


def pulse(section, time_s, frequency_hz):
    """The Ricker wavelet on a section's one trace, at a time that is not reduced."""
    late_s = (
        section["reduced_time_s"].to_numpy() + section["range_km"].item() / section.reduction_km_s - time_s
    )
    squared = (np.pi * frequency_hz * late_s) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def assert_alike(section, expected, share):
    assert np.abs(section[0].to_numpy() - expected).max() < share * np.abs(expected).max()


def seafloor(p, vp, vs, density):
    """The reflection of pressure off a solid under water (Brekhovskikh 1980), and the water's impedance."""
    water = 1.03 / np.sqrt(1.5**-2 - p**2)
    sine = 2 * vs * p * np.sqrt(1 - (vs * p) ** 2)  # of twice the angle of S
    solid = density * ((1 - sine**2) / np.sqrt(vp**-2 - p**2) + sine**2 / np.sqrt(vs**-2 - p**2))
    return (solid - water) / (solid + water), water


def half_space(receiver_km, vp, vs, density):
    water = [(0, 1.5, 0, 1.03), (4, 1.5, 0, 1.03)]
    return layered(
        receiver_km, *water, (4, vp, vs, density), (12, vp, vs, density), (12, 9, 5, 3.3), (13, 9, 5, 3.3)
    )


def test_a_hydrophone_hears_the_source_and_its_image_in_the_seafloor():
    section = half_space(3, 2.2, 0.9, 2.0).record_section([2.0], 6, 20, component="pressure", echoes=True)
    direct_km, image_km = np.hypot(2, [3, 5])
    reflection, _ = seafloor(2 / image_km / 1.5, 2.2, 0.9, 2.0)
    expected = (
        pulse(section, direct_km / 1.5, 20) / direct_km
        + reflection * pulse(section, image_km / 1.5, 20) / image_km
    )
    early = section["reduced_time_s"].to_numpy() < 5
    assert_alike(section[:, early], expected[early], 0.01)


@pytest.mark.parametrize("component", ["pressure", "vertical"])
def test_an_instrument_on_the_seafloor_feels_the_direct_wave_with_its_reflection(component):
    section = half_space(4, 2.2, 0.9, 2.0).record_section([2.0], 6, 20, component=component, echoes=True)
    path_km = np.hypot(2, 4)
    reflection, impedance = seafloor(2 / path_km / 1.5, 2.2, 0.9, 2.0)
    size = 1 + reflection if component == "pressure" else -(1 - reflection) / (1e6 * impedance)
    expected = size * pulse(section, path_km / 1.5, 20) / path_km
    early = section["reduced_time_s"].to_numpy() < 5
    assert_alike(section[:, early], expected[early], 0.01)


def test_the_head_wave_between_two_fluids_has_its_closed_form():
    """Aki and Richards (2002): 2 ρ₁ α₁² / (ρ₂ α₂ (1 − α₁²/α₂²) √x L^1.5), times ∫ s dt."""
    model = layered(0.5, (0, 1.5, 0, 1), (1, 1.5, 0, 1), (1, 3, 0, 2), (2, 3, 0, 2))
    section = model.record_section([20.0], 3, 20, component="pressure", echoes=True)
    critical = np.arcsin(0.5)
    along_km = 20 - 1.5 * np.tan(critical)
    late_s = section["reduced_time_s"].to_numpy() - np.cos(critical)
    size = 2 * 1.5**2 / (2 * 3 * np.cos(critical) ** 2 * np.sqrt(20) * along_km**1.5)
    expected = size * late_s * np.exp(-((np.pi * 20 * late_s) ** 2))
    assert_alike(section[:, late_s < 1], expected[late_s < 1], 0.02)


def test_a_wave_that_turns_under_a_free_surface_has_its_closed_form():
    """In V = V0 + g z the spreading is x / sin i. The free surface adds its reflected P and S."""
    model = layered(0, (0, 4, 2.3, 2.5), (20, 14, 8, 2.5))
    sine = 1 / np.hypot(1, 0.5 * 16 / 8)
    p, q = sine / 4, np.sqrt(1 - sine**2) / 4
    shear = 2.3**-2 - 2 * p**2
    response = 2 * 4 * q * shear / 2.3**2 / (shear**2 + 4 * p**2 * q * np.sqrt(2.3**-2 - p**2))
    size_m_s = response * sine / 16 / (2.5 * 4 * 1e6)
    rays = model.rays()
    assert np.interp(16, rays["range_km"], rays["amplitude"]) == pytest.approx(size_m_s, rel=1e-4)
    section = model.record_section([16.0], 6, 30)
    expected = size_m_s * pulse(section, 4 * np.arcsinh(1), 30)
    near = np.convolve(np.abs(expected) > 0.01 * size_m_s, np.ones(40), "same") > 0
    assert_alike(section[:, near], expected[near], 0.02)


def test_a_steep_echo_loses_what_each_step_takes_and_what_q_takes():
    """At normal incidence, pressure is transmitted as 2 Z₂ / (Z₁ + Z₂), and spreads as Σ h V / V₀."""
    water = [(0, 1.5, 0, 1, np.nan), (2, 1.5, 0, 1, np.nan)]
    rock = [(2, 4, 2.2, 2.4), (8, 4, 2.2, 2.4), (8, 6, 3.4, 2.8), (9, 6, 3.4, 2.8)]
    z0, z1, z2 = 1.5, 9.6, 16.8
    size = 2 * z1 / (z0 + z1) * (z2 - z1) / (z2 + z1) * 2 * z0 / (z0 + z1) / (2 + 12 * 4 / 1.5)
    hz = np.linspace(0, 500, 2001)
    for q_p in (np.inf, 600):
        model = layered(2, *water, *[(*knot, q_p) for knot in rock])
        section = model.record_section([1.0], 6, 100, component="pressure").sel(reduced_time_s=slice(4, 4.4))
        left = np.average(np.exp(-np.pi * hz * 3 / q_p), weights=ricker(100)(hz))
        assert np.abs(hilbert(section)).max() == pytest.approx(size * left, rel=0.03)


def test_pg_pn_and_pmp_are_those_of_the_whole_wavefield():
    """Without the sediment, whose ringing they leave out. WKBJ has Pg, but Pn and PmP need the reflectivity."""
    knots = ngendei(8.4, 0.007)[2:]
    knots[:, 0] -= 0.07
    range_km, time_s = np.array([10.0, 55, 70]), np.arange(3, 12, 0.01)
    whole = seafloor_records(knots, range_km, time_s, ricker(4), 12)
    model = under_water(knots)
    first_s = model.first_arrival_s(range_km) - range_km / 8
    strongest_s = time_s[np.abs(whole).argmax(axis=1)]

    def misfit(centre_s, **how):
        window = np.abs(time_s - centre_s[:, None]) < 0.1
        ours = model.record_section(range_km, 8, 4, **how).interp(reduced_time_s=time_s).fillna(0).to_numpy()
        return np.sqrt(np.sum((ours - whole) ** 2 * window, axis=1) / np.sum(whole**2 * window, axis=1))

    assert misfit(first_s, reflectivity_below_km=5.58).max() < 0.2
    assert misfit(strongest_s, reflectivity_below_km=5.58).max() < 0.2
    pg, _, pn = misfit(first_s)
    assert pg < 0.2 < 0.4 < pn


def test_vs_and_density_follow_from_vp_where_they_are_not_given():
    """Brocher's (2005) relations give 3.549 km/s and 2.717 g/cm³ at 6 km/s."""
    depth_km, vp_km_s = np.array([0, 3, 3, 9, 9, 10.0]), np.array([1.5, 1.5, 6, 6, 8, 8])
    vs_km_s, density = (
        np.array([0, 0, 3.549, 3.549, 4.613, 4.613]),
        np.array([1.03, 1.03, 2.717, 2.717, 3.291, 3.291]),
    )
    usual = Layered(depth_km, vp_km_s, 3).rays()["amplitude"]
    np.testing.assert_allclose(
        usual, Layered(depth_km, vp_km_s, 3, vs_km_s, density).rays()["amplitude"], rtol=2e-3
    )


def test_what_cannot_be_computed_is_said():
    land = layered(0, (0, 4), (2, 6))
    with pytest.raises(InputError, match="Pressure needs"):
        land.record_section([5], 6, component="pressure")
    with pytest.raises(InputError, match="no rock at 2 km"):
        layered(0, (0, 4, 2), (2, 6, 5.9))
    with pytest.raises(InputError, match="No ray comes back"):
        layered(0, (0, 4), (2, 3)).rays()
    with pytest.warns(DataWarning, match="beyond 9 km"):
        land.record_section([5, 20], 6)
