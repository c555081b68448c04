import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel
from support.teleseisms import melt_experiment, square_array, with_delays

from seawaves import DataWarning, InputError, workflow
from seawaves.elastic import SAMPLES, Tensor, christoffel
from seawaves.inverse.sampling import failure
from seawaves.tomography import (
    Domain,
    DomainSearch,
    TeleseismicSettings,
    f_limit,
    invert_teleseismic,
    predict_splitting,
    sample_domains,
    search_domain,
    teleseismic_problem,
    vp_vs_image,
    york_fit,
)
from seawaves.tomography.teleseismic.domains import P_OVER_S, axis_weights, ray_moments
from seawaves.tomography.teleseismic.phases import arc_radians
from seawaves.tomography.teleseismic.statics import static_delays_s
from seawaves.tomography.teleseismic.vp_vs import Line

SMALL = square_array(5, 12, "P S")
CENTRAL = DomainSearch().domain(160, 180, 103, -60).model_copy(update={"strength": 0.06})


def bodies(depth, x, y, shear=False):
    return sum(
        size * np.exp(-((depth - z) ** 2 + (x - north) ** 2 + (y - east) ** 2) / (2 * 35**2))
        for size, z, north, east in ((-0.03, 80, -45, -30), (0.03, 130, 45, 40))
    )


@pytest.mark.parametrize("phase", ["P", "pP", "PcP", "PP", "PKiKP", "S", "SKS"])
def test_rays_leave_the_box_where_taup_puts_them(phase):
    table = square_array(2, 1, phase).assign(event_latitude=-35.0, event_longitude=150.0)
    legs = next((problem := teleseismic_problem(table, TeleseismicSettings(max_depth_km=410))).rays.legs())
    degrees = np.degrees(arc_radians(-35, 150, table["latitude"][0], table["longitude"][0]))
    pierce = TauPyModel("ak135").get_pierce_points(30, degrees, [phase])[0].pierce
    entry = pierce[pierce["depth"] == 410][-1]
    assert legs.time_s[0].sum() == pytest.approx(pierce["time"][-1] - entry["time"], rel=3e-3)
    offset_km = np.hypot(
        legs.points[1][0, -1] - problem.rays.x_km[0], legs.points[2][0, -1] - problem.rays.y_km[0]
    )
    assert offset_km == pytest.approx(6371 * (pierce["dist"][-1] - entry["dist"]), rel=0.015)


@pytest.mark.parametrize("coupling", ["smooth_vp_vs", "fixed_vp_vs", "fixed_ratio", "none"])
def test_forward_and_adjoint_pass_the_dot_test(coupling):
    design = (
        teleseismic_problem(SMALL, TeleseismicSettings(coupling=coupling))
        .linear(SMALL["delay_s"].to_numpy(), 0.02)
        .design
    )
    data, model = (np.random.default_rng(0).standard_normal(size) for size in design.shape)
    assert data @ (design @ model) == pytest.approx((design.T @ data) @ model, rel=1e-10)


@pytest.mark.parametrize(("method", "least"), [("lsqr", 0.8), ("sirt", 0.7)])
def test_gaussian_bodies_come_back(method, least):
    settings = TeleseismicSettings(method=method)
    result = invert_teleseismic(teleseismic_problem(with_delays(square_array(), settings, bodies), settings))
    depth, x, y = result.problem.grid.nodes()
    under = (np.abs(x) < 120) & (np.abs(y) < 120)
    assert np.corrcoef(bodies(depth, x, y)[under], result.dataset["dlnvp"].to_numpy()[under])[0, 1] > least
    assert result.misfit.loc["P", "rms_after_s"] == pytest.approx(0.03, rel=0.15)


def test_squeezing_above_the_structure_leaves_what_a_second_step_removes():
    table, gains = with_delays(square_array(6, 25), TeleseismicSettings(), bodies), []
    for squeeze_km in ((0, 30), (20, 220)):
        result = invert_teleseismic(teleseismic_problem(table, TeleseismicSettings(squeeze_km=squeeze_km)))
        assert not result.dataset["dlnvp"].sel(depth_km=slice(230, None)).any()
        gains.append(result.squeeze_test())
    assert gains[0] > 0.3 > 0.05 > gains[1]


def test_the_search_finds_the_papers_test_domain():
    trials = search_domain(invert_teleseismic(teleseismic_problem(*melt_experiment(CENTRAL))))
    assert len(trials) == 54
    assert trials.loc[0, ["width_km", "depth_km", "dip_deg"]].tolist() == [160, 180, -60]
    assert trials.loc[0, "strength"] == pytest.approx(0.06, abs=0.012)
    assert (trials["strength"] >= 0).all()
    assert not trials["allowed"].all()


@pytest.mark.pymc
def test_the_posterior_of_a_domain_holds_its_strength_and_dip():
    problem = teleseismic_problem(*melt_experiment(CENTRAL))
    free = CENTRAL.model_copy(update={"strength": None, "dip_deg": -40})
    tree = sample_domains(invert_teleseismic(problem.with_domains((free, *problem.settings.domains))))
    assert failure(tree) is None
    for name, truth in (("strength", 0.06), ("dip_deg", -60)):
        assert abs(tree["posterior"][name].mean() - truth) < 3 * tree["posterior"][name].std()


