"""Follow a ridge through the frequency-wavenumber picture of a whole array."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import savgol_filter

from seawaves.arrays import Array
from seawaves.dispersion.band import NODE_STEP, Band, gaussian_weights
from seawaves.dispersion.bessel import bessel_phase

#: The phase velocities that are searched by default: from soft sediment to mantle overtones.
SEARCHED_KM_S = (0.3, 6.5)
_LOG_K_STEP = 0.002
#: Paths differ from the array's mean velocity by about this fraction, so long ones lose step with it.
_SCATTER = 0.02
#: Bounds on c/U. The lower one excludes spatial aliases; the upper admits the bend of the water-column mode.
_SLOPES = (0.9, 5.0)
_FORBIDDEN = -1e9


@dataclass(frozen=True)
class Corridor:
    """Where a ridge may run: bounds on phase velocity at each node, and on group velocity, in km/s."""

    slowest_km_s: Array
    fastest_km_s: Array
    group_km_s: tuple[float, float] = (0.0, 6.0)

    def holds(self, band: Band, log_k: Array) -> NDArray[np.bool_]:
        """Tell at which nodes a curve is inside."""
        phase, group = band.phase_velocity_km_s(log_k), band.group_velocity_km_s(log_k)
        inside = (phase >= self.slowest_km_s) & (phase <= self.fastest_km_s)
        return inside & (group >= self.group_km_s[0]) & (group <= self.group_km_s[1])


def pair_weights(x: Array) -> Array:
    """Return the weight in an array-wide sum of a path that is x = ωr/c radians long.

    Long paths are out of step with the mean, and those under a wavelength fit any velocity.
    """
    return x**2 / (x**2 + 40) / (1 + (_SCATTER * x) ** 2)


def wavenumber_picture(band: Band, log_k: Array) -> Array:
    """Return the match of all pairs to a Bessel function, by frequency and ln k, in units of the noise."""
    x = np.outer(band.distance_km, np.exp(log_k))
    weights = pair_weights(x)
    basis = weights * np.cos(bessel_phase(band.bessel, x)) / np.linalg.norm(weights, axis=0)
    # Each pair is flattened on its own here, so that no loud one speaks for the array.
    power = band.spectrum**2 @ gaussian_weights(band.node_hz, band.frequency_hz, 0.2).T
    level = np.exp(0.5 * np.log(power + 1e-30) @ band.spline.T)
    return np.asarray((band.spectrum / level).T @ basis)


class RidgeSearch:
    """A grid search over all smooth array-average curves at once, by dynamic programming.

    A curve is a chain of straight steps in (ln f, ln k), from one node to the next. It earns the
    picture's mean along each step and pays for each change of slope.
    """

    def __init__(self, band: Band, corridor: Corridor) -> None:
        self._band = band
        log_omega = np.log(2 * np.pi * band.node_hz)
        lowest = log_omega - np.log(corridor.fastest_km_s)
        highest = log_omega - np.log(corridor.slowest_km_s)
        self._log_k = np.arange(lowest.min(), highest.max() + _LOG_K_STEP, _LOG_K_STEP)
        self._allowed = (self._log_k >= lowest[:, None]) & (self._log_k <= highest[:, None])
        cells = NODE_STEP / _LOG_K_STEP
        self._rises = np.arange(round(_SLOPES[0] * cells), round(_SLOPES[1] * cells) + 1)
        self._gains = self._step_gains(wavenumber_picture(band, self._log_k))
        typical = float(np.mean([gain.max() for gain in self._gains]))
        self._bend_cost = (0.5 * typical * np.log(self._rises))[:, None].astype(np.float32)
        for gain, log_end in zip(self._gains, log_omega[1:], strict=True):
            group = np.exp(log_end - self._log_k) / (self._rises[:, None] / cells)
            # A cost, not a ban: the band's margins may hold no curve that obeys the window.
            gain[(group < corridor.group_km_s[0]) | (group > corridor.group_km_s[1])] = -0.2 * typical

    def best(self) -> tuple[Array, float] | None:
        """Return the best curve and its score, or None if the corridor holds no curve."""
        return self._follow(self._allowed)

    def is_unique(self, log_k: Array, score: float) -> bool:
        """Tell whether a curve clearly beats the best one that is a cycle or more away from it."""
        x = np.outer(self._band.distance_km, np.exp(log_k))
        weights = pair_weights(x)
        half_cycle = np.pi * weights.sum(axis=0) / (weights * x).sum(axis=0)
        apart = np.abs(self._log_k - log_k[:, None]) > half_cycle[:, None]
        rival = self._follow(self._allowed & apart)
        pairs = np.mean(weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0))
        # A sum over n pairs of unrelated phase has a standard deviation of 1/√(2n) of the coherent sum.
        return rival is None or bool(score - rival[1] > 0.6 * score / np.sqrt(2 * pairs))

    def _step_gains(self, picture: Array) -> list[NDArray[np.float32]]:
        """Return, for each interval between nodes, the gain of a step by its rise and by where it ends."""
        band, reach = self._band, int(self._rises[-1])
        padded = np.pad(picture.astype(np.float32), ((0, 0), (reach, 0)))
        shifted = sliding_window_view(padded, len(self._log_k), axis=1)
        position = np.log(band.frequency_hz / band.node_hz[0]) / NODE_STEP
        gains = []
        for node in range(1, len(band.node_hz)):
            rows = np.flatnonzero((position > node - 1) & (position <= node))
            gain = np.zeros((len(self._rises), len(self._log_k)), np.float32)
            for row in rows:
                gain += shifted[row, reach - np.rint((node - position[row]) * self._rises).astype(int)]
            gains.append(gain / np.float32(max(len(rows), 1)))
        return gains

    def _follow(self, allowed: NDArray[np.bool_]) -> tuple[Array, float] | None:
        cost, rises, size = self._bend_cost, self._rises, len(self._log_k)
        barrier = np.where(allowed, 0, _FORBIDDEN).astype(np.float32)
        leaving = np.tile(barrier[0], (len(rises), 1))
        totals = []
        for gain, wall in zip(self._gains, barrier[1:], strict=True):
            total = np.full_like(gain, _FORBIDDEN)
            for row, rise in enumerate(rises[rises < size]):
                total[row, rise:] = leaving[row, :-rise]
            total += gain + wall
            totals.append(total)
            # The best way into each slope, with a cost linear in ln(slope), takes two running maxima.
            leaving = np.maximum(
                np.maximum.accumulate(total + cost) - cost,
                np.maximum.accumulate((total - cost)[::-1])[::-1] + cost,
            )
        score = float(totals[-1].max())
        if score < _FORBIDDEN / 2:
            return None
        slope, end = divmod(int(totals[-1].argmax()), size)
        path = [end, end - rises[slope]]
        for total in totals[-2::-1]:
            slope = int(np.argmax(total[:, path[-1]] - np.abs(cost - cost[slope])[:, 0]))
            path.append(path[-1] - rises[slope])
        return savgol_filter(self._log_k[path[::-1]], 5, 2), score
