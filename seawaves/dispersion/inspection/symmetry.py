"""The lag about which a stack is symmetric, which is the difference between its two clocks.

Waves in the two directions take the same time, so a correlation is even about its true zero lag, but for the sides'
amplitudes (Stehly et al. 2007). If the second station's clock is ahead of the first's by e, that zero lies at e. Let
A₊ and A₋ be the spectra of the surface waves at positive and at negative lags. Their travel times cancel in the
product, whose phase is then −2ωe. So under a Gaussian G in frequency,

    P(τ) = Σ G A₊ A₋ exp(2iωτ)

is real and greatest at τ = e. For a time derivative, which is odd, it is real and most negative there.

The phase of P errs with a variance 1/κ, from noise on the weaker side and from uneven sources. By von Mises's
distribution, the log-likelihood of a lag is then the *score*

    S(τ) = Σ κ Re P(τ) / max |P|,

summed over Gaussians that cover the band. One Gaussian repeats every half period, but they agree on only one lag.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array, Indices
from seawaves.dispersion.band import Band, Complex, gaussian_weights, prepare_band
from seawaves.dispersion.counting.stretches import SOURCE_PHASE_SIGMA
from seawaves.waveforms.days import cosine_ramp

#: The greatest difference between two clocks that is looked for: in s, or in shortest periods if that is less.
_LONGEST_LAG_S = 20.0
_LONGEST_LAG_PERIODS = 12
#: So many lags are tried in each shortest period.
_LAGS_PER_PERIOD = 50
#: Beyond this period, in s, noise holds little that is coherent, and sensors differ most.
_LONGEST_PERIOD_S = 30.0
#: A clock is the same at every period, so the evidence is taken from a band this much wider than that asked for.
_WIDER_BAND = 1.5
#: But the last Gaussian stays this factor below the Nyquist frequency.
_NYQUIST_MARGIN = 1.3
#: The Gaussians' standard deviation as a fraction of frequency, and their spacing in ln f. They barely overlap.
_WIDTH = 0.18
_SPACING = 0.36
#: A side is the lags between these group velocities. Its window opens from, and closes by, the two beside them.
_GROUP_KM_S = (5.5, 0.9)
_OPENS_AT_KM_S = 11.0
_CLOSES_AT_KM_S = 0.75
#: Noise is measured beyond the windows, or at least in this last share of the lags that are not tapered.
_UNTAPERED_SHARE = 0.9
_LEAST_NOISE_SHARE = 0.2
#: A Gaussian is used on paths that take this many of its periods at the velocity beside it. On shorter ones the two
#: sides are one packet, which is even about its own middle whatever the clocks.
_LEAST_PERIODS = 1.2
_USUAL_KM_S = 3.0
#: The greatest of |P|² over the lags exceeds so many times its mean once in some 500 tries, if one side is noise.
_CHANCE_SQUARED_SNR = 9.0
#: Keeps 0/0 from a spectrum without signal.
_TINY = 1e-30


@dataclass(frozen=True)
class Symmetry:
    """What some stacks say of their clocks.

    Attributes
    ----------
    lag_s, centre_hz
        The trial lags, which are evenly spaced about zero, and the centres of the Gaussians.
    terms
        κ P / max |P|, by pair, Gaussian and lag. The real part of their sum over the Gaussians is S.
    kappa
        By pair and Gaussian.
    """

    lag_s: Array
    centre_hz: Array
    terms: NDArray[np.complex64]
    kappa: Array

    def as_derivatives(self) -> Self:
        """Return the same evidence for stacks that are odd."""
        return replace(self, terms=-self.terms)

    def moved_earlier(self, steps: int) -> Self:
        """Return the same evidence for stacks that are all moved to earlier lags, by so many of the trial ones."""
        wraps_round = ~np.isin(np.arange(len(self.lag_s)) + steps, np.arange(len(self.lag_s)))
        return replace(self, terms=np.where(wraps_round, 0, np.roll(self.terms, -steps, axis=-1)))


def measure_symmetry(spectra: xr.DataArray, shortest_s: float, longest_s: float) -> Symmetry:
    """Return the evidence of all the components of some pairs, at periods around these. A folded stack has none."""
    shortest_s = max(shortest_s / _WIDER_BAND, _NYQUIST_MARGIN / float(spectra["frequency_hz"][-1]))
    # And from the longest periods that the paths allow, which leave the fewest false peaks.
    path_s = float(spectra["distance_km"].median()) / _USUAL_KM_S / _LEAST_PERIODS
    longest_s = max(longest_s * _WIDER_BAND, shortest_s * _WIDER_BAND**2, min(path_s, _LONGEST_PERIOD_S))
    centre_hz = np.exp(np.arange(-np.log(shortest_s), -np.log(longest_s), -_SPACING))
    longest_lag_s = min(_LONGEST_LAG_S, _LONGEST_LAG_PERIODS * shortest_s)
    each_side = int(np.ceil(_LAGS_PER_PERIOD * longest_lag_s / shortest_s))
    lag_s = np.linspace(-longest_lag_s, longest_lag_s, 2 * each_side + 1)

    shape = (spectra.sizes["pair"], len(centre_hz))
    evidence = Symmetry(lag_s, centre_hz, np.zeros((*shape, len(lag_s)), np.complex64), np.zeros(shape))
    for component in spectra["component"].to_numpy():
        values = spectra.sel(component=component).transpose("pair", "frequency_hz")
        pairs = np.flatnonzero(
            np.isfinite(values.to_numpy()).all(axis=1) & values.to_numpy().imag.any(axis=1)
        )
        if len(pairs):
            _add_band(evidence, pairs, prepare_band(values.isel(pair=pairs), shortest_s, longest_s, "J0"))
    return evidence


def _add_band(evidence: Symmetry, rows: Indices, band: Band) -> None:
    """Add one component's stacks to the evidence. `rows` says where each of them belongs."""
    centre_hz = evidence.centre_hz
    gaussians = gaussian_weights(centre_hz, band.frequency_hz, _WIDTH)
    shifts = np.exp(4j * np.pi * np.outer(band.frequency_hz, evidence.lag_s)).astype(np.complex64)
    for pair, row in enumerate(rows):
        positive, negative, noise_power = _sides(band, pair, spare_s=evidence.lag_s[-1])
        product = (gaussians * positive * negative).astype(np.complex64) @ shifts
        peak = np.abs(product).max(axis=1) + _TINY

        noise_variance = (gaussians**2 @ (np.abs(positive) ** 2 + np.abs(negative) ** 2)) * (
            gaussians @ noise_power
        )
        squared_snr = (peak**2 / (noise_variance + _TINY) - _CHANCE_SQUARED_SNR).clip(_TINY)
        # What is unlike in the two sides turns the phase as noise does.
        squared_likeness = peak**2 / (
            (gaussians @ np.abs(positive) ** 2) * (gaussians @ np.abs(negative) ** 2) + _TINY
        )
        unlikeness = (1 / (squared_likeness + _TINY) - 1).clip(0)
        variance = 0.5 / squared_snr + 0.5 * unlikeness + 2 * SOURCE_PHASE_SIGMA**2

        is_far = band.distance_km[pair] / _USUAL_KM_S * centre_hz > _LEAST_PERIODS
        kappa = is_far / variance
        evidence.kappa[row] += kappa
        evidence.terms[row] += (kappa / peak)[:, None] * product


