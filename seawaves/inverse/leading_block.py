"""The block of the Hessian for the variables that the data fix best, which `factored` solves with.

With the symbols of `least_squares`, it is Σ w g gᵀ / σ² over the rows g of G S, where w is a datum's weight. The
model is some smooth fields on a grid, and then some independent terms. The block is summed in one of two orders:

- **By data**, as (G S)ᵀ W (G S). The rows of G S are dense, so each datum costs the square of the block's size.
- **By nodes**, as Sᵀ (Gᵀ W G) S. A datum then costs only the square of the number of nodes that it touches. But
  each row of Gᵀ W G must be multiplied by S, however few the data are.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from seawaves.arrays import Array, Mask, Matrix
from seawaves.inverse.factored import Factor, FactoredProblem
from seawaves.inverse.field_rows import FieldRows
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
_IMAGES_AT_ONCE = 100
"""So many rows over the grid stay in the processor's cache."""
_DEARER_BY_NODES = 6.0
"""An operation of the sum by nodes takes about so many times as long as one of the sum by data, which is nearly
all one large product. It is from timing both on a map of 4,560 nodes.
"""
_MOST_KEPT_ELEMENTS = 20_000_000
"""If the leading columns of D have no more elements than this, they are kept, and give each datum's leverage."""
_SLACK = 0.2
"""In a rough block, a weight may be out by this share. Among many data only a few are, so that variances change
far less.
"""
_GREATEST_SINGLE = 1 / np.finfo(np.float32).eps
"""A rough block is factored in single precision, which takes half the time, if no diagonal element is greater.
Rounding would otherwise swamp the prior's share of that element, which is one.
"""


class Terms(NamedTuple):
    """Independent parameters, all of which lead: their sparse columns of G, and their prior, whose mean is zero."""

    matrix: Matrix
    prior: Prior


