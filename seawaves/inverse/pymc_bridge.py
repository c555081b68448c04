"""All that touches PyMC, PyTensor or ArviZ. It works with PyMC 5 and ArviZ 0.23, and with PyMC 6 and ArviZ 1."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seawaves.arrays import Array
from seawaves.inverse.iteration import Forward
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, STUDENT_FREEDOM
from seawaves.inverse.target import SamplingSettings, Target

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor
    import arviz as az
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph import Apply, Op

STATISTICS = ("diverging", "energy", "lp", "n_steps", "tree_depth", "step_size", "acceptance_rate")
_IMPOSSIBLE = 1e30
_REMEMBERED = 130
_LONGEST_TRAJECTORY = 1.7


class ForwardOp(Op):
    """Unknowns to predictions and their Jacobian, which is also the gradient. A refused model has no probability."""

    def __init__(self, forward: Forward) -> None:
        self.forward = forward
        self.evaluations = 0
        self._recent: dict[bytes, tuple[Array, Array]] = {}

    def make_node(self, unknowns: Any) -> Any:
        return Apply(self, [pt.as_tensor_variable(unknowns).astype("float64")], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Any]]) -> None:
        # PyMC asks again for the point that it keeps from each trajectory.
        if (key := inputs[0].tobytes()) not in self._recent:
            with np.errstate(all="ignore"):
                predicted, jacobian = self.forward(inputs[0])
            if not (np.isfinite(predicted).all() and np.isfinite(jacobian).all()):
                predicted, jacobian = np.full_like(predicted, _IMPOSSIBLE), np.zeros_like(jacobian)
            self.evaluations += 1
            self._recent[key] = predicted, jacobian
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        outputs[0][0], outputs[1][0] = (values.copy() for values in self._recent[key])

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return [pt.dot(cotangents[0], outputs[1])]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


def pymc_model(target: Target, settings: SamplingSettings) -> Any:
    """Return the model. Its variables are whitened, unknowns, predicted, data, and the target's derived ones."""
    solution, (mean, sigma, matrix) = target.solution, target.frame
    kind, kinds = pd.factorize(np.asarray(target.groups))
    coords = {
        "component": np.arange(mean.size),
        "datum": list(target.labels),
        "kind": list(kinds),
        **target.coordinates,
    }
    with pm.Model(coords=coords) as model:
        whitened = pm.Normal("whitened", mean, sigma, dims="component", initval=np.zeros(mean.size))
        unknowns = pm.Deterministic("unknowns", solution.model + pt.dot(matrix, whitened))
        for name, (rows, dimension, scale) in target.derived.items():
            linear = pt.dot(rows, unknowns)
            pm.Deterministic(name, linear if scale is None else scale * pt.exp(linear), dims=dimension)
        if settings.linearised:
            predicted = solution.predicted + pt.dot(np.asarray(solution.problem.matrix @ matrix), whitened)
        else:
            model.forward_op = ForwardOp(target.forward)
            predicted = model.forward_op(unknowns)[0]
        predicted, noise = pm.Deterministic("predicted", predicted, dims="datum"), target.sigma
        if settings.noise_scale:
            unit = 1 / np.sqrt(np.bincount(kind) + NOISE_SCALE_SIGMA**-2)  # about its posterior sigma
            scaled = pm.Normal("whitened_noise", 0, NOISE_SCALE_SIGMA / unit, dims="kind")
            noise = noise * pm.Deterministic("noise_scale", pt.exp(unit * scaled), dims="kind")[kind]
        family, shape = (
            (pm.Normal, {}) if settings.likelihood == "normal" else (pm.StudentT, {"nu": STUDENT_FREEDOM})
        )
        family("data", mu=predicted, sigma=noise, **shape, observed=solution.observed, dims="datum")
    return model


@contextmanager
def _plain() -> Iterator[None]:
    """The graph is tiny beside the forward model, so compiling it would cost more time than it saves."""
    log = logging.getLogger("pymc")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with pytensor.config.change_flags(mode="FAST_COMPILE"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        log.setLevel(level)


def run_nuts(
    target: Target, settings: SamplingSettings, seed: int, before: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return one round of one chain, by variable and statistic. It goes on from the round `before`, or tunes first."""
    with _plain(), pymc_model(target, settings) as model:
        rng = np.random.default_rng(seed)
        if before is None:
            start = {
                name: 0.7 * rng.standard_normal(value.shape) for name, value in model.initial_point().items()
            }
            if not np.isfinite(target.forward(target.unknowns(start["whitened"]))[0]).all():
                start["whitened"] *= 0
            before = _nuts(model, start, None, settings, rng)
        start = {variable.name: before[variable.name][-1] for variable in model.free_RVs}
        found = _nuts(model, start, float(before["step_size"][-1]), settings, rng)
    return found | {"evaluations": np.array([0 if settings.linearised else model.forward_op.evaluations])}


def _nuts(
    model: Any,
    start: dict[str, Array],
    step_size: float | None,
    settings: SamplingSettings,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Draw with a step size, or without one tune it and draw once."""
    size, tuning = sum(value.size for value in start.values()), step_size is None
    # Past a third of its period, a trajectory in a standard normal gains nothing for the tails and variances.
    depth = int(np.clip(np.ceil(np.log2(1 + _LONGEST_TRAJECTORY / (step_size or size**-0.25))), 3, 7))
    step = pm.NUTS(
        scaling=np.ones(size),
        target_accept=settings.target_accept,
        step_scale=1.0 if step_size is None else step_size * size**0.25,
        adapt_step_size=tuning,
        max_treedepth=depth,
        early_max_treedepth=depth,
    )
    kept, draws = (
        [name for name in (*start, "predicted", "noise_scale") if name in model.named_vars],
        1 if tuning else settings.draws,
    )
    trace = pm.sample(
        draws,
        tune=settings.tune * tuning,
        chains=1,
        cores=1,
        step=step,
        initvals=start,
        var_names=kept,
        random_seed=rng,
        progressbar=False,
        compute_convergence_checks=False,
    )
    if trace["posterior"].sizes["draw"] < draws:  # PyMC swallows Ctrl-C
        raise KeyboardInterrupt
    found = {name: trace["posterior"][name].to_numpy()[0] for name in kept}
    found |= {name: trace["sample_stats"][name].to_numpy()[0] for name in STATISTICS}
    return found | {"step_size": trace["sample_stats"]["step_size_bar"].to_numpy()[0]}


def diagnose(posterior: xr.Dataset) -> pd.DataFrame:
    """Return, for each variable, its largest rank-normalised R-hat and its least bulk effective sample size."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        r_hat, ess = az.rhat(posterior), az.ess(posterior, method="bulk")
    rows = {
        name: (float(r_hat[name].max(skipna=False)), float(ess[name].min(skipna=False))) for name in posterior
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess_bulk"]).rename_axis("variable")


def to_arviz(tree: xr.DataTree) -> Any:
    """Return what the installed ArviZ works on: InferenceData before version 1, and the tree itself after."""
    if az.__version__.startswith("0."):
        return az.InferenceData(**{name: node.to_dataset() for name, node in tree.children.items()})
    return tree
