"""The regularised least-squares solver (Tarantola 2005, chapter 3; Menke 2012).

The data are d = G m + noise, with standard deviations σ. The prior is m = m₀ + S z, with z standard normal,
and there may be constraint rows H m = h within σₕ. The most probable model minimises

    |(d − G m) / σ|² + |(h − H m) / σₕ|² + |z|².

Stack G over H and d over h, and let W be the diagonal matrix of the weights 1 / σ. With the design matrix
D = W G S and the weighted misfit of the prior's mean b = W (d − G m₀), that is |D z − b|² + |z|², so

    (DᵀD + I) z = Dᵀ b.

A small problem is solved by the Cholesky factors L Lᵀ of the Hessian DᵀD + I, which give the covariance
and resolution too. A large one is solved by LSQR (Paige and Saunders 1982), and D is never formed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

import seawaves
from seawaves.arrays import Array, Matrix
from seawaves.display import result_html
from seawaves.errors import ComputationError, InputError
from seawaves.inverse.constraints import Constraint
from seawaves.inverse.priors import Prior

Method: TypeAlias = Literal["auto", "dense", "lsqr"]

# A problem is small if its Hessian is factored in a fraction of a second, and D takes under 80 MB.
_DENSE_RANK = 1500
_DENSE_ELEMENTS = 10_000_000
_LSQR_ITERATION_LIMIT = 7  # the stopping code of scipy.sparse.linalg.lsqr


@dataclass(frozen=True, eq=False, repr=False)
class LinearProblem:
    """Data that are linear in a model, with a prior: ``data = matrix @ model + noise``.

    Attributes
    ----------
    matrix : array, sparse matrix or LinearOperator, shape (data, parameters)
        G.
    data : ndarray
        d.
    sigma : float or array_like
        One standard deviation of each datum; infinity leaves a datum out.
    prior : Prior
        m₀ and S.
    constraints : sequence of Constraint
        Further rows of the prior.
    method : {"auto", "dense", "lsqr"}
        "auto" takes Cholesky factors if the problem is small.
    tolerance : float
        LSQR's relative stopping tolerance.
    max_iterations : int
        LSQR's limit; reaching it is an error.
    """

    matrix: Matrix
    data: Array
    sigma: ArrayLike
    prior: Prior
    constraints: Sequence[Constraint] = ()
    method: Method = "auto"
    tolerance: float = 1e-6
    max_iterations: int = 5000

    def __post_init__(self) -> None:
        if self.matrix.shape != (len(self.data), self.prior.size):
            raise InputError(
                f"The matrix has shape {self.matrix.shape}, but there are {len(self.data)} data "
                f"and {self.prior.size} parameters in the prior."
            )
        if not np.all(np.isfinite(self.data)):
            row = np.flatnonzero(~np.isfinite(self.data))[0]
            raise InputError(f"Datum {row} is {self.data[row]}. Leave out what was not measured.")
        for sigma in (self.sigma, *(rows.sigma for rows in self.constraints)):
            if not np.all(np.asarray(sigma) > 0):
                raise InputError("Every sigma must be greater than zero.")

    def __repr__(self) -> str:
        return f"LinearProblem({len(self.data)} data, {self.prior.size} parameters)"

    @cached_property
    def dense(self) -> bool:
        """Whether the problem is solved by Cholesky factors, and not by LSQR."""
        if self.method != "auto":
            return self.method == "dense"
        longest = max(self.row_count, self.prior.size)
        return self.prior.rank <= _DENSE_RANK and longest * self.prior.rank <= _DENSE_ELEMENTS

    @property
    def row_count(self) -> int:
        """Number of data and constraint rows together."""
        return len(self.data) + sum(rows.matrix.shape[0] for rows in self.constraints)

    @cached_property
    def weight(self) -> Array:
        """One over sigma, for the data and then the constraint rows."""
        return 1 / np.concatenate([_per_row(rows.sigma, rows) for rows in self._blocks])

    @cached_property
    def design(self) -> Matrix:
        """D = W G S: the weighted rows as a function of z."""
        if not self.dense:
            return _WeightedRows(self._blocks, self.weight, self.prior)
        root = self.prior.dense_root()
        return self.weight[:, None] * np.vstack([rows.matrix @ root for rows in self._blocks])

    @cached_property
    def cholesky(self) -> Array:
        """L, the lower Cholesky factor of the Hessian DᵀD + I."""
        design = self.design if self.dense else self.design @ np.eye(self.prior.rank)
        return np.asarray(linalg.cholesky(design.T @ design + np.eye(design.shape[1]), lower=True))

    def misfit(self, model: Array) -> Array:
        """Return the weighted residual, W (d − G m), of every data and constraint row.

        Parameters
        ----------
        model : ndarray
            m.

        Returns
        -------
        ndarray
            In sigmas; the data come first.
        """
        parts = [_per_row(rows.target, rows) - rows.matrix @ model for rows in self._blocks]
        return self.weight * np.concatenate(parts)

    def solve(self, start: Array | None = None) -> Solution:
        """Return the most probable model.

        Parameters
        ----------
        start : ndarray, optional
            A first guess of z, for LSQR.

        Returns
        -------
        Solution
        """
        whitened = self.minimise(self.misfit(self.prior.mean), start=start)
        model = self.prior.model(whitened)
        return Solution(self, whitened, model, np.asarray(self.matrix @ model), self.data)

    def minimise(self, target: Array, counts: Array | None = None, start: Array | None = None) -> Array:
        """Return the z that minimises |D z − b|² + |z|², for any b.

        Parameters
        ----------
        target : ndarray, shape (row_count,)
            b.
        counts : ndarray, optional
            How many times each datum is used, for a resampled data set.
        start : ndarray, optional
            A first guess of z, for LSQR.

        Returns
        -------
        ndarray, shape (rank,)
        """
        repeat = np.ones(self.row_count)
        if counts is not None:
            repeat[: len(self.data)] = np.sqrt(counts)  # a row used n times weighs √n times as much
        if self.dense:
            if counts is None:
                return solve_factored(self.cholesky, self.design.T @ target)
            return self._minimise_repeated(repeat, target)
        return self._lsqr(aslinearoperator(sparse.diags_array(repeat)), repeat * target, start)

    def _minimise_repeated(self, repeat: Array, target: Array) -> Array:
        """Return z for a small problem whose rows are scaled by `repeat`, by the smaller of two equal forms.

        With A and b the scaled rows and target, z = (AᵀA + I)⁻¹ Aᵀ b = Aᵀ (A Aᵀ + I)⁻¹ b.
        """
        (used,) = repeat.nonzero()
        scale = repeat[used]
        rows = scale[:, None] * self.design[used]
        scaled_target = scale * target[used]
        if 0 < len(rows) < self.prior.rank:
            return rows.T @ _solve_shifted(rows @ rows.T, scaled_target)
        return _solve_shifted(rows.T @ rows, rows.T @ scaled_target)

    def _lsqr(self, repeat: LinearOperator, target: Array, start: Array | None) -> Array:
        # LSQR's own damping pulls toward its first guess, so the prior goes in as rows.
        design = repeat @ self.design
        rows = self.row_count
        rank = self.prior.rank
        stacked = LinearOperator(
            (rows + rank, rank),
            matvec=lambda z: np.concatenate([design.matvec(z), z]),
            rmatvec=lambda r: design.rmatvec(r[:rows]) + r[rows:],
            dtype=float,
        )
        whitened, stop, *_ = lsqr(
            stacked,
            np.concatenate([target, np.zeros(rank)]),
            atol=self.tolerance,
            btol=self.tolerance,
            conlim=0,
            iter_lim=self.max_iterations,
            x0=start,
        )
        if stop == _LSQR_ITERATION_LIMIT or not np.all(np.isfinite(whitened)):
            raise ComputationError(
                f"LSQR did not converge in {self.max_iterations} iterations. Check that the data's "
                "sigmas are not far too small, or lower the prior's amplitude."
            )
        return np.asarray(whitened)

    @property
    def _blocks(self) -> list[Constraint]:
        """The data as a first block of rows, then the constraints."""
        return [Constraint(self.matrix, self.data, self.sigma), *self.constraints]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The most probable model, and what the data and prior say of its uncertainty.

    The methods that are "for small problems only" form dense matrices of the model's size.

    Attributes
    ----------
    problem : LinearProblem
        The problem solved; after `gauss_newton`, its linearisation at ``model``.
    whitened : ndarray
        z, the model in the prior's standard normal variables.
    model : ndarray
        m.
    predicted, observed : ndarray
        The data.
    history : tuple of float
        χ² at the start and after each Gauss-Newton step.
    converged : bool
        Whether the steps had stopped gaining.
    """

    problem: LinearProblem
    whitened: Array
    model: Array
    predicted: Array
    observed: Array
    history: tuple[float, ...] = ()
    converged: bool = True

    def __repr__(self) -> str:
        count = len(self.observed)
        return f"Solution({count} data, χ² per datum {self.chi2 / max(count, 1):.3g})"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Fit": self.to_dataframe()})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the fit.

        Returns
        -------
        DataFrame
            By datum: observed, predicted and sigma.
        """
        sigma = np.broadcast_to(np.asarray(self.problem.sigma, dtype=float), self.observed.shape)
        fit = pd.DataFrame({"observed": self.observed, "predicted": self.predicted, "sigma": sigma})
        return fit.rename_axis("datum")

    def plot(self, ax: Any = None) -> Any:
        """Draw each datum's residual, in its own sigmas.

        Parameters
        ----------
        ax : Axes, optional
            By default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.models.plot_misfit(self, ax)

    @property
    def residual(self) -> Array:
        """Observed minus predicted."""
        return self.observed - self.predicted

    @property
    def chi2(self) -> float:
        """Sum of squared residuals in units of sigma (not divided by their number)."""
        return float(np.sum((self.residual * self.problem.weight[: len(self.observed)]) ** 2))

    @property
    def objective(self) -> float:
        """χ² plus the penalties of the prior and constraints: what was minimised."""
        return float(np.sum(self.problem.misfit(self.model) ** 2) + self.whitened @ self.whitened)

    def covariance_root(self) -> Array:
        """Return Q = S L⁻ᵀ, whose Q Qᵀ is the posterior covariance; for small problems only.

        Returns
        -------
        ndarray, shape (parameters, rank)
        """
        root = self.problem.prior.dense_root()
        return np.asarray(linalg.solve_triangular(self.problem.cholesky, root.T, lower=True).T)

    def covariance(self) -> Array:
        """Return the posterior covariance, C = S (DᵀD + I)⁻¹ Sᵀ; for small problems only.

        Returns
        -------
        ndarray, shape (parameters, parameters)
        """
        root = self.covariance_root()
        return root @ root.T

    def sigma(self) -> Array:
        """Return each parameter's posterior standard deviation; for small problems only.

        Returns
        -------
        ndarray, shape (parameters,)
        """
        return np.asarray(np.linalg.norm(self.covariance_root(), axis=1))

    def resolution(self) -> Array:
        """Return the resolution matrix, R = C Gᵀ W² G; for small problems only.

        Without noise, estimate − m₀ = R (truth − m₀).

        Returns
        -------
        ndarray, shape (parameters, parameters)
        """
        problem = self.problem
        root = self.covariance_root()
        sensitivity = problem.weight[: len(self.observed), None] ** 2 * (problem.matrix @ root)
        return np.asarray(root @ (problem.matrix.T @ sensitivity).T)

    def recover(self, anomaly: Array) -> Array:
        """Return what the inversion would make of an anomaly: a checkerboard test, at any size.

        Parameters
        ----------
        anomaly : ndarray, shape (parameters,)
            A departure from the prior's mean.

        Returns
        -------
        ndarray, shape (parameters,)
            The resolution matrix times it.
        """
        problem = self.problem
        count = len(self.observed)
        target = np.zeros(problem.row_count)
        target[:count] = problem.weight[:count] * (problem.matrix @ anomaly)
        return np.asarray(problem.prior.root @ problem.minimise(target))

    def leverage(self) -> Array:
        """Return each datum's share in its own prediction; for small problems only.

        Returns
        -------
        ndarray
            The diagonal of D (DᵀD + I)⁻¹ Dᵀ, from 0 to 1.
        """
        problem = self.problem if self.problem.dense else replace(self.problem, method="dense")
        rows = problem.design[: len(self.observed)]
        return np.sum(linalg.solve_triangular(problem.cholesky, rows.T, lower=True) ** 2, axis=0)

    def effective_parameters(self, probes: int = 4, seed: int = 0) -> float:
        """Return how many parameters the data determine: the trace of the resolution matrix.

        It equals the sum of the leverages, and is exact for a small problem. For a large one it is Hutchinson's
        (1989) estimate: the trace of a matrix A is the mean of sᵀ A s over vectors s of random signs.

        Parameters
        ----------
        probes : int
            How many such vectors. Each costs a solution.
        seed : int
            Of their signs.

        Returns
        -------
        float
        """
        problem = self.problem
        count = len(self.observed)
        if problem.dense:
            return float(self.leverage().sum())
        signs = np.zeros((probes, problem.row_count))
        signs[:, :count] = np.random.default_rng(seed).choice([-1.0, 1.0], (probes, count))
        return float(np.mean([row @ (problem.design @ problem.minimise(row)) for row in signs]))

    def degrees_of_freedom(self) -> float:
        """Return the number of data in use less the effective number of parameters.

        Returns
        -------
        float
        """
        used = np.count_nonzero(self.problem.weight[: len(self.observed)])
        return float(used - self.effective_parameters())

    def p_value(self) -> float:
        """Return the chance of a χ² this large if the model and the sigmas are right.

        Returns
        -------
        float
            From the χ² distribution with `degrees_of_freedom`, or with one if there are fewer.
        """
        return float(special.chdtrc(max(self.degrees_of_freedom(), 1.0), self.chi2))

    def log_evidence(self) -> float:
        """Return ln p(data), by which priors are compared; for small problems only.

            ln p(d) = −Σ ln(√(2π) σᵢ) − objective / 2 − ln det L.

        This is exact for a linear problem, and Laplace's approximation otherwise (MacKay 1992).

        Returns
        -------
        float
        """
        problem = self.problem
        count = len(self.observed)
        weight = problem.weight[:count]
        log_normaliser = np.sum(np.log(weight[weight > 0] / np.sqrt(2 * np.pi)))
        value = log_normaliser - self.objective / 2 - _log_determinant(problem.cholesky)
        if problem.constraints:
            # Constraint rows belong to the prior, which must be normalised with them in it.
            alone = replace(problem, sigma=np.inf).solve()
            value += alone.objective / 2 + _log_determinant(alone.problem.cholesky)
        return float(value)


