import numpy as np
import pandas as pd
import pytest
from support.teleseisms import square_array, with_delays

from seawaves import DataWarning, InputError
from seawaves.tomography import (
    Domain,
    TeleseismicSettings,
    invert_teleseismic,
    teleseismic_image,
    teleseismic_problem,
)

LID = Domain(name="lid", depth_km=(50, 150), azimuth_deg=40, strength=0.06)
SETTINGS = TeleseismicSettings(spacing_km=50, amplitude=0.01, domains=(LID,))


def slow_column(depth, x, y, shear):
    """Its dln Vs is twice its dln Vp."""
    return np.where(shear, -0.04, -0.02) * np.exp(-(x**2 + y**2) / (2 * 60**2))


@pytest.fixture(scope="module")
def tomogram():
    delays = with_delays(square_array(4, 10, "P S"), SETTINGS, slow_column, (LID,))
    return invert_teleseismic(teleseismic_problem(delays, SETTINGS))


def test_the_image_has_its_errors_its_checkerboard_and_the_ratio_of_s_to_p(tomogram):
    image, line = teleseismic_image(tomogram, draws=2)
    assert {"dlnvp", "dlnvs_sigma", "checkerboard_recovered", "dln_vp_vs", "hits"} <= set(image)
    assert line.dlnvs_dlnvp() == pytest.approx(2, abs=0.3)
    # Damping can only weaken a pattern.
    assert 0 < image["checkerboard_recovered"].std() < image["checkerboard"].std()
    assert image["dln_vp_vs"].sel(x_km=0, y_km=0).mean() > 0


def test_an_image_of_one_wave_has_no_vp_vs(tomogram):
    of_s = invert_teleseismic(tomogram.problem.select(tomogram.problem.rays.shear))
    image, line = teleseismic_image(of_s, draws=0)
    assert line is None
    assert set(image) == {"dlnvs", "hits", "dws", "checkerboard", "checkerboard_recovered"}
    with pytest.raises(InputError, match="no dlnvp"):
        of_s.plot("dlnvp")


def test_split_times_that_are_two_sigmas_off_have_a_chi2_of_four(tomogram, tmp_path):
    split_s = 100 / 4.5 * 0.04  # 100 km at 4.5 km/s, with 6 % of P anisotropy and so 4 % of S
    measured = pd.DataFrame(
        {"station": ["S0", "S5"], "split_time_s": [split_s + 0.5, split_s - 0.5], "sigma_s": 0.25}
    )
    assert tomogram.splitting_chi2(measured) == pytest.approx(4, rel=0.02)
    measured.assign(station=["S0", "far"]).to_csv(tmp_path / "sks.csv", index=False)
    with pytest.warns(DataWarning, match="sks.csv have no delays.*far"):
        assert tomogram.splitting_chi2(tmp_path / "sks.csv") == pytest.approx(4, rel=0.15)
    with pytest.raises(InputError, match="greater than zero"):
        tomogram.splitting_chi2(measured.assign(sigma_s=-0.25))


def test_a_tomogram_shows_itself(tomogram):
    assert len(repr(tomogram).splitlines()) < 8
    assert "lid" in tomogram._repr_html_()
    assert len(tomogram.plot()) == 4
    assert tomogram.to_xarray()["dlnvs"].dims == ("depth_km", "x_km", "y_km")
    table = tomogram.to_dataframe()
    assert np.mean((table["residual_s"] / table["sigma_s"]) ** 2) == pytest.approx(tomogram.chi2)
