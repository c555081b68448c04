"""How far each pick is from the fit, for the robust misfit of `seawaves.inverse.robust`."""

from dataclasses import replace

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import LinearProblem, Prior
from seawaves.inverse.robust import believable_sigmas, times_usual
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.problem import RefractionProblem

_JUDGE_TOLERANCE = 1e-3
"""Of LSQR. Only the residuals are wanted, and they settle long before the model does."""


def pick_sigmas_s(problem: RefractionProblem) -> Array:
    """Return each pick's sigma: as given, unless that is far under all others of its phase."""
    picks = problem.picks
    return believable_sigmas(picks["sigma_s"].to_numpy(float), groups=picks["phase"].to_numpy(str))


def scaled_residuals(problem: RefractionProblem, residual_s: Array) -> Array:
    """Return residuals as multiples of the usual one of their phase, or of their sigmas if those are larger."""
    phases = problem.picks["phase"].to_numpy(str)
    return times_usual(residual_s / pick_sigmas_s(problem), least_scale=1.0, groups=phases)


class Judge:
    """Fits the picks of each step under one loose prior, starting from its fit of the step before."""

    def __init__(self, problem: RefractionProblem, loose_prior: Prior) -> None:
        self._problem = problem
        self._prior = loose_prior
        self._whitened: Array | None = None

    def scaled_residuals(self, linear: LinearProblem, traced: Traced) -> Array:
        """Return what that fit leaves along these rays, in multiples of the usual; zero where there is no ray."""
        solution = replace(linear, prior=self._prior, tolerance=_JUDGE_TOLERANCE).solve(self._whitened)
        self._whitened = solution.whitened
        return scaled_residuals(self._problem, np.where(np.isnan(traced.time_s), np.nan, solution.residual))
