"""One step of the iteration, which is shortened where the rays would not stay as they are.

A travel time is the least over all paths. The time along an old ray, which is what G predicts, is therefore
never earlier than the time along the new one. A step that is too long leaves predictions that are all early,
and so residuals whose mean is positive. Most of that comes from the rough part of the step, which the picks
hardly ask for and which opens new paths. Halving the step would halve its useful part too. So it is damped
(Levenberg 1944; Marquardt 1963). In the prior's standard normal variables z, a step from z₀ minimises::

    s²(z) + λ |z − z₀|²

The damping λ shapes only the way there. It has no effect where the steps end, at z = z₀.
"""

from dataclasses import replace

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import LinearProblem, Prior, Solution
from seawaves.inverse.iteration import Forward

SETTLED = 0.02
"""The iteration has converged when a step lowers s² by less than this share. A judgement."""

_LSQR_TOLERANCE = 1e-4
"""Each linear problem is only an approximation to the true one, so it need not be solved closely."""

# The damping follows the share of its promised fall in s² that a step brings, by the usual rule of trust regions.
_POOR_SHARE = 0.25
_GOOD_SHARE = 0.75
_DAMPING_FACTOR = 4  # on 1 + λ, which halves or doubles the prior's amplitude for the step
_MOST_TRIALS = 6  # The last has a thousand times the damping of the first.


class Stepper:
    """Takes steps toward the picks, and carries the damping from each to the next. At first there is none."""

    def __init__(self, forward: Forward, picked_s: Array) -> None:
        self._forward = forward
        self._picked_s = picked_s
        self._damping = 0.0

    def step(self, whitened: Array, sigma_s: Array, prior: Prior) -> Solution:
        """Return a better model than `whitened`, or that one. It has ``converged`` if little or nothing is gained."""
        current = self._linearised(whitened, sigma_s, prior)
        enough = SETTLED * max(current.objective, 1.0)
        first_damping = self._damping
        for _ in range(_MOST_TRIALS):
            aim = _damped_aim(current, self._damping)
            promised = current.objective - _linear_objective(current.problem, aim)
            trial = self._linearised(aim, sigma_s, prior)
            gained = current.objective - trial.objective
            is_poor = gained < _POOR_SHARE * promised
            if is_poor:
                self._scale_damping(_DAMPING_FACTOR)
            elif gained > _GOOD_SHARE * promised:
                self._scale_damping(1 / _DAMPING_FACTOR)
            # A poor step gains little because it is too long, and not because the end is near.
            is_settled = promised < enough if is_poor else gained < enough
            if gained > 0:
                return replace(trial, converged=is_settled)
            if is_settled:
                break
        self._damping = first_damping  # More did not help, and would only stall the steps under new weights.
        return replace(current, converged=True)

    def loosen(self, factor: float) -> None:
        """Keep any damping as strong in km/s, for a prior whose amplitude is `factor` times what it was."""
        if self._damping:
            self._scale_damping(factor**2)

    def _scale_damping(self, factor: float) -> None:
        self._damping = max(factor * (1 + self._damping) - 1, 0.0)

    def _linearised(self, whitened: Array, sigma_s: Array, prior: Prior) -> Solution:
        """Return a model with its true times, and with the problem made linear about it."""
        model = prior.model(whitened)
        predicted_s, jacobian = self._forward(model)
        data_s = self._picked_s - predicted_s + jacobian @ model
        problem = LinearProblem(jacobian, data_s, sigma_s, prior, method="lsqr", tolerance=_LSQR_TOLERANCE)
        return Solution(problem, whitened, model, predicted_s, self._picked_s)


def _damped_aim(current: Solution, damping: float) -> Array:
    """Return where a step with the damping λ ends.

    But for a constant, |z|² + λ |z − z₀|² is (1 + λ) |z − c|², with c = λ z₀ / (1 + λ). So this is the usual
    problem for z − c, with every variance multiplied by 1 + λ.
    """
    centre = damping / (1 + damping) * current.whitened
    problem = replace(current.problem, sigma=np.sqrt(1 + damping) * np.asarray(current.problem.sigma))
    misfit = problem.misfit(problem.prior.model(centre))
    return centre + problem.minimise(misfit, start=current.whitened - centre)


def _linear_objective(problem: LinearProblem, whitened: Array) -> float:
    """Return s² as it would be if the rays stayed as they are."""
    return float(np.sum(problem.misfit(problem.prior.model(whitened)) ** 2) + whitened @ whitened)
