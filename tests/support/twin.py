"""A slow, readable twin of the solver for a solid Earth: dense matrices, and gravity without its perturbation."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

DEGREE, GRAVITY_KM_S2 = 6, 9.83e-3


def twin_period_s(model, wave, mode, l, edges_km):
    """Return the period at angular order l, on elements between these depths (Dahlen and Tromp 1998, 8.6)."""
    x, weight = legendre.leggauss(12)
    nodes = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
    lagrange = np.linalg.inv(legendre.legvander(nodes, DEGREE))
    size, k = DEGREE * (len(edges_km) - 1) + 1, np.sqrt(l * (l + 1))
    stiffness, mass = np.zeros((2, 2 * size, 2 * size))
    for element, (top, bottom) in enumerate(pairwise(edges_km)):
        m = model.at(top + (bottom - top) * (x + 1) / 2)
        r, volume = m.radius_km[:, None], weight * (bottom - top) / 2 * m.radius_km**2
        U, V, dU, dV = np.zeros((4, x.size, 2 * size))
        for value, slope, first in ((U, dU, element * DEGREE), (V, dV, size + element * DEGREE)):
            value[:, first : first + DEGREE + 1] = legendre.legval(x, lagrange).T
            slope[:, first : first + DEGREE + 1] = (
                legendre.legval(x, legendre.legder(lagrange)).T * 2 / (top - bottom)
            )
        if wave == "love":
            U = dU = 0 * U
        spread, shear = (2 * U - k * V) / r * (wave != "love"), dV - V / r + k * U / r
        terms = [(m.C, dU, dU), (2 * m.F, dU, spread), (m.A - m.N, spread, spread), (m.L, shear, shear)]
        terms += [((k * k - 2) * m.N, V / r, V / r), (-2 * m.density_g_cm3 * GRAVITY_KM_S2, U, spread)]
        stiffness += sum(a.T * (volume * factor) @ b for factor, a, b in terms)
        mass += sum(a.T * (volume * m.density_g_cm3) @ a for a in (U, V))
    used = np.ix_(*[np.diag(mass) > 0] * 2)
    return 2 * np.pi / np.sqrt(eigh((stiffness + stiffness.T)[used] / 2, mass[used], eigvals_only=True)[mode])
