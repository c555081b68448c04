"""The iteration of active-source tomography, and the choice of its prior's amplitude.

Each step traces new rays, and then minimises (Dunn, Toomey and Solomon 2000, equation 1)::

    s² = (d − G m)ᵀ Cd⁻¹ (d − G m) + mᵀ Cm⁻¹ m

m is the whole departure from the start, not the change in this step ("jumping", Shaw and Orcutt 1985), so
the prior Cm acts on the result however many steps are taken. G is the Jacobian at the last model m₀, the
data are d = t_picked − t(m₀) + G m₀, and Cd holds the squares of the picks' sigmas. steps.py says how a step
is kept from going too far.

Dunn et al. choose the smoothness that brings χ² per pick near one (their equation 2). So does this, by
starting with a tight prior and doubling its amplitude for as long as that is both needed and worthwhile.
Below one it goes on only if the gain is more than noise could give.

Cd also holds the weights of `seawaves.inverse.robust`, which are renewed after each step. A pick is judged by its
residual under the loosest prior. The rays through a magma lens are all far from the fit of a tight prior, but
they agree with each other, and a loose one fits them. No smooth model fits a mispick.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array, Matrix
from seawaves.inverse import LinearProblem, Prior, Solution
from seawaves.inverse.robust import LIMIT, biweight, have_settled, lenient_weight, weighted_sigmas
from seawaves.tasks import Runner
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.problem import RefractionProblem
from seawaves.tomography.refraction.reweighting import Judge, pick_sigmas_s, scaled_residuals
from seawaves.tomography.refraction.steps import Stepper

_AMPLITUDES = (0.005, 0.01, 0.02, 0.04, 0.08)
"""The standard deviations of ln Vp that are tried in turn, from nearly uniform rock to a magma system."""

_WORTHWHILE = 0.9
"""A doubled amplitude must bring χ² down to this share, or it would mostly fit noise. A judgement."""

_PROBES = 2
"""Of the effective number of parameters. Both priors get the same ones, so few serve for the difference."""

_FEWEST_STEPS = 2
"""The first step mends the 1-D start, which moves every ray. Nothing is decided until the second."""

_SAME_VECTOR = 1e-12
"""Vectors that differ by less than this differ by rounding, and have the same rays."""


class Iterated(NamedTuple):
    """Where the iteration ended. These are the fields of a `RefractionImage`."""

    solution: Solution
    traced: Traced
    amplitude: float
    history: tuple[float, ...]
    converged: bool
    weights: Array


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
    sigma_s = pick_sigmas_s(problem)
    forward = _Forward(problem, runner)

    amplitude, *looser_amplitudes = [settings.amplitude] if settings.amplitude else _AMPLITUDES
    prior = problem.model.prior(amplitude)
    whitened = np.zeros(prior.rank)  # the model, in the prior's standard normal variables
    start_s, _ = forward(prior.mean)
    history = [float(np.mean(((picked_s - start_s) / sigma_s) ** 2))]

    judge = Judge(problem, problem.model.prior(max(amplitude, *_AMPLITUDES)))
    next_weights = _first_weights(problem, forward.at(prior.mean), prior, judge)

    stepper = Stepper(forward, picked_s)
    converged = stood_still = False
    for step in range(1, settings.max_iterations + 1):
        weights = next_weights
        solution = stepper.step(whitened, weighted_sigmas(sigma_s, weights), prior)
        whitened = solution.whitened
        traced = forward.at(solution.model).traced
        history.append(_mean_chi2(solution, sigma_s))
        weight_of = lenient_weight if step < _FEWEST_STEPS else biweight
        next_weights = weight_of(judge.scaled_residuals(solution.problem, traced))
        if step < _FEWEST_STEPS:
            continue
        if looser_amplitudes:
            looser = problem.model.prior(looser_amplitudes[0])
            if _is_worth_loosening(solution, looser, sigma_s):
                whitened = _same_model(whitened, prior, looser)
                prior = looser
                stepper.loosen(looser_amplitudes[0] / amplitude)
                amplitude = looser_amplitudes.pop(0)
                converged = False
                continue
        # If new weights did not move the model in the last step, the next ones will not either.
        converged = solution.converged
        if converged and (stood_still or have_settled(weights, next_weights)):
            break
        stood_still = converged
    return Iterated(solution, traced, amplitude, tuple(history), converged, weights)


def _first_weights(problem: RefractionProblem, start: _Linearisation, prior: Prior, judge: Judge) -> Array:
    """Return the weights of the first step, from the judge's fit along the rays of the start."""
    residual_s = problem.picks["time_s"].to_numpy() - start.traced.time_s
    # The wildest picks would spoil even that fit, so for it they are weighed by their residuals from the start.
    sigma_s = weighted_sigmas(pick_sigmas_s(problem), lenient_weight(scaled_residuals(problem, residual_s)))
    data_s = np.nan_to_num(residual_s) + start.jacobian @ start.vector
    linear = LinearProblem(start.jacobian, data_s, sigma_s, prior, method="lsqr")
    return lenient_weight(judge.scaled_residuals(linear, start.traced))


def _is_worth_loosening(solution: Solution, looser: Prior, sigma_s: Array) -> bool:
    """Tell whether, along the present rays, a looser prior would lower χ² much, and not just by fitting noise."""
    fit = solution.problem.solve(solution.whitened)
    looser_fit = replace(solution.problem, prior=looser).solve(solution.whitened)
    chi2 = _mean_chi2(fit, sigma_s)
    if not _mean_chi2(looser_fit, sigma_s) < _WORTHWHILE * chi2:
        return False
    # Setting picks aside must not itself be what brings χ² to one, so here they count as lying at the limit.
    share_set_aside = np.mean(solution.problem.weight == 0)
    if (1 - share_set_aside) * chi2 + share_set_aside * LIMIT**2 > 1:
        return True
    # Sigmas are seldom known to 10 %, so χ² just under one may still hold much signal. Each parameter that the
    # picks determine lowers the total χ² of pure noise by one, and it must bring twice that (Akaike 1974).
    added = looser_fit.effective_parameters(_PROBES) - fit.effective_parameters(_PROBES)
    return fit.chi2 - looser_fit.chi2 > 2 * max(added, 1)


def _mean_chi2(solution: Solution, sigma_s: Array) -> float:
    """Return χ² per pick by the picks' own sigmas, without those that were set aside."""
    is_kept = solution.problem.weight > 0
    return float(np.mean((solution.residual / sigma_s)[is_kept] ** 2))


def _same_model(whitened: Array, old: Prior, new: Prior) -> Array:
    """Return the standard normal variables z that give, under a new prior, the model that they gave under the old.

    A model is R z, where R is the prior's root. The priors differ only in the amplitudes of their parts, so
    their roots differ by a factor on each column. Rᵀ times any vector shows those factors.
    """
    probe = np.random.default_rng(0).standard_normal(old.size)
    before = old.root.T @ probe
    after = new.root.T @ probe
    return whitened * np.divide(before, after, out=np.ones_like(before), where=after != 0)
