"""The search for one map, and for all that its fit depends on.

Each round takes a Gauss-Newton step, and then learns from it:

- the size of the variations, and a factor on the errors, under which the data are most probable (MacKay 1992);
- the size of the stations' terms, and which of them are wild (`seawaves.inverse.wild_terms`);
- the weight of each path (`seawaves.inverse.robust`).

Each of these changes the others, so the rounds go on until all have settled.
"""

from dataclasses import dataclass, replace

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.dispersion.map_problem import ISOTROPIC, TERMS, MapProblem
from seawaves.inverse.factored import FactoredProblem
from seawaves.inverse.least_squares import Solution
from seawaves.inverse.robust import lenient_weight, reweigh, times_usual
from seawaves.inverse.scales import ScaleSearch
from seawaves.inverse.wild_terms import WildTerms

#: Where the search starts: a usual variation of m0.
USUAL_AMPLITUDE = 0.015
#: The search stops here, since correlated errors pass for structure and would inflate the amplitude.
_GREATEST_AMPLITUDE = 0.3
#: Fewer paths may agree by chance. The amplitude would then fall toward zero, and take the errors with it.
_PATHS_TO_SHOW_UNIFORMITY = 25
#: Rays on a grid are no more exact than this fraction, so no smaller scatter is taken as the measure of a blunder.
_LEAST_USUAL_MISFIT = 0.001
#: As fractions of the median path's time: where the size of the stations' terms starts, and the least that it may be.
_FIRST_TERM = 0.002
_LEAST_TERM = 1e-4
#: Structure that the prior did not expect can leave terms up to this fraction, so they are not taken for faults.
_LEAST_WILD_TERM = 0.005
#: A step changes ln c0 by no more than this at any node, over which exp(−m0) is near enough to a line.
_LONGEST_STEP = 0.3
#: The map has converged when a step changes ln c0 by less. The next would be of the order of its square.
_CONVERGED_STEP = 0.005
_MOST_LAST_STEPS = 20
#: Of the solutions during the search, in standard deviations of the posterior, and summed over all the unknowns.
_SEARCH_TOLERANCE = 0.3
#: Keeps the residual of a path that alone decides some part of the map from being divided by zero.
_GREATEST_LEVERAGE = 0.99


@dataclass(frozen=True)
class MapFit:
    """Where the search ended.

    Attributes
    ----------
    linear
        The problem with the final weights and priors, made linear near the final model.
    solution
        Its solution.
    amplitude, error_scale
        The standard deviation of the variation of m0, and the factor on the errors.
    terms
        The priors of the stations' terms.
    weights, scaled_residual
        For each path, its weight, and its residual as a multiple of the usual one.
    converged
        Whether the last step was short.
    """

    linear: FactoredProblem
    solution: Solution
    amplitude: float
    error_scale: float
    terms: WildTerms
    weights: Array
    scaled_residual: Array
    converged: bool

    @property
    def kept(self) -> Mask:
        """Which paths were not set aside."""
        return self.weights > 0


def search_map(problem: MapProblem, amplitude: float | None) -> MapFit:
    """Fit a map, with the prior's `amplitude` if it is given."""
    search = _Search(problem, amplitude)
    # At first a path is judged against the median one, which keeps the wildest from upsetting the first map.
    first_weights = lenient_weight(search.times_usual(problem.data / problem.sigma))
    weights = reweigh(search.take_round, first_weights, lambda: search.has_settled)
    return search.finish(weights)


