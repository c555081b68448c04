"""The coordinates of `valley`, from a stand-in and the runs that it was learnt from.

If the ln density along the floor were normal, with the mean μ(θ) and the precision P, its gradient would be
−P (e − μ). So a regression of the gradients on e and on terms of θ gives both. It needs far fewer runs than their own
mean and covariance would.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse.surrogate import Ground, Surrogate
from seawaves.inverse.surrogate_fit import regression
from seawaves.inverse.valley import Valley

_LEAST_STIFFNESS = (
    4.0  # the singular value of a direction across the valley. A wider one has room for the bend.
)
_MOST_STEPS = 4
# Steps are added until nine tenths of the places are within this many sigmas of the floor.
_NEAR_FLOOR = 1.0
_PRECISION_RANGE = (0.25, 25.0)  # of P, beside linear theory's 1
_RIDGE = 0.1


def fit_valley(surrogate: Surrogate, x: Array) -> Valley:
    """Return the valley, from some places x that roughly follow the posterior."""
    is_rough = surrogate.table.is_rough
    ground, y = surrogate.ground(x[:, is_rough]), x[:, ~is_rough]
    is_possible = np.isfinite(ground.log_prior)
    ground, y = Ground(*(part[is_possible] for part in ground)), y[is_possible]
    with np.errstate(all="ignore"):
        valley = _with_enough_steps(_by_linear_theory(surrogate, ground, y), ground, y)
        return _with_evidence(_by_gradients(valley, ground, y), ground)


def _by_linear_theory(surrogate: Surrogate, ground: Ground, y: Array) -> Valley:
    """Return the valley of the mean Jacobian U Σ Vᵀ, in which a direction's width is 1 / √(1 + σ²)."""
    jacobian = surrogate.tangent(ground, y).mean_slopes()[:-1]
    _, found, axes = np.linalg.svd(jacobian)
    singular = np.pad(found, (0, len(axes) - len(found)))
    is_stiff = singular > _LEAST_STIFFNESS
    loose = (axes / np.hypot(1, singular)[:, None])[~is_stiff]
    pattern_range = np.array([ground.patterns.min(axis=0), ground.patterns.max(axis=0)])
    valley = Valley(surrogate, axes[is_stiff], loose, 1, pattern_range, np.zeros(0), np.zeros(0))
    terms = valley.terms(ground.patterns)
    drift = regression(terms, np.ones(len(y)), _RIDGE) @ (y + ground.shift)
    return replace(valley, drift=drift)


def _with_enough_steps(valley: Valley, ground: Ground, y: Array) -> Valley:
    along = valley.along(ground, y)
    floor = valley.floor(ground, along)
    while valley.steps < _MOST_STEPS:
        further = replace(valley, steps=valley.steps + 1)
        lower = further.floor(ground, along)
        if np.quantile(np.linalg.norm(valley.across(lower, floor.y), axis=1), 0.9) < _NEAR_FLOOR:
            break
        valley, floor = further, lower
    return valley


def _by_gradients(valley: Valley, ground: Ground, y: Array) -> Valley:
    """Return the valley with the middle and the widths that the gradients along its floor imply."""
    along, terms = valley.along(ground, y), valley.terms(ground.patterns)
    floor = valley.floor(ground, along)
    force = np.nan_to_num(floor.force)
    weight = _tempering(np.linalg.norm(force, axis=1))
    coefficients = regression(np.column_stack([terms, along]), weight, _RIDGE) @ force
    by_term, by_along = np.split(coefficients, [terms.shape[1]])
    precision, axes = np.linalg.eigh(np.eye(len(by_along)) - (by_along + by_along.T) / 2)
    root = (axes / np.sqrt(np.clip(precision, *_PRECISION_RANGE))).T
    down = np.nan_to_num(floor.y - valley.middle(ground)) @ valley.stiff.T @ valley.stiff
    more_drift = by_term @ root.T @ root @ valley.loose + regression(terms, weight, _RIDGE) @ down
    return replace(valley, loose=root @ valley.loose, drift=valley.drift + more_drift)


def _with_evidence(valley: Valley, ground: Ground) -> Valley:
    """Return the valley with the evidence of θ by Laplace's rule: the density in its middle, times its width."""
    surrogate = valley.surrogate
    floor = valley.floor(ground, np.zeros((len(ground.shift), len(valley.loose))))
    log_evidence = surrogate.log_density_on(ground, floor.y) + floor.log_width - ground.log_prior
    missed = log_evidence - surrogate.table.log_evidence(ground.table_residual)
    missed = np.nan_to_num(missed - np.nanmedian(missed), posinf=0, neginf=0)
    fit = regression(valley.terms(ground.patterns), _tempering(np.abs(missed) + 1), _RIDGE)
    return replace(valley, more_evidence=fit @ missed)


def _tempering(size: Array) -> Array:
    """Return weights by which a value counts for less if it is over three times the usual size."""
    return np.asarray(1 / np.maximum(size / (3 * np.median(size) + _RIDGE), 1) ** 2)
