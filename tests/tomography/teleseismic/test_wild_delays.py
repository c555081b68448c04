import numpy as np
import pandas as pd
import pytest
from support.teleseisms import square_array, with_delays

from seawaves import DataWarning, workflow
from seawaves.tomography import TeleseismicSettings, invert_teleseismic, s_against_p, teleseismic_problem

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
SETTINGS = TeleseismicSettings(spacing_km=50, max_depth_km=200)


def body(depth, x, y, shear):
    return np.where(shear, -0.05, -0.03) * np.exp(-((depth - 90) ** 2 + x**2 + y**2) / (2 * 50**2))


def invert(table):
    return invert_teleseismic(teleseismic_problem(table, SETTINGS))


@pytest.fixture(scope="module")
def delays():
    return with_delays(square_array(5, 20, "P S"), SETTINGS, body).reset_index(drop=True)


@pytest.fixture(scope="module")
def clean(delays):
    return invert(delays)


def test_gaussian_errors_lose_no_delay(clean):
    assert (clean.to_dataframe()["reason"] == "").all()


def test_one_sigma_of_23_microseconds_does_not_rule_the_fit(delays, clean):
    table = delays.copy()
    table.loc[12, "sigma_s"] = 23e-6
    with pytest.warns(DataWarning, match="sigmas of 1 of 1,000 delays"):
        found = invert(table)
    np.testing.assert_allclose(found.dataset["dlnvp"], clean.dataset["dlnvp"], atol=1e-5)
    assert found.chi2 == pytest.approx(clean.chi2)
    assert np.flatnonzero(found.to_dataframe()["sigma_raised"]).tolist() == [12]


def test_wild_delays_are_set_aside_and_leave_the_image_and_its_tests(delays, clean):
    table = delays.copy()
    wild = table.index[7::31]
    table.loc[wild, "delay_s"] += np.geomspace(1, 50, len(wild))
    found = invert(table)
    assert table.index[found.to_dataframe()["weight"] == 0].tolist() == wild.tolist()
    np.testing.assert_allclose(found.dataset["dlnvp"], clean.dataset["dlnvp"], atol=0.002)
    assert found.misfit["rms_after_s"].tolist() == pytest.approx([0.03, 0.08], rel=0.15)
    assert s_against_p(found).slope == pytest.approx(s_against_p(clean).slope, rel=0.03)
    assert found.l_curve([1])["rms_s"][0] < 0.08


@pytest.mark.parametrize(("every", "words"), [(3, "Many delays of one station.*S12"), (1, "terms far.*S12")])
def test_a_faulty_station_is_named(delays, every, words):
    table = delays.copy()
    table.loc[table.index[table["station"] == "S12"][::every], "delay_s"] += 2
    with pytest.warns(DataWarning, match=words):
        invert(table)


def test_an_image_that_no_mantle_has_is_marked(delays):
    table = delays.assign(delay_s=30 * delays["delay_s"])
    with pytest.warns(DataWarning, match="not to be used"):
        found = invert_teleseismic(teleseismic_problem(table, SETTINGS.model_copy(update={"amplitude": 0.3})))
    assert "not to be used" in found.dataset.attrs["fault"]


def test_the_stage_counts_and_lists_what_it_did(delays, tmp_path):
    table = delays.query("phase == 'P'").reset_index(drop=True)
    table.loc[3, "sigma_s"] = 23e-6
    table.loc[40, "delay_s"] += 5
    table.to_csv(tmp_path / "delays.csv", index=False)
    (tmp_path / "a.yaml").write_text("teleseismic: {input: delays.csv, spacing_km: 50, draws: 0}")
    run = workflow.run(tmp_path / "a.yaml")
    found = run.summary["teleseismic"]
    assert [found[name] for name in ("rejected", "set_aside", "sigmas_raised")] == [1, 1, 1]
    residuals = pd.read_csv(run.folder / "teleseismic_residuals.csv")
    assert residuals["reason"].dropna().index.tolist() == [3, 40]
    assert residuals.loc[40, "residual_s"] == pytest.approx(5, abs=0.15)
