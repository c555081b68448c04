"""Surface waves of a plate with all 21 constants under an ocean, with Rayleigh and Love waves coupled.

Nothing here takes the anisotropy to be weak, so it is the check on first-order theory.

**The Earth is flattened.** A radius r in a sphere of radius R goes to the depth z = R ln(R/r). Speeds are
multiplied by R/r, and density by (r/R)ᵖ. Gravity g is uniform, and the wave does not change it.

**The wave** goes toward the horizontal unit vector n as exp i(k n·x − ωt). The axes are north, east and down,
so index 3 is z. The unknowns are the displacement u(z) in the rock, and the pressure P(z) in the water, where
displacement would give spurious modes. A mode makes the sum of these terms stationary, with ′ for d/dz, * for
the complex conjugate, c the elastic tensor, ρ the density and α the speed of sound:

    rock           ∫ [ u′ᵢ* cᵢ₃ₖ₃ u′ₖ − ω² ρ |u|²                                  (no k)
                       + i k (u′ᵢ* cᵢ₃ₖₗ nₗ uₖ + ρ g u₃* n·u) + its conjugate      (k)
                       + k² uᵢ* cᵢⱼₖₗ nⱼ nₗ uₖ ] dz                                (k²)
    water          ∫ [ (|P′ − g P / α²|² + k² |P|²) / (ρ ω²) − |P|² / (ρ α²) ] dz
    sea surface    − |P|² / (ρ g)
    seafloor       − P* u₃ − u₃* P − ρ g |u₃|²,    with the water's ρ.

The rock's terms are its elastic and gravitational energy less its kinetic energy. Those at the seafloor let
the pressure push on the rock, and make the water move up and down with it. The bottom of the mesh is held still.

**Spectral elements** (elements.py) turn the sum into a Hermitian matrix that is quadratic in the wavenumber:

    (K₀ + k K₁ + k² K₂) x = 0,

where x has the pressures at the water's nodes and then the displacements at the rock's. At the given ω, the
few roots k nearest to the isotropic mode's are found, and the one whose motion is most like that mode's is kept.
Where the mode is hardly mixed, its own root is refined instead (banded_roots.py), which is quicker.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

from mineos_wrap import EarthModel, Material, Modes
from mineos_wrap.material import reciprocal
from seawaves.arrays import Array, Matrix
from seawaves.elastic import Tensor, Terms, direction
from seawaves.profile.forward.banded_roots import from_bands, refined_root, to_bands
from seawaves.profile.forward.elements import (
    DEGREE,
    SLOPE,
    VALUE,
    assemble,
    element_edges_km,
    gauss_depths_km,
    node_depths_km,
)

Anisotropy = Callable[[Array, Tensor], Tensor]
"""Takes depths below the seafloor and the card's tensors there, and returns the whole tensors."""

# The p of the flattening. It is exact for Love waves, and an approximation for Rayleigh waves (Biswas 1972).
_DENSITY_POWER = {"love": 5.0, "rayleigh": 2.275}
_GRAVITY_KM_S2 = 9.83e-3
# The vertical among the three components, and the unit vectors.
_Z = 2
_NORTH, _EAST, _DOWN = np.eye(3)
# An unknown meets those of its own elements: three components at each of their nodes.
_HALF_WIDTH = 3 * (DEGREE + 1) - 1
# An edge within a millimetre of the seafloor is the seafloor.
_SAME_DEPTH_KM = 1e-6

# So many roots are compared with the mode: by judgement, enough for it and all that it may mix with.
_ROOTS = 5
# A wave that is this much like the mode is the mode, and is taken without a look at the other roots.
_UNMIXED = 0.95
# The search is centred this share away from the isotropic root, so that the matrix there is never singular.
_OFF_CENTRE = 1e-4
# Far below the differences from first-order theory that are looked for.
_ROOT_TOLERANCE = 1e-9


class _Water(NamedTuple):
    """The flattened ocean at the Gauss points, elements × points. On land it has no elements."""

    half_thickness_km: Array
    density: Array
    sound_km_s: Array

    @property
    def nodes(self) -> int:
        elements = len(self.density)
        return DEGREE * elements + 1 if elements else 0

    def integral(self, factor: Array, test: int = VALUE, trial: int = VALUE) -> Matrix:
        matrix = assemble(factor[:, :, None, None], self.half_thickness_km, test, trial)
        return matrix[: self.nodes, : self.nodes]


