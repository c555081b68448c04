"""The steps from one site's travel times to a hexagonal tensor (Shearer and Orcutt 1986).

The times are reduced, and fitted by 2θ and 4θ terms. Those are scaled to the terms of the velocity, which
give the tensor and the cracks that could make it. `analyse_site` takes the steps in turn. Equation and
table numbers are those of the paper.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

import seawaves
from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.display import result_html
from seawaves.elastic import Tensor
from seawaves.elastic.cracks import WATER_GPA, cracked
from seawaves.elastic.samples import hexagonal
from seawaves.errors import InputError
from seawaves.inverse import Replicate, angle_difference, bootstrap, circular_sigma

_TERMS = ("mean_s", "two_theta_s", "four_theta_s")
_TWO_THETA = _TERMS.index("two_theta_s")

ALLOWED_VARIANCE = 1.1
"""The bounds are where the variance of the residuals has grown by 10 %: the paper's own subjective rule."""

_TRIALS_DEG = np.arange(0, 180, 0.25)
"""The fast azimuths that are tried, at a step far below any error of theirs."""

_PICKS_PER_TERM = 3
"""With fewer, the variance of the residuals, and so the bounds, would mean little. A judgement."""

_RIDGE = 1e-12
"""Added to the normal matrix, which is singular for a bootstrap draw with too few azimuths."""

# The cracks that are tried, at 40 to a decade. Hudson's theory holds only while both are well below one.
_CRACK_DENSITIES = np.geomspace(1e-3, 0.1, 81)
_ASPECT_RATIOS = np.geomspace(1e-4, 0.1, 121)


def reduced_times_s(
    time_s: ArrayLike,
    range_km: ArrayLike,
    reduction_km_s: float,
    relief_km: ArrayLike = 0.0,
    water_km_s: float = 1.5,
) -> Array:
    """Return travel times less their moveout, and corrected for the relief of the seafloor.

    A ray with the horizontal slowness 1/V is delayed by its vertical slowness in the water for each km
    more of water that it crosses::

        T = t − x/V − Δh √(1/V_water² − 1/V²)

    The layers are taken to follow the seafloor, so that relief exchanges water for rock as fast as the ray.

    Parameters
    ----------
    time_s
        The travel times t.
    range_km
        The ranges x.
    reduction_km_s
        V, about the speed of the rays at their deepest.
    relief_km
        Δh, how much deeper than usual each ray enters the seafloor.
    water_km_s
        The velocity of the water.

    Returns
    -------
    ndarray
        T, in s.

    Examples
    --------
    >>> import seawaves
    >>> seawaves.tomography.reduced_times_s([5.0, 5.065], 10, 6.6, relief_km=[0, 0.1]).round(3)
    array([3.485, 3.485])
    """
    moveout_s = np.asarray(range_km) / reduction_km_s
    vertical_slowness_s_km = np.sqrt(water_km_s**-2 - reduction_km_s**-2)
    return np.asarray(time_s) - moveout_s - np.asarray(relief_km) * vertical_slowness_s_km


