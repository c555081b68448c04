"""One map of phase velocity and its azimuthal terms, with its errors and its tests.

By ray theory, a path's slowness 1/c is the mean of the local slowness along it. Write that as

    1/c(x, θ) = [1 − m0(x) − m1(x) cos 2θ − m2(x) sin 2θ − m3(x) cos 4θ − m4(x) sin 4θ] / c̄,

where 1/c̄ is the mean slowness of all paths. Each *field* m is thus, to first order, a fractional change of velocity:
positive is fast. The datum of a path is then exactly linear in the fields:

    d = 1 − c̄/c = mean along the path of (m0 + m1 cos 2θ + m2 sin 2θ + m3 cos 4θ + m4 sin 4θ).

Each field is a uniform value plus a smooth variation over the nodes, and both have Gaussian priors. The model vector
holds the variations, field after field, and then the uniform values. The size of the variations, and a factor on the
data's errors, are those under which the data are most probable (MacKay 1992).
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.dispersion.map_grid import CORRELATION_IN_STATION_SPACINGS, MapGrid
from seawaves.dispersion.settings import MapSettings
from seawaves.geodesy import geodesic
from seawaves.inverse import (
    LinearProblem,
    Prior,
    Solution,
    adapt_amplitude,
    bootstrap_solution,
    grid_prior,
    independent_prior,
    join_priors,
    to_polar,
)
from seawaves.io.pair_velocities import BRANCH_AND_PERIOD, POSITIONS

#: Where the search starts, as fractions of velocity: the variation of m0, and the error of a path without a sigma.
_USUAL_AMPLITUDE = 0.015
_USUAL_ERROR = 0.01
#: The search stops here, since correlated errors pass for structure and would inflate the amplitude.
_GREATEST_AMPLITUDE = 0.3
#: By azimuthal order, the prior standard deviation of a field's uniform value. These are loose.
_UNIFORM_SIGMA = {0: 0.05, 2: 0.02, 4: 0.01}
#: By order, a field's variation as a share of that of m0. These are judgements.
_VARYING_SHARE = {0: 1.0, 2: 0.3, 4: 0.15}
#: A wave does not resolve what is smaller than about half its length, so the correlation length is no less.
_CORRELATION_IN_WAVELENGTHS = 0.5
#: An azimuthal term needs paths that cross in several directions, so it is so many times smoother than m0.
_ANISOTROPY_SMOOTHER = 2
#: Of the iterative solver. It is far below the errors of any map.
_SOLVER_TOLERANCE = 1e-5
#: The checkerboard's height as a fraction of velocity, and the size of its cells in correlation lengths.
CHECKERBOARD_AMPLITUDE = 0.02
_CHECKERBOARD_LENGTHS = 2

#: Where m0 stands among the fields.
_ISOTROPIC = 0


class _MapProblem:
    """The paths of one branch at one period, as a linear problem for the fields.

    Attributes
    ----------
    orders
        The azimuthal orders that are solved for.
    n_fields
        One for m0, and two for each order.
    mean_km_s
        c̄.
    sigma
        The error of each datum, before it is scaled.
    correlation_km
        The correlation length of m0.
    """

    def __init__(
        self, grid: MapGrid, paths: pd.DataFrame, wave: str, period_s: float, settings: MapSettings
    ) -> None:
        self.grid = grid
        self.orders = _orders(wave, settings)
        self._order_of_field = [0]
        for order in self.orders:
            self._order_of_field += [order, order]  # its cosine and its sine
        self.n_fields = len(self._order_of_field)
        self._averages = grid.path_averages(paths, self.orders)

        velocity_km_s = paths["phase_velocity_km_s"].to_numpy()
        self.mean_km_s = 1 / np.mean(1 / velocity_km_s)
        self._data = 1 - self.mean_km_s / velocity_km_s
        self.sigma = _fractional_errors(paths)

        self.correlation_km = settings.correlation_km or max(
            CORRELATION_IN_STATION_SPACINGS * grid.station_spacing_km,
            _CORRELATION_IN_WAVELENGTHS * self.mean_km_s * period_s,
        )
        self._variations = [self._variation_prior(order, settings) for order in self._order_of_field]

    def with_all_fields(self, amplitude: float, error_scale: float) -> LinearProblem:
        """Return the problem in which m0 varies by `amplitude`, and the errors are scaled by `error_scale`."""
        return self._with_first_fields(self.n_fields, amplitude, error_scale)

    def isotropic(self, amplitude: float, error_scale: float) -> LinearProblem:
        """Return the same problem with m0 alone."""
        return self._with_first_fields(1, amplitude, error_scale)

    def fields(self, models: Array) -> Array:
        """Return a model vector as maps, by field, latitude and longitude. Any leading axes are kept."""
        variations = models[..., : -self.n_fields]
        uniform_values = models[..., -self.n_fields :]
        variations = variations.reshape(*models.shape[:-1], self.n_fields, *self.grid.shape)
        return variations + uniform_values[..., None, None]

    def paths_per_node(self) -> NDArray[np.intp]:
        """Return how many paths pass through the cells around each node."""
        nodes_touched = self._averages[_ISOTROPIC].indices
        return np.bincount(nodes_touched, minlength=self.grid.size)

    def _with_first_fields(self, count: int, amplitude: float, error_scale: float) -> LinearProblem:
        variations = [prior.scaled(amplitude) for prior in self._variations[:count]]
        uniform_values = independent_prior([_UNIFORM_SIGMA[order] for order in self._order_of_field[:count]])
        # A uniform value acts as that value at every node would, so its column is the sum of theirs.
        averages = self._averages[:count]
        uniform_columns = np.transpose([average.sum(axis=1) for average in averages])
        return LinearProblem(
            sparse.hstack([*averages, uniform_columns], format="csr"),
            self._data,
            self.sigma * error_scale,
            join_priors(*variations, uniform_values),
            method="lsqr",
            tolerance=_SOLVER_TOLERANCE,
        )

    def _variation_prior(self, order: int, settings: MapSettings) -> Prior:
        """Return the prior of one field's variation, if that of m0 has an amplitude of one."""
        share = _VARYING_SHARE[order]
        length_km = self.correlation_km
        if order != 0:
            length_km = length_km * _ANISOTROPY_SMOOTHER
            if settings.anisotropy != "varying":
                share = 0.0
        return grid_prior(self.grid.axes_km(), share, [length_km, length_km])


