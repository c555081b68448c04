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
from seawaves.profile.forward.surface_waves import SurfaceWaves, require_modes
from seawaves.profile.model.depths import table_depths_km
from seawaves.profile.model.plate import Plate, sided_depth_km
from seawaves.profile.model.terms import polar_quantities

# A depth a centimetre from a step is on one side of it, and rounding to a millimetre cannot change which.
_SIDE_KM = 1e-5
# A table has a row this far above and below each step.
_METRE_KM = 0.001


@dataclass(frozen=True, eq=False)
class Fabric:
    """Azimuthal anisotropy with depth, as strengths and fast directions.

    They are linear between the depths given, and zero outside them. A depth given twice is a step. A single
    number holds at every depth. The terms of Montagner and Nataf (1986) are then

        Gc/L =  g cos 2ψG,    Gs/L =  g sin 2ψG,
        Ec/N = −e cos 4ψE,    Es/N = −e sin 4ψE,

    and B/A and H/F are multiples of G/L. Both g and e are also the change of a speed from peak to peak.

    Attributes
    ----------
    depth_km : array_like
        Two or more depths in km below the seafloor, from the top down.
    g, psi_g_deg : array_like
        G/L as a fraction, and the direction in which SV is fast, in degrees clockwise from north.
    e, psi_e_deg : array_like
        E/N, and the direction in which SH is fast.
    b_over_g, h_over_g : float
        B/A and H/F as multiples of G/L. The defaults are those of Russell et al. (2019, section 5.2).

    Examples
    --------
    A G/L that is fast to the east, and falls from 6 % at 10 km to nothing at 110 km:

    >>> import seawaves
    >>> fabric = seawaves.profile.Fabric([10, 110], g=[0.06, 0], psi_g_deg=90)
    >>> fabric.terms([60.0])["gc"].round(3).tolist()
    [-0.03]
    """

    depth_km: ArrayLike
    g: ArrayLike = 0.0
    psi_g_deg: ArrayLike = 0.0
    e: ArrayLike = 0.0
    psi_e_deg: ArrayLike = 0.0
    b_over_g: float = 1.25
    h_over_g: float = 0.11

    def __post_init__(self) -> None:
        depth_km = self._given_km
        is_a_list = depth_km.ndim == 1 and depth_km.size >= 2
        if not is_a_list or depth_km[0] < 0 or not np.all(np.diff(depth_km) >= 0):
            raise InputError("A fabric needs two or more depths below the seafloor, from the top down.")
        for name in ("g", "psi_g_deg", "e", "psi_e_deg"):
            if np.shape(getattr(self, name)) not in ((), depth_km.shape):
                raise InputError(
                    f"A fabric's {name} must be one number, or one for each of {depth_km.size} depths."
                )

    def terms(self, depth_km: Array) -> dict[str, Array]:
        """Return the cosine and sine terms at some depths.

        Parameters
        ----------
        depth_km : ndarray
            In km below the seafloor.

        Returns
        -------
        dict of ndarray
            Each of the `FABRIC_TERMS`, as a fraction, in the shape of the depths.
        """
        gc, gs = self._cosine_and_sine(depth_km, self.g, self.psi_g_deg, order=2)
        sh_cosine, sh_sine = self._cosine_and_sine(depth_km, self.e, self.psi_e_deg, order=4)
        return {
            "gc": gc,
            "gs": gs,
            "bc": self.b_over_g * gc,
            "bs": self.b_over_g * gs,
            "hc": self.h_over_g * gc,
            "hs": self.h_over_g * gs,
            # SH waves feel N − Ec cos 4θ − Es sin 4θ.
            "ec": -sh_cosine,
            "es": -sh_sine,
        }

    def in_model(self, model: EarthModel) -> Plate:
        """Return a model with this fabric in it.

        Parameters
        ----------
        model : EarthModel
            The transversely isotropic part.

        Returns
        -------
        Plate
            Its model is the same Earth, with a discontinuity wherever the fabric jumps, and with enough knots
            to draw the fabric between those.
        """
        given_km = self._given_km
        ends_km = given_km[[0, -1]]
        repeated_km = given_km[1:][np.diff(given_km) == 0]
        model = model.with_knots((), model.seafloor_km + np.concatenate([ends_km, repeated_km]))

        # A new knot hard by an old one would make the spline ring, so only wide gaps are filled.
        wanted_km = table_depths_km(given_km[-1])
        nearest_km = np.abs(wanted_km[:, None] + model.seafloor_km - model.depth_km).min(axis=1)
        in_a_gap = nearest_km > np.gradient(wanted_km) / 2
        model = model.with_knots(model.seafloor_km + wanted_km[in_a_gap])
        return Plate(model, self.terms(sided_depth_km(model, _SIDE_KM)))

    @property
    def _given_km(self) -> Array:
        return np.asarray(self.depth_km, dtype=float)

    def _cosine_and_sine(
        self, depth_km: Array, strength: ArrayLike, angle_deg: ArrayLike, order: int
    ) -> tuple[Array, Array]:
        given_km = self._given_km
        given_strength = np.full(given_km.shape, strength, dtype=float)
        # Unwrapped, a direction turns the short way from one depth to the next.
        given_deg = np.unwrap(np.full(given_km.shape, angle_deg, dtype=float), period=360 // order)
        return from_polar(
            np.interp(depth_km, given_km, given_strength, left=0, right=0),
            np.interp(depth_km, given_km, given_deg, left=0, right=0),
            order,
        )


def plain_waves(
    model: EarthModel,
    periods_s: Mapping[tuple[str, int], ArrayLike],
    orders: tuple[int, ...],
    follow_branches: bool,
) -> SurfaceWaves:
    """Return data whose rows are c0 and the plain cosine and sine terms, for predicting and not for fitting.

    They are made as measurements of zero toward north, whose components along and across are those terms.
    """
    branches = []
    for (wave, mode), periods in periods_s.items():
        branches += [(wave, mode, period_s) for period_s in np.ravel(periods)]
    table = pd.DataFrame(branches, columns=BRANCH)
    for order in orders:
        for name in TERM_COLUMNS[order]:
            table[name] = 1.0 if "sigma" in name else 0.0

    rows = independent_rows(table, orders)
    nothing_observed = rows[:0]
    waves = SurfaceWaves(rows, velocities=nothing_observed)
    require_modes(waves, model)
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

    The mode solver gives c0, and its kernels give the other terms (Montagner and Nataf 1986) of

        c(θ) = c0 [1 + a2 cos 2(θ − ψ2) + a4 cos 4(θ − ψ4)].

    Parameters
    ----------
    model : EarthModel
        The transversely isotropic part of the plate.
    periods_s : mapping
        The periods in s of each wave and mode, as in ``{("love", 0): [5, 6]}``.
    fabric : Fabric, optional
        Without one, only c0 is filled in.
    c0_sigma_km_s, amplitude_sigma : float, optional
        Errors to state: of c0 in km/s, and of each cosine and sine term as a fraction of c0. A table needs
        them to be inverted.
    seed : int, optional
        If given, Gaussian noise of that size is added.
    follow_branches : bool
        As in `RadialSettings`.

    Returns
    -------
    DataFrame
        With the columns of harmonics.csv: c0 in km/s, a2 and a4 as fractions of it from zero to peak, and
        ψ2 and ψ4 in degrees clockwise from north.

    Examples
    --------
    A Rayleigh wave is fast along the fabric, and a Love wave across it:

    >>> import mineos_wrap
    >>> import seawaves
    >>> fabric = seawaves.profile.Fabric([6.4, 200], g=0.05, psi_g_deg=70)
    >>> periods_s = {("rayleigh", 0): [30], ("love", 0): [6]}
    >>> table = seawaves.profile.predict_harmonics(mineos_wrap.ocean_model(5.0), periods_s, fabric)
    >>> table["psi2_deg"].round().tolist()
    [70.0, 160.0]
    """
    azimuthal_orders = () if fabric is None else (2, 4)
    waves = plain_waves(model, periods_s, (0, *azimuthal_orders), follow_branches)
    plate = Plate(model, fabric={}) if fabric is None else fabric.in_model(model)
    values, _ = waves.predict(plate, frozenset())

    is_mean = waves.rows["order"] == 0
    if seed is not None:
        sigma = np.where(is_mean, c0_sigma_km_s or 0.0, amplitude_sigma or 0.0)
        values = values + np.random.default_rng(seed).normal(0, sigma)

    table = waves.rows[is_mean].reindex(columns=[column.name for column in HARMONICS_COLUMNS])
    table["c0_km_s"] = values[is_mean]
    table["c0_sigma_km_s"] = c0_sigma_km_s or np.nan
    stated_sigma = amplitude_sigma or np.nan
    for order in azimuthal_orders:
        pairs = values[waves.rows["order"] == order].reshape(-1, 2)
        cosine, sine = pairs.T
        amplitude, angle_deg = to_polar(cosine, sine, order)
        table[f"a{order}"] = amplitude
        table[f"a{order}_sigma"] = stated_sigma
        table[f"psi{order}_deg"] = angle_deg
        # An error σ across a term of amplitude a turns its phase nψ by σ / a, which is capped at a radian.
        phase_sigma = stated_sigma / np.maximum(amplitude, stated_sigma)
        table[f"psi{order}_sigma_deg"] = np.degrees(phase_sigma) / order
    return table


def profile_table(model: EarthModel, fabric: Fabric | None = None, bottom_km: float = 300.0) -> pd.DataFrame:
    """Return a known plate in the form of an inversion's profile, to draw over a result as its truth.

    Parameters
    ----------
    model : EarthModel
        It gives vsv_km_s and xi.
    fabric : Fabric, optional
        It gives g, b, h and e as fractions, and psi_g_deg and psi_e_deg.
    bottom_km : float
        The last depth, in km below the seafloor.

    Returns
    -------
    DataFrame
        With the columns depth_km, parameter and estimate. Each step has a row a metre above it and one a metre
        below. A direction has no row where its strength is zero.

    Examples
    --------
    >>> import mineos_wrap
    >>> import seawaves
    >>> fabric = seawaves.profile.Fabric([10, 110], g=[0.06, 0])
    >>> table = seawaves.profile.profile_table(mineos_wrap.ocean_model(5.0), fabric)
    >>> table.query("depth_km == 60 and parameter in ['xi', 'g']")["estimate"].round(3).tolist()
    [1.0, 0.03]
    """
    steps_km = model.discontinuities_km - model.seafloor_km
    if fabric is not None:
        steps_km = np.append(steps_km, np.asarray(fabric.depth_km, dtype=float))
    depth_km = table_depths_km(bottom_km, [steps_km - _METRE_KM, steps_km + _METRE_KM])
    # On a step a value would be ambiguous. The seafloor is kept, and has that of the rock.
    is_on_a_step = (np.abs(depth_km[:, None] - steps_km) <= _SIDE_KM).any(axis=1)
    depth_km = depth_km[~is_on_a_step | (depth_km == 0)]

    material = model.at(model.seafloor_km + depth_km)
    values = {"vsv_km_s": material.vsv_km_s, "xi": material.xi}
    if fabric is not None:
        polar = polar_quantities(fabric.terms(depth_km))
        values |= {name: polar[name] for name in ("g", "psi_g_deg", "b", "h", "e", "psi_e_deg")}
    table = pd.DataFrame({"depth_km": depth_km, **values})
    return table.melt("depth_km", var_name="parameter", value_name="estimate").dropna(ignore_index=True)
