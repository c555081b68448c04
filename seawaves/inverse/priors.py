"""Gaussian priors, stated as an amplitude and a correlation length.

A prior with mean m₀ and covariance C is kept as

    m = m₀ + S z,    C = S Sᵀ,

with z standard normal. S is its ``root``, and z is called whitened. Least squares, the bootstrap and MCMC
all work in z: it needs no inverse of C, it conditions LSQR well, and the answer does not depend on how finely
the model is gridded (Tarantola 2005, chapter 3).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial.distance import cdist

from seawaves.arrays import Array, Matrix
from seawaves.errors import InputError

# The roughest components, which together hold less than this share of the variance, are dropped.
_NEGLIGIBLE_VARIANCE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """A Gaussian prior, m = m₀ + S z with z standard normal.

    Attributes
    ----------
    mean : ndarray, shape (size,)
        m₀.
    root : array, sparse matrix or LinearOperator, shape (size, rank)
        S. The covariance is ``root @ root.T``.
    """

    mean: Array
    root: Matrix

    def __repr__(self) -> str:
        return f"Prior({self.size} parameters, {self.rank} independent)"

    @property
    def size(self) -> int:
        """Number of model parameters."""
        return int(self.root.shape[0])

    @property
    def rank(self) -> int:
        """Number of independent standard normal variables behind them."""
        return int(self.root.shape[1])

    def model(self, whitened: Array) -> Array:
        """Return m₀ + S z.

        Parameters
        ----------
        whitened : ndarray, shape (rank,) or (draws, rank)
            z.

        Returns
        -------
        ndarray, shape (size,) or (draws, size)
        """
        return np.asarray(self.mean + (self.root @ whitened.T).T)

    def draw(self, count: int, seed: int = 0) -> Array:
        """Return random models.

        Parameters
        ----------
        count : int
            How many.
        seed : int
            Of the random numbers.

        Returns
        -------
        ndarray, shape (count, size)
        """
        return self.model(np.random.default_rng(seed).standard_normal((count, self.rank)))

    def scaled(self, factor: float) -> Prior:
        """Return the same prior with another amplitude.

        Parameters
        ----------
        factor : float
            What every standard deviation is multiplied by.

        Returns
        -------
        Prior
        """
        return Prior(self.mean, self.root * factor)

    def dense_root(self) -> Array:
        """Return S as an array; for small priors only.

        Returns
        -------
        ndarray, shape (size, rank)
        """
        if isinstance(self.root, np.ndarray):
            return self.root
        return np.asarray(self.root @ np.eye(self.rank))


def independent_prior(amplitude: ArrayLike, size: int = 1, mean: ArrayLike = 0.0) -> Prior:
    """Return a prior of uncorrelated parameters, such as station or event terms.

    Parameters
    ----------
    amplitude : float or array_like
        One standard deviation, for all parameters or for each.
    size : int
        The number of parameters, if ``amplitude`` is one number.
    mean : float or array_like
        In the unit of ``amplitude``.

    Returns
    -------
    Prior

    Examples
    --------
    >>> from seawaves import inverse
    >>> inverse.independent_prior([0.1, 0.5]).dense_root()
    array([[0.1, 0. ],
           [0. , 0.5]])
    """
    if np.ndim(amplitude):
        size = max(size, np.size(amplitude))
    return Prior(_filled(mean, size), sparse.diags_array(_amplitudes(amplitude, size)).tocsr())


def correlated_prior(
    points: ArrayLike,
    amplitude: ArrayLike,
    length: ArrayLike,
    mean: ArrayLike = 0.0,
    regions: ArrayLike | None = None,
) -> Prior:
    """Return a smooth prior at scattered points (a few thousand at most).

    The correlation of two points that are s lengths apart is Matérn's of order 3/2,

        ρ(s) = (1 + √3 s) exp(−√3 s),

    which is 0.48 at one length and 0.14 at two.

    Parameters
    ----------
    points : array_like, shape (n,) or (n, dimensions)
        Their coordinates, in any one unit.
    amplitude : float or array_like, shape (n,)
        One standard deviation; zero holds a point at the mean.
    length : float or array_like
        Correlation length, in the unit of ``points``. On a line it may be given at each point;
        in several dimensions, for each dimension.
    mean : float or array_like, shape (n,)
        In the unit of ``amplitude``.
    regions : array_like, shape (n,), optional
        Points with different labels are uncorrelated, as across an interface.

    Returns
    -------
    Prior

    Examples
    --------
    >>> from seawaves import inverse
    >>> root = inverse.correlated_prior([0, 20, 40], amplitude=1.0, length=20).dense_root()
    >>> (root @ root.T)[0].round(2)
    array([1.  , 0.48, 0.14])
    """
    root = _correlation_root(points, length, regions)
    size = len(root)
    return Prior(_filled(mean, size), _amplitudes(amplitude, size)[:, None] * root)


def grid_prior(
    axes: Sequence[ArrayLike],
    amplitude: ArrayLike,
    lengths: Sequence[ArrayLike],
    mean: ArrayLike = 0.0,
    regions: Sequence[ArrayLike | None] | None = None,
) -> Prior:
    """Return a smooth prior on a grid of any size, for models flattened in C order.

    The correlation is the product of one such as `correlated_prior`'s along each axis. S is then a Kronecker
    product, which is never formed, so memory grows only as the number of nodes.

    Parameters
    ----------
    axes : sequence of array_like
        Node coordinates along each axis; they need not be evenly spaced.
    amplitude : float or array_like
        One standard deviation: anything that broadcasts to the grid, or is the grid flattened.
    lengths : sequence
        For each axis, a correlation length or one at each of its nodes.
    mean : float or array_like
        Shaped as ``amplitude`` may be.
    regions : sequence, optional
        For each axis, None or labels that break the correlation along it.

    Returns
    -------
    Prior

    Examples
    --------
    >>> import numpy as np
    >>> from seawaves import inverse
    >>> x_km = np.arange(0, 100, 10)
    >>> inverse.grid_prior([x_km, x_km], amplitude=0.02, lengths=[30, 30]).draw(5).shape
    (5, 100)
    """
    labels = regions if regions is not None else [None] * len(axes)
    roots = [_correlation_root(*axis) for axis in zip(axes, lengths, labels, strict=True)]
    shape = tuple(len(root) for root in roots)
    size = int(np.prod(shape))

    def flattened(values: ArrayLike) -> Array:
        array = np.asarray(values, dtype=float)
        return array if array.shape == (size,) else np.broadcast_to(array, shape).ravel()

    operator = _SeparableRoot(roots, _amplitudes(flattened(amplitude), size))
    return Prior(_filled(flattened(mean), size), operator)


def join_priors(*priors: Prior) -> Prior:
    """Return the prior of independent groups of parameters laid end to end.

    Parameters
    ----------
    *priors : Prior
        In the order of the model's parameters.

    Returns
    -------
    Prior
        Its root is block diagonal.

    Examples
    --------
    >>> from seawaves import inverse
    >>> inverse.join_priors(inverse.independent_prior(0.1, 3), inverse.independent_prior(2.0))
    Prior(4 parameters, 4 independent)
    """
    mean = np.concatenate([prior.mean for prior in priors])
    if any(isinstance(prior.root, LinearOperator) for prior in priors):
        return Prior(mean, _BlockRoot([aslinearoperator(prior.root) for prior in priors]))
    if all(isinstance(prior.root, np.ndarray) for prior in priors):
        return Prior(mean, linalg.block_diag(*(prior.root for prior in priors)))
    return Prior(mean, sparse.block_diag([prior.root for prior in priors], format="csr"))


def _filled(values: ArrayLike, size: int) -> Array:
    return np.broadcast_to(np.asarray(values, dtype=float), (size,)).copy()


def _amplitudes(amplitude: ArrayLike, size: int) -> Array:
    values = _filled(amplitude, size)
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError("A prior's amplitude is a standard deviation: give a number of 0 or more.")
    return values


def _in_lengths(points: Array, length: Array) -> Array:
    """Return coordinates in which the correlation length is one everywhere."""
    if not np.all(length > 0):
        raise InputError("A prior's correlation length must be greater than zero.")
    if points.ndim == 2:
        return points / length
    # On a line the length may vary, so the coordinate is s = ∫ dx / length, by the trapezoidal rule.
    order = np.argsort(points, kind="stable")
    rate = np.broadcast_to(1 / length, points.shape)[order]
    steps = np.diff(points[order]) * (rate[1:] + rate[:-1]) / 2
    stretched = np.zeros_like(points)
    stretched[order[1:]] = np.cumsum(steps)
    return stretched[:, None]


def _correlation_root(points: ArrayLike, length: ArrayLike, regions: ArrayLike | None) -> Array:
    """Return R, whose R Rᵀ is the points' correlation: the eigenvectors times the roots of the eigenvalues."""
    position = _in_lengths(np.asarray(points, dtype=float), np.asarray(length, dtype=float))
    labels = np.zeros(len(position)) if regions is None else np.asarray(regions)
    blocks = [np.zeros((len(position), 0))]
    for label in np.unique(labels):
        inside = labels == label
        lag = np.sqrt(3) * cdist(position[inside], position[inside])
        correlation = (1 + lag) * np.exp(-lag)
        variance, vectors = linalg.eigh(correlation)  # the least variance, and so the roughest, first
        kept = np.cumsum(variance) > _NEGLIGIBLE_VARIANCE * variance.sum()
        root = vectors[:, kept] * np.sqrt(variance[kept])
        root = root[:, ::-1]  # the smoothest first
        # LAPACK's signs are arbitrary; fixing them makes a seed mean one model on every machine.
        root *= np.where(root[0] < 0, -1.0, 1.0)
        block = np.zeros((len(position), root.shape[1]))
        # Give each point back the little variance that was dropped.
        block[inside] = root / np.linalg.norm(root, axis=1, keepdims=True)
        blocks.append(block)
    return np.hstack(blocks)


