"""The sweep over squeezing depths, which bounds the depths of structure (Schutt and Humphreys 2004, section 2.3).

Steep rays smear a body upward and downward, so an image does not show where it ends. Instead one asks of each
range of depths whether structure in it alone can explain the delays.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.inverse import LinearProblem, Solution
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.problem import leading_wave, weights_of
from seawaves.tomography.teleseismic.tomogram import Tomogram, term_count

_SIGNIFICANT_SIGMAS = 3
"""A sweep makes some twenty trials, so at two sigmas noise alone would often reject one."""
_BOTTOM_NODES = 2
"""The deepest rows of nodes stand in for whatever lies below the grid. If so many are needed, something may."""
_ON_A_NODE_KM = 1e-6
"""A limit that is on a node but for rounding holds that node."""


class SqueezeSweep(Settings):
    """The ranges of depth that `sweep_squeezing` tries. A depth stands for the nearest node inside its range.

    Examples
    --------
    Those of Schutt and Humphreys (2004):

    >>> import seawaves
    >>> sweep = seawaves.tomography.SqueezeSweep(
    ...     within_km=(30, 300), tops_km=range(30, 211, 10), bottoms_km=range(100, 301, 10)
    ... )
    >>> len(sweep.tops_km)
    19
    """

    within_km: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """The top that is held while the bottom moves, and the bottom that is held while the top moves. By default
    those of the grid.
    """
    tops_km: tuple[NonNegativeFloat, ...] | None = None
    """The tops to try. By default every node."""
    bottoms_km: tuple[NonNegativeFloat, ...] | None = None
    """The bottoms to try. By default every node."""


@dataclass(frozen=True, eq=False, repr=False)
class DepthLimits:
    """The depths at which the delays need structure. `sweep_squeezing` makes it.

    Attributes
    ----------
    trials
        A row for each range of nodes. series says which limit moves: "top", "bottom", or "both" for the range
        between the two limits that were found. Then come top_km and bottom_km; the rms_s that the squeezed
        model leaves, and its largest_anomaly as a fraction; the second step's gain and gain_sigma; and whether
        the range is allowed.
    top_km
        The deepest top that is allowed, with all those above it. NaN if even the widest range is rejected.
    bottom_km
        The shallowest bottom that is allowed, with all those below it; or NaN.
    unsqueezed_gain
        The gain when the range is the whole grid, or zero if that is negative. No depth is to blame for it.
    """

    trials: pd.DataFrame
    top_km: float
    bottom_km: float
    unsqueezed_gain: float

    @property
    def verdict(self) -> str:
        """What the sweep shows, in words. A limit says that structure is needed only if a trial beyond it failed."""
        if np.isnan(self.top_km):
            return "The delays need structure outside even the widest range that was tried."
        rejected = self.trials[~self.trials["allowed"]]
        too_deep_km = rejected.loc[rejected["series"] == "top", "top_km"]
        too_shallow_km = rejected.loc[rejected["series"] == "bottom", "bottom_km"]
        needs = []
        if len(too_deep_km):
            needs.append(f"above {too_deep_km.min():.0f} km")
        if len(too_shallow_km):
            needs.append(f"below {too_shallow_km.max():.0f} km")
        if not needs:
            return (
                "Every range that was tried explains the delays, so they do not bound the depth of structure."
            )
        verdict = f"The delays need structure {' and '.join(needs)}."
        if self.top_km > self.bottom_km:
            return f"{verdict} The two series overlap, so the depth of the structure is poorly resolved."
        suffice = "do not suffice" if (rejected["series"] == "both").any() else "suffice"
        span = (
            f"at {self.top_km:.0f}"
            if self.top_km == self.bottom_km
            else f"from {self.top_km:.0f} to {self.bottom_km:.0f}"
        )
        return f"{verdict} The nodes {span} km {suffice}."

    def to_dataframe(self) -> pd.DataFrame:
        """Return the trials.

        Returns
        -------
        DataFrame
            A copy of `trials`.
        """
        return self.trials.copy()

    def plot(self, axes: Any = None) -> Any:
        """Draw the misfit and the gain against the depth of the limit that moves.

        Parameters
        ----------
        axes
            Two Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those drawn on.
        """
        return seawaves.plot.teleseismic.plot_depth_limits(self, axes)

    def __repr__(self) -> str:
        return f"<DepthLimits from {len(self.trials)} trials. {self.verdict}>"

    def _repr_html_(self) -> str:
        return result_html(self.verdict, {"Trials": self.trials})


class _Range(NamedTuple):
    """The shallowest and the deepest node at which structure is allowed."""

    top_km: float
    bottom_km: float


def sweep_squeezing(
    tomogram: Tomogram, sweep: SqueezeSweep | None = None, *, seed: int = 0, runner: Runner = serial
) -> DepthLimits:
    """Find how deep the top of the structure can be, and how shallow its bottom.

    One series of trials lowers the top of a range of depths, and another raises its bottom. Each trial has the
    paper's two steps. The delays are inverted for structure in the range alone, and the residuals are then
    inverted with all depths free. The second step leaves a share v of the first one's χ².

    The paper judges the second step's image by eye, against synthetic tests (its figure 8). Here such a test
    goes with every trial: the squeezed model's own delays, with noise, are taken through both steps. Then::

        gain = 1 − v(delays) / v(synthetic)

    Real delays have some gain even if the range is the whole grid, since they hold finer structure than the prior
    expects, and errors that neighbouring rays share. A range is rejected if its gain exceeds that one by three
    times the scatter that independent noise would give it.

    Parameters
    ----------
    tomogram
        From `invert_teleseismic`. Its weights, scales and domains are kept, and its own `squeeze_km` is ignored.
    sweep
        The depths to try. By default they span the grid.
    seed
        Of the noise.
    runner
        What runs the trials, each of which costs four solutions. By default they run one after another.

    Returns
    -------
    DepthLimits
        The trials, and the two limits.

    Warns
    -----
    DataWarning
        If the widest range is rejected, if the whole grid has a significant gain, or if structure is needed near
        the bottom of the grid.
    """
    sweep = sweep or SqueezeSweep()
    node_km = tomogram.problem.grid.depth_km
    series = _series(node_km, sweep)
    trial = partial(_trial, tomogram, seed)
    whole_grid = _Range(float(node_km[0]), float(node_km[-1]))
    ranges = sorted({whole_grid, *series["top"], *series["bottom"]})
    found = dict(zip(ranges, runner(trial, ranges, label="Squeezing"), strict=True))
    unsqueezed_gain = max(found[whole_grid]["gain"], 0.0)

    def is_allowed(depths: _Range) -> bool:
        return found[depths]["gain"] - unsqueezed_gain <= _SIGNIFICANT_SIGMAS * found[depths]["gain_sigma"]

    def narrowest_allowed(widest_first: list[_Range]) -> _Range:
        narrowest = _Range(np.nan, np.nan)
        for depths in widest_first:
            if not is_allowed(depths):
                break
            narrowest = depths
        return narrowest

    both = _Range(narrowest_allowed(series["top"]).top_km, narrowest_allowed(series["bottom"]).bottom_km)
    if both.top_km <= both.bottom_km:
        series["both"] = [both]
        found[both] = found.get(both) or trial(both)
    rows = [
        {"series": name, **one._asdict(), **found[one], "allowed": is_allowed(one)}
        for name, tried in series.items()
        for one in tried
    ]
    limits = DepthLimits(pd.DataFrame(rows), *both, unsqueezed_gain)

    _warn_of_doubts(limits, found[whole_grid]["gain_sigma"], node_km)
    return limits


def _warn_of_doubts(limits: DepthLimits, unsqueezed_sigma: float, node_km: Array) -> None:
    if limits.unsqueezed_gain > _SIGNIFICANT_SIGMAS * unsqueezed_sigma:
        warn(
            f"Even with no squeezing, the sweep's second step gains {limits.unsqueezed_gain:.1%}. The delays hold "
            "structure that is finer than the prior or outside the grid, or errors that rays share. The limits of "
            "depth only say which ranges fit as well as the whole grid does."
        )
    rejected = limits.trials[(limits.trials["series"] == "bottom") & ~limits.trials["allowed"]]
    if np.isnan(limits.top_km):
        warn(f"{limits.verdict} Widen the sweep's within_km.")
    elif (rejected["bottom_km"] >= node_km[-1 - _BOTTOM_NODES]).any():
        warn(
            f"The delays need structure near the bottom of the grid, at {node_km[-1]:g} km. What lies deeper is "
            "probably smeared into the image, and the sweep cannot see it. Raise max_depth_km."
        )


def _series(node_km: Array, sweep: SqueezeSweep) -> dict[str, list[_Range]]:
    """Return the ranges of each series. Both begin with the widest, and narrow from there."""
    top_km, bottom_km = sweep.within_km or (node_km[0], node_km[-1])
    inside_km = node_km[(node_km >= top_km - _ON_A_NODE_KM) & (node_km <= bottom_km + _ON_A_NODE_KM)]
    if inside_km.size < 2:
        raise InputError(
            f"The sweep's within_km, {top_km:g} to {bottom_km:g} km, must hold two nodes or more, and have its top "
            f"first. They lie every {node_km[1]:g} km down to {node_km[-1]:g} km."
        )
    top_km, bottom_km = max(top_km, node_km[0]), min(bottom_km, node_km[-1])
    for key, depths_km in (("tops_km", sweep.tops_km), ("bottoms_km", sweep.bottoms_km)):
        if outside_km := [depth_km for depth_km in depths_km or () if not top_km <= depth_km <= bottom_km]:
            raise InputError(
                f"The sweep's {key} has {outside_km[0]:g} km, but within_km and the grid allow only "
                f"{top_km:g} to {bottom_km:g} km."
            )

    last = inside_km.size - 1
    tops = bottoms = np.arange(inside_km.size)
    if sweep.tops_km is not None:
        tops = np.searchsorted(inside_km + _ON_A_NODE_KM, sweep.tops_km)
    if sweep.bottoms_km is not None:
        bottoms = np.searchsorted(inside_km - _ON_A_NODE_KM, sweep.bottoms_km) - 1
    tops_km = inside_km[np.union1d(tops.clip(0, last), [0])]
    bottoms_km = inside_km[np.union1d(bottoms.clip(0, last), [last])][::-1]
    return {
        "top": [_Range(float(depth_km), float(inside_km[-1])) for depth_km in tops_km],
        "bottom": [_Range(float(inside_km[0]), float(depth_km)) for depth_km in bottoms_km],
    }


def _trial(tomogram: Tomogram, seed: int, depths: _Range) -> dict[str, float]:
    """Take the delays, and then synthetic ones for which the range is right, through the two steps."""
    problem = tomogram.problem
    is_kept = weights_of(problem) > 0
    squeezed, freed = _two_steps(tomogram, depths)

    def through_both(delays_s: Array) -> tuple[Solution, Solution]:
        first = replace(squeezed, data=delays_s).solve()
        return first, replace(freed, data=first.residual).solve()

    first, second = through_both(squeezed.data)
    # The noise is the same in every trial. It has the errors that the tomogram found, shared between P and S as
    # their residuals are.
    wave = np.where(problem.rays.shear, "S", "P")
    variance_of_wave = tomogram.misfit["chi2"].reindex(wave).to_numpy() / tomogram.chi2
    sigma_s = np.where(is_kept, squeezed.sigma * np.sqrt(variance_of_wave), 0.0)
    noise_s = problem.relative(np.random.default_rng(seed).normal(0, sigma_s))
    synthetic_first, synthetic_second = through_both(first.predicted + noise_s)

    left_of_synthetic = synthetic_second.chi2 / synthetic_first.chi2
    gain = 1 - second.chi2 / first.chi2 / left_of_synthetic
    # What the second step takes from the χ² of noise is a sum of squared normal variables, each with a weight
    # under w, the larger wave's variance. So its variance is at most 2 w times its mean. The gain compares two.
    drop = max(synthetic_first.chi2 - synthetic_second.chi2, 1.0)
    gain_sigma = np.sqrt(2 * 2 * variance_of_wave[is_kept].max() * drop) / synthetic_second.chi2
    return {
        "rms_s": float(np.sqrt(np.mean(first.residual[is_kept] ** 2))),
        "largest_anomaly": float(np.abs(problem.fields(first.model)[leading_wave(problem)]).max()),
        "gain": gain,
        "gain_sigma": float(gain_sigma),
    }


def _two_steps(tomogram: Tomogram, depths: _Range) -> tuple[LinearProblem, LinearProblem]:
    """Return the problem that is confined to some depths, and the one that is then given its residuals."""
    problem = tomogram.problem
    linear = tomogram.solution.problem
    node_km = problem.grid.depth_km
    confined = replace(problem, settings=problem.settings.model_copy(update={"squeeze_km": tuple(depths)}))
    # The same delays need anomalies that are larger as their layer is thinner. With the amplitude unchanged,
    # a thin range would fail for its damping, and not for its depth.
    thinning = node_km.size / np.count_nonzero((node_km >= depths.top_km) & (node_km <= depths.bottom_km))
    squeezed = replace(linear, prior=confined.prior(thinning * tomogram.amplitude))

    # Only the velocities are freed, so that the gain is not that of fitting the stations' terms twice.
    is_velocity = np.arange(tomogram.model.size) < tomogram.model.size - term_count(problem)
    of_velocities = linear.matrix @ aslinearoperator(sparse.diags_array(is_velocity.astype(float)))
    freed = replace(linear, matrix=of_velocities, prior=problem.prior(tomogram.amplitude, squeezed=False))
    return squeezed, freed
