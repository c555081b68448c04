"""Rays and WKBJ seismograms in a flat 1-D model whose velocity is linear between depths (Chapman 1978)."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.tomography.refraction.strata import (
    WATER_G_CM3,
    Component,
    Strata,
    usual_density_g_cm3,
    usual_vs_km_s,
)
from seawaves.tomography.refraction.wkbj import Wavelet, seismograms

_RAYS = 4000
"""The number of slownesses in the table of rays."""

_ROCK_KM_S = 2.5
"""Faster than water and soft sediment, and slower than the top of the igneous crust."""

_FASTEST_WATER_KM_S = 1.58
"""Sound is slower than this at any depth to 7 km."""

_LARGEST_VS_OVER_VP = np.sqrt(3) / 2
"""At this the bulk modulus is zero."""

_LEAST_SPREADING = 1e-9
"""Of dx/dp. It guards against a division by zero at a caustic."""

# The seismograms.
_SAMPLES_PER_PERIOD = 20
_BEFORE_S = 1  # the time shown before the earliest arrival
_AFTER_S = 2  # and after the latest
_HIGHEST_FREQUENCY = 3.5  # times the peak frequency, where Ricker's spectrum is 2e-4 of its peak

_UNITS = {"vertical": "m/s", "pressure": "Pa"}


@dataclass(frozen=True, eq=False)
class Layered:
    """A 1-D model, the water included, with a source at its top and a receiver at some depth.

    Attributes
    ----------
    depth_km : ndarray
        Below sea level, running downward. A repeated depth is a step.
    velocity_km_s : ndarray
        Of P at those depths, and linear between them.
    receiver_km : float
        Below sea level.
    vs_km_s, density_g_cm3 : ndarray or None
        At the same depths; a Vs of zero is water. Where they are None or NaN, they follow from Vp by the
        relations of Brocher (2005). What is slower than 1.58 km/s, from the top to the first step, is then water.
    q_p : ndarray or None
        The quality factor of P at the same depths. Where it is None or NaN there is no loss.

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
    vs_km_s: Array | None = None
    density_g_cm3: Array | None = None
    q_p: Array | None = None

    def __post_init__(self) -> None:
        for name in ("velocity_km_s", "vs_km_s", "density_g_cm3", "q_p"):
            values = getattr(self, name)
            if values is not None and np.shape(values) != np.shape(self.depth_km):
                raise InputError(
                    f"A layered model needs one {name} for each of its {len(self.depth_km)} depths."
                )
        if not (
            np.all(np.diff(self.depth_km) >= 0)
            and np.min(self.velocity_km_s) > 0
            and self.depth_km[0] <= self.receiver_km < self.depth_km[-1]
        ):
            raise InputError(
                "A layered model needs depths that run downward past the receiver, and positive velocities."
            )
        vs_over_vp = self._given(self.vs_km_s) / self.velocity_km_s
        is_impossible = (vs_over_vp < 0) | (vs_over_vp >= _LARGEST_VS_OVER_VP)
        is_impossible |= (self._given(self.density_g_cm3) <= 0) | (self._given(self.q_p) <= 0)
        if is_impossible.any():
            raise InputError(
                f"The layered model is no rock at {self.depth_km[is_impossible.argmax()]:g} km below sea level: Vs "
                f"must be from 0 to {_LARGEST_VS_OVER_VP:.2f} of Vp, and the density and Q must be positive."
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

    def rays(self, component: Component = "vertical") -> pd.DataFrame:
        """Return the rays that turn or are totally reflected below the receiver.

        A ray of horizontal slowness p has cos i = √(1 − p²V²). To cross a thickness h in which V runs
        linearly from V₁ to V₂, it takes the range and the time::

            x = h p (V₁ + V₂) / (cos i₁ + cos i₂)
            t = h / (V₂ − V₁) ln[V₂ (1 + cos i₁) / (V₁ (1 + cos i₂))]

        It turns where V = 1/p. It crosses what lies above the receiver once, and what lies below twice. With G
        the product of the source's factor, the coefficients of the steps and the receiver's response::

            amplitude = |G| √(p / (x |dx/dp|))

        Parameters
        ----------
        component
            ``vertical`` for the velocity of the ground in m/s, or ``pressure`` in Pa.

        Returns
        -------
        DataFrame
            ``slowness_s_km``, falling; ``range_km``; ``time_s``; ``bottom_km``, the depth that the ray reaches; and
            ``amplitude``, without attenuation, for a source whose pressure would be 1 Pa at 1 km.
        """
        _require_component(component)
        strata = self._strata
        most_s_km = 1 / strata.vp_km_s[: self._first_knot + 1].max()
        least_s_km = 1 / strata.vp_km_s.max()
        if least_s_km == most_s_km:
            raise InputError(
                "No ray comes back in this layered model: it must grow faster below the receiver."
            )
        p = np.linspace(most_s_km, least_s_km, _RAYS + 2)[1:-1]  # The two limits only graze.
        descent = strata.descend(p)
        range_km = descent.range_km[:, -1]

        deepest = descent.is_reached.sum(axis=1) - 1
        share_crossed = (1 / p - strata.vp_km_s[deepest]) / np.diff(strata.vp_km_s)[deepest]
        coefficient = descent.transmission[:, -1] * strata.ends(p, component)
        for step in strata.steps:
            coefficient[deepest == step] *= strata.reflection(p[deepest == step], step)
        spreading = np.abs(np.gradient(range_km, p)).clip(_LEAST_SPREADING)
        return pd.DataFrame(
            {
                "slowness_s_km": p,
                "range_km": range_km,
                "time_s": descent.tau_s[:, -1] + p * range_km,
                "amplitude": np.abs(coefficient) * np.sqrt(p / (range_km * spreading)),
                "bottom_km": strata.depth_km[deepest] + share_crossed * np.diff(strata.depth_km)[deepest],
            }
        )

    def first_arrival_s(self, range_km: ArrayLike) -> Array:
        """Return the time of the first wave through the rock, be it a ray of `rays` or a head wave.

        A wave may follow a ray down, run level at its deepest point, and follow it up. So the time is the least of
        t + p (x − X), over the rays whose range X is no more than x. Short of the nearest ray, its line is extended.

        Parameters
        ----------
        range_km
            x, for each time.

        Returns
        -------
        ndarray
            In s, not reduced.
        """
        rays = self.rays()
        ranges_km = np.atleast_1d(np.asarray(range_km, float))
        level_km = ranges_km[:, None] - rays["range_km"].to_numpy()
        is_possible = (level_km >= 0) | (rays["range_km"] == rays["range_km"].min()).to_numpy()
        time_s = rays["time_s"].to_numpy() + rays["slowness_s_km"].to_numpy() * level_km
        return np.where(is_possible, time_s, np.inf).min(axis=1)

    def record_section(
        self,
        range_km: ArrayLike,
        reduction_km_s: float,
        frequency_hz: float = 10.0,
        *,
        component: Component = "vertical",
        echoes: bool = False,
        reflectivity_below_km: float | None = None,
    ) -> xr.DataArray:
        """Return WKBJ seismograms of P (Chapman 1978), with true amplitudes.

        The wave at the range x is a sum of plane waves, each of which arrives at the time θ::

            u(x, ω) = S(ω) √(iω / 2πx) Σ ∫ √p G(p) exp(iωθ − ω t*/2) dp,      θ = τ(p) + p x

        τ = t − p x(p) is the delay time of the ray with the slowness p, and θ is stationary at a true ray. The sum
        is over the wave that turns and the reflection off each step, which brings its head wave. G is as in `rays`.
        Unlike the amplitudes of `rays`, the seismograms stay finite at a caustic. They have no multiples, no
        ghost and no S waves.

        Parameters
        ----------
        range_km
            Of each seismogram. It must be many wavelengths.
        reduction_km_s
            The times are less the range over this velocity.
        frequency_hz
            The peak frequency of the source, a Ricker wavelet whose pressure would peak at 1 Pa at 1 km.
        component
            ``vertical`` for the upward velocity of the ground in m/s, or ``pressure`` in Pa.
        echoes
            Whether to add the direct wave and the echoes off the seafloor and the basement, which drown the rest.
        reflectivity_below_km
            Below this depth, sum all the multiples of P in thin layers (Fuchs and Müller 1971), in place of rays.
            WKBJ fails for a wave that turns within a few wavelengths of a step, as Pn does, so give a depth at or
            above the top of the Moho for its amplitude.

        Returns
        -------
        DataArray
            Over ``range_km`` and ``reduced_time_s``.
        """
        _require_component(component)
        ranges_km = np.atleast_1d(np.asarray(range_km, float))
        if not (ranges_km.size and ranges_km.min() > 0 and reduction_km_s > 0 and frequency_hz > 0):
            raise InputError("A record section needs positive range_km, reduction_km_s and frequency_hz.")
        strata = self._strata
        zone_knot = None
        if reflectivity_below_km is not None:
            if not strata.depth_km[self._first_knot] <= reflectivity_below_km < strata.depth_km[-1]:
                raise InputError(
                    f"reflectivity_below_km is {reflectivity_below_km:g}, but it must lie in the rock under the "
                    f"receiver: from {strata.depth_km[self._first_knot]:g} km to above {strata.depth_km[-1]:g} km."
                )
            strata = self._with_knots([self.receiver_km, reflectivity_below_km])
            zone_knot = max(int(np.searchsorted(strata.depth_km, reflectivity_below_km)), self._first_knot)
        rays = self.rays()
        if zone_knot is None and ranges_km.max() > rays["range_km"].max():
            warn(
                f"No ray of the layered model comes back beyond {rays['range_km'].max():.0f} km, so the WKBJ "
                "seismograms there are not true. Continue the model to a greater depth."
            )

        first_s = self.first_arrival_s(ranges_km) - ranges_km / reduction_km_s
        by_range = rays.sort_values(["range_km", "time_s"])
        any_s = np.interp(ranges_km, by_range["range_km"], by_range["time_s"]) - ranges_km / reduction_km_s
        arrivals_s = [first_s, any_s]
        if echoes:
            direct_km = np.hypot(ranges_km, self.receiver_km - self.depth_km[0])
            arrivals_s.append(direct_km / strata.vp_km_s[0] - ranges_km / reduction_km_s)
        step_s = 1 / (_SAMPLES_PER_PERIOD * frequency_hz)
        time_s = np.arange(np.min(arrivals_s) - _BEFORE_S, np.max(arrivals_s) + _AFTER_S, step_s)

        wavelet = Wavelet(partial(_ricker, frequency_hz), _HIGHEST_FREQUENCY * frequency_hz)
        first_knot = None if echoes else self._first_knot
        traces = seismograms(
            strata, ranges_km, reduction_km_s, time_s, wavelet, component, first_knot, zone_knot
        )
        attributes = {"reduction_km_s": reduction_km_s, "units": _UNITS[component]}
        return xr.DataArray(traces, {"range_km": ranges_km, "reduced_time_s": time_s}, attrs=attributes)

    @cached_property
    def _strata(self) -> Strata:
        return self._with_knots([self.receiver_km])

    @cached_property
    def _first_knot(self) -> int:
        """The top of the first layer under the receiver that is rock or has a gradient. Rays must enter it."""
        strata = self._strata
        has_gradient = (np.diff(strata.vp_km_s) > 0) & (np.diff(strata.depth_km) > 0)
        is_wanted = (strata.vp_km_s[:-1] > _ROCK_KM_S) | has_gradient
        is_wanted &= strata.vp_km_s[:-1] < strata.vp_km_s.max()  # or none would come back
        return strata.receiver + int(np.argmax(is_wanted[strata.receiver :]))

    def _given(self, values: Array | None) -> Array:
        return np.full(len(self.depth_km), np.nan) if values is None else np.asarray(values, float)

    def _with_knots(self, depths_km: list[float]) -> Strata:
        """Return the model with nothing missing, and with a knot at each of some depths."""
        depth_km = np.asarray(self.depth_km, float)
        vp_km_s = np.asarray(self.velocity_km_s, float)
        is_under_step = np.diff(depth_km, prepend=-np.inf) == 0
        is_over_step = np.diff(depth_km, append=np.inf) == 0
        is_water = np.logical_and.accumulate((vp_km_s < _FASTEST_WATER_KM_S) & ~is_under_step)

        vs_km_s = self._given(self.vs_km_s)
        vs_km_s = np.where(np.isnan(vs_km_s), np.where(is_water, 0, usual_vs_km_s(vp_km_s)), vs_km_s)
        density = self._given(self.density_g_cm3)
        usual_density = np.where(vs_km_s == 0, WATER_G_CM3, usual_density_g_cm3(vp_km_s))
        density = np.where(np.isnan(density), usual_density, density)
        knots = np.column_stack(
            [depth_km, vp_km_s, vs_km_s, density, np.nan_to_num(1 / self._given(self.q_p))]
        )

        # The middle of three knots at one depth has no thickness, and nor has the upper one of a step at the top.
        knots = knots[~(is_over_step & (is_under_step | (depth_km == depth_km[0])))]
        for new_km in set(depths_km) - set(depth_km):
            below = int(np.searchsorted(knots[:, 0], new_km))
            upper, lower = knots[below - 1 : below + 1]
            between = upper + (lower - upper) * (new_km - upper[0]) / (lower[0] - upper[0])
            knots = np.insert(knots, below, [new_km, *between[1:]], axis=0)
        depth_km, vp_km_s, vs_km_s, density, inverse_q = knots.T
        receiver = int(np.searchsorted(depth_km, self.receiver_km, "right")) - 1
        return Strata(depth_km, vp_km_s, vs_km_s, density, inverse_q, receiver)


def _ricker(peak_hz: float, frequency_hz: Array) -> Array:
    """Return the Fourier transform of (1 − 2π²f₀²t²) exp(−π²f₀²t²)."""
    squared = (frequency_hz / peak_hz) ** 2
    return 2 / (np.sqrt(np.pi) * peak_hz) * squared * np.exp(-squared)


def _require_component(component: str) -> None:
    if component not in get_args(Component):
        raise InputError(f"component is {component!r}, but it must be vertical or pressure.")
