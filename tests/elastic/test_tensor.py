import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from seawaves import InputError
from seawaves.elastic import Tensor, Terms, christoffel, direction

# Russell et al. (2019), Table 1: NoMelt at 30 km, with the fast axis along x1.
NOMELT = Tensor.from_constants(
    3.35,
    **dict(c11=271.6149, c12=101.6837, c13=101.27, c16=-0.1902, c22=233.9946, c23=99.9429, c26=0.3918),
    **dict(c33=239.5542, c36=0.0071, c44=66.1769, c45=0.0452, c55=74.6177, c66=71.9655),
)


def triclinic(seed=0):
    noise = np.random.default_rng(seed).normal(size=(6, 6))
    return Tensor(NOMELT.cij + 2 * (noise + noise.T), 3.3)


def test_table_1_gives_the_published_anisotropy():
    terms = NOMELT.terms()
    assert terms.xi == pytest.approx(1.048, abs=5e-4)
    assert [terms.g, terms.b, terms.Ec / terms.N] == pytest.approx([0.060, 0.075, 0.024], abs=5e-4)
    # By eqs. A5, A18 and A19, N = 73.763, Ec = 1.7975 and Es = −0.291: the "about 2.5 %" of section 7.1.
    assert terms.e == pytest.approx(np.hypot(1.7975, 0.291) / 73.763, rel=1e-4)
    assert terms.h == pytest.approx(0.0066, abs=5e-5)


def test_table_1_turned_to_the_spreading_direction_is_fast_there_and_turns_back_unchanged():
    in_place = NOMELT.rotated(78.3)
    assert in_place.terms().psi_g_deg == pytest.approx(78.3, abs=0.5)
    assert in_place.terms().psi_e_deg == pytest.approx(78.3 - 45, abs=3)
    assert_allclose(in_place.rotated(-78.3).cij, NOMELT.cij, atol=1e-11)


def test_the_13_terms_hold_all_of_a_tensor_with_a_horizontal_mirror_plane():
    turned = NOMELT.rotated([0, 31, 200])
    assert_allclose(Tensor.from_terms(turned.terms(), 3.35).cij, turned.cij, atol=1e-11)
    assert_allclose(turned[1].cij, NOMELT.rotated(31).cij)


def test_rotation_is_that_of_a_fourth_rank_tensor():
    tensor, turn = triclinic(), Rotation.random(None, np.random.default_rng(1)).as_matrix()
    expected = np.einsum("ia,jb,kc,ld,abcd->ijkl", turn, turn, turn, turn, tensor.cijkl)
    assert_allclose(tensor.rotated_by(turn).cijkl, expected, atol=1e-10)


def test_the_terms_are_the_azimuthal_harmonics_of_the_stiffness():
    tensor, azimuth = triclinic(), np.arange(0, 180, 7.0)
    t, along, theta = tensor.terms(), tensor.rotated(-azimuth).constants(), np.radians(azimuth)
    four = t.Ec * np.cos(4 * theta) + t.Es * np.sin(4 * theta)
    assert_allclose(along["c11"], t.A + t.Bc * np.cos(2 * theta) + t.Bs * np.sin(2 * theta) + four)
    assert_allclose(along["c55"], t.L + t.Gc * np.cos(2 * theta) + t.Gs * np.sin(2 * theta))
    assert_allclose(along["c13"], t.F + t.Hc * np.cos(2 * theta) + t.Hs * np.sin(2 * theta))
    assert_allclose(along["c66"], t.N - four)


def test_an_isotropic_solid_has_one_p_and_one_s_velocity_and_no_fast_direction():
    solid = Tensor.isotropic(8.0, 4.5, 3.3)
    waves = christoffel(solid, 40, 25)
    assert_allclose(waves.phase_velocity_km_s, [8.0, 4.5, 4.5])
    assert_allclose(waves.polarisation[0], direction(40, 25))
    assert_allclose(waves.group_velocity_km_s[0], 8.0 * direction(40, 25))
    assert np.isnan(solid.terms().psi_g_deg)


def test_sh_in_a_transversely_isotropic_solid_has_an_elliptical_slowness():
    solid, dip = Tensor.from_terms(Terms(A=230, C=210, F=70, L=60, N=90), 3.0), np.radians(10)
    waves = christoffel(solid, 0, 10)
    speed = np.sqrt((90 * np.cos(dip) ** 2 + 60 * np.sin(dip) ** 2) / 3)
    assert waves.phase_velocity_km_s[1] == pytest.approx(speed)
    assert_allclose(waves.polarisation[1], [0, 1, 0], atol=1e-12)
    assert_allclose(
        waves.group_velocity_km_s[1], np.array([30 * np.cos(dip), 0, 20 * np.sin(dip)]) / speed, atol=1e-12
    )


def test_a_tilted_fabric_is_fast_down_its_dip():
    level = christoffel(NOMELT, 0).phase_velocity_km_s
    assert_allclose(christoffel(NOMELT.rotated(270, 60), 270, 60).phase_velocity_km_s, level)
    assert_allclose(direction(270, 60), [0, -0.5, np.sqrt(3) / 2], atol=1e-12)


def test_an_unstable_solid_is_recognised():
    unstable = Tensor.from_terms(Terms(A=200, C=200, F=70, L=-5, N=60), 3.3)
    assert NOMELT.is_positive_definite
    assert not unstable.is_positive_definite
    with pytest.raises(InputError, match="stable"):
        christoffel(unstable, 0)


@pytest.mark.parametrize(
    ("cij", "density", "cause"),
    [
        (np.triu(NOMELT.cij), 3.3, "c12 differs from c21"),
        (NOMELT.cij, 3300, "kg/m³"),
        (np.eye(3), 3, "shape"),
    ],
)
def test_a_malformed_tensor_is_refused_with_its_cause(cij, density, cause):
    with pytest.raises(InputError, match=cause):
        Tensor(cij, density)
