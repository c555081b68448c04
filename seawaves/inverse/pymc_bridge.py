"""All that touches PyMC, PyTensor or ArviZ. It works with PyMC 5 and ArviZ 0.23, and with PyMC 6 and ArviZ 1."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from seawaves.arrays import Array
from seawaves.inverse.iteration import Forward
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, STUDENT_FREEDOM
from seawaves.inverse.target import START_SPREAD, STATISTICS, SamplingSettings, Target

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor
    import arviz as az
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph import Apply, Op

_IMPOSSIBLE = 1e30
"""The prediction of a refused model: its probability is zero, but NaN would stop the sampler."""
_LONGEST_TRAJECTORY = 1.7
"""In a standard normal a trajectory has a period of 2π. Past a quarter of it, the variances gain nothing."""
_LEAST_DEPTH, _MOST_DEPTH = 3, 7
"""A tree of depth n has up to 2ⁿ − 1 leapfrog steps."""
_REMEMBERED = 2**_MOST_DEPTH + 2
"""Evaluations, so that every point of the longest trajectory is still at hand."""


class ForwardOp(Op):
    """Unknowns to predictions and their Jacobian, which is also the gradient. A refused model has no probability."""

    def __init__(self, forward: Forward) -> None:
        self.forward = forward
        self.evaluations = 0
        self._recent: dict[bytes, tuple[Array, Array]] = {}

    def make_node(self, unknowns: Any) -> Any:
        """Declare one input, the unknowns, and two outputs, the predictions and their Jacobian."""
        return Apply(self, [pt.as_tensor_variable(unknowns).astype("float64")], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Any]]) -> None:
        """Run the forward model, unless it was just run at this point."""
        # PyMC asks again for the point that it keeps from each trajectory.
        (unknowns,) = inputs
        key = unknowns.tobytes()
        if key not in self._recent:
            with np.errstate(all="ignore"):
                predicted, jacobian = self.forward(unknowns)
            if not (np.isfinite(predicted).all() and np.isfinite(jacobian).all()):
                predicted = np.full_like(predicted, _IMPOSSIBLE)
                jacobian = np.zeros_like(jacobian)
            self.evaluations += 1
            self._recent[key] = predicted, jacobian
            if len(self._recent) > _REMEMBERED:
                oldest = next(iter(self._recent))
                del self._recent[oldest]
        for cell, values in zip(outputs, self._recent[key], strict=True):
            cell[0] = values.copy()  # PyTensor gives a list of one for each output

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        """Return the gradient by the unknowns: that by the predictions, times the Jacobian."""
        _predicted, jacobian = outputs
        by_predictions, _by_jacobian = cotangents
        return [pt.dot(by_predictions, jacobian)]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


def pymc_model(target: Target, settings: SamplingSettings) -> Any:
    """Return the model. Its variables are whitened, unknowns, predicted, data, and the target's derived ones."""
    solution = target.solution
    mean, sigma, matrix = target.frame
    kind = target.kind_of_datum
    coords = {
        "component": np.arange(mean.size),
        "datum": list(target.labels),
        "kind": list(dict.fromkeys(target.groups)),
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
            predicted, _jacobian = model.forward_op(unknowns)
        predicted = pm.Deterministic("predicted", predicted, dims="datum")
        noise = target.sigma
        if settings.noise_scale:
            unit = 1 / np.sqrt(np.bincount(kind) + NOISE_SCALE_SIGMA**-2)  # about its posterior sigma
            scaled = pm.Normal("whitened_noise", 0, NOISE_SCALE_SIGMA / unit, dims="kind")
            noise = noise * pm.Deterministic("noise_scale", pt.exp(unit * scaled), dims="kind")[kind]
        data = {"mu": predicted, "sigma": noise, "observed": solution.observed, "dims": "datum"}
        if settings.likelihood == "normal":
            pm.Normal("data", **data)
        else:
            pm.StudentT("data", nu=STUDENT_FREEDOM, **data)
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
                name: START_SPREAD * rng.standard_normal(value.shape)
                for name, value in model.initial_point().items()
            }
            predicted, _jacobian = target.forward(target.unknowns(start["whitened"]))
            if not np.isfinite(predicted).all():
                start["whitened"] *= 0  # the optimum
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
    size = sum(value.size for value in start.values())
    tuning = step_size is None
    # The best step in n dimensions goes as n^(−1/4) (Neal 2011), and PyMC's is step_scale times that.
    leapfrogs = _LONGEST_TRAJECTORY / (step_size or size**-0.25)
    depth = int(np.clip(np.ceil(np.log2(1 + leapfrogs)), _LEAST_DEPTH, _MOST_DEPTH))
    step = pm.NUTS(
        scaling=np.ones(size),
        target_accept=settings.target_accept,
        step_scale=1.0 if step_size is None else step_size * size**0.25,
        adapt_step_size=tuning,
        max_treedepth=depth,
        early_max_treedepth=depth,
    )
    kept = [name for name in (*start, "predicted", "noise_scale") if name in model.named_vars]
    draws = 1 if tuning else settings.draws
    trace = pm.sample(
        draws,
        tune=settings.tune if tuning else 0,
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


def to_arviz(tree: xr.DataTree) -> Any:
    """Return what the installed ArviZ works on: InferenceData before version 1, and the tree itself after."""
    if az.__version__.startswith("0."):
        return az.InferenceData(**{name: node.to_dataset() for name, node in tree.children.items()})
    return tree
