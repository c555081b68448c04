"""A slow, plain twin of the compiled mode solver: self-gravitating, anelastic, with fluids.

It is written from the energies in mineos_wrap/compiled/__init__.py, and uses its symbols. Where the solver
multiplies the squares out by hand, this leaves them as squares. Each field is an array of Gauss points ×
unknowns, so that `field @ y` is its value for the coefficients y, and `2 * U - k * V` can be
written as it stands.

The model must be linear between its knots, and no element may have a knot inside it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq

FOUR_PI_G = 4 * np.pi * 6.6723e-8  # 1/s² per g/cm³, with the G of MINEOS
SHAPES = 8
X, WEIGHT = leggauss(12)


def lagrange_polynomials():
    """Each is 1 at its own Lobatto point, and 0 at the others."""
    nodes = np.array([-1, *Legendre.basis(SHAPES - 1).deriv().roots().real, 1])
    vanishing = [Legendre.fromroots(np.delete(nodes, i)) for i in range(SHAPES)]
    return [polynomial / polynomial(node) for polynomial, node in zip(vanishing, nodes, strict=True)]


def tabulated(polynomials):
    """Return their values and their d/dx, each as Gauss points × shapes."""
    values = np.column_stack([polynomial(X) for polynomial in polynomials])
    slopes = np.column_stack([polynomial.deriv()(X) for polynomial in polynomials])
    return values, slopes


LAGRANGE = tabulated(lagrange_polynomials())
LEGENDRE = tabulated([Legendre.basis(degree) for degree in range(SHAPES)])


@dataclass
class Element:
    """The material between two radii."""

    model: object
    bottom: float
    top: float

    def __post_init__(self):
        half_width = (self.top - self.bottom) / 2
        self.r = self.bottom + half_width * (1 + X)
        self.dr = half_width * WEIGHT
        upper = np.searchsorted(self.model.radius_km, self.bottom + half_width)
        self.knots = [upper - 1, upper]
        self.fluid = self.model.vsv_km_s[upper] == 0
        self.rho = self.linear(self.model.density_g_cm3, self.r)
        self.g = gravity(self.model, self.r)

    def linear(self, at_knots, r):
        return np.interp(r, self.model.radius_km[self.knots], at_knots[self.knots])

    def modulus(self, name, omega):
        """One of A, C, F, L and N at the Gauss points, with physical dispersion."""
        at_reference = self.linear(getattr(self.model, name), self.r)
        if self.model.reference_period_s <= 0:
            return at_reference
        inverse_q = self.linear(inverse_q_of_moduli(self.model)[name], self.r)
        log_frequency = np.log(omega * self.model.reference_period_s / (2 * np.pi))
        return at_reference * (1 + 2 / np.pi * log_frequency * inverse_q)

    def field(self, basis, place, unknowns):
        """Return a field and its r d/dr, if its coefficients are the `place`th group of the unknowns."""
        values, slopes = basis
        own = np.eye(unknowns)[place * SHAPES : (place + 1) * SHAPES]
        r_d_dr = self.r[:, None] * slopes * 2 / (self.top - self.bottom)
        return values @ own, r_d_dr @ own

    def integral(self, factor, a, b):
        """The symmetric matrix of ∫ factor × a × b dr."""
        return symmetric(a.T @ np.diag(factor * self.dr) @ b)


def symmetric(matrix):
    return (matrix + matrix.T) / 2


def gravity(model, radii):
    """g = 4πG ∫ ρ s² ds / r², summed layer by layer."""
    r = np.atleast_1d(radii)
    mass = np.zeros(r.size)
    layers = zip(pairwise(model.radius_km), pairwise(model.density_g_cm3), strict=True)
    for (bottom, top), densities in layers:
        half_width = (np.clip(r, bottom, top) - bottom) / 2
        s = bottom + np.outer(half_width, 1 + X)
        mass += half_width * ((np.interp(s, [bottom, top], densities) * s**2) @ WEIGHT)
    return FOUR_PI_G * mass / r**2


def inverse_q_of_moduli(model):
    """At each knot, each modulus has the loss of its isotropic counterpart."""
    mu = (model.A + model.C - 2 * model.F + 5 * model.N + 6 * model.L) / 15
    kappa = (4 * (model.A + model.F - model.N) + model.C) / 9
    inverse_q_mu = 1 / np.where(model.q_mu > 0, model.q_mu, np.inf)
    inverse_q_kappa = 1 / np.where(model.q_kappa > 0, model.q_kappa, np.inf)
    of_p_wave = (kappa * inverse_q_kappa + 4 / 3 * mu * inverse_q_mu) / (kappa + 4 / 3 * mu)
    of_lambda = (kappa * inverse_q_kappa - 2 / 3 * mu * inverse_q_mu) / (kappa - 2 / 3 * mu)
    return {"A": of_p_wave, "C": of_p_wave, "F": of_lambda, "L": inverse_q_mu, "N": inverse_q_mu}


def toroidal_matrix(element, omega, k):
    """The unknowns are W at the nodes."""
    W, dW = element.field(LAGRANGE, 0, SHAPES)
    return (
        element.integral(element.modulus("L", omega), dW - W, dW - W)
        + element.integral((k**2 - 2) * element.modulus("N", omega), W, W)
        - element.integral(omega**2 * element.rho * element.r**2, W, W)
    )


def solid_matrix(element, omega, k):
    """The unknowns are U, V and P at the nodes."""
    U, dU = element.field(LAGRANGE, 0, 3 * SHAPES)
    V, dV = element.field(LAGRANGE, 1, 3 * SHAPES)
    P, dP = element.field(LAGRANGE, 2, 3 * SHAPES)
    A, C, F, L, N = (element.modulus(name, omega) for name in "ACFLN")
    r, rho, g, integral = element.r, element.rho, element.g, element.integral
    f = 2 * U - k * V
    x = dV - V + k * U

    elasticity = (
        integral(C, dU, dU)
        + integral(2 * F, dU, f)
        + integral(A - N, f, f)
        + integral(L, x, x)
        + integral((k**2 - 2) * N, V, V)
    )
    own_gravity = integral(FOUR_PI_G * rho**2 * r**2, U, U) - integral(2 * rho * g * r, U, f)
    changed_gravity = integral(2 * rho * r, U, dP) + integral(2 * rho * r * k, V, P)
    field = integral(1 / FOUR_PI_G, dP, dP) + integral(k**2 / FOUR_PI_G, P, P)
    kinetic = integral(rho * r**2, U, U) + integral(rho * r**2, V, V)
    return elasticity + own_gravity + changed_gravity + field - omega**2 * kinetic


def fluid_matrix(element, omega, k):
    """The unknowns are the Legendre terms of p, P at the nodes, and U at the bottom and at the top."""
    unknowns = 2 * SHAPES + 2
    p, dp = element.field(LEGENDRE, 0, unknowns)
    P, dP = element.field(LAGRANGE, 1, unknowns)
    kappa = element.modulus("C", omega)
    model, r, rho, g, integral = element.model, element.r, element.rho, element.g, element.integral
    density_slope = np.diff(model.density_g_cm3[element.knots]) / np.diff(model.radius_km[element.knots])
    buoyancy_squared = np.minimum(-g * (density_slope / rho + rho * g / kappa), omega**2 / 2)
    vertical_force = dp + np.diag(rho * g * r / kappa) @ p + np.diag(rho) @ dP
    horizontal_force = k * (p + np.diag(rho) @ P)

    matrix = (
        integral(1 / (rho * (omega**2 - buoyancy_squared)), vertical_force, vertical_force)
        + integral(1 / (rho * omega**2), horizontal_force, horizontal_force)
        - integral(r**2 / kappa, p, p)
        + integral(1 / FOUR_PI_G, dP, dP)
        + integral(k**2 / FOUR_PI_G, P, P)
    )

    # r² (ρ g U² − 2 p U) at the top, where x = 1, less the same at the bottom, where x = −1.
    bottom_u, top_u = np.eye(unknowns)[-2:]
    for x, radius, U in ((1, element.top, top_u), (-1, element.bottom, bottom_u)):
        pressure = np.zeros(unknowns)
        pressure[:SHAPES] = [Legendre.basis(degree)(x) for degree in range(SHAPES)]
        weight = element.linear(model.density_g_cm3, radius) * gravity(model, radius)
        matrix += x * radius**2 * (weight * np.outer(U, U) - 2 * symmetric(np.outer(pressure, U)))
    return matrix


def element_matrix(element, mode_type, omega, l):
    k = np.sqrt(l * (l + 1))
    if mode_type == "T":
        return toroidal_matrix(element, omega, k)
    if element.fluid:
        return fluid_matrix(element, omega, k)
    return solid_matrix(element, omega, k)


def names_of_unknowns(element, mode_type, index):
    """Name the unknowns of the `index`th element from the bottom. Neighbours share those of one name."""
    nodes = range(index * (SHAPES - 1), index * (SHAPES - 1) + SHAPES)
    if mode_type == "T":
        return [("W", node) for node in nodes]
    if element.fluid:
        pressure = [("p", (index, degree)) for degree in range(SHAPES)]
        return [*pressure, *[("P", node) for node in nodes], ("U", nodes[0]), ("U", nodes[-1])]
    return [(field, node) for field in "UVP" for node in nodes]


def whole_matrix(elements, mode_type, omega, l, held_at_bottom):
    """Add up the elements, from the bottom up, and the field outside the Earth."""
    names = [names_of_unknowns(element, mode_type, index) for index, element in enumerate(elements)]
    place = {}
    for own_names in names:
        for name in own_names:
            place.setdefault(name, len(place))

    matrix = np.zeros((len(place), len(place)))
    for element, own_names in zip(elements, names, strict=True):
        own = [place[name] for name in own_names]
        matrix[np.ix_(own, own)] += element_matrix(element, mode_type, omega, l)
    if mode_type == "S":
        surface = place["P", len(elements) * (SHAPES - 1)]
        matrix[surface, surface] += (l + 1) * elements[-1].top / FOUR_PI_G

    def is_free(field, node):
        is_held = held_at_bottom and node == 0
        is_absent = field == "V" and l == 0
        return not (is_held or is_absent)

    free = [index for name, index in place.items() if is_free(*name)]
    return matrix[np.ix_(free, free)]


def balanced(matrix):
    """Scale rows and columns alike, toward entries of 1. The signs of the eigenvalues stay as they were."""
    for _ in range(6):
        scale = 1 / np.sqrt(np.abs(matrix).max(axis=0))
        matrix = matrix * np.outer(scale, scale)
    return matrix


def eigenfrequency(model, mode_type, n, l, radii_km, held_at_bottom=False):
    """Return ω of the seismic overtone n, on elements between some radii that run upward.

    One more eigenvalue of the matrix turns negative at each mode. Those that are negative already at
    1 km/s, which is above the ocean's gravity wave and below every seismic wave here, are no seismic modes.
    """
    elements = [Element(model, bottom, top) for bottom, top in pairwise(radii_km)]

    def eigenvalues(omega):
        return np.linalg.eigvalsh(balanced(whole_matrix(elements, mode_type, omega, l, held_at_bottom)))

    low = (l + 0.5) / model.radius_km[-1]
    wanted = np.count_nonzero(eigenvalues(low) < 0) + n
    while eigenvalues(2 * low)[wanted] > 0:
        low *= 2
    return brentq(lambda omega: eigenvalues(omega)[wanted], low, 2 * low, xtol=1e-10 * low)
