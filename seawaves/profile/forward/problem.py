"""The one problem that least squares, the bootstrap and MCMC all solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel, ModelError, SolverError
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.inverse import Prior, Solution, gauss_newton
from seawaves.profile.forward.compliance import ComplianceData
from seawaves.profile.forward.coupling import Coupling, add_coupling, no_coupling, tabulate_coupling
from seawaves.profile.forward.group_velocity import GroupVelocityData
from seawaves.profile.forward.reach import depths_seen, unmarked, warn_of_reference
from seawaves.profile.forward.surface_waves import SurfaceWaves, predict_in_blocks, quick_near
from seawaves.profile.model.chain_rule import Block, ChainRule
from seawaves.profile.model.extent import choose_extent
from seawaves.profile.model.fabric_fields import azimuthal_fields
from seawaves.profile.model.fields import Field
from seawaves.profile.model.layers import thickness_sigmas_km
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import FABRIC_TERMS, DataSet, Plate
from seawaves.profile.model.radial_fields import radial_fields
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import prepared, with_sediments
from seawaves.profile.model.thinning import thinned

# The mode solver's relative tolerance near an optimum: a hundredth of a very good measurement's error.
_COARSE_TOLERANCE = 1e-5
# A quicker forward problem is used only if it moves no datum by this share of its sigma. It is a judgement.
_NEGLIGIBLE_SIGMAS = 0.02


@dataclass(frozen=True, eq=False)
class Recipe:
    """The start and the settings of a problem, from which it can be set up again on another plate.

    Attributes
    ----------
    model : EarthModel
        The start, before it is smoothed and given knots.
    radial : RadialSettings or None
        The prior of the 1-D model; None holds it.
    azimuthal : AzimuthalSettings or None
        The prior of the fabric; None leaves it out.
    follow_branches : bool
        As in `RadialSettings`.
    remark : str
        Why this is not the start or the prior that the user gave, if it is not.
    """

    model: EarthModel
    radial: RadialSettings | None
    azimuthal: AzimuthalSettings | None
    follow_branches: bool
    remark: str = ""

    def problem(self, data: Sequence[DataSet]) -> "ProfileProblem":
        """Return the problem of fitting some data from this start.

        Parameters
        ----------
        data : sequence of DataSet
            Such as another problem's. Surface waves, if there are any, must come first.

        Returns
        -------
        ProfileProblem
        """
        first, *others = data
        # Which waves are guided was decided in another plate, if at all, so that choice is dropped.
        waves = SurfaceWaves(first.rows, first.velocities) if isinstance(first, SurfaceWaves) else None
        parameters = self._parameters(waves, others if waves else data)
        if waves is not None:
            first = waves.following(parameters.start) if self.follow_branches else waves
        return ProfileProblem(parameters, (first, *others), recipe=self)

    def _parameters(self, waves: SurfaceWaves | None, other_data: Sequence[DataSet]) -> Parameters:
        model = unmarked(self.model)
        if self.radial is not None:
            model = with_sediments(model, self.radial)
        seen = depths_seen(model, waves)
        warn_of_reference(self.model, seen)
        extent = choose_extent(model, seen, self.radial, self.azimuthal)
        start = prepared(model, extent, self.radial, self.azimuthal)

        fields: list[Field] = []
        layer_sigmas_km: tuple[float, ...] = (0.0, 0.0, 0.0)
        if self.radial is not None:
            fields += radial_fields(start, extent, self.radial)
            layer_sigmas_km = thickness_sigmas_km(extent.interfaces, self.radial)
        if self.azimuthal is not None:
            # Other data do not say which terms they see, so with them all are unknowns.
            orders = {2, 4} if waves is None or other_data else set(waves.rows["order"])
            fields += azimuthal_fields(start, extent, self.azimuthal, orders)

        azimuthal = self.azimuthal or AzimuthalSettings()
        ratios = {"b_over_g": azimuthal.b_over_g, "h_over_g": azimuthal.h_over_g}
        return Parameters(start, extent, tuple(fields), ratios, _see_vsh(waves, other_data), layer_sigmas_km)


def _see_vsh(waves: SurfaceWaves | None, other_data: Sequence[DataSet]) -> bool:
    """Tell whether Vph may follow Vsh. Rayleigh waves and compliance feel Vph, and would then seem to measure ξ."""
    tables = [data.rows for data in other_data if isinstance(data, GroupVelocityData)]
    tables += [waves.velocities] if waves else []
    has_love_waves = any((table["wave"] == "love").any() for table in tables)
    # Other kinds of data do not say what they see. With no surface waves beside them, they may see Vsh.
    has_other_kinds = not all(isinstance(data, ComplianceData | GroupVelocityData) for data in other_data)
    return has_love_waves or (waves is None and has_other_kinds)


@dataclass(frozen=True, eq=False, repr=False)
class ProfileProblem:
    """Unknowns with their prior, and the data that they must fit. `profile_problem` makes one.

    The most probable vector of unknowns m is the one that minimises

        Σ ((d − g(m)) / σ)² + (m − m₀)ᵀ C⁻¹ (m − m₀),

    with d `observed`, σ `sigma`, g `predict`, and m₀ and C the mean and covariance of the `prior`. MCMC
    samples the density whose logarithm is minus half of that sum.

    Attributes
    ----------
    parameters : Parameters
        What each unknown means, and its prior.
    data : tuple of DataSet
        The surface waves, if there are any, and then the other data.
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

    Examples
    --------
    From a start that is 60 million years too old, the data are first missed and then fitted:

    >>> import mineos_wrap
    >>> import seawaves
    >>> periods_s = {("rayleigh", 0): [20, 30, 50, 80]}
    >>> data = seawaves.profile.predict_harmonics(mineos_wrap.ocean_model(4, 20), periods_s, c0_sigma_km_s=0.01)
    >>> start = mineos_wrap.ocean_model(4, 80)
    >>> problem = seawaves.profile.profile_problem(start, data, seawaves.profile.RadialSettings())
    >>> for vector in (problem.prior.mean, problem.solve().model):
    ...     print(all(abs(problem.observed - problem.predict(vector)) < problem.sigma))
    False
    True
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

    def _repr_html_(self) -> str:
        counts = self.rows.groupby("group", sort=False).size()
        return result_html(repr(self), {"Data": counts.to_frame("rows")})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the data, beside what the centre of the prior predicts.

        Returns
        -------
        DataFrame
            For each row: group, label, observed, sigma and start, each number in the datum's own unit.
        """
        start = self.predict(self.prior.mean)
        return self.rows[["group", "label", "observed"]].assign(sigma=self.sigma, start=start)

    def plot(self) -> NDArray[Any]:
        """Draw the centre of the prior: the start as the inversion has it, after any smoothing.

        Returns
        -------
        ndarray of Axes
        """
        return self.parameters.plate(self.prior.mean).plot(self.parameters.extent.bottom_km)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows of all the data sets, with the column data_set to say whose they are."""
        tables = [data.rows.assign(data_set=number) for number, data in enumerate(self.data)]
        rows = pd.concat(tables, ignore_index=True)
        # Each data set numbers its own measurements, so they are numbered again through the whole.
        return rows.assign(measurement=rows.groupby(["data_set", "measurement"], sort=False).ngroup())

    @cached_property
    def observed(self) -> Array:
        """The value of each row."""
        return self.rows["observed"].to_numpy(dtype=float)

    @cached_property
    def sigma(self) -> Array:
        """One standard deviation of each row, times its `noise_scale`."""
        scale = self.rows["group"].map(self.noise_scale).fillna(1.0)
        return (self.rows["sigma"] * scale).to_numpy(dtype=float)

    @property
    def prior(self) -> Prior:
        """The prior of the vector of unknowns."""
        return self.parameters.prior

    @property
    def surface_waves(self) -> SurfaceWaves | None:
        """The harmonics among the data, if there are any; their rows come first."""
        first = self.data[0]
        return first if isinstance(first, SurfaceWaves) else None

    @property
    def coupled(self) -> bool:
        """Whether the 1-D model and the fabric are both unknown."""
        wanted = self._chain_rule.wanted
        of_fabric = wanted.intersection(FABRIC_TERMS)
        of_1d_model = wanted.difference(FABRIC_TERMS)
        return bool(of_fabric and of_1d_model)

    def with_waves(self, waves: SurfaceWaves) -> "ProfileProblem":
        """Return the same problem with other `surface_waves`.

        Parameters
        ----------
        waves : SurfaceWaves
            They take the place of those that it has.

        Returns
        -------
        ProfileProblem
        """
        _, *others = self.data
        changed = replace(self, data=(waves, *others))
        if waves.rows is self.data[0].rows:  # then the tables need not be joined again
            vars(changed).update(rows=self.rows, observed=self.observed, sigma=self.sigma)
        return changed

    def predict(self, vector: Array) -> Array:
        """Return what some unknowns predict.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `Parameters.slices`.

        Returns
        -------
        ndarray, shape (rows,)
            In the units of `observed`. All are NaN for an impossible model.
        """
        predicted, _ = self._evaluate(vector, frozenset())
        return predicted

    def forward(self, vector: Array) -> tuple[Array, Array]:
        """Return what some unknowns predict, and the derivatives of that.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `Parameters.slices`.

        Returns
        -------
        predicted : ndarray, shape (rows,)
            In the units of `observed`.
        jacobian : ndarray, shape (rows, unknowns)
            Both are NaN for an impossible model.
        """
        wanted = self._chain_rule.wanted
        if self.coupling is None:
            return self._evaluate(vector, wanted | {"coupling"})
        predicted, jacobian = self._evaluate(vector, wanted)
        add_coupling(self.coupling, vector, jacobian)
        return predicted, jacobian

    def solve(self, max_iterations: int = 40, start: Array | None = None) -> Solution:
        """Return the optimum nearest the start, by Gauss-Newton steps with new kernels at each.

        `best_fit` also looks for a better one.

        Parameters
        ----------
        max_iterations : int
            The most steps to take.
        start : ndarray, optional
            A first guess in the prior's standard normal variables, such as the ``whitened`` of a similar
            problem's solution. By default the centre of the prior.

        Returns
        -------
        Solution
            Its ``model`` is the vector of unknowns.

        Raises
        ------
        ComputationError
            If the steps do not converge.
        """
        if self.coupled and self.coupling is None:
            # The exact coupling is slow. So come near the optimum without any, tabulate it there, and go on.
            rough = self._uncoupled().solve(max_iterations, start)
            tabulated = replace(self, coupling=self.near(rough).coupling)
            return tabulated.solve(max_iterations, rough.whitened)
        return gauss_newton(
            self.forward, self.observed, self.sigma, self.prior, start=start, max_iterations=max_iterations
        )

    def near(self, solution: Solution) -> "ProfileProblem":
        """Return the same problem, made quick for models near a solution.

        Each mode's search starts from the solution's, and `coupling` is tabulated. The mesh and the deep
        Earth are made coarser, unless that moves some datum by a fiftieth of its sigma.

        Parameters
        ----------
        solution : Solution
            Of this problem.

        Returns
        -------
        ProfileProblem
        """
        return self._quick(solution)._tabulated(solution)

    def _quick(self, solution: Solution) -> "ProfileProblem":
        """Do what `near` does, but for the coupling."""
        quick = self._with_quick_waves(solution, thinned(self.parameters), _COARSE_TOLERANCE)
        shift = np.abs(quick.predict(solution.model) - solution.predicted)
        if np.all(shift < _NEGLIGIBLE_SIGMAS * self.sigma):
            return quick
        return self._with_quick_waves(solution, self.parameters, tolerance=None)

    def _tabulated(self, solution: Solution) -> "ProfileProblem":
        if not self.coupled:
            return self
        return replace(self, coupling=tabulate_coupling(solution, self.parameters, self._forward_by_fabric))

    def _forward_by_fabric(self, vector: Array) -> tuple[Array, Array]:
        """Do what `forward` does, but leave the Jacobian's columns of the 1-D model zero."""
        return self._evaluate(vector, self._chain_rule.wanted.intersection(FABRIC_TERMS))

    def _with_quick_waves(
        self, solution: Solution, parameters: Parameters, tolerance: float | None
    ) -> "ProfileProblem":
        if self.surface_waves is None:
            return self
        waves = quick_near(self.surface_waves, parameters.plate(solution.model).model, tolerance)
        return replace(self.with_waves(waves), parameters=parameters)

    def _uncoupled(self) -> "ProfileProblem":
        return replace(self, coupling=no_coupling(len(self.rows), self.prior.size))

    @cached_property
    def _chain_rule(self) -> ChainRule:
        return ChainRule(self.parameters)

    def _evaluate(self, vector: Array, wanted: frozenset[str]) -> tuple[Array, Array]:
        """Return the predicted rows and their Jacobian, which has no columns if nothing is `wanted`."""
        try:
            plate = self.parameters.plate(vector)
            results = [_in_blocks(data, plate, wanted) for data in self.data]
        except (ModelError, SolverError):
            # NaN makes a descent shorten its step, and a sampler reject its proposal.
            return np.full(len(self.rows), np.nan), np.full((len(self.rows), vector.size), np.nan)
        predicted = np.concatenate([values for values, _ in results])
        if not wanted:
            return predicted, np.zeros((predicted.size, 0))
        parts = [self._chain_rule.jacobian(vector, plate, blocks, len(values)) for values, blocks in results]
        return predicted, parts[0] if len(parts) == 1 else np.vstack(parts)


def _in_blocks(data: DataSet, plate: Plate, wanted: frozenset[str]) -> tuple[Array, list[Block]]:
    """Return what a data set predicts, and its derivatives. A subclass may have a `predict` of its own."""
    if type(data) is SurfaceWaves:
        return predict_in_blocks(data, plate, wanted)
    predicted, derivatives = data.predict(plate, wanted)
    return predicted, [Block(slice(None), derivatives)]
