"""The real cross-spectra of one component, cut to a band and balanced for fitting.

There are two frequency axes. The spectra are sampled evenly in f, finely enough to follow the Bessel function's
oscillation. Whatever is smooth (a dispersion curve, an envelope, an error) is held at a few dozen *nodes*, which
are spaced evenly in ln f. Both rise with frequency, so the first node is the longest period.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import ndimage
from scipy.fft import irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline
from scipy.signal import hilbert

from seawaves.arrays import Array, Mask
from seawaves.dispersion.bessel import BesselKind, bessel_phase

Complex = NDArray[np.complex128]

#: Spacing of the nodes in ln f: the narrowest Gaussian that a user may ask for, and half of the default one.
NODE_STEP = 0.04

#: The band runs on past the periods asked for by these factors, so that their Gaussians are whole. It runs
#: further at long periods, where cycles are easiest to count. Both are judgements.
_LONG_PERIOD_MARGIN = 1.7
_SHORT_PERIOD_MARGIN = 1.4
#: A usual phase velocity, by which a path is turned into wavelengths before any is measured.
_USUAL_KM_S = 3.5
#: The band starts no lower than this sample of the spectrum; below it a Gaussian would cover only one sample.
_LOWEST_SAMPLE = 4

#: Lags are kept up to the arrival of a wave of this group velocity on the longest path, and for so many of
#: the longest periods more. The 80 periods are the 40 durations of an arrival, at the default bandwidth, over
#: which `pair_fit` measures noise. The velocity is a judgement.
_SLOWEST_GROUP_KM_S = 0.7
_PERIODS_OF_NOISE = 80
#: The last of so many equal parts of the lags is tapered to zero.
_TAPERED_PARTS = 10

#: The array's mean power is smoothed by a Gaussian of this fraction of frequency before it is divided out.
#: It is a little narrower than the default fit, so that the envelope is nearly flat under that.
_BALANCING_WIDTH = 0.06
#: As a fraction of the peak power. It keeps an empty part of the band from being raised to look like data.
_WATER_LEVEL = 1e-4
#: Flattening the mean spectrum changes each pair's power, so both steps are done again.
_BALANCING_ROUNDS = 2

#: The floor on c/U. A noisy curve can have a slope near zero, which would make its group velocity infinite.
_LEAST_SLOPE = 0.5
#: Two sensors may share a site, and x = kr must not be zero.
_LEAST_DISTANCE_KM = 1e-6
#: A Gaussian stops falling at exp(−100). That keeps denormal numbers, which are very slow, out of products.
_LARGEST_SQUARED_OFFSET = 200.0
#: Keeps a spectrum of zeros from being divided by zero.
_TINY = 1e-300
#: The full correlations are long, so only so many are in memory at once.
_PAIRS_PER_BLOCK = 256
#: So many pairs show an array's ridges about as well as all would, at a bounded cost. A judgement.
_SAMPLED_PAIRS = 200


@dataclass(frozen=True)
class Band:
    """Real cross-spectra on a uniform grid, and the nodes at which they are measured.

    A dispersion curve is an array ``log_k``: ln(wavenumber in rad/km) at each node. A small change in ln k is
    the same fractional change in phase velocity, with the opposite sign.

    Attributes
    ----------
    frequency_hz
        Where the spectra are sampled.
    node_hz
        Where curves are held.
    spectrum
        The real part, which is fitted. It is indexed by pair and frequency, with a root mean square near one.
    imaginary
        The imaginary part, on the same scale. It is zero for a folded stack.
    node_gain
        The factor by which all pairs were raised at each node, to flatten their mean spectrum.
    distance_km, azimuth_deg
        Of each pair. The azimuth is that at the middle of the path.
    bessel
        The function that the spectra follow.
    max_lag_s, n_lags
        The last lag of the correlations that the spectra stand for, in s and in samples.
    spline
        The matrix that interpolates values at the nodes to `frequency_hz`.
    """

    frequency_hz: Array
    node_hz: Array
    spectrum: Array
    imaginary: Array
    node_gain: Array
    distance_km: Array
    azimuth_deg: Array
    bessel: BesselKind
    max_lag_s: float
    n_lags: int
    spline: Array

    @property
    def n_pairs(self) -> int:
        """The number of pairs."""
        return len(self.distance_km)

    @property
    def bins(self) -> NDArray[np.intp]:
        """Where each frequency stands in a spectrum that starts at 0 Hz."""
        return np.asarray(np.rint(self.frequency_hz * 2 * self.max_lag_s), np.intp)

    def select(self, pairs: NDArray[np.intp]) -> Self:
        """Return the same band for some of the pairs."""
        return replace(
            self,
            spectrum=self.spectrum[pairs],
            imaginary=self.imaginary[pairs],
            distance_km=self.distance_km[pairs],
            azimuth_deg=self.azimuth_deg[pairs],
        )

    def sample(self, count: int = _SAMPLED_PAIRS) -> Self:
        """Return enough of the pairs to show the array's ridges, taken evenly through the order of distance."""
        by_distance = np.argsort(self.distance_km, kind="stable")
        ranks = np.linspace(0, self.n_pairs - 1, min(count, self.n_pairs)).round().astype(int)
        return self.select(np.sort(by_distance[ranks]))

    def resampled(self, spectra: Complex) -> Complex:
        """Return other spectra, which run from 0 Hz as this band's did, at its frequencies. They are not balanced."""
        return _shorten(spectra, self.n_lags)[:, self.bins]

    def path_radians(self, log_k: Array) -> Array:
        """Return x = kr, the argument of the Bessel function, by pair and by value of `log_k`."""
        return np.outer(self.distance_km, np.exp(log_k))

    def phase(self, log_k: Array, distance_km: float) -> Array:
        """Return the Bessel phase in radians that a curve gives on one path, at each of `frequency_hz`."""
        wavenumber = np.exp(self.spline @ log_k)
        return bessel_phase(self.bessel, distance_km * wavenumber)

    def phase_velocity_km_s(self, log_k: Array) -> Array:
        """Return a curve's phase velocity c = ω/k at each node."""
        return 2 * np.pi * self.node_hz * np.exp(-log_k)

    def group_velocity_km_s(self, log_k: Array) -> Array:
        """Return a curve's group velocity U = dω/dk = c / (d ln k / d ln f) at each node."""
        slope = np.gradient(log_k, NODE_STEP)
        return self.phase_velocity_km_s(log_k) / np.maximum(slope, _LEAST_SLOPE)


