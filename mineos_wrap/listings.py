"""Tables of modes in the layouts of MINEOS and of the scripts that read its output."""

from __future__ import annotations

import numpy as np

from mineos_wrap.errors import ModelError
from mineos_wrap.model import EarthModel
from mineos_wrap.spectrum import Catalog, catalog

_NO_LOSS = 999_999_999.0
_HEADINGS = ("phs vel", "w(mhz)", "t(secs)", "grp vel(km/s)", "q", "raylquo")


def mode_listing(modes: Catalog) -> str:
    """Return modes as minos_bran lists them. The last column, its check of accuracy, is written as 0."""
    columns = (
        modes.phase_velocity_km_s,
        modes.frequency_mhz,
        1e3 / modes.frequency_mhz,
        modes.group_velocity_km_s,
    )
    numbers = np.nan_to_num(
        np.column_stack([*columns, np.minimum(modes.q, _NO_LOSS), np.zeros(modes.n.size)])
    )
    lines = [f"{'mode':>12}" + "".join(f"{heading:>16}" for heading in _HEADINGS), ""]
    for n, kind, l, row in zip(modes.n, modes.type, modes.l, numbers, strict=True):
        lines.append(f"{n:5d} {kind.lower()}{l:5d}" + "".join(f"{value:#16.7g}" for value in row))
    return "\n".join(lines) + "\n"


def q_listing(model: EarthModel, mode_type: str, lmin: int = 2, lmax: int = 300, nmax: int = 4) -> str:
    """Return the .q file of the spheroidal ("S") or toroidal ("T") modes, as MATnoise reads it.

    A count and that many rows of radius, Qμ and Qκ come first. Each mode then has n, l, ω in rad/s, Q, a
    source term of 0, c, U, c corrected for physical dispersion, the corrected period, and the period.
    """
    if mode_type not in ("S", "T"):
        raise ModelError(f"A .q file holds one type of mode, 'S' or 'T', not {mode_type!r}.")
    corrected = catalog(model, lmin, lmax, nmax, types=mode_type)
    plain = catalog(model.replace(reference_period_s=-1), lmin, lmax, nmax, types=mode_type)
    quality = np.column_stack([model.q_mu, model.q_kappa])
    quality = np.where(quality > 0, np.minimum(quality, _NO_LOSS), _NO_LOSS)
    lines = [f"{model.radius_km.size:10d}"]
    lines += [
        f"{r:12.3f} {mu:12.1f} {kappa:12.1f}" for r, (mu, kappa) in zip(model.radius_km, quality, strict=True)
    ]
    columns = (
        2e-3 * np.pi * plain.frequency_mhz,
        np.minimum(plain.q, _NO_LOSS),
        np.zeros(plain.n.size),
        plain.phase_velocity_km_s,
        plain.group_velocity_km_s,
        corrected.phase_velocity_km_s,
        1e3 / corrected.frequency_mhz,
        1e3 / plain.frequency_mhz,
    )
    for n, l, row in zip(plain.n, plain.l, np.nan_to_num(np.column_stack(columns)), strict=True):
        lines.append(f"{n:4d} {l:6d}" + "".join(f" {value:#14.8g}" for value in row))
    return "\n".join(lines) + "\n"
