"""Fit one pair's cross-spectrum, with any other modes beside the wanted one, and give the errors of the fit.

`arrival` has the fit itself, and the symbols: the complex envelope z, the mirror term q, the bandwidth w and the
duration τ. Here the modes are fitted in turn, each to what the others leave. The variance of the wanted mode's
phase, in radians², is then

    σ² = 1/snr² + Σⱼ ½ |zⱼ/z|² exp(−gⱼ²),    snr = |z| √(1 − |q|) / σ_noise.

σ_noise is the standard deviation of the real or the imaginary part of z that noise alone gives. The normal
equations have the eigenvalues 1 ± |q|, and the lesser is taken. The sum is over the other modes: one that arrives
gⱼ durations away has exp(−gⱼ²/2) of its amplitude inside the window, at a phase that is not known.

The misfit is residual power over predicted power, as in Russell et al. (2019, figure 3). They sum over their whole
band, within a fixed window of group velocity. Here it is found at each node, over the lags around the arrival.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft

from seawaves.arrays import Array, Mask
from seawaves.dispersion.arrival import WIDEST_BANDWIDTH, Arrival
from seawaves.dispersion.band import Band

#: Rounds of fitting. Each after the first re-centres the windows, and subtracts the other modes better.
_ITERATIONS = 3
#: In durations. A mode that arrives nearer than this cannot be told from the wanted one, so it is not
#: subtracted, and only widens the error. A judgement.
_LEAST_GAP = 1.5
#: The flanks of a group-velocity window are so many periods long, at the middle of the band.
_FLANK_PERIODS = 2

#: The residual is sampled at lags of s sinh(0.1 n) from the arrival, for whole n, with s four of the shortest
#: durations. The step is thus 0.4 of that duration near the arrival, and a tenth of the offset far from it.
_OFFSET_STEP = 0.1
_OFFSET_SCALE_DURATIONS = 4
#: The misfit is summed within so many durations of the arrival, or this share of its delay if that is more.
_MISFIT_DURATIONS = 4
_MISFIT_SHARE_OF_DELAY = 0.2
#: Noise is measured between so many durations from the arrival. At the first, the window has fallen to 1 %,
#: so the fit has not absorbed the noise. The second is a judgement of how far the noise keeps its level.
_NEAREST_NOISE_DURATIONS = 3
_FARTHEST_NOISE_DURATIONS = 40
#: Nor is noise measured within so many durations of zero lag, where correlations often have a spike,
_ZERO_LAG_DURATIONS = 2
#: or beyond this share of the lags, where `band` has tapered them.
_UNTAPERED_SHARE = 0.9
#: It takes more independent samples than this to give the noise any level at all.
_FEWEST_NOISE_SAMPLES = 2
#: The power of noise is exponentially distributed, and exceeds 12 times its median once in 2¹² samples. What
#: stands higher is taken for another arrival, and left out.
_LOUDEST_NOISE = 12

#: Floors that keep the ratios finite for a spectrum without signal, or without noise.
_TINY = 1e-30
_LEAST_NOISE = 1e-12
_LEAST_SNR = 1e-3


@dataclass(frozen=True)
class Interferer:
    """Another mode on the same component: its curve, and the nodes at which to take it out."""

    log_k: Array
    present: Mask


@dataclass(frozen=True)
class PairFit:
    """What one pair's spectrum says. All is by node, but for the two spectra.

    Attributes
    ----------
    phase, phase_sigma
        The Bessel phase and its error, in radians. The phase is continuous from node to node, but uncertain
        by whole cycles.
    amplitude
        The envelope |z|, in the units of the balanced spectrum.
    snr
        The envelope over the standard deviation of its estimate; zero if the noise cannot be measured.
    misfit, noise_misfit
        Residual over predicted power, in the lags around the arrival; and what noise alone would give.
    trial_phase, width
        The Φ and w of the last fit.
    imbalance
        How far from the node the signal is centred, in standard deviations of the Gaussian.
    lateness
        How long after the middle of the window the fitted energy arrives, in durations.
    observed, predicted
        By frequency: the spectrum less the other modes, and the fit to it.
    """

    phase: Array
    phase_sigma: Array
    amplitude: Array
    snr: Array
    misfit: Array
    noise_misfit: Array
    trial_phase: Array
    width: Array
    imbalance: Array
    lateness: Array
    observed: Array
    predicted: Array


def gather(fits: list[PairFit], name: str) -> Array:
    """Return one field of some pairs' fits, with a row for each pair."""
    return np.array([getattr(fit, name) for fit in fits])


