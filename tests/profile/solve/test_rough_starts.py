"""Known plates, inverted on default settings from a start that is wrong in an ordinary way."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seawaves import workflow

FOLDER = Path(__file__).parent / "rough_starts"
# The true basement and Moho, and the base of the cracks.
INTERFACES_KM = {
    "sediment_1km": (1, 7),
    "moho_2km": (0.2, 8.2),
    "crustal_cracks": (0.2, 2.2, 6.2),
    "isotropic": (0.2, 6.2),
    "continent_vpvs": (0, 36),
    "continent_basin": (2, 40),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in INTERFACES_KM}
    for name, folder in folders.items():
        workflow.run(FOLDER / name / "study.yaml", folder)
    return folders


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


@pytest.mark.parametrize("case", INTERFACES_KM)
def test_the_truth_is_within_three_sigma(results, case):
    profile, truth = pd.read_csv(results[case] / "profile.csv"), pd.read_csv(FOLDER / case / "truth.csv")
    truth = truth[np.abs(truth[["depth_km"]].to_numpy() - INTERFACES_KM[case]).min(axis=1) > 0.3]
    checked = {"vsv_km_s", "xi", "g"} & set(profile["parameter"])
    assert len(checked) >= 2
    for name in checked:
        rows, true = profile[profile["parameter"] == name], truth[truth["parameter"] == name]
        found = {
            column: np.interp(true["depth_km"], rows["depth_km"], rows[column])
            for column in rows.columns[2:7]
        }
        sigma = (found["high95"] - found["low95"]) / 3.92
        assert np.all(np.abs(found["estimate"] - true["estimate"]) <= 3 * sigma + 1e-9), name


@pytest.mark.parametrize("case", INTERFACES_KM)
def test_an_isotropic_plate_is_not_given_radial_anisotropy(results, case):
    xi = pd.read_csv(results[case] / "profile.csv").query("parameter == 'xi'")
    assert ((xi["low95"] <= 1) & (xi["high95"] >= 1)).all()
    radial = summary_of(results[case])["radial"]
    assert radial["squeeze"]["preferred"] in (None, "isotropic")
    assert "isotropic" in radial["squeeze"]["allowed"]
    assert "not different from 1" in radial["result"]
    assert not [said for said in radial["warnings"] if "not fitted" in said]


def test_no_fabric_is_called_none_and_has_no_direction(results):
    found = summary_of(results["isotropic"])["azimuthal"]
    assert found["result"].count("not different from zero") == 2
    assert "toward" not in found["result"]
    assert set(found["headlines"]) == {"g", "e"}
    assert found["headlines"]["e"]["sigma"] > 0
    profile = pd.read_csv(results["isotropic"] / "profile.csv").set_index(["parameter", "depth_km"])
    assert profile.loc[("g", 20), "low95"] == 0
    assert np.ptp(profile.loc[("psi_g_deg", 20), ["low95", "high95"]]) == pytest.approx(180)


def test_cracks_in_the_crust_do_not_make_g_grow_with_depth(results):
    g = pd.read_csv(results["crustal_cracks"] / "profile.csv").query("parameter == 'g'").set_index("depth_km")
    assert g.loc[10, "high68"] > g.loc[30, "low68"]
    assert summary_of(results["crustal_cracks"])["azimuthal"]["headlines"]["psi_g_deg"][
        "estimate"
    ] == pytest.approx(80, abs=6)


def test_the_report_says_what_was_held_and_where_the_error_comes_from(results):
    summary, report = (
        summary_of(results["isotropic"]),
        (results["isotropic"] / "report.html").read_text("utf-8"),
    )
    assert {"Water depth", "Thickness of the crust", "η"} <= set(summary["radial"]["solved_for"])
    assert {"G in the crust", "b/g"} <= set(summary["azimuthal"]["solved_for"])
    for stage in ("radial", "azimuthal"):
        for name in summary[stage]["headlines"]:
            assert sum(summary[stage]["error_budget"][name].values()) == pytest.approx(1, abs=1e-3)
    assert "Error budget" in report
    assert "What was held, and what was solved for" in report
