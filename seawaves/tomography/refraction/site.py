"""One site seen from many azimuths: from reduced travel times to a hexagonal tensor (Shearer and Orcutt 1986)."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.elastic import Tensor
from seawaves.elastic.cracks import WATER_GPA, cracked
from seawaves.elastic.samples import hexagonal
from seawaves.errors import InputError
from seawaves.inverse import Replicate, angle_difference, bootstrap, circular_sigma

_WORSE = 1.1
_TRIALS_DEG = np.arange(0, 180, 0.25)
_NAMES = ("mean_s", "two_theta_s", "four_theta_s")


def reduced_times_s(
    time_s: ArrayLike,
    range_km: ArrayLike,
    reduction_km_s: float,
    relief_km: ArrayLike = 0.0,
    water_km_s: float = 1.5,
) -> Array:
    """Return time − range / velocity, less the water that a ray crosses where it enters `relief_km` deeper than usual.

    The layers are taken to follow the seafloor, so that relief exchanges water for rock as fast as the ray.
    """
    return (
        np.asarray(time_s)
        - np.asarray(range_km) / reduction_km_s
        - np.asarray(relief_km) * np.sqrt(water_km_s**-2 - reduction_km_s**-2)
    )


@dataclass(frozen=True)
class AzimuthalTimes:
    """T = mean + two_theta cos 2(θ − φ) + four_theta cos 4(θ − φ), where φ is the fast azimuth."""

    table: pd.DataFrame
    """For each term and fast_deg: the estimate; low and high, which raise the variance by 10 %; the
    bootstrap's sigma.
    """
    azimuth_deg: Array
    time_s: Array

    def __repr__(self) -> str:
        return f"<AzimuthalTimes of {self.time_s.size} picks>\n{self.table.round(4)}"

    def predict(self, azimuth_deg: Array) -> Array:
        """Return the fitted times."""
        best = self.table["estimate"]
        return _basis(azimuth_deg, best["fast_deg"], len(best) - 1) @ best.to_numpy()[:-1]


def _basis(azimuth_deg: Array, fast_deg: ArrayLike, terms: int) -> Array:
    return np.cos(2 * np.radians(azimuth_deg - np.asarray(fast_deg)[..., None])[..., None] * np.arange(terms))


def _scan(azimuth_deg: Array, time_s: Array, terms: int, weight: Array) -> tuple[Array, Array, Array]:
    """Return, for each trial fast azimuth, the terms, their sum of squares and their inverse normal matrix."""
    full = azimuthal_basis(azimuth_deg, (2, 4)[: terms - 1])
    turn = np.zeros((_TRIALS_DEG.size, full.shape[1], terms))
    turn[:, np.arange(full.shape[1]), (np.arange(full.shape[1]) + 1) // 2] = azimuthal_basis(
        _TRIALS_DEG, (2, 4)[: terms - 1]
    )
    right, inverse = (
        (weight * time_s) @ full @ turn,
        np.linalg.inv(turn.swapaxes(1, 2) @ (full.T * weight @ full) @ turn + 1e-12 * np.eye(terms)),
    )
    values = np.einsum("tij,tj->ti", inverse, right)
    squares = weight @ time_s**2 - np.sum(values * right, axis=1)
    return values, np.where(values[:, 1] <= 0, squares.clip(0), np.inf), inverse.astype(float)


def _best(azimuth_deg: Array, time_s: Array, terms: int, replicate: Replicate) -> Array:
    values, squares, _ = _scan(azimuth_deg, time_s, terms, replicate.counts)
    return np.append(values[squares.argmin()], _TRIALS_DEG[squares.argmin()])


def fit_azimuthal_times(
    azimuth_deg: ArrayLike, time_s: ArrayLike, four_theta: bool = True, *, draws: int = 500, seed: int = 0
) -> AzimuthalTimes:
    """Fit reduced times. The 10 % bounds allow for lateral structure; the bootstrap takes the picks as independent."""
    azimuth, time, terms = np.asarray(azimuth_deg, float), np.asarray(time_s, float), 2 + four_theta
    if time.size < 3 * terms or not resolves(azimuthal_basis(azimuth, [2])):
        raise InputError(
            f"These {time.size} picks are too few, or too alike in azimuth, to show anisotropy. Widen the ranges."
        )
    values, squares, inverse = _scan(azimuth, time, terms, np.ones(time.size))
    best, spare = squares.argmin(), _WORSE * squares.min() - squares
    allowed = spare >= 0
    reach = np.sqrt(spare[allowed, None] * np.einsum("tii->ti", inverse[allowed]))
    turned = _TRIALS_DEG[best] + angle_difference(_TRIALS_DEG[allowed], _TRIALS_DEG[best], 180)
    resampled = bootstrap(partial(_best, azimuth, time, terms), time.size, draws=draws, seed=seed)
    columns = {
        "estimate": [*values[best], _TRIALS_DEG[best]],
        "low": [*(values[allowed] - reach).min(axis=0), turned.min()],
        "high": [*(values[allowed] + reach).max(axis=0), turned.max()],
        "sigma": [*resampled[:, :-1].std(axis=0), float(circular_sigma(resampled[:, -1], 180))],
    }
    return AzimuthalTimes(
        pd.DataFrame(columns, pd.Index([*_NAMES[:terms], "fast_deg"], name="term")), azimuth, time
    )


class Backus(NamedTuple):
    """Vp² = A + B cos 2θ + C cos 4θ and Vsv² = D + E cos 2θ, in km²/s², with θ from the axis of symmetry."""

    A: float
    B: float
    C: float
    D: float
    E: float

    @classmethod
    def from_times(
        cls,
        vp_km_s: tuple[float, float],
        vs_km_s: tuple[float, float],
        four_over_two: float = 0.0,
        axis: Literal["fast", "slow"] = "fast",
    ) -> "Backus":
        """Scale the times' terms by the velocities along and across the fast direction (their equations 4 and 5)."""
        sign, (p_half, s_half) = (
            1 if axis == "fast" else -1,
            ((along - across) / 2 for along, across in (vp_km_s, vs_km_s)),
        )
        p, s = vp_km_s[0] - p_half * (1 + four_over_two), vs_km_s[0] - s_half
        return cls(p**2, sign * 2 * p * p_half, 2 * p * p_half * four_over_two, s**2, sign * 2 * s * s_half)

    def tensor(self, density_g_cm3: float = 1.0) -> Tensor:
        """Return the hexagonal tensor about x1 (their equations 2 and 3); with a density of one, Γ."""
        A, B, C, D, E = (density_g_cm3 * value for value in self)
        return hexagonal(A + B + C, A - B + C, D + E, D - E, A - 3 * C - 2 * (D + E), density_g_cm3)


def allowed_cracks(
    low: Backus,
    high: Backus,
    vp_km_s: float,
    vs_km_s: float,
    density_g_cm3: float = 2.6,
    fluid_gpa: float = WATER_GPA,
) -> xr.DataArray:
    """Map the densities and aspect ratios of Hudson's cracks in a host that give B, C and E within bounds."""
    crack_density, aspect_ratio = np.geomspace(1e-3, 0.1, 81), np.geomspace(1e-4, 0.1, 121)
    terms = cracked(
        vp_km_s, vs_km_s, density_g_cm3, crack_density[:, None], aspect_ratio, fluid_gpa=fluid_gpa
    ).terms()
    values = {"B": terms.Bc, "C": terms.Ec, "E": terms.Gc}
    within = [
        (one / density_g_cm3 >= getattr(low, name)) & (one / density_g_cm3 <= getattr(high, name))
        for name, one in values.items()
    ]
    return xr.DataArray(
        np.all(within, axis=0), {"crack_density": crack_density, "aspect_ratio": aspect_ratio}, name="allowed"
    )
