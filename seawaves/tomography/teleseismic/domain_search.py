"""The shape, dip and strength of an anisotropic domain, by a grid search.

Hammond and Toomey (2003, section 5.2) repeat the tomography for every trial. Here the velocities are
eliminated once for each shape (see `reduced_problem`), after which every dip is a very small problem.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat
from scipy import stats

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse.marginal import marginal_rows, positive_fit
from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.domains import (
    DIP_TERM_COUNT,
    GREATEST_STRENGTH,
    Domain,
    axis_weights,
    dip_terms,
    ray_moments,
    unit_delays_s,
    weights_by_dip_term,
)
from seawaves.tomography.teleseismic.inversion import invert_teleseismic
from seawaves.tomography.teleseismic.polarisation import warn_of_polarisations
from seawaves.tomography.teleseismic.split_times import measured_splits, split_time_chi2, with_predictions
from seawaves.tomography.teleseismic.tomogram import Tomogram

_TRIAL_COLUMNS = (
    Column("width_km", positive=True),
    Column("depth_km", positive=True),
    Column("dip_deg"),
    Column("misfit", low=0),
    Column("joint_misfit", required=False, low=0),
)
_SUSPECT_SPLITTING_MISFIT = 4.0
"""Sigmas are often a little hopeful. If they would have to be more than doubled, the user is told: a judgement."""


class DomainSearch(Settings):
    """A trapezoid under a ridge, whose axis lies in the plane of x (Hammond and Toomey 2003, section 5.2).

    Every width is tried with every depth and every dip. The defaults are the paper's.

    Examples
    --------
    >>> import seawaves
    >>> search = seawaves.tomography.DomainSearch()
    >>> search.domain(width_km=160, depth_km=180, azimuth_deg=103, dip_deg=-60).section
    ((-20.0, 0.0), (20.0, 0.0), (80.0, 180.0), (-80.0, 180.0))
    """

    widths_km: tuple[PositiveFloat, ...] = Field((80, 160, 320), min_length=1)
    """At its bottom."""
    depths_km: tuple[PositiveFloat, ...] = Field((80, 180, 280), min_length=1)
    """Of its bottom."""
    dips_deg: tuple[float, ...] = Field((-60, -30, 0, 30, 60, 90), min_length=1)
    """Positive toward x."""
    top_width_km: PositiveFloat = 40.0
    """At the surface."""
    centre_km: float = 0.0
    """Where along x it lies."""

    def domain(self, width_km: float, depth_km: float, azimuth_deg: float, dip_deg: float = 0.0) -> Domain:
        """Return one of the trapezoids.

        Parameters
        ----------
        width_km, depth_km
            The width and the depth of its bottom.
        azimuth_deg
            Where its fast axis points: the azimuth of the grid's x.
        dip_deg
            How far the axis dips toward that azimuth.

        Returns
        -------
        Domain
            Named "searched", with a strength that is to be solved for.
        """
        section = (
            (self.centre_km - self.top_width_km / 2, 0.0),
            (self.centre_km + self.top_width_km / 2, 0.0),
            (self.centre_km + width_km / 2, depth_km),
            (self.centre_km - width_km / 2, depth_km),
        )
        return Domain(name="searched", section=section, azimuth_deg=azimuth_deg, dip_deg=dip_deg)


class _Trial(NamedTuple):
    """A row of the search's table."""

    width_km: float
    depth_km: float
    dip_deg: float
    strength: float
    misfit: float
    splitting_misfit: float


def f_limit(freedom: float, probability: float = 0.95) -> float:
    """Return the ratio of two misfits that chance seldom exceeds: the critical value of the F-test.

    A model fits significantly worse than the best one if (Hammond and Toomey 2003, section 6.2)::

        χ² > F χ²_best

    Parameters
    ----------
    freedom
        The degrees of freedom of each misfit.
    probability
        The level of confidence, as a fraction.

    Returns
    -------
    float
        F, the quantile of Fisher's distribution with that freedom in both its parts.

    Examples
    --------
    The paper has 462 delays, and gives F as 1.16.

    >>> import seawaves
    >>> round(seawaves.tomography.f_limit(462), 3)
    1.166
    """
    return float(stats.f.ppf(probability, freedom, freedom))


