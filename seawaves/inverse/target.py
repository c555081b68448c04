"""What MCMC samples: a forward model, its data, and the least-squares solution that sets the scales."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from seawaves.arrays import Array
from seawaves.inverse.iteration import Forward
from seawaves.inverse.least_squares import Solution
from seawaves.settings import Settings


class SamplingSettings(Settings):
    """The likelihood, and how long the chains run."""

    sampler: Literal["nuts", "guided"] | None = None
    """`guided` is a Metropolis sampler that follows a curved posterior, on which NUTS diverges. By default it
    is used if a thickness or the sediments' speed is unknown.
    """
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
    max_rounds: int = Field(16, ge=1, le=1000)
    """After so many rounds the run stops, converged or not."""
    target_accept: float = Field(0.7, gt=0.3, lt=1)
    """Of NUTS. Raise it toward 1 if there are divergences."""

    @model_validator(mode="after")
    def _guided_is_exact(self) -> Self:
        if self.linearised and self.sampler == "guided":
            raise ValueError("a linearised problem is not curved, and is sampled by NUTS. Remove sampler.")
        return self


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
    curved: bool = False
    """Whether the data are far from linear across the posterior."""
    rough: list[int] = field(default_factory=list)
    """Those of the prior's standard normal variables on which they depend most unevenly."""
    predictor: Callable[[Array], Array] | None = None
    """The predictions of `forward` alone, if there is a quicker way to them."""
    linear: list[int] = field(default_factory=list)
    """Those of the prior's standard normal variables in which the data are linear, if the rest are held."""

    def predict(self, unknowns: Array) -> Array:
        """Return the predicted data."""
        return self.predictor(unknowns) if self.predictor else self.forward(unknowns)[0]

    @cached_property
    def sigma(self) -> Array:
        return np.broadcast_to(np.asarray(self.solution.problem.sigma, float), self.solution.observed.shape)

    @cached_property
    def frame(self) -> tuple[Array, Array, Array]:
        """The prior mean and sigma of the sampled variables u, and the matrix in unknowns = optimum + matrix @ u.

        They lie along the Hessian's eigenvectors, so they are independent both before and, nearly, after
        the data, when each is standard normal.
        """
        sigma, axes = self._eigenvectors
        matrix = self.solution.problem.prior.dense_root() @ self.to_prior
        return -sigma * (self.solution.whitened @ axes), sigma, matrix

    @cached_property
    def to_prior(self) -> Array:
        """The matrix from u to the change in the prior's standard normal variables."""
        sigma, axes = self._eigenvectors
        return axes / sigma

    def from_prior(self, whitened: Array) -> Array:
        """Return the u of a point in the prior's standard normal variables."""
        sigma, axes = self._eigenvectors
        return sigma * ((whitened - self.solution.whitened) @ axes)

    @cached_property
    def _eigenvectors(self) -> tuple[Array, Array]:
        factor = self.solution.problem.cholesky
        precision, axes = np.linalg.eigh(factor @ factor.T)
        return np.sqrt(precision), axes

    def unknowns(self, whitened: Array) -> Array:
        """Return the unknowns for values of u along a last axis."""
        return self.solution.model + whitened @ self.frame[2].T
