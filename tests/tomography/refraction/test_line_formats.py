"""The same picks give the same problem from tomo2d's file, from rayinvr's, and from a table in km."""

import numpy as np
import pandas as pd
import pytest

from seawaves import DataWarning, InputError
from seawaves.tomography import read_bathymetry, read_line_depths, read_picks, refraction_problem

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
START = pd.DataFrame({"depth_km": [0, 6, 6, 12], "vp_km_s": [4, 7, 7.9, 8]})
TOMO2D = """2
s 10.0 2.0 2
r  4.0 0.01 0 2.5 0.03
r 35.0 0.01 1 5.9 0.05
s 30.0 3.0 1
r 12.0 0.01 0 4.8 0.04
"""
TX = """\
    10.000    -1.000     0.000         0
     4.000     2.500     0.030         1
    10.000     1.000     0.000         0
    35.000     5.900     0.050         7
    30.000    -1.000     0.000         0
    12.000     4.800     0.040         1
     0.000     0.000     0.000        -1
"""
TABLE = """shot,shot_x_km,shot_depth_km,station,x (m),depth_km,phase,time_s,sigma_s
1,4,0.01,A,10000,2,P,2.5,0.03
2,35,0.01,A,10000,2,PmP,5.9,0.05
3,12,0.01,B,30000,3,P,4.8,0.04
"""
SEAFLOOR = pd.DataFrame({"x_km": [0, 40], "depth_km": [1.5, 3.5]})
OPTIONS = {"phase_codes": {1: "P", 7: "PmP"}, "seafloor": SEAFLOOR, "shot_depth_km": 0.01}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(("text", "options"), [(TOMO2D, {}), (TX, OPTIONS), (TABLE, {})])
def test_each_format_gives_the_places_and_times_that_were_written(text, options, saved):
    problem = refraction_problem(read_picks(saved(text), **options), START, None, SEAFLOOR)
    np.testing.assert_allclose(problem.survey.shots, [[4, 0, 0.01], [35, 0, 0.01], [12, 0, 0.01]], atol=1e-6)
    np.testing.assert_allclose(problem.survey.instruments, [[10, 0, 2], [10, 0, 2], [30, 0, 3]], atol=1e-6)
    expected = [["P", 2.5, 0.03], ["PmP", 5.9, 0.05], ["P", 4.8, 0.04]]
    assert problem.picks[["phase", "time_s", "sigma_s"]].to_numpy().tolist() == expected
    assert problem.station.tolist() == [0, 0, 1]
    assert problem.model.seafloor(20, 0) == pytest.approx(2.5)


def test_air_guns_at_the_head_of_tomo2ds_gathers_are_still_the_shots(saved):
    picks = read_picks(saved("1\ns 4 0.01 1\nr 10 2 0 2.5 0.03\n"))
    assert picks[["shot_x_km", "shot_depth_km", "x_km", "depth_km"]].to_numpy().tolist() == [[4, 0.01, 10, 2]]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (TOMO2D.replace("2.0 2", "2.0 3"), {}, "line 5: expected pick 3 of the 3"),
        ("1" + TOMO2D[1:], {}, "line 5: the 1 gathers that are announced end"),
        (TOMO2D.replace("1 5.9", "4 5.9"), {}, "line 4: these phase codes have no meaning yet: 4"),
        (TOMO2D.replace("0.05", "50"), {}, "line 4: sigma_s is 50"),
        (TX, {}, "line 2: these phase codes have no meaning yet: 1, 7"),
        (TX, OPTIONS | {"seafloor": None}, "needs the seafloor along the line"),
        (TX.replace("30.000", "90.000"), OPTIONS, "line 6: its instrument is at 90 km"),
        (TX + TX, OPTIONS, "line 7: more lines follow"),
        (TX, OPTIONS | {"seafloor": SEAFLOOR.assign(depth_km=-2)}, "positive downward"),
        (TABLE.replace("depth_km,phase", "y_km,phase"), {}, "km serve only along a line"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line_and_cause(text, options, said, saved):
    with pytest.raises(InputError, match=said):
        read_picks(saved(text), **options)


def test_skipped_picks_and_a_missing_last_line_are_reported(saved):
    with pytest.warns(DataWarning, match="1 of 3 picks are skipped"):
        assert len(read_picks(saved(TX), **OPTIONS | {"phase_codes": {1: "Pg", 7: "skip"}})) == 2
    with pytest.warns(DataWarning, match="may be cut short"):
        read_picks(saved(TX[:-41]), **OPTIONS)


@pytest.mark.parametrize(
    "text", ["40 3.5\n0 1.5\n", "x_km,depth_km\n0,1.5\n40,3.5", "distance,z\n0,1.5\n40,3.5"]
)
def test_depths_along_a_line_are_read_with_or_without_a_header(text, saved):
    for read in (read_line_depths, read_bathymetry):
        assert read(saved(text)).to_numpy().tolist() == [[0, 1.5], [40, 3.5]]


def test_a_seafloor_in_km_needs_picks_in_km(saved):
    on_the_map = read_picks(saved(TABLE)).drop(columns=["x_km", "shot_x_km"])
    with pytest.raises(InputError, match="its picks need shot_x_km and x_km"):
        refraction_problem(on_the_map, START, None, SEAFLOOR)


def test_a_tomo2d_file_that_ends_early_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.dat").write_text("3\ns 20 3 37\nr 10 0.01 0 4.2 0.06\nr 12 0.01 0 3.9 0.06\n")
    with pytest.warns(DataWarning, match="gather 1 of 3, after 2 of that gather's 37"):
        assert read_picks(tmp_path / "a.dat")["time_s"].tolist() == [4.2, 3.9]
