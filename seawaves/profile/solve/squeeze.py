"""The squeeze test: whether ξ must differ from one in the crust, in the mantle, in both, or nowhere."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import seawaves
from mineos_wrap import EarthModel
from seawaves.display import result_html
from seawaves.errors import ComputationError, InputError
from seawaves.inverse import Prior, Solution
from seawaves.io.harmonics import read_harmonics
from seawaves.io.tables import TableSource
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.forward.setting_up import radial_problem
from seawaves.profile.model.plate import knots_between
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.solve.descent import Fit, approach, settle
from seawaves.profile.solve.search import best_fit, radial_settings_of
from seawaves.profile.solve.verdicts import STRONG_LOG_ODDS

# The verdict does not use the bootstrap, so few models will do. They give a sigma to about 4 %.
_DRAWS = 400
# The models in which ξ is free in each part of the plate.
_FREE_IN = {"crust": {"crust", "both"}, "mantle": {"mantle", "both"}}
_XI_IS_HELD = "The squeeze test needs ξ to be free in both the crust and the mantle, and it is not."


@dataclass(frozen=True, eq=False, repr=False)
class Squeeze:
    """Four inversions that differ in where ξ is free, and which of them the data allow.

    `squeeze_test` returns one. `verdict` gives its outcome in words.

    Attributes
    ----------
    inversions : mapping of str to Inversion
        With ξ free in the "crust", the "mantle" or "both", or held at one: "isotropic".
    """

    inversions: Mapping[str, Inversion]

    def __repr__(self) -> str:
        return f"<Squeeze test: {self.verdict}>\n{self.table.round(3).to_string()}"

    def _repr_html_(self) -> str:
        return result_html(f"Squeeze test: {self.verdict}", {"By where ξ is free": self.table})

    @cached_property
    def table(self) -> pd.DataFrame:
        """χ² per datum, in all and by wave; its p-value; and the log evidence relative to the best."""
        rows = {}
        for name, inversion in self.inversions.items():
            chi2_by_wave = inversion.fit.groupby("wave")["chi2"].mean().add_prefix("chi2_")
            rows[name] = {
                "chi2": inversion.chi2,
                **chi2_by_wave,
                "p": inversion.solution.p_value(),
                "log_evidence": inversion.solution.log_evidence(),
            }
        table = pd.DataFrame(rows).T.rename_axis("anisotropic")
        return table.assign(log_evidence=table["log_evidence"] - table["log_evidence"].max())

    @property
    def allowed(self) -> list[str]:
        """The models that the evidence does not rule out, at odds of 20 to 1, from the most probable down.

        Freedom that is not needed counts against a model. Where even the best one leaves a χ² per datum
        over one, the errors are too small, and the odds are shortened to match.
        """
        log_evidence = self.table["log_evidence"].sort_values(ascending=False)
        log_odds = log_evidence / max(1.0, self.table["chi2"].min())
        return list(log_odds.index[log_odds > -STRONG_LOG_ODDS])

    @property
    def preferred(self) -> str | None:
        """The one model that is `allowed`, or None if the evidence does not separate it from the others."""
        allowed = self.allowed
        return allowed[0] if len(allowed) == 1 else None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.preferred:
            return f"{self.preferred} is preferred"
        allowed = self.allowed
        undecided = f"the data do not separate {', '.join(allowed[:-1])} and {allowed[-1]}"
        if "isotropic" in allowed:
            return f"no radial anisotropy is needed; {undecided}"
        for part, models in _FREE_IN.items():
            if models.issuperset(allowed):  # every allowed model has ξ free in this part
                return f"ξ differs from one in the {part}; {undecided}"
        return f"ξ differs from one somewhere; {undecided}"

    def to_dataframe(self) -> pd.DataFrame:
        """Return the comparison as a table.

        Returns
        -------
        DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def plot(self, axes: Any = None) -> NDArray[Any]:
        """Draw ξ and the residuals of the four models.

        Parameters
        ----------
        axes : sequence of two Axes, optional
            By default those of a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return seawaves.plot.profiles.plot_squeeze(self, axes)


def squeeze_problems(
    model: EarthModel, harmonics: TableSource, settings: RadialSettings | None = None
) -> dict[str, ProfileProblem]:
    """Return the four problems of the squeeze test. They start isotropic, and differ only in ξ's prior.

    Parameters
    ----------
    model, harmonics, settings
        As for `squeeze_test`.

    Returns
    -------
    dict of str to ProfileProblem
        By where ξ is free. Each can be given to `best_fit` or `sample_posterior`.

    Examples
    --------
    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> model = ocean_model(5.0)
    >>> periods_s = {("rayleigh", 0): [20, 40], ("love", 0): [5, 40]}
    >>> data = seawaves.profile.predict_harmonics(model, periods_s, c0_sigma_km_s=0.01)
    >>> list(seawaves.profile.squeeze_problems(model, data))
    ['isotropic', 'crust', 'mantle', 'both']
    """
    both = _from_isotropic_start(model, harmonics, settings)
    return _squeezed(both) | {"both": both}


def squeeze_test(
    model: EarthModel, harmonics: TableSource, settings: RadialSettings | None = None, *, seed: int = 0
) -> Squeeze:
    """Run the squeeze test of Russell et al. (2019, section 6.1).

    The c0 are inverted four times, with ξ free nowhere, in the crust, in the mantle and in both. More freedom
    always fits better, so the models are compared by their evidence, p(data | model). In Laplace's
    approximation,

        ln p = −(χ² + |z|²) / 2 − ln det(I + DᵀD) / 2 + a constant,

    where z is the estimate in the prior's standard normal variables, and D the Jacobian by z of the data over
    their sigmas. The determinant is the price of each unknown that the data had to determine.

    Parameters
    ----------
    model : EarthModel
        The start. Its own radial anisotropy is taken out.
    harmonics : DataFrame or path
        With the columns of harmonics.csv. It takes the c0 of both Love and Rayleigh waves.
    settings : RadialSettings, optional
        They must leave ξ free in both the crust and the mantle.
    seed : int
        For the bootstraps.

    Returns
    -------
    Squeeze

    Examples
    --------
    The data of an isotropic plate:

    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> model = ocean_model(5.0)
    >>> periods_s = {("rayleigh", 0): [20, 40], ("love", 0): [40]}
    >>> data = seawaves.profile.predict_harmonics(model, periods_s, c0_sigma_km_s=0.01)
    >>> "isotropic" in seawaves.profile.squeeze_test(model, data).allowed
    True
    """
    both, solution = best_fit(_from_isotropic_start(model, harmonics, settings))
    return squeeze_of(both, solution, seed)


def squeeze_of(both: ProfileProblem, solution: Solution, seed: int = 0) -> Squeeze:
    """Return the squeeze test of a problem that starts isotropic, given its `best_fit`."""
    max_iterations = radial_settings_of(both).max_iterations
    fits = {name: _refitted(problem, solution, max_iterations) for name, problem in _squeezed(both).items()}
    fits["both"] = Fit(both, solution)
    inversions = {}
    for name, fit in fits.items():
        inversions[name] = bootstrap_profile(fit.problem, fit.solution, draws=_DRAWS, seed=seed)
    return Squeeze(inversions)


def _from_isotropic_start(
    model: EarthModel, harmonics: TableSource, settings: RadialSettings | None
) -> ProfileProblem:
    isotropic = (settings or RadialSettings()).model_copy(update={"start": "isotropic"})
    return radial_problem(model, read_harmonics(harmonics), isotropic)


def _squeezed(both: ProfileProblem) -> dict[str, ProfileProblem]:
    """Return the three problems in which ξ is held at one in the crust, the mantle or both."""
    parameters = both.parameters
    xi = next((field for field in parameters.fields if field.name == "xi"), None)
    if xi is None:
        raise InputError(_XI_IS_HELD)
    in_mantle = knots_between(parameters.start, parameters.extent.interfaces.moho_km, np.inf)[xi.knots]
    free_knots = {"isotropic": np.zeros_like(in_mantle), "crust": ~in_mantle, "mantle": in_mantle}

    problems = {}
    for name, is_free in free_knots.items():
        # The prior's root has a row for each knot, and a row of zeros holds that knot. A column that is then
        # all zeros is a variable that no longer does anything.
        root = np.where(is_free[:, None], xi.prior.root, 0.0)
        root = root[:, root.any(axis=0)]
        if not root.size and name != "isotropic":
            raise InputError(_XI_IS_HELD)
        squeezed_xi = replace(xi, prior=Prior(xi.prior.mean, root))
        fields = tuple(squeezed_xi if field is xi else field for field in parameters.fields)
        # With no recipe, no other plate can be tried, so the four differ in nothing but ξ.
        problems[name] = replace(both, parameters=replace(parameters, fields=fields), recipe=None)
    return problems


def _refitted(problem: ProfileProblem, free: Solution, max_iterations: int) -> Fit:
    """Descend from the free model, and from the start: a local optimum would pass for evidence against."""
    # The point z of this prior whose model, mean + root @ z, is nearest to the free one.
    nearest, *_ = np.linalg.lstsq(problem.prior.dense_root(), free.model - problem.prior.mean)
    the_start = np.zeros(problem.prior.rank)
    converged = []
    for guess in (nearest.astype(float), the_start):
        try:
            fit = settle(problem, approach(problem, guess), max_iterations)
        except ComputationError:
            continue
        if fit.solution.converged:
            converged.append(fit)
    if not converged:
        raise ComputationError("One of its inversions did not converge.")
    return min(converged, key=lambda fit: fit.solution.objective)
