"""The linear problem of teleseismic tomography: relative delays, their matrix, and the prior."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import seawaves
from seawaves.arrays import Array, Mask, Matrix
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.grids import Grid, coverage
from seawaves.inverse import LinearProblem, Prior, grid_prior, independent_prior, join_priors
from seawaves.inverse.robust import believable_sigmas, weighted_sigmas
from seawaves.io.station_places import with_station_places
from seawaves.tomography.teleseismic.domains import Domain
from seawaves.tomography.teleseismic.event_terms import distance_columns, distance_priors
from seawaves.tomography.teleseismic.polarisation import warn_of_polarisations
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.upgoing import Rays, path_matrix, select_rays

# The sizes in the prior are judgements.
_CORRELATION_NODES = 2.5
"""The default correlation length: about the shortest over which the grid can draw a smooth body."""
_VP_VS_SMOOTHER = 2
"""A smooth Vp/Vs has correlation lengths so many times those of Vp."""
_UNCOUPLED_S_OVER_P = 2
"""With no coupling, anomalies of S are still expected to be about twice those of P."""
_LAND_TERM_S = 0.05
_SEAFLOOR_TERM_S = 0.3
"""The size of P station terms. It is larger at sea, where sediment and clocks add their own delays."""
_S_TERM_OVER_P = 2.5
"""More than the √3 of hard rock, since sediment slows S far more than P."""
_SEAFLOOR_BELOW_KM = -0.1
"""A station at a lower elevation is taken to be on the seafloor, and not in a borehole or a vault."""
_LEAST_WEIGHT = 1e-12
"""Gives an event a mean even if all its readings are set aside."""
_LSQR_TOLERANCE = 1e-5
"""Far below the errors of delays, which are known to a few per cent at best."""


@dataclass(frozen=True, eq=False, repr=False)
class TeleseismicProblem:
    """Corrected delays and their rays, as a linear problem. `teleseismic_problem` makes one.

    The delay of event e at station s is (Hammond and Toomey 2003, eq. 1, with the terms added)::

        d = −∫ dln V dt + (term of the station) + (term of the event)

    where the integral is over the ray's time in the grid. The unknowns m are one or two fields on the grid
    (see `mixing`), and then a term for each station and wave. The terms of the events hold the errors of
    the hypocentres, and all the structure outside the grid. They are not solved for: an operator P takes
    each event's weighted mean out of data and predictions alike, which removes them exactly. The solution
    minimises::

        |P (d − G m) / σ|² + mᵀ C⁻¹ m

    with G the `matrix`, and C the covariance of the `prior`. That prior does the work of the damping,
    smoothing and coupling of the paper's equation 15.

    Attributes
    ----------
    table
        The rows of delays that have a ray.
    settings
        The options with which it was made.
    grid
        The nodes, with depths below sea level.
    rays
        One for each row.
    corrected_s
        Each row's delay, less the corrections for its station and for an anisotropic background.
    weights
        A factor on each row's 1/σ², from 1 down to 0 for one that is set aside. None gives every row 1.
        `invert_teleseismic` finds them, and the problem of its result holds them.
    """

    table: pd.DataFrame
    settings: TeleseismicSettings
    grid: Grid
    rays: Rays
    corrected_s: Array
    weights: Array | None = None

    @cached_property
    def paths(self) -> Matrix:
        """The delay of each ray in s, by the dln V of its own wave at each node: a sparse matrix."""
        return path_matrix(self.rays, self.grid)

    @cached_property
    def sigma(self) -> Array:
        """One standard deviation of each delay, in s: as given, unless that is far under all others of its wave."""
        return believable_sigmas(self.table["sigma_s"].to_numpy(float), groups=self.rays.shear)

    @cached_property
    def event(self) -> NDArray[np.intp]:
        """For each delay, the number of its event, phase and polarisation, counted from zero."""
        return alignments(self.table).ngroup().to_numpy()

    @cached_property
    def mixing(self) -> dict[str, Array]:
        """The weights by which dlnvp and dlnvs are made of the unknown fields, m₁ and perhaps m₂.

        With only one wave, m₁ is its dln V. With both, dlnvp is m₁, and `coupling` chooses dlnvs. The first
        three are those of Hammond and Toomey (2003, section 4.2.2)::

            smooth_vp_vs    m₁ + m₂,    where m₂ = −dln(Vp/Vs) is smoother than m₁
            fixed_vp_vs     m₁
            fixed_ratio     m₁ × dlnvs_dlnvp
            none            2 m₂
        """
        if self.rays.shear.all():
            return {"dlnvs": np.ones(1)}
        if not self.rays.shear.any():
            return {"dlnvp": np.ones(1)}
        by_coupling: dict[str, tuple[list[float], list[float]]] = {
            "smooth_vp_vs": ([1, 0], [1, 1]),
            "fixed_vp_vs": ([1], [1]),
            "fixed_ratio": ([1], [self.settings.dlnvs_dlnvp]),
            "none": ([1, 0], [0, _UNCOUPLED_S_OVER_P]),
        }
        p_weights, s_weights = by_coupling[self.settings.coupling]
        return {"dlnvp": np.array(p_weights, float), "dlnvs": np.array(s_weights, float)}

    @property
    def _field_count(self) -> int:
        """The number of unknown fields: one or two."""
        return self.mixing[leading_wave(self)].size

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The place of each station that has a term, indexed by station and by whether the wave is S."""
        by_term = self.table.assign(shear=self.rays.shear).groupby(["station", "shear"])
        return by_term[["latitude", "longitude", "elevation_km"]].first()

    @cached_property
    def matrix(self) -> Matrix:
        """G: the delays in s by the unknowns, before the events' means are taken out. It is sparse."""
        weights = np.zeros((len(self.table), self._field_count))
        for name, is_own_ray in (("dlnvp", ~self.rays.shear), ("dlnvs", self.rays.shear)):
            if name in self.mixing:
                weights[is_own_ray] = self.mixing[name]
        by_fields = [sparse.diags_array(of_field) @ self.paths for of_field in weights.T]
        term = self.table.groupby(["station", self.rays.shear]).ngroup().to_numpy()
        by_distances = distance_columns(self.rays, self.event, self.settings)
        return sparse.hstack([*by_fields, *by_distances, _membership(term)], format="csr")

    def with_domains(self, domains: tuple[Domain, ...]) -> "TeleseismicProblem":
        """Return the same rays and data with other domains of anisotropy.

        Parameters
        ----------
        domains
            They replace those of the settings.

        Returns
        -------
        TeleseismicProblem
            On the same grid.
        """
        if domains and not self.settings.domains:
            warn_of_polarisations(self.table, self.rays.shear)
        return replace(self, settings=self.settings.model_copy(update={"domains": domains}))

    def _with_weights(self, weights: Array) -> "TeleseismicProblem":
        """Return the same problem with other `weights`. It shares the matrices, which are large and slow to make."""
        changed = replace(self, weights=weights)
        vars(changed).update({name: vars(self)[name] for name in ("paths", "matrix") if name in vars(self)})
        return changed

    def select(self, kept: NDArray[np.bool_]) -> "TeleseismicProblem":
        """Return the problem of some of the rays.

        Parameters
        ----------
        kept
            A flag for each row of `table`.

        Returns
        -------
        TeleseismicProblem
            On the same grid.
        """
        rays = select_rays(self.rays, kept)
        weights = None if self.weights is None else self.weights[kept]
        return replace(
            self, table=self.table[kept], rays=rays, corrected_s=self.corrected_s[kept], weights=weights
        )

    def relative(self, delays_s: Array) -> Array:
        """Take each event's weighted mean out of some delays.

        This is the operator P. With sums over the readings of one event and phase::

            (P d)_i = d_i − Σ (w_j d_j / σ_j²) / Σ (w_j / σ_j²)

        where w are the `weights`.

        Parameters
        ----------
        delays_s
            One for each row of `table`, or several columns of them.

        Returns
        -------
        ndarray
            The relative delays in s, in the same shape.
        """
        return self._demeaning @ delays_s

    @cached_property
    def _demeaning(self) -> LinearOperator:
        """P, kept as a product of sparse factors. Multiplied out, it would have a full block for each event."""
        in_event = _membership(self.event)
        precision = np.maximum(weights_of(self), _LEAST_WEIGHT) / self.sigma**2
        share = precision / np.bincount(self.event, weights=precision)[self.event]
        to_event_means = aslinearoperator((sparse.diags_array(share) @ in_event).T.tocsr())
        back_to_rows = aslinearoperator(in_event)
        identity = aslinearoperator(sparse.eye_array(share.size, format="csr"))
        return identity - back_to_rows @ to_event_means

    def prior(self, amplitude: float, squeezed: bool = True) -> Prior:
        """Return the prior of the unknowns: smooth fields and independent station terms, all of zero mean.

        Parameters
        ----------
        amplitude
            One standard deviation of each field, as a fraction.
        squeezed
            Whether to hold the fields at zero outside the settings' `squeeze_km`.

        Returns
        -------
        Prior
            Of the flattened fields, of any errors in the events' distances in degrees, and of the station terms in s.
        """
        fields = [field_prior(self, amplitude, squeezed)]
        if self._field_count == 2:
            smoother = _VP_VS_SMOOTHER if self.settings.coupling == "smooth_vp_vs" else 1
            fields.append(field_prior(self, amplitude, squeezed, smoother))
        distances = distance_priors(self.event, self.settings)
        return join_priors(*fields, *distances, independent_prior(self._station_sigmas_s()))

    def _station_sigmas_s(self) -> Array:
        """Return the prior's standard deviation for each row of `stations`."""
        if self.settings.station_sigma_s is None:
            on_seafloor = self.stations["elevation_km"] < _SEAFLOOR_BELOW_KM
            for_p_s = np.where(on_seafloor, _SEAFLOOR_TERM_S, _LAND_TERM_S)
        else:
            for_p_s = np.full(len(self.stations), self.settings.station_sigma_s)
        is_s = self.stations.index.get_level_values("shear")
        return np.where(is_s, _S_TERM_OVER_P * for_p_s, for_p_s)

    def linear(
        self, delays_s: Array, amplitude: float, noise_scale: float = 1.0, squeezed: bool = True
    ) -> LinearProblem:
        """Return the least-squares problem P G m = P d of some delays d, to be solved by LSQR.

        Parameters
        ----------
        delays_s
            One for each row of `table`, such as `corrected_s`.
        amplitude
            The prior's standard deviation of each field, as a fraction.
        noise_scale
            A factor on every sigma.
        squeezed
            Whether to hold the fields at zero outside the settings' `squeeze_km`.

        Returns
        -------
        LinearProblem
            Call its ``solve``, and give the solution's model to `fields`.
        """
        return LinearProblem(
            self._demeaning @ _as_operator(self.matrix),
            self.relative(delays_s),
            weighted_sigmas(self.sigma * noise_scale, weights_of(self)),
            self.prior(amplitude, squeezed),
            method="lsqr",
            tolerance=_LSQR_TOLERANCE,
        )

    def fields(self, model: Array) -> dict[str, Array]:
        """Return the velocity anomalies that some unknowns stand for.

        Parameters
        ----------
        model
            One vector of unknowns, or a stack of them along the first axis.

        Returns
        -------
        dict
            dlnvp and dlnvs, for the waves that have rays, as flattened fractions.
        """
        without_terms = model[..., : self._field_count * self.grid.size]
        stack_shape = model.shape[:-1]
        unknown_fields = without_terms.reshape(*stack_shape, -1, self.grid.size)
        return {name: weights @ unknown_fields for name, weights in self.mixing.items()}

    def to_dataframe(self) -> pd.DataFrame:
        """Return the delays with their corrections.

        Returns
        -------
        DataFrame
            `table`, with wave ("P" or "S"), ray_parameter_s_deg, corrected_s, and relative_s, which is
            corrected_s less its event's mean.
        """
        return self.table.assign(
            wave=np.where(self.rays.shear, "S", "P"),
            ray_parameter_s_deg=self.rays.parameter * np.pi / 180,
            corrected_s=self.corrected_s,
            relative_s=self.relative(self.corrected_s),
        )

    def plot(self, axes: Any = None) -> NDArray[Any]:
        """Draw the number of rays that touch each node.

        Parameters
        ----------
        axes
            Matplotlib Axes to draw on: four, or one for a section. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those of the maps, and then that of the section.
        """
        image = self.grid.dataset(coverage(self.paths))
        image = with_station_places(image, self.table["latitude"], self.table["longitude"])
        hits = image["hits"]
        return seawaves.plot.volumes.plot_volume(
            hits, "Rays", hits=hits, azimuth_deg=self.grid.azimuth_deg, image=image, axes=axes
        )

    def __repr__(self) -> str:
        return (
            f"<TeleseismicProblem: {len(self.table):,} delays of {self.table['event'].nunique()} events at "
            f"{self.table['station'].nunique()} stations, on {self.grid.shape} nodes>"
        )

    def _repr_html_(self) -> str:
        by_phase = self.to_dataframe().groupby("phase")["relative_s"].agg(delays="size", scatter_s="std")
        return result_html(repr(self), {"Relative delays": by_phase})


