"""Surface waves of a plate with all 21 constants under an ocean, with Rayleigh and Love waves coupled.

The Earth is flattened and gravity is uniform. Spectral elements in depth give a Hermitian matrix that is
quadratic in the wavenumber, with three displacements in the rock and the pressure in the water.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

from mineos_wrap import EarthModel, Material, Modes
from mineos_wrap.material import reciprocal
from seawaves.arrays import Array, Matrix
from seawaves.elastic import Tensor, Terms, direction

Anisotropy = Callable[[Array, Tensor], Tensor]
"""Takes depths below the seafloor and the card's tensors there, and returns the whole tensors."""

_DEGREE = 6
_X, _WEIGHT = legendre.leggauss(9)
_LAGRANGE = np.linalg.inv(legendre.legvander(-np.cos(np.linspace(0, np.pi, _DEGREE + 1)), _DEGREE))
_SHAPES = np.array([legendre.legval(_X, one).T for one in (_LAGRANGE, legendre.legder(_LAGRANGE))])
_DENSITY_POWER = {"love": 5.0, "rayleigh": 2.275}  # of the flattening (Biswas 1972)
_NEIGHBOURS = 5
_GRAVITY_KM_S2 = 9.83e-3


def coupled_velocities(
    modes: Modes, row: int, azimuth_deg: ArrayLike, anisotropy: Anisotropy | None = None
) -> tuple[Array, Array]:
    """Return the phase velocity by azimuth of the wave most like one of `modes`, and how much of it is that mode.

    `modes` must have been solved with kernels. A share well under one means that the wave is mixed with another.
    """
    model, period_s, azimuths = modes.model, modes.periods_s[row], np.atleast_1d(azimuth_deg)
    omega, radius_km, edges = 2 * np.pi / period_s, model.radius_km[-1], _edges_km(modes, row)
    depth = edges[:-1, None] + np.diff(edges)[:, None] * (1 + _X) / 2
    material, stretch = model.at(depth), radius_km / (radius_km - depth)
    half = np.diff(-radius_km * np.log1p(-edges / radius_km))[:, None] / 2
    density, wet = (
        material.density_g_cm3 * stretch ** -_DENSITY_POWER[modes.wave],
        int(np.sum(edges[1:] <= model.seafloor_km + 1e-6)),
    )
    tensor = _dispersed(model, material, period_s)[wet:]
    tensor = anisotropy(depth[wet:] - model.seafloor_km, tensor) if anisotropy else tensor
    stiffness = (
        tensor.cijkl * (density * stretch**2 / material.density_g_cm3)[wet:, :, None, None, None, None]
    )

    def rock(factor: Array, slopes: tuple[int, int]) -> Matrix:
        return _assemble(factor, half[wet:], slopes)[:-3, :-3]  # the bottom is held still

    def water(factor: Array, slopes: tuple[int, int] = (0, 0)) -> Matrix:
        return _assemble(factor[:wet, :, None, None], half[:wet], slopes)[
            : _DEGREE * wet + bool(wet), : _DEGREE * wet + bool(wet)
        ]

    mass = rock(density[wet:, :, None, None] * np.eye(3), (0, 0))
    mobility, sound2 = 1 / (density * omega**2), (material.vpv_km_s * stretch) ** 2
    lift = _GRAVITY_KM_S2 / sound2
    lateral, cross = water(mobility), water(mobility * lift, (1, 0))
    fluid = water(mobility, (1, 1)) - cross - cross.T + water(mobility * lift**2 - 1 / (density * sound2))
    constant = sparse.block_diag(
        [fluid, rock(stiffness[..., 2, :, 2], (1, 1)) - omega**2 * mass], format="lil"
    )
    if count := lateral.shape[0]:  # the sea surface; and the pressure and vertical motion at the seafloor
        constant[0, 0] -= 1 / (density[0, 0] * _GRAVITY_KM_S2)
        constant[count - 1, count + 2] = constant[count + 2, count - 1] = -1.0
        constant[count + 2, count + 2] -= density[wet - 1, -1] * _GRAVITY_KM_S2
    nodes = (
        edges[wet:-1, None]
        + np.diff(edges[wet:])[:, None] * (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1)[:-1])) / 2
    ).ravel()
    U, V, W = (one[row] for one in modes.eigenfunctions(nodes))
    velocity, share = np.zeros((2, azimuths.size))
    for i, azimuth in enumerate(azimuths):
        along = direction(azimuth)
        mixed = rock(stiffness[..., 2, :, :] @ along, (1, 0))
        mixed += rock(_GRAVITY_KM_S2 * density[wet:, :, None, None] * np.outer([0, 0, 1], along), (0, 0))
        linear = sparse.block_diag([0 * lateral, 1j * (mixed - mixed.T)], format="csr")
        square = sparse.block_diag(
            [lateral, rock(np.einsum("...ijkl,j,l->...ik", stiffness, along, along), (0, 0))], format="csr"
        )
        wavenumbers, vectors = _roots(
            constant.tocsr(), linear, square, omega / modes.phase_velocity_km_s[row]
        )
        shape = (
            np.outer(-U, [0, 0, 1]) + np.outer(1j * V, along) + np.outer(W, direction(azimuth + 90))
        ).ravel()
        solid = vectors[count:]
        overlap = (
            np.abs((mass @ shape).conj() @ solid) ** 2
            / np.sum(solid.conj() * (mass @ solid), axis=0).real
            / np.vdot(shape, mass @ shape).real
        )
        velocity[i], share[i] = omega / wavenumbers[overlap.argmax()].real, overlap.max()
    return velocity, share


