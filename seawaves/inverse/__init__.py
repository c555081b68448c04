"""Priors, least squares, the bootstrap and MCMC, for any forward model. It knows no seismology.

All of them share one statement of the problem. The model is m = m₀ + S z, where the prior makes z standard
normal, and the data are d = g(m) + noise.

==========================  ===================================================================
priors, constraints         m₀ and S, from an amplitude and a correlation length; rows H m = h
least_squares, iteration    The most probable model of a linear problem, and of a non-linear one
scales                      The prior's amplitude and the data's errors, from the data
robust, screening           Weights that wild values and wild sigmas cannot upset; what they did
wild_terms                  Terms that are small but for a few, which are found and freed
factored, leading_block     One large problem solved many times, with one block of its Hessian
field_rows                  Sparse rows that several fields on one grid share, such as averages along paths
sirt, marginal              Back-projection; a few parameters with the many integrated out
resampling                  The bootstrap
error_sources               An estimate's error, split by its causes
summaries                   Intervals from draws, for angles too
target, likelihood          The density that MCMC samples
sampling                    Rounds of MCMC until convergence, by any sampler
convergence                 R-hat and the effective sample size
pymc_bridge                 NUTS, and all else that touches PyMC or ArviZ
charts, guided              A Metropolis sampler for posteriors too curved for NUTS
reduced                     A posterior with its linear unknowns integrated out
rough_table, surrogate      A cheap stand-in for the forward model
learning, walkers           How it is learnt, and how its posterior is explored
exchange                    The exact sampler that takes its proposals from there
==========================  ===================================================================
"""

from typing import TYPE_CHECKING

from seawaves.lazy import on_first_use

if TYPE_CHECKING:
    from seawaves.inverse.constraints import Constraint, difference_matrix
    from seawaves.inverse.error_sources import ErrorSources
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
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Constraint",
    "ErrorSources",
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
