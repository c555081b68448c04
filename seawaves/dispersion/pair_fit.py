"""Fit one pair's cross-spectrum with a Bessel function under a free, smooth envelope.

Near each node the spectrum is Re(z exp(iΦ)), with Φ the Bessel phase of a trial curve. That is
linear in z, so there is no false minimum: |z| is the envelope and arg z corrects the curve, up to
whole cycles. Fitting under a Gaussian in frequency is the same as a Gaussian window in lag that
follows the mode's own group arrival.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array
from seawaves.dispersion.band import NODE_STEP, Band, gaussian_weights
from seawaves.dispersion.bessel import bessel_phase

Complex = NDArray[np.complex128]
_WIDEST = 0.2
_ITERATIONS = 3


@dataclass(frozen=True)
class Interferer:
    """Another mode on the same component: its curve, and the nodes at which to take it out."""

    log_k: Array
    present: NDArray[np.bool_]


@dataclass(frozen=True)
class PairFit:
    """What one pair's spectrum says at each node."""

    phase: Array
    """The Bessel phase in radians, continuous from node to node but uncertain by whole cycles."""
    phase_sigma: Array
    amplitude: Array
    snr: Array
    """The envelope over the standard deviation of its estimate; zero if the noise cannot be measured."""
    misfit: Array
    """Residual over predicted power, in the lags around the arrival."""
    imbalance: Array
    """How far from the node the signal is centred, in standard deviations of the Gaussian."""
    observed: Array
    """The spectrum by frequency, less the other modes."""
    predicted: Array


class _Arrival:
    """One mode in one pair's spectrum, refined by each call of `fit`."""

    def __init__(self, band: Band, distance_km: float, log_k: Array, bandwidth: float) -> None:
        self.band = band
        self.delay_s = distance_km / band.group_velocity_km_s(log_k)
        # On a short path the lag window narrows, to keep clear of whatever sits at zero lag.
        cycles = distance_km * np.exp(log_k) / (2 * np.pi)
        self.width = np.clip(0.4 / cycles, bandwidth, max(_WIDEST, bandwidth))
        self.duration_s = 1 / (2 * np.pi * self.width * band.node_hz)
        self.weights = gaussian_weights(band.node_hz, band.frequency_hz, self.width)
        self.node_phase = bessel_phase(band.bessel, distance_km * np.exp(log_k))
        self.carrier: Complex = np.exp(-1j * band.phase(log_k, distance_km))
        self.envelope: Complex = np.zeros(len(log_k), complex)
        self.image: Complex = self.envelope

    def smooth(self, values: Complex) -> Complex:
        """Return the Gaussian means, at each node, of values given by frequency."""
        columns = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
        return np.asarray((self.weights @ columns).view(complex).reshape(-1, *values.shape[1:]))

    def fit(self, spectrum: Array) -> None:
        """Move the trial curve to the group delay of the last fit, then solve for the envelope."""
        if self.envelope.any():
            self._follow_group_delay()
        projection = 2 * self.smooth(spectrum * self.carrier)
        # On short paths the arrival at negative lag leaks into the window; this undoes it.
        self.image = 0.999 * self.smooth(self.carrier**2)
        self.envelope = (projection - self.image * projection.conj()) / (1 - np.abs(self.image) ** 2)

    def predict(self, present: NDArray[np.bool_] | None = None) -> Array:
        """Return the fitted spectrum, faded out where the mode is not present."""
        envelope = self.envelope
        if present is not None:
            envelope = envelope * gaussian_filter1d(present.astype(float), 1.0, mode="nearest")
        spline = self.band.spline
        return np.asarray(
            (spline @ envelope.real) * self.carrier.real + (spline @ envelope.imag) * self.carrier.imag
        )

    def _follow_group_delay(self) -> None:
        # Smoothed far more than the fit itself, so that it adds next to nothing to the errors.
        turns = self.envelope[1:] * self.envelope[:-1].conj()
        turn = np.angle(gaussian_filter1d(turns, 0.25 / NODE_STEP, mode="constant"))
        correction = cumulative_trapezoid(np.r_[turn[0], (turn[1:] + turn[:-1]) / 2, turn[-1]], initial=0)
        self.node_phase = self.node_phase + correction
        self.carrier = self.carrier * np.exp(-1j * (self.band.spline @ correction))


