"""The options of teleseismic tomography. Depths are below sea level."""

from typing import Literal

from pydantic import Field, PositiveFloat

from seawaves.settings import Settings
from seawaves.tomography.teleseismic.domains import Domain
from seawaves.tomography.teleseismic.phases import Reference


class TeleseismicSettings(Settings):
    """The grid, the prior and the corrections.

    The defaults adapt to the array and to the data. `TeleseismicProblem` says where each option enters.

    Examples
    --------
    Look under a line of stations, with S anomalies that are 2.2 times those of P.

    >>> import seawaves
    >>> settings = seawaves.tomography.TeleseismicSettings(
    ...     profile_azimuth_deg=103, max_depth_km=400, coupling="fixed_ratio", dlnvs_dlnvp=2.2
    ... )
    >>> settings.reference
    'ak135'
    """

    reference: Reference = "ak135"
    """The 1-D model of the rays."""
    max_depth_km: float | None = Field(None, gt=0, le=1500)
    """The bottom of the grid. By default as deep as the array is wide, from 150 to 700 km."""
    spacing_km: PositiveFloat | None = None
    """Between nodes. By default about the distance between stations."""
    profile_azimuth_deg: float | None = None
    """Solve in 2-D, with x along this azimuth. A line of stations is found without it."""
    origin: tuple[float, float] | None = None
    """The latitude and longitude at which x and y are zero. By default the middle of the array."""
    extent_km: tuple[float, float] | None = None
    """How far the grid reaches from the origin along x and y. By default it holds the rays."""
    coupling: Literal["smooth_vp_vs", "fixed_vp_vs", "fixed_ratio", "none"] = "smooth_vp_vs"
    """How Vs is tied to Vp: by a smooth Vp/Vs, a fixed one, a fixed dlnVs/dlnVp, or not at all."""
    dlnvs_dlnvp: PositiveFloat = 1.8
    """The ratio for `fixed_ratio`."""
    amplitude: float | None = Field(None, gt=0, le=0.3)
    """The damping: one standard deviation of dln Vp. By default that under which the data are most
    probable, up to 0.02.
    """
    correlation_km: PositiveFloat | None = None
    """The smoothing: a horizontal correlation length. By default 2.5 nodes."""
    vertical_correlation_km: PositiveFloat | None = None
    """By default the horizontal one."""
    top_row_damping: float = Field(1.0, ge=1)
    """Divide the amplitude in the top row of nodes by this."""
    squeeze_km: tuple[float, float] | None = None
    """Allow structure only between these depths, and test what the other depths would add."""
    method: Literal["lsqr", "sirt"] = "lsqr"
    """SIRT has no prior but the squeezing: it stops at the misfit of LSQR's model."""
    elevation: bool = True
    """Correct for each station's height or depth."""
    station_sigma_s: float | None = Field(None, ge=0)
    """The size of P station terms; those of S are 2.5 times larger. By default 0.05 s, or 0.3 s on the seafloor."""
    event_distance_sigma_deg: float = Field(0.0, ge=0, le=10)
    """Solve for an error in each event's distance, with a prior of this size. Hammond and Toomey's reach 1°."""
    domains: tuple[Domain, ...] = ()
    """Volumes of hexagonal anisotropy."""