def search_domain(
    tomogram: Tomogram,
    search: DomainSearch | None = None,
    runner: Runner = serial,
    *,
    splitting: TableSource | None = None,
) -> pd.DataFrame:
    """Try each width, depth and dip of a trapezoid of anisotropy, solving for its strength.

    The misfit of a trial is the least, over the unknowns m and over strengths that are not negative, of::

        (χ² + mᵀ C⁻¹ m) / (number of delays)

    That is Hammond and Toomey's (2003) equation 20 with the prior's penalty added, so that no trial gains by
    a rougher model. The prior and the sigmas are those of the tomogram.

    As in the paper, split times do not steer a trial's strength, but judge it afterward. Their misfit is that
    of `Tomogram.splitting_chi2` (equation 28), and has an F-test of its own. The trials are then ranked by the
    sum of both χ², over the number of all data. If even the best splitting misfit is above one, all are divided
    by it in that sum, so that hopeful sigmas do not outvote the delays.

    Parameters
    ----------
    tomogram
        The inversion without the trapezoid. Its own domains serve as the flanks, and give way to the
        trapezoid where they overlap it.
    search
        The shapes and dips. By default the paper's 54.
    runner
        What runs the shapes. By default they run one after another.
    splitting
        A table, or its path, of station, split_time_s and sigma_s, such as station_splitting.csv.

    Returns
    -------
    DataFrame
        A row for each trial, best first: width_km, depth_km, dip_deg, strength (a fraction), misfit, and
        allowed, which says whether the F-test of `f_limit` allows it at 95 %. With `splitting` there are also
        splitting_misfit, joint_misfit, allowed_by_delays and allowed_by_splitting, and allowed means by both.

    Warns
    -----
    DataWarning
        If no trial fits the split times, or fits both kinds of data, or if the best is stronger than olivine.
    """
    search = search or DomainSearch()
    problem = tomogram.problem
    if not problem.settings.domains:
        warn_of_polarisations(problem.table, problem.rays.shear)
    splits = None if splitting is None else measured_splits(problem, splitting)
    if splits is not None and splits.empty:
        warn("No split time is at a station that has delays, so the search is judged by the delays alone.")
        splits = None

    shapes = list(product(search.widths_km, search.depths_km))
    trials: list[_Trial] = []
    for of_one_shape in runner(
        partial(_try_shape, tomogram, search, splits), shapes, label="Searching domains"
    ):
        trials.extend(of_one_shape)
    table = pd.DataFrame(trials)

    # Taking out each event's mean uses up one degree of freedom.
    event_count = problem.event.max() + 1
    freedom = len(problem.table) - event_count
    table["allowed"] = table["misfit"] <= f_limit(freedom) * table["misfit"].min()
    if splits is None:
        table = table.drop(columns="splitting_misfit").sort_values("misfit", ignore_index=True)
    else:
        table = _judged_by_both(table, len(problem.table), len(splits))
    if table.loc[0, "strength"] > GREATEST_STRENGTH:
        warn(
            f"The best domain needs an anisotropy of {table.loc[0, 'strength']:.0%}, more than pure olivine has. "
            "Few rays cross it, or it stands in for something else."
        )
    return table


def _judged_by_both(trials: pd.DataFrame, delay_count: int, split_count: int) -> pd.DataFrame:
    """Add the verdict of the split times to that of the delays, and put the best trial first."""
    least = trials["splitting_misfit"].min()
    of_delays = delay_count * trials["misfit"]
    of_splits = split_count * trials["splitting_misfit"] / max(least, 1.0)
    by_splitting = trials["splitting_misfit"] <= f_limit(split_count) * least
    table = trials.assign(
        joint_misfit=(of_delays + of_splits) / (delay_count + split_count),
        allowed_by_delays=trials["allowed"],
        allowed_by_splitting=by_splitting,
        allowed=trials["allowed"] & by_splitting,
    )
    if least > _SUSPECT_SPLITTING_MISFIT:
        warn(
            f"No trial fits the split times: the least χ² per measurement is {least:.1f}. Check their sigmas, and "
            "the strengths and depths of the other domains, which must explain the splitting away from the trapezoid."
        )
    if not table["allowed"].any():
        warn("The delays and the split times allow no trial in common, so the best one is only a compromise.")
    return table.sort_values("joint_misfit", ignore_index=True)


