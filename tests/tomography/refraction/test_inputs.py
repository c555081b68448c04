"""A table is checked alike as a file and as a DataFrame, at each public door."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import picks, scattered

from seawaves import InputError
from seawaves.elastic import Tensor
from seawaves.elastic.samples import hexagonal
from seawaves.plot.body_waves import plot_domain_search, plot_l_curve, plot_residuals
from seawaves.tomography import (
    RefractionSettings,
    SiteSettings,
    analyse_site,
    read_bathymetry,
    refraction_problem,
    start_from_tensors,
)

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
PICKS = picks(scattered(2, 5, 2, 0), scattered(20, 8, 0, 1), lambda km: ["Pg"], lambda *_: 3.0)
START = pd.DataFrame(dict(depth_km=[0, 5], vp_km_s=[4, 6.5]))
SOUNDINGS = pd.DataFrame(dict(lon=[-104.4, -104.1] * 2, lat=[9.4, 9.4, 9.6, 9.6], depth_m=2000))
COARSE = RefractionSettings(spacing_km=4)


def cause(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return str(caught.value).partition(": ")[2]


def test_paths_give_the_problem_that_frames_give(tmp_path):
    paths = [tmp_path / name for name in ("picks.csv", "start.csv", "seafloor.csv")]
    for table, path in zip((PICKS, START, SOUNDINGS), paths, strict=True):
        table.to_csv(path, index=False)
    from_frames = refraction_problem(PICKS, START, COARSE, SOUNDINGS)
    from_files = refraction_problem(paths[0], paths[1], COARSE, paths[2])
    np.testing.assert_allclose(from_files.survey.shots, from_frames.survey.shots, atol=1e-9)
    for problem in (from_frames, from_files):
        np.testing.assert_allclose(problem.model.seafloor.depth_km, 2)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (PICKS.assign(sigma_s=-0.01), "greater than zero"),
        (PICKS.assign(depth_km=2000), "Is it in metres?"),
        (PICKS.drop(columns="time_s"), "no column time_s"),
    ],
)
def test_faulty_picks_have_the_message_of_their_file(faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "picks.csv", index=False)
    message = cause(refraction_problem, faulty, START)
    assert said in message
    assert message == cause(refraction_problem, tmp_path / "picks.csv", START)
    site = SiteSettings(range_km=(1, 20), reduction_km_s=5)
    assert message == cause(analyse_site, faulty, refraction_problem(PICKS, START, COARSE), site)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (START.assign(vp_km_s=[4000, 6500]), "Is it in m/s?"),
        (START[::-1], "Sort the rows downward"),
        (START.assign(bc=7), "for 7 %, write 0.07"),
    ],
)
def test_a_faulty_start_is_refused(faulty, said):
    assert said in cause(refraction_problem, PICKS, faulty)


def test_a_frame_of_soundings_needs_its_columns_and_keeps_its_longitudes():
    assert "no column z" in cause(refraction_problem, PICKS, START, COARSE, SOUNDINGS[["lon", "lat"]])
    assert read_bathymetry(SOUNDINGS.assign(lon=255.7, note=None))["longitude"].tolist() == [255.7] * 4


def test_a_start_from_tensors_has_their_horizontal_p_velocities_and_may_be_deep():
    north_km_s, east_km_s = 8.4, 7.95
    one = hexagonal(north_km_s**2, east_km_s**2, 21.62, 21.62, 23.59)
    start = start_from_tensors([0, 2800], Tensor(np.stack([one.cij] * 2), np.ones(2)))
    top = refraction_problem(PICKS, start, COARSE).model.start.iloc[0]
    assert top["vp_km_s"] * np.sqrt(1 + top["bc"]) == pytest.approx(north_km_s, abs=0.002)
    assert top["vp_km_s"] * np.sqrt(1 - top["bc"]) == pytest.approx(east_km_s, abs=0.002)
    assert top["bs"] == 0


@pytest.mark.parametrize(
    ("draw", "table"),
    [
        (plot_l_curve, dict(amplitude=[0.01, 0.02], rms_s=0.1, rms_anomaly=0.01)),
        (plot_domain_search, dict(width_km=50, depth_km=90, dip_deg=[0, 30], misfit=1, allowed=True)),
        (plot_residuals, dict(residual_s=[0.01, 0.02], azimuth_deg=10, range_km=5, x_km=0, y_km=0)),
    ],
)
def test_a_figure_takes_the_path_of_its_table_and_names_a_missing_column(draw, table, tmp_path):
    pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
    assert np.ravel(draw(tmp_path / "table.csv"))[0].lines
    assert f"no column {next(iter(table))}" in cause(draw, pd.DataFrame(table).iloc[:, 1:])
