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
    """Qμ and Qκ against radius. 1/Q is linear between rows; a repeated radius is a step.

    Attributes
    ----------
    radius_km
        From the centre outward.
    q_mu, q_kappa
        The quality factors in shear and in compression at each radius; 0 for no loss.

    Examples
    --------
    >>> import numpy as np
    >>> import mineos_wrap
    >>> uniform = mineos_wrap.QModel(np.array([0.0, 6371.0]), np.full(2, 150.0), np.zeros(2))
    >>> model = uniform.applied_to(mineos_wrap.reference_model("prem"))
    >>> mineos_wrap.solve(model, "love", 0, [50]).q.round().tolist()
    [150.0]
    """

    radius_km: Array
    q_mu: Array
    q_kappa: Array

    def applied_to(self, model: EarthModel) -> EarthModel:
        """Return the model with this Q in place of its own, and a discontinuity at each step.

        Parameters
        ----------
        model
            The Earth. This Q must cover it from the centre to the seafloor.

        Returns
        -------
        EarthModel
            With the same density and velocities, and a knot at each of this table's radii.
        """
        top = model.radius_km[-1]
        solid_top = top - model.seafloor_km
        # A table that ends far above the model is most likely in metres.
        ends_near_the_top = solid_top - SAME_DEPTH_KM <= self.radius_km[-1] < 2 * top
        if self.radius_km[0] > 0 or not ends_near_the_top:
            raise ModelError(
                f"The Q model runs from radius {self.radius_km[0]:g} to {self.radius_km[-1]:g} km, "
                f"but must cover the card, from 0 to {top:g} km."
            )
        depth = top - self.radius_km[self.radius_km <= top]
        steps = depth[1:][np.diff(depth) == 0]
        model = model.with_knots(depth, discontinuities_km=steps)

        # Each knot takes the Q of its own side of a step, so it looks a little way into its own region.
        radius = model.radius_km
        starts_region = np.diff(radius, prepend=0.0) == 0
        nudged = radius + np.where(starts_region, 2.0, -2.0) * SAME_DEPTH_KM
        lower = find_interval(self.radius_km, nudged, "below")
        width = self.radius_km[lower + 1] - self.radius_km[lower]
        fraction = np.divide(radius - self.radius_km[lower], width, np.ones_like(width), where=width > 0)
        fraction = np.clip(fraction, 0, 1)

        def at_knots(q: Array) -> Array:
            inverse_q = reciprocal(q)
            return reciprocal(inverse_q[lower] + fraction * (inverse_q[lower + 1] - inverse_q[lower]))

        return model.replace(q_mu=at_knots(self.q_mu), q_kappa=at_knots(self.q_kappa))


def read_qmod(path: FilePath) -> QModel:
    r"""Read a .qmod file: a count, then rows of radius in km, Qμ and Qκ from the centre outward.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    QModel
        Give it to `read_card`, or use its `applied_to`.

    Raises
    ------
    ModelError
        With the file, the line and the cause.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mineos_wrap
    >>> _ = Path("simple.qmod").write_text("2\n0 300 57823\n6371 100 57823\n")
    >>> mineos_wrap.read_qmod("simple.qmod").q_mu.tolist()
    [300.0, 100.0]
    """
    rows = Rows(path)
    (announced,) = rows.take_leading("the number of rows", 1)
    count = rows.as_count(announced, "the number of rows")
    rows.require_exactly(count, "rows")
    if count < 2:
        raise rows.error("a Q model needs two rows or more, from the centre to the surface.")
    table = []
    last_radius = 0.0
    for _ in range(count):
        radius, q_mu, q_kappa = rows.take("radius in km, Qμ and Qκ", [3])
        if not last_radius <= radius < np.inf:
            raise rows.error(f"radius {radius:g} km is out of order. Sort the radii upward from 0.")
        if not all(q >= 1 or q == 0 for q in (q_mu, q_kappa)):
            raise rows.error("Q must be 1 or more, or 0 for no loss. Give Q, not 1/Q.")
        table.append([radius, q_mu, q_kappa])
        last_radius = radius
    return QModel(*np.array(table).T)
