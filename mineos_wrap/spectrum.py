"""Free oscillations: the frequency of every mode within limits of overtone number and angular order."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import display
from mineos_wrap.batches import DEFAULT_TOLERANCE, checked_tolerance, raise_failures, team
from mineos_wrap.compiled.solver import Batch
from mineos_wrap.errors import ModelError, ModelWarning
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame
else:  # both libraries are slow to import, and the solver needs neither
    Axes = DataFrame = Any

_MOST_MODES = 5_000_000  # far beyond any use: it catches a slip before it becomes a long wait
# A fluid this far below the seafloor is a core, and not a magma chamber. The depth is a judgement.
_SHALLOWEST_CORE_KM = 100


@dataclass(frozen=True, eq=False, repr=False)
class Catalog:
    """What `catalog` returns: modes in order of type, overtone number and angular order.

    Attributes
    ----------
    type
        "S" (spheroidal, and radial where l is 0) or "T" (toroidal, of the outermost solid shell).
    n
        The overtone number.
    l
        The angular order.
    frequency_mhz
        The eigenfrequency, physical dispersion included.
    q
        The quality factor: amplitude falls as exp(−ω t / 2Q).
    phase_velocity_km_s, group_velocity_km_s
        ω R / (l + ½) and R dω/dl, with R the radius of the top of the model. They are NaN for a radial
        mode, which does not travel.

    Examples
    --------
    >>> import mineos_wrap
    >>> modes = mineos_wrap.catalog(mineos_wrap.reference_model("prem"), lmin=2, lmax=3, nmax=0)
    >>> modes
    <Catalog: 4 modes (S, T), n 0, l 2 to 3>
    >>> modes.to_dataframe()[["type", "l", "frequency_mhz"]].round(2)
      type  l  frequency_mhz
    0    S  2           0.31
    1    S  3           0.47
    2    T  2           0.38
    3    T  3           0.59
    """

    type: NDArray[np.str_]
    n: NDArray[np.intc]
    l: NDArray[np.intc]
    frequency_mhz: Array
    q: Array
    phase_velocity_km_s: Array
    group_velocity_km_s: Array

    def __repr__(self) -> str:
        if self.n.size == 0:
            return "<Catalog: no modes>"
        count = display.counted(self.n.size, "mode")
        types = ", ".join(np.unique(self.type))
        return f"<Catalog: {count} ({types}), n {display.extent(self.n)}, l {display.extent(self.l)}>"

    def _repr_html_(self) -> str:
        return display.table_html(repr(self), self.to_dataframe())

    def to_dataframe(self) -> DataFrame:
        """Return the modes as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each mode, and a column for each attribute.
        """
        import pandas as pd

        return pd.DataFrame({field.name: getattr(self, field.name) for field in fields(self)})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw frequency against angular order.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return display.plot_spectrum(self.to_dataframe(), ax)


def catalog(
    model: EarthModel,
    lmin: int = 2,
    lmax: int = 300,
    nmax: int = 4,
    *,
    types: str = "ST",
    tolerance: float = DEFAULT_TOLERANCE,
    threads: int = 1,
) -> Catalog:
    """Find every mode with lmin ≤ l ≤ lmax and n ≤ nmax, with full self-gravitation.

    At l = 1, n = 0 is a rigid translation or rotation, and 1S1 is the inner core's Slichter mode, whose
    period of hours the solver does not reach; those three are not listed. The equations are in
    ``help(mineos_wrap.compiled)``.

    Parameters
    ----------
    model
        The Earth.
    lmin, lmax
        The least and the greatest angular order. Radial modes have l = 0.
    nmax
        The greatest overtone number.
    types
        "S" for spheroidal modes, "T" for toroidal, or "ST" for both.
    tolerance, threads
        As for `solve`.

    Returns
    -------
    Catalog
        The frequency in mHz, the Q and the velocities of each mode.

    Raises
    ------
    ModelError
        If the request makes no sense.
    SolverError
        If a mode is out of reach.

    Examples
    --------
    The Earth's gravest mode, 0S2, has a period of 54 minutes.

    >>> import mineos_wrap
    >>> gravest = mineos_wrap.catalog(mineos_wrap.reference_model("prem"), 2, 2, 0, types="S")
    >>> round(1000 / gravest.frequency_mhz.item() / 60)
    54
    """
    if not (0 <= lmin <= lmax and nmax >= 0):
        raise ModelError(f"lmin {lmin}, lmax {lmax} and nmax {nmax} must obey 0 ≤ lmin ≤ lmax and nmax ≥ 0.")
    if not types or set(types) - set("ST"):
        raise ModelError(f"types is {types!r}: use 'S', 'T' or 'ST'.")
    if (lmax - lmin + 1) * (nmax + 1) > _MOST_MODES:
        raise ModelError(f"That is more than {_MOST_MODES:,} modes of each type. Lower lmax or nmax.")
    if math.isfinite(model.reference_below_km):
        message = f"{model.title}: free oscillations feel the reference Earth that stands in below the table."
        warnings.warn(message, ModelWarning, stacklevel=2)

    n, l = np.mgrid[: nmax + 1, lmin : lmax + 1].astype(np.intc)
    parts = []
    for mode_type in sorted(set(types)):
        listed = _is_listed(model, mode_type, n, l)
        parts.append(_solve_modes(model, mode_type, n[listed], l[listed], tolerance, threads))
    names = [field.name for field in fields(Catalog)]
    return Catalog(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


def _is_listed(
    model: EarthModel, mode_type: str, n: NDArray[np.intc], l: NDArray[np.intc]
) -> NDArray[np.bool_]:
    """Return whether each (n, l) is a seismic mode."""
    is_radial = (l == 0) & (mode_type == "S")  # nothing twists at l = 0
    # At l = 1, n = 0 is a rigid motion. With an inner core, the next spheroidal mode is Slichter's.
    first_overtone = 2 if mode_type == "S" and _has_inner_core(model) else 1
    return is_radial | ((l == 1) & (n >= first_overtone)) | (l > 1)


def _has_inner_core(model: EarthModel) -> bool:
    """Return whether the centre is solid, and lies under a deep fluid."""
    deep = model.depth_km > model.seafloor_km + _SHALLOWEST_CORE_KM
    return not model.fluid[0] and bool(model.fluid[deep].any())


def _solve_modes(
    model: EarthModel,
    mode_type: str,
    n: NDArray[np.intc],
    l: NDArray[np.intc],
    tolerance: float,
    threads: int,
) -> Catalog:
    """Return the modes of one type."""
    batch = Batch(model._tables, mode_type == "T", n.size, checked_tolerance(tolerance))
    batch.solve_orders(n, l, *team(threads))
    raise_failures(batch, lambda i: f"The mode {n[i]}{mode_type}{l[i]}")
    travels = l > 0
    return Catalog(
        type=np.full(n.size, mode_type),
        n=n,
        l=l,
        frequency_mhz=batch.omega * 1e3 / (2 * np.pi),
        q=batch.q,
        phase_velocity_km_s=np.where(travels, batch.omega * model.radius_km[-1] / batch.order, np.nan),
        group_velocity_km_s=np.where(travels, batch.group_velocity_km_s, np.nan),
    )