class LeadingBlock:
    """The block of DᵀD for the leading variables, from which each `FactoredProblem` is made.

    Parameters
    ----------
    rows
        G for the fields.
    priors
        One `grid_prior` for each field, on two axes. The amplitudes will multiply these, and that of the terms.
    terms
        The parameters that follow the fields.
    sigma
        The errors that the weights and the factor on the sigmas will change.

    Attributes
    ----------
    leading
        Where the leading variables stand in z.
    """

    def __init__(self, rows: FieldRows, priors: Sequence[Prior], terms: Terms, sigma: Array) -> None:
        self._rows = rows
        self._by_terms = sparse.csr_array(terms.matrix @ terms.prior.root)
        self._term_sigma = terms.prior.root.diagonal()
        self._sigma = sigma
        self._prior = join_priors(*priors, terms.prior)
        self._weights = np.zeros(len(sigma))

        # For random signs s, the mean of (Dᵀ s)² is the diagonal of DᵀD. They choose only how fast the
        # solutions converge, so they need no seed of the user's.
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(sigma), _PROBES)) / sigma[:, None]
        on_fields = rows.transpose_times(probes.T)
        responses = [prior.root.T @ on_fields[:, field].T for field, prior in enumerate(priors)]
        self._diagonal = np.mean(np.vstack([*responses, self._by_terms.T @ probes]) ** 2, axis=1)

        ends = np.cumsum([prior.rank for prior in priors])
        leads = self._best_determined(self._diagonal[: ends[-1]])
        self.leading = np.flatnonzero(np.append(leads, np.ones(terms.prior.rank, bool)))
        self._patterns = [
            _Patterns(prior, own) for prior, own in zip(priors, np.split(leads, ends[:-1]), strict=True)
        ]
        # Where each field, and then the terms, stand in the block.
        edges = np.cumsum([0, *map(len, self._patterns), terms.prior.rank])
        self._spans = [slice(start, end) for start, end in pairwise(edges)]
        self._block = np.zeros((len(self.leading), len(self.leading)))

    def problem(
        self,
        matrix: Matrix,
        data: Array,
        weights: Array,
        noise_scale: float,
        amplitudes: Array,
        rough: bool = False,
    ) -> FactoredProblem:
        """Return a problem like the block's own, with the block amended and factored for it.

        Parameters
        ----------
        matrix
            G. It may differ somewhat from the block's, as the Jacobian of a non-linear problem does.
        data
            d.
        weights
            A factor on each datum's 1/σ². Zero leaves it out.
        noise_scale
            A factor on every sigma.
        amplitudes
            A factor on each column of the prior's root.
        rough
            Whether, among many data, the block may keep the weights that have changed little, and have single
            precision. That alters its variances slightly. The solution is still that of these weights.
        """
        rough = rough and not self._keeps_rows
        self._amend(weights, _SLACK if rough else 0.0)
        gain = amplitudes / noise_scale  # of each column of D
        of_leading = gain[self.leading]
        if rough and np.max(of_leading**2 * np.diag(self._block)) < _GREATEST_SINGLE:
            try:
                inverse = self._inverse_factor(of_leading, np.float32)
            except linalg.LinAlgError:
                inverse = self._inverse_factor(of_leading, np.float64)
        else:
            inverse = self._inverse_factor(of_leading, np.float64)
        factor = Factor(self.leading, inverse, 1 + gain**2 * self._diagonal, amplitudes[self.leading])

        sigma = weighted_sigmas(noise_scale * self._sigma, weights)
        root = aslinearoperator(self._prior.root) @ aslinearoperator(sparse.diags_array(amplitudes))
        return FactoredProblem(
            matrix, data, sigma, Prior(self._prior.mean, root), method="lsqr", factor=factor
        )

    def prediction_variance(self, factor: Factor) -> Array:
        """Return the posterior variance of each datum's prediction.

        It is taken as zero if the data are so many that it would be dear, for each then has little leverage.
        """
        return factor.variance(self._all_rows) if self._keeps_rows else np.zeros(len(self._sigma))

    def variance_removed(self, factor: Factor, field: int, term: int) -> Array:
        """Return the prior less the posterior variance, at each node, of one field plus one of the terms.

        Only what the data say of the leading variables is counted. If s is the sum's row of S for those, and L Lᵀ
        their block, that is |s|² − |L⁻¹ s|².
        """
        patterns = self._patterns[field]
        span = self._spans[field]
        place = self._spans[-1].start + term
        term_sigma = factor.amplitudes[place] * self._term_sigma[term]
        removed = patterns.columns**2 @ factor.amplitudes[span] ** 2 + term_sigma**2
        for first in range(0, len(self.leading), _IMAGES_AT_ONCE):
            rows = factor.inverse[first : first + _IMAGES_AT_ONCE]
            whitened = (
                patterns.expand(rows[:, span] * factor.amplitudes[span]) + term_sigma * rows[:, [place]]
            )
            removed -= np.sum(whitened**2, axis=0)
        return np.asarray(removed)

    def _inverse_factor(self, gain: Array, precision: type) -> Array:
        """Return L⁻¹, where L Lᵀ is the Hessian's block if each leading column of D has this gain."""
        hessian = np.multiply(self._block, gain, out=np.empty(self._block.shape, precision))
        hessian *= gain[:, None].astype(precision)
        hessian[np.diag_indices_from(hessian)] += 1
        # Its transpose is in the order that LAPACK needs to work in place.
        lower = linalg.cholesky(hessian.T, lower=True, overwrite_a=True, check_finite=False)
        inverse, _ = linalg.get_lapack_funcs("trtri", [lower])(lower, lower=True, overwrite_c=True)
        return np.asarray(inverse)

    @property
    def _keeps_rows(self) -> bool:
        return len(self._sigma) * len(self.leading) <= _MOST_KEPT_ELEMENTS

    def _best_determined(self, diagonal: Array) -> Mask:
        """Flag the variables that have the greatest diagonal elements."""
        count = np.clip(len(self._sigma), _FEWEST_LEADING, _MOST_LEADING)
        best = np.zeros(len(diagonal), bool)
        best[np.argsort(-diagonal, kind="stable")[:count]] = True
        return best & (diagonal > 0)

    def _leading_rows(self, data: NDArray[np.intp], factors: Array) -> list[Matrix]:
        """Return multiples of some rows of G S: an array for each field, and a sparse matrix for the terms."""
        scaling = sparse.diags_array(factors)
        rows = self._rows.take(data)
        of_fields = [scaling @ rows.of_field(field) @ own.columns for field, own in enumerate(self._patterns)]
        return [*of_fields, scaling @ self._by_terms[data]]

    @cached_property
    def _all_rows(self) -> Array:
        count = len(self._sigma)
        return np.hstack([_dense(part) for part in self._leading_rows(np.arange(count), np.ones(count))])

    def _amend(self, weights: Array, slack: float) -> None:
        """Bring the block to these weights, but for those that are within the share `slack` of its own."""
        is_changed = np.abs(weights - self._weights) > slack * np.maximum(weights, self._weights)
        change = np.where(is_changed, (weights - self._weights) / self._sigma**2, 0.0)
        self._weights = np.where(is_changed, weights, self._weights)
        # The block is symmetric, and the factorisation reads only its upper triangle.
        if self._is_quicker_by_nodes(int(is_changed.sum())):
            self._add_by_nodes(change)
        else:
            self._add_by_data(change)

    def _is_quicker_by_nodes(self, n_data: int) -> bool:
        """Compare the operations of the two orders of summing, for so many data."""
        by_data = n_data * sum(map(len, self._patterns)) ** 2
        # Each pair of fields has a row for each node, whose every element meets one axis's √nodes patterns.
        n_pairs = math.comb(self._rows.n_fields + 1, 2)
        by_nodes = n_pairs * self._rows.n_nodes**2 * math.sqrt(self._rows.n_nodes)
        return _DEARER_BY_NODES * by_nodes < by_data

    def _add_by_data(self, change: Array) -> None:
        """Add (G S)ᵀ W (G S), where `change` is the diagonal of W."""
        spans = self._spans
        for sign, add in ((1, np.add), (-1, np.subtract)):
            changed = np.flatnonzero(np.sign(change) == sign)
            for first in range(0, len(changed), _ROWS_AT_ONCE):
                data = changed[first : first + _ROWS_AT_ONCE]
                parts = self._leading_rows(data, np.sqrt(np.abs(change[data])))
                for i, j in combinations_with_replacement(range(len(spans)), 2):
                    piece = self._block[spans[i], spans[j]]
                    add(piece, _dense(parts[i].T @ parts[j]), out=piece)

    def _add_by_nodes(self, change: Array) -> None:
        """Add Sᵀ (Gᵀ W G) S, where `change` is the diagonal of W."""
        *of_fields, of_terms = self._spans
        self._block[of_terms, of_terms] += _dense(
            self._by_terms.T @ sparse.diags_array(change) @ self._by_terms
        )
        with_terms = [
            np.hstack([own.project(some[..., field]) for field, own in enumerate(self._patterns)])
            for some in self._rows.cross_products(self._by_terms, change)
        ]
        self._block[: of_terms.start, of_terms] += np.vstack(with_terms).T

        # First G_aᵀ W G_b S_b for each pair of fields, and then S_aᵀ times that.
        pairs = list(combinations_with_replacement(range(len(of_fields)), 2))
        halves = {(a, b): np.empty((self._rows.n_nodes, len(self._patterns[b]))) for a, b in pairs}
        done = 0
        for some in self._rows.own_products(change):
            for (a, b), half in halves.items():
                half[done : done + len(some)] = self._patterns[b].project(some[..., b, a])
            done += len(some)
        for (a, b), half in halves.items():
            self._block[of_fields[a], of_fields[b]] += self._patterns[a].project(half.T).T


