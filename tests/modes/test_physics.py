import numpy as np
import pytest
from disba import PhaseDispersion
from scipy.optimize import brentq
from scipy.special import spherical_jn
from support.earths import DATA, LIMITS, errors_of
from support.twin import twin_period_s

from mineos_wrap import ModelError, UnphysicalModelError, catalog, model_from_depths, read_card, solve

OCEAN = read_card(DATA / "ocean.card")


def layered(water=3.0, sediments=0.5, moho=7.0, **more):
    depth = np.array([water, water + sediments, water + sediments, 3 + moho, 3 + moho, 400]) - water
    vs = np.repeat([0.6, 3.6, 4.5], 2)
    return model_from_depths(
        depth, np.repeat([2, 6.4, 8], 2), vs, np.repeat([1.8, 2.9, 3.3], 2), water_depth_km=water, **more
    )


@pytest.mark.parametrize("seed", range(0, 150, 30))
def test_random_earths_give_ordered_overtones_true_kernels_and_group_velocities(seed):
    for errors in map(errors_of, range(seed, seed + 30)):
        assert all(errors[name] <= limit for name, limit in LIMITS.items()), errors


def test_a_uniform_sphere_twists_at_the_roots_of_its_closed_form():
    found = catalog(model_from_depths([0, 6371], 9, 5, 4), 2, 6, 1, types="T")
    for l, frequency_mhz in zip(found.l, found.frequency_mhz, strict=True):
        x = 2e-3 * np.pi * frequency_mhz * 6371 / 5
        root = brentq(
            lambda x, l: (l - 1) * spherical_jn(l, x) - x * spherical_jn(l + 1, x),
            x - 0.3,
            x + 0.3,
            args=(l,),
        )
        assert x == pytest.approx(root, rel=1e-6)
    assert 2e-3 * np.pi * found.frequency_mhz[0] * 6371 / 5 == pytest.approx(2.5011, abs=1e-4)


def test_a_poisson_solid_has_rayleighs_speed_and_retrograde_ellipticity():
    found = solve(model_from_depths([0, 500], 3 * 3**0.5, 3, 2.7), "rayleigh", 0, [0.1], kernels=True)
    assert found.phase_velocity_km_s == pytest.approx(3 * 0.919402, rel=1e-4)
    assert found.ellipticity == pytest.approx(0.68125, rel=1e-3)


@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 1), ("love", 0), ("love", 1)])
def test_short_waves_agree_with_flat_layers_and_with_the_twin(wave, mode):
    layers = np.array([[3, 1.5, 0, 1.03], [0.5, 2, 0.6, 1.8], [6.5, 6.4, 3.6, 2.9], [1, 8, 4.5, 3.3]])
    flat = PhaseDispersion(*layers.T, dc=0.001)(np.array([2.0, 3.0]), mode, wave).velocity
    np.testing.assert_allclose(solve(layered(), wave, mode, [2, 3]).phase_velocity_km_s, flat, rtol=4e-3)
    land = layered(water=0, xi=1.1, phi=0.95, eta=0.9)
    l = solve(land, wave, mode, [2]).angular_order[0]
    assert twin_period_s(
        land, wave, mode, l, [0, 0.25, 0.5, 2, 4, 7, 10, 14, 20, 30, 45, 70]
    ) == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_boundary_kernels_equal_finite_differences(wave):
    periods_s, step = [4, 7, 20, 60], 1e-4
    found = solve(layered(), wave, 0, periods_s, kernels=True, tolerance=1e-11)
    for depth_km, moved in (
        (3.0, lambda s: layered(water=3 + s, sediments=0.5 - s)),
        (3.5, lambda s: layered(sediments=0.5 + s)),
        (10.0, lambda s: layered(moho=7 + s)),
    ):
        up, down = (
            solve(moved(s), wave, 0, periods_s, tolerance=1e-11).phase_velocity_km_s for s in (step, -step)
        )
        np.testing.assert_allclose(
            found.boundary_kernel(depth_km), np.log(up / down) / (2 * step), rtol=5e-3, atol=2e-6
        )


def test_kernels_of_q_equal_finite_differences():
    plain = OCEAN.replace(reference_period_s=-1)
    inside = (OCEAN.depth_km < 400) & ~OCEAN.fluid
    found, changed = (
        solve(OCEAN.replace(q_mu=OCEAN.q_mu * (1 + s * inside)), "love", 0, [40], True) for s in (0, 1e-3)
    )
    slope = np.log(changed.phase_velocity_km_s / found.phase_velocity_km_s) / 1e-3
    assert found.knot_kernel("q_mu") @ inside == pytest.approx(slope, rel=5e-3)
    depth_km = np.arange(0.005, 900, 0.01)
    for model in (plain, OCEAN):
        found = solve(model, "rayleigh", 0, [40], True)
        assert sum(
            found.attenuation_kernel(name, depth_km).sum() for name in ("q_mu", "q_kappa")
        ) * 0.01 == pytest.approx(1, rel=0.015)


def test_the_seafloor_slips_under_the_water_but_does_not_open():
    found = solve(OCEAN, "rayleigh", 1, [6], kernels=True, tolerance=1e-11)
    water, rock = (found.eigenfunctions(OCEAN.seafloor_km, side) for side in ("above", "below"))
    np.testing.assert_allclose(water.U, rock.U, rtol=1e-4)
    assert abs(water.V / rock.V - 1) > 0.5


def test_a_period_does_not_depend_on_its_company_or_on_threads():
    periods_s = [7.5, 150, 5, 7.5, 30]
    alone = [solve(OCEAN, "rayleigh", 1, [period]).phase_velocity_km_s[0] for period in periods_s]
    assert solve(OCEAN, "rayleigh", 1, periods_s, threads=2).phase_velocity_km_s.tolist() == alone


def test_a_mode_that_does_not_exist_is_nan():
    assert np.isnan(solve(OCEAN, "love", 30, [250]).phase_velocity_km_s).all()


@pytest.mark.parametrize("change", [{"vsv_km_s": np.nan}, {"density_g_cm3": -1.0}, {"vph_km_s": 0.3}])
def test_a_model_that_cannot_be_is_refused_at_once(change):
    with pytest.raises(UnphysicalModelError, match="radius"):
        OCEAN.replace(**{name: getattr(OCEAN, name) * factor for name, factor in change.items()})
    with pytest.raises(ModelError, match="period"):
        solve(OCEAN, "love", 0, [-1])
