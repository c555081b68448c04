"""A least-squares depth profile with its bootstrap."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.elastic import Tensor
from seawaves.errors import InputError, warn
from seawaves.inverse import Solution, bootstrap_solution
from seawaves.inverse.error_sources import ErrorSources
from seawaves.inverse.resampling import BootstrapMethod
from seawaves.profile.data.observations import fit_table
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.depths import interpolation_matrix, table_depths_km
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.terms import tensors
from seawaves.profile.results import profiles
from seawaves.profile.results.budget import error_budget, prior_kinds
from seawaves.profile.results.headlines import headline_table
from seawaves.profile.results.inventory import inventory

REJECTED_P = 0.01
_WIDENINGS = 3
_FEWEST_MODELS = 50
KERNEL_FIELD = {"vsv_km_s": "vsv", "xi": "xi", "eta": "eta", "g": "gc", "e": "ec"}


@dataclass(frozen=True, eq=False, repr=False)
class Inversion:
    """The most probable profile, and bootstrap models about it. Depths are below the seafloor.

    Attributes
    ----------
    problem : ProfileProblem
    solution : Solution
    draws : ndarray, shape (models, unknowns)
        The bootstrap models that the intervals come from.
    method : str
        Which bootstrap made them.
    inherited : ErrorSources, optional
        The error that comes from a 1-D model that was solved for beforehand. It is part of the draws.
    """

    problem: ProfileProblem
    solution: Solution
    draws: Array
    method: BootstrapMethod = "parametric"
    inherited: ErrorSources | None = None

    def __repr__(self) -> str:
        names = ", ".join(profiles.solved_quantities(self.problem.parameters))
        head = f"<Inversion for {names}: χ² per datum {self.chi2:.2f}, {len(self.draws)} {self.method} draws>"
        return f"{head}\n{self.misfit.round(3).to_string()}"

    @property
    def chi2(self) -> float:
        """χ² per datum."""
        return float(np.mean((self.solution.residual / self.problem.sigma) ** 2))

    @cached_property
    def model(self) -> EarthModel:
        """The transversely isotropic part of the estimate."""
        return self.problem.parameters.plate(self.solution.model).model

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The rows of profile.csv."""
        return profiles.summarise_profiles(self.problem.parameters, self.solution.model, self.draws)

    def at(self, depth_km: float) -> pd.DataFrame:
        """Return the estimates and intervals at one depth, by parameter."""
        table = profiles.summarise_profiles(
            self.problem.parameters, self.solution.model, self.draws, depth_km
        )
        return table.drop(columns="depth_km").set_index("parameter")

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """Estimates and intervals of the unknowns that are single numbers, such as the Moho's depth."""
        return profiles.summarise_numbers(self.problem.parameters, self.solution.model, self.draws)

    @property
    def interfaces(self) -> Interfaces:
        """The estimated seafloor, basement and Moho."""
        return self.problem.parameters.interfaces(self.solution.model)

    @cached_property
    def unknowns(self) -> pd.DataFrame:
        """Each property of the plate: whether it was solved for or held, its prior, and the key that sets it."""
        return inventory(self.problem.parameters)

    def headlines(self, depth_km: float | None = None) -> pd.DataFrame:
        """Return Vsv, ξ, G and E at one depth, with their errors, as far as they were solved for.

        Parameters
        ----------
        depth_km : float, optional
            By default a round depth about 15 km into the mantle.

        Returns
        -------
        DataFrame
            By parameter: depth_km, estimate, sigma, low95, high95, and whether an anisotropy is significant,
            which means that its 95 % interval leaves out isotropy. One that is not has no direction.
        """
        parameters, depth_km = self.problem.parameters, self._quoted_km(depth_km)
        values = profiles.quantities(parameters, np.vstack([self.solution.model, self.draws]), depth_km)
        estimate, draws = (
            {name: own[rows, 0] for name, own in values.items()} for rows in (0, slice(1, None))
        )
        return headline_table(draws, estimate, profiles.solved_quantities(parameters), depth_km)

    def error_budget(self, depth_km: float | None = None) -> pd.DataFrame:
        """Return where the variance of each of the `headlines` and `numbers` comes from.

        Parameters
        ----------
        depth_km : float, optional
            As for `headlines`.

        Returns
        -------
        DataFrame
            By parameter, shares that add up to one. The column "data" is the noise of the measurements.
            Each other column is what the data leave unresolved of one kind of unknown: it would vanish if
            that were known. The shares are those of the parametric bootstrap.
        """
        depth_km = self._quoted_km(depth_km)
        names = list(self.headlines(depth_km).index)
        return error_budget(self.problem.parameters, self.solution.model, self.error_sources, names, depth_km)

    @cached_property
    def error_sources(self) -> ErrorSources:
        """The error of the unknowns, by its causes."""
        noise_scale = _noise_scale(self.problem, self.solution)
        own = ErrorSources.of(self.solution, prior_kinds(self.problem.parameters), noise_scale)
        return own if self.inherited is None else own.joined(self.inherited)

    def _quoted_km(self, depth_km: float | None) -> float:
        return self.interfaces.lid_km if depth_km is None else depth_km

    @cached_property
    def fit(self) -> pd.DataFrame:
        """The rows of fit.csv."""
        waves = self.problem.surface_waves
        if waves is None:
            raise InputError("This inversion has no surface waves. See `misfit` for its data.")
        return fit_table(waves.rows, self.solution.predicted[: len(waves.rows)])

    @cached_property
    def misfit(self) -> pd.DataFrame:
        """For each kind of datum: their number, χ² per datum, and the chance of one as large."""
        return misfit_by_group(self.problem, self.solution)

    def tensor(self, depth_km: ArrayLike) -> Tensor:
        """Return the estimated elastic tensor at some depths."""
        values = profiles.quantities(self.problem.parameters, self.solution.model[None], depth_km)
        return tensors(values)[0] if np.ndim(depth_km) else tensors(values)[0, 0]

    def tensor_draws(self, depth_km: float) -> Tensor:
        """Return the tensor of every bootstrap model at one depth."""
        return tensors(profiles.quantities(self.problem.parameters, self.draws, depth_km))[:, 0]

    def tensor_table(self) -> pd.DataFrame:
        """Return the rows of tensor.csv: depth, density and the 21 constants in GPa."""
        depth = profiles.profile_depths_km(self.problem.parameters, self.solution.model)
        tensor = self.tensor(depth)
        return pd.DataFrame({"depth_km": depth, "density_g_cm3": tensor.density_g_cm3, **tensor.constants()})

    def resolution(self, parameter: str) -> xr.DataArray:
        """Return resolution kernels per km for vsv_km_s, xi, eta, g or e.

        The estimate's departure from the prior mean at ``depth_km`` is the integral of its kernel
        times the true departure over ``true_depth_km``. For g and e it is that of the cosine term.
        """
        parameters = self.problem.parameters
        known = [name for name, source in KERNEL_FIELD.items() if source in parameters.components]
        if parameter not in known:
            raise InputError(
                f"There is no resolution kernel for {parameter}. Choose from {', '.join(known)}."
            )
        field = next(field for field in parameters.fields if field.name == KERNEL_FIELD[parameter])
        knots, block = parameters.depth_km(field), parameters.slices[field.name]
        depth = table_depths_km(knots[-1], knots[0])
        depth = depth[depth >= knots[0]]
        # Knots are unevenly spaced, so their weights are gathered in smooth windows a few knots wide.
        edges = np.concatenate([knots[:1], (knots[1:] + knots[:-1]) / 2, knots[-1:]])
        distinct = np.unique(knots)
        width = np.interp(depth, distinct, np.maximum(np.gradient(distinct), 0.05 * distinct))
        windows = np.exp(-0.5 * ((knots[:, None] - depth) / width) ** 2)
        kernels = self.solution.resolution()[block, block] @ (windows / (np.diff(edges) @ windows))
        return xr.DataArray(
            interpolation_matrix(knots, depth) @ kernels,
            {"depth_km": depth, "true_depth_km": depth},
            name=parameter,
            attrs={"units": "1/km"},
        )

    def resampled(
        self, method: BootstrapMethod = "balanced", draws: int = 2000, chi2_cut: float = 1.25, seed: int = 0
    ) -> "Inversion":
        """Return this inversion with the intervals of another bootstrap; see `bootstrap_profile`."""
        return bootstrap_profile(self.problem, self.solution, method, draws, chi2_cut, seed, self.inherited)


