"""The summed symmetry of all pairs as a function of the stations' clocks, and searches for its greatest value.

A pair's score has a peak every half period, so no gradient leads to the right one. The errors are searched on a grid,
one station at a time.
"""

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.inspection.symmetry import Symmetry

#: A search ends within so many sweeps over the stations. Two or three are usual.
MOST_SWEEPS = 10


class Network:
    """The pairs' scores as a function of the stations' errors, which are in steps of the grid of trial lags.

    `first` and `second` number each pair's stations. `response_hz` is each station's, as in `ClockOffsets`.
    """

    def __init__(self, evidence: Symmetry, first: Indices, second: Indices, response_hz: Array) -> None:
        self._centre_hz = evidence.centre_hz
        turn = self._turn(response_hz[second] - response_hz[first])
        self._terms = evidence.terms * turn[..., None]
        self.score = self._terms.real.sum(axis=1)
        self._first = first
        self._second = second
        self.n_stations = len(response_hz)
        self._reach = len(evidence.lag_s) // 2
        self.steps = np.arange(-self._reach, self._reach + 1)

    def pair_scores(self, errors: Indices) -> Array:
        """Return each pair's score."""
        return self._at(np.arange(len(self._first)), errors[self._second] - errors[self._first])

    def log_probability(self, errors: Indices, cost: float) -> float:
        """Return the summed score, less a cost for each clock that is wrong."""
        return float(self.pair_scores(errors).sum() - cost * np.count_nonzero(errors))

    def profile(self, station: int, errors: Indices, among: Mask | None = None) -> Array:
        """Return the summed score of a station's pairs at each of `steps`, with the other errors held."""
        among = np.ones(self.n_stations, bool) if among is None else among
        as_first = np.flatnonzero((self._first == station) & among[self._second])[:, None]
        as_second = np.flatnonzero((self._second == station) & among[self._first])[:, None]
        total = self._at(as_first, errors[self._second[as_first]] - self.steps).sum(axis=0)
        return np.asarray(
            total + self._at(as_second, self.steps - errors[self._first[as_second]]).sum(axis=0)
        )

    def response_profile(self, station: int, errors: Indices, response_hz: Array) -> Array:
        """Return `profile` for each of some responses that are added to the station's own, as rows."""
        total = np.zeros((len(self._centre_hz), len(self.steps)), np.complex64)
        for pair in np.flatnonzero(self._second == station).tolist():
            total += self._terms_at(pair, self.steps - errors[self._first[pair]])
        for pair in np.flatnonzero(self._first == station).tolist():
            # Its conjugate has the same real part, and turns as if the station were the second.
            total += self._terms_at(pair, errors[self._second[pair]] - self.steps).conj()
        return np.asarray((self._turn(response_hz) @ total).real)

    def grown_from(self, root: int) -> Indices:
        """Place the stations one by one, each time that which the placed ones fix best."""
        errors = np.zeros(self.n_stations, np.intp)
        placed = np.arange(self.n_stations) == root
        profiles = np.zeros((self.n_stations, len(self.steps)))
        newest = root
        while not placed.all():
            partners = np.r_[self._second[self._first == newest], self._first[self._second == newest]]
            for station in partners[~placed[partners]]:
                profiles[station] = self.profile(station, errors, placed)
            newest = int(np.where(placed, -np.inf, profiles.max(axis=1)).argmax())
            errors[newest] = self.best_step(profiles[newest], 0.0)
            placed[newest] = True
        return errors

    def climbed(self, errors: Indices, cost: float) -> Indices:
        """Move one station at a time to its best error, at this cost for any but zero, until none moves."""
        errors = errors.copy()
        for _ in range(MOST_SWEEPS):
            before = errors.copy()
            for station in range(self.n_stations):
                errors[station] = self.best_step(self.profile(station, errors), cost)
            if np.array_equal(errors, before):
                break
        return errors

    def best_step(self, profile: Array, cost: float) -> int:
        """Return the error at a profile's peak if that gains more than the cost, and otherwise zero."""
        return int(self.steps[profile.argmax()]) if profile.max() - profile[self._reach] > cost else 0

    def _at(self, pairs: Indices, differences: Indices) -> Array:
        """Look up scores. Beyond the trial lags they are zero, as for stacks that say nothing."""
        return np.where(
            np.abs(differences) <= self._reach, self.score[pairs, self._columns(differences)], 0.0
        )

    def _terms_at(self, pair: int, differences: Indices) -> NDArray[np.complex64]:
        return np.where(
            np.abs(differences) <= self._reach, self._terms[pair][:, self._columns(differences)], 0
        )

    def _columns(self, differences: Indices) -> Indices:
        return np.minimum(np.maximum(differences + self._reach, 0), 2 * self._reach)

    def _turn(self, response_hz: Array) -> NDArray[np.complex64]:
        """Return the factors, by response and Gaussian, that undo a lead of the second station on both sides."""
        return np.exp(-2j * np.outer(response_hz, 1 / self._centre_hz)).astype(np.complex64)
