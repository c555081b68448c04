"""Draws of a plate, and the questions that can be put to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.elastic import Tensor
from seawaves.errors import InputError
from seawaves.inverse import summarise
from seawaves.inverse.sampling import failure
from seawaves.io.files import PathLike
from seawaves.io.netcdf import read_tree, write_tree
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.terms import polar_quantities, tensors
from seawaves.profile.results.headlines import HEADLINES, headline_table
from seawaves.profile.results.profiles import interval_rows, profile_dataset, summary_table
from seawaves.profile.results.quantities import slice_middles

# A mean over depth takes so many slices. That is a judgement: the profiles are smooth between interfaces.
_SLICES = 50
# The draws are stored in single precision, so a ξ that is held at one can seem to exceed it by less than this.
_XI_ABOVE_ONE = 1 + 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The result of `sample_posterior` or `read_posterior`. Depths are below the seafloor.

    Look at `failure` first, and then at `headlines` and `plot`. `draws` answers any other question.

    Attributes
    ----------
    tree : DataTree
        ArviZ's groups, and three more. ``diagnostics`` has R-hat and the effective sample sizes. ``plate``
        has density and the 13 terms of every draw with depth. ``resolution`` sets their spread against the
        prior's.
    """

    tree: xr.DataTree

    def __repr__(self) -> str:
        sizes = self.tree["posterior"].sizes
        state = self.failure
        if not state:
            worst = self.diagnostics
            state = f"R-hat at most {worst['r_hat'].max():.3f}, ESS at least {worst['ess_bulk'].min():.0f}."
        names = ", ".join(self._solved)
        return f"<Posterior of {names}: {sizes['chain']} chains of {sizes['draw']} draws. {state}>"

    def _repr_html_(self) -> str:
        depth_km = min(self._interfaces.lid_km, self._depth_km[-1])
        tables = {
            "Headlines": self.headlines(depth_km),
            "Thicknesses and ratios": self.numbers,
            "Convergence": self.diagnostics,
        }
        return result_html(repr(self), tables)

    # Convergence

    @property
    def failure(self) -> str | None:
        """Why the draws are not to be trusted; None if the chains converged."""
        return failure(self.tree)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The worst R-hat and bulk effective sample size of each variable."""
        return self.tree["diagnostics"].to_dataset().to_dataframe()

    # Summaries

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The rows of posterior_profile.csv. The estimate is that of the mean tensor."""
        table = self._intervals(self._depth_km)
        if "resolution" not in self.tree.children:  # a file of an earlier release
            return table
        against_prior = self.tree["resolution"].to_dataset().to_dataframe().reset_index()
        return table.merge(against_prior, how="left")

    @property
    def numbers(self) -> pd.DataFrame:
        """Medians and intervals of the unknowns that are single numbers, such as the Moho's depth."""
        summaries = {}
        for name, variable in self.tree["posterior"].data_vars.items():
            if variable.dims == ("chain", "draw"):
                summaries[str(name)] = summarise(variable.to_numpy().ravel())
        return summary_table(summaries)

    def at(self, depth_km: float) -> pd.DataFrame:
        """Return the estimates and intervals at one depth.

        Parameters
        ----------
        depth_km : float
            Below the seafloor.

        Returns
        -------
        DataFrame
            By parameter: estimate, low68, high68, low95 and high95.
        """
        table = self._intervals(np.array([depth_km]))
        return table.drop(columns="depth_km").set_index("parameter")

    def headlines(self, depth_km: float | None = None) -> pd.DataFrame:
        """Return Vsv, ξ, G and E at one depth, with their errors, as far as they were solved for.

        Parameters
        ----------
        depth_km : float, optional
            By default a round depth about 15 km into the mantle.

        Returns
        -------
        DataFrame
            As that of `Inversion.headlines`.
        """
        if depth_km is None:
            depth_km = self._interfaces.lid_km
        terms = {name: values[:, 0] for name, values in self._terms([depth_km]).items()}
        mean_terms = {name: values.mean() for name, values in terms.items()}
        return headline_table(_with_parameters(terms), _with_parameters(mean_terms), self._solved, depth_km)

    def statements(self) -> pd.Series:
        """Return the probabilities of some usual statements about the plate.

        Returns
        -------
        Series
            By statement, the share of the draws in which it is true. The crust and the mantle are those of
            the most probable model.
        """
        moho_km = self._interfaces.moho_km
        mid_crust_km = (self._interfaces.basement_km + moho_km) / 2
        is_true = {}
        if "xi" in self._solved:
            lower_crust = self.draws("xi", mid_crust_km, moho_km)
            lid = self.draws("xi", moho_km, moho_km + 30)
            is_true["ξ > 1 in the lower half of the crust"] = lower_crust > _XI_ABOVE_ONE
            is_true["ξ > 1 in the top 30 km of the mantle"] = lid > _XI_ABOVE_ONE
        if "g" in self._solved and self._depth_km[-1] >= moho_km + 30:
            upper = self.draws("g", moho_km, moho_km + 10)
            lower = self.draws("g", moho_km + 20, moho_km + 30)
            is_true["G/L is greater 20 to 30 km below the Moho than in the 10 km below it"] = lower > upper
        probabilities = {statement: by_draw.mean() for statement, by_draw in is_true.items()}
        return pd.Series(probabilities, name="probability", dtype=float).rename_axis("statement")

    def plot(self, parameters: Sequence[str] = HEADLINES, **options: Any) -> NDArray[Any]:
        """Draw the profiles with their credible intervals.

        Parameters
        ----------
        parameters : sequence of str
            Those to draw, if they were solved for.
        **options
            As for `seawaves.plot.plot_profiles`.

        Returns
        -------
        ndarray of Axes
            One for each parameter.
        """
        return seawaves.plot.profiles.plot_profiles(self, parameters, **options)

    # The draws themselves

    def draws(self, parameter: str, top_km: float, bottom_km: float | None = None) -> Array:
        """Return every draw of a parameter at a depth, or of the mean tensor between two depths.

        So ``(posterior.draws("xi", 3, 6) > 1).mean()`` is the probability that ξ exceeds one there.

        Parameters
        ----------
        parameter : str
            One of profile.csv, such as "xi"; a cosine or sine term, such as "gc"; or a modulus, such as "L".
        top_km : float
            Below the seafloor.
        bottom_km : float, optional
            If given, the terms are averaged down to it, and the parameter is that of the average. So a
            fabric that turns with depth has a weaker g.

        Returns
        -------
        ndarray, shape (chains × draws,)
            In the parameter's own unit. Moduli are in GPa.
        """
        if bottom_km is None:
            bottom_km = top_km
        terms = self._terms(slice_middles(top_km, bottom_km, _SLICES))
        mean_over_depth = {name: values.mean(axis=1) for name, values in terms.items()}
        known = _with_parameters(mean_over_depth)
        if parameter not in known:
            raise InputError(f"There is no parameter {parameter}. Choose from {', '.join(known)}.")
        return known[parameter]

    def tensor_draws(self, depth_km: float) -> Tensor:
        """Return the full tensor of every draw at one depth.

        Parameters
        ----------
        depth_km : float
            Below the seafloor.

        Returns
        -------
        Tensor
            A stack in GPa, with the chains end to end.
        """
        by_draw_and_depth = tensors(self._terms([depth_km]))
        return by_draw_and_depth[:, 0]

    # Other forms

    def to_dataframe(self) -> pd.DataFrame:
        """Return the profile as a table.

        Returns
        -------
        DataFrame
            A copy of `profile`.
        """
        return self.profile.copy()

    def to_xarray(self) -> xr.Dataset:
        """Return the profile as labelled arrays. The draws are in `tree`.

        Returns
        -------
        Dataset
            The estimate and the other columns of `profile`, over parameter and depth_km.
        """
        return profile_dataset(self.profile)

    def to_arviz(self) -> Any:
        """Return the draws for ArviZ.

        Returns
        -------
        InferenceData or DataTree
            Whichever the functions of the installed ArviZ take.
        """
        from seawaves.inverse.pymc_bridge import to_arviz

        return to_arviz(self.tree)

    def save(self, path: PathLike, settings: BaseModel | None = None, seed: int | None = None) -> None:
        """Write posterior.nc, which `read_posterior` and ``arviz.from_netcdf`` open.

        Parameters
        ----------
        path : str or Path
            The file to write.
        settings : SamplingSettings, optional
            Those of the run, to record in the file.
        seed : int, optional
            That of the run, to record too.
        """
        write_tree(self.tree, path, kind="posterior", settings=settings, seed=seed)

    # What the tree holds

    @property
    def _solved(self) -> list[str]:
        """The names of the profiles that were solved for. Their last axis is a depth, such as xi_depth_km."""
        variables = self.tree["posterior"].data_vars
        return [str(name) for name, values in variables.items() if str(values.dims[-1]).endswith("depth_km")]

    @property
    def _depth_km(self) -> Array:
        return self.tree["plate"]["depth_km"].to_numpy()

    @property
    def _interfaces(self) -> Interfaces:
        """The basement and the Moho of the most probable model. The water's depth is not needed here."""
        stored = self.tree["plate"].attrs
        return Interfaces(seafloor_km=0.0, basement_km=stored["basement_km"], moho_km=stored["moho_km"])

    def _terms(self, depth_km: ArrayLike) -> dict[str, Array]:
        """Return density and the 13 terms, interpolated to some depths, each shaped (draws, depths)."""
        wanted_km = np.asarray(depth_km, float)
        stored_km = self._depth_km
        if not np.all((wanted_km >= 0) & (wanted_km <= stored_km[-1])):
            raise InputError(
                f"The posterior runs from 0 to {stored_km[-1]:g} km below the seafloor. Ask within that."
            )
        to_wanted = interpolation_matrix(stored_km, wanted_km).T
        terms = {}
        for name, variable in self.tree["plate"].data_vars.items():
            chains_end_to_end = variable.to_numpy().reshape(-1, stored_km.size)
            terms[str(name)] = chains_end_to_end @ to_wanted
        return terms

    def _intervals(self, depth_km: Array) -> pd.DataFrame:
        terms = self._terms(depth_km)
        # The mean of a strength is biased upward, since every draw of it is positive. That of its terms is not.
        mean_terms = {name: values.mean(axis=0) for name, values in terms.items()}
        return interval_rows(self._solved, depth_km, _with_parameters(terms), _with_parameters(mean_terms))


def read_posterior(path: PathLike) -> Posterior:
    """Read a posterior.nc.

    Parameters
    ----------
    path : str or Path
        A file of the `posterior` section, or of `Posterior.save`.

    Returns
    -------
    Posterior
    """
    return Posterior(read_tree(path, kind="posterior"))


def _with_parameters(terms: dict[str, Array]) -> dict[str, Array]:
    """Return density and the 13 terms, together with the parameters of profile.csv that follow from them."""
    radial = {
        "vsv_km_s": np.sqrt(terms["L"] / terms["density_g_cm3"]),
        "xi": terms["N"] / terms["L"],
        "eta": terms["F"] / (terms["A"] - 2 * terms["L"]),
    }
    return radial | polar_quantities(terms) | terms
