"""Active-source rays through water, a rough seafloor, and one or two layers of anisotropic rock."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.tomography.refraction.compiled.tracer import Tracer

PHASES = ("Pg", "PmP", "Pn")
CRUST, MANTLE = 0, 1
_GRAPH_COLUMNS, _GRAPH_LEVELS = 2000, 14
_AFLOAT_KM = 0.02


@dataclass(frozen=True, eq=False)
class Surface:
    """Depths on even axes. Beyond an edge they keep their value there."""

    x_km: Array
    y_km: Array
    depth_km: Array

    def __call__(self, x_km: ArrayLike, y_km: ArrayLike) -> Array:
        inside = np.clip(x_km, *self.x_km[[0, -1]]), np.clip(y_km, *self.y_km[[0, -1]])
        return np.asarray(RegularGridInterpolator((self.x_km, self.y_km), self.depth_km)(inside))


@dataclass(frozen=True, eq=False)
class RayPaths:
    """Times, and paths from the shots: rows of x, y, z, layer, the segment's time, and dt by the Moho's depth."""

    time_s: Array
    paths: list[Array]


@dataclass(frozen=True, eq=False)
class Medium:
    """A model for the ray tracer. x and y are horizontal, and z is depth below sea level.

    The velocity along a ray is an ellipse: for weak anisotropy, ρV² = A + Bc cos 2θ + Bs sin 2θ when it is
    horizontal at θ from x, and A when it is vertical.
    """

    axes: tuple[Array, Array, Array]
    """Even axes of depth below the seafloor, x and y."""
    rocks: Sequence[Array]
    """For the crust, and the mantle if there is one: Vp, Bc/A and Bs/A along a last axis. Each fills the grid."""
    seafloor: Surface
    """It must reach every shot and instrument."""
    moho_km: Array | None = None
    """Below the seafloor, by x and y."""
    water_km_s: float | None = 1.5
    """None on land."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_tracer"}

    @cached_property
    def _tracer(self) -> Tracer:
        shape = tuple(axis.size for axis in self.axes)
        even = all(
            axis.size > 1 and np.allclose(np.diff(axis), axis[1] - axis[0])
            for axis in (*self.axes, self.seafloor.x_km, self.seafloor.y_km)
        )
        if (
            not even
            or any(rock.shape != (*shape, 3) for rock in self.rocks)
            or len(self.rocks) != 1 + (self.moho_km is not None)
        ):
            raise InputError(
                "A medium needs even axes of two or more nodes, and one rock of that shape, or two with a Moho."
            )
        if not all(
            (rock[..., 0] > 0).all() and (np.hypot(rock[..., 1], rock[..., 2]) < 0.9).all()
            for rock in self.rocks
        ):
            raise InputError("A medium's velocities must be positive, and its anisotropy a fraction.")
        floor = self.seafloor
        spacing_km = np.sqrt(np.ptp(floor.x_km) * np.ptp(floor.y_km) / _GRAPH_COLUMNS)
        graph = [
            np.linspace(axis[0], axis[-1], int(np.clip(np.ptp(axis) / spacing_km, 3, 400)))
            for axis in (floor.x_km, floor.y_km)
        ]
        moho = np.broadcast_to(self.axes[0][-1] if self.moho_km is None else self.moho_km, shape[1:])
        depth = np.broadcast_to(floor.depth_km, (floor.x_km.size, floor.y_km.size))
        *rocks, depth, moho = (np.ascontiguousarray(values, float) for values in (*self.rocks, depth, moho))
        return Tracer(
            rocks,
            self.axes,
            depth,
            (floor.x_km, floor.y_km),
            moho,
            self.water_km_s or 1.5,
            graph,
            _GRAPH_LEVELS,
        )

    def trace(
        self,
        instrument: ArrayLike,
        shots: ArrayLike,
        phases: Sequence[str] | str = "Pg",
        step_km: float | None = None,
    ) -> RayPaths:
        """Trace from one x, y, z to many. Pg stays in the crust, PmP reflects off the Moho, and Pn passes beneath it.

        `step_km` is the longest segment of a path; by default the spacing of x.
        """
        ends = np.array(shots, float, ndmin=2, order="C")
        names = [phases] * len(ends) if isinstance(phases, str) else list(phases)
        if unknown := set(names) - set(PHASES[: 1 if self.moho_km is None else 3]):
            raise InputError(
                f"{min(unknown)} cannot be traced. The phases are Pg, and with a Moho PmP and Pn."
            )
        wet = (ends[:, 2] < self.seafloor(ends[:, 0], ends[:, 1]) - _AFLOAT_KM) & (
            self.water_km_s is not None
        )
        codes = np.array([PHASES.index(name) for name in names], np.intc)
        step_km = step_km or float(self.axes[1][1] - self.axes[1][0])
        return RayPaths(
            *self._tracer.trace(np.array(instrument, float), ends, codes, wet.astype(np.uint8), step_km)
        )