def misfit_by_group(problem: ProfileProblem, solution: Solution) -> pd.DataFrame:
    """Return the number of data of each kind, their χ² per datum and its p-value."""
    rows = pd.DataFrame(
        {"chi2": (solution.residual / problem.sigma) ** 2, "freedom": 1 - solution.leverage()}
    )
    groups = rows.groupby(problem.rows["group"], sort=False)
    total = groups.sum()
    p = stats.chi2.sf(total["chi2"], np.maximum(total["freedom"], 1))
    return pd.DataFrame({"data": groups.size(), "chi2": total["chi2"] / groups.size(), "p": p})


def _widening(misfit: pd.DataFrame) -> pd.Series:
    return np.sqrt(misfit["chi2"].clip(lower=1)).where(misfit["p"] < REJECTED_P, 1.0)


def _noise_scale(problem: ProfileProblem, solution: Solution) -> Array:
    """Return by how much each row's noise exceeds the sigma with which a solution weighted it."""
    factor = _widening(misfit_by_group(problem, solution))[problem.rows["group"]].to_numpy()
    return np.maximum(factor * problem.sigma * solution.problem.weight, 1.0)


def reweighted(problem: ProfileProblem, solution: Solution) -> tuple[ProfileProblem, Solution]:
    """Do what `widened` does, and leave the warning to the caller."""
    for _ in range(_WIDENINGS):
        if (factor := _widening(misfit_by_group(problem, solution))).max() == 1:
            break
        scale = {group: value * problem.noise_scale.get(group, 1.0) for group, value in factor.items()}
        problem = replace(problem, noise_scale={group: value for group, value in scale.items() if value > 1})
        solution = problem.solve(start=solution.whitened)
    return problem, solution


