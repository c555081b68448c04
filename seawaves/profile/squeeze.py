"""The squeeze test: must ξ differ from one in the crust, in the mantle, or in both?"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.inverse import Prior
from seawaves.profile.inversion import Inversion, bootstrap_profile
from seawaves.profile.plate import knots_between
from seawaves.profile.problem import ProfileProblem, profile_problem
from seawaves.profile.settings import RadialSettings

# Odds of about 20 to 1, where Kass and Raftery (1995) begin to call evidence strong.
_STRONG_LOG_ODDS = 3.0
_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Squeeze:
    """Three inversions, with ξ free in the "crust", the "mantle" and "both"."""

    inversions: Mapping[str, Inversion]

    def __repr__(self) -> str:
        return f"<Squeeze test: {self.verdict}>\n{self.table.round(3).to_string()}"

    @property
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
    def preferred(self) -> str:
        """The model under which the data are most probable. Freedom that is not needed counts against it."""
        return str(self.table["log_evidence"].idxmax())

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        evidence = self.table["log_evidence"].drop(self.preferred)
        close = " or ".join(evidence.index[evidence > -_STRONG_LOG_ODDS])
        return f"{self.preferred} is preferred" + (f", but the data do not rule out {close}" if close else "")


def squeeze_problems(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None
) -> dict[str, ProfileProblem]:
    """Return the three problems of the squeeze test. They start isotropic, and differ only in ξ's prior."""
    settings = (settings or RadialSettings()).model_copy(update={"start": "isotropic"})
    both = profile_problem(model, harmonics, radial=settings)
    parameters = both.parameters
    mantle = knots_between(parameters.start, parameters.extent.interfaces.moho_km, np.inf)
    xi = next((field for field in parameters.fields if field.name == "xi"), None)
    problems = {}
    for name, free in (("crust", ~mantle), ("mantle", mantle)):
        if xi is None or not (root := xi.prior.root * free[xi.knots, None]).any():
            raise InputError(f"The squeeze test needs ξ to be free somewhere in the {name}, and it is not.")
        squeezed = replace(xi, prior=Prior(xi.prior.mean, root[:, root.any(axis=0)]))
        fields = tuple(squeezed if field is xi else field for field in parameters.fields)
        problems[name] = replace(both, parameters=replace(parameters, fields=fields))
    return problems | {"both": both}


def squeeze_test(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None, *, seed: int = 0
) -> Squeeze:
    """Run the squeeze test of Russell et al. (2019, section 6.1); arguments as for `invert_radial`."""
    steps = (settings or RadialSettings()).max_iterations
    return Squeeze(
        {
            name: bootstrap_profile(problem, problem.solve(steps), draws=_DRAWS, seed=seed)
            for name, problem in squeeze_problems(model, harmonics, settings).items()
        }
    )
