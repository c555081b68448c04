import numpy as np
import pandas as pd
import pytest
from support.surveys import picks, scattered

from seawaves import DataWarning
from seawaves.tomography import (
    Medium,
    RefractionSettings,
    SiteSettings,
    Surface,
    analyse_site,
    invert_refraction,
    refraction_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
START = pd.DataFrame({"depth_km": [0, 8], "vp_km_s": [3.9, 7.0]})
SETTINGS = RefractionSettings(water=False, spacing_km=1)


def in_a_gradient(instrument, shots, _):
    """The closed form for 4 km/s plus 0.4 km/s for each km of depth."""
    return 2 / 0.4 * np.arcsinh(0.4 * np.hypot(*(shots - instrument)[:, :2].T) / (2 * 4))


def survey(times_s):
    return picks(scattered(8, 6, 0, 0), scattered(80, 8, 0, 1), lambda km: ["Pg"] * bool(km > 2), times_s)


def test_mispicks_and_a_tiny_sigma_leave_the_image():
    table = survey(in_a_gradient)
    clean = invert_refraction(refraction_problem(table, START, SETTINGS))
    assert (clean.residuals["reason"] == "").all()

    wild = table.index[5::29]
    table.loc[wild, "time_s"] += np.geomspace(0.12, 20, len(wild))
    table.loc[0, "sigma_s"] = 23e-6
    with pytest.warns(DataWarning, match=f"{len(wild)} of {len(table)} picks do not fit"):
        found = invert_refraction(refraction_problem(table, START, SETTINGS))
    assert found.converged
    assert table.index[found.residuals["weight"] == 0].tolist() == wild.tolist()
    assert np.flatnonzero(found.residuals["sigma_raised"]).tolist() == [0]
    assert found.chi2 == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(found.dataset["vp_km_s"], clean.dataset["vp_km_s"], rtol=0.005)


def test_the_few_late_rays_through_a_small_slow_body_are_not_taken_for_mispicks():
    axes = (np.arange(0, 8.1, 0.25), np.arange(-10, 10.1, 0.25), np.arange(-10, 10.1, 0.25))
    depth, x, y = np.meshgrid(*axes, indexing="ij")
    slowing = 0.25 * np.exp(-(x**2 + y**2 + (depth - 0.7) ** 2) / 1.5**2)
    rock = np.stack([(4 + 0.4 * depth) * (1 - slowing), 0 * x, 0 * x], axis=-1)
    medium = Medium(axes, [rock], Surface(*axes[1:], 0 * x[0]))
    table = survey(lambda instrument, shots, phases: medium.trace(instrument, shots, phases, 0.25).time_s)
    found = invert_refraction(refraction_problem(table, START, SETTINGS))
    assert found.misfit["set_aside"].sum() == 0
    assert found.dataset["vp_km_s"].sel(depth_km=0.7, method="nearest").min() < 0.92 * 4.28


def test_an_image_faster_than_any_rock_is_marked():
    table = survey(in_a_gradient)
    fast = START.assign(vp_km_s=[9.5, 13])
    with pytest.warns(DataWarning, match="not to be used"):
        found = invert_refraction(
            refraction_problem(table.assign(time_s=table["time_s"] / 2.5), fast, SETTINGS)
        )
    assert "not to be used" in found.appraisal().attrs["fault"]


def test_a_mispick_does_not_fake_anisotropy_at_a_site():
    table = survey(in_a_gradient)
    problem = refraction_problem(table, START, SETTINGS)
    table.loc[problem.to_dataframe()["range_km"].sub(6.5).abs().idxmin(), "time_s"] += 3
    with pytest.warns(DataWarning, match="1 of the site's"):
        site = analyse_site(table, problem, SiteSettings(range_km=(6, 7), reduction_km_s=4.2))
    assert site.times.table.loc["two_theta_s", "estimate"] == pytest.approx(0, abs=0.008)
