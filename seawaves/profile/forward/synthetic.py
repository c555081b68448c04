"""Harmonics and profiles of a known plate, for tests of resolution and for simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import from_polar, to_polar
from seawaves.io.harmonics import HARMONICS_COLUMNS, TERM_COLUMNS
from seawaves.profile.data.observations import BRANCH, independent_rows
from seawaves.profile.forward.surface_waves import SurfaceWaves
from seawaves.profile.model.depths import table_depths_km
from seawaves.profile.model.plate import FABRIC_TERMS, Plate
from seawaves.profile.model.terms import polar_quantities

_SIDE_KM = 1e-5


@dataclass(frozen=True, eq=False)
class Fabric:
    """Azimuthal anisotropy with depth below the seafloor.

    Strengths and directions are linear between the depths given, and zero outside them. A depth
    given twice is a step. A single number holds at every depth.

    Attributes
    ----------
    depth_km : array_like
    g, psi_g_deg : array_like
        G/L, and where SV is fast.
    e, psi_e_deg : array_like
        E/N, and where SH is fast.
    b_over_g, h_over_g : float
        B/A and H/F as multiples of G/L.
    """

    depth_km: ArrayLike
    g: ArrayLike = 0.0
    psi_g_deg: ArrayLike = 0.0
    e: ArrayLike = 0.0
    psi_e_deg: ArrayLike = 0.0
    b_over_g: float = 1.25
    h_over_g: float = 0.11

    def __post_init__(self) -> None:
        depth = np.asarray(self.depth_km, dtype=float)
        if depth.ndim != 1 or depth.size < 2 or depth[0] < 0 or not np.all(np.diff(depth) >= 0):
            raise InputError("A fabric needs two or more depths below the seafloor, from the top down.")
        for name in ("g", "psi_g_deg", "e", "psi_e_deg"):
            if np.shape(getattr(self, name)) not in ((), depth.shape):
                raise InputError(
                    f"A fabric's {name} must be one number, or one for each of {depth.size} depths."
                )

    def terms(self, depth_km: Array) -> dict[str, Array]:
        """Return the `FABRIC_TERMS` at some depths."""
        given = np.asarray(self.depth_km, dtype=float)

        def at(values: ArrayLike, period_deg: float | None = None) -> Array:
            filled = np.broadcast_to(np.asarray(values, dtype=float), given.shape)
            turned = np.unwrap(filled, period=period_deg) if period_deg else filled
            return np.interp(depth_km, given, turned, left=0, right=0)

        g = np.array(from_polar(at(self.g), at(self.psi_g_deg, 180), 2))
        e = -np.array(from_polar(at(self.e), at(self.psi_e_deg, 90), 4))
        return dict(zip(FABRIC_TERMS, [*g, *(self.b_over_g * g), *(self.h_over_g * g), *e], strict=True))

    def in_model(self, model: EarthModel) -> Plate:
        """Return a model with this fabric at its knots, of which it is given enough."""
        given = np.asarray(self.depth_km, dtype=float)
        steps = np.concatenate([given[[0, -1]], given[1:][np.diff(given) == 0]])
        model = model.with_knots((), model.seafloor_km + steps)
        fine = table_depths_km(given[-1])
        far = np.abs(fine[:, None] + model.seafloor_km - model.depth_km).min(axis=1) > np.gradient(fine) / 2
        model = model.with_knots(model.seafloor_km + fine[far])
        repeated = np.diff(model.radius_km) == 0
        side = np.append(repeated, False).astype(float) - np.append(False, repeated)
        return Plate(model, self.terms(model.depth_km - model.seafloor_km + _SIDE_KM * side))


def plain_waves(
    model: EarthModel,
    periods_s: Mapping[tuple[str, int], ArrayLike],
    orders: tuple[int, ...],
    follow_branches: bool,
) -> SurfaceWaves:
    """Return data whose rows are c0 and the plain cosine and sine terms: measurements of zero toward north."""
    branches = [(*branch, period) for branch, periods in periods_s.items() for period in np.ravel(periods)]
    blank = {name: float("sigma" in name) for order in orders for name in TERM_COLUMNS[order]}
    rows = independent_rows(pd.DataFrame(branches, columns=BRANCH).assign(**blank), orders)
    waves = SurfaceWaves(rows, rows[:0])
    waves.require_modes(model)
    return waves.following(model) if follow_branches else waves


def predict_harmonics(
    model: EarthModel,
    periods_s: Mapping[tuple[str, int], ArrayLike],
    fabric: Fabric | None = None,
    *,
    c0_sigma_km_s: float | None = None,
    amplitude_sigma: float | None = None,
    seed: int | None = None,
    follow_branches: bool = True,
) -> pd.DataFrame:
    """Return the table of harmonics that a plate gives, to first order in its fabric.

    Parameters
    ----------
    model : EarthModel
    periods_s : mapping
        The periods of each branch, as in ``{("love", 0): [5, 6]}``.
    fabric : Fabric, optional
        Without one, only c0 is filled in.
    c0_sigma_km_s, amplitude_sigma : float, optional
        Errors to state: of c0, and of each cosine and sine term.
    seed : int, optional
        If given, noise of that size is added.
    follow_branches : bool
        As in `RadialSettings`.
    """
    orders = (0,) if fabric is None else (0, 2, 4)
    waves = plain_waves(model, periods_s, orders, follow_branches)
    rows, table = (
        waves.rows,
        waves.rows[waves.rows["order"] == 0].reindex(columns=[col.name for col in HARMONICS_COLUMNS]),
    )
    plate = Plate(model, {}) if fabric is None else fabric.in_model(model)
    values = waves.predict(plate, frozenset())[0]
    if seed is not None:
        sigma = np.where(rows["order"] == 0, c0_sigma_km_s or 0.0, amplitude_sigma or 0.0)
        values = values + np.random.default_rng(seed).normal(0, sigma)
    table["c0_km_s"], table["c0_sigma_km_s"] = values[rows["order"] == 0], c0_sigma_km_s or np.nan
    for order in orders[1:]:
        cosine, sine = values[rows["order"] == order].reshape(-1, 2).T
        amplitude, angle_deg = to_polar(cosine, sine, order)
        error = amplitude_sigma or np.nan
        angle_sigma_deg = np.degrees(error / np.maximum(amplitude, error)) / order
        table = table.assign(
            **dict(zip(TERM_COLUMNS[order], (amplitude, error, angle_deg, angle_sigma_deg), strict=True))
        )
    return table


def profile_table(model: EarthModel, fabric: Fabric | None = None, bottom_km: float = 300.0) -> pd.DataFrame:
    """Return a known plate in the columns depth_km, parameter and estimate, to draw over a result."""
    steps = model.discontinuities_km - model.seafloor_km
    if fabric is not None:
        steps = np.append(steps, np.asarray(fabric.depth_km, dtype=float))
    depth = table_depths_km(bottom_km, [steps - 0.001, steps + 0.001])
    depth = depth[(np.abs(depth[:, None] - steps) > _SIDE_KM).all(axis=1) | (depth == 0)]
    material = model.at(model.seafloor_km + depth)
    values = {"vsv_km_s": material.vsv_km_s, "xi": material.xi}
    if fabric is not None:
        polar = polar_quantities(fabric.terms(depth))
        values |= {name: polar[name] for name in ("g", "psi_g_deg", "b", "h", "e", "psi_e_deg")}
    table = pd.DataFrame({"depth_km": depth, **values})
    return table.melt("depth_km", var_name="parameter", value_name="estimate").dropna(ignore_index=True)
