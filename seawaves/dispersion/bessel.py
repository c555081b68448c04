"""The Bessel functions of Aki (1957), written as a modulus times the cosine of a phase.

A cross-spectrum is a Bessel function times an unknown smooth envelope. The modulus is smooth too,
so the envelope absorbs it, and all that depends on velocity is in the phase.
"""

from functools import cache
from typing import Literal

import numpy as np
from scipy.special import hankel1

from seawaves.arrays import Array

BesselKind = Literal["J0", "J0-J2"]


@cache
def _phase_offsets(kind: BesselKind) -> tuple[Array, Array]:
    """Tabulate, against 1/x, how far the exact phase is from its far-field form x - π/4."""
    x = np.geomspace(1e5, 0.05, 2000)
    outgoing = hankel1(0, x) if kind == "J0" else hankel1(0, x) - hankel1(2, x)
    return 1 / x, np.unwrap(np.angle(outgoing * np.exp(-1j * (x - np.pi / 4))))


def bessel_phase(kind: BesselKind, x: Array) -> Array:
    """Return Φ in radians such that the Bessel function of x = ωr/c is a positive modulus times cos Φ."""
    return x - np.pi / 4 + np.interp(1 / x, *_phase_offsets(kind))


def bessel_argument(kind: BesselKind, phase: Array) -> Array:
    """Return the x = ωr/c that has this phase. Exact for paths longer than half a wavelength."""
    x = np.maximum(phase + np.pi / 4, 1.0)
    for _ in range(6):
        x = np.maximum(x + phase - bessel_phase(kind, x), 1.0)
    return x
