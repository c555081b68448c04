import pytest
from support.teleseisms import melt_experiment

from seawaves import InputError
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
