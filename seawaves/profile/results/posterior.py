"""Draws of a plate, and the questions that can be put to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BaseModel

from seawaves.arrays import Array
from seawaves.elastic import Tensor
from seawaves.errors import InputError
from seawaves.inverse import Summary, summarise
from seawaves.inverse.sampling import failure
from seawaves.io.files import PathLike
from seawaves.io.netcdf import read_tree, write_tree
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.terms import polar_quantities, tensors
from seawaves.profile.results.headlines import headline_table
from seawaves.profile.results.significance import summarise_quantity


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The result of `sample_posterior` or `read_posterior`. Depths are below the seafloor."""

    tree: xr.DataTree
    """ArviZ's groups; `diagnostics`; and `plate`, with the 13 terms of every draw; and `resolution`, which
    sets their spread against the prior's.
    """

    def __repr__(self) -> str:
        sizes, worst = self.tree["posterior"].sizes, self.diagnostics
        state = (
            self.failure
            or f"R-hat at most {worst['r_hat'].max():.3f}, ESS at least {worst['ess_bulk'].min():.0f}."
        )
        return f"<Posterior of {', '.join(self._solved)}: {sizes['chain']} chains of {sizes['draw']} draws. {state}>"

    @property
    def failure(self) -> str | None:
        """Why the draws are not to be trusted; None if the chains converged."""
        return failure(self.tree)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The worst R-hat and bulk effective sample size of each variable."""
        return self.tree["diagnostics"].to_dataset().to_dataframe()

    def to_arviz(self) -> Any:
        """Return the object that ArviZ's functions take."""
        from seawaves.inverse.pymc_bridge import to_arviz

        return to_arviz(self.tree)

    def save(self, path: PathLike, settings: BaseModel | None = None, seed: int | None = None) -> None:
        """Write posterior.nc, which `read_posterior` and ``arviz.from_netcdf`` open."""
        write_tree(self.tree, path, kind="posterior", settings=settings, seed=seed)

    def draws(self, parameter: str, top_km: float, bottom_km: float | None = None) -> Array:
        """Return every draw of a parameter at a depth, or of the mean tensor between two depths.

        So ``(posterior.draws("xi", 3, 6) > 1).mean()`` is the probability that ξ exceeds one there.
        """
        terms = self._terms(np.linspace(top_km, top_km if bottom_km is None else bottom_km, 101)[1::2])
        values = _named({name: one.mean(axis=1) for name, one in terms.items()})
        if parameter not in values:
            raise InputError(f"There is no parameter {parameter}. Choose from {', '.join(values)}.")
        return values[parameter]

    def tensor_draws(self, depth_km: float) -> Tensor:
        """Return the full tensor of every draw at one depth."""
        return tensors(self._terms([depth_km]))[:, 0]

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The rows of posterior_profile.csv. The estimate is that of the mean tensor."""
        table = self._summary(self.tree["plate"]["depth_km"].to_numpy())
        if "resolution" not in self.tree.children:
            return table
        return table.merge(self.tree["resolution"].to_dataset().to_dataframe().reset_index(), how="left")

    def at(self, depth_km: float) -> pd.DataFrame:
        """Return the estimates and intervals at one depth, by parameter."""
        return self._summary(np.array([depth_km])).drop(columns="depth_km").set_index("parameter")

    @property
    def numbers(self) -> pd.DataFrame:
        """Medians and intervals of the unknowns that are single numbers, such as the Moho's depth."""
        rows = {
            name: [float(value) for value in summarise(one.to_numpy().ravel())]
            for name, one in self.tree["posterior"].data_vars.items()
            if one.ndim == 2
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=list(Summary._fields)).rename_axis(
            "parameter"
        )

    def headlines(self, depth_km: float | None = None) -> pd.DataFrame:
        """Return Vsv, ξ, G and E at one depth with their errors, as `Inversion.headlines` does."""
        if depth_km is None:
            where = self.tree["plate"].attrs
            depth_km = Interfaces(0.0, where["basement_km"], where["moho_km"]).lid_km
        terms = {name: one[:, 0] for name, one in self._terms([depth_km]).items()}
        centre = _named({name: one.mean() for name, one in terms.items()})
        return headline_table(_named(terms), centre, self._solved, depth_km)

    def statements(self) -> pd.Series:
        """Return the probabilities of some usual statements about the plate."""
        where, found = self.tree["plate"].attrs, {}
        middle, moho = (where["basement_km"] + where["moho_km"]) / 2, where["moho_km"]
        if "xi" in self._solved:
            found["ξ > 1 in the lower half of the crust"] = self.draws("xi", middle, moho) > 1 + 1e-6
            found["ξ > 1 in the top 30 km of the mantle"] = self.draws("xi", moho, moho + 30) > 1 + 1e-6
        if "g" in self._solved and self.tree["plate"]["depth_km"].to_numpy()[-1] >= moho + 30:
            growth = self.draws("g", moho + 20, moho + 30) > self.draws("g", moho, moho + 10)
            found["G/L is greater 20 to 30 km below the Moho than in the 10 km below it"] = growth
        return pd.Series(
            {text: held.mean() for text, held in found.items()}, name="probability", dtype=float
        ).rename_axis("statement")

    @property
    def _solved(self) -> list[str]:
        return [
            str(name)
            for name, one in self.tree["posterior"].data_vars.items()
            if str(one.dims[-1]).endswith("depth_km")
        ]

    def _terms(self, depth_km: ArrayLike) -> dict[str, Array]:
        plate, depth = self.tree["plate"], np.asarray(depth_km, float)
        known = plate["depth_km"].to_numpy()
        if not np.all((depth >= 0) & (depth <= known[-1])):
            raise InputError(
                f"The posterior runs from 0 to {known[-1]:g} km below the seafloor. Ask within that."
            )
        matrix = interpolation_matrix(known, depth).T
        return {
            str(name): one.to_numpy().reshape(-1, known.size) @ matrix
            for name, one in plate.data_vars.items()
        }

    def _summary(self, depth_km: Array) -> pd.DataFrame:
        terms, tables = self._terms(depth_km), []
        draws, centre = _named(terms), _named({name: one.mean(axis=0) for name, one in terms.items()})
        for name in self._solved:
            summary = summarise_quantity(name, draws, centre)
            tables.append(pd.DataFrame({"depth_km": depth_km, "parameter": name, **summary._asdict()}))
        return pd.concat(tables).dropna(subset="estimate", ignore_index=True)


def read_posterior(path: PathLike) -> Posterior:
    """Read a posterior.nc."""
    return Posterior(read_tree(path, kind="posterior"))


def _named(terms: dict[str, Array]) -> dict[str, Array]:
    radial = {
        "vsv_km_s": np.sqrt(terms["L"] / terms["density_g_cm3"]),
        "xi": terms["N"] / terms["L"],
        "eta": terms["F"] / (terms["A"] - 2 * terms["L"]),
    }
    return radial | polar_quantities(terms) | terms