def gaussian_weights(centre_hz: Array, frequency_hz: Array, width: float | Array) -> Array:
    """Return one row of weights per centre, with unit sum and a standard deviation of `width` times the centre."""
    sigma_hz = width * centre_hz
    offset = (frequency_hz - centre_hz[:, None]) / sigma_hz[:, None]
    weights = np.exp(-0.5 * np.minimum(offset**2, _LARGEST_SQUARED_OFFSET))
    return weights / weights.sum(axis=1, keepdims=True)


def label_stretches(flags: Mask) -> tuple[NDArray[np.int32], int]:
    """Number from 1 each *stretch*: an unbroken run of flagged nodes in one pair.

    `flags` is indexed by pair and node. Return the labels, which are 0 where there is no flag, and their count.
    """
    along_nodes_only = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    labels, count = ndimage.label(flags, structure=along_nodes_only)
    return labels, count


def pairs_with_data(spectra: xr.Dataset, component: str) -> NDArray[np.intp]:
    """Return the pairs whose spectrum on a component is finite and not flat zero."""
    values = _real_part(spectra["spectrum"].sel(component=component))
    return np.flatnonzero(np.isfinite(values).all(axis=1) & values.any(axis=1))


def prepare_band(
    spectra: xr.DataArray,
    shortest_s: float,
    longest_s: float,
    bessel: BesselKind,
    to_one_wavelength: bool = False,
) -> Band:
    """Cut the spectra of one component to what is needed to measure between two periods.

    With `to_one_wavelength`, the band runs on to the period at which the median path is that long, and so has
    only one count of cycles that is possible.

    Lags far beyond the slowest arrival hold only noise. Leaving them out coarsens the frequency grid, which
    makes every later step faster.
    """
    given_hz = spectra["frequency_hz"].to_numpy()
    distance_km = spectra["distance_km"].to_numpy().clip(_LEAST_DISTANCE_KM)

    nyquist_hz = given_hz[-1]
    interval_s = 0.5 / nyquist_hz
    wanted_lag_s = distance_km.max() / _SLOWEST_GROUP_KM_S + _PERIODS_OF_NOISE * longest_s
    wanted_lags = next_fast_len(int(wanted_lag_s / interval_s), real=True)
    n_lags = min(len(given_hz) - 1, wanted_lags)
    coarse_hz = np.arange(n_lags + 1) / (2 * n_lags * interval_s)

    reach_s = _LONG_PERIOD_MARGIN * longest_s
    if to_one_wavelength:
        reach_s = max(reach_s, np.median(distance_km) / _USUAL_KM_S)
    node_hz = _nodes(coarse_hz, shortest_s / _SHORT_PERIOD_MARGIN, reach_s)
    in_band = (coarse_hz >= node_hz[0]) & (coarse_hz <= node_hz[-1])
    frequency_hz = coarse_hz[in_band]

    values = spectra.transpose("pair", "frequency_hz").to_numpy()
    blocks = []
    powers = []
    for first in range(0, len(values), _PAIRS_PER_BLOCK):
        block = _shorten(values[first : first + _PAIRS_PER_BLOCK], n_lags)
        blocks.append(block[:, in_band])
        # The square of the envelope, which does not swing with the Bessel function as the spectrum's own does.
        powers.append(np.abs(hilbert(block.real)[:, in_band]) ** 2 / 2)
    pair_gain, frequency_gain = _balancing_gains(np.concatenate(powers), node_hz, frequency_hz)
    balanced = np.concatenate(blocks) * pair_gain * frequency_gain

    # A spline is linear in its values, so the spline through the identity is the interpolating matrix.
    unit_splines = CubicSpline(np.log(node_hz), np.eye(len(node_hz)), bc_type="natural")
    return Band(
        frequency_hz=frequency_hz,
        node_hz=node_hz,
        spectrum=balanced.real.copy(),
        imaginary=balanced.imag * values.imag.any(axis=1, keepdims=True),
        node_gain=np.interp(node_hz, frequency_hz, frequency_gain),
        distance_km=distance_km,
        azimuth_deg=spectra["azimuth_deg"].to_numpy().astype(float),
        bessel=bessel,
        max_lag_s=n_lags * interval_s,
        n_lags=n_lags,
        spline=unit_splines(np.log(frequency_hz)),
    )


