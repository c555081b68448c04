import json

import numpy as np
import pandas as pd
import pytest
import yaml
from support.melt_waves import SETTINGS, melt_data
from support.teleseisms import melt_experiment

from seawaves import DataWarning, InputError, open_results, workflow
from seawaves.inverse.sampling import failure
from seawaves.tomography import (
    DomainSearch,
    f_limit,
    invert_teleseismic,
    invert_with_best_domain,
    sample_domains,
    search_domain,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.domain_sampling import _DomainDelays

CENTRAL = DomainSearch().domain(160, 180, 103, -60).model_copy(update={"strength": 0.06})


def test_the_search_finds_the_papers_test_domain(tmp_path):
    tomogram = invert_teleseismic(teleseismic_problem(*melt_experiment(CENTRAL)))
    trials = search_domain(tomogram)
    assert len(trials) == 54
    assert trials.loc[0, ["width_km", "depth_km", "dip_deg"]].tolist() == [160, 180, -60]
    assert trials.loc[0, "strength"] == pytest.approx(0.06, abs=0.012)
    assert (trials["strength"] >= 0).all()
    assert not trials["allowed"].all()

    trials[::-1].to_csv(tmp_path / "domain_search.csv", index=False)
    best = invert_with_best_domain(tomogram, tmp_path / "domain_search.csv")
    assert best.problem.settings.domains[0] == CENTRAL.model_copy(update={"strength": None})
    assert best.strengths == pytest.approx([0.06, 0.056, 0.032], abs=0.012)
    with pytest.raises(InputError, match="no column dip_deg"):
        invert_with_best_domain(tomogram, trials.drop(columns="dip_deg"))


@pytest.mark.pymc
def test_the_posterior_of_a_domain_holds_its_strength_and_dip():
    problem = teleseismic_problem(*melt_experiment(CENTRAL))
    free = CENTRAL.model_copy(update={"strength": None, "dip_deg": -40})
    tree = sample_domains(invert_teleseismic(problem.with_domains((free, *problem.settings.domains))))
    assert failure(tree) is None
    for name, truth in (("strength", 0.06), ("dip_deg", -60)):
        assert abs(tree["posterior"][name].mean() - truth) < 3 * tree["posterior"][name].std()


def test_the_f_limit_is_hammond_and_toomeys():
    assert 1.16 < f_limit(462) < 1.17


def test_the_samplers_derivatives_are_those_of_finite_differences():
    forward = _DomainDelays(np.random.default_rng(0).standard_normal((11, 2, 5)))
    unknowns = np.array([-3.0, -2.5, 25.0, -70.0])
    by_steps = [
        (forward(unknowns + step)[0] - forward(unknowns - step)[0]) / 2e-5 for step in 1e-5 * np.eye(4)
    ]
    np.testing.assert_allclose(forward(unknowns)[1], np.transpose(by_steps), atol=1e-8)


def test_a_config_finds_the_domain_of_paragraph_38_in_data_that_were_made_another_way(tmp_path):
    delays, splits = melt_data(seed=0)
    delays.to_csv(tmp_path / "delays.csv", index=False)
    splits.to_csv(tmp_path / "sks.csv", index=False)
    section = SETTINGS.model_dump(mode="json", exclude_defaults=True)
    section |= dict(input="delays.csv", splitting="sks.csv", search={}, draws=0)
    (tmp_path / "melt.yaml").write_text(yaml.safe_dump({"teleseismic": section}))
    run = workflow.run(tmp_path / "melt.yaml")
    assert [warning for warning in run.warnings if "rests on only 9 stations" not in warning] == []

    trials = pd.read_csv(run.folder / "domain_search.csv")
    best = trials.iloc[0]
    assert best[["width_km", "depth_km", "dip_deg"]].tolist() == [160, 180, -60]
    assert best["strength"] == pytest.approx(0.06, abs=0.01)
    assert best["allowed"]
    assert trials["allowed"].sum() < trials["allowed_by_delays"].sum()

    fit = open_results(run.folder)["teleseismic"]["splitting_fit"]
    equation_28 = np.mean(((splits["split_time_s"] - fit["predicted_split_time_s"].to_numpy()) / 0.15) ** 2)
    summary = json.loads((run.folder / "summary.json").read_text())["teleseismic"]
    assert summary["splitting_chi2"] == pytest.approx(equation_28)
    assert best["splitting_misfit"] == pytest.approx(equation_28, rel=0.05)
    assert equation_28 < 1.6  # the 95 % point of χ² per datum, for 18


FEW = DomainSearch(widths_km=(160,), depths_km=(180,), dips_deg=(-60, 0, 90))


@pytest.fixture(scope="module")
def melt():
    delays, splits = melt_data(seed=1)
    return invert_teleseismic(teleseismic_problem(delays, SETTINGS)), splits


def test_split_times_choose_where_the_delays_cannot(melt):
    tomogram, splits = melt
    trials = search_domain(tomogram, FEW, splitting=splits)
    tied = trials.assign(misfit=np.where(trials["dip_deg"] == 90, 0.99, 1.0))
    assert invert_with_best_domain(tomogram, tied).problem.settings.domains[0].dip_deg == -60
    # A vertical axis splits nothing, so two stations over the rise that see a second of splitting rule it out.
    near = splits[8:10].assign(split_time_s=1.0, sigma_s=0.05)
    by_dip = search_domain(tomogram, FEW, splitting=near).set_index("dip_deg")
    assert by_dip["splitting_misfit"].idxmax() == 90


def test_split_times_that_cannot_be_used_or_fitted_are_warned_of(melt):
    tomogram, splits = melt
    with pytest.warns(DataWarning, match="No trial fits the split times"):
        trials = search_domain(tomogram, FEW, splitting=splits.assign(split_time_s=0.1, sigma_s=0.001))
    assert trials.loc[0, "dip_deg"] == -60  # they do not outvote the delays
    with pytest.warns(DataWarning) as caught:
        trials = search_domain(tomogram, FEW, splitting=splits.assign(station="elsewhere"))
    assert "judged by the delays alone" in str(caught[-1].message)
    assert "splitting_misfit" not in trials
    with pytest.warns(DataWarning, match="measured fast direction is more than 30°"):
        tomogram.splitting_chi2(splits.assign(fast_deg=13.0))
    with pytest.raises(InputError, match="needs its station"):
        search_domain(tomogram, FEW, splitting=splits.drop(columns="station"))
