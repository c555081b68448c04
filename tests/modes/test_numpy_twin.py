"""The compiled solver against the same equations in plain NumPy."""

import numpy as np
import pytest
from support.dense_modes import Element, eigenfrequency, element_matrix

from mineos_wrap import EarthModel, catalog, model_from_depths, solve
from mineos_wrap.compiled.solver import _element_matrices
from mineos_wrap.material import COLUMNS

# Every term of the energy is at work: anisotropy, gradients, both kinds of loss, a stably stratified core
# and an ocean.
KNOTS = [
    # radius, density, Vpv, Vph, Vsv, Vsh, eta, Qμ, Qκ
    [0, 13.1, 11.3, 11.3, 3.7, 3.7, 1, 85, 1300],
    [1200, 12.8, 11.0, 11.0, 3.5, 3.5, 1, 85, 1300],
    [1200, 12.4, 10.4, 10.4, 0, 0, 1, 0, 5000],
    [3500, 9.6, 8.1, 8.1, 0, 0, 1, 0, 5000],
    [3500, 5.6, 13.7, 13.5, 7.3, 7.2, 1.02, 300, 9000],
    [6360, 3.3, 7.9, 8.2, 4.4, 4.6, 0.9, 90, 2000],
    [6360, 3.0, 7.0, 7.1, 3.9, 4.0, 0.95, 400, 0],
    [6366, 2.6, 5.0, 5.2, 2.7, 2.9, 1.05, 200, 0],
    [6366, 1.05, 1.54, 1.54, 0, 0, 1, 0, 0],
    [6371, 1.02, 1.48, 1.48, 0, 0, 1, 0, 0],
]
EARTH = EarthModel(
    **dict(zip(COLUMNS, np.transpose(KNOTS), strict=True)), reference_period_s=1.0, interpolation="linear"
)
WHOLE_EARTH_KM = [0, 1200, 2300, 3500, 4500, 5500, 6360, 6366, 6371]
MANTLE_AND_CRUST_KM = [3500, 4500, 5500, 6360, 6366]


@pytest.mark.parametrize(
    ("mode_type", "period_s", "l"),
    [
        ("T", 2000, 2),
        ("T", 8, 1200.3),
        ("S", 1200, 0),
        ("S", 3000, 2),
        ("S", 30000, 2),  # near the buoyancy period of the core, where the cap on B² acts
        ("S", 8, 1500.7),
    ],
)
def test_the_matrix_of_each_element_holds_the_energy_that_is_written_out(mode_type, period_s, l):
    omega = 2 * np.pi / period_s
    states = set()
    for bottom, top, compiled in _element_matrices(EARTH._tables, mode_type == "T", omega, l + 0.5, 1e-7):
        element = Element(EARTH, bottom, top)
        states.add("fluid" if element.fluid else "solid")
        plain = element_matrix(element, mode_type, omega, l)
        if l == 0 and not element.fluid:  # a radial mode has no V
            plain[8:16] = plain[:, 8:16] = 0
        # The fields differ in their units, so each block of two fields is judged by its own size.
        for row in range(0, len(plain), 8):
            for column in range(0, len(plain), 8):
                block = np.s_[row : row + 8, column : column + 8]
                size = np.abs(plain[block]).max()
                np.testing.assert_allclose(compiled[block], plain[block], rtol=1e-9, atol=1e-11 * size)
    assert states == ({"solid"} if mode_type == "T" else {"solid", "fluid"})


@pytest.mark.parametrize(
    ("mode_type", "n", "l"), [("T", 0, 2), ("T", 2, 8), ("S", 0, 0), ("S", 0, 2), ("S", 2, 2), ("S", 1, 7)]
)
def test_free_oscillations_have_the_frequencies_of_the_dense_matrix(mode_type, n, l):
    radii_km = MANTLE_AND_CRUST_KM if mode_type == "T" else WHOLE_EARTH_KM
    found = catalog(EARTH, l, l, n, types=mode_type, tolerance=1e-10)
    omega = 2e-3 * np.pi * found.frequency_mhz[n]
    assert omega == pytest.approx(eigenfrequency(EARTH, mode_type, n, l, radii_km), rel=1e-7)


@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 1), ("love", 0)])
def test_short_waves_under_an_ocean_have_the_periods_of_the_dense_matrix(wave, mode):
    radii_km = 6371 - np.array([400, 280, 190, 120, 70, 40, 22, 11, 5, 0])
    if wave == "love":
        radii_km = radii_km[:-1]
    l = solve(EARTH, wave, mode, [6], tolerance=1e-10).angular_order[0]
    omega = eigenfrequency(EARTH, "T" if wave == "love" else "S", mode, l, radii_km, held_at_bottom=True)
    assert 2 * np.pi / omega == pytest.approx(6, rel=1e-7)


def test_the_twin_gives_a_uniform_fluid_sphere_its_closed_form():
    """With self-gravitation, the radial modes obey (ω² + 16πGρ/3) R² / Vp² = (n + 1)² π²."""
    density, vp = 5.5, 8.0
    almost_fluid = model_from_depths([0, 6371], vp, 1e-4, density)
    omega = eigenfrequency(almost_fluid, "S", 0, 0, [0, 3000, 6371])
    self_gravitation = 16 / 3 * np.pi * 6.6723e-8 * density
    assert omega**2 + self_gravitation == pytest.approx((np.pi * vp / 6371) ** 2, rel=1e-7)
