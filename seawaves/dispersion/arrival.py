"""The Bessel fit: one mode in one pair's cross-spectrum, under a free and smooth envelope.

Aki's (1957) formula is ρ(f) = A(f) J0(ωr/c), or an envelope times cos Φ (see `bessel`). Russell et al. (2019,
equation 1 and section 4.2) set A = 1 and fit c by nonlinear least squares, where each cycle is a false minimum.
Here the envelope is free, and the problem is made linear. Let Φ(f) be the Bessel phase of a *trial* curve. Near
a node fₙ the true phase differs from it by a nearly constant δ, so

    ρ(f) = a cos(Φ + δ) = Re[z exp(iΦ)],    z = a exp(iδ).

The complex envelope z minimises ⟨(ρ − Re[z exp(iΦ)])²⟩, where ⟨ ⟩ is the mean under a Gaussian in frequency
that is centred on fₙ and has the standard deviation w fₙ. The normal equations and their solution are

    z + q z* = p,    p = 2 ⟨ρ exp(−iΦ)⟩,    q = ⟨exp(−2iΦ)⟩,

    z = (p − q p*) / (1 − |q|²).

The measured phase is Φ + arg z, up to whole cycles, which `cycles` counts. A positive arg z means more phase along
the path, so a wave that is slower than the trial curve.

Seen in the time domain, dΦ/dω is the group delay r/U. So p is the correlation under a Gaussian window in lag that
is centred on the mode's own group arrival, and has the standard deviation

    τ = 1 / (2π w fₙ),

called the arrival's *duration* here. The term in q is the mirror image of the arrival, at lag −r/U. It reaches
into the window only on short paths; on long ones q = 0 and z = p.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import NODE_STEP, Band, Complex, gaussian_weights
from seawaves.dispersion.bessel import bessel_phase

#: On a path of n wavelengths, w is at least this over n. That makes τ = (r/c)/2.5, and so keeps the window
#: 2.5 standard deviations clear of whatever sits at zero lag.
_WIDTH_TIMES_WAVELENGTHS = 0.4
#: But w grows no further than this, or the velocity would no longer belong to the node's period. A judgement.
WIDEST_BANDWIDTH = 0.2
#: On a path of no length |q| is 1 and the normal equations are singular. This factor on q keeps them solvable.
_IMAGE_DAMPING = 0.999
#: In ln f. The group delay is smoothed over three times the default w, so it adds next to nothing to the errors.
_DELAY_SMOOTHING = 0.25
#: A mode fades in and out over about so many nodes, since a sharp edge in frequency would ring in lag.
_FADE_NODES = 1.0


def envelopes(band: Band, node_phase: Array, width: Array, spectra: Array) -> Complex:
    """Return z at each node for each of some real spectra, which are rows, under one trial phase Φ and one w."""
    weights = gaussian_weights(band.node_hz, band.frequency_hz, width)
    carrier = np.exp(-1j * (band.spline @ node_phase))
    products = np.vstack([spectra * carrier, carrier**2])
    means = products.real @ weights.T + 1j * (products.imag @ weights.T)
    envelope, _ = _solve(means[:-1], means[-1])
    return envelope


def _solve(demodulated: Complex, squared_carrier: Complex) -> tuple[Complex, Complex]:
    """Return z and q, from ⟨ρ exp(−iΦ)⟩ and ⟨exp(−2iΦ)⟩."""
    p = 2 * demodulated
    q = _IMAGE_DAMPING * squared_carrier
    return (p - q * p.conj()) / (1 - np.abs(q) ** 2), q


class Arrival:
    """One mode in one pair's spectrum, refined by each call of `fit`.

    Parameters
    ----------
    band
        Gives the frequencies, the nodes and the kind of Bessel function.
    distance_km
        The length r of the path.
    log_k
        The first trial curve.
    bandwidth
        The w that is wanted. Short paths get a wider Gaussian.

    Attributes
    ----------
    delay_s, width, duration_s
        r/U of the first trial curve, w and τ, at each node.
    node_phase
        Φ at each node, in radians.
    carrier
        exp(−iΦ) at each frequency.
    envelope, image
        z and q at each node. They are zero until the first fit.
    """

    def __init__(self, band: Band, distance_km: float, log_k: Array, bandwidth: float) -> None:
        self._band = band
        x = distance_km * np.exp(log_k)
        wavelengths = x / (2 * np.pi)
        widest = max(WIDEST_BANDWIDTH, bandwidth)
        self.width = np.clip(_WIDTH_TIMES_WAVELENGTHS / wavelengths, bandwidth, widest)
        self._weights = gaussian_weights(band.node_hz, band.frequency_hz, self.width)

        self.delay_s = distance_km / band.group_velocity_km_s(log_k)
        self.duration_s = 1 / (2 * np.pi * self.width * band.node_hz)

        self.node_phase = bessel_phase(band.bessel, x)
        self.carrier: Complex = np.exp(-1j * band.phase(log_k, distance_km))
        self.envelope: Complex = np.zeros(len(log_k), complex)
        self.image: Complex = np.zeros(len(log_k), complex)

    def gaussian_mean(self, values: Complex) -> Complex:
        """Return ⟨values⟩ at each node. The first axis of `values` is frequency, and any others are kept."""
        # The weights are real, so it is faster to treat real and imaginary parts as columns of one real matrix.
        columns = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
        means = (self._weights @ columns).view(complex)
        return np.asarray(means.reshape(-1, *values.shape[1:]))

    def fit(self, spectrum: Array) -> None:
        """Move the trial phase to the group delay of the last fit, if there was one, then solve for z."""
        if self.envelope.any():
            self._follow_group_delay()
        self.envelope, self.image = _solve(
            self.gaussian_mean(spectrum * self.carrier), self.gaussian_mean(self.carrier**2)
        )

    def phase(self) -> Array:
        """Return the measured phase Φ + arg z in radians, without jumps from node to node."""
        return self.node_phase + np.unwrap(np.angle(self.envelope))

    def lateness(self) -> Array:
        """Return how long after the middle of the window the fitted energy arrives, in durations.

        That is d(arg z)/dω over τ. It is large where two waves nearly cancel, and the phase swings between them.
        """
        turn_per_log_f = np.gradient(np.unwrap(np.angle(self.envelope)), NODE_STEP)
        return np.asarray(turn_per_log_f * self.width)

    def predict(self, present: Mask | None = None) -> Array:
        """Return the fitted spectrum Re[z exp(iΦ)], faded out at the nodes where the mode is not present."""
        envelope = self.envelope
        if present is not None:
            envelope = envelope * gaussian_filter1d(present.astype(float), _FADE_NODES, mode="nearest")
        real_part = self._band.spline @ envelope.real
        imaginary_part = self._band.spline @ envelope.imag
        # Re z cos Φ − Im z sin Φ; the carrier's imaginary part is −sin Φ.
        return np.asarray(real_part * self.carrier.real + imaginary_part * self.carrier.imag)

    def imbalance(self, spectrum: Array, amplitude: Array) -> Array:
        """Return how far from each node the signal is centred, in standard deviations of the Gaussian.

            imbalance = |Re[2 ⟨(f/fₙ − 1) ρ exp(−iΦ)⟩ z*]| / (|z|² w)

        It is zero under a flat envelope, and large where only the Gaussian's tail reaches any signal.
        `amplitude` is |z|, kept above zero.
        """
        demodulated = spectrum * self.carrier
        zeroth_moment = 2 * self.gaussian_mean(demodulated)
        first_moment = 2 * self.gaussian_mean(demodulated * self._band.frequency_hz) / self._band.node_hz
        in_phase = ((first_moment - zeroth_moment) * self.envelope.conj()).real
        return np.abs(in_phase) / (amplitude**2 * self.width)

    def _follow_group_delay(self) -> None:
        """Add the trend of arg z to the trial phase, which centres the window on this pair's own arrival.

        If the trial curve's group delay is wrong, z turns steadily from node to node.
        """
        # The angle of zₙ₊₁ zₙ* is the turn between two nodes. Smoothing the product lets strong nodes lead.
        products = self.envelope[1:] * self.envelope[:-1].conj()
        turn = np.angle(gaussian_filter1d(products, _DELAY_SMOOTHING / NODE_STEP, mode="constant"))
        turn_at_nodes = np.r_[turn[0], (turn[1:] + turn[:-1]) / 2, turn[-1]]
        correction = cumulative_trapezoid(turn_at_nodes, initial=0)
        self.node_phase = self.node_phase + correction
        self.carrier = self.carrier * np.exp(-1j * (self._band.spline @ correction))
