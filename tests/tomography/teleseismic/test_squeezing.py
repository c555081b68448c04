"""The sweep over squeezing depths, on the synthetic test of Schutt and Humphreys (2004, figure 8)."""

import numpy as np
import pytest
from support.teleseisms import readings, with_delays

from seawaves import DataWarning, InputError, open_results
from seawaves.geodesy import destination
from seawaves.tomography import (
    SqueezeSweep,
    TeleseismicSettings,
    invert_teleseismic,
    sweep_squeezing,
    teleseismic_problem,
)
from seawaves.workflow import run

SETTINGS = TeleseismicSettings(max_depth_km=360, spacing_km=30)


def line_over_a_block(top_km, bottom_km, dlnvs=-0.1, phases="S"):
    """About the paper's 932 S delays, with 0.4 s of noise, on a line 550 km long."""
    rng = np.random.default_rng(0)
    azimuth_deg = rng.normal([315, 135], 15, (15, 2)).ravel()
    places = zip(*destination(43, -113, azimuth_deg, rng.uniform(3500, 9500, 30)), strict=True)
    stations = destination(43, -113, 315, np.linspace(-275, 275, 31))
    table = readings([(*place, phases) for place in places], *stations, (0.1, 0.4))

    def block(depth, x, y, shear):
        return np.where(shear, dlnvs, dlnvs / 2) * (depth > top_km) * (depth < bottom_km) * (np.abs(x) < 50)

    return with_delays(table, SETTINGS, block)


def tomogram_of(table, settings=SETTINGS):
    return invert_teleseismic(teleseismic_problem(table, settings))


@pytest.fixture(scope="module")
def yellowstone():
    return tomogram_of(line_over_a_block(80, 190))


def test_the_limits_lie_inside_the_body_and_the_oversqueezed_ranges_fail(yellowstone):
    limits = sweep_squeezing(yellowstone)
    assert 80 <= limits.top_km <= limits.bottom_km <= 190
    trials = limits.trials
    holds_the_body = (trials["top_km"] <= 90) & (trials["bottom_km"] >= 180)
    misses_the_body = (trials["top_km"] > 190) | (trials["bottom_km"] < 80)
    assert trials["allowed"][holds_the_body].all()
    assert not trials["allowed"][misses_the_body].any()
    assert trials["rms_s"][holds_the_body].to_numpy() == pytest.approx(0.4, rel=0.1)
    assert limits.plot()[0].yaxis_inverted()


def test_noise_alone_needs_no_depth():
    limits = sweep_squeezing(tomogram_of(line_over_a_block(80, 190, dlnvs=0)))
    assert limits.trials["allowed"].all()
    assert "do not bound" in limits.verdict


def test_what_a_tight_prior_leaves_at_all_depths_does_not_reject_the_right_ones():
    tight = SETTINGS.model_copy(update={"amplitude": 0.003})
    with pytest.warns(DataWarning, match="Even with no squeezing"):
        limits = sweep_squeezing(tomogram_of(line_over_a_block(80, 190), tight))
    assert limits.top_km >= 60
    assert limits.bottom_km <= 210


def test_a_body_below_the_widest_range_gives_no_limits(yellowstone):
    with pytest.warns(DataWarning, match="outside even the widest range"):
        limits = sweep_squeezing(yellowstone, SqueezeSweep(within_km=(0, 60)))
    assert np.isnan([limits.top_km, limits.bottom_km]).all()


def test_a_body_below_the_grid_is_warned_of():
    shallow = TeleseismicSettings(max_depth_km=120, spacing_km=30)
    with pytest.warns(DataWarning, match="Raise max_depth_km"):
        sweep_squeezing(tomogram_of(line_over_a_block(80, 190), shallow), SqueezeSweep(tops_km=()))


def test_a_depth_stands_for_the_nearest_node_inside_its_range(yellowstone):
    sweep = SqueezeSweep(within_km=(20, 310), tops_km=(50, 60), bottoms_km=(200,))
    ranges = sweep_squeezing(yellowstone, sweep).trials[["top_km", "bottom_km"]].to_numpy().tolist()
    assert ranges == [[30, 300], [60, 300], [30, 300], [30, 180], [60, 180]]
    with pytest.raises(InputError, match="bottoms_km has 500 km"):
        sweep_squeezing(yellowstone, SqueezeSweep(bottoms_km=(500,)))
    with pytest.raises(InputError, match="top first"):
        sweep_squeezing(yellowstone, SqueezeSweep(within_km=(300, 30)))


def test_a_config_gives_the_sweep_the_slopes_and_the_events_terms(tmp_path):
    line_over_a_block(80, 190, phases="P S").to_csv(tmp_path / "delays.csv", index=False)
    (tmp_path / "a.yaml").write_text(
        "teleseismic: {input: delays.csv, max_depth_km: 360, spacing_km: 30, draws: 0,\n"
        "  event_distance_sigma_deg: 0.3, squeeze_sweep: {tops_km: [90, 210], bottoms_km: [60, 180]}}"
    )
    done = run(tmp_path / "a.yaml")
    summary = done.summary["teleseismic"]
    assert (summary["deepest_top_km"], summary["shallowest_bottom_km"]) == (90, 180)
    results = open_results(done.folder).teleseismic
    assert results.delay_slopes["dlnvs_dlnvp"][0] == pytest.approx(2, abs=0.15)
    assert results.squeeze_sweep["allowed"].tolist() == [True, True, False, True, True, False, True]
    assert len(results.event_terms) == 60
