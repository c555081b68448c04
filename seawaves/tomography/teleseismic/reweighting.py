"""The weights of teleseismic delays, by the robust misfit of `seawaves.inverse.robust`."""

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.inverse.robust import lenient_weight, reweigh, times_usual
from seawaves.tomography.teleseismic.problem import TeleseismicProblem, weights_of


def scaled_residuals(problem: TeleseismicProblem, residual_s: Array, noise_scale: float = 1.0) -> Array:
    """Return residuals as multiples of the usual one of their wave.

    P and S are judged apart, since tables often give them one sigma though S scatters far more. The usual residual
    is no less than the sigmas say, unless the whole fit has shown, by its `noise_scale`, that they are too large.
    """
    return times_usual(residual_s / problem.sigma, min(noise_scale, 1.0), groups=problem.rays.shear)


def first_weights(problem: TeleseismicProblem, delays_s: Array) -> Array:
    """Return weights that need no fit, from how far each delay lies from the median of its event."""
    event_median_s = pd.Series(delays_s).groupby(problem.event).transform("median").to_numpy()
    return lenient_weight(scaled_residuals(problem, delays_s - event_median_s))


def settled_weights(
    problem: TeleseismicProblem, delays_s: Array, start: Solution, amplitude: float, noise_scale: float
) -> Array:
    """Return the weights on which the fit settles with these scales, from its `start` with the problem's own."""
    whitened = start.whitened

    def fit(weights: Array) -> Array:
        nonlocal whitened
        solution = start
        if not np.array_equal(weights, weights_of(problem)):
            solution = problem._with_weights(weights).linear(delays_s, amplitude, noise_scale).solve(whitened)
        whitened = solution.whitened
        return scaled_residuals(problem, solution.residual, noise_scale)

    return reweigh(fit, weights_of(problem))