class PairFitter:
    """Fits the pairs of a band, one at a time.

    Parameters
    ----------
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
        self._band, self._bandwidth = band, bandwidth
        self._interferers, self._group_km_s = interferers, group_km_s
        # Lags relative to the arrival at which the residual is sampled: dense near it, sparse far off.
        unit_s = 4 / (2 * np.pi * max(_WIDEST, bandwidth) * band.node_hz[-1])
        reach_s = min(band.max_lag_s, 40 / (2 * np.pi * bandwidth * band.node_hz[0]))
        count = int(np.arcsinh(reach_s / unit_s) / 0.1) + 1
        self._offset_s = unit_s * np.sinh(0.1 * np.arange(-count, count + 1))
        self._shifts = np.exp(-2j * np.pi * np.outer(band.frequency_hz, self._offset_s))

    def __call__(self, pair: int, log_k: Array) -> PairFit:
        """Fit a pair, starting from a curve whose group delay is right to within a few periods."""
        band = self._band
        spectrum, distance_km = band.spectrum[pair], float(band.distance_km[pair])
        wanted = _Arrival(band, distance_km, log_k, self._bandwidth)
        others = [_Arrival(band, distance_km, mode.log_k, self._bandwidth) for mode in self._interferers]
        # Two modes that arrive together cannot be told apart; the error below then says so.
        gaps = [np.abs(other.delay_s - wanted.delay_s) / wanted.duration_s for other in others]
        models = np.zeros((1 + len(others), len(spectrum)))
        for _ in range(_ITERATIONS):
            for row, (other, mode, gap) in enumerate(zip(others, self._interferers, gaps, strict=True), 1):
                other.fit(spectrum - models.sum(axis=0) + models[row])
                models[row] = other.predict(mode.present & (gap > 1.5))
            observed = models[0] + self._window(spectrum - models.sum(axis=0), distance_km)
            wanted.fit(observed)
            models[0] = wanted.predict()

        amplitude = np.abs(wanted.envelope) + 1e-30
        noise, unexplained = self._residual_levels(wanted, spectrum - models.sum(axis=0))
        snr = amplitude * np.sqrt(1 - np.abs(wanted.image)) / noise
        variance = 1 / np.maximum(snr, 1e-3) ** 2
        for other, mode, gap in zip(others, self._interferers, gaps, strict=True):
            variance += 0.5 * mode.present * (np.abs(other.envelope) / amplitude) ** 2 * np.exp(-(gap**2))
        moment = 2 * wanted.smooth(observed * wanted.carrier * band.frequency_hz) / band.node_hz
        centre = (moment - 2 * wanted.smooth(observed * wanted.carrier)) * wanted.envelope.conj()
        return PairFit(
            phase=wanted.node_phase + np.unwrap(np.angle(wanted.envelope)),
            phase_sigma=np.sqrt(variance),
            amplitude=amplitude,
            snr=snr,
            misfit=unexplained / amplitude**2,
            imbalance=np.abs(centre.real) / (amplitude**2 * wanted.width),
            observed=observed,
            predicted=models[0],
        )

    def _residual_levels(self, arrival: _Arrival, residual: Array) -> tuple[Array, Array]:
        """Return the noise in one part of the envelope, and the residual power around the arrival.

        The noise is what the same filter finds at lags beside the arrival, where there is no signal.
        """
        power = np.abs(2 * arrival.smooth((residual * arrival.carrier)[:, None] * self._shifts)) ** 2
        duration_s, delay_s = arrival.duration_s[:, None], arrival.delay_s[:, None]
        offset = np.abs(self._offset_s) / duration_s
        share = np.gradient(self._offset_s) / (np.sqrt(np.pi) * duration_s)
        near = offset < np.maximum(4, 0.2 * delay_s / duration_s)

        lag_s = delay_s + self._offset_s
        quiet = (offset > 3) & (offset < 40) & (lag_s > 2 * duration_s) & (lag_s < 0.9 * self._band.max_lag_s)
        weights = quiet * np.minimum(share, 1)
        measurable = (weights.sum(axis=1) > 2) & (arrival.delay_s < 0.9 * self._band.max_lag_s)
        # The power of noise is exponentially distributed; what stands far above its median is an arrival.
        median = np.take_along_axis(
            np.sort(np.where(quiet, power, np.inf)), quiet.sum(axis=1)[:, None] // 2, 1
        )
        weights = weights * (power <= 12 * median)
        variance = 0.5 * (weights * power).sum(axis=1) / weights.sum(axis=1).clip(1e-30)
        noise = np.where(measurable, np.sqrt(variance) + 1e-12, np.inf)
        return noise, (near * share * power).sum(axis=1)

    def _window(self, spectrum: Array, distance_km: float) -> Array:
        """Keep the lags within the group-velocity window, with cosine flanks outside it."""
        if self._group_km_s is None:
            return spectrum
        band = self._band
        bins = np.rint(band.frequency_hz * 2 * band.max_lag_s).astype(int)
        padded = np.zeros(2 * bins[-1] + 1)
        padded[bins] = spectrum
        correlation = irfft(padded)
        lag_s = np.abs(np.fft.fftfreq(len(correlation))) * 2 * band.max_lag_s
        outside_s = np.maximum(
            distance_km / self._group_km_s[1] - lag_s, lag_s - distance_km / self._group_km_s[0]
        )
        flank_s = 2 / np.sqrt(band.node_hz[0] * band.node_hz[-1])
        taper = np.cos(0.5 * np.pi * np.clip(outside_s / flank_s, 0, 1)) ** 2
        return np.asarray(rfft(correlation * taper).real[bins])
