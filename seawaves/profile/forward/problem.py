"""The one problem that least squares, the bootstrap and MCMC all solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel, ModelError, SolverError
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Prior, Solution, gauss_newton
from seawaves.profile.data.observations import independent_rows
from seawaves.profile.forward.coupling import Coupling
from seawaves.profile.forward.reach import depths_seen
from seawaves.profile.forward.surface_waves import SurfaceWaves
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fields import Field, azimuthal_fields, radial_fields
from seawaves.profile.model.layers import thickness_sigmas_km
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import FABRIC_TERMS, DataSet
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import prepared, with_sediments

_COARSE_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Recipe:
    """The start and the settings of a problem, from which it can be set up again on another plate."""

    model: EarthModel
    radial: RadialSettings | None
    azimuthal: AzimuthalSettings | None
    follow_branches: bool
    remark: str = ""
    """Why this is not the start or the prior that the user gave, if it is not."""

    def problem(self, data: Sequence[DataSet]) -> "ProfileProblem":
        """Return the problem of fitting some data, of which surface waves must come first."""
        radial, azimuthal = self.radial, self.azimuthal
        waves = SurfaceWaves(data[0].rows, data[0].velocities) if isinstance(data[0], SurfaceWaves) else None
        model = self.model if radial is None else with_sediments(self.model, radial)
        extent = Extent.of(model, depths_seen(model, waves), radial, azimuthal)
        start = prepared(model, extent, radial, azimuthal)
        if waves is not None:
            data = (waves.following(start) if self.follow_branches else waves, *data[1:])
        fields: list[Field] = []
        sigmas_km: tuple[float, ...] = (0.0, 0.0, 0.0)
        if radial is not None:
            fields += radial_fields(start, extent, radial)
            sigmas_km = thickness_sigmas_km(extent.interfaces, radial)
        if azimuthal is not None:
            orders = set(waves.rows["order"]) if waves is not None and len(data) == 1 else {2, 4}
            fields += azimuthal_fields(start, extent, azimuthal, orders)
        ratios = (azimuthal or AzimuthalSettings()).model_dump(include={"b_over_g", "h_over_g"})
        love = waves is None or bool((waves.velocities["wave"] == "love").any())
        parameters = Parameters(start, extent, tuple(fields), ratios, love, sigmas_km)
        return ProfileProblem(parameters, tuple(data), recipe=self)


@dataclass(frozen=True, eq=False, repr=False)
class ProfileProblem:
    """Unknowns with their prior, and the data that they must fit. `profile_problem` makes one.

    Attributes
    ----------
    parameters : Parameters
    data : tuple of DataSet
    coupling : Coupling, optional
        The part of the Jacobian by which the 1-D model changes the azimuthal terms. It is a second
        derivative of the phase velocity, and costs most of the time, so it may be tabulated.
        The predictions stay exact either way.
    noise_scale : mapping
        By kind of datum, a factor on its sigmas.
    recipe : Recipe, optional
        What the problem was made from. Without it, no other plate is tried as the start.
    rivals : tuple of ndarray
        The 1-D model's unknowns at other optima that `best_fit` found to be nearly as probable.
    """

    parameters: Parameters
    data: tuple[DataSet, ...]
    coupling: Coupling | None = None
    noise_scale: Mapping[str, float] = field(default_factory=dict)
    recipe: Recipe | None = None
    rivals: tuple[Array, ...] = ()

    def __repr__(self) -> str:
        unknowns = ", ".join(self.parameters.components)
        return f"<ProfileProblem: {len(self.rows)} data; {unknowns} ({self.prior.rank} independent)>"

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows of all the data sets, with the column data_set to say whose they are."""
        tables = [data.rows.assign(data_set=number) for number, data in enumerate(self.data)]
        rows = pd.concat(tables, ignore_index=True)
        return rows.assign(measurement=rows.groupby(["data_set", "measurement"], sort=False).ngroup())

    @cached_property
    def observed(self) -> Array:
        """The value of each row."""
        return self.rows["observed"].to_numpy(dtype=float)

    @cached_property
    def sigma(self) -> Array:
        """One standard deviation of each row."""
        return (self.rows["sigma"] * self.rows["group"].map(self.noise_scale).fillna(1.0)).to_numpy(
            dtype=float
        )

    @property
    def prior(self) -> Prior:
        """The prior of the vector of unknowns."""
        return self.parameters.prior

    @property
    def surface_waves(self) -> SurfaceWaves | None:
        """The harmonics among the data, if there are any; their rows come first."""
        return self.data[0] if isinstance(self.data[0], SurfaceWaves) else None

    def with_waves(self, waves: SurfaceWaves) -> "ProfileProblem":
        """Return the same problem with other `surface_waves`."""
        return replace(self, data=(waves, *self.data[1:]))

    def predict(self, vector: Array) -> Array:
        """Return the predicted rows; NaN for an impossible model."""
        return self._evaluate(vector, frozenset())[0]

    def forward(self, vector: Array) -> tuple[Array, Array]:
        """Return the predicted rows and their Jacobian; NaN for an impossible model."""
        if self.coupling is None:
            return self._evaluate(vector, self.parameters.wanted | {"coupling"})
        predicted, jacobian = self._evaluate(vector, self.parameters.wanted)
        return predicted, jacobian + self.coupling(vector)

    def solve(self, max_iterations: int = 40, start: Array | None = None) -> Solution:
        """Return the optimum nearest the start, by Gauss-Newton steps with new kernels at each.

        `best_fit` also looks for a better one.
        `start` is a first guess, such as the ``whitened`` of a similar problem's solution.
        """
        if self.coupling is None and self.coupled:
            rough = self._uncoupled().solve(max_iterations, start)
            return replace(self, coupling=self.near(rough).coupling).solve(max_iterations, rough.whitened)
        return gauss_newton(
            self.forward, self.observed, self.sigma, self.prior, start=start, max_iterations=max_iterations
        )

    @property
    def coupled(self) -> bool:
        """Whether the 1-D model and the fabric are both unknown."""
        wanted, fabric = self.parameters.wanted, set(FABRIC_TERMS)
        return bool(wanted & fabric and wanted - fabric)

    def near(self, solution: Solution) -> "ProfileProblem":
        """Return the same problem, made quick for models near a solution.

        Each mode's search starts from the solution's, and `coupling` is tabulated. The mesh and the deep
        Earth are made coarser, unless that moves some datum by a fiftieth of its sigma.
        """
        quick, waves = self, self.surface_waves
        if waves is not None:
            for parameters, tolerance in (
                (self.parameters.thinned(), _COARSE_TOLERANCE),
                (self.parameters, waves.tolerance),
            ):
                coarse = replace(waves, tolerance=tolerance)
                coarse = replace(coarse, hint=coarse.sensitivity(parameters.plate(solution.model).model))
                quick = replace(self, parameters=parameters, data=(coarse, *self.data[1:]))
                if np.all(np.abs(quick.predict(solution.model) - solution.predicted) < 0.02 * self.sigma):
                    break
        if not self.coupled:
            return quick
        return replace(quick, coupling=Coupling.about(solution, quick.parameters, quick._uncoupled().forward))

    def _uncoupled(self) -> "ProfileProblem":
        return replace(self, coupling=Coupling.none(len(self.rows), self.prior.size))

    def _evaluate(self, vector: Array, wanted: frozenset[str]) -> tuple[Array, Array]:
        try:
            plate = self.parameters.plate(vector)
            results = [data.predict(plate, wanted) for data in self.data]
        except (ModelError, SolverError):
            return np.full(len(self.rows), np.nan), np.full((len(self.rows), vector.size), np.nan)
        predicted = np.concatenate([values for values, _ in results])
        if not wanted:
            return predicted, np.zeros((predicted.size, 0))
        blocks = [self.parameters.jacobian(vector, plate, found, len(values)) for values, found in results]
        return predicted, np.vstack(blocks)


