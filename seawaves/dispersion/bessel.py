"""The Bessel functions of Aki (1957), written as a modulus times the cosine of a phase.

When surface waves arrive equally from all sides, the real part of the cross-spectrum of two stations is

    ρ(ω) = A(ω) J0(x),    x = ωr/c(ω)

on the vertical (Aki 1957; Russell et al. 2019, equation 1) and on pressure. Here r is the distance, c the
phase velocity and A a positive envelope. On the horizontals both types of wave take part:

    RR:  ρ = A_Rayleigh [J0(x) − J2(x)] + A_Love [J0(x) + J2(x)]
    TT:  ρ = A_Love [J0(x) − J2(x)] + A_Rayleigh [J0(x) + J2(x)]

each term with its own wave's x. Since J0 + J2 = 2 J1(x)/x, the second term is 1/x the size of the first. It is
not fitted, but counted as an error. Russell et al. use J0 on TT too, to which J0 − J2 is proportional far away.

J_n is the real part of the Hankel function H_n = J_n + i Y_n, whose modulus does not oscillate. So

    J0(x) = M(x) cos Φ(x),    M exp(iΦ) = H0(x)

and likewise J0 − J2, with H0 − H2. For both, Φ tends to x − π/4 on long paths. The unknown envelope absorbs the
smooth modulus M, and all that the fit learns of velocity is in the phase Φ.
"""

from functools import cache
from typing import Literal

import numpy as np
from scipy.special import hankel1

from seawaves.arrays import Array

BesselKind = Literal["J0", "J0-J2"]

#: The phase is tabulated from far beyond any real path down to a hundredth of a wavelength, in radians.
_LONGEST_TABULATED = 1e5
_SHORTEST_TABULATED = 0.05
_TABLE_SIZE = 2000

#: The least x that is returned for a phase. Paths so short are never accepted, but must keep a positive x.
_LEAST_ARGUMENT = 1.0
#: Each iteration shrinks the error of x by |1 − dΦ/dx|, which is under 0.1 beyond half a wavelength.
_ITERATIONS = 6


def bessel_phase(kind: BesselKind, x: Array) -> Array:
    """Return Φ in radians such that the Bessel function of x = ωr/c is a positive modulus times cos Φ."""
    inverse_x, near_field_term = _near_field_table(kind)
    far_field_phase = x - np.pi / 4
    return far_field_phase + np.interp(1 / x, inverse_x, near_field_term)


def bessel_argument(kind: BesselKind, phase: Array) -> Array:
    """Return the x = ωr/c that has this phase. Exact for paths longer than half a wavelength."""
    # Start from the far-field form, then take Newton's steps with dΦ/dx = 1.
    x = np.maximum(phase + np.pi / 4, _LEAST_ARGUMENT)
    for _ in range(_ITERATIONS):
        x = np.maximum(x + phase - bessel_phase(kind, x), _LEAST_ARGUMENT)
    return x


@cache
def _near_field_table(kind: BesselKind) -> tuple[Array, Array]:
    """Return 1/x, rising, and at each the exact phase less its far-field form x − π/4.

    The difference is nearly proportional to 1/x (it is −1/8x for J0), so it interpolates well against that.
    """
    x = np.geomspace(_LONGEST_TABULATED, _SHORTEST_TABULATED, _TABLE_SIZE)
    hankel = hankel1(0, x)
    if kind == "J0-J2":
        hankel = hankel - hankel1(2, x)
    far_field_phase = x - np.pi / 4
    difference = np.angle(hankel * np.exp(-1j * far_field_phase))
    return 1 / x, np.unwrap(difference)
