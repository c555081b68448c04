"""Tables of modes in the layouts of MINEOS and of the scripts that read its output."""

from __future__ import annotations

import numpy as np

from mineos_wrap.errors import ModelError
from mineos_wrap.model import EarthModel
from mineos_wrap.spectrum import Catalog, catalog

_NO_LOSS = 999_999_999.0  # written in place of an infinite Q


def mode_listing(modes: Catalog) -> str:
    """Return modes as MINEOS's program minos_bran lists them.

    Parameters
    ----------
    modes
        What `catalog` returned.

    Returns
    -------
    str
        A heading, and a line for each mode: n, type, l, phase velocity in km/s, frequency in mHz, period
        in s, group velocity in km/s, and Q. The last column, MINEOS's check of its accuracy, is written
        as 0, and so are the velocities of a radial mode.

    Examples
    --------
    >>> import mineos_wrap
    >>> modes = mineos_wrap.catalog(mineos_wrap.reference_model("prem"), 2, 2, 0, types="S")
    >>> n, mode_type, l, _, frequency_mhz, *_ = mineos_wrap.mode_listing(modes).splitlines()[-1].split()
    >>> n, mode_type, l, round(float(frequency_mhz), 2)
    ('0', 's', '2', 0.31)
    """
    columns = {
        "phs vel": modes.phase_velocity_km_s,
        "w(mhz)": modes.frequency_mhz,
        "t(secs)": 1e3 / modes.frequency_mhz,
        "grp vel(km/s)": modes.group_velocity_km_s,
        "q": np.minimum(modes.q, _NO_LOSS),
        "raylquo": np.zeros(modes.n.size),
    }
    numbers = np.nan_to_num(np.column_stack(list(columns.values())))
    lines = [f"{'mode':>12}" + "".join(f"{heading:>16}" for heading in columns), ""]
    for n, mode_type, l, row in zip(modes.n, modes.type, modes.l, numbers, strict=True):
        lines.append(f"{n:5d} {mode_type.lower()}{l:5d}" + "".join(f"{value:#16.7g}" for value in row))
    return "\n".join(lines) + "\n"


def q_listing(model: EarthModel, mode_type: str, lmin: int = 2, lmax: int = 300, nmax: int = 4) -> str:
    """Return the .q file of one type of mode, as MATnoise reads it.

    Parameters
    ----------
    model
        The Earth.
    mode_type
        "S" for spheroidal modes, or "T" for toroidal.
    lmin, lmax, nmax
        As for `catalog`.

    Returns
    -------
    str
        A count and that many rows of radius in km, Qμ and Qκ come first. Each mode then has n, l, ω in
        rad/s, Q, a source term of 0, and phase and group velocity in km/s, all without physical
        dispersion; the phase velocity and the period in s with it; and the period without.
    """
    if mode_type not in ("S", "T"):
        raise ModelError(f"A .q file holds one type of mode, 'S' or 'T', not {mode_type!r}.")
    corrected = catalog(model, lmin, lmax, nmax, types=mode_type)
    plain = catalog(model.replace(reference_period_s=-1), lmin, lmax, nmax, types=mode_type)

    quality = np.column_stack([model.q_mu, model.q_kappa])
    quality = np.where(quality > 0, np.minimum(quality, _NO_LOSS), _NO_LOSS)
    lines = [f"{model.radius_km.size:10d}"]
    for radius_km, (q_mu, q_kappa) in zip(model.radius_km, quality, strict=True):
        lines.append(f"{radius_km:12.3f} {q_mu:12.1f} {q_kappa:12.1f}")

    omega = 2e-3 * np.pi * plain.frequency_mhz
    source_term = np.zeros(plain.n.size)
    corrected_period_s = 1e3 / corrected.frequency_mhz
    plain_period_s = 1e3 / plain.frequency_mhz
    columns = (
        omega,
        np.minimum(plain.q, _NO_LOSS),
        source_term,
        plain.phase_velocity_km_s,
        plain.group_velocity_km_s,
        corrected.phase_velocity_km_s,
        corrected_period_s,
        plain_period_s,
    )
    numbers = np.nan_to_num(np.column_stack(columns))
    for n, l, row in zip(plain.n, plain.l, numbers, strict=True):
        lines.append(f"{n:4d} {l:6d}" + "".join(f" {value:#14.8g}" for value in row))
    return "\n".join(lines) + "\n"