def _along_axes(matrices: Sequence[Array], vector: Array) -> Array:
    """Return the Kronecker product of ``matrices`` times ``vector``, without forming it."""
    for matrix in matrices:
        # This acts on the leading axis and moves it to the end, so after all are done the order is as it was.
        vector = vector.reshape(matrix.shape[1], -1).T @ matrix.T
    return vector.ravel()


class _SeparableRoot(LinearOperator):
    """The root of a prior on a grid: the amplitudes times a Kronecker product of one root for each axis."""

    def __init__(self, roots: list[Array], amplitude: Array) -> None:
        rank = int(np.prod([root.shape[1] for root in roots]))
        super().__init__(float, (amplitude.size, rank))
        self.roots = roots
        self.amplitude = amplitude

    def _matvec(self, whitened: Array) -> Array:
        return self.amplitude * _along_axes(self.roots, whitened)

    def _rmatvec(self, model: Array) -> Array:
        return _along_axes([root.T for root in self.roots], self.amplitude * model.ravel())


class _BlockRoot(LinearOperator):
    """A block-diagonal root whose blocks are operators."""

    def __init__(self, blocks: list[LinearOperator]) -> None:
        row_ends = np.cumsum([block.shape[0] for block in blocks])
        column_ends = np.cumsum([block.shape[1] for block in blocks])
        super().__init__(float, (row_ends[-1], column_ends[-1]))
        self.blocks = blocks
        self.row_ends = row_ends[:-1]
        self.column_ends = column_ends[:-1]

    def _matvec(self, whitened: Array) -> Array:
        parts = np.split(whitened.ravel(), self.column_ends)
        return np.concatenate([block.matvec(part) for block, part in zip(self.blocks, parts, strict=True)])

    def _rmatvec(self, model: Array) -> Array:
        parts = np.split(model.ravel(), self.row_ends)
        return np.concatenate([block.rmatvec(part) for block, part in zip(self.blocks, parts, strict=True)])