def _sides(band: Band, pair: int, spare_s: float) -> tuple[Complex, Complex, Array]:
    """Return A₊ and A₋, and the power that the spectrum would have if all lags held noise.

    The window stays open for `spare_s` after the slowest wave, for a wavelet and a clock's error.
    """
    bins = band.bins
    padded = np.zeros(fft.next_fast_len(2 * bins[-1]), complex)
    padded[bins] = band.spectrum[pair] + 1j * band.imaginary[pair]
    correlation = fft.ifft(padded)
    lag_s = fft.fftfreq(len(padded)) * 2 * band.max_lag_s

    distance_km = band.distance_km[pair]
    earliest_s, latest_s = distance_km / np.array(_GROUP_KM_S)
    closed_s = distance_km / _CLOSES_AT_KM_S + 2 * spare_s
    window = cosine_ramp(np.abs(lag_s), zero_at=distance_km / _OPENS_AT_KM_S, one_at=earliest_s)
    window *= cosine_ramp(np.abs(lag_s), zero_at=closed_s, one_at=latest_s + spare_s)
    last_s = _UNTAPERED_SHARE * band.max_lag_s
    is_noise = (np.abs(lag_s) > min(closed_s, (1 - _LEAST_NOISE_SHARE) * last_s)) & (np.abs(lag_s) < last_s)

    positive, negative, noise = fft.fft(correlation * [window * (lag_s > 0), window * (lag_s < 0), is_noise])[
        :, bins
    ]
    return positive, negative, np.abs(noise) ** 2 / is_noise.mean()
