"""Attenuation models in .qmod files."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mineos_wrap.errors import ModelError
from mineos_wrap.material import Array, reciprocal
from mineos_wrap.model import SAME_DEPTH_KM, EarthModel, find_interval
from mineos_wrap.rows import FilePath, Rows


@dataclass(frozen=True, eq=False)
class QModel:
    """Qμ and Qκ against radius. 1/Q is linear between rows; a repeated radius is a step."""

    radius_km: Array
    q_mu: Array
    q_kappa: Array

    def applied_to(self, model: EarthModel) -> EarthModel:
        """Return the model with this Q in place of its own, and a discontinuity at each step."""
        top = model.radius_km[-1]
        solid_top = top - model.seafloor_km
        if self.radius_km[0] > 0 or not solid_top - SAME_DEPTH_KM <= self.radius_km[-1] < 2 * top:
            raise ModelError(
                f"The Q model runs from radius {self.radius_km[0]:g} to {self.radius_km[-1]:g} km, "
                f"but must cover the card, from 0 to {top:g} km."
            )
        depth = top - self.radius_km[self.radius_km <= top]
        model = model.with_knots(depth, discontinuities_km=depth[1:][np.diff(depth) == 0])
        radius = model.radius_km
        # Each knot takes the Q of its own side of a step.
        starts_region = np.diff(radius, prepend=0.0) == 0
        nudged = radius + np.where(starts_region, 2.0, -2.0) * SAME_DEPTH_KM
        lower = find_interval(self.radius_km, nudged, "below")
        width = self.radius_km[lower + 1] - self.radius_km[lower]
        t = np.divide(radius - self.radius_km[lower], width, np.ones_like(width), where=width > 0)
        t = np.clip(t, 0, 1)
        q_mu, q_kappa = (
            reciprocal(loss[lower] + t * (loss[lower + 1] - loss[lower]))
            for loss in (reciprocal(self.q_mu), reciprocal(self.q_kappa))
        )
        return model.replace(q_mu=q_mu, q_kappa=q_kappa)


def read_qmod(path: FilePath) -> QModel:
    """Read a .qmod file: a count, then rows of radius in km, Qμ and Qκ from the centre outward."""
    rows = Rows(path)
    count = rows.as_count(rows.take_leading("the number of rows", 1)[0], "the number of rows")
    rows.require_exactly(count, "rows")
    if count < 2:
        raise rows.error("a Q model needs two rows or more, from the centre to the surface.")
    table: list[list[float]] = []
    for _ in range(count):
        radius, *quality = rows.take("radius in km, Qμ and Qκ", [3])
        if not (table[-1][0] if table else 0) <= radius < np.inf:
            raise rows.error(f"radius {radius:g} km is out of order. Sort the radii upward from 0.")
        if not all(q >= 1 or q == 0 for q in quality):
            raise rows.error("Q must be 1 or more, or 0 for no loss. Give Q, not 1/Q.")
        table.append([radius, *quality])
    return QModel(*np.array(table).T)