class _Patterns:
    """The leading columns of one field's S. Each is a pattern along the first axis times one along the second."""

    def __init__(self, prior: Prior, leads: Mask) -> None:
        first, second = prior.root.roots
        self._amplitude = prior.root.amplitude
        self._of_first, self._of_second = np.nonzero(leads.reshape(first.shape[1], second.shape[1]))
        # The smoothest patterns come first, so the roughest are often in no leading column.
        self._first = first[:, : self._of_first.max(initial=0) + 1].copy()
        self._second = second[:, : self._of_second.max(initial=0) + 1].copy()

    def __len__(self) -> int:
        return len(self._of_first)

    @cached_property
    def columns(self) -> Array:
        """By node and leading variable."""
        products = self._first[:, None, self._of_first] * self._second[:, self._of_second]
        return np.ascontiguousarray(self._amplitude[:, None] * products.reshape(len(self._amplitude), -1))

    def expand(self, whitened: Array) -> Array:
        """Return ``whitened @ columns.T``, in the way of `project`."""
        by_pattern = np.zeros((len(whitened), self._first.shape[1], self._second.shape[1]))
        by_pattern[:, self._of_first, self._of_second] = whitened
        images = self._first @ by_pattern @ self._second.T
        return np.asarray(images.reshape(len(whitened), -1) * self._amplitude)

    def project(self, fields: Array) -> Array:
        """Return ``fields @ columns``, an axis at a time, which takes far fewer operations."""
        if not len(self):
            return np.zeros((len(fields), 0))
        images = np.multiply(fields, self._amplitude, order="C").reshape(-1, len(self._second))
        along_second = (images @ self._second).reshape(len(fields), len(self._first), self._second.shape[1])
        return np.asarray((self._first.T @ along_second)[:, self._of_first, self._of_second])


def _dense(matrix: Matrix) -> Array:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
