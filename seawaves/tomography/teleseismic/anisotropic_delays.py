"""The delay that anisotropic rock gives to the motion that was measured.

Let δC be the stiffness less its Voigt average, whose velocity is V. A ray along the unit vector n that spends a
time t in the rock is late, to first order in δC, by (Hammond and Toomey 2003, eq. A10, perturbed)::

    δt = −(t / 2ρV²) δC_ijkl e_i n_j p_k n_l

For P, both e and p are n. For S they are the two vectors of `shear_motions`. In Voigt's notation the sum is
εₑᵀ δC εₚ, where ε is the strain of a plane wave with that motion. Domains and backgrounds both use it.
"""

from dataclasses import replace

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.elastic import Tensor, direction
from seawaves.elastic.notation import VOIGT_INDEX
from seawaves.errors import InputError
from seawaves.grids import Grid
from seawaves.tomography.teleseismic.upgoing import Legs, Rays, leg_angles_deg

_TO_VOIGT = np.eye(6)[VOIGT_INDEX].reshape(9, 6)
"""Adds the nine products g_i n_j into the six strains, of which the last three are engineering shears."""


def wave_strains(rays: Rays, legs: Legs, grid: Grid) -> tuple[Array, Array]:
    """Return εₑ and εₚ for each piece of some rays, both shaped (ray, layer, 6)."""
    back_azimuth_deg, dip_deg = leg_angles_deg(rays, legs, grid)
    along_ray = direction(back_azimuth_deg, dip_deg)
    # The level part of SV points along the radial, away from the event. SH is 90° clockwise from that.
    sv = direction(back_azimuth_deg, dip_deg + 90)
    sh = direction(back_azimuth_deg + 270)
    is_s = rays.shear[legs.rays, None, None]

    def strain(sv_and_sh: Array) -> Array:
        of_s = sv_and_sh[:, 0, None, None] * sv + sv_and_sh[:, 1, None, None] * sh
        motion = np.where(is_s, of_s, along_ray)
        products = motion[..., :, None] * along_ray[..., None, :]
        return products.reshape(*legs.time_s.shape, 9) @ _TO_VOIGT

    measured, incoming = rays.shear_motions[legs.rays].swapaxes(0, 1)
    return strain(measured), strain(incoming)


def anisotropic_part(tensor: Tensor) -> Array:
    """Return δC in GPa, shaped (..., 6, 6)."""
    return tensor.cij - tensor.with_anisotropy_scaled(0).cij


def slowing_per_gpa(tensor: Tensor, shear: Mask) -> Array:
    """Return −1/(2ρV²) for each ray's wave, shaped (ray, 1) for one tensor and (ray, layer) for one a layer."""
    vp_km_s, vs_km_s = tensor.voigt_velocities_km_s()
    velocity_km_s = np.where(shear[:, None], vs_km_s, vp_km_s)
    return -1 / (2 * tensor.density_g_cm3 * velocity_km_s**2)


def in_background(rays: Rays, grid: Grid, depth_km: Array, tensor: Tensor) -> tuple[Rays, Array]:
    """Return the rays in a profile of tensors, where it reaches, and the delays that its anisotropy gives them.

    Each layer takes the tensor at the nearest depth, and the rays follow its Voigt velocity.
    """
    in_profile = rays.depth_km <= depth_km[-1]
    nearest = np.abs(rays.depth_km[in_profile, None] - depth_km).argmin(axis=1)
    layers = tensor[nearest]
    if not layers.is_positive_definite.all():
        unstable_km = depth_km[nearest][~layers.is_positive_definite][0]
        raise InputError(f"The background's tensor at {unstable_km:g} km is not that of a stable solid.")
    velocity_km_s = rays.velocity_km_s.copy()
    velocity_km_s[:, in_profile] = layers.voigt_velocities_km_s()
    rays = replace(rays, velocity_km_s=velocity_km_s)

    delay_s = np.zeros(rays.x_km.size)
    for legs in rays.legs():
        measured, incoming = (strain[:, in_profile] for strain in wave_strains(rays, legs, grid))
        # For each ray r and layer l.
        modulus_gpa = np.einsum("rli,lij,rlj->rl", measured, anisotropic_part(layers), incoming)
        slowing = modulus_gpa * slowing_per_gpa(layers, rays.shear[legs.rays])
        delay_s[legs.rays] = np.sum(legs.time_s[:, in_profile] * slowing, axis=1)
    return rays, delay_s