def test_a_domain_delays_p_and_splits_s_as_its_tensor_does():
    layer = Domain(name="layer", depth_km=(50, 150), azimuth_deg=40, dip_deg=20, strength=0.05)
    problem = teleseismic_problem(square_array(2, 12))
    delay_s = 0.05 * ray_moments([layer], problem.grid, problem.rays)[:, 0] @ axis_weights(40, 20)
    legs, inside = next(problem.rays.legs()), abs(problem.rays.depth_km - 100) < 50
    speed = christoffel(
        layer.tensor(0.05), np.degrees(problem.rays.toward), np.degrees(np.arccos(legs.sine[:, 20]))
    ).phase_velocity_km_s[:, 0]
    exact_s = legs.time_s[:, inside].sum(axis=1) * (speed.mean() / speed - 1)
    np.testing.assert_allclose(
        delay_s - delay_s.mean(), exact_s - exact_s.mean(), atol=0.12 * np.ptp(exact_s)
    )
    level = layer.model_copy(update={"dip_deg": 0})
    split = predict_splitting([level], [0.06], problem.grid, problem.rays, problem.table[:1]).iloc[0]
    assert split.tolist() == pytest.approx([100 / 4.5 * 0.04, 40], rel=0.02)


def test_summary_rays_remove_the_artefacts_of_dividing_vp_by_vs():
    table = square_array(7, 30, "P S")
    table = table[(table["phase"] == "P") | (table["event"].astype(int) < 8)].reset_index(drop=True)
    settings = TeleseismicSettings(coupling="none", station_sigma_s=0, amplitude=0.01)
    table = with_delays(table, settings, lambda *place: 2 * bodies(*place)).assign(
        sigma_s=lambda t: np.where(t["phase"] == "S", 0.3, 0.03)
    )
    result = invert_teleseismic(teleseismic_problem(table, settings))  # Vp/Vs is the same everywhere
    assert vp_vs_image(result).std() < 0.5 * (result.dataset["dlnvp"] - result.dataset["dlnvs"]).std()


def test_the_papers_numbers():
    assert pytest.approx(1.5, abs=0.02) == P_OVER_S
    assert 1.16 < f_limit(462) < 1.17
    assert Line(3.27, 0.08, 0).dlnvs_dlnvp() == pytest.approx(1.80, abs=0.005)
    # Pearson's points with York's weights, whose slope is −0.4805 (York et al. 2004).
    x, y = (
        [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
        [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
    )
    weights = np.array(
        [[1e3, 1e3, 500, 800, 200, 80, 60, 20, 1.8, 1], [1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]]
    )
    assert york_fit(x, y, *weights**-0.5).slope == pytest.approx(-0.4805, abs=1e-4)


def test_layers_under_a_station_delay_by_their_vertical_slowness(tmp_path):
    from seawaves.tomography import read_crust

    problem = teleseismic_problem(square_array(2, 1, "PKiKP"))
    (tmp_path / "crust.csv").write_text("station,sediment_km,split_time_s\nS0,1,1\nS1,0,2\nS2,0,1\nS3,0,1\n")
    static_s = static_delays_s(
        problem.table.assign(elevation_km=[0, 0, 2.9, 0]), problem.rays, read_crust(tmp_path / "crust.csv")
    )
    assert static_s - static_s[3] == pytest.approx([1 / 2 - 1 / 6.5, 0.5, 0.5, 0], abs=0.005)


def test_an_anisotropic_background_makes_rays_along_its_fast_axis_early():
    table, fabric = square_array(2, 30), SAMPLES["nomelt"].rotated(70)
    problem = teleseismic_problem(
        table, background=(np.array([0.0, 100.0]), Tensor(np.array([fabric.cij] * 2), 3.35))
    )
    assert np.corrcoef(problem.corrected_s, np.cos(2 * (problem.rays.toward - np.radians(70))))[0, 1] > 0.8


def test_odd_rows_are_named_and_none_is_dropped(tmp_path):
    table = SMALL.assign(
        phase=SMALL["phase"].where(SMALL["event"] != "3", "PKIKP"), event=["alone", *SMALL["event"][1:]]
    )
    table.to_csv(tmp_path / "delays.csv")
    (tmp_path / "a.yaml").write_text(
        "teleseismic: {input: delays.csv, draws: 2}\nrocks: {dlnvp: -0.019, dlnvs: -0.027}"
    )
    run = workflow.run(tmp_path / "a.yaml")
    assert all(word in " ".join(run.warnings) for word in ("alone (P)", "Event 3: PKIKP"))
    assert (
        pd.read_csv(run.folder / "teleseismic_residuals.csv")["residual_s"].isna().tolist()
        == (table["event"] == "3").tolist()
    )
    table.assign(phase="Pq").to_csv(tmp_path / "delays.csv")
    with pytest.raises(InputError, match="line 2: Pq is not a phase"):
        workflow.check(tmp_path / "a.yaml")
    with pytest.raises(InputError, match="Station S0 lies outside"):
        teleseismic_problem(SMALL, TeleseismicSettings(extent_km=(50, 50)))
    with pytest.warns(DataWarning, match="one reading"):
        teleseismic_problem(SMALL.assign(event=table["event"]))