def alignments(table: pd.DataFrame) -> Any:
    """Group the delays that were aligned together, and so share a mean: those of one event, phase and polarisation."""
    return table.groupby([name for name in ("event", "phase", "polarisation") if name in table])


def weights_of(problem: TeleseismicProblem) -> Array:
    """Return the weight of each delay, which is one if none has been found."""
    return np.ones(len(problem.table)) if problem.weights is None else problem.weights


def leading_wave(problem: TeleseismicProblem) -> str:
    """Return the name of the anomaly that the first unknown field is: dlnvp, unless there are only S rays."""
    return "dlnvp" if "dlnvp" in problem.mixing else "dlnvs"


def node_spacing_km(problem: TeleseismicProblem) -> float:
    """Return the distance between nodes, which is the same along every axis."""
    return problem.grid.x_km[1] - problem.grid.x_km[0]


def correlation_length_km(problem: TeleseismicProblem) -> float:
    """Return the prior's horizontal correlation length: that of the settings, or the default."""
    return problem.settings.correlation_km or _CORRELATION_NODES * node_spacing_km(problem)


def field_prior(
    problem: TeleseismicProblem, amplitude: float, squeezed: bool = True, smoother: float = 1
) -> Prior:
    """Return the prior of one field on the grid, with correlation lengths `smoother` times those of the settings."""
    is_free = free_depths(problem) if squeezed else np.ones(problem.grid.depth_km.size, bool)
    amplitudes = np.where(is_free, float(amplitude), 0.0)
    amplitudes[0] /= problem.settings.top_row_damping
    horizontal_km = correlation_length_km(problem)
    vertical_km = problem.settings.vertical_correlation_km or horizontal_km
    lengths_km = [smoother * length_km for length_km in (vertical_km, horizontal_km, horizontal_km)]
    return grid_prior(problem.grid.axes, amplitudes[:, None, None], lengths_km)


def free_depths(problem: TeleseismicProblem) -> Mask:
    """Flag the depths of the grid at which the settings' `squeeze_km` allows structure."""
    depth_km = problem.grid.depth_km
    top_km, bottom_km = problem.settings.squeeze_km or (-np.inf, np.inf)
    is_free = (depth_km >= top_km) & (depth_km <= bottom_km)
    if not is_free.any():
        raise InputError(
            f"squeeze_km holds no node: they lie every {depth_km[1]:g} km down to {depth_km[-1]:g} km."
        )
    return is_free


def _membership(group: NDArray[np.intp]) -> Matrix:
    """Return the sparse matrix, shaped (row, group), that has a one where a row belongs to a group."""
    # With 64-bit indices here, all of G would take them on, and be a third larger.
    rows = np.arange(group.size, dtype=np.int32)
    return sparse.csr_array((np.ones(group.size), (rows, group.astype(np.int32))))


def _as_operator(matrix: Matrix) -> LinearOperator:
    """Wrap a sparse matrix without doubling its memory. SciPy's own wrapper keeps a conjugated copy."""
    return LinearOperator(matrix.shape, matvec=matrix.dot, rmatvec=matrix.T.dot, dtype=float)
