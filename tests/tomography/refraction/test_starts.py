"""Starts in two and three dimensions, Moho surfaces, and earlier results as starts."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import FRAME, picks, scattered

from seawaves import DataWarning, InputError, workflow
from seawaves.tomography import RefractionSettings, invert_refraction, refraction_problem

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")

LAND = RefractionSettings(water=False, spacing_km=2, max_depth_km=14)
TWO_LAYERS = pd.DataFrame({"depth_km": [0, 6, 6, 14], "vp_km_s": [4, 4, 8, 8]})
GRADIENT = np.array([0.04, -0.03, 0.3])  # of Vp, toward the north, the east and down
DIP = np.radians(10)


def on_map(north_km, east_km, **columns):
    latitude, longitude = FRAME.latitude_longitude(north_km, east_km)
    return pd.DataFrame({"latitude": latitude, "longitude": longitude, **columns})


def tilted_s(instrument, shots, _):
    """The closed form for a constant gradient in any direction."""
    g = np.linalg.norm(GRADIENT)
    ends_km_s = (4 + GRADIENT @ instrument) * (4 + shots @ GRADIENT)
    return np.arccosh(1 + g**2 * ((shots - instrument) ** 2).sum(axis=1) / (2 * ends_km_s)) / g


def reflected_s(instrument, shots, _):
    """PmP under 4 km/s, off a plane that is 6 km deep at the origin and dips north: by the instrument's image."""
    normal = np.array([-np.sin(DIP), 0, np.cos(DIP)])
    return np.linalg.norm(shots - instrument - 2 * (6 * normal[2] - instrument @ normal) * normal, axis=1) / 4


def survey(times_s, phase="Pg", sigma_s=1e-5):
    table = picks(scattered(4, 8, 0, 0), scattered(40, 10, 0, 1), lambda km: [phase], times_s, sigma_s)
    return table.assign(sigma_s=0.01)


def start_errors_s(problem):
    return problem.trace(problem.model.prior(0.02).mean).time_s - problem.picks["time_s"]


def tilted_start():
    north, east, depth = (
        axis.ravel() for axis in np.meshgrid(*[np.arange(-20, 21, 4)] * 2, np.arange(15.0), indexing="ij")
    )
    return on_map(north, east, depth_km=depth, vp_km_s=4 + np.column_stack([north, east, depth]) @ GRADIENT)


def test_a_3d_start_gives_the_times_of_a_tilted_gradient():
    # The closed form is for a flat Earth, which is up to 2 ms slower here.
    assert np.abs(start_errors_s(refraction_problem(survey(tilted_s), tilted_start(), LAND))).max() < 3e-3


def test_a_start_along_one_line_holds_on_both_sides_of_it():
    columns = [on_map([km] * 2, [3, 3], depth_km=[0, 14], vp_km_s=vp) for km, vp in ((-20, 4), (20, 6))]
    model = refraction_problem(survey(tilted_s), pd.concat(columns), LAND).model
    image = model.grid.dataset(model.fields(model.prior(0.02).mean))
    north_km, _ = FRAME.north_east_km(image["latitude"], image["longitude"])
    assert image["vp_km_s"][3].to_numpy() == pytest.approx(4 * 1.5 ** ((north_km + 20) / 40), rel=1e-3)


@pytest.mark.parametrize("given_as", ["moho_km", "depth_km", "columns"])
def test_a_dipping_moho_reflects_as_a_mirror(given_as):
    north, east = np.array([-20, -20, 20, 20]), np.array([-20, 20, -20, 20])
    moho_km = 6 + north * np.tan(DIP)
    start, moho = TWO_LAYERS, on_map(north, east, **{given_as: moho_km})
    if given_as == "columns":
        columns = [TWO_LAYERS.replace({"depth_km": {6: km}}) for km in moho_km]
        start, moho = (
            pd.concat(
                one.assign(**place)
                for one, place in zip(columns, moho.iloc[:, :2].to_dict("records"), strict=True)
            ),
            None,
        )
    problem = refraction_problem(survey(reflected_s, "PmP"), start, LAND, moho=moho)
    assert np.abs(start_errors_s(problem)).max() < 4e-3


@pytest.fixture(scope="module")
def first_stage():
    profile = pd.DataFrame({"depth_km": [0, 0.1, 0.1, 14], "vp_km_s": [3.5, 3.5, 4.1, 8.2]})
    settings = LAND.model_copy(update={"anisotropy": "uniform", "four_theta": True, "station_sigma_s": 0})
    return invert_refraction(refraction_problem(survey(tilted_s, sigma_s=0.01), profile, settings))


