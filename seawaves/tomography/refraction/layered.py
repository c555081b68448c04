"""Rays and WKBJ seismograms in a flat 1-D model whose velocity is linear between depths (Chapman 1978)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import InputError

_RAYS = 4000
"""The number of slownesses. The sum over them stands for an integral, so neighbours must differ in time by
much less than a period.
"""

_ROCK_KM_S = 2.5
"""Faster than water and soft sediment, and slower than the top of the igneous crust."""

# Guards against division by zero.
_UNIFORM_KM_S = 1e-9  # A layer whose velocity changes by less than this has no gradient.
_LEAST_COSINE_SQUARED = 1e-30  # at a turning point
_LEAST_SPREADING = 1e-9  # of dx/dp, at a caustic

# The seismograms.
_SAMPLES_PER_PERIOD = 20
_BEFORE_S = 1  # the time shown before the earliest arrival
_AFTER_S = 2  # and after the latest
_HIGHEST_FREQUENCY = 3.5  # times the peak frequency, where Ricker's spectrum is 2e-4 of its peak
_TAPERED_SHARE = 0.05  # of the slownesses. Their abrupt start would look like an arrival.


@dataclass(frozen=True, eq=False)
class Layered:
    """A 1-D model, the water included, with a source at its top and a receiver at some depth.

    Attributes
    ----------
    depth_km : ndarray
        Below sea level, running downward. A repeated depth is a step.
    velocity_km_s : ndarray
        At those depths, and linear between them.
    receiver_km : float
        Below sea level.

    Examples
    --------
    Where V = V0 + g z, the time at the range x is (2/g) asinh(g x / 2 V0). For 3 km/s, 0.5 /s and 12 km,
    that is 3.525 s.

    >>> import seawaves
    >>> import numpy as np
    >>> rays = seawaves.tomography.Layered(np.array([0, 20.0]), np.array([3, 13.0]), receiver_km=0).rays()
    >>> print(f"{np.interp(12, rays['range_km'], rays['time_s']):.3f} s")
    3.525 s
    """

    depth_km: Array
    velocity_km_s: Array
    receiver_km: float

    def __post_init__(self) -> None:
        if (
            np.any(np.diff(self.depth_km) < 0)
            or np.min(self.velocity_km_s) <= 0
            or not self.depth_km[0] <= self.receiver_km < self.depth_km[-1]
        ):
            raise InputError(
                "A layered model needs depths that run downward past the receiver, and positive velocities."
            )

    @classmethod
    def at_azimuth(
        cls,
        depth_km: ArrayLike,
        along_km_s: ArrayLike,
        across_km_s: ArrayLike,
        angle_deg: float,
        receiver_km: float,
    ) -> "Layered":
        """Return the model at an angle θ from the first of two perpendicular profiles.

        V² is taken to have a 2θ term alone::

            V² = V_along² cos²θ + V_across² sin²θ

        Parameters
        ----------
        depth_km
            Below sea level.
        along_km_s, across_km_s
            The velocities at θ = 0 and at 90°, such as those of Shearer and Orcutt (1986, table 1).
        angle_deg
            θ.
        receiver_km
            Below sea level.

        Returns
        -------
        Layered
        """
        share = np.cos(np.radians(angle_deg)) ** 2
        squared = share * np.square(along_km_s) + (1 - share) * np.square(across_km_s)
        return cls(np.asarray(depth_km, float), np.sqrt(squared), receiver_km)

    def rays(self) -> pd.DataFrame:
        """Return the rays that turn or are totally reflected below the receiver.

        A ray of horizontal slowness p has cos i = √(1 − p²V²). To cross a thickness h in which V runs
        linearly from V₁ to V₂, it takes the range and the time::

            x = h p (V₁ + V₂) / (cos i₁ + cos i₂)
            t = h / (V₂ − V₁) ln[V₂ (1 + cos i₁) / (V₁ (1 + cos i₂))]

        It turns where V = 1/p. It crosses what lies above the receiver once, and what lies below twice.

        Returns
        -------
        DataFrame
            ``slowness_s_km``, falling; ``range_km``; ``time_s``; and ``amplitude``, which is the geometrical
            spreading √(p / (x |dx/dp|)) on an arbitrary scale.
        """
        depth_km, velocity_km_s, receiver = self._with_receiver()
        thickness_km = np.diff(depth_km)
        top_km_s = velocity_km_s[:-1]
        bottom_km_s = velocity_km_s[1:]

        # The rays must enter the first layer under the receiver that is rock or has a gradient. Echoes off
        # the seafloor and the basement are thus left out: with no losses, they would drown the rest.
        has_gradient = (bottom_km_s > top_km_s) & (thickness_km > 0)
        is_wanted = (top_km_s > _ROCK_KM_S) | has_gradient
        first_wanted = receiver + np.argmax(is_wanted[receiver:])
        most_s_km = 1 / velocity_km_s[: first_wanted + 1].max()
        least_s_km = 1 / velocity_km_s.max()
        slowness = np.linspace(most_s_km, least_s_km, _RAYS + 2)[1:-1]  # The two limits only graze.

        across_km, crossing_s = _cross_layers(slowness[:, None], thickness_km, top_km_s, bottom_km_s)
        crossings = np.where(np.arange(thickness_km.size) < receiver, 1, 2)
        range_km = across_km @ crossings
        time_s = crossing_s @ crossings
        spreading = np.abs(np.gradient(range_km, slowness)).clip(_LEAST_SPREADING)
        amplitude = np.sqrt(slowness / (range_km * spreading))
        return pd.DataFrame(
            {"slowness_s_km": slowness, "range_km": range_km, "time_s": time_s, "amplitude": amplitude}
        )

    def record_section(
        self, range_km: ArrayLike, reduction_km_s: float, frequency_hz: float = 10.0
    ) -> xr.DataArray:
        """Return WKBJ seismograms (Chapman 1978), with no losses at interfaces.

        The wave at the range x is a sum of plane waves, each of which arrives at the time θ::

            u(x, f) ∝ S(f) √(−i f / x) ∫ √p exp(−2πi f θ) dp,      θ(p, x) = τ(p) + p x

        τ = t − p x(p) is the delay time of the ray with the slowness p, and θ is stationary at a true ray.
        Unlike the amplitudes of `rays`, the sum stays finite at a caustic. S is the spectrum of a Ricker
        wavelet, (f/f₀)² exp(−(f/f₀)²).

        With this factor √(−i f), a retrograde branch, such as a reflection, has the wavelet itself, and a
        prograde one has it shifted in phase by 90°. Use the envelopes, and not the shapes of the pulses.

        Parameters
        ----------
        range_km
            Of each seismogram.
        reduction_km_s
            The times are less the range over this velocity.
        frequency_hz
            f₀, the peak frequency of the wavelet.

        Returns
        -------
        DataArray
            Over ``range_km`` and ``reduced_time_s``, on an arbitrary scale.
        """
        rays = self.rays()
        ranges_km = np.asarray(range_km, float)
        slowness = rays["slowness_s_km"].to_numpy()
        tau_s = (rays["time_s"] - slowness * rays["range_km"]).to_numpy()
        reduced_theta_s = tau_s + np.outer(ranges_km, slowness - 1 / reduction_km_s)  # by range and ray

        by_range = rays.sort_values(["range_km", "time_s"])
        arrival_s = (
            np.interp(ranges_km, by_range["range_km"], by_range["time_s"]) - ranges_km / reduction_km_s
        )
        step_s = 1 / (_SAMPLES_PER_PERIOD * frequency_hz)
        time_s = np.arange(arrival_s.min() - _BEFORE_S, arrival_s.max() + _AFTER_S, step_s)
        padded_size = fft.next_fast_len(2 * time_s.size)
        frequency = fft.rfftfreq(padded_size, step_s)
        in_band = (frequency > 0) & (frequency < _HIGHEST_FREQUENCY * frequency_hz)

        taper = np.minimum(np.arange(slowness.size) / (_TAPERED_SHARE * slowness.size), 1)
        weight = np.sqrt(slowness) * taper * abs(slowness[1] - slowness[0])
        spectra = np.zeros((ranges_km.size, frequency.size), complex)
        for row, delay_s in enumerate(reduced_theta_s - time_s[0]):
            in_window = delay_s < padded_size * step_s  # A later wave would wrap round to the start.
            phases = np.exp(-2j * np.pi * np.outer(delay_s[in_window], frequency[in_band]))
            spectra[row, in_band] = weight[in_window] @ phases

        ricker = (frequency / frequency_hz) ** 2 * np.exp(-((frequency / frequency_hz) ** 2))
        padded = fft.irfft(spectra * ricker * np.sqrt(-1j * frequency), padded_size)
        traces = padded[:, : time_s.size] / np.sqrt(ranges_km)[:, None]
        return xr.DataArray(traces, {"range_km": ranges_km, "reduced_time_s": time_s})

    def _with_receiver(self) -> tuple[Array, Array, int]:
        """Return the depths and the velocities with a node added at the receiver, and that node's number."""
        below = int(np.searchsorted(self.depth_km, self.receiver_km, "right"))
        around = slice(below - 1, below + 1)
        receiver_km_s = np.interp(self.receiver_km, self.depth_km[around], self.velocity_km_s[around])
        depth_km = np.insert(self.depth_km, below, self.receiver_km)
        return depth_km, np.insert(self.velocity_km_s, below, receiver_km_s), below