class _Rock(NamedTuple):
    """The flattened solid at the Gauss points, elements × points."""

    half_thickness_km: Array
    density: Array
    stiffness: Array
    """cᵢⱼₖₗ along four more axes, in GPa."""
    node_km: Array
    """The true depths of the nodes that are free to move, below the top of the model."""

    def integral(self, factor: Array, test: int = VALUE, trial: int = VALUE) -> Matrix:
        matrix = assemble(factor, self.half_thickness_km, test, trial)
        return matrix[:-3, :-3]  # the three components of the bottom node are held still


def coupled_velocities(
    modes: Modes, row: int, azimuth_deg: ArrayLike, anisotropy: Anisotropy | None = None
) -> tuple[Array, Array]:
    """Return the exact phase velocity, by azimuth, of the anisotropic wave that is most like a given mode.

    The plate may have all 21 elastic constants, of any strength, and Rayleigh and Love motion are coupled. The
    Earth is flattened, which errs by up to about 0.2 % at short periods. To cancel that, divide by the velocity
    that this function gives with no `anisotropy`.

    Parameters
    ----------
    modes : mineos_wrap.Modes
        One branch of the transversely isotropic model, solved with ``kernels=True``.
    row : int
        Which of its periods.
    azimuth_deg : float or array_like
        The directions of travel, in degrees clockwise from north.
    anisotropy : callable, optional
        Given an array of depths in km below the seafloor, and a `Tensor` with the model's rock at each, it
        returns the `Tensor` of the anisotropic rock there. By default the model is left as it is.

    Returns
    -------
    velocity_km_s : ndarray, shape (azimuths,)
    share : ndarray, shape (azimuths,)
        How much of the wave's kinetic energy in the rock is that of the mode, from 0 to 1. Well under one, the
        wave is mixed with another.

    Examples
    --------
    A mantle that is 5 % stiffer for SV waves going north makes a Rayleigh wave faster that way than east:

    >>> import mineos_wrap
    >>> import seawaves
    >>> def stiffer_northward(depth_km, rock):
    ...     cij = rock.cij.copy()
    ...     cij[depth_km > 6.4, 4, 4] *= 1.05  # C55
    ...     return seawaves.elastic.Tensor(cij, rock.density_g_cm3)
    >>> modes = mineos_wrap.solve(mineos_wrap.ocean_model(5.0), "rayleigh", 0, [30], kernels=True)
    >>> (north, east), _ = seawaves.profile.coupled_velocities(modes, 0, [0, 90], stiffer_northward)
    >>> print(f"{north / east - 1:.0%}")
    2%
    """
    omega = 2 * np.pi / modes.periods_s[row]
    isotropic_wavenumber = omega / modes.phase_velocity_km_s[row]
    water, rock = _flattened(modes, row, anisotropy)

    # These do not depend on the azimuth.
    mass = rock.integral(rock.density[:, :, None, None] * np.eye(3))
    constant = to_bands(_constant_matrix(water, rock, mass, omega), _HALF_WIDTH)
    water_square = to_bands(water.integral(1 / (water.density * omega**2)), _HALF_WIDTH)
    vertical, radial, transverse = [component[row] for component in modes.eigenfunctions(rock.node_km)]

    # K₁ is linear in the direction n, and K₂ quadratic, so a few directions give them for all.
    of_rock = partial(to_bands, half_width=_HALF_WIDTH, first=water.nodes)
    linear_north, linear_east = (of_rock(_rock_linear(rock, axis)) for axis in (_NORTH, _EAST))
    square_north, square_east, square_between = (
        of_rock(_rock_square(rock, axis)) for axis in (_NORTH, _EAST, _NORTH + _EAST)
    )
    square_mixed = square_between - square_north - square_east

    azimuths_deg = np.atleast_1d(azimuth_deg)
    velocity_km_s = np.zeros(azimuths_deg.size)
    share = np.zeros(azimuths_deg.size)
    for number, azimuth in enumerate(azimuths_deg):
        along = direction(azimuth)
        across = direction(azimuth + 90)
        north, east, _ = along
        linear = north * linear_north + east * linear_east  # the water has no term in k
        square = north**2 * square_north + east**2 * square_east + north * east * square_mixed
        square[:, : water.nodes] = water_square

        # The solver's vertical motion is positive upward, and a quarter of a cycle from its radial motion.
        mode = np.outer(-vertical, _DOWN) + np.outer(1j * radial, along) + np.outer(transverse, across)
        wavenumber, share[number] = _most_like(
            mode.ravel(), isotropic_wavenumber, (constant, linear, square), mass
        )
        velocity_km_s[number] = omega / wavenumber
    return velocity_km_s, share