def widened(problem: ProfileProblem, solution: Solution) -> tuple[ProfileProblem, Solution]:
    """Give each kind of datum that is not fitted (p < 0.01) errors as large as its misfit, and solve again.

    Otherwise, where everything is solved for at once, such data bend unknowns that they barely depend on.
    """
    problem, solution = reweighted(problem, solution)
    for group, value in problem.noise_scale.items():
        warn(f"{group} is not fitted within its errors, so they are multiplied by {value:.1f} here.")
    return problem, solution


def bootstrap_profile(
    problem: ProfileProblem,
    solution: Solution,
    method: BootstrapMethod = "parametric",
    draws: int = 2000,
    chi2_cut: float = 1.25,
    seed: int = 0,
    inherited: ErrorSources | None = None,
) -> Inversion:
    """Return a solution with bootstrap models, of the problem made linear about it.

    The parametric bootstrap draws from the data's errors and the prior; a kind of datum that the
    model fails to fit (p < 0.01) is given errors as large as its misfit. The others resample the
    measurements, and keep the models whose χ² per datum on the full data is under `chi2_cut`
    (Russell et al. 2019, section 5.2), times the best model's if that is over one. An `inherited` error is
    added to the models of every method.
    """
    rows = problem.rows
    models = bootstrap_solution(
        solution,
        method=method,
        draws=draws,
        groups=rows["measurement"],
        noise_scale=_noise_scale(problem, solution),
        seed=seed,
    )
    if method != "parametric":
        linear = solution.problem
        chi2 = np.mean(((linear.data - models @ linear.matrix.T) * linear.weight) ** 2, axis=1)
        passed = chi2 < chi2_cut * max(1.0, solution.chi2 / len(rows))
        if passed.sum() >= _FEWEST_MODELS:
            models = models[passed]
        else:
            warn(
                f"Only {passed.sum()} of {draws} {method} bootstrap models pass the χ² cut, so all are kept. "
                "There are too few measurements to resample: prefer the parametric intervals."
            )
    if inherited is not None:
        models = models + inherited.draw(len(models), [seed, 1])
    return Inversion(problem, solution, models, method, inherited)