def solve_linear(
    matrix: Matrix,
    data: ArrayLike,
    sigma: ArrayLike,
    prior: Prior,
    constraints: Sequence[Constraint] = (),
    method: Method = "auto",
) -> Solution:
    """Return the most probable model for ``data = matrix @ model + noise``.

    Parameters
    ----------
    matrix : array, sparse matrix or LinearOperator, shape (data, parameters)
        The derivative of each datum by each parameter.
    data : array_like
        The measurements.
    sigma : float or array_like
        One standard deviation of each.
    prior : Prior
        What is known of the model beforehand.
    constraints : sequence of Constraint
        Further rows of the prior.
    method : {"auto", "dense", "lsqr"}
        As for `LinearProblem`.

    Returns
    -------
    Solution

    Examples
    --------
    Four readings of one number, with a prior too wide to matter, give their mean and half their error.

    >>> import numpy as np
    >>> from seawaves import inverse
    >>> solution = inverse.solve_linear(np.ones((4, 1)), [4.4, 4.6, 4.5, 4.7], 0.1, inverse.independent_prior(100))
    >>> solution.model.round(3), solution.sigma().round(3)
    (array([4.55]), array([0.05]))
    """
    values = np.asarray(data, dtype=float)
    return LinearProblem(matrix, values, sigma, prior, constraints, method).solve()


