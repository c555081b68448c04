"""Starts that are far from the truth, or have features of their own, and data that no plate fits."""

import numpy as np
import pandas as pd
import pytest
from support.command import seawaves
from support.earths import DATA
from support.geology import continental_site, oceanic_site
from support.plates import KNOWN_LAYERS, START, SURVEYED, SURVEYED_FABRIC, TURNING, harmonics_of, with_xi

from mineos_wrap import model_from_depths, ocean_model, read_card, reference_model
from seawaves import DataWarning, InputError, workflow
from seawaves.io import write_table
from seawaves.profile import (
    AzimuthalSettings,
    Fabric,
    RadialSettings,
    invert_azimuthal,
    invert_nodes,
    invert_radial,
)
from seawaves.profile.model.plate import knots_between

QUICK = RadialSettings(draws=400)
SPEEDS = ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s")


def scaled(model, factor):
    return model.replace(**{name: getattr(model, name) * factor for name in SPEEDS})


def assert_holds(result, site, depths_km=(12, 30, 60, 100)):
    for depth_km in depths_km:
        for name, found in result.headlines(depth_km).iterrows():
            assert abs(found["estimate"] - site.truth(name, depth_km)) < 3 * found["sigma"], (name, depth_km)


@pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
@pytest.mark.parametrize(
    ("seed", "band"),
    [(10, "paper"), (5, "paper"), (0, "paper"), (4, "broad")],
    ids=[
        "waves in 1.3 km of sediment",
        "near their resonance",
        "3 Ma",
        "a lid that guides only short Love waves",
    ],
)
def test_an_unusual_plate_is_found_from_the_generic_one(seed, band):
    site = oceanic_site(seed)
    result = invert_radial(ocean_model(site.facts["water_km"] + 0.1), site.harmonics(band, seed), QUICK)
    assert result.chi2 < 1.5
    assert_holds(result, site)


@pytest.mark.parametrize(
    "start",
    [read_card(DATA / "prem.card"), reference_model("ak135"), ocean_model(3)],
    ids=["prem", "land", "water"],
)
def test_a_start_of_the_wrong_kind_is_left_aloud(start):
    site = oceanic_site(1)
    with pytest.warns(DataWarning, match="The data rule out the start"):
        result = invert_radial(start, site.harmonics("paper", 1), QUICK)
    assert result.interfaces.seafloor_km == pytest.approx(site.facts["water_km"], abs=0.1)
    assert_holds(result, site)


@pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
def test_a_start_with_no_lid_to_guide_the_love_waves_converges():
    site, slow = (
        oceanic_site(3),
        np.where(knots_between(START, 6.1, 400), 1 - 0.12 * np.exp(-START.depth_km / 80), 1),
    )
    assert_holds(invert_radial(scaled(START, slow), site.harmonics("paper", 3), QUICK), site)


def test_a_basin_is_found_on_land_from_a_start_that_has_none():
    site = continental_site(1)
    basement = invert_radial(reference_model("ak135"), site.harmonics("land", 1), QUICK).numbers.loc[
        "basement_km"
    ]
    assert 0.2 < basement["low95"] < site.facts["sediment_km"] < basement["high95"]


def test_sediments_that_grade_into_the_basement_are_kept():
    start = model_from_depths(
        [0, 1, 6, 6, 200],
        [1.8, 5, 7, 8.1, 8.1],
        [0.6, 2.8, 3.9, 4.6, 4.4],
        [1.8, 2.6, 3, 3.3, 3.4],
        water_depth_km=5,
    )
    result = invert_radial(start, harmonics_of(start), QUICK)
    assert result.problem.parameters.start.at(5.3).vsv_km_s == pytest.approx(start.at(5.3).vsv_km_s, rel=1e-3)
    assert result.numbers.loc["basement_km", "estimate"] == pytest.approx(0.5, abs=0.25)


