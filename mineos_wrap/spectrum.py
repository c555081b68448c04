"""Free oscillations: the frequency of every mode within limits of overtone number and angular order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mineos_wrap.batches import DEFAULT_TOLERANCE, checked_tolerance, raise_failures, team
from mineos_wrap.compiled.solver import Batch
from mineos_wrap.errors import ModelError
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel

_MOST_MODES = 5_000_000


@dataclass(frozen=True, eq=False)
class Catalog:
    """Modes in order of type, overtone number `n` and angular order `l`.

    `type` is "S" (spheroidal, and radial where l is 0) or "T" (toroidal, of the outermost solid shell).
    The velocities are NaN for a radial mode, which does not travel.
    """

    type: NDArray[np.str_]
    n: NDArray[np.intc]
    l: NDArray[np.intc]
    frequency_mhz: Array
    q: Array
    phase_velocity_km_s: Array
    group_velocity_km_s: Array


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
    period of hours the solver does not reach; those three are not listed. `tolerance` and `threads` are
    as for `solve`.
    """
    if not (0 <= lmin <= lmax and nmax >= 0):
        raise ModelError(f"lmin {lmin}, lmax {lmax} and nmax {nmax} must obey 0 ≤ lmin ≤ lmax and nmax ≥ 0.")
    if not types or set(types) - set("ST"):
        raise ModelError(f"types is {types!r}: use 'S', 'T' or 'ST'.")
    if (lmax - lmin + 1) * (nmax + 1) > _MOST_MODES:
        raise ModelError(f"That is more than {_MOST_MODES:,} modes of each type. Lower lmax or nmax.")
    parts = [_one_type(model, kind, lmin, lmax, nmax, tolerance, threads) for kind in "ST" if kind in types]
    return Catalog(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _one_type(
    model: EarthModel, kind: str, lmin: int, lmax: int, nmax: int, tolerance: float, threads: int
) -> tuple[NDArray[np.generic], ...]:
    n, l = (grid.ravel().astype(np.intc) for grid in np.mgrid[: nmax + 1, lmin : lmax + 1])
    inner_core = not model.fluid[0] and bool(model.fluid[model.depth_km > model.seafloor_km + 100].any())
    exists = (l > 1) | ((l == 0) & (kind == "S")) | ((l == 1) & (n > (kind == "S" and inner_core)))
    n, l = n[exists], l[exists]
    batch = Batch(model._tables, kind == "T", n.size, checked_tolerance(tolerance))
    batch.solve_orders(n, l, *team(threads))
    raise_failures(batch, lambda i: f"The mode {n[i]}{kind}{l[i]}")
    _, omega, order, group, q = batch.table[:5]
    phase, group = np.where(l > 0, [omega * model.radius_km[-1] / order, group], np.nan)
    return np.full(n.size, kind), n, l, omega * 1e3 / (2 * np.pi), q, phase, group
