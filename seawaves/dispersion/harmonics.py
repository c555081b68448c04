"""The array's mean phase velocity and its 2θ and 4θ terms, from velocities between stations."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import brentq

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.dispersion.settings import branch_name
from seawaves.errors import warn
from seawaves.inverse import circular_sigma, resampling_counts, to_polar
from seawaves.io.pair_velocities import BRANCH_AND_PERIOD, accepted_paths
from seawaves.settings import Settings

_TERMS = [name.format(n) for n in (2, 4) for name in ("a{}", "a{}_sigma", "psi{}_deg", "psi{}_sigma_deg")]
_PARTS = [name.format(n) for n in (2, 4) for name in ("cos{}_sigma", "sin{}_sigma", "correlation{}")]
_COLUMNS = [
    *BRANCH_AND_PERIOD,
    "c0_km_s",
    "c0_sigma_km_s",
    *_TERMS,
    *_PARTS,
    "n_pairs",
    "n_outliers",
    "scatter",
]

#: The usual size of each term. One that cannot be fitted may shift c0 by this much, and widens its error.
_TYPICAL = {2: 0.01, 4: 0.003}
_PAIRS_PER_PARAMETER = 3
_FEWEST_STATIONS = 8
_MAD_TO_SIGMA = 1.4826
_LEAST_SCATTER = 1e-7


class HarmonicsSettings(Settings):
    """How the variation with azimuth is fitted."""

    rayleigh_orders: tuple[Literal[2, 4], ...] = (2, 4)
    """The terms to fit to Rayleigh waves, where the azimuths allow. Russell et al. (2019) fitted only 2θ."""
    love_orders: tuple[Literal[2, 4], ...] = (2, 4)
    """The terms to fit to Love waves, where the azimuths allow."""
    outlier_sigmas: float = Field(default=5.0, ge=3)
    """A velocity's weight falls smoothly to zero at so many standard deviations from the fit."""
    draws: int = Field(default=2000, ge=100, le=100_000)
    """The number of bootstrap resamplings of the pairs."""


@dataclass(frozen=True)
class Harmonics:
    """c = c0 [1 + a2 cos 2(θ − ψ2) + a4 cos 4(θ − ψ4)] for each branch and period."""

    table: pd.DataFrame
    """The columns of harmonics.csv; NaN where the azimuths cannot resolve a term."""
    paths: pd.DataFrame
    """The accepted velocities, with `predicted_km_s`, `total_sigma_km_s` and `outlier`."""

    def __repr__(self) -> str:
        shown = self.table[[*BRANCH_AND_PERIOD, "c0_km_s", "a2", "psi2_deg", "a4", "psi4_deg"]]
        return f"<Harmonics of {len(self.paths)} velocities>\n{shown.round(4).to_string(index=False)}"


def fit_harmonics(
    pair_velocities: pd.DataFrame, settings: HarmonicsSettings | None = None, *, seed: int = 0
) -> Harmonics:
    """Fit c0 and its azimuthal terms (Russell et al. 2019, equation 5), with bootstrap errors.

    Each velocity is weighted by its sigma together with the scatter that the sigmas leave unexplained,
    and by Tukey's biweight of its residual. θ is the azimuth at the middle of the path.

    Parameters
    ----------
    pair_velocities
        From `measure_dispersion` or `read_pair_velocities`. Rejected rows are passed over.
    """
    settings = settings or HarmonicsSettings()
    paths = accepted_paths(pair_velocities).assign(
        predicted_km_s=np.nan, total_sigma_km_s=np.nan, outlier=False
    )
    rows = []
    gaps: dict[tuple[str, str], list[str]] = {}
    for _, group in paths.groupby(BRANCH_AND_PERIOD):
        wave, mode, period_s = group[BRANCH_AND_PERIOD].iloc[0]
        wanted: list[int] = sorted(set(settings.love_orders if wave == "love" else settings.rayleigh_orders))
        problems = []
        if len(group) < _PAIRS_PER_PARAMETER and group["sigma_km_s"].isna().any():
            problems.append(
                "there are too few velocities, with no sigmas, to give an error; nothing is reported"
            )
        else:
            row, fitted = _fit_period(group, wanted, settings, seed)
            rows.append({"wave": wave, "mode": mode, "period_s": period_s, **row})
            for name, values in fitted.items():
                paths.loc[group.index, name] = values
            if missing := [f"{order}θ" for order in wanted if f"a{order}" not in row]:
                problems.append(
                    f"the paths are too few, or too alike in azimuth, to resolve {' and '.join(missing)}; left empty"
                )
        for problem in problems:
            gaps.setdefault((branch_name(wave, mode), problem), []).append(f"{period_s:g}")
    for (name, problem), periods in gaps.items():
        warn(f"{name} at {', '.join(periods)} s: {problem}.")
    return Harmonics(pd.DataFrame(rows, columns=_COLUMNS), paths)