def _cross_layers(p: Array, thickness_km: Array, top_km_s: Array, bottom_km_s: Array) -> tuple[Array, Array]:
    """Return, by ray and layer, the range and the time of one crossing, or of the way down to the turning point."""
    is_reached = np.logical_and.accumulate(p * top_km_s < 1, axis=1)
    end_km_s = np.minimum(bottom_km_s, 1 / p)  # at the layer's bottom, or where the ray turns in it
    share_crossed = np.divide(
        end_km_s - top_km_s, bottom_km_s - top_km_s, out=np.ones_like(end_km_s), where=bottom_km_s != top_km_s
    )
    crossed_km = np.where(is_reached, thickness_km * share_crossed, 0.0)
    top_cosine = np.sqrt((1 - (p * top_km_s) ** 2).clip(_LEAST_COSINE_SQUARED))
    end_cosine = np.sqrt((1 - (p * end_km_s) ** 2).clip(_LEAST_COSINE_SQUARED))
    range_km = crossed_km * p * (top_km_s + end_km_s) / (top_cosine + end_cosine)

    # In a uniform layer the logarithm and the rise both vanish, and their ratio tends to 1 / (V cos i).
    rise_km_s = end_km_s - top_km_s
    is_uniform = np.abs(rise_km_s) < _UNIFORM_KM_S
    logarithm = np.log(end_km_s * (1 + top_cosine) / (top_km_s * (1 + end_cosine)))
    time_per_km = np.divide(logarithm, rise_km_s, out=1 / (top_km_s * top_cosine), where=~is_uniform)
    return range_km, crossed_km * time_per_km
