"""MCMC in rounds, until it has converged, with every finished round kept."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse.guided import run_guided
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, STUDENT_FREEDOM
from seawaves.inverse.target import SamplingSettings, Target
from seawaves.tasks import Runner, serial

LARGEST_R_HAT, LEAST_ESS = 1.01, 400
# A chain hardly enters a place in which the guided sampler's proposals are lost, so its mass is missed. That
# mass is of the order of the share that is lost, and half a per cent is a fifth of a 95 % interval's tail.
_MOST_LOST = 0.005
_PRIOR_DRAWS = 1000
_STORE_VERSION = 2
_SAMPLES = ("chain", "draw")

Round = Mapping[str, Any]
Describe = Callable[[Array], xr.Dataset]
"""Takes unknowns shaped (chain, draw, unknown), and returns the named quantities that they stand for."""


def sample(
    target: Target,
    describe: Describe,
    settings: SamplingSettings | None = None,
    *,
    seed: int = 0,
    store: Path | None = None,
    runner: Runner = serial,
) -> xr.DataTree:
    """Sample, and return ArviZ's groups. Ask `failure` whether the result can be trusted.

    Rounds that are found in `store`, a folder that must serve this target and these settings alone, are
    not run again.
    """
    from seawaves.inverse.pymc_bridge import STATISTICS, diagnose

    settings = settings or SamplingSettings()
    sampler = sampler_for(target, settings)
    title = "NUTS" if sampler == "nuts" else "Guided Metropolis"
    chains: list[list[Round]] = [[] for _ in range(settings.chains)]
    latest: list[Round | None] = [None] * settings.chains
    evaluations = 0
    for number in range(settings.max_rounds):
        tasks = [(chain, number, before) for chain, before in enumerate(latest)]
        done = runner(
            partial(_one_round, target, settings, seed, store), tasks, label=f"{title}, round {number + 1}"
        )
        for rounds, found in zip(chains, list(done), strict=True):
            rounds.append(found)
        drawn = {
            name: np.array([np.concatenate([one[name] for one in rounds]) for rounds in chains])
            for name in found
        }
        posterior = _described(target, describe, drawn["whitened"], drawn.get("noise_scale"))
        diagnostics = diagnose(posterior)
        evaluations += sum(int(rounds[-1]["evaluations"][0]) for rounds in chains)
        step_size = np.median(drawn["step_size"][:, -1], keepdims=True)
        if drawn["diverging"].any():  # all so far becomes tuning, and the chains go on with shorter steps
            latest, chains = (
                [{**rounds[-1], "step_size": 0.7 * step_size} for rounds in chains],
                [[] for _ in chains],
            )
        elif _shortfall(diagnostics):
            latest = [{**rounds[-1], "step_size": step_size} for rounds in chains]
        else:
            break
    if (lost := np.mean(drawn.get("lost_rate", 0.0))) > _MOST_LOST:
        warn(
            f"The posterior is so curved that {100 * lost:.1f} % of the proposals did not find it. A tail may be "
            "missing, and the intervals too narrow. Narrow the priors of what you know."
        )
    rng, (mean, sigma, _) = np.random.default_rng(seed), target.frame
    prior_scale = None
    if settings.noise_scale:
        prior_scale = rng.lognormal(0, NOISE_SCALE_SIGMA, (1, _PRIOR_DRAWS, len(set(target.groups))))
    groups = {
        "posterior": posterior,
        "sample_stats": xr.Dataset(
            {name: (_SAMPLES, drawn[name]) for name in (*STATISTICS, "lost_rate") if name in drawn},
            attrs={"evaluations": evaluations, "sampler": sampler},
        ),
        "prior": _described(
            target, describe, rng.normal(mean, sigma, (1, _PRIOR_DRAWS, mean.size)), prior_scale
        ),
        "diagnostics": diagnostics.to_xarray(),
        **_data_groups(target, settings, drawn, rng),
    }
    return xr.DataTree.from_dict({name: numbered(group) for name, group in groups.items()})


def sampler_for(target: Target, settings: SamplingSettings) -> str:
    """Return the sampler that the settings name, or else the one that suits the target."""
    return settings.sampler or ("guided" if target.curved and not settings.linearised else "nuts")


def numbered(group: xr.Dataset) -> xr.Dataset:
    """Give chains and draws their numbers, by which ArviZ selects them."""
    return group.assign_coords(
        {name: np.arange(group.sizes[name]) for name in _SAMPLES if name in group.sizes}
    )


def failure(tree: xr.DataTree) -> str | None:
    """Say why a result of `sample` is not to be trusted, or return None."""
    faults = _shortfall(tree["diagnostics"].to_dataset().to_dataframe())
    cure = "Raise draws or max_rounds."
    if count := int(tree["sample_stats"]["diverging"].sum()):
        faults.append(f"{count} draws diverged")
        cure = "Raise target_accept, narrow the priors, or set sampler to guided."
    return f"MCMC did not converge: {'; '.join(faults)}. The draws are kept. {cure}" if faults else None


def _shortfall(diagnostics: pd.DataFrame) -> list[str]:
    r_hat, ess = diagnostics["r_hat"].fillna(np.inf), diagnostics["ess_bulk"].fillna(0)
    faults = [f"R-hat of {r_hat.idxmax()} is {r_hat.max():.3f}, over {LARGEST_R_HAT}"] * bool(
        r_hat.max() > LARGEST_R_HAT
    )
    return faults + [f"the ESS of {ess.idxmin()} is {ess.min():.0f}, under {LEAST_ESS}"] * bool(
        ess.min() < LEAST_ESS
    )


def _one_round(
    target: Target,
    settings: SamplingSettings,
    seed: int,
    store: Path | None,
    task: tuple[int, int, Round | None],
) -> Round:
    chain, number, before = task
    path = Path(store or "") / f"chain_{chain}_round_{number}.npz"
    if store and path.is_file():
        with np.load(path) as stored:
            if stored.get("format_version") == _STORE_VERSION:  # any other is only drawn again
                return {name: stored[name] for name in stored if name != "format_version"}
    run = run_guided
    if sampler_for(target, settings) == "nuts":
        from seawaves.inverse.pymc_bridge import run_nuts as run
    found = run(
        target, settings, int(np.random.SeedSequence([seed, chain, number]).generate_state(1)[0]), before
    )
    if store:
        store.mkdir(parents=True, exist_ok=True)
        np.savez(unfinished := path.with_suffix(".partial.npz"), format_version=_STORE_VERSION, **found)
        unfinished.replace(path)
    return found


def _described(target: Target, describe: Describe, whitened: Array, noise_scale: Array | None) -> xr.Dataset:
    group = describe(target.unknowns(whitened))
    group["whitened"] = xr.DataArray(
        whitened, dims=(*_SAMPLES, "component"), coords={"component": np.arange(whitened.shape[-1])}
    )
    if noise_scale is not None:
        group["noise_scale"] = xr.DataArray(
            noise_scale, dims=(*_SAMPLES, "kind"), coords={"kind": list(dict.fromkeys(target.groups))}
        )
    return group


def _data_groups(
    target: Target, settings: SamplingSettings, drawn: Round, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    sigma, observed = target.sigma, target.solution.observed
    if settings.noise_scale:
        sigma = sigma * drawn["noise_scale"][..., pd.factorize(np.asarray(target.groups))[0]]
    noise = (
        stats.norm(drawn["predicted"], sigma)
        if settings.likelihood == "normal"
        else stats.t(STUDENT_FREEDOM, drawn["predicted"], sigma)
    )
    coords, each = {"datum": list(target.labels)}, (*_SAMPLES, "datum")
    return {
        "log_likelihood": xr.Dataset({"data": (each, noise.logpdf(observed))}, coords),
        "posterior_predictive": xr.Dataset({"data": (each, noise.rvs(random_state=rng))}, coords),
        "predictions": xr.Dataset({"data": (each, drawn["predicted"])}, coords),
        "observed_data": xr.Dataset({"data": ("datum", observed)}, coords),
        "constant_data": xr.Dataset(
            {"sigma": ("datum", target.sigma), "kind": ("datum", list(target.groups))}, coords
        ),
    }