def _dispersed(model: EarthModel, m: Material, period_s: float) -> Tensor:
    """Return the card's tensors at a period, by the solver's rule of physical dispersion."""
    scale = 2 / np.pi * np.log(model.reference_period_s / period_s) if model.reference_period_s > 0 else 0.0
    shear, bulk = scale * reciprocal(m.q_mu), scale * reciprocal(m.q_kappa)
    r = 4 * (m.A + m.C - 2 * m.F + 5 * m.N + 6 * m.L) / (24 * (m.A + m.L) + 9 * m.C + 12 * m.F)
    p, lame = 1 + (1 - r) * bulk + r * shear, 1 + ((1 - r) * bulk - r * shear / 2) / (1 - 1.5 * r)
    return Tensor.from_terms(
        Terms(m.A * p, m.C * p, m.F * lame, m.L * (1 + shear), m.N * (1 + shear)), m.density_g_cm3
    )


def _edges_km(modes: Modes, row: int) -> Array:
    """Return element edges at the discontinuities and within half a wavelength, down to where the mode has died."""
    model, period_s = modes.model, modes.periods_s[row]
    trial = model.seafloor_km + np.geomspace(0.1, 2500, 300)
    size = np.linalg.norm([one[row] for one in modes.eigenfunctions(trial)], axis=0)
    bottom_km = trial[np.flatnonzero(size > 1e-3 * size.max())[-1]]
    edges = [np.zeros(1)]
    for top, base in pairwise(
        np.unique([0, *model.discontinuities_km[model.discontinuities_km < 0.99 * bottom_km], bottom_km])
    ):
        inside = model.at(np.linspace(top, base, 21)[1::2])
        slowest = np.where(inside.fluid, inside.vpv_km_s, inside.vsv_km_s).min()
        edges.append(np.linspace(top, base, int((base - top) / (0.5 * slowest * period_s)) + 2)[1:])
    return np.concatenate(edges)


def _assemble(factor: Array, half: Array, slopes: tuple[int, int]) -> Matrix:
    """Integrate a matrix of factors, by element and point, against two shapes or their slopes."""
    size = factor.shape[-1]
    weight = _WEIGHT * half ** (1 - sum(slopes))
    blocks = np.einsum(
        "eq,qa,qb,eqik->eaibk", weight, _SHAPES[slopes[0]], _SHAPES[slopes[1]], factor, optimize=True
    )
    index = np.arange(len(factor))[:, None] * _DEGREE * size + np.arange((_DEGREE + 1) * size)
    rows, columns = (one.ravel() for one in np.broadcast_arrays(index[:, :, None], index[:, None, :]))
    return sparse.csr_array(
        (blocks.ravel(), (rows, columns)), shape=((len(factor) * _DEGREE + 1) * size,) * 2
    )


def _roots(constant: Matrix, linear: Matrix, square: Matrix, near: float) -> tuple[Any, Any]:
    """Return the few wavenumbers nearest to one, and their vectors, by shift and inversion."""
    near *= 1 + 1e-4  # so that the shift is never a root itself
    size, factors, slope = (
        constant.shape[0],
        splu((constant + near * linear + near**2 * square).tocsc()),
        linear + 2 * near * square,
    )

    def apply(pair: Any) -> Any:
        return np.concatenate([-factors.solve(slope @ pair[:size] + square @ pair[size:]), pair[:size]])

    values, vectors = eigs(
        LinearOperator((2 * size,) * 2, apply, dtype=complex), _NEIGHBOURS, v0=np.ones(2 * size), tol=1e-9
    )
    return near + 1 / values, vectors[:size]
