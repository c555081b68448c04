"""The solution of a teleseismic problem, and the tests of how well it is resolved."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.grids import coverage
from seawaves.inverse import Solution, bootstrap_solution
from seawaves.inverse.marginal import marginal_rows, positive_fit
from seawaves.inverse.scales import adapt_amplitude
from seawaves.inverse.sirt import sirt
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.domains import axis_weights, ray_moments
from seawaves.tomography.teleseismic.problem import USUAL_AMPLITUDE, TeleseismicProblem

_LARGEST_AMPLITUDE = 0.02
_RAYS_FOR_SCALES = 15_000


@dataclass(frozen=True, eq=False, repr=False)
class Tomogram:
    """Relative velocities under an array. The mean at each depth is not resolved."""

    problem: TeleseismicProblem
    solution: Solution
    model: Array
    """The unknowns: the solution's, or SIRT's."""
    amplitude: float
    noise_scale: float
    """The factor by which the sigmas had to be multiplied."""
    strengths: Array
    """Of each domain."""

    def __repr__(self) -> str:
        return (
            f"<Tomogram of {' and '.join(self.problem.mixing)} on {self.problem.grid.shape} "
            f"nodes>\n{self.misfit.round(3)}"
        )

    @cached_property
    def residual_s(self) -> pd.Series:
        """Observed less predicted, indexed like the table of delays."""
        return pd.Series(
            self.solution.observed - self.solution.problem.matrix @ self.model, self.problem.table.index
        )

    @property
    def misfit(self) -> pd.DataFrame:
        """For P and S: the RMS of the corrected relative delays and of the residuals, and χ² by the given sigmas."""
        problem = self.problem
        squares = {
            "rms_before_s": problem.relative(problem.corrected_s),
            "rms_after_s": self.residual_s,
            "chi2": self.residual_s / problem.sigma,
        }
        table = (
            (pd.DataFrame(squares) ** 2)
            .groupby(np.where(problem.rays.shear, "S", "P"))
            .mean()
            .rename_axis("wave")
        )
        table["variance_reduction"] = 1 - table["rms_after_s"] / table["rms_before_s"]
        table[["rms_before_s", "rms_after_s"]] **= 0.5
        return table

    @cached_property
    def dataset(self) -> xr.Dataset:
        """dlnvp and dlnvs, with each node's hits and derivative weight sum."""
        return self.problem.grid.dataset(self.problem.fields(self.model) | coverage(self.problem.paths))

    def station_terms(self) -> pd.DataFrame:
        """Return the static delay that was solved for at each station, for each wave."""
        table = self.problem.stations.reset_index()
        return table[["station"]].assign(
            wave=np.where(table["shear"], "S", "P"), term_s=self.model[-len(table) :]
        )

    def domain_table(self) -> pd.DataFrame:
        """Return each domain's strength and axis, its Montagner-Nataf terms and its constants in GPa."""
        rows = []
        for domain, strength in zip(self.problem.settings.domains, self.strengths, strict=True):
            tensor, said = (
                domain.tensor(strength),
                domain.model_dump(include={"name", "azimuth_deg", "dip_deg"}),
            )
            rows.append(
                {
                    **said,
                    "strength": strength,
                    "density_g_cm3": float(tensor.density_g_cm3),
                    **vars(tensor.terms()),
                    **tensor.constants(),
                }
            )
        return pd.DataFrame(rows)

    def recover(self, pattern: Array) -> dict[str, Array]:
        """Return the image of a flattened pattern in the first field, such as `Grid.checkerboard` or `Grid.spike`."""
        return self.problem.fields(
            self.solution.recover(np.pad(pattern, (0, self.model.size - pattern.size)))
        )

    def errors(self, draws: int = 20, seed: int = 0, runner: Runner = serial) -> dict[str, Array]:
        """Return one sigma at each node by the parametric bootstrap, which includes what the rays cannot see."""
        models = bootstrap_solution(self.solution, draws=draws, seed=seed, runner=runner)
        return {
            f"{name}_sigma": values.std(axis=0, ddof=1)
            for name, values in self.problem.fields(models).items()
        }

    def l_curve(self, factors: ArrayLike = (0.125, 0.25, 0.5, 1, 2)) -> pd.DataFrame:
        """Return the RMS residual and the RMS anomaly for multiples of the prior's amplitude."""
        rows = []
        for amplitude in self.amplitude * np.asarray(factors):
            found = self.problem.linear(self.solution.observed, amplitude, self.noise_scale).solve()
            rows.append(
                (amplitude, _rms(found.residual), _rms(next(iter(self.problem.fields(found.model).values()))))
            )
        return pd.DataFrame(rows, columns=["amplitude", "rms_s", "rms_anomaly"])

    def squeeze_test(self, seed: int = 0) -> float:
        """Return the share of the residual variance that structure at all depths removes in a second step.

        A second step fits some noise too. That share, found by taking noise through both steps, is left out.
        """
        problem, scales = self.problem, (self.amplitude, self.noise_scale)

        def left(residual_s: Array) -> float:
            freed = problem.linear(residual_s, *scales, squeezed=False).solve()
            return (_rms(freed.residual) / _rms(residual_s)) ** 2

        noise_s = np.random.default_rng(seed).normal(0, self.noise_scale * problem.sigma)
        return 1 - left(self.residual_s.to_numpy()) / left(problem.linear(noise_s, *scales).solve().residual)