def invert_with_best_domain(
    tomogram: Tomogram, trials: TableSource, search: DomainSearch | None = None, *, seed: int = 0
) -> Tomogram:
    """Invert again, with the trapezoid that fitted best in a search.

    Parameters
    ----------
    tomogram
        The inversion that was given to `search_domain`.
    trials
        What that returned, or the path of domain_search.csv. The best has the least joint_misfit, or without
        split times the least misfit.
    search
        The search that made the trials, for the trapezoid's centre and the width of its top.
    seed
        As for `invert_teleseismic`.

    Returns
    -------
    Tomogram
        Its first domain is the trapezoid, whose strength is solved for afresh. The others are as before.
    """
    search = search or DomainSearch()
    problem = tomogram.problem
    table = read_table(trials, _TRIAL_COLUMNS, ignore_others=True)
    best = table.iloc[table["joint_misfit"].fillna(table["misfit"]).argmin()]
    trapezoid = search.domain(best["width_km"], best["depth_km"], problem.grid.azimuth_deg, best["dip_deg"])
    return invert_teleseismic(problem.with_domains((trapezoid, *problem.settings.domains)), seed=seed)


def reduced_problem(tomogram: Tomogram, domains: Sequence[Domain]) -> tuple[Array, Array]:
    """Return a few rows that stand for all the delays, with the velocities and station terms eliminated.

    A free domain is one whose strength is not given. Whatever its strength and dip, its delays are a
    combination of five columns, one for each of `dip_terms`. What the velocities must then explain is a
    combination of those columns and the data, and the least objective of the tomography is quadratic in its
    coefficients. So there are short columns, A' and d', for which at any strengths a and dip terms f::

        least of (χ² + mᵀ C⁻¹ m) over m  =  |d' − Σ a A' f|²,    summed over the free domains

    Returns
    -------
    by_dip_term : ndarray, shape (row, free domain, 5)
        A'. There are five rows for each free domain, and one more.
    data : ndarray, shape (row,)
        d'. Its errors are independent, with a sigma of one.
    """
    problem = tomogram.problem
    moments = ray_moments(domains, problem.grid, problem.rays)
    free_columns_s = []
    data_s = problem.corrected_s.copy()
    for number, domain in enumerate(domains):
        if domain.strength is None:
            free_columns_s.append(moments[:, number] @ weights_by_dip_term(domain.azimuth_deg))
        else:
            data_s -= domain.strength * moments[:, number] @ axis_weights(domain.azimuth_deg, domain.dip_deg)

    columns_s = problem.relative(np.column_stack([*free_columns_s, data_s]))
    rows = marginal_rows(tomogram.solution.problem, columns_s)
    by_dip_term, data = rows[:, :-1], rows[:, -1]
    return by_dip_term.reshape(len(rows), -1, DIP_TERM_COUNT), data


def _try_shape(
    tomogram: Tomogram, search: DomainSearch, splits: pd.DataFrame | None, shape: tuple[float, float]
) -> list[_Trial]:
    """Return the trial of each dip, for one width and depth."""
    width_km, depth_km = shape
    problem = tomogram.problem
    flanks = problem.settings.domains
    trapezoid = search.domain(width_km, depth_km, problem.grid.azimuth_deg)
    # The trapezoid comes first, so it holds where it overlaps a flank.
    by_dip_term, data = reduced_problem(tomogram, (trapezoid, *flanks))

    trials = []
    for dip_deg in search.dips_deg:
        domains = (trapezoid.model_copy(update={"dip_deg": dip_deg}), *flanks)
        is_free = np.array([domain.strength is None for domain in domains])
        terms = dip_terms([domain.dip_deg for domain in domains])[is_free]
        strengths = np.array([domain.strength or 0.0 for domain in domains])
        strengths[is_free], objective = positive_fit(unit_delays_s(by_dip_term, terms), data)
        of_splits = np.nan
        if splits is not None:
            of_splits = split_time_chi2(with_predictions(splits, problem, domains, strengths))
        trials.append(
            _Trial(width_km, depth_km, dip_deg, strengths[0], objective / len(problem.table), of_splits)
        )
    return trials
