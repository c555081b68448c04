"""One profile of the 13 terms from surface waves and body waves together, and what each kind of data adds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse import Solution
from seawaves.profile.forward.body_waves import BodyVelocities, Splitting
from seawaves.profile.forward.problem import ProfileProblem, profile_problem
from seawaves.profile.model.plate import DataSet
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import as_it_stands
from seawaves.profile.results import profiles
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile, widened
from seawaves.profile.solve.search import best_fit

_AT_ODDS = 0.003
_MEASURED_B_OVER_G_SIGMA = 0.5


def joint_problem(
    model: EarthModel,
    harmonics: pd.DataFrame | None = None,
    velocities: pd.DataFrame | None = None,
    splitting: pd.DataFrame | None = None,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
) -> ProfileProblem:
    """Set up an inversion of any of these tables, for every unknown that they bear on.

    P velocities measure b/g, so with them its prior is wider, unless the settings give one. Where no datum
    measures a mean velocity, the start is kept as it stands, and is uncertain unless ``hold_model`` is set.
    """
    radial, azimuthal = radial or RadialSettings(), azimuthal or AzimuthalSettings()
    phases = set() if velocities is None else set(velocities["phase"])
    if phases & {"Pn", "Pg"} and "b_over_g_sigma" not in azimuthal.model_fields_set:
        azimuthal = azimuthal.model_copy(update={"b_over_g_sigma": _MEASURED_B_OVER_G_SIGMA})
    others: list[DataSet] = [
        kind(table)
        for kind, table in ((BodyVelocities, velocities), (Splitting, splitting))
        if table is not None
    ]
    count = pd.DataFrame(harmonics).reindex(columns=["c0_km_s", "a2", "a4"]).count()
    if not count["c0_km_s"]:
        radial = as_it_stands(radial)
    held = azimuthal.hold_model and not (count["c0_km_s"] or phases)
    return profile_problem(
        model,
        harmonics,
        None if held else radial,
        azimuthal if count["a2"] + count["a4"] or others else None,
        other_data=others,
        follow_branches=radial.follow_branches,
    )


def invert_joint(problem: ProfileProblem, *, draws: int = 2000, seed: int = 0) -> Inversion:
    """Solve a `joint_problem`, with a parametric bootstrap, and warn where two kinds of data disagree.

    A kind of datum that cannot be fitted has its errors `widened`, with a warning.
    """
    inversion = bootstrap_profile(*widened(*best_fit(problem)), draws=draws, seed=seed)
    warn_of_doubts(inversion)
    for row in disagreements(inversion).itertuples():
        if row.p < _AT_ODDS:
            warn(
                f"{row.one} and {row.other} disagree: fitting both adds {row.tension:.0f} to χ², "
                f"where {row.freedom:.0f} is expected."
            )
    return inversion


def _kinds(inversion: Inversion) -> pd.Series:
    rows = inversion.problem.rows
    return rows["group"].where(
        (rows["data_set"] > 0) | (inversion.problem.surface_waves is None), "Surface waves"
    )


def _with_only(inversion: Inversion, kinds: Sequence[str], sigma: Array) -> Solution:
    return replace(
        inversion.solution.problem, sigma=np.where(_kinds(inversion).isin(kinds), sigma, np.inf)
    ).solve()


def disagreements(inversion: Inversion) -> pd.DataFrame:
    """Return, for each two kinds of data, the misfit of fitting both beyond that of fitting each, and its chance."""
    rows, stated = [], inversion.problem.rows["sigma"].to_numpy()
    for pair in combinations(_kinds(inversion).unique(), 2):
        one, other, both = (_with_only(inversion, kinds, stated) for kinds in (pair[:1], pair[1:], pair))
        tension = both.objective - one.objective - other.objective
        freedom = max(
            one.effective_parameters() + other.effective_parameters() - both.effective_parameters(), 1
        )
        rows.append((*pair, tension, freedom, stats.chi2.sf(tension, freedom)))
    return pd.DataFrame(rows, columns=["one", "other", "tension", "freedom", "p"])


def contributions(inversion: Inversion, depths_km: Sequence[float]) -> pd.DataFrame:
    """Return, for each kind of data, by what factor each error would grow without it."""
    kinds, parameters, best = (
        list(_kinds(inversion).unique()),
        inversion.problem.parameters,
        inversion.solution.model,
    )

    def sigmas(used: Sequence[str]) -> pd.Series:
        vectors = np.vstack(
            [best, best + 1e-3 * _with_only(inversion, used, inversion.problem.sigma).covariance_root().T]
        )
        values = profiles.quantities(parameters, vectors, depths_km)
        variance = {name: np.sum((one[1:] - one[0]) ** 2, axis=0) for name, one in values.items()}
        shown = {
            "vsv_km_s": variance["vsv_km_s"],
            "xi": variance["xi"],
            **{name: variance[f"{name}c"] + variance[f"{name}s"] for name in "gbe"},
        }
        found = {
            f"{name} at {depth:g} km": value
            for name, own in shown.items()
            for depth, value in zip(depths_km, own, strict=True)
        }
        found |= {
            name: np.sum((one[1:] - one[0]) ** 2)
            for name, one in profiles.numbers(parameters, vectors).items()
        }
        return pd.Series(found) ** 0.5

    full = sigmas(kinds)
    table = pd.DataFrame(
        {f"without {kind}": sigmas([one for one in kinds if one != kind]) / full for kind in kinds}
    )
    return table[full > 1e-12].rename_axis("parameter")