def invert_teleseismic(problem: TeleseismicProblem, *, seed: int = 0) -> Tomogram:
    """Solve for the velocities, the station terms and the strength of each domain that has none."""
    settings = problem.settings
    axes = np.array(
        [axis_weights(domain.azimuth_deg, domain.dip_deg) for domain in settings.domains]
    ).reshape(-1, 6)
    columns = np.einsum("rdk,dk->rd", ray_moments(settings.domains, problem.grid, problem.rays), axes)
    strengths = np.array([domain.strength or 0.0 for domain in settings.domains])
    free = np.array([domain.strength is None for domain in settings.domains], bool)
    amplitude, noise_scale = settings.amplitude or USUAL_AMPLITUDE, 1.0
    for _ in range(1 + free.any()):
        amplitude, noise_scale, solution = _adapted(
            problem, problem.corrected_s - columns @ strengths, (amplitude, noise_scale), seed
        )
        if free.any():
            known_s = problem.corrected_s - columns[:, ~free] @ strengths[~free]
            rows = marginal_rows(
                solution.problem, problem.relative(np.column_stack([columns[:, free], known_s]))
            )
            strengths[free] = positive_fit(rows[:, :-1], rows[:, -1])[0]
            solution = replace(
                solution.problem, data=problem.relative(problem.corrected_s - columns @ strengths)
            ).solve()
    model = solution.model
    if settings.method == "sirt":
        model = sirt(solution.problem, abs(problem.matrix), solution.chi2)
    return Tomogram(problem, solution, model, amplitude, noise_scale, strengths)


def _rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _adapted(
    problem: TeleseismicProblem, delays_s: Array, start: tuple[float, float], seed: int
) -> tuple[float, float, Solution]:
    """Choose the two scales, and solve. That takes many solutions, so a large problem lends only some of its events."""
    rank = np.random.default_rng(seed).permutation(problem.event.max() + 1)[problem.event]
    kept = rank <= np.sort(rank)[:_RAYS_FOR_SCALES][-1]
    part, given = problem if kept.all() else problem.select(kept), problem.settings.amplitude
    amplitude, noise_scale, solution = adapt_amplitude(
        partial(part.linear, delays_s[kept]),
        start,
        terms=len(part.stations),
        removed=part.event.max() + 1,
        amplitudes=(given or 0.0, given or _LARGEST_AMPLITUDE),
        seed=seed,
    )
    if part is not problem:
        solution = problem.linear(delays_s, amplitude, noise_scale).solve()
    return amplitude, noise_scale, solution