def test_the_starts_own_anisotropy_and_steps_do_not_survive():
    stepped = START.with_knots((), [85.0])
    stepped = scaled(
        stepped, np.where(knots_between(stepped, 80, 400), 1 - 0.06 * np.exp(-stepped.depth_km / 200), 1)
    )
    start = stepped.replace(vsh_km_s=stepped.vsv_km_s * np.where(knots_between(stepped, 80, 400), 1.1, 1))
    result = invert_radial(start, harmonics_of(START), QUICK)
    assert result.at(150).loc["xi", "low68"] < 1 < result.at(150).loc["xi", "high68"]
    above, below = result.model.at(result.model.seafloor_km + np.array([76, 84])).vsv_km_s
    true_above, true_below = START.at([81, 89]).vsv_km_s
    assert above - below == pytest.approx(true_above - true_below, abs=0.03)  # the start's step is 0.18
    with pytest.warns(DataWarning, match="only because the start's does"):
        invert_radial(start, harmonics_of(START), RadialSettings(start="card", draws=400))


def test_where_the_data_see_nothing_the_interval_is_the_priors():
    xi = invert_radial(START, harmonics_of(START)).at(250).loc["xi"]
    assert xi["resolved"] < 0.15
    assert xi[["prior_low95", "prior_high95"]].tolist() == pytest.approx(
        np.exp([-1.96 * 0.07, 1.96 * 0.07]), abs=0.01
    )
    assert xi[["low95", "high95"]].tolist() == pytest.approx(
        xi[["prior_low95", "prior_high95"]].tolist(), abs=0.02
    )


def test_a_held_value_stays_and_what_it_forces_is_warned_of():
    held = RadialSettings(**KNOWN_LAYERS | dict(restarts=True, draws=400))
    with pytest.warns(DataWarning) as caught:
        result = invert_radial(reference_model("prem", water_depth_km=5), harmonics_of(START), held)
    said = " ".join(str(one.message) for one in caught)
    assert "sigma from its prior" in said
    assert "no rock of the" in said
    assert result.interfaces.moho_km == pytest.approx(19.4)
    assert result.unknowns.loc["Thickness of the crust", "status"] == "held"


def test_data_that_no_plate_fits_end_with_status_one(tmp_path):
    table = harmonics_of(START, periods={("rayleigh", 0): [20, 25, 32, 40, 50, 60]})
    write_table(table.assign(c0_km_s=[4.0, 3.2, 4.4, 3.3, 4.5, 3.4]), tmp_path / "h.csv")
    (tmp_path / "a.yaml").write_text("model: {reference: ocean, water_depth_km: 5}\nradial: {input: h.csv}")
    done = seawaves("run", tmp_path / "a.yaml")
    assert done.returncode == 1
    assert "No plate that was tried fits" in done.stderr
    assert not (tmp_path / "a_results" / "profile.csv").exists()


def test_the_error_of_the_model_that_reaches_the_fabric_is_that_of_refitting_in_other_models():
    """The reference solves for the fabric anew, with exact kernels, in each of some draws of the 1-D model."""
    table = harmonics_of(START, TURNING)
    radial = invert_radial(START, table, RadialSettings(sediment_vs_amplitude=0, basement_sigma_km=0))
    result = invert_azimuthal(radial, table)
    budget, sigma = result.error_budget(20).loc["e"], result.headlines(20).loc["e", "sigma"]
    inherited = sigma * np.sqrt(
        budget.drop(["data", "E", "G in the crust", "G in the mantle", "b/g", "h/g"]).sum()
    )

    exact, best = AzimuthalSettings(hold_model=True, draws=100), radial.solution.model
    plates = (radial.problem.parameters.plate(best + 0.2 * (draw - best)) for draw in radial.draws[:25])
    refitted = [invert_azimuthal(plate.model, table, exact).tensor(20).terms().e for plate in plates]
    assert inherited == pytest.approx(np.std(refitted) / 0.2, rel=0.3)
    held = invert_azimuthal(radial, table, AzimuthalSettings(hold_model=True)).headlines(20).loc["e", "sigma"]
    assert sigma == pytest.approx(np.hypot(held, inherited), rel=0.04)