def invert_map(
    grid: MapGrid, settings: MapSettings, seed: int, paths: pd.DataFrame
) -> tuple[xr.Dataset, dict[str, Any]]:
    """Return the map that the paths of one branch and period give, and its row of map_fits.csv."""
    wave, mode, period_s = paths[BRANCH_AND_PERIOD].iloc[0]
    problem = _MapProblem(grid, paths, wave, period_s, settings)

    if settings.amplitude is None:
        first_amplitude = _USUAL_AMPLITUDE
        amplitude_limits = (0.0, _GREATEST_AMPLITUDE)
    else:
        first_amplitude = settings.amplitude
        amplitude_limits = (settings.amplitude, settings.amplitude)
    first_error_scale = 1.0
    amplitude, error_scale, solution = adapt_amplitude(
        problem.with_all_fields,
        (first_amplitude, first_error_scale),
        terms=problem.n_fields,
        amplitudes=amplitude_limits,
        seed=seed,
    )

    dataset = _labelled_maps(problem, solution, settings.draws, seed)
    row = {
        "wave": wave,
        "mode": mode,
        "period_s": period_s,
        "paths": len(paths),
        "rms_before": np.std(solution.observed),
        "rms_after": np.std(solution.residual),
        # By the errors before they were scaled. By the scaled ones it would be near one whatever the fit.
        "chi2": solution.chi2 * error_scale**2 / len(paths),
    }

    # Can lateral structure alone mimic the 2θ term? See how much of it the best isotropic map gives these paths.
    basis = azimuthal_basis(paths["path_azimuth_deg"].to_numpy(), [2])
    if problem.orders and resolves(basis):
        isotropic = problem.isotropic(amplitude, error_scale).solve()
        row["a2_observed"] = _two_theta_amplitude(basis, solution.observed, problem.sigma)
        row["a2_mimicked"] = _two_theta_amplitude(basis, isotropic.predicted, problem.sigma)
        row["rms_isotropic"] = np.std(isotropic.residual)
    return dataset, row