def _real_part(spectra: xr.DataArray) -> Array:
    """Return the real part by pair and frequency: the spectrum of the mean of the two sides in lag."""
    return spectra.transpose("pair", "frequency_hz").to_numpy().real


def _nodes(frequency_hz: Array, shortest_s: float, longest_s: float) -> Array:
    """Return nodes between two periods, as far as the spectra reach, counted from the top."""
    frequency_step_hz = frequency_hz[1]
    lowest_hz = max(1 / longest_s, _LOWEST_SAMPLE * frequency_step_hz)
    highest_hz = min(1 / shortest_s, frequency_hz[-1])
    n_nodes = int(np.log(highest_hz / lowest_hz) / NODE_STEP) + 1
    return highest_hz * np.exp(NODE_STEP * np.arange(1 - n_nodes, 1))


def _shorten(spectra: Complex, n_lags: int) -> Complex:
    """Return the spectra of the same correlations, tapered to zero at so many samples of lag."""
    correlations = irfft(spectra.astype(complex))
    ramp = np.minimum(np.linspace(_TAPERED_PARTS, 0, n_lags + 1), 1)
    taper = np.sin(0.5 * np.pi * ramp) ** 2
    # The FFT has the negative lags after the positive, with neither zero nor the last lag repeated.
    positive_lags = correlations[:, : n_lags + 1] * taper
    negative_lags = correlations[:, 1 - n_lags :] * taper[-2:0:-1]
    return np.asarray(rfft(np.concatenate([positive_lags, negative_lags], axis=1)))


def _balancing_gains(power: Array, node_hz: Array, frequency_hz: Array) -> tuple[Array, Array]:
    """Return the factors that give the pairs equal power, and that flatten their mean. They move no zero crossing."""
    weights = gaussian_weights(node_hz, frequency_hz, _BALANCING_WIDTH)
    frequency_gain = np.ones(len(frequency_hz))
    for _ in range(_BALANCING_ROUNDS):
        pair_gain = 1 / np.mean(power * frequency_gain, axis=1, keepdims=True).clip(_TINY)
        node_power = weights @ np.mean(power * pair_gain * frequency_gain, axis=0)
        log_power = np.log(node_power + _WATER_LEVEL * node_power.max() + _TINY)
        frequency_gain = frequency_gain * np.exp(-np.interp(frequency_hz, node_hz, log_power))
    return np.sqrt(pair_gain), np.sqrt(frequency_gain)
