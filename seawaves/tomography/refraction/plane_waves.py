"""A plane P wave at a flat step between two rocks (Aki and Richards 2002).

Waves vary as exp iω(p x ± q z − t), with z down. The amplitude of a P wave is its particle velocity along the
direction in which it travels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array

Complex = NDArray[np.complex128]

VERTICAL_VELOCITY, NORMAL_STRESS = 1, 3
"""Places in a motion-stress vector, which is (vx, vz, σxz, σzz)."""

DOWN, UP = 1, -1

_FLUID_VS_KM_S = 1e-7
"""A fluid is taken as a solid this soft, so that one formula serves. The error is of the order of Vs/Vp."""


class Rock(NamedTuple):
    """What lies on one side of a step. A Vs of zero is a fluid, and a complex Vp attenuates."""

    vp_km_s: complex
    vs_km_s: float
    density_g_cm3: float


VACUUM = Rock(0.3, 0.0, 1e-9)
"""What lies above a free surface: a fluid too light to bear any stress."""


class Scattered(NamedTuple):
    """What becomes of a P wave of unit amplitude, for each slowness."""

    reflected: Complex
    transmitted: Complex
    motion_stress: Complex
    """At the step, of all the waves together, S included. Its vz and σzz are the same on both sides."""


def vertical_slowness(p: Array, velocity_km_s: complex) -> Complex:
    """Return q = √(1/V² − p²), with the sign for which an evanescent wave dies away."""
    return np.sqrt(velocity_km_s**-2 - p**2 + 0j)


def energy_flux(p: Array, rock: Rock) -> Complex:
    """Return ρ α² q, which is proportional to the vertical flux of energy in a P wave of unit amplitude."""
    return rock.density_g_cm3 * rock.vp_km_s**2 * vertical_slowness(p, rock.vp_km_s)


def scatter(p: Array, near: Rock, far: Rock, direction: int) -> Scattered:
    """Solve Zoeppritz's equations for a P wave that travels in `near`, DOWN or UP toward `far`.

    Velocity and traction are continuous, which is four equations for the four waves that leave::

        incident P + reflected P + reflected S = transmitted P + transmitted S
    """
    incident, _ = _waves(p, near, direction)
    reflected_p, reflected_s = _waves(p, near, -direction)
    transmitted_p, transmitted_s = _waves(p, far, direction)
    leaving = np.stack([-reflected_p, -reflected_s, transmitted_p, transmitted_s], axis=-1)
    amplitudes: Any = np.linalg.solve(leaving, incident[..., None])
    motion_stress = (leaving[..., 2:] @ amplitudes[:, 2:])[..., 0]
    return Scattered(amplitudes[:, 0, 0], amplitudes[:, 2, 0], motion_stress)


def _waves(p: Array, rock: Rock, direction: int) -> tuple[Complex, Complex]:
    """Return the motion-stress vectors of a P and an SV wave of unit amplitude, each of shape (slownesses, 4).

    They follow from Hooke's law. With q and η the vertical slownesses of P and S, negative for a wave going up::

        P:   α (p,  q,  −2μ p q,  −(ρ − 2μ p²))
        SV:  β (η,  −p,  −(ρ − 2μ p²),  2μ p η)
    """
    alpha = rock.vp_km_s
    beta = max(rock.vs_km_s, _FLUID_VS_KM_S)
    q = direction * vertical_slowness(p, alpha)
    eta = direction * vertical_slowness(p, beta)
    mu = rock.density_g_cm3 * beta**2
    normal = rock.density_g_cm3 - 2 * mu * p**2
    p_wave = alpha * np.stack([p, q, -2 * mu * p * q, -normal], axis=-1)
    s_wave = beta * np.stack([eta, -p, -normal, 2 * mu * p * eta], axis=-1)
    return p_wave, s_wave
