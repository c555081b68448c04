"""MCMC in rounds, until it has converged, with every finished round kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seawaves.arrays import Array
from seawaves.errors import ComputationError, warn
from seawaves.inverse.convergence import diagnose
from seawaves.inverse.exchange import run_exchange
from seawaves.inverse.guided import run_guided
from seawaves.inverse.learning import learn
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, Likelihood
from seawaves.inverse.target import STATISTICS, SamplingSettings, Target
from seawaves.tasks import Runner, serial

# The criteria of Vehtari et al. (2021), for the rank-normalised R-hat and the bulk effective sample size.
LARGEST_R_HAT = 1.01
LEAST_ESS = 400
# After a divergence the step is cut by this factor, which about halves the leapfrog's error in energy.
_SHORTER_STEP = 0.7
# A chain hardly enters a place in which the guided sampler's proposals are lost, so its mass is missed. That
# mass is of the order of the share that is lost, and half a per cent is a fifth of a 95 % interval's tail.
_MOST_LOST = 0.005
# With this many draws in all, chains that have not converged are sticking, and not merely short.
_AMPLE_DRAWS = 10_000
_TITLES = {"nuts": "NUTS", "guided": "Guided Metropolis", "surrogate": "Exchange with a stand-in"}
_PRIOR_DRAWS = 1000
_STORE_VERSION = 2
_SAMPLES = ("chain", "draw")

Round = Mapping[str, Any]
Describe = Callable[[Array], xr.Dataset]
"""Takes unknowns shaped (chain, draw, unknown), and returns the named quantities that they stand for."""


class _Sampler(NamedTuple):
    name: str
    run: Callable[[int, Round | None], Round]
    """Takes a seed and the round before, and returns one round of one chain."""
    evaluations: int = 0
    """Of the forward model, that it took to prepare."""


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
    settings = settings or SamplingSettings()
    evaluations = 0
    for sampler in _samplers(target, settings, seed, runner):
        drawn, posterior, diagnostics, used = _converge(
            target, describe, settings, sampler, seed, store, runner
        )
        evaluations += sampler.evaluations + used
        if not _shortfall(diagnostics):
            break
    if (lost := np.mean(drawn.get("lost_rate", 0.0))) > _MOST_LOST:
        warn(
            f"The posterior is so curved that {100 * lost:.1f} % of the proposals did not find it. A tail may be "
            "missing, and the intervals too narrow. Narrow the priors of what you know."
        )
    statistics = xr.Dataset(
        {name: (_SAMPLES, drawn[name]) for name in (*STATISTICS, "lost_rate") if name in drawn},
        attrs={"evaluations": evaluations, "sampler": sampler.name},
    )
    rng = np.random.default_rng(seed)
    groups = {
        "posterior": posterior,
        "sample_stats": statistics,
        "prior": _prior_group(target, describe, settings, rng),
        "diagnostics": diagnostics.to_xarray(),
        **_data_groups(target, settings, drawn, rng),
    }
    return xr.DataTree.from_dict({name: numbered(group) for name, group in groups.items()})


def _samplers(target: Target, settings: SamplingSettings, seed: int, runner: Runner) -> Iterator[_Sampler]:
    """Yield the sampler for a target, and then any other that is worth trying if its chains do not converge."""
    name = sampler_for(target, settings)
    if name == "nuts":
        from seawaves.inverse.pymc_bridge import run_nuts

        yield _Sampler(name, partial(run_nuts, target, settings))
        return
    if name == "surrogate":
        lesson = learn(target, seed, runner)
        if lesson and (lesson.is_usable or settings.sampler):
            yield _Sampler(name, partial(run_exchange, lesson, settings), lesson.evaluations)
            # Chains that were cut short by the settings are not the sampler's fault.
            if settings.sampler or settings.chains * settings.draws * settings.max_rounds < _AMPLE_DRAWS:
                return
        elif settings.sampler:
            raise ComputationError(
                "No stand-in could be learnt: the model is refused too often, or the data are not linear in the "
                "fabric. Remove sampler."
            )
    yield _Sampler("guided", partial(run_guided, target, settings))


def _converge(
    target: Target,
    describe: Describe,
    settings: SamplingSettings,
    sampler: _Sampler,
    seed: int,
    store: Path | None,
    runner: Runner,
) -> tuple[Round, xr.Dataset, pd.DataFrame, int]:
    """Add rounds to the chains until they pass the diagnostics, or the rounds run out.

    Returns the draws by chain, their named quantities, the diagnostics, and the count of forward evaluations.
    """
    title = _TITLES[sampler.name]
    run_round = partial(_one_round, sampler, seed, store)
    kept: list[list[Round]] = []  # by round, then by chain
    starts: list[Round | None] = [None] * settings.chains
    evaluations = 0
    for number in range(settings.max_rounds):
        tasks = [(chain, number, before) for chain, before in enumerate(starts)]
        latest = list(runner(run_round, tasks, label=f"{title}, round {number + 1}"))
        evaluations += sum(int(one["evaluations"][0]) for one in latest)
        kept.append(latest)
        drawn = _joined(kept)
        has_diverged = drawn["diverging"].any()
        # To name and to diagnose every quantity takes seconds, so it waits until the sampled variables pass.
        sampled = xr.Dataset({"whitened": ((*_SAMPLES, "component"), drawn["whitened"])})
        if number == settings.max_rounds - 1 or not (has_diverged or _shortfall(diagnose(sampled))):
            posterior = _described(target, describe, drawn["whitened"], drawn.get("noise_scale"))
            diagnostics = diagnose(posterior)
            if not _shortfall(diagnostics):
                break

        # All chains go on with one step size: the median of theirs.
        step_size = np.median(drawn["step_size"][:, -1], keepdims=True)
        if has_diverged:
            kept = []  # all so far becomes tuning
            step_size = _SHORTER_STEP * step_size
        starts = [{**one, "step_size": step_size} for one in latest]
    return drawn, posterior, diagnostics, evaluations


def _joined(rounds: list[list[Round]]) -> Round:
    """Lay rounds end to end, so that each variable is shaped (chain, draw, ...)."""
    chains = list(zip(*rounds, strict=True))
    names = rounds[-1][-1]
    return {
        name: np.array([np.concatenate([one[name] for one in chain]) for chain in chains]) for name in names
    }


def _prior_group(
    target: Target, describe: Describe, settings: SamplingSettings, rng: np.random.Generator
) -> xr.Dataset:
    """Return draws from the prior, as one chain."""
    noise_scale = None
    if settings.noise_scale:
        noise_scale = rng.lognormal(0, NOISE_SCALE_SIGMA, (1, _PRIOR_DRAWS, len(set(target.groups))))
    frame = target.frame
    whitened = rng.normal(frame.prior_mean, frame.prior_sigma, (1, _PRIOR_DRAWS, frame.prior_mean.size))
    return _described(target, describe, whitened, noise_scale)


def sampler_for(target: Target, settings: SamplingSettings) -> str:
    """Return the sampler that the settings name, or else the one that suits the target."""
    if settings.sampler:
        return settings.sampler
    if settings.linearised or not target.curved:
        return "nuts"
    return "guided" if settings.noise_scale or settings.likelihood != "normal" else "surrogate"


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
    """Return the criteria of convergence that are not met, in words. What could not be computed fails."""
    r_hat = diagnostics["r_hat"].fillna(np.inf)
    ess = diagnostics["ess_bulk"].fillna(0)
    faults = []
    if r_hat.max() > LARGEST_R_HAT:
        faults.append(f"R-hat of {r_hat.idxmax()} is {r_hat.max():.3f}, over {LARGEST_R_HAT}")
    if ess.min() < LEAST_ESS:
        faults.append(f"the ESS of {ess.idxmin()} is {ess.min():.0f}, under {LEAST_ESS}")
    return faults


def _one_round(
    sampler: _Sampler, seed: int, store: Path | None, task: tuple[int, int, Round | None]
) -> Round:
    """Return one round of one chain, from the store if it is there. The task is (chain, round, round before)."""
    chain, number, before = task
    # A run may try the surrogate and then another, so their rounds are kept apart.
    prefix = "surrogate_" if sampler.name == "surrogate" else ""
    path = Path(store or "") / f"{prefix}chain_{chain}_round_{number}.npz"
    if store and path.is_file():
        with np.load(path) as stored:
            if stored.get("format_version") == _STORE_VERSION:  # any other is only drawn again
                return {name: stored[name] for name in stored if name != "format_version"}
    own_seed = int(np.random.SeedSequence([seed, chain, number]).generate_state(1)[0])
    found = sampler.run(own_seed, before)
    if store:
        store.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".partial.npz")
        np.savez(unfinished, format_version=_STORE_VERSION, **found)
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
    """Return ArviZ's groups about the data: their likelihood, predictions and simulated repeats, by draw."""
    observed = target.solution.observed
    sigma = target.sigma
    if settings.noise_scale:
        sigma = sigma * drawn["noise_scale"][..., target.kind_of_datum]
    likelihood = Likelihood(observed, sigma, heavy_tails=settings.likelihood == "student_t")
    coords = {"datum": list(target.labels)}
    each = (*_SAMPLES, "datum")
    return {
        "log_likelihood": xr.Dataset({"data": (each, likelihood.log_of_each(drawn["predicted"]))}, coords),
        "posterior_predictive": xr.Dataset(
            {"data": (each, likelihood.simulate(drawn["predicted"], rng))}, coords
        ),
        "predictions": xr.Dataset({"data": (each, drawn["predicted"])}, coords),
        "observed_data": xr.Dataset({"data": ("datum", observed)}, coords),
        "constant_data": xr.Dataset(
            {"sigma": ("datum", target.sigma), "kind": ("datum", list(target.groups))}, coords
        ),
    }
