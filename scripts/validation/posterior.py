"""The NoMelt posterior with default settings, and the default sampler against the other two."""

import warnings

import numpy as np
from measured import Figure, results_of

from seawaves import profile
from seawaves.workflow import Executor
from validation.nomelt import PAPER_FABRIC, PAPER_LAYERS, against_windows, nomelt

COMPARED_KM = (8, 12, 20, 30, 60, 100, 150, 200)


def against(title, reference, problem):
    """With an ESS of 400 or more each, Monte Carlo error is under 0.07 sigma in a mean, and 5 % in a sigma."""
    problem, solution = profile.widened(*profile.best_fit(problem))
    draws = {}
    with Executor(None) as runner:
        for sampler in (reference, "surrogate"):
            settings = profile.SamplingSettings(sampler=sampler)
            posterior = profile.sample_posterior(problem, settings, solution=solution, runner=runner)
            yield Figure(f"{title}, by {sampler}: failures", bool(posterior.failure), at_most=0)
            rows = [posterior.draws(name, km) for name in ("vsv_km_s", "xi", "g") for km in COMPARED_KM]
            drawn = posterior.tree["posterior"]
            rows += [drawn[name].to_numpy().ravel() for name in ("basement_km", "moho_km") if name in drawn]
            draws[sampler] = np.array(rows)
    sigma = draws[reference].std(axis=1)
    apart = np.abs(draws["surrogate"].mean(axis=1) - draws[reference].mean(axis=1)) / sigma
    yield Figure("The most that their means differ (sigmas)", apart.max(), at_most=0.2)
    ratio = draws["surrogate"].std(axis=1) / sigma
    yield Figure("The most that their sigmas differ (%)", 100 * np.abs(ratio - 1).max(), at_most=15)


def other_samplers():
    """NUTS serves only with the layers held. With them free the posterior is far from normal, and NUTS diverges."""
    warnings.simplefilter("ignore")
    paper = profile.profile_problem(*nomelt(), PAPER_LAYERS, PAPER_FABRIC)
    yield from against("The paper's assumptions", "nuts", paper)
    free = profile.profile_problem(
        *nomelt(), profile.RadialSettings(start="isotropic"), profile.AzimuthalSettings()
    )
    yield from against("Defaults", "guided", free)


def run():
    with results_of("nomelt/nomelt_posterior.yaml") as (folder, summary, seconds, memory_mb):
        yield from against_windows("Defaults", folder / "posterior_profile.csv")
    found = summary["posterior"]
    for statement, probability in found["probabilities"].items():
        yield Figure(f"Probability that {statement}", probability)
    yield Figure("Largest R-hat", found["r_hat"], at_most=1.01)
    yield Figure("Least bulk ESS", found["ess_bulk"], at_least=400)
    yield Figure("Forward evaluations", found["forward_evaluations"])
    yield Figure("Seconds for the posterior", found["seconds"])
    yield Figure("Seconds for the whole run", seconds)
    yield Figure("Peak memory of the largest process (MB)", memory_mb, at_most=2000)
    yield from other_samplers()