def profile_problem(
    model: EarthModel,
    harmonics: pd.DataFrame | None,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    other_data: Sequence[DataSet] = (),
    follow_branches: bool | None = None,
) -> ProfileProblem:
    """Set up a depth inversion.

    Parameters
    ----------
    model : EarthModel
        The start, and the mean of the prior.
    harmonics : DataFrame
        A table with the columns of harmonics.csv; None if there are only `other_data`.
    radial : RadialSettings, optional
        If given, Vsv and ξ are unknowns and the c0 are data. If not, the model is held.
    azimuthal : AzimuthalSettings, optional
        If given, the fabric is unknown and the 2θ and 4θ terms are data.
    other_data : sequence of DataSet
        Further rows, such as body waves.
    follow_branches : bool, optional
        By default as `radial` says, or true.
    """
    if follow_branches is None:
        follow_branches = radial is None or radial.follow_branches
    data = data_sets(model, harmonics, radial, azimuthal, other_data)
    return Recipe(model, radial, azimuthal, follow_branches).problem(data)


def data_sets(
    model: EarthModel,
    harmonics: pd.DataFrame | None,
    radial: RadialSettings | None,
    azimuthal: AzimuthalSettings | None,
    other_data: Sequence[DataSet] = (),
) -> list[DataSet]:
    """Return the harmonics that these settings can fit, followed by the other data."""
    orders = {0} if radial is not None else set()
    if azimuthal is not None:
        orders |= {2, 4} if azimuthal.e_amplitude else {2}
    if harmonics is not None and len(rows := independent_rows(harmonics, orders)):
        waves = SurfaceWaves(rows, independent_rows(harmonics, {0}))
        waves.require_modes(model)
        return [waves, *other_data]
    if not other_data:
        kinds = " or ".join({0: "c0_km_s", 2: "a2", 4: "a4"}[order] for order in sorted(orders))
        raise InputError(f"There is nothing to invert: no measurement has {kinds or 'an unknown to fit'}.")
    return list(other_data)
