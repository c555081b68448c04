"""The iterated solution of a refraction problem, and the tests of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from seawaves.arrays import Array, Matrix
from seawaves.errors import warn
from seawaves.grids import coverage
from seawaves.inverse import LinearProblem, Solution, bootstrap_solution, gauss_newton, to_polar
from seawaves.tasks import Runner, serial
from seawaves.tomography.refraction.problem import RefractionProblem, Traced
from seawaves.tomography.refraction.settings import Flow

_AMPLITUDES = (0.005, 0.01, 0.02, 0.04, 0.08)
_WORTHWHILE = 0.9  # a doubled amplitude must bring χ² down to this share
_SETTLED = 0.02
_LSQR_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class RefractionImage:
    """Vp under the seafloor, with the Moho and the anisotropy if they were solved for."""

    problem: RefractionProblem
    solution: Solution
    traced: Traced
    amplitude: float
    history: tuple[float, ...]
    """χ² per pick, at the start and after each set of new rays."""
    converged: bool

    def __repr__(self) -> str:
        return (
            f"<RefractionImage on {self.problem.model.grid.shape} nodes, χ² per pick "
            f"{self.history[-1]:.2f}>\n{self.misfit.round(3)}"
        )

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The picks with residual_s, the status of each ray, and its range and azimuth."""
        picks, survey, grid = self.problem.picks, self.problem.survey, self.problem.model.grid
        middle = (survey.shots + survey.instruments) / 2
        table = picks.assign(
            residual_s=picks["time_s"] - self.traced.time_s,
            status=self.traced.status,
            range_km=survey.range_km,
        )
        return table.assign(
            azimuth_deg=(survey.azimuth_deg + grid.azimuth_deg) % 360, x_km=middle[:, 0], y_km=middle[:, 1]
        )

    @property
    def misfit(self) -> pd.DataFrame:
        """By phase: the picks, those with a ray, their RMS residual and χ² per pick."""
        table = self.residuals.assign(
            square=self.residuals["residual_s"] ** 2,
            chi2=(self.residuals["residual_s"] / self.residuals["sigma_s"]) ** 2,
        )
        by_phase = table.groupby("phase")
        return pd.DataFrame(
            {
                "picks": by_phase.size(),
                "traced": by_phase["chi2"].count(),
                "rms_s": by_phase["square"].mean() ** 0.5,
                "chi2": by_phase["chi2"].mean(),
            }
        )

    @cached_property
    def dataset(self) -> xr.Dataset:
        """vp_km_s and its start, the anisotropy, the coverage, and the depths of the seafloor and Moho."""
        model, vector = self.problem.model, self.solution.model
        fields, paths = (
            model.fields(vector),
            sum(self.traced.derivatives["ln_vp", layer] for layer in model.layers),
        )
        strength, fast_deg = to_polar(fields.pop("bc"), fields.pop("bs"), 2)
        if model.settings.anisotropy != "none":
            fields |= {"anisotropy": strength, "fast_azimuth_deg": (fast_deg + model.grid.azimuth_deg) % 180}
        image = model.grid.dataset(
            fields | {"start_vp_km_s": model.fields(0 * vector)["vp_km_s"]} | coverage(paths)
        )
        surfaces = {
            "seafloor_km": model.seafloor(model.grid.x_km[:, None], model.grid.y_km),
            "moho_km": model.moho(vector),
        }
        return image.assign(
            {name: (("x_km", "y_km"), depth) for name, depth in surfaces.items() if depth is not None}
        )

    @cached_property
    def _parts(self) -> dict[str, list[Array]]:
        """For all the rock and for each layer of it, the weight of each node in the crust and in the mantle."""
        model = self.problem.model
        weights = [coverage(self.traced.derivatives["ln_vp", layer])["dws"] for layer in model.layers]
        parts = {"all": weights}
        if model.moho_km is not None:
            parts |= {"crust": [weights[0], 0 * weights[1]], "mantle": [0 * weights[0], weights[1]]}
        if model.settings.anisotropy == "layers" and model.layer_of_depth.any():
            number = np.repeat(model.layer_of_depth, weights[0].size // model.layer_of_depth.size)
            parts |= {
                f"layer {one + 1:g}": [weight * (number == one) for weight in weights]
                for one in np.unique(number)
            }
        return {
            name: [weight / total for weight in own]
            for name, own in parts.items()
            if (total := sum(map(np.sum, own)))
        }

    def _means(self, vector: Array) -> Array:
        """Return Vp, Bc/A and Bs/A of each part."""
        terms = [self.problem.model.terms(vector, layer) for layer in self.problem.model.layers]
        return np.array(
            [
                sum(values @ weight for values, weight in zip(terms, own, strict=True))
                for own in self._parts.values()
            ]
        )

    def anisotropy(self, draws: Array | None = None) -> pd.DataFrame:
        """Return the mean that the rays see, in all and in each layer: Vp, B/A peak to peak, and the fast azimuth."""
        vp, bc, bs = self._means(self.solution.model).T
        variance = (
            np.full((3, vp.size), np.nan)
            if draws is None
            else np.var([self._means(one).T for one in draws], axis=0, ddof=1)
        )
        (strength, fast_deg), sigma = to_polar(bc, bs, 2), np.sqrt(variance[1:].mean(axis=0))
        columns = {
            "vp_km_s": vp,
            "vp_sigma_km_s": np.sqrt(variance[0]),
            "anisotropy": strength,
            "sigma": sigma,
        }
        columns["fast_azimuth_deg"] = (fast_deg + self.problem.model.grid.azimuth_deg) % 180
        columns["sigma_deg"] = np.degrees(sigma / np.maximum(strength, sigma).clip(1e-12)) / 2
        return pd.DataFrame(columns, pd.Index(list(self._parts), name="layer"))

    def velocities(self, draws: Array) -> pd.DataFrame:
        """Return the anisotropy of the crust and of the mantle as velocities by azimuth, for a joint inversion.

        Three azimuths 60° apart carry a mean and a 2θ term, with independent errors.
        """
        model, found, rows = self.problem.model, self.anisotropy(draws), []
        depth_km = model.grid.nodes()[0].ravel()
        for phase, name in (("Pg", "all" if model.moho_km is None else "crust"), ("Pn", "mantle")):
            if name in found.index:
                own, weight = found.loc[name], sum(self._parts[name])
                top_km, bottom_km = np.interp([0.16, 0.84], np.cumsum(weight), depth_km).tolist()
                if phase == "Pn":
                    top_km, bottom_km = np.nan, np.nan  # just below the Moho of the profile, wherever that is
                for turn_deg in (0, 60, 120):
                    speed = own["vp_km_s"] * (1 + own["anisotropy"] / 2 * np.cos(np.radians(2 * turn_deg)))
                    sigma = np.sqrt(1.5) * own["vp_km_s"] * own["sigma"] / 2
                    rows.append(
                        (phase, (own["fast_azimuth_deg"] + turn_deg) % 180, speed, sigma, top_km, bottom_km)
                    )
        return pd.DataFrame(
            rows, columns=["phase", "azimuth_deg", "velocity_km_s", "sigma_km_s", "top_km", "bottom_km"]
        )

    def bootstrap(self, draws: int = 10, seed: int = 0, runner: Runner = serial) -> Array:
        """Return vectors of unknowns from the parametric bootstrap, with the sigmas widened to the misfit."""
        return bootstrap_solution(
            self.solution, draws=draws, noise_scale=max(self.history[-1], 1) ** 0.5, seed=seed, runner=runner
        )

    def recover(self, pattern: Array) -> Array:
        """Return the image of a flattened pattern of ln Vp, such as `Grid.checkerboard`."""
        model = self.problem.model
        return np.asarray(model.maps["ln_vp", 0] @ self.solution.recover(model.pick("field0").T @ pattern))

    def with_flows(self, flows: Sequence[Flow] = ()) -> pd.DataFrame:
        """Return the residuals of the best isotropic model, and of the best with each prescribed fabric.

        The fabric is in the mantle if there is a Moho. The rays are not traced again.
        """
        model, columns = self.problem.model, {}
        # A linear step promises more than new rays give. Each fabric is judged against the same promise.
        shortfall_s = (
            self.residuals["residual_s"].to_numpy()
            - self.solution.problem.solve(self.solution.whitened).residual
        )
        isotropic = replace(self.solution.problem, prior=model.prior(self.amplitude, anisotropy=False))
        for name, terms in {
            "isotropic": np.zeros((2, model.grid.size)),
            **{flow.name: flow.terms(model.grid) for flow in flows},
        }.items():
            delay_s = sum(
                self.traced.derivatives[term, model.layers[-1]] @ values
                for term, values in zip(("bc", "bs"), terms, strict=True)
            )
            columns[name] = shortfall_s + (
                replace(isotropic, data=isotropic.data - delay_s).solve(self.solution.whitened).residual
            )
        return pd.DataFrame(columns, self.problem.picks.index)


def binned(values: pd.Series, by: pd.Series, edges: ArrayLike) -> pd.DataFrame:
    """Return the count and mean of residuals in bins of azimuth or position, with 95 % limits on each mean."""
    table = (
        values.groupby(pd.cut(by, edges, right=False), observed=True).agg(["count", "mean", "sem"]).dropna()
    )
    half = table.pop("sem") * stats.t.ppf(0.975, table["count"] - 1)
    return table.assign(low95=table["mean"] - half, high95=table["mean"] + half).set_axis(
        [one.mid for one in table.index]
    )


def invert_refraction(problem: RefractionProblem, runner: Runner = serial) -> RefractionImage:
    """Iterate with new rays, solving each time for the whole model, and loosening the prior toward χ² = 1."""
    settings, observed, sigma = (
        problem.model.settings,
        problem.picks["time_s"].to_numpy(),
        problem.picks["sigma_s"].to_numpy(),
    )
    recent: list[tuple[Array, Traced, Matrix]] = []

    def rays(vector: Array) -> tuple[Array, Traced, Matrix]:
        if not any(np.allclose(vector, known[0], rtol=0, atol=1e-12) for known in recent):
            traced = problem.trace(vector, runner)
            recent[:] = [*recent[-1:], (vector, traced, problem.jacobian(traced))]
        return next(known for known in recent if np.allclose(vector, known[0], rtol=0, atol=1e-12))

    def forward(vector: Array) -> tuple[Array, Matrix]:
        _, traced, jacobian = rays(vector)
        return np.where(np.isnan(traced.time_s), observed, traced.time_s), jacobian

    ladder = [settings.amplitude] if settings.amplitude else list(_AMPLITUDES)
    amplitude, prior = ladder[0], problem.model.prior(ladder.pop(0))
    whitened, converged = np.zeros(prior.rank), False
    history = [float(np.mean(((observed - forward(prior.mean)[0]) / sigma) ** 2))]
    while not converged and len(history) <= settings.max_iterations:
        solution = gauss_newton(
            forward,
            observed,
            sigma,
            prior,
            start=whitened,
            max_iterations=1,
            tolerance=_SETTLED,
            method="lsqr",
            require_convergence=False,
            lsqr_tolerance=_LSQR_TOLERANCE,
        )
        whitened, converged, traced = solution.whitened, solution.converged, rays(solution.model)[1]
        history.append(solution.chi2 / observed.size)
        if ladder and len(history) > 2:
            here = solution.problem.solve(whitened)
            looser = replace(solution.problem, prior=problem.model.prior(ladder[0]))
            if here.chi2 > observed.size and looser.solve(whitened).chi2 < _WORTHWHILE * here.chi2:
                amplitude, prior, converged = ladder.pop(0), looser.prior, False
                whitened = _same_model(solution.problem, looser, whitened)
        converged &= len(history) > 2
    for status, count in zip(
        *np.unique(traced.status[traced.status != "traced"], return_counts=True), strict=True
    ):
        warn(f"{count} of {observed.size} rays have the status: {status}.")
    return RefractionImage(problem, solution, traced, amplitude, tuple(history), converged)


def _same_model(old: LinearProblem, new: LinearProblem, whitened: Array) -> Array:
    """Two priors that differ only in the amplitudes of their parts differ by a factor on each variable."""
    probe = np.random.default_rng(0).standard_normal(old.prior.size)
    before, after = (problem.prior.root.T @ probe for problem in (old, new))
    return whitened * np.divide(before, after, out=np.ones_like(before), where=after != 0)
