"""Solving one large problem many times, while its weights and its prior's amplitudes change.

With the symbols of `least_squares`, each solution is of (DᵀD + I) z = Dᵀ b. LSQR needs many hundreds of steps for
that, because the data fix some variables thousands of times better than the prior does. Those *leading* variables
are the smoothest, and are few. So their block of DᵀD is formed once, and is then only amended: a new amplitude
scales its rows and columns, and a new weight adds one outer product.

The block's Cholesky factor, with the diagonal for the other variables, preconditions conjugate gradients (Golub and
Van Loan 2013, section 11.5), which reach the solution of the whole problem in a few steps. The block also gives
variances. They are exact if every variable leads, and otherwise take the roughest ones as known.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.linalg.blas import dtrmm, dtrmv
from scipy.linalg.lapack import dtrtri
from scipy.sparse.linalg import aslinearoperator

from seawaves.arrays import Array, Matrix
from seawaves.errors import ComputationError
from seawaves.inverse.least_squares import LinearProblem
from seawaves.inverse.priors import Prior, join_priors
from seawaves.inverse.robust import weighted_sigmas

_MOST_LEADING = 2000
"""Of the smooth variables. The block's cost grows as the square of this, and the steps that it saves slowly."""
_FEWEST_LEADING = 500
"""Between the two, as many lead as there are data, which cannot fix more."""
_PROBES = 32
"""So many random vectors give the diagonal of DᵀD to a quarter, which is enough to rank the variables."""
_ROWS_AT_ONCE = 4000
"""Of D, which bounds the memory."""
_MOST_KEPT_ELEMENTS = 20_000_000
"""If the leading columns of D have no more elements than this, they are kept, and give each datum's leverage."""
_COARSEST_SHARE = 0.01
"""However weak the data are, a solution's error is no larger a share of the solution itself."""


class Part(NamedTuple):
    """A group of parameters: their columns of G as a sparse matrix, and their prior, whose mean is zero.

    If the prior's root is sparse, as that of independent terms is, all of its variables lead.
    """

    matrix: Matrix
    prior: Prior