@dataclass(frozen=True)
class AzimuthalTimes:
    """Reduced times with their fit by azimuth θ, from `fit_azimuthal_times`.

    With φ the fast azimuth, so that B′ is negative::

        T = A′ + B′ cos 2(θ − φ) + C′ cos 4(θ − φ)

    Attributes
    ----------
    table : DataFrame
        The rows are ``mean_s`` (A′), ``two_theta_s`` (B′), ``four_theta_s`` (C′) if it was fitted, and
        ``fast_deg`` (φ). The columns are the ``estimate``; ``low`` and ``high``, at which the variance of
        the residuals has grown by 10 %; and the bootstrap's ``sigma``.
    azimuth_deg, time_s : ndarray
        What was fitted.
    """

    table: pd.DataFrame
    azimuth_deg: Array
    time_s: Array

    def __repr__(self) -> str:
        return f"<AzimuthalTimes of {self.time_s.size} picks>\n{self.table.round(4)}"

    def _repr_html_(self) -> str:
        return result_html(f"AzimuthalTimes of {self.time_s.size} picks", {"Terms": self.table})

    def predict(self, azimuth_deg: Array) -> Array:
        """Return the fitted curve.

        Parameters
        ----------
        azimuth_deg
            Clockwise from north.

        Returns
        -------
        ndarray
            Reduced times, in s.
        """
        estimate = self.table["estimate"]
        terms_s = estimate.drop("fast_deg").to_numpy()
        double_angle = 2 * np.radians(np.asarray(azimuth_deg) - estimate["fast_deg"])
        return np.cos(double_angle[..., None] * np.arange(terms_s.size)) @ terms_s

    def to_dataframe(self) -> pd.DataFrame:
        """Return the terms.

        Returns
        -------
        DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the times against azimuth, with their fit.

        Parameters
        ----------
        ax
            The Axes to draw on; by default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.body_waves.plot_azimuthal_times(self, ax)


def fit_azimuthal_times(
    azimuth_deg: ArrayLike, time_s: ArrayLike, four_theta: bool = True, *, draws: int = 500, seed: int = 0
) -> AzimuthalTimes:
    """Fit reduced times by 2θ and 4θ terms about one fast azimuth φ, by least squares.

    The curve is that of Shearer and Orcutt (1986)::

        T = A′ + B′ cos 2(θ − φ) + C′ cos 4(θ − φ),      B′ ≤ 0

    It is linear but for φ, which is scanned. Each term has two kinds of error. The bootstrap takes the picks
    as independent. The bounds, at which the variance of the residuals has grown by 10 % with the other
    terms refitted, are wider, to allow for lateral structure that delays many picks alike. The paper holds
    φ while it bounds the others; here φ is free too.

    Parameters
    ----------
    azimuth_deg
        θ of each pick, clockwise from north.
    time_s
        From `reduced_times_s`, over a narrow span of ranges.
    four_theta
        Whether to fit C′. SV waves have none.
    draws
        The number of bootstrap samples.
    seed
        Of the bootstrap.

    Returns
    -------
    AzimuthalTimes

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> azimuth_deg = np.arange(0, 360, 2)
    >>> time_s = 1.165 - 0.149 * np.cos(2 * np.radians(azimuth_deg - 30))
    >>> time_s += np.random.default_rng(0).normal(0, 0.01, time_s.size)
    >>> best = seawaves.tomography.fit_azimuthal_times(azimuth_deg, time_s, draws=50).table["estimate"]
    >>> print(f"{best['two_theta_s']:.2f} s, fast toward {best['fast_deg']:.0f}°")
    -0.15 s, fast toward 30°
    """
    azimuth = np.asarray(azimuth_deg, float)
    time = np.asarray(time_s, float)
    orders = (2, 4) if four_theta else (2,)
    names = _TERMS[: 1 + len(orders)]
    if time.size < _PICKS_PER_TERM * len(names) or not resolves(azimuthal_basis(azimuth, [2])):
        raise InputError(
            f"These {time.size} picks are too few, or too alike in azimuth, to show anisotropy. Widen the ranges."
        )
    scan = _scan(azimuth, time, orders, weight=np.ones(time.size))
    best = scan.squares.argmin()
    fast_deg = _TRIALS_DEG[best]

    # To move a term by δ and refit the others adds δ² / (N⁻¹)ᵢᵢ to the sum of squares. So at each φ, a term
    # can move by as much as uses up what is spare of the allowed sum.
    spare = ALLOWED_VARIANCE * scan.squares[best] - scan.squares
    allowed = spare >= 0
    variance_factors = np.diagonal(scan.inverse_normal[allowed], axis1=1, axis2=2)
    reach_s = np.sqrt(spare[allowed, None] * variance_factors)
    low_s = (scan.terms_s[allowed] - reach_s).min(axis=0)
    high_s = (scan.terms_s[allowed] + reach_s).max(axis=0)
    allowed_deg = fast_deg + angle_difference(_TRIALS_DEG[allowed], fast_deg, 180)  # with no wrap among them

    resampled = bootstrap(partial(_refit, azimuth, time, orders), time.size, draws=draws, seed=seed)
    resampled_terms_s = resampled[:, : len(names)]
    resampled_fast_deg = resampled[:, len(names)]
    columns = {
        "estimate": [*scan.terms_s[best], fast_deg],
        "low": [*low_s, allowed_deg.min()],
        "high": [*high_s, allowed_deg.max()],
        "sigma": [*resampled_terms_s.std(axis=0), float(circular_sigma(resampled_fast_deg, 180))],
    }
    return AzimuthalTimes(pd.DataFrame(columns, pd.Index([*names, "fast_deg"], name="term")), azimuth, time)


class _Scan(NamedTuple):
    """The least-squares fit at each trial fast azimuth."""

    terms_s: Array
    squares: Array
    """The sum of squared residuals; infinite where the trial azimuth is the slow one."""
    inverse_normal: Array


def _scan(azimuth_deg: Array, time_s: Array, orders: tuple[int, ...], weight: Array) -> _Scan:
    """Fit the terms at every trial φ.

    Since cos n(θ − φ) = cos nφ cos nθ + sin nφ sin nθ, the design matrix is F R(φ), where F has the columns
    1, cos 2θ, sin 2θ and so on. The sums over the picks are thus made once::

        N = Rᵀ (Fᵀ W F) R,      b = Rᵀ (Fᵀ W T),      terms = N⁻¹ b,      squares = Tᵀ W T − terms · b
    """
    fourier = azimuthal_basis(azimuth_deg, orders)
    term_count = 1 + len(orders)
    term_of_column = np.repeat(np.arange(term_count), 2)[1:]  # 0, 1, 1, 2, 2
    rotation = np.zeros((_TRIALS_DEG.size, term_of_column.size, term_count))
    rotation[:, np.arange(term_of_column.size), term_of_column] = azimuthal_basis(_TRIALS_DEG, orders)

    normal = rotation.swapaxes(1, 2) @ ((fourier.T * weight) @ fourier) @ rotation
    inverse_normal = np.linalg.inv(normal + _RIDGE * np.eye(term_count)).astype(float)
    right_side = (weight * time_s) @ fourier @ rotation
    terms_s = np.einsum("tij,tj->ti", inverse_normal, right_side)
    squares = (weight @ time_s**2 - np.sum(terms_s * right_side, axis=1)).clip(0)
    # φ and φ + 90° fit equally, with opposite signs of B′. The fast one has the early times.
    is_fast = terms_s[:, _TWO_THETA] <= 0
    return _Scan(terms_s, np.where(is_fast, squares, np.inf), inverse_normal)


def _refit(azimuth_deg: Array, time_s: Array, orders: tuple[int, ...], replicate: Replicate) -> Array:
    """Return the terms and then φ, for one bootstrap sample."""
    scan = _scan(azimuth_deg, time_s, orders, weight=replicate.counts)
    best = scan.squares.argmin()
    return np.append(scan.terms_s[best], _TRIALS_DEG[best])


class Backus(NamedTuple):
    """The terms of weak anisotropy about a horizontal axis of symmetry (Backus 1965).

    With θ measured from that axis (Shearer and Orcutt 1986, equation 1)::

        Vp²  = A + B cos 2θ + C cos 4θ
        Vsv² = D + E cos 2θ

    These letters are theirs, and are not the Montagner-Nataf terms of `seawaves.elastic`.

    Attributes
    ----------
    A, B, C, D, E : float
        In km²/s².

    Examples
    --------
    The upper mantle at Ngendei, as in their table 2:

    >>> import seawaves
    >>> mantle = seawaves.tomography.Backus.from_times(vp_km_s=(8.40, 7.95), vs_km_s=(4.65, 4.65))
    >>> print(f"A = {mantle.A:.2f}, B = {mantle.B:.2f}, Γ1111 = {mantle.tensor().cij[0, 0]:.2f}")
    A = 66.83, B = 3.68, Γ1111 = 70.51
    """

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
        """Scale the terms of the times to those of the velocity.

        The velocity is taken to vary in proportion to the time, V = V₀ + k (B′ cos 2θ + C′ cos 4θ). Its
        values along and across the fast direction then fix the scale (their equations 4 and 5)::

            k B′ = (V(0) − V(90)) / 2,      V₀ = V(0) − k (B′ + C′)
            A = V₀²,      B = 2 V₀ k B′,      C = 2 V₀ k C′

        D and E follow likewise from SV, which has no 4θ term.

        Parameters
        ----------
        vp_km_s, vs_km_s
            V(0) and V(90) of P and of SV, at the depth of interest.
        four_over_two
            C′/B′ of the P times.
        axis
            Whether the axis of symmetry is the fast direction, as for olivine, or the slow one, as for
            cracks. The slow one is 90° away, which changes the signs of B and E.

        Returns
        -------
        Backus
        """
        sign = 1 if axis == "fast" else -1
        p_along, p_across = vp_km_s
        s_along, s_across = vs_km_s
        p_swing = (p_along - p_across) / 2  # k B′
        s_swing = (s_along - s_across) / 2
        p_mean = p_along - p_swing * (1 + four_over_two)  # V₀
        s_mean = s_along - s_swing
        return cls(
            A=p_mean**2,
            B=sign * 2 * p_mean * p_swing,
            C=2 * p_mean * p_swing * four_over_two,
            D=s_mean**2,
            E=sign * 2 * s_mean * s_swing + 0.0,  # not −0
        )

    def tensor(self, density_g_cm3: float = 1.0) -> Tensor:
        """Return the hexagonal tensor whose axis of symmetry is x1.

        With Γ the tensor over the density (their equations 2 and 3)::

            Γ1111 = A + B + C,      Γ2222 = Γ3333 = A − B + C
            Γ1313 = Γ1212 = D + E,      Γ2323 = D − E
            Γ1122 = Γ1133 = A − 3C − 2 (D + E)

        Their equation 3 has Γ3333 = A + B + C, which is a misprint: it contradicts their equation 2.

        Parameters
        ----------
        density_g_cm3
            Of the rock.

        Returns
        -------
        Tensor
            In GPa. With a density of one, its constants are Γ in km²/s².
        """
        A, B, C, D, E = density_g_cm3 * np.array(self)
        return hexagonal(
            c11=A + B + C,
            c22=A - B + C,
            c55=D + E,
            c44=D - E,
            c12=A - 3 * C - 2 * (D + E),
            density_g_cm3=density_g_cm3,
        )


def allowed_cracks(
    low: Backus,
    high: Backus,
    vp_km_s: float,
    vs_km_s: float,
    density_g_cm3: float = 2.6,
    fluid_gpa: float = WATER_GPA,
) -> xr.DataArray:
    """Map the aligned cracks that give B, C and E within their bounds (Shearer and Orcutt 1986, figure 15).

    The tensors are those of Hudson (1982), for penny-shaped cracks whose normals lie along the axis of
    symmetry. For N cracks of radius a and thickness c in a volume v, the crack density is N a³ / v and the
    aspect ratio is c / a.

    Parameters
    ----------
    low, high
        The bounds, for a slow axis of symmetry. Their A and D are not used.
    vp_km_s, vs_km_s, density_g_cm3
        Of the rock without its cracks.
    fluid_gpa
        The bulk modulus of what fills the cracks; zero for dry ones.

    Returns
    -------
    DataArray
        True where allowed, over ``crack_density`` and ``aspect_ratio``.

    Examples
    --------
    The bounds of the upper crust at Ngendei rule out very thin wet cracks:

    >>> import seawaves
    >>> low = seawaves.tomography.Backus(A=28.13, B=-1.69, C=-0.83, D=8.15, E=-0.42)
    >>> high = seawaves.tomography.Backus(A=28.13, B=-0.64, C=0.53, D=8.15, E=-0.10)
    >>> allowed = seawaves.tomography.allowed_cracks(low, high, vp_km_s=5.4, vs_km_s=2.9)
    >>> allowed.any("crack_density").sel(aspect_ratio=[0.001, 0.05], method="nearest").to_numpy()
    array([False,  True])
    """
    tensors = cracked(
        vp_km_s, vs_km_s, density_g_cm3, _CRACK_DENSITIES[:, None], _ASPECT_RATIOS, fluid_gpa=fluid_gpa
    )
    # B, C and E of Backus are the Montagner-Nataf terms Bc, Ec and Gc, over the density.
    terms = tensors.terms()
    bounded = [(terms.Bc, low.B, high.B), (terms.Ec, low.C, high.C), (terms.Gc, low.E, high.E)]
    allowed = np.ones((_CRACK_DENSITIES.size, _ASPECT_RATIOS.size), bool)
    for term_gpa, least, most in bounded:
        term = term_gpa / density_g_cm3
        allowed &= (least <= term) & (term <= most)
    axes = {"crack_density": _CRACK_DENSITIES, "aspect_ratio": _ASPECT_RATIOS}
    return xr.DataArray(allowed, axes, name="allowed")