def _flattened(modes: Modes, row: int, anisotropy: Anisotropy | None) -> tuple[_Water, _Rock]:
    """Return the flat Earth that stands for the model, on a mesh that suits one of its modes."""
    model = modes.model
    radius_km = model.radius_km[-1]
    edges_km = element_edges_km(modes, row)
    depth_km = gauss_depths_km(edges_km)
    material = model.at(depth_km)

    flat_edges_km = -radius_km * np.log1p(-edges_km / radius_km)
    half_thickness_km = np.diff(flat_edges_km)[:, None] / 2
    speed_factor = radius_km / (radius_km - depth_km)
    density = material.density_g_cm3 * speed_factor ** -_DENSITY_POWER[modes.wave]
    modulus_factor = density * speed_factor**2 / material.density_g_cm3  # a modulus is ρ V²

    water_elements = int(np.sum(edges_km[1:] <= model.seafloor_km + _SAME_DEPTH_KM))
    wet = slice(None, water_elements)
    dry = slice(water_elements, None)
    water = _Water(half_thickness_km[wet], density[wet], (material.vpv_km_s * speed_factor)[wet])

    tensor = _dispersed(model, material, modes.periods_s[row])[dry]
    if anisotropy is not None:
        tensor = anisotropy(depth_km[dry] - model.seafloor_km, tensor)
    stiffness = tensor.cijkl * modulus_factor[dry, :, None, None, None, None]
    return water, _Rock(half_thickness_km[dry], density[dry], stiffness, node_depths_km(edges_km[dry]))


def _dispersed(model: EarthModel, material: Material, period_s: float) -> Tensor:
    """Return the tensors of a model's material at a period T, by the mode solver's rule of physical dispersion.

    Each modulus is multiplied by 1 + (2/π) ln(T_ref / T) q, with

        L, N:    q = 1/Qμ
        A, C:    q = (1 − r)/Qκ + r/Qμ
        F:       q = ((1 − r)/Qκ − r/(2 Qμ)) / (1 − 3r/2),

    where r = 4μ / (3κ + 4μ), from the Voigt averages, is the share of a P wave's energy that is in shear.
    """
    has_dispersion = model.reference_period_s > 0
    scale = 2 / np.pi * np.log(model.reference_period_s / period_s) if has_dispersion else 0.0
    shear = scale * reciprocal(material.q_mu)
    bulk = scale * reciprocal(material.q_kappa)

    A, C, F, L, N = material.A, material.C, material.F, material.L, material.N
    # Both the numerator and the denominator are 15 times those above.
    r = 4 * (A + C - 2 * F + 5 * N + 6 * L) / (24 * (A + L) + 9 * C + 12 * F)
    s_factor = 1 + shear
    p_factor = 1 + (1 - r) * bulk + r * shear
    f_factor = 1 + ((1 - r) * bulk - r * shear / 2) / (1 - 1.5 * r)
    terms = Terms(A * p_factor, C * p_factor, F * f_factor, L * s_factor, N * s_factor)
    return Tensor.from_terms(terms, material.density_g_cm3)


def _constant_matrix(water: _Water, rock: _Rock, mass: Matrix, omega: float) -> Matrix:
    """Return K₀: all the terms that do not hold the wavenumber."""
    # In the water, the square |P′ − g P / α²|² is multiplied out.
    mobility = 1 / (water.density * omega**2)
    sound_squared = water.sound_km_s**2
    buoyancy = _GRAVITY_KM_S2 / sound_squared
    compressibility = 1 / (water.density * sound_squared)
    slope_slope = water.integral(mobility, SLOPE, SLOPE)
    slope_value = water.integral(mobility * buoyancy, SLOPE, VALUE)
    value_value = water.integral(mobility * buoyancy**2 - compressibility)
    in_water = slope_slope - slope_value - slope_value.T + value_value

    in_rock = rock.integral(rock.stiffness[..., _Z, :, _Z], SLOPE, SLOPE) - omega**2 * mass

    matrix = sparse.block_diag([in_water, in_rock], format="lil")
    if water.nodes:
        # The places in x of three unknowns. The water's density is that at the nearest Gauss point.
        surface_pressure = 0
        seafloor_pressure = water.nodes - 1
        seafloor_sinking = water.nodes + _Z
        top_density = water.density[0, 0]
        bottom_density = water.density[-1, -1]
        matrix[surface_pressure, surface_pressure] -= 1 / (top_density * _GRAVITY_KM_S2)
        matrix[seafloor_pressure, seafloor_sinking] = -1.0
        matrix[seafloor_sinking, seafloor_pressure] = -1.0
        matrix[seafloor_sinking, seafloor_sinking] -= bottom_density * _GRAVITY_KM_S2
    return matrix.tocsr()


