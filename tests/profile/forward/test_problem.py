"""Setting up a depth inversion from a table, and looking at it."""

import warnings

import pandas as pd
import pytest
from support.plates import START, TURNING, harmonics_of

from seawaves import InputError
from seawaves.profile import AzimuthalSettings, RadialSettings, profile_problem, read_harmonics

TABLE = harmonics_of(START, TURNING, periods={("rayleigh", 0): [20, 50]})


def set_up(harmonics):
    return profile_problem(START, harmonics, RadialSettings(), AzimuthalSettings())


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (TABLE.assign(a2=100 * TABLE["a2"]), "for 2.1 %, write 0.021"),
        (TABLE.drop(columns="period_s"), "no column period_s"),
        (TABLE.assign(c0_sigma_km_s=-0.01), "greater than zero"),
    ],
)
def test_a_frame_is_checked_like_a_file(faulty, said):
    with pytest.raises(InputError, match=said):
        set_up(faulty)


def test_a_path_serves_for_the_table(tmp_path):
    TABLE.to_csv(tmp_path / "harmonics.csv", index=False)
    assert set_up(tmp_path / "harmonics.csv").observed == pytest.approx(set_up(TABLE).observed)


def test_a_repeated_row_is_warned_of_once_however_often_its_table_is_checked():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        set_up(read_harmonics(pd.concat([TABLE, TABLE[:1]], ignore_index=True)))
    assert ["repeats an earlier row" in str(one.message) for one in caught] == [True]


def test_a_problem_shows_its_data_and_its_start():
    problem = set_up(TABLE)
    table = problem.to_dataframe()
    mean = table[table["group"] == "Rayleigh 0 c0"]
    assert mean["start"].tolist() == pytest.approx(TABLE["c0_km_s"].tolist(), rel=0.01)
    assert "Rayleigh 0 2θ" in problem._repr_html_()
    assert [ax.get_xlabel() for ax in problem.plot()] == ["Vsv (km/s)", "ξ"]