@dataclass(frozen=True)
class _OtherMode:
    """An interferer on one path. `gap` is its delay from the wanted mode at each node, in durations."""

    arrival: Arrival
    present: Mask
    gap: Array


class PairFitter:
    """Fits the pairs of a band, one at a time.

    Parameters
    ----------
    band
        The spectra.
    bandwidth
        Standard deviation of the Gaussian, as a fraction of frequency.
    interferers
        Modes that are fitted along with the wanted one, and subtracted.
    group_km_s
        A group-velocity window, flat between these limits, for whatever the modes do not explain.
    """

    def __init__(
        self,
        band: Band,
        bandwidth: float,
        interferers: tuple[Interferer, ...] = (),
        group_km_s: tuple[float, float] | None = None,
    ) -> None:
        self._band = band
        self._bandwidth = bandwidth
        self._interferers = interferers
        self._group_km_s = group_km_s
        self._offset_s = _residual_offsets(band, bandwidth)
        # A factor of exp(−2πi f t) on the carrier moves the window t later in lag.
        self._shifts = np.exp(-2j * np.pi * np.outer(band.frequency_hz, self._offset_s))

    def __call__(self, pair: int, log_k: Array) -> PairFit:
        """Fit a pair, starting from a curve whose group delay is right to within a few periods."""
        spectrum = self._band.spectrum[pair]
        distance_km = float(self._band.distance_km[pair])
        wanted = Arrival(self._band, distance_km, log_k, self._bandwidth)
        others = [self._other_mode(interferer, wanted, distance_km) for interferer in self._interferers]
        observed, predicted, residual = self._fit_in_turn(spectrum, wanted, others, distance_km)

        amplitude = np.abs(wanted.envelope) + _TINY
        residual_power = self._power_by_offset(wanted, residual)
        noise = self._noise(wanted, residual_power)
        snr = amplitude * np.sqrt(1 - np.abs(wanted.image)) / noise

        # Noise at right angles to z turns it by 1/snr radians.
        phase_variance = 1 / np.maximum(snr, _LEAST_SNR) ** 2
        for other in others:
            power_ratio = (np.abs(other.arrival.envelope) / amplitude) ** 2
            leakage = 0.5 * power_ratio * np.exp(-(other.gap**2))
            phase_variance += np.where(other.present, leakage, 0.0)

        return PairFit(
            phase=wanted.phase(),
            phase_sigma=np.sqrt(phase_variance),
            amplitude=amplitude,
            snr=snr,
            misfit=self._power_near_arrival(wanted, residual_power) / amplitude**2,
            noise_misfit=2
            * self._power_near_arrival(wanted, np.ones_like(residual_power))
            * (noise / amplitude) ** 2,
            trial_phase=wanted.node_phase,
            width=wanted.width,
            imbalance=wanted.imbalance(observed, amplitude),
            lateness=wanted.lateness(),
            observed=observed,
            predicted=predicted,
        )

    def _other_mode(self, interferer: Interferer, wanted: Arrival, distance_km: float) -> _OtherMode:
        arrival = Arrival(self._band, distance_km, interferer.log_k, self._bandwidth)
        gap = np.abs(arrival.delay_s - wanted.delay_s) / wanted.duration_s
        return _OtherMode(arrival, interferer.present, gap)

    def _fit_in_turn(
        self, spectrum: Array, wanted: Arrival, others: list[_OtherMode], distance_km: float
    ) -> tuple[Array, Array, Array]:
        """Fit each mode to the residual plus its own last prediction.

        Return the spectrum that the wanted mode was last fitted to, that fit, and what no mode explains.
        """
        predictions = np.zeros((1 + len(others), len(spectrum)))
        wanted_row = 0

        def residual() -> Array:
            return spectrum - predictions.sum(axis=0)

        for _ in range(_ITERATIONS):
            for row, other in enumerate(others, start=1):
                other.arrival.fit(residual() + predictions[row])
                separable = other.gap > _LEAST_GAP
                predictions[row] = other.arrival.predict(other.present & separable)
            # Only the residual is windowed, so that the window's flanks cannot shift the wanted mode's phase.
            observed = predictions[wanted_row] + self._window(residual(), distance_km)
            wanted.fit(observed)
            predictions[wanted_row] = wanted.predict()
        return observed, predictions[wanted_row], residual()

    def _power_by_offset(self, arrival: Arrival, residual: Array) -> Array:
        """Return the |z|² that the fit's window finds in the residual, by node and by offset from the arrival."""
        demodulated = residual * arrival.carrier
        envelope = 2 * arrival.gaussian_mean(demodulated[:, None] * self._shifts)
        return np.abs(envelope) ** 2

    def _windows_per_offset(self, arrival: Arrival) -> Array:
        """Return the span of lag that each offset stands for, in lengths of the window, by node and offset.

        A pulse of power P gives P exp(−t²/τ²) at the offset t. The integral of that is √π τ P, so √π τ is the
        window's length.
        """
        return np.gradient(self._offset_s) / (np.sqrt(np.pi) * arrival.duration_s[:, None])

    def _power_near_arrival(self, arrival: Arrival, power: Array) -> Array:
        """Return the residual's power in the lags around the arrival, at each node."""
        duration_s = arrival.duration_s[:, None]
        durations_away = np.abs(self._offset_s) / duration_s
        reach = np.maximum(_MISFIT_DURATIONS, _MISFIT_SHARE_OF_DELAY * arrival.delay_s[:, None] / duration_s)
        near = durations_away < reach
        return np.where(near, self._windows_per_offset(arrival) * power, 0.0).sum(axis=1)

    def _noise(self, arrival: Arrival, power: Array) -> Array:
        """Return σ_noise at each node, or infinity where the lags are too few to measure it.

        The noise is what the fit's own window finds at lags beside the arrival, where there is no signal.
        """
        duration_s = arrival.duration_s[:, None]
        durations_away = np.abs(self._offset_s) / duration_s
        beside = (durations_away > _NEAREST_NOISE_DURATIONS) & (durations_away < _FARTHEST_NOISE_DURATIONS)

        lag_s = arrival.delay_s[:, None] + self._offset_s
        last_lag_s = _UNTAPERED_SHARE * self._band.max_lag_s
        quiet = beside & (lag_s > _ZERO_LAG_DURATIONS * duration_s) & (lag_s < last_lag_s)

        # Offsets that lie closer than a window's length share one independent sample.
        samples = np.where(quiet, np.minimum(self._windows_per_offset(arrival), 1), 0.0)
        measurable = (samples.sum(axis=1) > _FEWEST_NOISE_SAMPLES) & (arrival.delay_s < last_lag_s)

        samples = np.where(power <= _LOUDEST_NOISE * _median_where(power, quiet), samples, 0.0)
        # The real and the imaginary part of z each hold half of the power.
        variance = 0.5 * (samples * power).sum(axis=1) / samples.sum(axis=1).clip(_TINY)
        return np.where(measurable, np.sqrt(variance) + _LEAST_NOISE, np.inf)

    def _window(self, spectrum: Array, distance_km: float) -> Array:
        """Keep the lags within the group-velocity window, with cosine flanks outside it."""
        if self._group_km_s is None:
            return spectrum
        band = self._band
        slowest_km_s, fastest_km_s = self._group_km_s

        # Put the band back in a spectrum that starts at 0 Hz, to transform it to lag.
        bins = band.bins
        padded = np.zeros(2 * bins[-1] + 1)
        padded[bins] = spectrum
        correlation = irfft(padded)
        lag_s = np.abs(np.fft.fftfreq(len(correlation))) * 2 * band.max_lag_s

        too_early_s = distance_km / fastest_km_s - lag_s
        too_late_s = lag_s - distance_km / slowest_km_s
        outside_s = np.maximum(too_early_s, too_late_s)
        middle_hz = np.sqrt(band.node_hz[0] * band.node_hz[-1])
        flank_s = _FLANK_PERIODS / middle_hz
        taper = np.cos(0.5 * np.pi * np.clip(outside_s / flank_s, 0, 1)) ** 2
        return np.asarray(rfft(correlation * taper).real[bins])


def _residual_offsets(band: Band, bandwidth: float) -> Array:
    """Return the lags in s, from the arrival, at which the residual is sampled: dense near it, sparse far off."""
    # A duration is 1/(2π w f): shortest at the highest node under the widest Gaussian, longest at the lowest.
    widest = max(WIDEST_BANDWIDTH, bandwidth)
    scale_s = _OFFSET_SCALE_DURATIONS / (2 * np.pi * widest * band.node_hz[-1])
    farthest_s = _FARTHEST_NOISE_DURATIONS / (2 * np.pi * bandwidth * band.node_hz[0])
    reach_s = min(band.max_lag_s, farthest_s)
    n_each_side = int(np.arcsinh(reach_s / scale_s) / _OFFSET_STEP) + 1
    return scale_s * np.sinh(_OFFSET_STEP * np.arange(-n_each_side, n_each_side + 1))


def _median_where(values: Array, chosen: Mask) -> Array:
    """Return, as a column, the median of each row's chosen values; of two in the middle, the greater."""
    ordered = np.sort(np.where(chosen, values, np.inf))
    middle = chosen.sum(axis=1)[:, None] // 2
    return np.take_along_axis(ordered, middle, axis=1)