@pytest.mark.parametrize(
    ("grid", "within_s"), [({}, 1e-3), ({"spacing_km": 0.7, "vertical_spacing_km": 0.5}, 4e-3)]
)
def test_a_result_as_a_start_predicts_its_own_times(first_stage, grid, within_s):
    problem = refraction_problem(first_stage.problem.picks, first_stage.dataset, LAND.model_copy(update=grid))
    time_s = problem.trace(problem.model.prior(0.02).mean).time_s
    assert first_stage.history[0] > 20
    assert np.abs(time_s - first_stage.traced.time_s).max() < within_s


def test_a_2d_stage_keeps_the_3d_structure_and_the_fabric_of_its_start(first_stage):
    settings = LAND.model_copy(update={"profile_azimuth_deg": 40, "station_sigma_s": 0})
    second = invert_refraction(refraction_problem(first_stage.problem.picks, first_stage.dataset, settings))
    assert second.history[0] == pytest.approx(first_stage.chi2, rel=0.1)
    third = refraction_problem(first_stage.problem.picks, second.dataset, LAND)
    assert np.sqrt(np.mean(start_errors_s(third) ** 2)) == pytest.approx(second.rms_s, abs=1.5e-3)


def test_a_result_without_its_profile_serves_with_a_warning(first_stage):
    bare = first_stage.dataset.drop_attrs()
    with pytest.warns(DataWarning, match="earlier release"):
        model = refraction_problem(first_stage.problem.picks, bare, LAND).model
    assert model.fields(model.prior(0.02).mean)["vp_km_s"] == pytest.approx(
        bare["vp_km_s"].to_numpy().ravel()
    )


def test_stages_from_configs(tmp_path):
    near = survey(lambda at, shots, _: np.linalg.norm(shots - at, axis=1) / 4, sigma_s=0.01)
    pd.concat([near, survey(reflected_s, "PmP", 0.01)]).to_csv(tmp_path / "picks.csv", index=False)
    TWO_LAYERS.assign(vp_km_s=[3.8, 3.8, 8, 8]).to_csv(tmp_path / "start.csv", index=False)
    on_map([-20, 20], [0, 0], moho_km=6 + np.array([-20, 20]) * np.tan(DIP)).to_csv(
        tmp_path / "moho.csv", index=False
    )
    common = "input: picks.csv, water: false, spacing_km: 2, draws: 0"
    (tmp_path / "a.yaml").write_text(f"refraction: {{{common}, start: start.csv, phases: [Pg], moho_km: 6}}")
    first = workflow.run(tmp_path / "a.yaml")
    assert list(first.summary["refraction"]["chi2_by_phase"]) == ["Pg"]
    (tmp_path / "b.yaml").write_text(
        f"refraction: {{{common}, start: {first.folder}/refraction.nc, moho: moho.csv}}"
    )
    found = workflow.run(tmp_path / "b.yaml").summary["refraction"]
    assert max(found["chi2_by_phase"].values()) < 1.5
    assert found["forward_error_s"] < 1e-3


@pytest.mark.parametrize(
    ("start", "moho", "cause"),
    [
        (tilted_start().drop(columns="longitude"), None, "both latitude and longitude"),
        (tilted_start()[::-1], None, "Sort the rows downward"),
        (
            tilted_start().assign(latitude=lambda rows: -rows["latitude"], moho_km=6),
            None,
            "km from the survey",
        ),
        (tilted_start().assign(moho_km=lambda rows: 5 + rows["depth_km"]), None, "the same in every row"),
        (TWO_LAYERS, on_map([0], [0], moho_km=6, depth_km=6), "either moho_km"),
        (TWO_LAYERS, on_map([0], [0], moho_km=6000), "metres"),
        (TWO_LAYERS, on_map([0], [0], moho_km=20), "Make it deeper"),
    ],
)
def test_a_start_that_cannot_be_used_is_refused(start, moho, cause):
    with pytest.raises(InputError, match=cause):
        refraction_problem(survey(reflected_s, "PmP"), start, LAND, moho=moho)


def test_pn_that_is_called_pg_makes_a_fast_crust_which_is_warned_of():
    table = survey(lambda at, shots, _: np.linalg.norm(shots - at, axis=1) / 8.1, sigma_s=0.01)
    with pytest.warns(DataWarning, match="above the Moho are as fast as mantle"):
        invert_refraction(
            refraction_problem(
                table, TWO_LAYERS.assign(vp_km_s=[7.3, 7.4, 8.3, 8.3]), LAND, moho=on_map([0], [0], moho_km=6)
            )
        )
