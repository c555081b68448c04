"""The iteration of active-source tomography, and the choice of its prior's amplitude.

Each step traces new rays, and then minimises (Dunn, Toomey and Solomon 2000, equation 1)::

    s² = (d − G m)ᵀ Cd⁻¹ (d − G m) + mᵀ Cm⁻¹ m

m is the whole departure from the start, not the change in this step ("jumping", Shaw and Orcutt 1985), so
the prior Cm acts on the result however many steps are taken. G is the Jacobian at the last model m₀, the
data are d = t_picked − t(m₀) + G m₀, and Cd holds the squares of the picks' sigmas.

Dunn et al. choose the smoothness that brings χ² per pick near one (their equation 2). So does this, by
starting with a tight prior and doubling its amplitude for as long as that is both needed and worthwhile.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array, Matrix
from seawaves.inverse import Prior, Solution, gauss_newton
from seawaves.tasks import Runner
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.problem import RefractionProblem

_AMPLITUDES = (0.005, 0.01, 0.02, 0.04, 0.08)
"""The standard deviations of ln Vp that are tried in turn, from nearly uniform rock to a magma system."""

_WORTHWHILE = 0.9
"""A doubled amplitude must bring χ² down to this share, or it would mostly fit noise. A judgement."""

_SETTLED = 0.02
"""The iteration has converged when a step lowers s² by less than this share. A judgement."""

_FEWEST_STEPS = 2
"""The first step mends the 1-D start, which moves every ray. Nothing is decided until the second."""

_LSQR_TOLERANCE = 1e-4
"""Each linear problem is only an approximation to the true one, so it need not be solved closely."""

_SAME_VECTOR = 1e-12
"""Vectors that differ by less than this differ by rounding, and have the same rays."""


class Iterated(NamedTuple):
    """Where the iteration ended. These are the fields of a `RefractionImage`."""

    solution: Solution
    traced: Traced
    amplitude: float
    history: tuple[float, ...]
    converged: bool


class _Linearisation(NamedTuple):
    vector: Array
    traced: Traced
    jacobian: Matrix


class _Forward:
    """The forward problem, which keeps the rays of the last two models.

    A step asks again for the model at which the step before ended, and tracing is most of the work.
    """

    def __init__(self, problem: RefractionProblem, runner: Runner) -> None:
        self._problem = problem
        self._runner = runner
        self._recent: deque[_Linearisation] = deque(maxlen=2)

    def at(self, vector: Array) -> _Linearisation:
        """Return the rays and the Jacobian of a model."""
        for known in self._recent:
            if np.allclose(vector, known.vector, rtol=0, atol=_SAME_VECTOR):
                return known
        traced = self._problem.trace(vector, self._runner)
        self._recent.append(_Linearisation(vector, traced, self._problem.jacobian(traced)))
        return self._recent[-1]

    def __call__(self, vector: Array) -> tuple[Array, Matrix]:
        """Return the times and the Jacobian. A pick with no ray is given its own time, so it has no say."""
        found = self.at(vector)
        picked_s = self._problem.picks["time_s"].to_numpy()
        return np.where(np.isnan(found.traced.time_s), picked_s, found.traced.time_s), found.jacobian


def iterate(problem: RefractionProblem, runner: Runner) -> Iterated:
    """Take Gauss-Newton steps until the model settles under a prior that need not be loosened."""
    settings = problem.model.settings
    picked_s = problem.picks["time_s"].to_numpy()
    sigma_s = problem.picks["sigma_s"].to_numpy()
    forward = _Forward(problem, runner)

    amplitude, *looser_amplitudes = [settings.amplitude] if settings.amplitude else _AMPLITUDES
    prior = problem.model.prior(amplitude)
    whitened = np.zeros(prior.rank)  # the model, in the prior's standard normal variables
    start_s, _ = forward(prior.mean)
    history = [float(np.mean(((picked_s - start_s) / sigma_s) ** 2))]

    converged = False
    for step in range(1, settings.max_iterations + 1):
        solution = gauss_newton(
            forward,
            picked_s,
            sigma_s,
            prior,
            start=whitened,
            max_iterations=1,
            tolerance=_SETTLED,
            method="lsqr",
            require_convergence=False,
            lsqr_tolerance=_LSQR_TOLERANCE,
        )
        whitened = solution.whitened
        traced = forward.at(solution.model).traced
        history.append(solution.chi2 / picked_s.size)
        if step < _FEWEST_STEPS:
            continue
        if looser_amplitudes:
            looser = problem.model.prior(looser_amplitudes[0])
            if _is_worth_loosening(solution, looser):
                whitened = _same_model(whitened, prior, looser)
                prior = looser
                amplitude = looser_amplitudes.pop(0)
                continue
        if solution.converged:
            converged = True
            break
    return Iterated(solution, traced, amplitude, tuple(history), converged)


def _is_worth_loosening(solution: Solution, looser: Prior) -> bool:
    """Tell whether the present rays leave χ² per pick above one, and a looser prior would lower it much."""
    chi2 = solution.problem.solve(solution.whitened).chi2
    if not chi2 > solution.observed.size:
        return False
    looser_chi2 = replace(solution.problem, prior=looser).solve(solution.whitened).chi2
    return looser_chi2 < _WORTHWHILE * chi2


def _same_model(whitened: Array, old: Prior, new: Prior) -> Array:
    """Return the standard normal variables z that give, under a new prior, the model that they gave under the old.

    A model is R z, where R is the prior's root. The priors differ only in the amplitudes of their parts, so
    their roots differ by a factor on each column. Rᵀ times any vector shows those factors.
    """
    probe = np.random.default_rng(0).standard_normal(old.size)
    before = old.root.T @ probe
    after = new.root.T @ probe
    return whitened * np.divide(before, after, out=np.ones_like(before), where=after != 0)
