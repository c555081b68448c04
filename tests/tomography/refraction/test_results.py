"""What a notebook can ask of an image."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.surveys import picks, scattered

from seawaves import InputError
from seawaves.tomography import (
    Flow,
    RefractionSettings,
    anisotropy_is_significant,
    invert_refraction,
    refraction_problem,
    vp_anomaly,
)


def fast_to_the_east_s(instrument, shots, _):
    """6 % in a gradient, by its closed form."""
    north, east, _ = (shots - instrument).T
    return 2 / 0.4 * np.arcsinh(0.4 * np.hypot(north / 0.97, east / 1.03) / 8)


@pytest.fixture(scope="module")
def image():
    table = picks(scattered(3, 4, 0, 0), scattered(40, 8, 0, 1), lambda km: ["Pg"], fast_to_the_east_s)
    start = pd.DataFrame(dict(depth_km=[0, 8], vp_km_s=[4, 7.2]))
    settings = RefractionSettings(water=False, spacing_km=3, anisotropy="uniform", amplitude=0.005)
    # Tables that were joined by hand repeat their labels.
    return invert_refraction(refraction_problem(table.set_axis(table["shot"].to_numpy()), start, settings))


def test_the_true_fabric_fits_to_the_noise_and_the_crossed_one_fits_worst(image):
    flows = [Flow(name="true", azimuth_deg=90, strength=0.06), Flow(name="crossed", strength=0.06)]
    chi2 = image.chi2_by_fabric(image.with_flows(flows))["all"]
    assert chi2["true"] < 1.2 < chi2["isotropic"] < chi2["crossed"]
    assert image.rms_s == pytest.approx(0.012, rel=0.25)
    assert image.chi2 == pytest.approx((image.rms_s / 0.012) ** 2)


def test_the_errors_of_vp_are_least_where_the_rays_are(image):
    appraised = image.appraisal(image.bootstrap(8))
    sigma = appraised["vp_sigma_km_s"]
    assert sigma.weighted(appraised["dws"]).mean() < sigma.where(appraised["hits"] == 0).mean() / 2
    assert (appraised["checkerboard"] * appraised["checkerboard_recovered"]).sum() > 0
    assert "vp_sigma_km_s" not in image.appraisal()


def test_each_result_shows_itself_briefly_and_gives_a_table_and_a_figure(image):
    for result in (image, image.problem, image.traced):
        assert len(repr(result)) < 250
        assert "<table" in result._repr_html_()
        assert len(result.to_dataframe()) == 120
        assert np.ravel(result.plot())[0].has_data()
    assert image.to_xarray()["vp_km_s"].dims == ("depth_km", "x_km", "y_km")


def test_the_relief_of_the_moho_is_no_anomaly():
    nodes = xr.Dataset(coords=dict(depth_km=[4.0, 6, 8], x_km=[0.0, 1], y_km=[0.0, 1]))
    moho_km = 5 + 2 * nodes["x_km"] + 0 * nodes["y_km"]
    vp_km_s = xr.where(nodes["depth_km"] >= moho_km, 8.0, 6.8)
    image = nodes.assign(vp_km_s=vp_km_s, dws=xr.ones_like(vp_km_s), moho_km=moho_km)
    np.testing.assert_allclose(vp_anomaly(image), 0, atol=1e-12)


def test_noise_alone_is_called_anisotropy_once_in_twenty_times():
    strengths = np.hypot(*np.random.default_rng(0).normal(0, 0.01, (2, 2000)))
    assert np.mean([anisotropy_is_significant(one, 0.01) for one in strengths]) == pytest.approx(
        0.05, abs=0.015
    )
    with pytest.raises(InputError, match="write 0.95"):
        anisotropy_is_significant(0.03, 0.01, confidence=95)


def test_a_flow_replaces_the_fabric_of_an_anisotropic_start(image):
    flows = [Flow(name="true", azimuth_deg=90, strength=0.06), Flow(name="crossed", strength=0.06)]
    problem = image.problem
    true_start = problem.model.start.assign(bc=-0.06, bs=0.0)
    other = invert_refraction(refraction_problem(problem.picks, true_start, problem.model.settings))
    chi2 = other.chi2_by_fabric(other.with_flows(flows))["all"]
    assert chi2["true"] < 1.2 < chi2["isotropic"] < chi2["crossed"]
    from_isotropic_start = image.chi2_by_fabric(image.with_flows(flows))["all"]
    np.testing.assert_allclose(chi2, from_isotropic_start, rtol=0.1)


def test_a_4_theta_term_is_recovered_with_its_direction():
    def times_s(instrument, shots, _):
        """Level rays at Backus's velocity, with E/A of 2 % toward 25°, by the chord."""
        north_km, east_km, _ = (shots - instrument).T
        theta = np.arctan2(east_km, north_km)
        return np.hypot(north_km, east_km) / (6 * np.sqrt(1 + 0.02 * np.cos(4 * (theta - np.radians(25)))))

    table = picks(scattered(6, 6, 0, 0), scattered(80, 10, 0, 1), lambda km: ["Pg"], times_s, sigma_s=0.004)
    start = pd.DataFrame({"depth_km": [0, 5], "vp_km_s": [6, 6]})
    settings = RefractionSettings(water=False, spacing_km=3, anisotropy="uniform", four_theta=True)
    result = invert_refraction(refraction_problem(table, start, settings))
    mean = result.anisotropy(result.bootstrap(8)).loc["all"]
    assert mean["four_theta"] == pytest.approx(0.02, abs=0.002)
    assert mean["four_theta_fast_deg"] == pytest.approx(25, abs=1.5)
    assert mean["four_theta_sigma"] < 0.002
    assert mean["anisotropy"] < 0.003
