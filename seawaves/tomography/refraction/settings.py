"""The options of active-source tomography.

Depths are below the seafloor or the land surface.
"""

from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from seawaves.arrays import Array
from seawaves.grids import Grid
from seawaves.settings import Settings

Corners = tuple[tuple[float, float], ...]
"""The latitude and longitude of each corner of a polygon."""


class Flow(Settings):
    """A prescribed fabric of the mantle, with a horizontal fast axis (Dunn et al. 2000, section 4.3).

    `RefractionImage.with_flows` tests such fabrics against the picks. The fast axis is either uniform,
    as under plates that spread evenly, or radial, as over a diapir. The default strength is the 7 % that
    Dunn et al. assume.

    Examples
    --------
    A fabric that is fast to the east has a negative cos 2θ term, since θ is measured from north.

    >>> import seawaves
    >>> import numpy as np
    >>> frame = seawaves.geodesy.LocalFrame(9.5, -104.25)
    >>> one_node = seawaves.tomography.Grid(frame, np.zeros(1), np.zeros(1), np.zeros(1))
    >>> bc, bs = seawaves.tomography.Flow(name="spreading", azimuth_deg=90).terms(one_node)
    >>> print(bc.round(3), bs.round(3))
    [-0.07] [0.]
    """

    name: str
    """What the report calls it."""
    strength: float = Field(0.07, ge=0, le=0.3)
    """Peak to peak, as a fraction."""
    azimuth_deg: float = 0.0
    """The fast direction, outside any diapir."""
    diapir: tuple[float, float] | None = None
    """The latitude and longitude from which the fast axes radiate."""
    radius_km: PositiveFloat | None = None
    """Of the diapir. By default it fills the grid."""

    def terms(self, grid: Grid) -> Array:
        """Return the fabric at the nodes of a grid.

        With the fast axis at the angle ψ from the grid's x::

            Bc/A = strength cos 2ψ,    Bs/A = strength sin 2ψ

        Parameters
        ----------
        grid
            Where the fabric is wanted.

        Returns
        -------
        ndarray, shape (2, nodes)
            Bc/A and Bs/A, as fractions.
        """
        _, x_km, y_km = grid.nodes()
        fast_angle = np.full(grid.size, np.radians(self.azimuth_deg - grid.azimuth_deg))
        if self.diapir:
            centre_x_km, centre_y_km = grid.x_y(*self.diapir)
            outward_x_km = x_km.ravel() - centre_x_km
            outward_y_km = y_km.ravel() - centre_y_km
            in_diapir = np.hypot(outward_x_km, outward_y_km) < (self.radius_km or np.inf)
            fast_angle = np.where(in_diapir, np.arctan2(outward_y_km, outward_x_km), fast_angle)
        return self.strength * np.array([np.cos(2 * fast_angle), np.sin(2 * fast_angle)])


class Mask(Settings):
    """A melt lens, which dPa must pass above and dPb beneath.

    These two phases are diffracted around a lens that is too thin for the grid to hold. Dunn et al. (2000,
    section 3.1) force a ray beneath it by removing the nodes above. Here the rock on the wrong side of
    the lens is made slow.
    """

    polygon: Corners = Field(min_length=3)
    """Its corners, as latitude and longitude."""
    depth_km: PositiveFloat
    """Of the lens."""


class RefractionSettings(Settings):
    """The grids, the prior and the iteration.

    Examples
    --------
    >>> import seawaves
    >>> settings = seawaves.tomography.RefractionSettings(moho_km=6, anisotropy="layers")
    >>> settings.water_velocity_km_s
    1.5
    """

    phases: tuple[Literal["Pg", "Pn", "PmP", "P", "dPa", "dPb"], ...] = ()
    """Fit only the picks of these phases, as in the first of several stages. By default all."""
    water: bool = True
    """False on land, where shots are on the surface."""
    water_velocity_km_s: float = Field(1.5, ge=1.4, le=1.6)
    """The mean of the water column."""
    moho_km: PositiveFloat | None = None
    """The starting depth of the Moho. PmP and Pn need one; by default it is where the start passes 7.6 km/s."""
    moho_sigma_km: float | None = Field(None, ge=0)
    """How far the Moho may move. By default a tenth of its depth; zero holds it."""
    moho_correlation: float = Field(0.3, ge=0, le=1)
    """Of the velocities just above and below the Moho. Under one, it weakens the smoothing across it."""
    max_depth_km: PositiveFloat | None = None
    """The bottom of the grid. By default as deep as the rays can go."""
    spacing_km: PositiveFloat | None = None
    """Between the inversion's nodes, horizontally. By default a fortieth of the longest range."""
    vertical_spacing_km: PositiveFloat | None = None
    """By default at most half of that. The rays have a finer grid of their own."""
    amplitude: float | None = Field(None, gt=0, le=0.5)
    """One standard deviation of ln Vp about its lateral mean. By default it grows until χ² is 1 or gains little."""
    correlation_km: PositiveFloat | None = None
    """The horizontal smoothing length. By default three nodes."""
    vertical_correlation_km: PositiveFloat | None = None
    """The vertical one. By default three nodes; under a line, one node plus half the depth."""
    free_polygon: Corners = ()
    """Lateral squeezing: latitudes and longitudes outside which the amplitude is multiplied by `outside_factor`."""
    outside_factor: float = Field(0.1, ge=0, le=1)
    """See `free_polygon`."""
    line: bool | None = None
    """Solve in 2-D, under the line that best fits the survey. By default, if no shot or instrument is far off it."""
    profile_azimuth_deg: float | None = None
    """Average in 2-D: let the change from the start vary only with depth and along this azimuth."""
    anisotropy: Literal["none", "uniform", "layers", "grid"] = "none"
    """What is solved for of Bc/A and Bs/A."""
    four_theta: bool = False
    """Solve likewise for the 4θ terms, Ec/A and Es/A. Otherwise they are those of the start."""
    layers_km: tuple[PositiveFloat, ...] = ()
    """The depths between `layers`. By default the Moho, or else a third and two thirds of the grid."""
    station_sigma_s: float | None = Field(None, ge=0)
    """The size of each instrument's static term. By default the median sigma of the picks."""
    mask: Mask | None = None
    """Needed by dPa and dPb."""
    max_iterations: int = Field(20, ge=1, le=100)
    """Each has new rays."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if 0 < len(self.free_polygon) < 3:
            raise ValueError("free_polygon needs three corners or more.")
        if self.line is not None and self.profile_azimuth_deg is not None:
            raise ValueError("give either line or profile_azimuth_deg. A line finds its own azimuth.")
        if self.four_theta and self.anisotropy == "none":
            raise ValueError("four_theta needs anisotropy: uniform, layers or grid.")
        return self
