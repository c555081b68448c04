"""One profile of the 13 terms from surface waves and body waves together, and what each kind of data adds.

Here all the surface waves are one kind of data, and each of Pn, Pg, Sn and SKS is another.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse import Solution
from seawaves.io.body_waves import read_body_velocities, read_splitting
from seawaves.io.harmonics import read_harmonics
from seawaves.io.tables import TableSource
from seawaves.profile.data.splits import independent_splits
from seawaves.profile.forward.body_waves import BodyVelocities, Splitting
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.forward.setting_up import problem_of_checked
from seawaves.profile.forward.user_data import as_list
from seawaves.profile.model.plate import DataSet
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import as_it_stands
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile, widened
from seawaves.profile.results.quantities import LINEAR_STEP, numbers, quantities
from seawaves.profile.solve.search import best_fit

# Two kinds of data disagree if their tension is rarer than this, the chance of a Gaussian's three sigmas.
_DISAGREEING_P = 0.003
# The prior of b/g where P velocities measure it. It is a judgement: wide enough to leave the answer to them.
_MEASURED_B_OVER_G_SIGMA = 0.5
# A quantity whose error is smaller than this is held, and the error is rounding.
_HELD_ERROR = 1e-12


def joint_problem(
    model: EarthModel,
    harmonics: TableSource | None = None,
    velocities: TableSource | None = None,
    splitting: TableSource | None = None,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    other_data: Sequence[DataSet] = (),
) -> ProfileProblem:
    """Set up an inversion of any of these tables, for every unknown that they bear on.

    P velocities measure b/g, so with them its prior is wider, unless the settings give one. Where there is no
    c0, the start is kept as it stands, and is uncertain unless ``hold_model`` is set.

    Parameters
    ----------
    model : EarthModel
        The start.
    harmonics : DataFrame or path, optional
        With the columns of harmonics.csv.
    velocities : DataFrame or path, optional
        Refraction velocities: phase (Pn, Pg or Sn), azimuth_deg, velocity_km_s and sigma_km_s.
    splitting : DataFrame or path, optional
        SKS splitting: split_time_s, sigma_s, fast_deg and fast_sigma_deg. The records of a station are averaged,
        if a column names their events. Rows that scatter by more than their errors have those widened.
    radial : RadialSettings, optional
        The prior of the 1-D model.
    azimuthal : AzimuthalSettings, optional
        The prior of the fabric.
    other_data : sequence of DataSet
        Further data of the 1-D model, such as `ComplianceData` and `GroupVelocityData`.

    Returns
    -------
    ProfileProblem
        For `invert_joint` or `sample_posterior`.

    Examples
    --------
    Each splitting measurement gives two rows: its size, and its direction.

    >>> import seawaves
    >>> import pandas as pd
    >>> from mineos_wrap import ocean_model
    >>> sks = pd.DataFrame({"split_time_s": [1.0], "sigma_s": 0.1, "fast_deg": 80.0, "fast_sigma_deg": 5.0})
    >>> seawaves.profile.joint_problem(ocean_model(5.0), splitting=sks).rows["label"].tolist()
    ['SKS 1, amplitude', 'SKS 1, direction']
    """
    radial = radial or RadialSettings()
    azimuthal = azimuthal or AzimuthalSettings()

    table = None if harmonics is None else read_harmonics(harmonics)
    has_c0 = table is not None and table["c0_km_s"].notna().any()
    has_azimuthal_terms = table is not None and table[["a2", "a4"]].notna().any(axis=None)

    body_waves: list[DataSet] = []
    phases = set()
    if velocities is not None:
        velocity_table = read_body_velocities(velocities)
        phases = set(velocity_table["phase"])
        body_waves.append(BodyVelocities(velocity_table))
    if splitting is not None:
        splits = independent_splits(read_splitting(splitting))
        if splits.empty:
            warn("The table of splitting has no accepted split, so it adds nothing.")
        else:
            body_waves.append(Splitting(splits))

    measures_b = "Pn" in phases or "Pg" in phases
    if measures_b and "b_over_g_sigma" not in azimuthal.model_fields_set:
        azimuthal = azimuthal.model_copy(update={"b_over_g_sigma": _MEASURED_B_OVER_G_SIGMA})
    if not has_c0:
        radial = as_it_stands(radial)
    # A mean velocity can only be fitted by the 1-D model, so with one that is never held.
    has_mean_velocities = has_c0 or bool(phases) or bool(other_data)
    solve_for_model = has_mean_velocities or not azimuthal.hold_model
    solve_for_fabric = has_azimuthal_terms or bool(body_waves)
    return problem_of_checked(
        model,
        table,
        radial if solve_for_model else None,
        azimuthal if solve_for_fabric else None,
        radial.follow_branches,
        [*body_waves, *as_list(other_data)],
    )


def invert_joint(problem: ProfileProblem, *, draws: int = 2000, seed: int = 0) -> Inversion:
    """Solve a `joint_problem`, with a parametric bootstrap, and warn where two kinds of data disagree.

    All the unknowns are solved for at once, by `best_fit`, so the azimuthal terms also act back on the 1-D
    model. A kind of datum that cannot be fitted has its errors `widened`, with a warning.

    Parameters
    ----------
    problem : ProfileProblem
        From `joint_problem` or `profile_problem`.
    draws : int
        The number of bootstrap models.
    seed : int
        For the bootstrap.

    Returns
    -------
    Inversion

    Examples
    --------
    Splitting alone gives the direction of the fabric, but not its depth:

    >>> import seawaves
    >>> import pandas as pd
    >>> from mineos_wrap import ocean_model
    >>> sks = pd.DataFrame({"split_time_s": [1.0], "sigma_s": 0.1, "fast_deg": 80.0, "fast_sigma_deg": 5.0})
    >>> problem = seawaves.profile.joint_problem(ocean_model(5.0), splitting=sks)
    >>> result = seawaves.profile.invert_joint(problem, draws=200)
    >>> round(float(result.at(100).loc["psi_g_deg", "estimate"]))
    80
    """
    problem, solution = best_fit(problem)
    problem, solution = widened(problem, solution)
    inversion = bootstrap_profile(problem, solution, draws=draws, seed=seed)
    warn_of_doubts(inversion)
    for pair in disagreements(inversion).itertuples():
        if pair.p < _DISAGREEING_P:
            warn(
                f"{pair.one} and {pair.other} disagree: fitting both adds {pair.tension:.0f} to χ², "
                f"where {pair.freedom:.0f} is expected."
            )
    return inversion


def disagreements(inversion: Inversion) -> pd.DataFrame:
    """Return, for each two kinds of data, the misfit of fitting both beyond that of fitting each, and its chance.

    Let Φ be the least value of χ² plus the prior's penalty, and n the number of parameters that the data
    determine. For kinds 1 and 2,

        tension = Φ₁₂ − Φ₁ − Φ₂        freedom = n₁ + n₂ − n₁₂, and at least one.

    The freedom counts the parameters that both kinds measure. If they agree on those, the tension is about χ²
    with that many degrees of freedom. The errors are those that were stated, before any were `widened`.

    Parameters
    ----------
    inversion : Inversion
        From `invert_joint`. Its problem is made linear about its solution.

    Returns
    -------
    DataFrame
        one, other, tension, freedom, and p, the chance of a tension as large.

    Examples
    --------
    Pn and SKS that are both fast toward 80°:

    >>> import seawaves
    >>> import pandas as pd
    >>> from mineos_wrap import ocean_model
    >>> pn = pd.DataFrame({"phase": "Pn", "azimuth_deg": [80, 125, 170], "velocity_km_s": [8.3, 8.1, 7.9]})
    >>> sks = pd.DataFrame({"split_time_s": [1.0], "sigma_s": 0.1, "fast_deg": 80.0, "fast_sigma_deg": 5.0})
    >>> problem = seawaves.profile.joint_problem(ocean_model(5.0), None, pn.assign(sigma_km_s=0.05), sks)
    >>> pair = seawaves.profile.disagreements(seawaves.profile.invert_joint(problem, draws=200)).iloc[0]
    >>> print(pair["one"], "agrees with", pair["other"], pair["p"] > 0.05)
    Pn agrees with SKS True
    """
    stated_sigma = inversion.problem.rows["sigma"].to_numpy()
    rows = []
    for one_kind, other_kind in combinations(_kind_of_row(inversion).unique(), 2):
        one = _solved_with_only(inversion, [one_kind], stated_sigma)
        other = _solved_with_only(inversion, [other_kind], stated_sigma)
        both = _solved_with_only(inversion, [one_kind, other_kind], stated_sigma)
        tension = both.objective - one.objective - other.objective
        shared = one.effective_parameters() + other.effective_parameters() - both.effective_parameters()
        freedom = max(shared, 1)
        p = chdtrc(freedom, max(tension, 0))  # kinds that agree may pay the prior's penalty once, and so gain
        rows.append((one_kind, other_kind, tension, freedom, p))
    return pd.DataFrame(rows, columns=["one", "other", "tension", "freedom", "p"])


def contributions(inversion: Inversion, depths_km: Sequence[float]) -> pd.DataFrame:
    """Return, for each kind of data, by what factor each error would grow without it.

    Parameters
    ----------
    inversion : Inversion
        From `invert_joint`. Its problem is made linear about its solution.
    depths_km : sequence of float
        Depths below the seafloor at which to look.

    Returns
    -------
    DataFrame
        A row for each of Vsv, ξ, G, B and E at each depth, and for each unknown that is a single number. A
        column for each kind, such as "without Pn". A factor of one means that the kind adds nothing.

    Examples
    --------
    Pn measures B under the Moho, which SKS does not:

    >>> import seawaves
    >>> import pandas as pd
    >>> from mineos_wrap import ocean_model
    >>> pn = pd.DataFrame({"phase": "Pn", "azimuth_deg": [80, 125, 170], "velocity_km_s": [8.3, 8.1, 7.9]})
    >>> sks = pd.DataFrame({"split_time_s": [1.0], "sigma_s": 0.1, "fast_deg": 80.0, "fast_sigma_deg": 5.0})
    >>> problem = seawaves.profile.joint_problem(ocean_model(5.0), None, pn.assign(sigma_km_s=0.05), sks)
    >>> growth = seawaves.profile.contributions(seawaves.profile.invert_joint(problem, draws=200), [9])
    >>> (growth.loc["b at 9 km"] > 2).to_dict()
    {'without Pn': True, 'without SKS': False}
    """
    kinds = list(_kind_of_row(inversion).unique())
    with_all = _errors(inversion, kinds, depths_km)
    factors = {}
    for left_out in kinds:
        the_rest = [kind for kind in kinds if kind != left_out]
        factors[f"without {left_out}"] = _errors(inversion, the_rest, depths_km) / with_all
    is_free = with_all > _HELD_ERROR
    return pd.DataFrame(factors)[is_free].rename_axis("parameter")


def _kind_of_row(inversion: Inversion) -> pd.Series:
    rows = inversion.problem.rows
    if inversion.problem.surface_waves is None:
        return rows["group"]
    # The surface waves are the first data set of a problem.
    return rows["group"].mask(rows["data_set"] == 0, "Surface waves")


def _solved_with_only(inversion: Inversion, kinds: Sequence[str], sigma: Array) -> Solution:
    """Return the solution of the linear problem with some kinds of data. An infinite sigma leaves a row out."""
    is_used = _kind_of_row(inversion).isin(kinds)
    return replace(inversion.solution.problem, sigma=np.where(is_used, sigma, np.inf)).solve()


def _errors(inversion: Inversion, kinds: Sequence[str], depths_km: Sequence[float]) -> pd.Series:
    """Return the errors that some kinds of data would leave, all times `LINEAR_STEP`, which cancels in a ratio.

    If the unknowns have the covariance R Rᵀ, a quantity q has the variance Σⱼ (∇q · Rⱼ)². Each term is found
    by a small step along a column Rⱼ.
    """
    parameters = inversion.problem.parameters
    best = inversion.solution.model
    root = _solved_with_only(inversion, kinds, inversion.problem.sigma).covariance_root()
    vectors = np.vstack([best, best + LINEAR_STEP * root.T])

    def variance(stack: Array) -> Array:
        at_best, after_steps = stack[0], stack[1:]
        return np.sum((after_steps - at_best) ** 2, axis=0)

    profiles = quantities(parameters, vectors, depths_km)
    by_depth = {name: variance(profiles[name]) for name in ("vsv_km_s", "xi")}
    for strength in ("g", "b", "e"):
        by_depth[strength] = variance(profiles[f"{strength}c"]) + variance(profiles[f"{strength}s"])

    variances = {}
    for name, values in by_depth.items():
        for depth_km, value in zip(depths_km, values, strict=True):
            variances[f"{name} at {depth_km:g} km"] = value
    for name, stack in numbers(parameters, vectors).items():
        variances[name] = variance(stack)
    return pd.Series(variances) ** 0.5
