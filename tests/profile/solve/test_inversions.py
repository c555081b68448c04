import numpy as np
import pytest
from support.plates import KNOWN_LAYERS, START, SURVEYED, SURVEYED_FABRIC, TURNING, harmonics_of, with_xi

from mineos_wrap import read_card
from seawaves import DataWarning
from seawaves.profile import (
    AzimuthalSettings,
    RadialSettings,
    invert_azimuthal,
    invert_radial,
    profile_problem,
    read_harmonics,
    squeeze_test,
)


@pytest.mark.parametrize(
    ("crust", "mantle", "best", "ruled_out"),
    [
        (1.10, 1.05, "both", {"isotropic", "crust", "mantle"}),
        (1.0, 1.05, "mantle", {"isotropic", "crust"}),
        (1.10, 1.0, "crust", {"isotropic", "mantle"}),
        (1.0, 1.0, "isotropic", set()),
    ],
)
def test_the_squeeze_test_finds_where_xi_is(crust, mantle, best, ruled_out):
    squeeze = squeeze_test(START, harmonics_of(with_xi(crust, mantle)), SURVEYED)
    assert squeeze.allowed[0] == best
    assert not ruled_out & set(squeeze.allowed)
    assert squeeze.preferred == (best if len(squeeze.allowed) == 1 else None)


def test_named_layers_have_one_xi_each_and_the_rest_is_isotropic():
    layers = [dict(name="crust", top_km=1.6, bottom_km="moho"), dict(name="lid", top_km="moho", bottom_km=60)]
    result = invert_radial(
        START, harmonics_of(with_xi(1.1, 1.05)), RadialSettings(**KNOWN_LAYERS, xi_layers=layers)
    )
    xi = [result.at(depth).loc["xi", "estimate"] for depth in (1, 3, 5, 20, 50, 100)]
    assert xi == pytest.approx([1, 1.1, 1.1, 1.05, 1.05, 1], abs=0.02)
    assert xi[3] == pytest.approx(xi[4])


def test_a_fabric_that_turns_with_depth_is_recovered():
    result = invert_azimuthal(START, harmonics_of(START, TURNING), SURVEYED_FABRIC)
    lid, deep = result.at(25)["estimate"], result.at(150)["estimate"]
    assert lid[["g", "e"]].tolist() == pytest.approx([0.05, 0.02], abs=0.005)
    assert lid[["psi_g_deg", "psi_e_deg"]].tolist() == pytest.approx([60, 15], abs=4)
    assert deep["psi_g_deg"] == pytest.approx(120, abs=12)
    assert result.tensor(25).terms().g == pytest.approx(lid["g"])
    width = [np.ptp(one.at(290).loc["g", ["low95", "high95"]]) for one in (result, result.resampled())]
    assert width[0] > width[1]  # resampling knows nothing of what the data cannot see


def test_the_moho_and_the_water_depth_are_solved_for():
    depth = START.depth_km
    truth = START.replace(
        radius_km=START.radius_km - np.interp(depth, [0, 5, 5.1, 11.1, 300], [0, 0.15, 0.15, 0.95, 0])
    )
    free = dict(moho_sigma_km=1, seafloor_sigma_km=0.3, crust_vsv_amplitude=0.005, xi_amplitude=0)
    settings = RadialSettings(**KNOWN_LAYERS | free)
    found = invert_radial(START, harmonics_of(truth), settings).numbers["estimate"]
    assert found["seafloor_km"] == pytest.approx(5.15, abs=0.02)
    assert found["moho_km"] == pytest.approx(6.9, abs=0.15)


@pytest.mark.parametrize("radial", [RadialSettings(), RadialSettings(sediment_vs_amplitude=0)])
def test_the_jacobian_of_every_unknown_equals_finite_differences(radial):
    azimuthal = AzimuthalSettings(b_amplitude=0.01, h_amplitude=0.01)
    problem = profile_problem(START, harmonics_of(START, TURNING), radial, azimuthal)
    vector, direction = problem.prior.draw(2, seed=3) - problem.prior.mean
    vector = problem.prior.mean + 0.3 * vector
    jacobian = problem.forward(vector)[1] / problem.sigma[:, None]
    for name, block in problem.parameters.slices.items():
        step = np.zeros_like(vector)
        step[block] = direction[block]
        slope = (
            (problem.predict(vector + 1e-3 * step) - problem.predict(vector - 1e-3 * step))
            / 2e-3
            / problem.sigma
        )
        np.testing.assert_allclose(jacobian @ step, slope, atol=0.01 * np.abs(slope).max(), err_msg=name)


def test_the_authors_file_is_read_and_its_two_faults_are_flagged(cases):
    theirs, table = (
        read_harmonics(cases / "nomelt" / name) for name in ("measurements.mat", "harmonics.csv")
    )
    both = table.merge(theirs, on=["wave", "mode", "period_s"])
    assert len(both) == len(table) - 1
    for name in table.columns[3:]:
        np.testing.assert_allclose(
            both[f"{name}_x"], both[f"{name}_y"], atol=0.0051 if "deg" in name else 5.1e-6
        )
    model = read_card(cases / "modes" / "nomelt.card", cases / "modes" / "nomelt.qmod", 28.571)
    with pytest.warns(DataWarning) as caught:
        invert_radial(model, theirs, RadialSettings(start="isotropic"))
    said = " ".join(str(one.message) for one in caught)
    assert "Love 1 at 7.5 s may be mislabelled" in said
    assert "Rayleigh 0 c0 at 10 s is an outlier" in said
