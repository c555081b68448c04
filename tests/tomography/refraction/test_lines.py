"""A survey along a line is solved as a section, with its true offsets."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import picks

from seawaves import DataWarning, InputError, workflow
from seawaves.geodesy import destination, geodesic
from seawaves.inverse import LinearProblem, independent_prior
from seawaves.plot.lines import plot_line_section, plot_reduced_times
from seawaves.tomography import RefractionSettings, invert_refraction, refraction_problem
from seawaves.tomography.refraction.iteration import _is_worth_loosening
from seawaves.tomography.refraction.steps import Stepper

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
START = pd.DataFrame({"depth_km": [0, 10], "vp_km_s": [4.0, 8.0]})
LAND = RefractionSettings(water=False, spacing_km=2)


def in_a_gradient(instrument, shots, _):
    """The closed form for 4 km/s plus 0.4 km/s for each km of depth."""
    return 2 / 0.4 * np.arcsinh(0.4 * np.hypot(*(shots - instrument)[:, :2].T) / (2 * 4))


def line(drift_km=0.0, depth_km=0.0, sigma_s=0.01):
    """Shots from west to east, over three instruments of which the middle one has drifted north."""
    instruments = np.array([[0, 4, depth_km], [drift_km, 12, depth_km], [0, 20, depth_km]])
    shots = np.column_stack([np.zeros(25), np.arange(25) + 0.5, np.zeros(25)])
    return picks(instruments, shots, lambda km: ["Pg"], in_a_gradient, sigma_s)


@pytest.mark.parametrize(
    ("latitude", "longitude", "azimuth_deg"), [(0, 0, 90), (75, 179, 50), (-40, -20, 170)]
)
def test_a_long_line_anywhere_has_a_section_and_geodesic_ranges(latitude, longitude, azimuth_deg):
    shot_km, along_km = np.tile(np.arange(0, 401, 40), 2), np.repeat([110, 330], 11)
    table = pd.DataFrame(dict(shot=shot_km, station=along_km, phase="Pg", time_s=30.0, sigma_s=0.05))
    table = table.assign(shot_depth_km=0, depth_km=0)
    table["shot_latitude"], table["shot_longitude"] = destination(latitude, longitude, azimuth_deg, shot_km)
    table["latitude"], table["longitude"] = destination(latitude, longitude, azimuth_deg, along_km)
    problem = refraction_problem(table, START, RefractionSettings(water=False))
    assert problem.model.grid.y_km.size == 1
    assert problem.line.azimuth_deg == pytest.approx(azimuth_deg, abs=0.01)
    np.testing.assert_allclose(problem.survey.shots[:, 0], shot_km, atol=0.002)
    ends = table[["latitude", "longitude", "shot_latitude", "shot_longitude"]].to_numpy().T
    np.testing.assert_allclose(problem.survey.range_km, geodesic(*ends).distance_km, atol=0.002)


def test_the_picks_own_distances_are_kept_if_they_fit_the_map():
    table = line()
    own = refraction_problem(table, START, LAND).survey
    table = table.assign(shot_x_km=100 - own.shots[:, 0], x_km=100 - own.instruments[:, 0])
    np.testing.assert_allclose(
        refraction_problem(table, START, LAND).survey.shots[:, 0], table["shot_x_km"], atol=0.002
    )
    with pytest.warns(DataWarning, match="do not agree"):
        refraction_problem(table.assign(shot_x_km=1000 * table["shot_x_km"]), START, LAND)


def test_an_instrument_off_the_line_keeps_its_true_offsets():
    table = line(drift_km=3, sigma_s=1e-6)
    assert refraction_problem(table, START, LAND).model.grid.y_km.size > 1
    with pytest.warns(DataWarning, match=r"up to 2\.9 km off the line"):
        problem = refraction_problem(table, START, LAND.model_copy(update={"line": True}))
    assert problem.model.grid.y_km.size == 1
    # Projected onto the line, the nearest shot would be 0.6 s early.
    np.testing.assert_allclose(
        problem.trace(problem.model.prior(0.01).mean).time_s, table["time_s"], atol=0.01
    )


def test_a_line_can_be_forbidden_and_has_no_anisotropy_either_way():
    settings = RefractionSettings(water=False, spacing_km=2, line=False, anisotropy="uniform")
    with pytest.warns(DataWarning, match="solved in 3-D"), pytest.warns(DataWarning, match="one azimuth"):
        problem = refraction_problem(line(drift_km=0.2), START, settings)
    assert problem.model.grid.y_km.size > 1
    assert problem.model.settings.anisotropy == "none"


def test_soundings_along_the_track_give_a_seafloor_that_is_level_across_it_but_a_swath_keeps_its_slope():
    table = line(drift_km=0.3, depth_km=2)
    grid = refraction_problem(table, START).model.grid

    def seafloor(x_km, y_km):
        latitude, longitude = grid.latitude_longitude(x_km, y_km)
        z = 2 + 0.01 * (x_km - 12) + 0.1 * y_km
        soundings = pd.DataFrame(dict(longitude=longitude.ravel(), latitude=latitude.ravel(), z=z.ravel()))
        return refraction_problem(table, START, None, soundings).model.seafloor

    x_km = np.arange(-2, 27, 0.25)
    np.testing.assert_allclose(seafloor(x_km, 0 * x_km)(7, [-0.3, 0.3]), 1.95, atol=1e-4)
    swath = np.meshgrid(x_km, [-0.3, 0, 0.3])
    np.testing.assert_allclose(seafloor(*swath)(7, [-0.3, 0.3]), [1.92, 1.98], atol=1e-3)
    with pytest.warns(DataWarning, match="picks end beyond it"):
        seafloor(x_km[:70], 0 * x_km[:70])


def test_a_section_recovers_a_gradient_and_is_drawn_with_its_predictions():
    image = invert_refraction(refraction_problem(line(0.3), START.assign(vp_km_s=[3.7, 7.4]), LAND))
    section = image.dataset.sel(y_km=0)
    assert section["vp_km_s"].interp(depth_km=2, x_km=12) == pytest.approx(4.8, rel=0.015)
    assert abs(image.residuals["residual_s"].mean()) < 0.003

    vp_ax, _ = plot_line_section(image)
    mesh = vp_ax.collections[0]
    x_km, z_km = np.moveaxis(mesh.get_coordinates(), -1, 0)
    assert mesh.get_array().ravel()[np.hypot(x_km - 12, z_km - 2).argmin()] == pytest.approx(4.8, rel=0.02)

    (ax,) = plot_reduced_times(image, ["O0"], reduction_km_s=5)
    along_km, reduced_s = next(one for one in ax.lines if one.get_label() == "Predicted").get_data()
    range_km = np.abs(np.asarray(along_km) - 3.5)
    np.testing.assert_allclose(reduced_s, 5 * np.arcsinh(range_km / 20) - range_km / 5, atol=0.02)
    with pytest.raises(InputError, match="the instruments are O0, O1, O2"):
        plot_reduced_times(image, ["O7"])


def test_a_config_of_picks_in_km_reports_no_anisotropy_and_no_made_up_places(tmp_path):
    range_km = np.arange(2.0, 13)
    table = pd.DataFrame(dict(shot=range_km, shot_x_km=50 + range_km, time_s=5 * np.arcsinh(range_km / 20)))
    table = table.assign(station="A", x_km=50, depth_km=0, shot_depth_km=0, phase="Pg", sigma_s=0.01)
    table.to_csv(tmp_path / "picks.csv", index=False)
    START.to_csv(tmp_path / "start.csv", index=False)
    keys = "input: picks.csv, start: start.csv, water: false, spacing_km: 2, anisotropy: uniform, draws: 2"
    (tmp_path / "a.yaml").write_text(f"refraction: {{{keys}}}")
    run = workflow.run(tmp_path / "a.yaml")
    assert run.summary["refraction"]["anisotropy"] is None
    assert not (run.folder / "refraction_velocities.csv").exists()
    assert "latitude" not in pd.read_csv(run.folder / "refraction_residuals.csv")
    report = (run.folder / "report.html").read_text("utf-8")
    assert "cannot be told from one azimuth" in report
    assert "in reduced time" in report


def test_damped_steps_reach_the_minimum_where_plain_ones_overshoot():
    # Newton's method on the arctangent diverges from beyond 1.39.
    def forward(model):
        return np.arctan(model), np.diag(1 / (1 + model**2))

    stepper = Stepper(forward, np.array([0.1]))
    whitened = np.array([3.0])
    for _ in range(12):
        solution = stepper.step(whitened, np.array([0.1]), independent_prior(1.0))
        whitened = solution.whitened
    assert solution.converged
    assert solution.model == pytest.approx([0.099], abs=0.002)  # tan 0.1, less the 1 % that the prior takes


@pytest.mark.parametrize(("unknowns", "signal", "is_loosened"), [(20, 0.8, True), (1000, 0.0, False)])
def test_below_a_chi2_of_one_the_prior_is_loosened_for_signal_and_not_for_noise(
    unknowns, signal, is_loosened
):
    # Each unknown is measured many times, with sigmas that are a quarter too large.
    rng = np.random.default_rng(0)
    matrix = np.tile(np.eye(unknowns), (2000 // unknowns, 1))
    data = matrix @ rng.choice([-signal, signal], unknowns) + rng.normal(0, 0.8, 2000)
    amplitude = np.sqrt(unknowns / 2000)  # with which half of each anomaly is recovered
    fit, looser_fit = (
        LinearProblem(matrix, data, 1.0, independent_prior(size, unknowns)).solve()
        for size in (amplitude, 2 * amplitude)
    )
    assert looser_fit.chi2 < 0.9 * fit.chi2 < 0.9 * 2000
    assert _is_worth_loosening(fit, looser_fit.problem.prior, np.ones(2000)) == is_loosened
