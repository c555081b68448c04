"""A least-squares depth profile with its bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

import seawaves
from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.elastic import Tensor
from seawaves.errors import InputError, warn
from seawaves.inverse import Solution
from seawaves.inverse.error_sources import ErrorSources
from seawaves.inverse.resampling import BootstrapMethod
from seawaves.profile.data.observations import fit_table
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.terms import tensors
from seawaves.profile.results import profiles, theory_error
from seawaves.profile.results.bootstrap import bootstrap_models
from seawaves.profile.results.budget import error_budget, prior_kinds
from seawaves.profile.results.headlines import HEADLINES, headline_table
from seawaves.profile.results.inventory import inventory
from seawaves.profile.results.misfit import misfit_by_group, noise_scale, reweighted
from seawaves.profile.results.quantities import estimate_and_draws, quantities, solved_quantities
from seawaves.profile.results.resolution import resolution_kernels


@dataclass(frozen=True, eq=False, repr=False)
class Inversion:
    """The most probable profile, and bootstrap models about it. Depths are below the seafloor.

    `invert_radial`, `invert_azimuthal` and `invert_joint` return one. Start with `headlines`, `plot` and
    `misfit`.

    Attributes
    ----------
    problem : ProfileProblem
        The unknowns, their prior and the data.
    solution : Solution
        The most probable vector of unknowns, and the problem made linear about it.
    draws : ndarray, shape (models, unknowns)
        The bootstrap models that the intervals come from.
    method : str
        Which bootstrap made them.
    inherited : ErrorSources, optional
        The error that comes from a 1-D model that was solved for beforehand. It is part of the draws.

    Examples
    --------
    Rayleigh waves from a plate with 5 km of water, inverted from a start with 4.9 km:

    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> periods_s = {("rayleigh", 0): [8, 10, 13, 20, 40]}
    >>> data = seawaves.profile.predict_harmonics(ocean_model(5.0), periods_s, c0_sigma_km_s=0.005)
    >>> result = seawaves.profile.invert_radial(ocean_model(4.9), data, seawaves.profile.RadialSettings(xi_amplitude=0))
    >>> round(result.interfaces.seafloor_km, 1)
    5.0
    >>> list(result.headlines().columns)
    ['depth_km', 'estimate', 'sigma', 'low95', 'high95', 'significant']
    """

    problem: ProfileProblem
    solution: Solution
    draws: Array
    method: BootstrapMethod = "parametric"
    inherited: ErrorSources | None = None

    def __repr__(self) -> str:
        return f"<{self._title}>\n{self.misfit.round(3).to_string()}"

    def _repr_html_(self) -> str:
        tables = {"Headlines": self.headlines(), "Thicknesses and ratios": self.numbers, "Fit": self.misfit}
        return result_html(self._title, tables)

    @property
    def _title(self) -> str:
        names = ", ".join(solved_quantities(self.problem.parameters))
        return f"Inversion for {names}: χ² per datum {self.chi2:.2f}, {len(self.draws)} {self.method} draws"

    # The estimate

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The rows of profile.csv: by depth_km and parameter, the estimate and its 68 % and 95 % intervals."""
        return profiles.summarise_profiles(self.problem.parameters, self.solution.model, self.draws)

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """Estimates and intervals of the unknowns that are single numbers, such as the Moho's depth."""
        return profiles.summarise_numbers(self.problem.parameters, self.solution.model, self.draws)

    @cached_property
    def model(self) -> EarthModel:
        """The transversely isotropic part of the estimate."""
        return self.problem.parameters.plate(self.solution.model).model

    @property
    def interfaces(self) -> Interfaces:
        """The estimated seafloor, basement and Moho."""
        return self.problem.parameters.interfaces(self.solution.model)

    @cached_property
    def unknowns(self) -> pd.DataFrame:
        """Each property of the plate: whether it was solved for or held, its prior, and the key that sets it."""
        return inventory(self.problem.parameters)

    def at(self, depth_km: float) -> pd.DataFrame:
        """Return the estimates and intervals at one depth.

        Parameters
        ----------
        depth_km : float
            Below the seafloor.

        Returns
        -------
        DataFrame
            By parameter, the columns of `profile`.
        """
        parameters = self.problem.parameters
        table = profiles.summarise_profiles(parameters, self.solution.model, self.draws, depth_km)
        return table.drop(columns="depth_km").set_index("parameter")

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
        if depth_km is None:
            depth_km = self.interfaces.lid_km
        parameters = self.problem.parameters
        estimate, draws = estimate_and_draws(parameters, self.solution.model, self.draws, depth_km)
        # There is only one depth, so its axis is dropped.
        estimate = {name: values[0] for name, values in estimate.items()}
        draws = {name: values[:, 0] for name, values in draws.items()}
        return headline_table(draws, estimate, solved_quantities(parameters), depth_km)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the profile as a table.

        Returns
        -------
        DataFrame
            A copy of `profile`.
        """
        return self.profile.copy()

    def to_xarray(self) -> xr.Dataset:
        """Return the profile as labelled arrays.

        Returns
        -------
        Dataset
            The estimate and the other columns of `profile`, over parameter and depth_km.
        """
        return profiles.profile_dataset(self.profile)

    def plot(self, parameters: Sequence[str] = HEADLINES, **options: Any) -> NDArray[Any]:
        """Draw the profiles with their intervals.

        Parameters
        ----------
        parameters : sequence of str
            Those to draw, if they were solved for.
        **options
            As for `seawaves.plot.plot_profiles`.

        Returns
        -------
        ndarray of Axes
            One for each parameter.
        """
        return seawaves.plot.profiles.plot_profiles(self, parameters, **options)

    # The elastic tensor

    def tensor(self, depth_km: ArrayLike) -> Tensor:
        """Return the estimated elastic tensor at some depths.

        Parameters
        ----------
        depth_km : float or array_like
            Below the seafloor.

        Returns
        -------
        Tensor
            In GPa: one tensor for a number, or a stack with one for each depth.
        """
        values = quantities(self.problem.parameters, self.solution.model[None], depth_km)
        by_depth = tensors(values)[0]
        return by_depth if np.ndim(depth_km) else by_depth[0]

    def tensor_draws(self, depth_km: float) -> Tensor:
        """Return the tensor of every bootstrap model at one depth.

        Parameters
        ----------
        depth_km : float
            Below the seafloor.

        Returns
        -------
        Tensor
            A stack in GPa, with one for each of `draws`.
        """
        by_draw_and_depth = tensors(quantities(self.problem.parameters, self.draws, depth_km))
        return by_draw_and_depth[:, 0]

    def tensor_table(self) -> pd.DataFrame:
        """Return the rows of tensor.csv.

        Returns
        -------
        DataFrame
            depth_km, density_g_cm3, and the 21 constants c11 to c66 in GPa.
        """
        depth_km = profiles.profile_depths_km(self.problem.parameters, self.solution.model)
        tensor = self.tensor(depth_km)
        columns = {"depth_km": depth_km, "density_g_cm3": tensor.density_g_cm3, **tensor.constants()}
        return pd.DataFrame(columns)

    @property
    def unstable_depths_km(self) -> Array:
        """Those depths of `profile` at which the estimated tensor is not positive definite.

        Some strain would release energy from such a rock. The prior does not forbid it, but there should be
        no such depth.
        """
        depth_km = self.profile["depth_km"].unique()
        return depth_km[~self.tensor(depth_km).is_positive_definite]

    # The fit to the data

    @property
    def chi2(self) -> float:
        """χ² per datum."""
        return float(np.mean((self.solution.residual / self.problem.sigma) ** 2))

    @cached_property
    def misfit(self) -> pd.DataFrame:
        """For each kind of datum: their number, χ² per datum, and the chance of one as large."""
        return misfit_by_group(self.problem, self.solution)

    @cached_property
    def fit(self) -> pd.DataFrame:
        """The rows of fit.csv: the observed and predicted c0 in km/s, and azimuthal terms as fractions of c0."""
        waves = self.problem.surface_waves
        if waves is None:
            raise InputError("This inversion has no surface waves. See `misfit` for its data.")
        # The surface waves are the first rows of a problem.
        return fit_table(waves.rows, self.solution.predicted[: len(waves.rows)])

    @cached_property
    def first_order(self) -> pd.DataFrame:
        """The rows of first_order.csv: `check_first_order` of the estimate, at the periods of its data.

        The inversion takes the azimuthal terms to be linear in the fabric. This sets them beside those of the
        exact, coupled waves, and warns near a crossing of modes. It takes seconds.
        """
        waves = self.problem.surface_waves
        follow_branches = waves is not None and waves.follows
        plate = self.problem.parameters.plate(self.solution.model)
        return theory_error.first_order_table(plate, self.fit, follow_branches)

    @property
    def first_order_errors(self) -> pd.DataFrame:
        """For each branch, the measured azimuthal term of `first_order` whose error_in_sigmas is largest.

        That is |exact − first_order| / sigma. Where it is well under one, first-order theory is good enough.
        """
        return theory_error.largest_errors(self.first_order, self.fit)

    # Errors and resolution

    @cached_property
    def error_sources(self) -> ErrorSources:
        """The error of the unknowns, by its causes."""
        kinds = prior_kinds(self.problem.parameters)
        own = ErrorSources.of(self.solution, kinds, noise_scale(self.problem, self.solution))
        return own if self.inherited is None else own.joined(self.inherited)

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
        if depth_km is None:
            depth_km = self.interfaces.lid_km
        names = list(self.headlines(depth_km).index)
        return error_budget(self.problem.parameters, self.solution.model, self.error_sources, names, depth_km)

    def resolution(self, parameter: str) -> xr.DataArray:
        """Return the resolution kernels of a parameter.

        With δm the departure from the prior's mean, the estimate is an average of the truth:

            δm_estimated(z) = ∫ K(z, z′) δm_true(z′) dz′

        Parameters
        ----------
        parameter : {"vsv_km_s", "xi", "eta", "g", "e"}
            For g and e the kernel is that of the cosine term.

        Returns
        -------
        DataArray
            K in 1/km, over depth_km (z) and true_depth_km (z′), in the layers of the start.
        """
        return resolution_kernels(self.problem.parameters, self.solution, parameter)

    def resampled(
        self, method: BootstrapMethod = "balanced", draws: int = 2000, chi2_cut: float = 1.25, seed: int = 0
    ) -> "Inversion":
        """Return this inversion with the intervals of another bootstrap.

        Parameters
        ----------
        method : {"balanced", "plain", "parametric"}
            The parametric bootstrap draws from the data's errors and the prior; a kind of datum that is not
            fitted (p < 0.01) is given errors as large as its misfit. The others resample the measurements
            (Russell et al. 2019, section 5.2), and so leave out what the data cannot see.
        draws : int
            The number of models.
        chi2_cut : float
            A resampled model is kept if its χ² per datum on all the data is under this, times the best
            model's if that is over one.
        seed : int
            For the draws.

        Returns
        -------
        Inversion
            With the same estimate. The `inherited` error is part of the intervals of every method.
        """
        return bootstrap_profile(self.problem, self.solution, method, draws, chi2_cut, seed, self.inherited)


def bootstrap_profile(
    problem: ProfileProblem,
    solution: Solution,
    method: BootstrapMethod = "parametric",
    draws: int = 2000,
    chi2_cut: float = 1.25,
    seed: int = 0,
    inherited: ErrorSources | None = None,
) -> Inversion:
    """Return a solution with bootstrap models; see `Inversion.resampled` for the arguments."""
    models = bootstrap_models(problem, solution, method, draws, chi2_cut, seed)
    if inherited is not None:
        # A second stream of random numbers keeps the inherited error independent of the bootstrap's.
        models = models + inherited.draw(len(models), [seed, 1])
    return Inversion(problem, solution, models, method, inherited)


def widened(problem: ProfileProblem, solution: Solution) -> tuple[ProfileProblem, Solution]:
    """Give each kind of datum that is not fitted (p < 0.01) errors as large as its misfit, and solve again.

    Its sigmas are multiplied by the square root of its χ² per datum, with a warning. Otherwise, where
    everything is solved for at once, such data bend unknowns that they barely depend on.

    Parameters
    ----------
    problem : ProfileProblem
        As `best_fit` returns it.
    solution : Solution
        Its solution.

    Returns
    -------
    problem : ProfileProblem
        Its ``noise_scale`` has the factor of each kind that was widened.
    solution : Solution
    """
    problem, solution = reweighted(problem, solution)
    for group, factor in problem.noise_scale.items():
        warn(f"{group} is not fitted within its errors, so they are multiplied by {factor:.1f} here.")
    return problem, solution
