"""The prior of active-source tomography: an amplitude and a correlation length for each kind of unknown.

It is the covariance Cm in equation 1 of Dunn, Toomey and Solomon (2000). They build theirs from weighted
rows of damping and smoothing. This one is stated as amplitudes and lengths in km, which keep their
meaning on any grid. The default numbers are judgements.
"""

import numpy as np
from matplotlib.path import Path

from seawaves.arrays import Array, Mask
from seawaves.grids import Grid
from seawaves.inverse import Prior, correlated_prior, grid_prior, independent_prior, join_priors
from seawaves.tomography.refraction.settings import Corners
from seawaves.tomography.refraction.unknowns import Unknowns

_CORRELATION_NODES = 3
"""The default correlation length, in spacings of the grid: long enough for the nodes to draw a feature."""

_SMOOTHER = 2
"""The mean profile, the fabric and the Moho are less well resolved than Vp, and have lengths this much longer."""

_MEAN_AMPLITUDE = 0.08
"""Of ln Vp's mean at each depth. It is loose, so that the picks overrule a poor start."""

_FABRIC_AMPLITUDE = 0.04
"""Of the mean Bc/A and Bs/A. The 7 % of oceanic mantle is within two standard deviations."""

_FOUR_THETA_AMPLITUDE = 0.015
"""Of the mean Ec/A and Es/A. In peridotite, and in rock with wet cracks, E/A is a few per cent at most."""

_LATERAL_FABRIC_SHARE = 0.5
"""With ``anisotropy: grid``, the amplitude about that mean, as a share of the mean's."""

_MOHO_SHARE = 0.1
"""The default amplitude of the Moho, as a share of its starting depth."""

_FULL_RELIEF_AMPLITUDE = 0.04
"""While the amplitude of ln Vp is below this, the Moho's relief is held back in proportion. Otherwise the
Moho would take up what the tight velocities cannot.
"""

# Under a line, the nodes are far apart beside the relief of the sediment and of the cracked top of the basement,
# where Vp varies by tens of per cent. A prior that is the same at all depths then either leaves the near picks
# unfitted, or lets the lower crust break into fast and slow sheets. So the amplitude falls with depth and the
# vertical length grows.
_TOP_FACTOR = 4  # on the amplitude at the seafloor: 8 % in the crust then allows a third in the sediment
_POROUS_KM = 2  # over which that excess falls by e, as pores and cracks close
_LENGTH_PER_DEPTH = 0.5  # Gradients weaken with depth, and rays turn there over longer spans of it.


def refraction_prior(unknowns: Unknowns, amplitude: float, station_sigma_s: float, anisotropy: bool) -> Prior:
    """Return the prior of the whole vector, whose blocks are independent. Its mean is zero.

    `amplitude` is one standard deviation of ln Vp about its mean at each depth. Without `anisotropy` the
    fabric keeps its place in the vector, but is held at the start's.
    """
    settings = unknowns.settings
    grid = unknowns.grid
    horizontal_km = settings.correlation_km or _CORRELATION_NODES * (grid.x_km[1] - grid.x_km[0])
    vertical_km = settings.vertical_correlation_km or _CORRELATION_NODES * grid.depth_km[1]
    lengths_km = [vertical_km, horizontal_km, horizontal_km]

    depth_factor = np.ones(grid.depth_km.size)
    vp_vertical_km = np.full(grid.depth_km.size, vertical_km)
    is_under_a_line = grid.y_km.size == 1 and settings.profile_azimuth_deg is None
    if is_under_a_line:
        depth_factor += (_TOP_FACTOR - 1) * np.exp(-grid.depth_km / _POROUS_KM)
        if settings.vertical_correlation_km is None:
            vp_vertical_km = grid.depth_km[1] + _LENGTH_PER_DEPTH * grid.depth_km
    lateral_amplitude = amplitude * depth_factor[:, None, None] * _squeezing(unknowns)

    # The parts must come in the order of the blocks in unknowns.py.
    parts = []
    for _ in unknowns.layers:
        parts.append(grid_prior(grid.axes, lateral_amplitude, [vp_vertical_km, horizontal_km, horizontal_km]))
        parts.append(
            correlated_prior(grid.depth_km, _MEAN_AMPLITUDE * depth_factor, _SMOOTHER * vp_vertical_km)
        )
    for term in unknowns.fabric_terms:
        fabric_amplitude = _FOUR_THETA_AMPLITUDE if term in ("ec", "es") else _FABRIC_AMPLITUDE
        parts += _fabric_parts(unknowns, term, fabric_amplitude if anisotropy else 0.0, lengths_km)
    parts += _moho_parts(unknowns, amplitude, horizontal_km)
    parts.append(independent_prior(station_sigma_s, unknowns.stations))
    return join_priors(*parts)


def columns_inside(polygon: Corners, grid: Grid) -> Mask:
    """Mark, by x and y, the columns of a grid that lie within a polygon of latitudes and longitudes."""
    latitude, longitude = np.transpose(polygon)
    outline = Path(np.column_stack(grid.x_y(latitude, longitude)))
    x_km, y_km = np.meshgrid(grid.x_km, grid.y_km, indexing="ij")
    return outline.contains_points(np.column_stack([x_km.ravel(), y_km.ravel()])).reshape(x_km.shape)


def _squeezing(unknowns: Unknowns) -> Array | float:
    """Return the factor on the amplitude at each column, for the test of Dunn et al. (2000, section 4.1)."""
    settings = unknowns.settings
    if not settings.free_polygon:
        return 1.0
    return np.where(columns_inside(settings.free_polygon, unknowns.grid), 1, settings.outside_factor)


def _fabric_parts(unknowns: Unknowns, term: str, amplitude: float, lengths_km: list[float]) -> list[Prior]:
    """Return the priors of one block of the fabric."""
    if unknowns.settings.anisotropy == "none":
        return []
    if unknowns.settings.anisotropy == "grid":
        longer_km = [_SMOOTHER * length_km for length_km in lengths_km]
        lateral = grid_prior(unknowns.grid.axes, _LATERAL_FABRIC_SHARE * amplitude, longer_km)
        return [lateral, independent_prior(amplitude, 1)]
    return [independent_prior(amplitude, unknowns.sizes[term])]


def _moho_parts(unknowns: Unknowns, vp_amplitude: float, horizontal_km: float) -> list[Prior]:
    """Return the priors of the Moho's relief and of its mean depth."""
    if unknowns.moho_km is None:
        return []
    sigma_km = unknowns.settings.moho_sigma_km
    if sigma_km is None:
        sigma_km = _MOHO_SHARE * unknowns.moho_km
    relief_km = sigma_km * min(vp_amplitude / _FULL_RELIEF_AMPLITUDE, 1)
    length_km = _SMOOTHER * horizontal_km
    map_axes = (unknowns.grid.x_km, unknowns.grid.y_km)
    return [grid_prior(map_axes, relief_km, [length_km, length_km]), independent_prior(sigma_km)]