class _Search:
    """The model and the priors, as the rounds improve them."""

    def __init__(self, problem: MapProblem, amplitude: float | None) -> None:
        self._problem = problem
        self._scales = (amplitude or USUAL_AMPLITUDE, 1.0)  # the amplitude, and the factor on the errors
        least = USUAL_AMPLITUDE if len(problem.data) < _PATHS_TO_SHOW_UNIFORMITY else 0.0
        limits = (amplitude, amplitude) if amplitude else (least, _GREATEST_AMPLITUDE)
        self._scale_search = ScaleSearch(self._scales, limits)

        usual_time_s = float(np.median(problem.reference_s))
        shape = (len(TERMS), np.count_nonzero(problem.has_terms))
        self._terms = WildTerms(
            prior_sigma=np.full(shape, _FIRST_TERM * usual_time_s),
            is_free=np.zeros(shape, bool),
            least_sigma=_LEAST_TERM * usual_time_s,
            least_wild=_LEAST_WILD_TERM * usual_time_s,
        )
        self._model = np.zeros(problem.size)
        # z times its amplitudes, which stands for the same model when those change.
        self._coefficients = 0 * self._amplitudes()
        self._scaled_residual = np.zeros(len(problem.data))
        self._step = np.inf
        self.has_settled = False

    def times_usual(self, in_sigmas: Array) -> Array:
        """Return residuals as multiples of their usual size."""
        return times_usual(in_sigmas, least_scale=_LEAST_USUAL_MISFIT / np.median(self._problem.sigma))

    def take_round(self, weights: Array) -> Array:
        """Take a step with these weights, improve the priors, and return the paths' scaled residuals."""
        problem = self._problem
        linear = replace(self._linearised(weights, rough=True), tolerance=_SEARCH_TOLERANCE)
        solution = self._take_step(linear)
        self._scaled_residual = self.times_usual(self._unexplained(linear, solution, weights))

        determined = linear.factor.determined()
        shows_amplitude = problem.is_variation(len(determined)) & (determined > 0)
        n_set_aside = int(np.count_nonzero(weights == 0))
        better = self._scale_search.better(self._scales, solution, determined, shows_amplitude, n_set_aside)
        self._terms = self._terms.after(problem.terms(solution.whitened), problem.terms(determined))
        self.has_settled = self._scale_search.has_settled(self._scales, better) and self._terms.has_settled
        self._scales = better
        return self._scaled_residual

    def finish(self, weights: Array) -> MapFit:
        """Hold the weights and the priors, and take steps until the model stands still."""
        linear = self._linearised(weights, rough=False)
        for _ in range(_MOST_LAST_STEPS):
            linear = self._problem.relinearised(linear, self._model)
            solution = self._take_step(linear)
            if self._step < _CONVERGED_STEP:
                break
        converged = self._step < _CONVERGED_STEP
        return MapFit(linear, solution, *self._scales, self._terms, weights, self._scaled_residual, converged)

    def _amplitudes(self) -> Array:
        amplitude, _ = self._scales
        return self._problem.amplitudes(amplitude, self._terms.prior_sigma)

    def _linearised(self, weights: Array, rough: bool) -> FactoredProblem:
        _, error_scale = self._scales
        return self._problem.linearised(self._model, weights, error_scale, self._amplitudes(), rough)

    def _take_step(self, linear: FactoredProblem) -> Solution:
        amplitudes = self._amplitudes()
        solution = linear.solve(start=self._coefficients / amplitudes)
        self._coefficients = solution.whitened * amplitudes

        change = solution.model - self._model
        self._step = float(np.abs(self._problem.fields(change)[ISOTROPIC]).max())
        self._model = self._model + change * _LONGEST_STEP / max(self._step, _LONGEST_STEP)
        return solution

    def _unexplained(self, linear: FactoredProblem, solution: Solution, weights: Array) -> Array:
        """Return how far each path is from the map of all the others, over the sigma that this should have.

        Where paths are few, the map bends toward a wild one and hides it. If a prediction has the posterior variance
        q, its datum has the leverage h = w q/σ². Without that datum, the residual r would be r/(1 − h), and the
        variance q/(1 − h).
        """
        _, error_scale = self._scales
        sigma = self._problem.sigma
        # As a share of σ².
        variance = self._problem.prediction_variance(linear.factor) / (error_scale * sigma) ** 2
        remaining = 1 - np.minimum(weights * variance, _GREATEST_LEVERAGE)
        return np.asarray(solution.residual / remaining / (sigma * np.sqrt(1 + variance / remaining)))
