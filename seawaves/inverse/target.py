"""What MCMC samples: a forward model, its data, and the least-squares solution that sets the scales."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from seawaves.inverse.iteration import Forward
from seawaves.inverse.least_squares import Solution
from seawaves.inverse.priors import Array
from seawaves.settings import Settings


class SamplingSettings(Settings):
    """The likelihood, and how long NUTS runs."""

    linearised: bool = False
    """Sample the problem made linear about its optimum, which takes seconds."""
    noise_scale: bool = False
    """Multiply the sigmas of each kind of datum by an unknown factor, log-normal about 1."""
    likelihood: Literal["normal", "student_t"] = "normal"
    """Student's t, with four degrees of freedom, lets a few outliers go."""
    chains: int = Field(4, ge=2, le=64)
    """Independent chains. They are spread over the workers."""
    tune: int = Field(80, ge=10, le=100_000)
    """Draws that each chain discards while it finds its step size."""
    draws: int = Field(250, ge=10, le=100_000)
    """Draws that each chain adds in a round. Rounds go on until the chains have converged."""
    max_rounds: int = Field(8, ge=1, le=1000)
    """After so many rounds the run stops, converged or not."""
    target_accept: float = Field(0.7, gt=0.3, lt=1)
    """Raise it toward 1 if there are divergences."""


class Derived(NamedTuple):
    """A named quantity of a PyMC model: ``matrix @ unknowns``, or `scale` times its exponential."""

    matrix: Array
    dimension: str
    scale: Array | None = None


@dataclass(frozen=True, eq=False)
class Target:
    """A posterior density. It pickles if `forward` does."""

    forward: Forward
    solution: Solution
    """Its problem gives the prior and the sigmas. It must have no constraint rows."""
    labels: Sequence[str]
    groups: Sequence[str]
    """The name and the kind of each datum."""
    derived: Mapping[str, Derived] = field(default_factory=dict)
    coordinates: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def sigma(self) -> Array:
        return np.broadcast_to(np.asarray(self.solution.problem.sigma, float), self.solution.observed.shape)

    @cached_property
    def frame(self) -> tuple[Array, Array, Array]:
        """The prior mean and sigma of the sampled variables u, and the matrix in unknowns = optimum + matrix @ u.

        They lie along the Hessian's eigenvectors, so they are independent both before and, nearly, after
        the data, when each is standard normal.
        """
        factor = self.solution.problem.cholesky
        precision, axes = np.linalg.eigh(factor @ factor.T)
        sigma = np.sqrt(precision)
        return (
            -sigma * (self.solution.whitened @ axes),
            sigma,
            self.solution.problem.prior.dense_root() @ (axes / sigma),
        )

    def unknowns(self, whitened: Array) -> Array:
        """Return the unknowns for values of u along a last axis."""
        return self.solution.model + whitened @ self.frame[2].T
