"""A least-squares depth profile with its bootstrap, and the checks that go with it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from mineos_wrap import EarthModel
from seawaves.elastic import Tensor
from seawaves.errors import InputError, warn
from seawaves.inverse import Solution, bootstrap_solution
from seawaves.inverse.priors import Array
from seawaves.inverse.resampling import BootstrapMethod
from seawaves.profile import profiles
from seawaves.profile.observations import fit_table
from seawaves.profile.problem import ProfileProblem

_REJECTED_P = 0.01
_OUTLIER_SIGMAS = 4.0
_UNRESOLVED = 0.25
_WIDENINGS = 3
_FEWEST_MODELS = 50
_KERNEL_FIELD = {"vsv_km_s": "vsv", "xi": "xi", "eta": "eta", "g": "gc", "e": "ec"}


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
    """

    problem: ProfileProblem
    solution: Solution
    draws: Array
    method: BootstrapMethod = "parametric"

    def __repr__(self) -> str:
        names = ", ".join(profiles.solved_quantities(self.problem.parameters))
        head = f"<Inversion for {names}: χ² per datum {self.chi2:.2f}, {len(self.draws)} {self.method} draws>"
        return f"{head}\n{self.misfit.round(3).to_string()}"

    @property
    def chi2(self) -> float:
        """χ² per datum."""
        return self.solution.chi2 / len(self.problem.rows)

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
        return profiles.tensors(values)[0] if np.ndim(depth_km) else profiles.tensors(values)[0, 0]

    def tensor_draws(self, depth_km: float) -> Tensor:
        """Return the tensor of every bootstrap model at one depth."""
        return profiles.tensors(profiles.quantities(self.problem.parameters, self.draws, depth_km))[:, 0]

    def tensor_table(self) -> pd.DataFrame:
        """Return the rows of tensor.csv: depth, density and the 21 constants in GPa."""
        depth = profiles.profile_depths_km(self.problem.parameters)
        tensor = self.tensor(depth)
        return pd.DataFrame({"depth_km": depth, "density_g_cm3": tensor.density_g_cm3, **tensor.constants()})

    def resolution(self, parameter: str) -> xr.DataArray:
        """Return resolution kernels per km for vsv_km_s, xi, eta, g or e.

        The estimate's departure from the prior mean at ``depth_km`` is the integral of its kernel
        times the true departure over ``true_depth_km``. For g and e it is that of the cosine term.
        """
        parameters = self.problem.parameters
        field = next(
            (field for field in parameters.fields if field.name == _KERNEL_FIELD.get(parameter)), None
        )
        if field is None:
            known = [name for name, source in _KERNEL_FIELD.items() if source in parameters.slices]
            raise InputError(
                f"There is no resolution kernel for {parameter}. Choose from {', '.join(known)}."
            )
        knots, block = parameters.depth_km(field), parameters.slices[field.name]
        depth = profiles.table_depths_km(knots[-1], knots[0])
        depth = depth[depth >= knots[0]]
        # Knots are unevenly spaced, so their weights are gathered in smooth windows a few knots wide.
        edges = np.concatenate([knots[:1], (knots[1:] + knots[:-1]) / 2, knots[-1:]])
        distinct = np.unique(knots)
        width = np.interp(depth, distinct, np.maximum(np.gradient(distinct), 0.05 * distinct))
        windows = np.exp(-0.5 * ((knots[:, None] - depth) / width) ** 2)
        kernels = self.solution.resolution()[block, block] @ (windows / (np.diff(edges) @ windows))
        return xr.DataArray(
            profiles.interpolation_matrix(knots, depth) @ kernels,
            {"depth_km": depth, "true_depth_km": depth},
            name=parameter,
            attrs={"units": "1/km"},
        )

    def resampled(
        self, method: BootstrapMethod = "balanced", draws: int = 2000, chi2_cut: float = 1.25, seed: int = 0
    ) -> "Inversion":
        """Return this inversion with the intervals of another bootstrap; see `bootstrap_profile`."""
        return bootstrap_profile(self.problem, self.solution, method, draws, chi2_cut, seed)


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
    return np.sqrt(misfit["chi2"].clip(lower=1)).where(misfit["p"] < _REJECTED_P, 1.0)