def _fit_period(
    paths: pd.DataFrame, wanted: list[int], settings: HarmonicsSettings, seed: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    azimuth_deg, velocity_km_s = paths["path_azimuth_deg"].to_numpy(), paths["phase_velocity_km_s"].to_numpy()
    scale_km_s = float(np.median(velocity_km_s))
    data, sigma = velocity_km_s / scale_km_s, paths["sigma_km_s"].to_numpy() / scale_km_s
    sigma = np.nan_to_num(sigma, nan=np.nanmedian(sigma) if np.isfinite(sigma).any() else 0.0)

    orders = list(wanted)
    while True:
        if not orders or len(data) >= _PAIRS_PER_PARAMETER * (1 + 2 * len(orders)):
            basis = azimuthal_basis(azimuth_deg, orders)
            terms, scatter, weight = _robust_fit(basis, data, sigma, settings.outlier_sigmas)
            if not orders or resolves(basis[weight > 0]):
                break
        orders.pop()

    total = np.hypot(sigma, scatter)
    draws = _bootstrap(basis, data, total, terms, settings, seed)
    # Resampling n residuals of a fit of p terms gives too little spread, and none at all if n is 1.
    kept = np.count_nonzero(weight)
    formal = np.linalg.pinv(basis.T * ((weight > 0) / total**2) @ basis)
    spread = np.atleast_2d(np.cov(draws.T)) * kept / max(int(kept) - len(terms), 1)
    spread = np.maximum(spread, _station_jackknife(paths, basis, data, weight / total**2))
    stretch = np.sqrt(np.maximum(np.diag(spread), np.diag(formal)) / np.var(draws, axis=0).clip(1e-300))
    draws = terms + (draws - draws.mean(axis=0)) * stretch

    gain = formal @ (basis.T * ((weight > 0) / total**2))
    unfitted = [
        _TYPICAL[n] * gain[0] @ azimuthal_basis(azimuth_deg, [n])[:, 1:] for n in wanted if n not in orders
    ]
    c0_variance = max(np.var(draws[:, 0]), formal[0, 0]) + 0.5 * np.sum(np.square(unfitted))
    row = {
        "c0_km_s": scale_km_s * terms[0],
        "c0_sigma_km_s": scale_km_s * np.sqrt(c0_variance),
        "n_pairs": len(data),
        "n_outliers": len(data) - kept,
        "scatter": scatter,
    }
    for index, order in enumerate(orders):
        part = slice(1 + 2 * index, 3 + 2 * index)
        row |= _polar_terms(order, terms[part] / terms[0], draws[:, part] / draws[:, :1])
    fitted = {
        "predicted_km_s": scale_km_s * basis @ terms,
        "total_sigma_km_s": scale_km_s * total,
        "outlier": weight == 0,
    }
    return row, fitted


def _station_jackknife(paths: pd.DataFrame, basis: Array, data: Array, weights: Array) -> Array:
    """Return the covariance of the terms from leaving out each station, whose pairs share its errors."""
    ends = np.concatenate([paths[[f"latitude_{end}", f"longitude_{end}"]].to_numpy(float) for end in (1, 2)])
    first, second = np.unique(ends, axis=0, return_inverse=True)[1].reshape(2, -1)
    count = max(first.max(), second.max()) + 1
    if not _FEWEST_STATIONS <= count <= len(data) / 2:
        return np.zeros(1)
    station = np.arange(count)[:, None]
    fits = _weighted_fit(basis, data, weights * ((first != station) & (second != station)))
    return np.atleast_2d(np.cov(fits.T, bias=True)) * (count - 1)


def _biweight(residual: Array, limit: float) -> Array:
    return np.square(1 - np.minimum((residual / limit) ** 2, 1))


def _robust_fit(basis: Array, data: Array, sigma: Array, limit: float) -> tuple[Array, float, Array]:
    """Return the terms, the scatter beyond the sigmas, and each datum's biweight."""
    # Least absolute deviations first: the biweight keeps whatever outliers its start is drawn to.
    weight = np.ones(len(data))
    for _ in range(30):
        terms = _weighted_fit(basis, data, weight[None])[0]
        weight = 1 / np.maximum(np.abs(data - basis @ terms), 1e-5)
    shrinkage = np.sqrt(len(data) / max(len(data) - len(terms), 1))
    residual = (data - basis @ terms) * shrinkage
    scatter = _scatter(lambda total: _MAD_TO_SIGMA * np.median(np.abs(residual) / total), sigma)
    kept = np.ones(len(data), bool)
    for _ in range(12):
        total = np.hypot(sigma, scatter)
        weight = _biweight((data - basis @ terms) / total, limit)
        terms = _weighted_fit(basis, data, (weight / total**2)[None])[0]
        kept = weight > 0
        residual = (data - basis @ terms) * shrinkage
        scatter = _scatter(lambda total: _huber_scale(residual[kept] / total[kept]), sigma)  # noqa: B023
    return terms, scatter, weight


def _huber_scale(residual: Array) -> float:
    """Return a root mean square that no single residual can raise by much; one for standard normal values."""
    return float(np.sqrt(np.mean(np.minimum(residual**2, 2.5**2)) / 0.9776))


def _scatter(size: Any, sigma: Array) -> float:
    """Return the error to add to every sigma so that the `size` of the scaled residuals is one."""
    if size(np.hypot(sigma, _LEAST_SCATTER)) <= 1:
        return _LEAST_SCATTER
    return float(
        np.exp(
            brentq(lambda log: size(np.hypot(sigma, np.exp(log))) - 1, np.log(_LEAST_SCATTER), 10, xtol=1e-3)
        )
    )


def _weighted_fit(basis: Array, data: Array, weights: Array) -> Array:
    """Return the least-squares terms for each row of weights."""
    size = basis.shape[1]
    normal = (weights @ (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)).reshape(
        -1, size, size
    )
    # A resampling may hold too few azimuths to fix every term; the data are near one, the terms near zero.
    normal += (1e-9 * normal[:, :1, :1] + 1e-30) * np.eye(size)
    right = weights @ (basis * (data - 1)[:, None])
    return np.asarray(np.linalg.solve(normal, right[..., None])[..., 0] + np.eye(size)[0])


def _bootstrap(
    basis: Array, data: Array, total: Array, terms: Array, settings: HarmonicsSettings, seed: int
) -> Array:
    """Return the terms of each balanced resampling of the pairs, outliers being judged afresh in each."""
    counts = resampling_counts(len(data), settings.draws, "balanced", seed)
    draws = []
    for block in np.array_split(counts, 1 + counts.size // 200_000):
        fitted = np.tile(terms, (len(block), 1))
        for _ in range(4):
            weights = block * _biweight((data - fitted @ basis.T) / total, settings.outlier_sigmas) / total**2
            fitted = _weighted_fit(basis, data, weights)
        draws.append(fitted)
    return np.concatenate(draws)


def _polar_terms(order: int, best: Array, draws: Array) -> dict[str, float]:
    """Summarise a cosine and a sine term. Their own errors stay true when the amplitude is near zero."""
    amplitude, axis_deg = to_polar(best[0], best[1], order)
    outward = np.array([np.cos(order * np.radians(axis_deg)), np.sin(order * np.radians(axis_deg))])
    cos_sigma, sin_sigma = draws.std(axis=0).clip(1e-12)
    return {
        f"a{order}": float(amplitude),
        f"a{order}_sigma": max(float(np.std(draws @ outward)), 1e-12),
        f"psi{order}_deg": float(axis_deg),
        f"psi{order}_sigma_deg": max(
            float(circular_sigma(to_polar(draws[:, 0], draws[:, 1], order)[1], 360 / order)), 1e-9
        ),
        f"cos{order}_sigma": cos_sigma,
        f"sin{order}_sigma": sin_sigma,
        f"correlation{order}": float(np.cov(draws.T, bias=True)[0, 1] / (cos_sigma * sin_sigma)),
    }
