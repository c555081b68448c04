"""The depth inversion under one node of a map, reduced to what a volume keeps of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, SolverError
from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.profile.forward.setting_up import radial_problem
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.results.misfit import is_not_fitted
from seawaves.profile.results.plausibility import ambiguity, implausibilities
from seawaves.profile.results.quantities import estimate_and_draws
from seawaves.profile.results.significance import chance_of_zero
from seawaves.profile.solve.azimuthal import fit_fabric
from seawaves.profile.solve.search import best_fit

PROFILES = ("vsv_km_s", "xi", "g", "psi_g_deg", "vsv_sigma_km_s", "xi_sigma", "g_sigma", "g_p")
"""What a node has at each depth."""
NUMBERS = ("chi2", "seafloor_km", "basement_km", "moho_km", "moho_sigma_km")
"""What it has one of."""
FLAGS = {
    "not_fitted": "the data are not fitted within their errors, and the intervals are widened to match",
    "restarted": "the data rule out the start, and wider priors or another plate were used",
    "ambiguous": "a second plate, outside the intervals, fits about as well",
    "implausible": "an unknown is far outside its prior, or the result is no rock that exists",
}
"""The doubts that a node can have. Each is 1 where it applies."""

# A standard deviation from so many draws is good to 4 %.
_DRAWS = 300

NodeResult = dict[str, Array | float]
"""The `PROFILES`, `NUMBERS` and `FLAGS` of one node, by name."""


@dataclass(frozen=True, eq=False)
class NodeInversion:
    """The settings that all nodes share. Call it with a node's start and its checked harmonics."""

    radial: RadialSettings
    azimuthal: AzimuthalSettings
    depth_km: Array
    seed: int = 0

    def __call__(self, node: tuple[EarthModel, pd.DataFrame]) -> NodeResult | str:
        """Return the node's result, or why it has none. One node's failure must not end the others."""
        start, harmonics = node
        try:
            problem, solution = best_fit(radial_problem(start, harmonics, self.radial))
            radial = bootstrap_profile(problem, solution, draws=_DRAWS, seed=self.seed)
            fabric = self._fabric(radial, harmonics)
        except (ComputationError, SolverError) as failed:
            return str(failed)
        inversions = [radial] if fabric is None else [radial, fabric]
        return self._profiles(radial, fabric) | _numbers_and_flags(radial, inversions)

    def _fabric(self, radial: Inversion, harmonics: pd.DataFrame) -> Inversion | None:
        """Return the inversion of the 2θ terms for G, if there are any."""
        if "a2" not in harmonics or harmonics["a2"].isna().all():
            return None
        g_alone = {"e_amplitude": 0.0, "bootstrap": "parametric", "draws": _DRAWS}
        settings = self.azimuthal.model_copy(update=g_alone)
        return fit_fabric(radial, harmonics, settings, self.seed, self.radial.follow_branches)

    def _profiles(self, radial: Inversion, fabric: Inversion | None) -> NodeResult:
        estimate, draws = self._at_depths(radial)
        result: NodeResult = {
            "vsv_km_s": estimate["vsv_km_s"],
            "xi": estimate["xi"],
            "vsv_sigma_km_s": draws["vsv_km_s"].std(axis=0),
            "xi_sigma": draws["xi"].std(axis=0),
        }
        # With no fabric, the radial inversion gives a G of zero, with no direction.
        if fabric is not None:
            estimate, draws = self._at_depths(fabric)
        mean_variance = (draws["gc"].var(axis=0) + draws["gs"].var(axis=0)) / 2
        return result | {
            "g": estimate["g"],
            "psi_g_deg": estimate["psi_g_deg"],
            "g_sigma": np.sqrt(mean_variance),
            "g_p": chance_of_zero("g", draws, estimate),
        }

    def _at_depths(self, inversion: Inversion) -> tuple[dict[str, Array], dict[str, Array]]:
        parameters = inversion.problem.parameters
        return estimate_and_draws(parameters, inversion.solution.model, inversion.draws, self.depth_km)


def _numbers_and_flags(radial: Inversion, inversions: list[Inversion]) -> NodeResult:
    misfit = pd.concat([inversion.misfit for inversion in inversions])
    interfaces = radial.interfaces
    _, sediments_km, crust_km = radial.problem.parameters.thickness_km(radial.draws).T
    recipe = radial.problem.recipe
    doubts = [implausibilities(one.problem.parameters, one.solution.model) for one in inversions]
    return {
        "chi2": np.average(misfit["chi2"], weights=misfit["data"]),
        "seafloor_km": interfaces.seafloor_km,
        "basement_km": interfaces.basement_km,
        "moho_km": interfaces.moho_km,
        "moho_sigma_km": (sediments_km + crust_km).std(),
        "not_fitted": is_not_fitted(misfit).any(),
        "restarted": recipe is not None and bool(recipe.remark),
        "ambiguous": ambiguity(radial.problem, radial.solution) is not None,
        "implausible": any(doubts),
    }