def widened(problem: ProfileProblem, solution: Solution) -> tuple[ProfileProblem, Solution]:
    """Give each kind of datum that is not fitted (p < 0.01) errors as large as its misfit, and solve again.

    Otherwise, where everything is solved for at once, such data bend unknowns that they barely depend on.
    """
    for _ in range(_WIDENINGS):
        if (factor := _widening(misfit_by_group(problem, solution))).max() == 1:
            break
        scale = {group: value * problem.noise_scale.get(group, 1.0) for group, value in factor.items()}
        problem = replace(problem, noise_scale={group: value for group, value in scale.items() if value > 1})
        solution = problem.solve(start=solution.whitened)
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
) -> Inversion:
    """Return a solution with bootstrap models, of the problem made linear about it.

    The parametric bootstrap draws from the data's errors and the prior; a kind of datum that the
    model fails to fit (p < 0.01) is given errors as large as its misfit. The others resample the
    measurements, and keep the models whose χ² per datum on the full data is under `chi2_cut`
    (Russell et al. 2019, section 5.2), times the best model's if that is over one.
    """
    misfit, rows = misfit_by_group(problem, solution), problem.rows
    scale = _widening(misfit)
    models = bootstrap_solution(
        solution,
        method=method,
        draws=draws,
        groups=rows["measurement"],
        noise_scale=scale[rows["group"]],
        seed=seed,
    )
    if method != "parametric":
        linear = solution.problem
        chi2 = np.mean(((linear.data - models @ linear.matrix.T) / problem.sigma) ** 2, axis=1)
        passed = chi2 < chi2_cut * max(1.0, solution.chi2 / len(rows))
        if passed.sum() >= _FEWEST_MODELS:
            models = models[passed]
        else:
            warn(
                f"Only {passed.sum()} of {draws} {method} bootstrap models pass the χ² cut, so all are kept. "
                "There are too few measurements to resample: prefer the parametric intervals."
            )
    return Inversion(problem, solution, models, method)


def warn_of_doubts(inversion: Inversion) -> None:
    """Warn of data that are not fitted, outliers, unconstrained parameters and doubtful modes."""
    problem, solution, misfit = inversion.problem, inversion.solution, inversion.misfit
    for group, count, chi2, _ in misfit[(misfit["p"] < _REJECTED_P) & (misfit["chi2"] > 1)].itertuples():
        warn(
            f"{group} is not fitted: χ² per datum is {chi2:.1f} over {count} data. Either its errors are "
            "too small or the model lacks something, and the estimate may be biased."
        )
    # Each datum against the prediction from all the others, beyond the scatter of the rest of its kind.
    surprise = pd.Series(np.abs(solution.residual) / problem.sigma / np.sqrt(1 - solution.leverage()))
    scatter = (surprise.groupby(problem.rows["group"]).transform("median") / stats.norm.ppf(0.75)).clip(
        lower=1
    )
    for row in np.flatnonzero(surprise > _OUTLIER_SIGMAS * scatter):
        warn(
            f"{problem.rows['label'][row]} is an outlier: {surprise[row]:.1f} sigma from what the other data "
            "predict. Check it, or remove it."
        )
    resolved = inversion.profile.groupby("parameter")["resolved"].max()
    for name in resolved.index.intersection(list(_KERNEL_FIELD)):
        if inversion.method == "parametric" and resolved[name] < _UNRESOLVED:
            cure = " It takes both Love and Rayleigh velocities." if name == "xi" else ""
            warn(f"These data hardly constrain {name} at any depth: its profile repeats the prior.{cure}")
    if problem.surface_waves is not None:
        problem.surface_waves.warn_of_labels(problem.parameters.start, inversion.model)