def _orders(wave: str, settings: MapSettings) -> list[int]:
    """Return the azimuthal orders to solve for. Rayleigh waves have little 4θ (Montagner and Nataf 1986)."""
    if settings.anisotropy == "none":
        return []
    four_theta = settings.four_theta
    if four_theta is None:
        four_theta = wave == "love"
    return [2, 4] if four_theta else [2]


def _fractional_errors(paths: pd.DataFrame) -> Array:
    """Return each path's error as a fraction of its velocity. Sigmas are used only if every path has one."""
    if paths["sigma_km_s"].notna().all():
        # Half of the variance is the path's own and half the median path's, so no tiny sigma rules the map.
        own = (paths["sigma_km_s"] / paths["phase_velocity_km_s"]).to_numpy()
        return np.hypot(own, np.median(own)) / np.sqrt(2)
    # Without sigmas, half of the median path's variance is taken to be in the time, and so to fall with distance.
    distance_km = geodesic(*(paths[name] for name in POSITIONS)).distance_km
    timing_variance = (np.median(distance_km) / distance_km) ** 2
    return _USUAL_ERROR * np.sqrt((1 + timing_variance) / 2)


def _labelled_maps(problem: _MapProblem, solution: Solution, draws: int, seed: int) -> xr.Dataset:
    """Return velocity, anisotropy, their errors, the paths' density and a checkerboard test, on the grid."""
    grid = problem.grid
    fields = problem.fields(solution.model)
    checkerboard = CHECKERBOARD_AMPLITUDE * grid.checkerboard(_CHECKERBOARD_LENGTHS * problem.correlation_km)
    # As a model vector, the checkerboard is a variation of m0 with all else zero.
    checkerboard_model = np.pad(checkerboard, (0, solution.model.size - grid.size))
    maps = {
        "phase_velocity_km_s": problem.mean_km_s / (1 - fields[_ISOTROPIC]),
        "paths": problem.paths_per_node(),
        "checkerboard": checkerboard,
        "checkerboard_recovered": problem.fields(solution.recover(checkerboard_model))[_ISOTROPIC],
    }

    variance = None
    if draws > 1:
        drawn_fields = problem.fields(bootstrap_solution(solution, draws=draws, seed=seed))
        variance = drawn_fields.var(axis=0, ddof=1)

    for index, order in enumerate(problem.orders):
        cos_and_sin = slice(1 + 2 * index, 3 + 2 * index)
        cos_field, sin_field = fields[cos_and_sin]
        maps[f"a{order}"], maps[f"psi{order}_deg"] = to_polar(cos_field, sin_field, order)
        if variance is not None:
            maps[f"a{order}_sigma"] = np.sqrt(variance[cos_and_sin].mean(axis=0))
    if variance is not None:
        maps["sigma_km_s"] = problem.mean_km_s * np.sqrt(variance[_ISOTROPIC])

    dataset = xr.Dataset(
        {name: (("latitude", "longitude"), np.reshape(values, grid.shape)) for name, values in maps.items()},
        coords={"latitude": grid.latitude, "longitude": grid.longitude},
    )
    return dataset.assign(mean_km_s=problem.mean_km_s)


def _two_theta_amplitude(basis: Array, data: Array, sigma: Array) -> float:
    """Return the amplitude of the 2θ term that weighted least squares finds in some paths' data."""
    terms, *_ = np.linalg.lstsq(basis / sigma[:, None], data / sigma, rcond=None)
    _mean, cos_term, sin_term = terms
    return float(np.hypot(cos_term, sin_term))
