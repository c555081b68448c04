"""Resolution kernels: the true depths that the estimate at each depth averages (Backus and Gilbert 1968)."""

import numpy as np
import xarray as xr

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Solution
from seawaves.profile.model.depths import interpolation_matrix, table_depths_km
from seawaves.profile.model.parameters import Parameters

KERNEL_FIELD = {"vsv_km_s": "vsv", "xi": "xi", "eta": "eta", "g": "gc", "e": "ec"}
"""The parameters that have a resolution kernel, and the field of unknowns whose kernel it is."""

# A smoothing window is at least this share of its depth wide, where the knots are closer than that. It is a
# judgement: surface waves resolve nothing so thin.
_LEAST_RELATIVE_WIDTH = 0.05


def resolution_kernels(parameters: Parameters, solution: Solution, parameter: str) -> xr.DataArray:
    """Return `kernel_matrix` with labels; see `Inversion.resolution`."""
    depth_km, kernels = kernel_matrix(parameters, solution, parameter)
    depths = {"depth_km": depth_km, "true_depth_km": depth_km}
    return xr.DataArray(kernels, depths, name=parameter, attrs={"units": "1/km"})


def kernel_matrix(parameters: Parameters, solution: Solution, parameter: str) -> tuple[Array, Array]:
    """Return some depths in km, and the kernels K(z, z′) of one parameter between them, per km.

    The resolution matrix R relates the knots' departures from the prior: δm̂ᵢ = Σⱼ Rᵢⱼ δmⱼ. Its entries are
    large wherever knots are far apart, so they are turned into a density in depth,

        K(zᵢ, z′) = Σⱼ Rᵢⱼ wⱼ(z′) / Σⱼ Δzⱼ wⱼ(z′),

    where Δzⱼ is the thickness that knot j stands for, and wⱼ(z′) a Gaussian window about z′.
    """
    choices = [name for name, field_name in KERNEL_FIELD.items() if field_name in parameters.components]
    if parameter not in choices:
        raise InputError(f"There is no resolution kernel for {parameter}. Choose from {', '.join(choices)}.")
    field = next(field for field in parameters.fields if field.name == KERNEL_FIELD[parameter])
    knots_km = parameters.depth_km(field)
    top_km, bottom_km = knots_km[0], knots_km[-1]
    depth_km = table_depths_km(bottom_km, top_km)
    depth_km = depth_km[depth_km >= top_km]

    # What leaks in from other parameters, such as from Vsv into ξ, lies outside this block and is left out.
    block = parameters.slices[field.name]
    matrix = solution.resolution()[block, block]
    at_knots = matrix @ _density_windows(knots_km, depth_km)
    return depth_km, interpolation_matrix(knots_km, depth_km) @ at_knots


def _density_windows(knots_km: Array, depth_km: Array) -> Array:
    """Return wⱼ(z′) / Σⱼ Δzⱼ wⱼ(z′), shaped (knots, depths). Each window spans a few knots."""
    halfway_km = (knots_km[1:] + knots_km[:-1]) / 2
    edges_km = np.concatenate([knots_km[:1], halfway_km, knots_km[-1:]])
    thickness_km = np.diff(edges_km)

    distinct_km = np.unique(knots_km)  # a discontinuity has two knots at one depth
    spacing_km = np.gradient(distinct_km)
    width_at_knots_km = np.maximum(spacing_km, _LEAST_RELATIVE_WIDTH * distinct_km)
    width_km = np.interp(depth_km, distinct_km, width_at_knots_km)

    windows = np.exp(-0.5 * ((knots_km[:, None] - depth_km) / width_km) ** 2)
    return windows / (thickness_km @ windows)
