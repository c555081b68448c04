"""The squeeze test: must ξ differ from one in the crust, in the mantle, in both, or nowhere?"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import ComputationError, InputError
from seawaves.inverse import Prior, Solution
from seawaves.profile.forward.problem import ProfileProblem, profile_problem
from seawaves.profile.model.plate import knots_between
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.solve.descent import Fit, approach, settle
from seawaves.profile.solve.search import STRONG_LOG_ODDS, best_fit

_DRAWS = 400
# The models in which ξ is free in each part of the plate.
_FREE_IN = {"crust": {"crust", "both"}, "mantle": {"mantle", "both"}}


@dataclass(frozen=True, eq=False, repr=False)
class Squeeze:
    """Four inversions, with ξ free in the "crust", the "mantle" or "both", or held at one: "isotropic"."""

    inversions: Mapping[str, Inversion]

    def __repr__(self) -> str:
        return f"<Squeeze test: {self.verdict}>\n{self.table.round(3).to_string()}"

    @cached_property
    def table(self) -> pd.DataFrame:
        """χ² per datum, in all and by wave; its p-value; and the log evidence relative to the best."""
        rows = {}
        for name, inversion in self.inversions.items():
            by_wave = inversion.fit.groupby("wave")["chi2"].mean().add_prefix("chi2_")
            solution = inversion.solution
            rows[name] = {"chi2": inversion.chi2, **by_wave, "p": solution.p_value()}
            rows[name]["log_evidence"] = solution.log_evidence()
        table = pd.DataFrame(rows).T.rename_axis("anisotropic")
        return table.assign(log_evidence=table["log_evidence"] - table["log_evidence"].max())

    @property
    def allowed(self) -> list[str]:
        """The models that the evidence does not rule out, at odds of 20 to 1, from the most probable down.

        Freedom that is not needed counts against a model. Where even the best one leaves a χ² per datum
        over one, the errors are too small, and the odds are shortened to match.
        """
        evidence = self.table["log_evidence"].sort_values(ascending=False)
        scatter = max(1.0, self.table["chi2"].min())
        return list(evidence.index[evidence / scatter > -STRONG_LOG_ODDS])

    @property
    def preferred(self) -> str | None:
        """The one model that is `allowed`, or None if the evidence does not separate it from the others."""
        return self.allowed[0] if len(self.allowed) == 1 else None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        allowed = self.allowed
        if self.preferred:
            return f"{self.preferred} is preferred"
        undecided = f"the data do not separate {', '.join(allowed[:-1])} and {allowed[-1]}"
        if "isotropic" in allowed:
            return f"no radial anisotropy is needed; {undecided}"
        needed = [f"in the {part}" for part, models in _FREE_IN.items() if models.issuperset(allowed)]
        return f"ξ differs from one {needed[0] if needed else 'somewhere'}; {undecided}"


def squeeze_problems(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None
) -> dict[str, ProfileProblem]:
    """Return the four problems of the squeeze test. They start isotropic, and differ only in ξ's prior."""
    both = _isotropic_start(model, harmonics, settings)
    return _squeezed(both) | {"both": both}


def squeeze_test(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None, *, seed: int = 0
) -> Squeeze:
    """Run the squeeze test of Russell et al. (2019, section 6.1); arguments as for `invert_radial`."""
    return squeeze_of(*best_fit(_isotropic_start(model, harmonics, settings)), seed=seed)


def squeeze_of(both: ProfileProblem, solution: Solution, seed: int = 0) -> Squeeze:
    """Return the squeeze test of a problem that starts isotropic, given its `best_fit`."""
    settings = (both.recipe and both.recipe.radial) or RadialSettings()
    fits = {
        name: _refitted(problem, solution, settings.max_iterations)
        for name, problem in _squeezed(both).items()
    }
    fits["both"] = Fit(both, solution)
    return Squeeze(
        {
            name: bootstrap_profile(fit.problem, fit.solution, draws=_DRAWS, seed=seed)
            for name, fit in fits.items()
        }
    )


def _isotropic_start(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None
) -> ProfileProblem:
    isotropic = (settings or RadialSettings()).model_copy(update={"start": "isotropic"})
    return profile_problem(model, harmonics, radial=isotropic)


def _squeezed(both: ProfileProblem) -> dict[str, ProfileProblem]:
    parameters = both.parameters
    mantle = knots_between(parameters.start, parameters.extent.interfaces.moho_km, np.inf)
    xi = next((field for field in parameters.fields if field.name == "xi"), None)
    problems = {}
    for name, free in (("isotropic", np.zeros_like(mantle)), ("crust", ~mantle), ("mantle", mantle)):
        if xi is None or not ((root := xi.prior.root * free[xi.knots, None]).any() or name == "isotropic"):
            raise InputError(
                "The squeeze test needs ξ to be free in both the crust and the mantle, and it is not."
            )
        squeezed = replace(xi, prior=Prior(xi.prior.mean, root[:, root.any(axis=0)]))
        fields = tuple(squeezed if field is xi else field for field in parameters.fields)
        problems[name] = replace(both, parameters=replace(parameters, fields=fields), recipe=None)
    return problems


def _refitted(problem: ProfileProblem, free: Solution, max_iterations: int) -> Fit:
    """Descend from the free model, and from the start: a local optimum would pass for evidence against."""
    nearest = np.linalg.lstsq(problem.prior.dense_root(), free.model - problem.prior.mean)[0].astype(float)
    fits = []
    for guess in (nearest, np.zeros_like(nearest)):
        with suppress(ComputationError):
            fits.append(settle(problem, approach(problem, guess), max_iterations))
    if not (fits := [fit for fit in fits if fit.solution.converged]):
        raise ComputationError("One of its inversions did not converge.")
    return min(fits, key=lambda fit: fit.solution.objective)
