"""Whole P-SV seismograms on the seafloor, by a method that shares nothing with the product's WKBJ.

The impedance of the rock, the matrix that gives traction from displacement, is carried up through thin layers. It
is continuous, so no coefficient of reflection or transmission is used. The sum is over real wavenumbers, with
Bessel's function, at complex frequencies (Bouchon 1981). It has every conversion and every multiple in the rock.
"""

from itertools import pairwise

import numpy as np
from scipy.special import j0

from seawaves.tomography import Layered

RADIUS_KM = 6371.0
WATER = (5.58, 1.52, 1.03)
"""Its depth, velocity and density at Ngendei."""


def ngendei(mantle_km_s, gradient_per_s, moho_thickness_km=0.35):
    """Rows of depth below the seafloor, Vp, Vs and density: table 1 of Shearer and Orcutt, with assumed densities."""
    top_km = 6.42 + moho_thickness_km
    return np.array(
        [
            (0, 1.6, 0.12, 1.5),
            (0.07, 1.6, 0.12, 1.5),
            (0.07, 4.38, 2.42, 2.45),
            (0.92, 6.11, 3.24, 2.75),
            (1.47, 6.57, 3.52, 2.85),
            (2.09, 6.8, 3.75, 2.9),
            (6.42, 6.8, 3.75, 2.9),
            (top_km, mantle_km_s, 4.65, 3.3),
            (top_km + 12, mantle_km_s + 12 * gradient_per_s, 4.65 + 7 * gradient_per_s, 3.3),
        ]
    )


def under_water(knots, q_p=np.nan):
    """The same model as the product takes it."""
    water_km, water_km_s, density = WATER
    water = [(-water_km, water_km_s, 0, density), (0, water_km_s, 0, density)]
    depth_km, vp, vs, density = np.vstack([water, knots]).T
    return Layered(depth_km + water_km, vp, water_km, vs, density, np.where(vs > 0, q_p, np.nan))


def thin_layers(knots, highest_hz):
    for upper, lower in pairwise(knots):
        span_km = lower[0] - upper[0]
        count = (
            1
            if upper[1] == lower[1]
            else max(2.5 * span_km * highest_hz / upper[1], 8 * abs(lower[1] - upper[1]))
        )
        count = int(np.ceil(count)) * (span_km > 0)
        for share in (np.arange(count) + 0.5) / max(count, 1):
            yield span_km / count, *(upper + share * (lower - upper))[1:]


def product(a, b):
    return a[:, :1] * b[0] + a[:, 1:] * b[1]


def inverse(a):
    return np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]]) / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])


def decay_rate(k, omega, velocity):
    return np.sqrt(k**2 - (omega / velocity) ** 2)


def potentials(k, omega, vp, vs, density, sign):
    """Displacements and tractions, by (x, z) and (P, S), of potentials that vary as exp(ikx + sign ν z)."""
    a, b = sign * decay_rate(k, omega, vp), sign * decay_rate(k, omega, vs)
    mu = density * vs**2
    g = 2 * mu * k**2 - density * omega**2
    return np.array([[1j * k, -b], [a, 1j * k]]), np.array([[2j * mu * k * a, -g], [g, 2j * mu * k * b]])


def impedance(k, omega, knots, highest_hz, q_p):
    motion, traction = potentials(k, omega, knots[-1, 1] * (1 - 0.5j / q_p), *knots[-1, 2:], -1)
    z = product(traction, inverse(motion))
    for thickness, vp, vs, density in reversed(list(thin_layers(knots, highest_hz))):
        vp = vp * (1 - 0.5j / q_p)
        vs = vs * (1 - 0.5j / (20 if vs < 1 else q_p))  # Mud damps its own ringing.
        down_motion, down_traction = potentials(k, omega, vp, vs, density, -1)
        up_motion, up_traction = potentials(k, omega, vp, vs, density, 1)
        up = product(inverse(up_traction - product(z, up_motion)), product(z, down_motion) - down_traction)
        decay = np.exp(-thickness * np.array([decay_rate(k, omega, vp), decay_rate(k, omega, vs)]))
        up = decay[:, None] * up * decay
        z = product(down_traction + product(up_traction, up), inverse(down_motion + product(up_motion, up)))
    return z


def seafloor_records(
    knots, range_km, time_s, spectrum, highest_hz, *, is_round=False, q_p=np.inf, pressure=False
):
    """Upward velocity in m/s, or Pa, at times reduced by 8 km/s, for a source of `spectrum(complex Hz)` in Pa km s."""
    water_km, water_km_s, water_density = WATER
    if is_round:
        knots = knots.copy()
        knots[:, 1:3] *= np.exp((water_km + knots[:, :1]) / RADIUS_KM)
    step_s = time_s[1] - time_s[0]
    size = int(1.3 * time_s.size)
    damping = 4.5 / (size * step_s)
    real = 2 * np.pi * np.fft.rfftfreq(size, step_s)
    real = real[real < 2 * np.pi * highest_hz]
    dk = 2 * np.pi / (2.5 * max(range_km) + 60)
    wavenumbers = np.arange(dk, 0.25 * real[-1], dk)
    # Only waves with slownesses from 0.07 to 0.2 s/km are wanted.
    row, column = np.nonzero((wavenumbers > 0.02 * real[:, None]) & (wavenumbers < 0.25 * real[:, None]))
    k, omega = wavenumbers[column], real[row] + 1j * damping
    taper = np.sin(np.pi / 2 * np.interp(k / real[row], [0.02, 0.07, 0.2, 0.25], [0, 1, 1, 0])) ** 2

    parts = np.array_split(np.arange(k.size), k.size // 2000 + 1)
    z = np.concatenate([impedance(k[part], omega[part], knots, highest_hz, q_p) for part in parts], axis=-1)
    stiffness = z[1, 1] - z[1, 0] * z[0, 1] / z[0, 0]  # σzz / uz, with no shear traction
    nu = decay_rate(k, omega, water_km_s)
    incident = k / nu * np.exp(-nu * water_km)
    # In the water ρω² uz = dP/dz = ν (P − 2 incident), and P = −σzz.
    down = -2 * nu * incident / (water_density * omega**2 + nu * stiffness)
    kernel = np.zeros((real.size, wavenumbers.size), complex)
    kernel[row, column] = (-stiffness if pressure else 1e-6j * omega) * down * taper * dk

    omega = real[:, None] + 1j * damping
    start_s = time_s[0] + np.asarray(range_km) / 8
    spectra = kernel @ j0(np.outer(wavenumbers, range_km)) * spectrum(omega / (2 * np.pi))
    traces = np.fft.irfft((spectra * np.exp(-1j * omega * start_s)).conj().T, size)[:, : time_s.size]
    return traces * np.exp(damping * (time_s - time_s[0])) / step_s


def ricker(peak_hz):
    return lambda hz: 2 / (np.sqrt(np.pi) * peak_hz) * (hz / peak_hz) ** 2 * np.exp(-((hz / peak_hz) ** 2))


def air_gun(peak_hz):
    """A pulse 0.1 s after the shot, and a bubble of half its size 0.16 s after that."""
    return lambda hz: ricker(peak_hz)(hz) * np.exp(0.2j * np.pi * hz) * (1 + 0.5 * np.exp(0.32j * np.pi * hz))
