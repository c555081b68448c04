"""The NoMelt posterior as a whole run; and two of our samplers beside random-walk Metropolis, on one core."""

import time
import warnings

import arviz as az
import numpy as np
from measured import Figure, fastest, results_of
from validation.nomelt import PAPER_FABRIC, PAPER_LAYERS, nomelt

from benchmarks.modes import disba_job
from seawaves import profile
from seawaves.inverse.guided import run_guided
from seawaves.inverse.pymc_bridge import run_nuts
from seawaves.profile.solve.sampling import profile_target

ACCEPTANCE, TUNING_STEPS = 0.234, 1500
DRAWS = {run_nuts: 700, run_guided: 250}


def metropolis(problem, target, spread, seconds):
    """Walk in the sampled variables, with steps in proportion to `spread` whose size is tuned first."""
    rng, (mean, sigma, _) = np.random.default_rng(0), target.frame

    def log_density(point):
        misfit = (problem.predict(target.unknowns(point)) - problem.observed) / problem.sigma
        return np.nan_to_num(-(misfit @ misfit + np.sum(((point - mean) / sigma) ** 2)) / 2, nan=-np.inf)

    chain = [0.7 * rng.standard_normal(mean.size)]
    current, size, started = log_density(chain[0]), 2.38 / np.linalg.norm(spread), time.perf_counter()
    while len(chain) <= TUNING_STEPS or time.perf_counter() - started < seconds:
        trial = chain[-1] + size * spread * rng.standard_normal(mean.size)
        accepted = np.log(rng.random()) < (density := log_density(trial)) - current
        chain.append(trial if accepted else chain[-1])
        current = density if accepted else current
        if len(chain) <= TUNING_STEPS:
            size, started = size * np.exp(0.03 * (accepted - ACCEPTANCE)), time.perf_counter()
    return np.array(chain[TUNING_STEPS:])


def median_ess(target, whitened):
    """Over Vsv, ξ and the fabric at every depth. The least would be too noisy in so short a walk."""
    rows = np.vstack([one.matrix for one in target.derived.values()])
    values = target.unknowns(whitened) @ rows[rows.any(axis=1)][::5].T
    return np.median([az.ess(one[None]) for one in values.T])


def against_metropolis(title, sampler, radial, azimuthal, at_least):
    problem = profile.profile_problem(*nomelt(), radial, azimuthal)
    problem, solution = profile.widened(*profile.best_fit(problem))
    target, quick = profile_target(problem, solution), problem.near(solution)
    tuned = sampler(target, profile.SamplingSettings(draws=20), 0, None)
    started = time.perf_counter()
    drawn = sampler(target, profile.SamplingSettings(draws=DRAWS[sampler]), 1, tuned)["whitened"]
    seconds = time.perf_counter() - started
    ess = median_ess(target, drawn)
    yield Figure(f"{title}, in {drawn.shape[1]} dimensions: effective draws a second", ess / seconds)
    prior_sigma = target.frame[1]
    plain = median_ess(target, metropolis(quick, target, prior_sigma, seconds))
    yield Figure("Times that of Metropolis with steps shaped like the prior", ess / plain, at_least=at_least)
    shaped = median_ess(target, metropolis(quick, target, np.ones_like(prior_sigma), seconds))
    yield Figure("Times that of Metropolis that is given our Hessian", ess / shaped)


def whole_run():
    job = disba_job(nomelt()[0])
    job()  # Numba compiles it
    job_s = fastest(disba=job)["disba"]
    with results_of("nomelt/nomelt_posterior.yaml") as (_, summary, seconds, _):
        found = summary["posterior"]
    yield Figure("nomelt_posterior.yaml, with its report: seconds", seconds)
    yield Figure("The same, in disba's jobs", seconds / job_s, at_most=1300)
    yield Figure("Its largest R-hat", found["r_hat"], at_most=1.01)
    yield Figure("Its least ESS", found["ess_bulk"], at_least=400)


def run():
    warnings.simplefilter("ignore")
    yield from whole_run()
    yield from against_metropolis(
        "NUTS, on the paper's assumptions", run_nuts, PAPER_LAYERS, PAPER_FABRIC, 20
    )
    defaults = profile.RadialSettings(), profile.AzimuthalSettings()
    yield from against_metropolis("Guided Metropolis, on defaults", run_guided, *defaults, -np.inf)
