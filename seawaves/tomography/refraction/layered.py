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
_ROCK_KM_S = 2.5


@dataclass(frozen=True, eq=False)
class Layered:
    """Velocities at depths below sea level, the water included, with a source at the top."""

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
        """Return the model at an angle from the first of two perpendicular profiles, with V² a 2θ term between."""
        share = np.cos(np.radians(angle_deg)) ** 2
        return cls(
            np.asarray(depth_km, float),
            np.sqrt(share * np.square(along_km_s) + (1 - share) * np.square(across_km_s)),
            receiver_km,
        )

    def rays(self) -> pd.DataFrame:
        """Return slowness_s_km, range_km, time_s and the geometrical amplitude of the rays that turn below
        the receiver.
        """
        at = np.searchsorted(self.depth_km, self.receiver_km, "right")
        depth = np.insert(self.depth_km, at, self.receiver_km)
        v = np.insert(
            self.velocity_km_s,
            at,
            np.interp(self.receiver_km, self.depth_km[at - 1 : at + 1], self.velocity_km_s[at - 1 : at + 1]),
        )
        top, bottom, thickness = v[:-1], v[1:], np.diff(depth)
        # Echoes off the seafloor and the basement are left out: with no losses, they would drown the rest.
        first = at + np.argmax(((top > _ROCK_KM_S) | (bottom > top) & (thickness > 0))[at:])
        p = np.linspace(1 / v[: first + 1].max(), 1 / v.max(), _RAYS + 2)[1:-1, None]
        reached = np.logical_and.accumulate(p * top < 1, axis=1)
        end = np.minimum(bottom, 1 / p)
        crossed = (
            reached
            * thickness
            * np.divide(end - top, bottom - top, out=np.ones_like(end), where=bottom != top)
        )
        upper, lower = (np.sqrt((1 - (p * speed) ** 2).clip(1e-30)) for speed in (top, end))
        across = crossed * p * (top + end) / (upper + lower)
        uniform = np.abs(end - top) < 1e-9
        time = crossed * np.where(
            uniform,
            1 / (top * upper),
            np.log(end * (1 + upper) / (top * (1 + lower))) / np.where(uniform, 1, end - top),
        )
        passes = 1 + (np.arange(thickness.size) >= at)
        range_km, time_s = across @ passes, time @ passes
        amplitude = np.sqrt(p[:, 0] / (range_km * np.abs(np.gradient(range_km, p[:, 0])).clip(1e-9)))
        return pd.DataFrame(
            {"slowness_s_km": p[:, 0], "range_km": range_km, "time_s": time_s, "amplitude": amplitude}
        )

    def record_section(
        self, range_km: ArrayLike, reduction_km_s: float, frequency_hz: float = 10.0
    ) -> xr.DataArray:
        """Return WKBJ seismograms by range and reduced time, for a Ricker wavelet. Losses at interfaces
        are left out.
        """
        rays, step_s = self.rays(), 1 / (20 * frequency_hz)
        p, ranges = rays["slowness_s_km"].to_numpy(), np.asarray(range_km, float)
        # Each slowness contributes at θ = τ(p) + p x, which is stationary at a true ray.
        theta = (rays["time_s"] - p * rays["range_km"]).to_numpy() + np.outer(ranges, p - 1 / reduction_km_s)
        first_s = (
            np.interp(ranges, *np.array(sorted(zip(rays["range_km"], rays["time_s"], strict=True))).T)
            - ranges / reduction_km_s
        )
        time_s = np.arange(first_s.min() - 1, first_s.max() + 2, step_s)
        size = fft.next_fast_len(2 * time_s.size)
        frequency = fft.rfftfreq(size, step_s)
        band = (frequency > 0) & (frequency < 3.5 * frequency_hz)
        # The first slownesses are tapered, or their abrupt end would look like an arrival.
        weight = np.sqrt(p) * np.minimum(np.arange(p.size) / (0.05 * p.size), 1) * abs(p[1] - p[0])
        spectra = np.zeros((ranges.size, frequency.size), complex)
        for row, own in enumerate(theta - time_s[0]):
            near = own < size * step_s
            spectra[row, band] = weight[near] @ np.exp(-2j * np.pi * np.outer(own[near], frequency[band]))
        ricker = (frequency / frequency_hz) ** 2 * np.exp(-((frequency / frequency_hz) ** 2))
        traces = (
            fft.irfft(spectra * ricker * np.sqrt(-1j * frequency), size)[:, : time_s.size]
            / np.sqrt(ranges)[:, None]
        )
        return xr.DataArray(traces, {"range_km": ranges, "reduced_time_s": time_s})
