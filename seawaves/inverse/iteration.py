"""Gauss-Newton iteration of the least-squares solver, for non-linear forward models."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array, Matrix
from seawaves.errors import ComputationError
from seawaves.inverse.constraints import Constraint
from seawaves.inverse.least_squares import LinearProblem, Method, Solution
from seawaves.inverse.priors import Prior

Forward: TypeAlias = Callable[[Array], tuple[Array, Matrix]]
"""Takes a model and returns its predicted data and their Jacobian; NaN refuses the model."""

_HALVINGS = 10
"""A thousandth of a step that still gains nothing means that the Jacobian no longer points downhill."""


def gauss_newton(
    forward: Forward,
    data: ArrayLike,
    sigma: ArrayLike,
    prior: Prior,
    constraints: Sequence[Constraint] = (),
    *,
    start: Array | None = None,
    max_iterations: int = 30,
    tolerance: float = 1e-3,
    method: Method = "auto",
    require_convergence: bool = True,
    lsqr_tolerance: float = 1e-6,
) -> Solution:
    """Return the most probable model of a non-linear problem, d = g(m) + noise.

    At the model mₖ, with Jacobian G, the data are linear in the whole model m:

        d − g(mₖ) + G mₖ = G m + noise.

    Each step solves this for m, and not for a change in it ("jumping"; Shaw and Orcutt 1985), so the prior acts
    on the result however many steps are taken. A step that does not lower the objective is halved.

    Parameters
    ----------
    forward : callable
        ``forward(model)`` gives ``(predicted, jacobian)``. NaN among the predictions refuses the model.
    data : array_like
        The measurements.
    sigma : float or array_like
        One standard deviation of each.
    prior : Prior
        What is known of the model beforehand.
    constraints : sequence of Constraint
        Further rows of the prior.
    start : ndarray, optional
        First guess in the prior's standard normal variables; by default the prior's mean.
    max_iterations : int
        The most steps.
    tolerance : float
        Stop when a step lowers the objective by less than this share of it.
    method : {"auto", "dense", "lsqr"}
        As for `LinearProblem`.
    require_convergence : bool
        If false, running out of steps gives a solution with ``converged`` false.
    lsqr_tolerance : float
        The ``tolerance`` of each step's `LinearProblem`.

    Returns
    -------
    Solution
        With the problem made linear about it, and so with its errors.

    Raises
    ------
    ComputationError
        If the start has no prediction, or the steps run out.

    Examples
    --------
    The speed of a wave that takes 25 s to go 100 km:

    >>> import numpy as np
    >>> from seawaves import inverse
    >>> def travel_time(speed):
    ...     return 100 / speed, np.diag(-100 / speed**2)
    >>> prior = inverse.independent_prior(2.0, mean=3.0)
    >>> inverse.gauss_newton(travel_time, [25.0], 0.1, prior).model.round(2)
    array([4.])
    """
    observed = np.asarray(data, dtype=float)

    def linearise(whitened: Array) -> Solution | None:
        model = prior.model(whitened)
        predicted, jacobian = forward(model)
        if not np.all(np.isfinite(predicted)):
            return None
        shifted = observed - predicted + jacobian @ model
        problem = LinearProblem(jacobian, shifted, sigma, prior, constraints, method, lsqr_tolerance)
        return Solution(problem, whitened, model, predicted, observed)

    current = linearise(np.zeros(prior.rank) if start is None else start)
    if current is None:
        raise ComputationError("The starting model predicts no value for some of the data.")
    history = [current.chi2]
    converged = False
    while not converged and len(history) <= max_iterations:
        enough = tolerance * max(current.objective, 1.0)
        aim = current.problem.solve(start=current.whitened)
        promised = current.objective - aim.objective
        better = _descend(linearise, current, aim.whitened - current.whitened, promised, enough)
        if better is None:
            converged = True
        else:
            converged = current.objective - better.objective < enough
            current = better
            history.append(current.chi2)
    if require_convergence and not converged:
        raise ComputationError(
            f"The inversion was still moving after {max_iterations} steps (χ² per datum "
            f"{current.chi2 / len(observed):.3g}). Allow more steps, or start from a closer model."
        )
    return replace(current, history=tuple(history), converged=converged)


def _descend(
    linearise: Callable[[Array], Solution | None],
    current: Solution,
    step: Array,
    promised: float,
    enough: float,
) -> Solution | None:
    """Return the longest halving of ``step`` that lowers the objective, if any does.

    `promised` is the fall that linear theory expects of the whole step. Once a halving's share of that is less
    than `enough`, it could not matter, and the search ends.
    """
    for fraction in 0.5 ** np.arange(_HALVINGS):
        trial = linearise(current.whitened + fraction * step)
        if trial is not None and trial.objective < current.objective:
            return trial
        if fraction * promised < enough:
            break
    return None
