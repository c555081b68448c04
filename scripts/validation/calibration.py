"""How often the intervals of MCMC and of the bootstraps hold a truth that was drawn from the prior."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from measured import Figure
from support.plates import START, TURNING

from seawaves import profile
from seawaves.profile.inversion import bootstrap_profile
from seawaves.profile.profiles import quantities
from seawaves.workflow import Executor

TRUTHS = 100
PERIODS = {("rayleigh", 0): [18, 25, 40, 70], ("rayleigh", 1): [5, 6], ("love", 0): [5, 6]}
CHECKED = (("vsv_km_s", 20), ("vsv_km_s", 100), ("xi", 4), ("xi", 20), ("g", 20), ("g", 100), ("e", 20))
SAMPLING = profile.SamplingSettings(chains=2, tune=30, draws=200, max_rounds=1)


def trial(seed):
    """Return, for each method and quantity, whether each interval holds one truth."""
    warnings.simplefilter("ignore")
    table = profile.predict_harmonics(START, PERIODS, TURNING, c0_sigma_km_s=0.01, amplitude_sigma=1e-3)
    problem = profile.profile_problem(START, table, profile.RadialSettings(), profile.AzimuthalSettings())
    rng = np.random.default_rng(seed)
    while not np.isfinite(
        exact := problem.predict(
            truth := problem.prior.mean + problem.prior.dense_root() @ rng.standard_normal(problem.prior.rank)
        )
    ).all():
        pass  # the prior holds only models that can exist
    waves = problem.surface_waves
    problem = replace(
        problem, data=(replace(waves, rows=waves.rows.assign(observed=rng.normal(exact, problem.sigma))),)
    )
    solution = problem.solve()
    results = {
        "MCMC": profile.sample_posterior(problem, SAMPLING, solution=solution, seed=seed),
        **{
            f"{method} bootstrap": bootstrap_profile(problem, solution, method, 500, seed=seed)
            for method in ("parametric", "balanced")
        },
    }
    rows = []
    for name, depth_km in CHECKED:
        value = quantities(problem.parameters, truth[None], depth_km)[name].item()
        for method, result in results.items():
            found = result.at(depth_km).loc[name]
            rows += [
                (seed, method, level, found[f"low{level}"] <= value <= found[f"high{level}"])
                for level in (68, 95)
            ]
    return pd.DataFrame(rows, columns=["truth", "method", "level", "held"])


def run():
    with Executor(None) as runner:
        table = pd.concat(runner(trial, range(TRUTHS), label="Truths"))
    for (method, level), rows in table.groupby(["method", "level"]):
        shares = 100 * rows.groupby("truth")["held"].mean()
        bounds = (level - 3 * shares.sem(), level + 3 * shares.sem()) if method == "MCMC" else ()
        yield Figure(
            f"{method}: {level} % intervals that hold the truth (%, ± {shares.sem():.1f})",
            shares.mean(),
            *bounds,
        )
