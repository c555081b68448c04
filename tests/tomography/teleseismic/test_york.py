import numpy as np
import pytest

from seawaves import InputError
from seawaves.tomography import york_fit
from seawaves.tomography.teleseismic.york import Line


def test_the_papers_numbers():
    assert Line(3.27, 0.08, 0).dlnvs_dlnvp() == pytest.approx(1.80, abs=0.005)
    # Pearson's points with York's weights, as solved by York et al. (2004). Their sigma is for the weights as
    # given, and χ² is 1.483 for each degree of freedom.
    x, y = (
        [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
        [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
    )
    weights = np.array(
        [[1e3, 1e3, 500, 800, 200, 80, 60, 20, 1.8, 1], [1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]]
    )
    line = york_fit(x, y, *weights**-0.5)
    assert (line.slope, line.intercept_s) == pytest.approx((-0.480533, 5.47991), abs=1e-5)
    assert line.slope_sigma == pytest.approx(0.057985 * np.sqrt(1.483), rel=0.01)
    assert york_fit(y, x, *weights[::-1] ** -0.5).slope == pytest.approx(1 / line.slope)


@pytest.mark.parametrize(
    ("s_s", "s_sigma_s", "cause"),
    [
        ([0, np.nan, 2], 1, "s_s is not a number at point 1"),
        ([0, 1], 1, "s_s has 2"),
        ([0, 1, 2], -1, "negative"),
    ],
)
def test_points_that_make_no_line_are_refused(s_s, s_sigma_s, cause):
    with pytest.raises(InputError, match=cause):
        york_fit([0, 1, 2], s_s, 0.1, s_sigma_s)


def test_with_exact_p_delays_the_line_is_that_of_ordinary_least_squares():
    p_s = np.linspace(-1, 1, 9)
    s_s = 3 * p_s + np.random.default_rng(0).normal(0, 0.3, p_s.size)
    (slope, intercept_s), covariance = np.polyfit(p_s, s_s, 1, cov=True)
    line = york_fit(p_s, s_s, 1e-9, 0.01)  # a sigma this small is scaled up to the scatter
    assert line == pytest.approx((slope, np.sqrt(covariance[0, 0]), intercept_s), rel=1e-4)


def test_a_line_shows_itself():
    line = Line(3.0, 0.1, 0.5)
    assert "<table" in line._repr_html_()
    assert line.to_dataframe().loc[0, "slope"] == 3
    assert line.plot([0, 2], [0, 7]).lines[-1].get_ydata() == pytest.approx([0.5, 6.5])
