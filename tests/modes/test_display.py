import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.earths import PREM

from mineos_wrap import catalog, solve


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("mode", "periods_s", "text"),
    [
        (0, [20], "<Modes: Love mode 0 at 1 period, 20 s>"),
        (0, [], "<Modes: Love mode 0 at 0 periods>"),
        (30, [250, 7.5], "<Modes: Love mode 30 at 2 periods, 7.5 to 250 s, absent at 1>"),
    ],
)
def test_a_branch_is_told_in_one_line_and_has_a_row_for_each_period(mode, periods_s, text):
    modes = solve(PREM, "love", mode, periods_s)
    assert repr(modes) == text
    assert text.strip("<>") in modes._repr_html_()
    assert modes.to_dataframe()["period_s"].tolist() == periods_s


def test_a_branch_is_drawn_in_order_of_period_with_group_below_phase_velocity():
    modes = solve(PREM, "rayleigh", 0, [100, 20, 50])
    phase, group = modes.plot().lines
    assert list(phase.get_xdata()) == [20, 50, 100]
    np.testing.assert_array_equal(phase.get_ydata(), modes.phase_velocity_km_s[[1, 2, 0]])
    assert np.all(group.get_ydata() < phase.get_ydata())


def test_branches_share_the_axes_that_they_are_given():
    ax = solve(PREM, "rayleigh", 0, [20, 50]).plot()
    assert solve(PREM, "love", 0, [20, 50]).plot(ax) is ax
    assert len({line.get_color() for line in ax.lines}) == 2


def test_a_catalogue_shows_a_few_rows_and_draws_every_mode():
    modes = catalog(PREM, 2, 21, 1)
    assert repr(modes) == "<Catalog: 80 modes (S, T), n 0 to 1, l 2 to 21>"
    assert modes._repr_html_().count("<tr") < 20
    assert modes.to_dataframe().groupby("type").size().to_dict() == {"S": 40, "T": 40}
    assert [len(line.get_xdata()) for line in modes.plot().lines] == [40, 40]


def test_an_empty_catalogue_can_be_shown():
    nothing = catalog(PREM, 0, 0, 0, types="T")
    assert repr(nothing) == "<Catalog: no modes>"
    assert not nothing.plot().lines


def test_the_solver_loads_neither_pandas_nor_matplotlib():
    check = "import sys, mineos_wrap; assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