class LeadingBlock:
    """The block of DᵀD for the leading variables, from which each `FactoredProblem` is made.

    Parameters
    ----------
    parts
        The parameters, in order, with the priors that the amplitudes will multiply.
    sigma
        The errors that the weights and the factor on the sigmas will change.

    Attributes
    ----------
    leading
        Where the leading variables stand in z.
    """

    def __init__(self, parts: Sequence[Part], sigma: Array) -> None:
        self._parts = parts
        self._sigma = sigma
        self._prior = join_priors(*(part.prior for part in parts))
        self._weights = np.zeros(len(sigma))

        # For random signs s, the mean of (Dᵀ s)² is the diagonal of DᵀD. They choose only how fast the
        # solutions converge, so they need no seed of the user's.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(sigma), _PROBES))
        responses = [part.prior.root.T @ (part.matrix.T @ (signs / sigma[:, None])) for part in parts]
        self._diagonal = np.mean(np.vstack(responses) ** 2, axis=1)

        ranks = [part.prior.rank for part in parts]
        always_leads = np.repeat([sparse.issparse(part.prior.root) for part in parts], ranks)
        leads = always_leads | self._best_determined(~always_leads)
        self.leading = np.flatnonzero(leads)
        leads_by_part = np.split(leads, np.cumsum(ranks)[:-1])
        self._roots = [_columns(part.prior, own) for part, own in zip(parts, leads_by_part, strict=True)]
        self._block = np.zeros((len(self.leading), len(self.leading)))

    def problem(
        self, matrix: Matrix, data: Array, weights: Array, noise_scale: float, amplitudes: Array
    ) -> "FactoredProblem":
        """Return a problem like the parts' own, with the block amended and factored for it.

        Parameters
        ----------
        matrix
            G. It may differ somewhat from the parts' matrices, as the Jacobian of a non-linear problem does.
        data
            d.
        weights
            A factor on each datum's 1/σ². Zero leaves it out.
        noise_scale
            A factor on every sigma.
        amplitudes
            A factor on each column of the prior's root.
        """
        self._amend(weights)
        gain = amplitudes / noise_scale  # of each column of D
        hessian = gain[self.leading, None] * self._block * gain[self.leading]
        hessian[np.diag_indices_from(hessian)] += 1
        # Its transpose is in the order that LAPACK needs to work in place.
        lower = linalg.cholesky(hessian.T, lower=True, overwrite_a=True, check_finite=False)
        inverse, _ = dtrtri(lower, lower=True, overwrite_c=True)
        factor = Factor(self.leading, inverse, 1 + gain**2 * self._diagonal, amplitudes[self.leading])

        sigma = weighted_sigmas(noise_scale * self._sigma, weights)
        root = aslinearoperator(self._prior.root) @ aslinearoperator(sparse.diags_array(amplitudes))
        return FactoredProblem(
            matrix, data, sigma, Prior(self._prior.mean, root), method="lsqr", factor=factor
        )

    def prediction_variance(self, factor: "Factor") -> Array:
        """Return the posterior variance of each datum's prediction.

        It is taken as zero if the data are so many that it would be dear, for each then has little leverage.
        """
        if len(self._sigma) * len(self.leading) > _MOST_KEPT_ELEMENTS:
            return np.zeros(len(self._sigma))
        return factor.variance(self._all_rows)

    def variance_removed(self, factor: "Factor", combination: Matrix) -> Array:
        """Return the prior less the posterior variance of each row of a sparse `combination` times the model.

        Only what the data say of the leading variables is counted.
        """
        ends = np.cumsum([part.prior.size for part in self._parts])
        columns = [
            combination[:, end - root.shape[0] : end] for end, root in zip(ends, self._roots, strict=True)
        ]
        removed = []
        for first in range(0, combination.shape[0], _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            rows = np.hstack(
                [_dense(own[some] @ root) for own, root in zip(columns, self._roots, strict=True)]
            )
            removed.append(np.sum((rows * factor.amplitudes) ** 2, axis=1) - factor.variance(rows))
        return np.concatenate(removed)

    def _best_determined(self, candidates: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Flag the candidates that have the greatest diagonal elements."""
        count = np.clip(len(self._sigma), _FEWEST_LEADING, _MOST_LEADING)
        diagonal = np.where(candidates, self._diagonal, 0.0)
        best = np.zeros(len(diagonal), bool)
        best[np.argsort(-diagonal, kind="stable")[:count]] = True
        return best & (diagonal > 0)

    def _rows(self, rows: NDArray[np.intp], factors: Array) -> list[Matrix]:
        """Return multiples of some rows of G S for the leading variables, by part. Each is sparse if its root is."""
        scaling = sparse.diags_array(factors)
        return [
            scaling @ part.matrix[rows] @ root for part, root in zip(self._parts, self._roots, strict=True)
        ]

    @cached_property
    def _all_rows(self) -> Array:
        count = len(self._sigma)
        return np.hstack([_dense(of_part) for of_part in self._rows(np.arange(count), np.ones(count))])

    def _amend(self, weights: Array) -> None:
        """Bring the block, which is Σ w g gᵀ / σ² over the rows g of G S, from the last weights w to these."""
        change = (weights - self._weights) / self._sigma**2
        self._weights = weights.copy()
        ends = np.cumsum([root.shape[1] for root in self._roots])
        spans = [slice(end - root.shape[1], end) for end, root in zip(ends, self._roots, strict=True)]
        for sign in (1, -1):
            changed = np.flatnonzero(np.sign(change) == sign)
            for first in range(0, len(changed), _ROWS_AT_ONCE):
                rows = changed[first : first + _ROWS_AT_ONCE]
                by_part = self._rows(rows, np.sqrt(np.abs(change[rows])))
                # The block is symmetric, and the factorisation reads only its upper triangle.
                for i, j in combinations_with_replacement(range(len(spans)), 2):
                    self._block[spans[i], spans[j]] += sign * _dense(by_part[i].T @ by_part[j])


class Factor(NamedTuple):
    """What stands in for the Hessian DᵀD + I.

    Attributes
    ----------
    leading
        Where the leading variables stand in z.
    inverse
        L⁻¹, where L Lᵀ is their block.
    diagonal
        Of the whole Hessian, roughly.
    amplitudes
        Of the leading variables.
    """

    leading: NDArray[np.intp]
    inverse: Array
    diagonal: Array
    amplitudes: Array

    def divide(self, gradient: Array) -> Array:
        """Return nearly the inverse of the Hessian times a vector."""
        step = gradient / self.diagonal
        halfway = dtrmv(self.inverse, gradient[self.leading], lower=True)
        step[self.leading] = dtrmv(self.inverse, halfway, lower=True, trans=True)
        return step

    def variance(self, rows: Array) -> Array:
        """Return the posterior variance of some quantities, from their rows of S for the leading variables."""
        whitened_rows = dtrmm(1.0, self.inverse, (rows * self.amplitudes).T, lower=True, overwrite_b=True)
        return np.asarray(np.einsum("ij,ij->j", whitened_rows, whitened_rows))

    def determined(self) -> Array:
        """Return the share of each variable's prior variance that the data remove; zero if it does not lead."""
        share = np.zeros(len(self.diagonal))
        share[self.leading] = 1 - np.einsum("ij,ij->j", self.inverse, self.inverse)
        return share


@dataclass(frozen=True, eq=False, repr=False)
class FactoredProblem(LinearProblem):
    """A `LinearProblem` that is solved by preconditioned conjugate gradients. `LeadingBlock.problem` makes it.

    Its `tolerance` is about the length of the solution's error, in standard deviations of the posterior.
    """

    tolerance: float = 0.01
    factor: Factor = field(kw_only=True)

    def minimise(self, target: Array, counts: Array | None = None, start: Array | None = None) -> Array:
        """Return the z that minimises |D z − b|² + |z|², as `LinearProblem.minimise` does."""
        if counts is not None:
            return super().minimise(target, counts, start)
        design = self.design
        right_side = design.T @ target
        size = np.sqrt(right_side @ self.factor.divide(right_side))
        if size == 0:
            return np.zeros(self.prior.rank)
        enough = min(self.tolerance, _COARSEST_SHARE * size)

        whitened = np.zeros(self.prior.rank) if start is None else start.copy()
        downhill = right_side - design.T @ (design @ whitened) - whitened
        direction = self.factor.divide(downhill)
        error_squared = downhill @ direction
        for _ in range(self.max_iterations):
            if error_squared <= enough**2:
                return whitened
            curvature = design.T @ (design @ direction) + direction
            length = error_squared / (direction @ curvature)
            whitened += length * direction
            downhill -= length * curvature
            step = self.factor.divide(downhill)
            last_error_squared = error_squared
            error_squared = downhill @ step
            direction = step + error_squared / last_error_squared * direction
        raise ComputationError(
            f"The solution did not converge in {self.max_iterations} iterations. Check that the data's "
            "sigmas are not far too small, or lower the prior's amplitude."
        )


def _columns(prior: Prior, wanted: NDArray[np.bool_]) -> Matrix:
    """Return some columns of a prior's root: a sparse root whole, and any other as an array."""
    if sparse.issparse(prior.root):
        return prior.root
    columns = np.zeros((prior.size, np.count_nonzero(wanted)))
    for column, variable in enumerate(np.flatnonzero(wanted).tolist()):
        columns[:, column] = prior.root @ np.eye(1, prior.rank, variable).ravel()
    return columns


def _dense(matrix: Matrix) -> Array:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
