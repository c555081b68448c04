"""The NoMelt posterior with default settings, and the default sampler against the other two."""

import warnings

import numpy as np
from measured import Figure, results_of
from scipy.stats import ks_2samp, skew

from seawaves import profile
from seawaves.profile import predict_harmonics
from seawaves.workflow import Executor
from validation.calibration import site_and_start
from validation.nomelt import PAPER_FABRIC, PAPER_LAYERS, against_windows, nomelt

COMPARED_KM = (8, 12, 20, 30, 60, 100, 150, 200)
SPARSE_PLATE = 7
SPARSE_PERIODS_S = {("rayleigh", 0): [20, 35, 70], ("love", 0): [20, 40]}


def sampled(problem, solution, runner, **settings):
    """Return a posterior, and the draws of Vsv, ξ and G at some depths and of the interfaces."""
    settings = profile.SamplingSettings(**settings)
    posterior = profile.sample_posterior(problem, settings, solution=solution, runner=runner)
    rows = [posterior.draws(name, km) for name in ("vsv_km_s", "xi", "g") for km in COMPARED_KM]
    drawn = posterior.tree["posterior"]
    rows += [drawn[name].to_numpy().ravel() for name in ("basement_km", "moho_km") if name in drawn]
    return posterior, np.array(rows)


def apart(draws, reference):
    """Return the most that the means differ in sigmas, the sigmas in per cent, and the cumulative probabilities."""
    sigma = reference.std(axis=1)
    of_means = np.abs(draws.mean(axis=1) - reference.mean(axis=1)) / sigma
    of_sigmas = 100 * np.abs(draws.std(axis=1) / sigma - 1)
    return of_means.max(), of_sigmas.max(), ks_2samp(draws, reference, axis=1).statistic.max()


def against(title, problem, **reference):
    """With an ESS of 400 or more each, Monte Carlo error is under 0.07 sigma in a mean, and 5 % in a sigma."""
    problem, solution = profile.widened(*profile.best_fit(problem))
    draws = []
    with Executor(None) as runner:
        for settings in (reference, {"sampler": "surrogate", "draws": 1500}):
            posterior, rows = sampled(problem, solution, runner, **settings)
            what = f"{title}, by {settings['sampler']}"
            # NUTS mixes so slowly here that it gets a fixed number of rounds.
            if settings["sampler"] != "nuts":
                yield Figure(f"{what}: failures", bool(posterior.failure), at_most=0)
            yield Figure(f"{what}: largest R-hat", posterior.diagnostics["r_hat"].max())
            yield Figure(f"{what}: least ESS", posterior.diagnostics["ess_bulk"].min())
            if "basement_km" in posterior.tree["posterior"]:
                limit_km = np.quantile(posterior.tree["posterior"]["basement_km"], 0.975)
                yield Figure(f"{what}: the upper end of the basement's 95 % interval (km)", limit_km)
            draws.append(rows)
        _, linear = sampled(problem, solution, runner, linearised=True)
    exact, ours = draws
    of_means, of_sigmas, of_probability = apart(ours, exact)
    yield Figure("The most that their means differ (sigmas)", of_means, at_most=0.2)
    yield Figure("The most that their sigmas differ (%)", of_sigmas, at_most=15)
    yield Figure("The most that their cumulative probabilities differ", of_probability, at_most=0.1)
    yield Figure("The greatest skewness", np.abs(skew(exact, axis=1)).max())
    of_means, of_sigmas, _ = apart(linear, exact)
    yield Figure("The most that linear theory misses a mean (sigmas)", of_means)
    yield Figure("The most that it misses a sigma (%)", of_sigmas)


def nomelt_by_nuts():
    """On NoMelt NUTS serves only with the layers held. With them free it diverges."""
    paper = profile.profile_problem(*nomelt(), PAPER_LAYERS, PAPER_FABRIC)
    yield from against("The paper's assumptions", paper, sampler="nuts", draws=500, max_rounds=4)


def nomelt_by_guided():
    radial = profile.RadialSettings(start="isotropic")
    free = profile.profile_problem(*nomelt(), radial, profile.AzimuthalSettings())
    yield from against("Defaults", free, sampler="guided", draws=1500)


def sparse_by_nuts():
    """A plate from geology, with few data and wide priors, so that its posterior is far from normal.

    Its sediments are known too well to resonate, or NUTS would diverge.
    """
    site, start = site_and_start("charted", SPARSE_PLATE)
    table = predict_harmonics(
        site.model, SPARSE_PERIODS_S, site.fabric, c0_sigma_km_s=0.03, amplitude_sigma=3e-3, seed=SPARSE_PLATE
    )
    radial = profile.RadialSettings(
        vsv_amplitude=0.1, moho_sigma_km=4.0, basement_sigma_km=0.2, sediment_vs_amplitude=0.15
    )
    problem = profile.profile_problem(start, table, radial, profile.AzimuthalSettings())
    yield from against(
        "Few data and wide priors", problem, sampler="nuts", target_accept=0.85, draws=500, max_rounds=5
    )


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
    warnings.simplefilter("ignore")
    yield from nomelt_by_nuts()
    yield from nomelt_by_guided()
    yield from sparse_by_nuts()
