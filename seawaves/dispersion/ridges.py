"""Follow a ridge through the frequency-wavenumber picture of a whole array.

At one frequency, Aki's (1957) formula says that the pairs' spectra ρ follow J0(kr) as a function of their distance r.
The *picture* is their match to that, for each trial wavenumber k:

    P(f, k) = Σ w(kr) ρ(f) cos Φ(kr) / √(Σ w(kr)²).

The sums are over pairs, Φ is the phase of the Bessel function (see `bessel`), w is `pair_weights`, and each ρ is
scaled to a root mean square of one. Spectra of pure noise thus give a P of order one, whatever the number of pairs.
A mode is a *ridge* of high P along its dispersion curve. Beside it run lower ridges, a cycle away on the typical path.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import savgol_filter

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import NODE_STEP, Band, gaussian_weights
from seawaves.dispersion.bessel import bessel_phase

Scores = NDArray[np.float32]

#: The phase velocities that are searched by default: from soft sediment to mantle overtones.
SLOWEST_KM_S = 0.3
FASTEST_KM_S = 6.5
#: The group velocities that are searched by default. No surface wave in these bands is faster.
ANY_GROUP_KM_S = (0.0, 6.0)

#: Paths differ from the array's mean velocity by about this fraction, so long ones lose step with it.
_SCATTER = 0.02
#: A path's weight is halved where x² is this, which is about (2π)²: at one wavelength.
_SHORT_PATH_X_SQUARED = 40
#: Each spectrum is divided by its own level under a Gaussian of this fraction of frequency. It is wide so as
#: to span the Bessel function's oscillations. A judgement.
_LEVEL_WIDTH = 0.2
#: Keeps the logarithm of an empty spectrum's level finite.
_TINY = 1e-30

#: The size of the picture's cells in ln k: a tenth of `_SCATTER`, which sets the least width of a ridge.
_LOG_K_STEP = 0.002
#: A curve of constant phase velocity rises by so many cells from one node to the next.
_CELLS_PER_NODE = NODE_STEP / _LOG_K_STEP
#: Bounds on the slope d ln k / d ln f, which is c/U. The lower one excludes spatial aliases, and the upper one
#: admits the bend of the water-column mode.
LEAST_SLOPE = 0.9
GREATEST_SLOPE = 5.0
#: In units of a typical step's gain: the cost of changing ln(slope) by one, and of a step whose group velocity
#: is outside the corridor. Both are judgements.
_BEND_COST = 0.5
_OUTSIDE_WINDOW_COST = 0.2
#: The gain of a cell outside the corridor. No real gains can make up for it.
_FORBIDDEN = -1e9
#: The best chain of cells is smoothed by parabolas through so many nodes, which takes out its staircase.
_SMOOTHING_NODES = 5


@dataclass(frozen=True)
class Corridor:
    """Where a ridge may run: bounds on phase velocity at each node, and on group velocity, in km/s."""

    slowest_km_s: Array
    fastest_km_s: Array
    group_km_s: tuple[float, float] = ANY_GROUP_KM_S

    def holds(self, band: Band, log_k: Array) -> Mask:
        """Tell at which nodes a curve is inside."""
        phase_km_s = band.phase_velocity_km_s(log_k)
        phase_inside = (phase_km_s >= self.slowest_km_s) & (phase_km_s <= self.fastest_km_s)
        return phase_inside & self.holds_group(band.group_velocity_km_s(log_k))

    def holds_group(self, group_km_s: Array) -> Mask:
        """Tell which group velocities are inside."""
        slowest_km_s, fastest_km_s = self.group_km_s
        return (group_km_s >= slowest_km_s) & (group_km_s <= fastest_km_s)


def pair_weights(x: Array) -> Array:
    """Return the weight in an array-wide sum of a path that is x = ωr/c radians long.

    Paths under a wavelength fit any velocity, and long ones are out of step with the mean.
    """
    long_enough = x**2 / (x**2 + _SHORT_PATH_X_SQUARED)
    phase_scatter = _SCATTER * x
    return long_enough / (1 + phase_scatter**2)


def wavenumber_picture(band: Band, log_k: Array) -> Array:
    """Return P, the match of all pairs to a Bessel function, by frequency and by trial ln k."""
    x = band.path_radians(log_k)
    weights = pair_weights(x)
    templates = weights * np.cos(bessel_phase(band.bessel, x)) / np.linalg.norm(weights, axis=0)
    # Each pair is flattened on its own here, so that no loud one speaks for the array.
    node_power = band.spectrum**2 @ gaussian_weights(band.node_hz, band.frequency_hz, _LEVEL_WIDTH).T
    log_level = (0.5 * np.log(node_power + _TINY)) @ band.spline.T
    flattened = band.spectrum / np.exp(log_level)
    return np.asarray(flattened.T @ templates)


class RidgeSearch:
    """A grid search over all smooth array-average curves at once, by dynamic programming.

    A curve is a chain of straight steps in (ln f, ln k), from one node to the next. A step's *rise* is the whole
    number of cells by which ln k grows along it, and its *gain* is the mean of the picture along it. The best curve
    has the greatest

        score = Σ gain − λ Σ |change of ln(rise) from one step to the next|.

    Node by node, the search keeps the best score of any curve that ends with a given rise in a given cell. Arrays of
    gains and scores are indexed so: by rise, and by the cell in which the step ends.
    """

    def __init__(self, band: Band, corridor: Corridor) -> None:
        self._band = band
        log_omega = np.log(2 * np.pi * band.node_hz)
        least_log_k = log_omega - np.log(corridor.fastest_km_s)
        greatest_log_k = log_omega - np.log(corridor.slowest_km_s)
        self._log_k = np.arange(least_log_k.min(), greatest_log_k.max() + _LOG_K_STEP, _LOG_K_STEP)
        self._allowed = (self._log_k >= least_log_k[:, None]) & (self._log_k <= greatest_log_k[:, None])

        least_rise = round(LEAST_SLOPE * _CELLS_PER_NODE)
        greatest_rise = round(GREATEST_SLOPE * _CELLS_PER_NODE)
        self._rises = np.arange(least_rise, greatest_rise + 1)
        self._gains = self._step_gains(wavenumber_picture(band, self._log_k))

        # The costs scale with the ridge's height, so that a clear array and a noisy one are smoothed alike.
        typical_gain = float(np.mean([gain.max() for gain in self._gains]))
        # λ ln(rise), as a column. A bend costs the difference between two of its rows.
        self._bend_scale = (_BEND_COST * typical_gain * np.log(self._rises))[:, None].astype(np.float32)

        slopes = self._rises[:, None] / _CELLS_PER_NODE
        for gain, log_omega_at_end in zip(self._gains, log_omega[1:], strict=True):
            phase_km_s = np.exp(log_omega_at_end - self._log_k)
            # A cost, not a ban: the band's margins may hold no curve that obeys the window.
            gain[~corridor.holds_group(phase_km_s / slopes)] = -_OUTSIDE_WINDOW_COST * typical_gain

    def best(self) -> Array | None:
        """Return the best curve, or None if the corridor holds no curve."""
        scores = self._accumulate(self._allowed)
        if scores[-1].max() < _FORBIDDEN / 2:  # even the best curve has passed through a forbidden cell
            return None
        log_k = self._log_k[self._trace_back(scores)]
        return np.asarray(savgol_filter(log_k, _SMOOTHING_NODES, polyorder=2))

    def _step_gains(self, picture: Array) -> list[Scores]:
        """Return the gains of all steps, for each interval between nodes."""
        band = self._band
        n_cells = len(self._log_k)
        greatest_rise = int(self._rises[-1])
        # shifted[row, greatest_rise − n] is that row of the picture moved up by n cells, without a copy.
        padded = np.pad(picture.astype(np.float32), ((0, 0), (greatest_rise, 0)))
        shifted = sliding_window_view(padded, n_cells, axis=1)
        # Where each frequency lies among the nodes: 2.5 is halfway from node 2 to node 3.
        position = np.log(band.frequency_hz / band.node_hz[0]) / NODE_STEP

        gains = []
        for node in range(1, len(band.node_hz)):
            rows = np.flatnonzero((position > node - 1) & (position <= node))
            gain = np.zeros((len(self._rises), n_cells), np.float32)
            for row in rows:
                cells_still_to_rise = np.rint((node - position[row]) * self._rises).astype(int)
                gain += shifted[row, greatest_rise - cells_still_to_rise]
            gains.append(gain / np.float32(max(len(rows), 1)))
        return gains

    def _accumulate(self, allowed: Mask) -> list[Scores]:
        """Return, for each step, the best score of any curve that ends with it."""
        n_cells = len(self._log_k)
        penalties = np.where(allowed, 0, _FORBIDDEN).astype(np.float32)
        # The best score with which a curve can leave each cell of the node before, by the rise that it leaves with.
        leaving = np.tile(penalties[0], (len(self._rises), 1))
        scores = []
        for gain, penalty in zip(self._gains, penalties[1:], strict=True):
            arriving = np.full_like(gain, _FORBIDDEN)
            for row, rise in enumerate(self._rises[self._rises < n_cells]):
                arriving[row, rise:] = leaving[row, :-rise]
            arriving += gain + penalty
            scores.append(arriving)
            leaving = self._after_bending(arriving)
        return scores

    def _after_bending(self, arriving: Scores) -> Scores:
        """Return, for each rise i and cell, the greatest over rises j of arriving[j] − |bᵢ − bⱼ|, with b = λ ln(rise).

        b grows with the rise, so the cases j ≤ i and j ≥ i are each one running maximum.
        """
        bend = self._bend_scale
        from_gentler = np.maximum.accumulate(arriving + bend) - bend
        from_steeper = np.maximum.accumulate((arriving - bend)[::-1])[::-1] + bend
        return np.maximum(from_gentler, from_steeper)

    def _trace_back(self, scores: list[Scores]) -> list[int]:
        """Return the best curve's cell at each node, found by walking back from its end."""
        bend = self._bend_scale.ravel()
        row, last_cell = divmod(int(scores[-1].argmax()), len(self._log_k))
        cell = last_cell - self._rises[row]
        cells = [last_cell, cell]
        for arriving in reversed(scores[:-1]):
            row = int(np.argmax(arriving[:, cell] - np.abs(bend - bend[row])))
            cell = cell - self._rises[row]
            cells.append(cell)
        return cells[::-1]
