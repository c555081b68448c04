"""Priors, least squares, the bootstrap and MCMC, for any forward model."""

from seawaves.inverse.constraints import Constraint, difference_matrix
from seawaves.inverse.iteration import gauss_newton
from seawaves.inverse.least_squares import LinearProblem, Solution, solve_linear
from seawaves.inverse.priors import (
    Prior,
    correlated_prior,
    grid_prior,
    independent_prior,
    join_priors,
)
from seawaves.inverse.resampling import (
    Replicate,
    bootstrap,
    bootstrap_solution,
    resampling_counts,
)
from seawaves.inverse.scales import adapt_amplitude
from seawaves.inverse.summaries import (
    Summary,
    angle_difference,
    circular_mean,
    circular_sigma,
    from_polar,
    summarise,
    summarise_angles,
    to_polar,
    wrap_angle,
)

__all__ = [
    "Constraint",
    "LinearProblem",
    "Prior",
    "Replicate",
    "Solution",
    "Summary",
    "adapt_amplitude",
    "angle_difference",
    "bootstrap",
    "bootstrap_solution",
    "circular_mean",
    "circular_sigma",
    "correlated_prior",
    "difference_matrix",
    "from_polar",
    "gauss_newton",
    "grid_prior",
    "independent_prior",
    "join_priors",
    "resampling_counts",
    "solve_linear",
    "summarise",
    "summarise_angles",
    "to_polar",
    "wrap_angle",
]