def _per_row(values: ArrayLike, rows: Constraint) -> Array:
    return np.broadcast_to(np.asarray(values, dtype=float), (rows.matrix.shape[0],))


def _log_determinant(triangular: Array) -> float:
    return float(np.sum(np.log(np.diag(triangular))))


def solve_factored(factor: ArrayLike, right_side: Array) -> Array:
    """Return (L Lᵀ)⁻¹ b. A bootstrap calls this thousands of times, and SciPy's checks of L would be most of it."""
    if not right_side.size:
        return right_side
    solved, _ = linalg.lapack.dpotrs(factor, np.asarray_chkfinite(right_side), lower=True)
    return np.asarray(solved)


def _solve_shifted(products: Array, right_side: Array) -> Array:
    """Return (P + I)⁻¹ b, for a symmetric P that may be overwritten."""
    products.flat[:: len(products) + 1] += 1
    factor, failure = linalg.lapack.dpotrf(products.T, lower=True, clean=False, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return solve_factored(factor, right_side)


class _WeightedRows(LinearOperator):
    """The design matrix D = W G S, as products with vectors."""

    def __init__(self, blocks: list[Constraint], weight: Array, prior: Prior) -> None:
        super().__init__(float, (len(weight), prior.rank))
        # Transposes are views; aslinearoperator would hold a conjugated copy of each matrix.
        self.matrices = [rows.matrix for rows in blocks]
        self.transposes = [matrix.T for matrix in self.matrices]
        self.ends = np.cumsum([matrix.shape[0] for matrix in self.matrices])[:-1]
        self.weight = weight
        self.root = prior.root

    def _matvec(self, whitened: Array) -> Array:
        model = self.root @ whitened.ravel()
        return self.weight * np.concatenate([matrix @ model for matrix in self.matrices])

    def _rmatvec(self, rows: Array) -> Array:
        parts = np.split(self.weight * rows.ravel(), self.ends)
        model = sum(matrix @ part for matrix, part in zip(self.transposes, parts, strict=True))
        return np.asarray(self.root.T @ model)