def _rock_linear(rock: _Rock, along: Array) -> Matrix:
    """Return the rock's block of K₁: i (B − Bᵀ), with B the matrix of u′ᵢ cᵢ₃ₖₗ nₗ uₖ + ρ g u₃ n·u."""
    elastic = rock.integral(rock.stiffness[..., _Z, :, :] @ along, SLOPE, VALUE)
    gravity = rock.integral(_GRAVITY_KM_S2 * rock.density[:, :, None, None] * np.outer(_DOWN, along))
    both = elastic + gravity
    return 1j * (both - both.T)


def _rock_square(rock: _Rock, along: Array) -> Matrix:
    """Return the rock's block of K₂, from the Christoffel matrix cᵢⱼₖₗ nⱼ nₗ."""
    christoffel = np.einsum("...ijkl,j,l->...ik", rock.stiffness, along, along)
    return rock.integral(christoffel)


def _most_like(
    mode: Any, wavenumber: float, bands: tuple[Any, Any, Any], mass: Matrix
) -> tuple[float, float]:
    """Return the wavenumber of the wave whose motion in the rock is most like a mode's, and that likeness."""
    water_nodes = bands[0].shape[1] - mode.size
    inertia = np.concatenate([np.zeros(water_nodes), mass @ mode])
    if root := refined_root(*bands, wavenumber * (1 + _OFF_CENTRE), inertia, _ROOT_TOLERANCE):
        refined, motion = root
        (alone,) = _likeness(mode, motion[water_nodes:, None], mass)
        if alone > _UNMIXED:
            return refined, alone

    constant, linear, square = map(from_bands, bands)
    wavenumbers, vectors = _nearest_roots(constant, linear, square, wavenumber)
    likeness = _likeness(mode, vectors[water_nodes:], mass)
    return wavenumbers[likeness.argmax()].real, likeness.max()


def _nearest_roots(constant: Matrix, linear: Matrix, square: Matrix, wavenumber: float) -> tuple[Any, Any]:
    """Return the few roots of Q(k) x = (K₀ + k K₁ + k² K₂) x = 0 nearest to a wavenumber, and their x as columns.

    About a shift s, with k = s + δ, Q(k) = Q(s) + δ Q′(s) + δ² K₂. With y = δ x that is a linear problem of
    twice the size, whose eigenvalue is 1/δ:

        x / δ = −Q(s)⁻¹ (Q′(s) x + K₂ y),    y / δ = x.

    The nearest roots have the largest eigenvalues, which Arnoldi's method finds first.
    """
    shift = wavenumber * (1 + _OFF_CENTRE)
    size = constant.shape[0]
    at_shift = splu((constant + shift * linear + shift**2 * square).tocsc())
    slope_at_shift = linear + 2 * shift * square

    def apply(pair: Any) -> Any:
        x = pair[:size]
        y = pair[size:]
        return np.concatenate([-at_shift.solve(slope_at_shift @ x + square @ y), x])

    operator = LinearOperator((2 * size, 2 * size), apply, dtype=complex)
    # A fixed first vector makes the result the same in every run.
    inverse_offsets, pairs = eigs(operator, _ROOTS, v0=np.ones(2 * size), tol=_ROOT_TOLERANCE)
    return shift + 1 / inverse_offsets, pairs[:size]


def _likeness(mode: Any, waves: Any, mass: Matrix) -> Array:
    """Return |⟨m, w⟩|² / (⟨w, w⟩ ⟨m, m⟩) for a mode m and each column w of waves, with ⟨a, b⟩ = ∫ ρ a*·b dz."""
    weighted_mode = mass @ mode
    overlap = weighted_mode.conj() @ waves
    wave_energy = np.sum(waves.conj() * (mass @ waves), axis=0).real
    mode_energy = np.vdot(mode, weighted_mode).real
    return np.abs(overlap) ** 2 / wave_energy / mode_energy
