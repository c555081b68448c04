"""From picks to table 2 of Shearer and Orcutt (1986), for the upper crust at Ngendei."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import picks

from seawaves import DataWarning
from seawaves.tomography import SiteSettings, analyse_site, refraction_problem

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
CRUST = dict(range_km=(7, 11), reduction_km_s=6.6, vp_km_s=(5.40, 5.18), vs_km_s=(2.90, 2.81))


def ngendei_s(instrument, shots, phases):
    north, east, _ = (shots - instrument).T
    angle = np.arctan2(east, north) - np.radians(118)
    p_s = 10 / 6.6 + 0.315 - 0.0251 * np.cos(2 * angle) + 0.0032 * np.cos(4 * angle)
    s_s = 10 / 3.75 + 0.622 - 0.0395 * np.cos(2 * angle)
    return 3.6 + np.where(np.array(phases) == "Pg", p_s, s_s)


@pytest.fixture(scope="module")
def survey():
    azimuth = np.radians(np.arange(360))
    ring = 10 * np.column_stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth])
    table = picks([np.array([0, 0, 5.58])], ring, lambda km: ["Pg", "Sg"], ngendei_s, sigma_s=0.002)
    return table, refraction_problem(table, pd.DataFrame(dict(depth_km=[0, 2], vp_km_s=[4.3, 6.8])))


def test_the_picks_give_the_tensor_of_the_paper(survey):
    site = analyse_site(*survey, SiteSettings(**CRUST, axis="slow"))
    table = site.to_dataframe()
    estimate = table["estimate"]
    assert estimate["P times", "fast_deg"] == pytest.approx(118, abs=1)
    assert estimate["S times", "two_theta_s"] == pytest.approx(-0.0395, abs=0.001)
    assert site.best == pytest.approx((28.13, -1.17, -0.15, 8.15, -0.26), abs=0.03)
    gamma = estimate["tensor"][["Γ11", "Γ22", "Γ55", "Γ44", "Γ12"]]
    assert gamma.tolist() == pytest.approx([26.81, 29.15, 7.89, 8.41, 12.79], abs=0.08)
    bounded = table.loc["tensor"].loc[["B", "C", "E"]]
    assert ((bounded["low"] < bounded["estimate"]) & (bounded["estimate"] < bounded["high"])).all()
    assert site.olivine_fraction is None

    assert "fast toward 118°" in repr(site)
    assert "Γ11" in site._repr_html_()
    assert [ax.get_title("left") for ax in site.plot()] == ["Pg", "S", "Wet cracks"]
    assert "two_theta_s" in site.times._repr_html_()
    assert site.times.to_dataframe().equals(site.times.table)
    assert site.times.plot().has_data()


def test_without_velocities_there_are_only_the_times(survey):
    site = analyse_site(*survey, SiteSettings(range_km=(7, 11), reduction_km_s=6.6))
    assert site.best is None
    assert site.tensor_table.empty
    assert len(site.plot()) == 1


def test_anisotropy_beyond_that_of_pure_olivine_is_said_and_the_tensor_is_kept(survey):
    with pytest.warns(DataWarning, match="No mixture"):
        site = analyse_site(*survey, SiteSettings(**CRUST | dict(vp_km_s=(9.9, 6.0))))
    assert site.olivine_fraction is None
    assert site.best is not None
