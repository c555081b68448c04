"""The depth inversion under one node of a map, reduced to what a volume keeps of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, SolverError
from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.profile.forward.problem import profile_problem
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.results import profiles
from seawaves.profile.results.inversion import REJECTED_P, Inversion, bootstrap_profile
from seawaves.profile.results.plausibility import ambiguity, implausibilities
from seawaves.profile.results.significance import chance_of_zero
from seawaves.profile.solve.azimuthal import fit_fabric
from seawaves.profile.solve.search import best_fit

PROFILES = ("vsv_km_s", "xi", "g", "psi_g_deg", "vsv_sigma_km_s", "xi_sigma", "g_sigma", "g_p")
NUMBERS = ("chi2", "seafloor_km", "basement_km", "moho_km", "moho_sigma_km")
FLAGS = {
    "not_fitted": "the data are not fitted within their errors, and the intervals are widened to match",
    "restarted": "the data rule out the start, and wider priors or another plate were used",
    "ambiguous": "a second plate, outside the intervals, fits about as well",
    "implausible": "an unknown is far outside its prior, or the result is no rock that exists",
}
"""The doubts that a node can have. Each is 1 where it applies."""

# A standard deviation from so many draws is good to 4 %.
_DRAWS = 300

Found = dict[str, Array | float]


@dataclass(frozen=True, eq=False)
class NodeInversion:
    """The settings that all nodes share. Call it with a node's start and harmonics."""

    radial: RadialSettings
    azimuthal: AzimuthalSettings
    depth_km: Array
    seed: int = 0

    def __call__(self, node: tuple[EarthModel, pd.DataFrame]) -> Found | str:
        """Return the `PROFILES`, `NUMBERS` and `FLAGS`, or why there are none."""
        start, harmonics = node
        try:
            problem, solution = best_fit(profile_problem(start, harmonics, self.radial))
            results = [bootstrap_profile(problem, solution, draws=_DRAWS, seed=self.seed)]
            if "a2" in harmonics and harmonics["a2"].notna().any():
                update = {"e_amplitude": 0.0, "bootstrap": "parametric", "draws": _DRAWS}
                settings, follow = self.azimuthal.model_copy(update=update), self.radial.follow_branches
                results.append(fit_fabric(results[0], harmonics, settings, self.seed, follow))
        except (ComputationError, SolverError) as failed:
            return str(failed)
        return self._profiles(results[0], results[-1]) | _numbers(results)

    def _profiles(self, radial: Inversion, fabric: Inversion) -> Found:
        best, draws = self._sampled(radial)
        found: Found = {name: best[name] for name in ("vsv_km_s", "xi")}
        found |= {"vsv_sigma_km_s": draws["vsv_km_s"].std(axis=0), "xi_sigma": draws["xi"].std(axis=0)}
        if fabric is not radial:
            best, draws = self._sampled(fabric)
        return found | {
            "g": best["g"],
            "psi_g_deg": best["psi_g_deg"],
            "g_sigma": np.sqrt((draws["gc"].var(axis=0) + draws["gs"].var(axis=0)) / 2),
            "g_p": chance_of_zero("g", draws, best),
        }

    def _sampled(self, result: Inversion) -> tuple[dict[str, Array], dict[str, Array]]:
        vectors = np.vstack([result.solution.model, result.draws])
        values = profiles.quantities(result.problem.parameters, vectors, self.depth_km)
        return {name: own[0] for name, own in values.items()}, {name: own[1:] for name, own in values.items()}


def _numbers(results: list[Inversion]) -> Found:
    radial, misfit = results[0], pd.concat([result.misfit for result in results])
    where, recipe = radial.interfaces, radial.problem.recipe
    moho_km = radial.problem.parameters.thickness_km(radial.draws)[:, 1:].sum(axis=1)
    return {
        "chi2": np.average(misfit["chi2"], weights=misfit["data"]),
        "seafloor_km": where.seafloor_km,
        "basement_km": where.basement_km,
        "moho_km": where.moho_km,
        "moho_sigma_km": moho_km.std(),
        "not_fitted": ((misfit["p"] < REJECTED_P) & (misfit["chi2"] > 1)).any(),
        "restarted": bool(recipe and recipe.remark),
        "ambiguous": ambiguity(radial.problem, radial.solution) is not None,
        "implausible": any(implausibilities(one.problem.parameters, one.solution.model) for one in results),
    }