def test_knowing_the_moho_removes_at_least_its_share_of_the_budget():
    table = harmonics_of(with_xi(1.0, 1.05))
    free, known = (invert_radial(START, table, RadialSettings(moho_sigma_km=sigma)) for sigma in (None, 0))
    share = free.error_budget(10).loc["vsv_km_s", "Moho"]
    variances = [result.headlines(10).loc["vsv_km_s", "sigma"] ** 2 for result in (free, known)]
    assert "Moho" not in known.error_budget(10)
    assert share > 0.02
    assert variances[1] < (1 - share) * variances[0]


def test_azimuthal_terms_alone_say_that_their_model_is_unchecked():
    table = harmonics_of(START, TURNING).drop(columns=["c0_km_s", "c0_sigma_km_s"])
    with pytest.warns(DataWarning, match="no c0 to check the start"):
        result = invert_azimuthal(START, table)
    assert result.error_budget().loc["e", "Moho"] > 0.05


def test_each_node_of_a_volume_starts_from_its_own_site_and_a_bad_one_is_left_empty():
    sites, periods = [oceanic_site(seed) for seed in (6, 9)], {("rayleigh", 0): [12, 16, 20, 30, 50, 80]}
    fabric = Fabric([7, 300], g=0.05, psi_g_deg=30)
    tables = [harmonics_of(site.model, fabric, periods=periods) for site in sites]
    tables.append(tables[0].assign(c0_km_s=[4.0, 3.2, 4.4, 3.3, 4.5, 3.4]))
    harmonics = pd.concat(table.assign(latitude=0.0, longitude=0.5 * i) for i, table in enumerate(tables))
    known = pd.DataFrame([site.facts for site in sites]).rename(columns={"water_km": "water_depth_km"})
    with pytest.warns(DataWarning, match="did not converge at 1 of 3 nodes"):
        volume = invert_nodes(harmonics, known.assign(latitude=0.0, longitude=[0, 0.5])).sel(
            latitude=0, depth_km=40
        )
    truth = [site.truth("vsv_km_s", 40) for site in sites]
    assert np.all(np.abs(volume["vsv_km_s"][:2] - truth) < 2.5 * volume["vsv_sigma_km_s"][:2])
    np.testing.assert_allclose(volume["seafloor_km"][:2], known["water_depth_km"], atol=0.15)
    np.testing.assert_allclose(volume["psi_g_deg"][:2], 30, atol=6)
    assert volume["vsv_km_s"][2].isnull()


@pytest.mark.parametrize(
    ("elevations_km", "said"),
    [([-4.9, -5.3], "plate of 50 Ma.*5.1 km of water"), ([0.3, 1.2], "ak135.*no ocean")],
)
def test_with_no_model_the_stations_give_the_water_depth(tmp_path, elevations_km, said):
    write_table(harmonics_of(START), tmp_path / "h.csv")
    stations = pd.DataFrame(
        dict(station=["A", "B"], latitude=[9, 10], longitude=-146, elevation_km=elevations_km)
    )
    write_table(stations, tmp_path / "stations.csv")
    (tmp_path / "a.yaml").write_text("stations: stations.csv\nradial: {input: h.csv}")
    assert pd.Series([workflow.check(tmp_path / "a.yaml")["model"]]).str.contains(said).item()


def test_with_no_model_and_no_stations_the_water_depth_is_asked_for(tmp_path):
    write_table(harmonics_of(START), tmp_path / "h.csv")
    (tmp_path / "a.yaml").write_text("radial: {input: h.csv}")
    with pytest.raises(InputError, match="needs the depth of the water"):
        workflow.check(tmp_path / "a.yaml")


def test_the_keys_of_the_upgrade_notes_give_the_result_of_format_1():
    """The values are those of commit 74a23e0 on its default settings."""
    table = harmonics_of(with_xi(1.1, 1.05), TURNING)
    radial = invert_radial(START, table, SURVEYED)
    found = pd.concat([radial.at(20), invert_azimuthal(radial, table, SURVEYED_FABRIC).at(20)])
    found = found.loc[["vsv_km_s", "xi", "g", "e"]]
    assert found["estimate"].tolist() == pytest.approx([4.6368, 1.0490, 0.04819, 0.01999], rel=1e-3)
    assert (found["high95"] - found["low95"]).tolist() == pytest.approx(
        [0.110, 0.0738, 0.0079, 0.0098], rel=0.05
    )
