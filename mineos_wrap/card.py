"""MINEOS model cards: tabular or polynomial, isotropic or anisotropic."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from mineos_wrap.checks import MOST_KNOTS
from mineos_wrap.errors import ModelError, UnphysicalModelError
from mineos_wrap.material import Array
from mineos_wrap.model import SAME_DEPTH_KM, EarthModel
from mineos_wrap.qmod import QModel, read_qmod
from mineos_wrap.rows import FilePath, Rows

# A card's columns, their Fortran widths, and the SI units in one of ours.
_COLUMNS = (
    *("radius_km", "density_g_cm3", "vpv_km_s", "vsv_km_s", "q_kappa", "q_mu"),
    *("vph_km_s", "vsh_km_s", "eta"),
)
_WIDTHS = (8, 9, 9, 9, 9, 9, 9, 9, 9)
_TO_SI = np.array([1e3, 1e3, 1e3, 1e3, 1, 1, 1e3, 1e3, 1])
_LARGEST_WRITTEN_Q = 99_999_999.0


def read_card(
    path: FilePath,
    attenuation: FilePath | QModel | None = None,
    reference_period_s: float | None = None,
) -> EarthModel:
    """Read a MINEOS card.

    Parameters
    ----------
    path
        A tabular card (SI units, fixed or free columns) or a polynomial one (km, g/cm³).
    attenuation
        A .qmod file, whose Q replaces the card's.
    reference_period_s
        Replaces the card's reference period. Zero or less turns physical dispersion off.

    Raises
    ------
    ModelError
        With the file, the line and the cause.
    """
    rows = Rows(path, titled=True)
    anisotropic, period, tabular = rows.take_leading("ifanis, the reference period and ifdeck", 3)
    if anisotropic not in (0, 1) or tabular not in (0, 1):
        raise rows.error("ifanis and ifdeck must each be 0 or 1. Is the title line missing?")
    table, lines = (_read_table if tabular else _read_polynomials)(rows, bool(anisotropic))
    try:
        model = EarthModel(
            **dict(zip(_COLUMNS, table.T, strict=True)),
            reference_period_s=period if reference_period_s is None else reference_period_s,
            title=rows.title,
        )
    except UnphysicalModelError as error:
        line = "" if error.knot is None else f", line {lines[error.knot]}"
        raise UnphysicalModelError(f"{path}{line}: {error}", error.knot) from None
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    if attenuation is None:
        return model
    if isinstance(attenuation, QModel):
        return attenuation.applied_to(model)
    q_model = read_qmod(attenuation)
    try:
        return q_model.applied_to(model)
    except ModelError as error:
        raise ModelError(f"{attenuation}: {error}") from None


def _read_table(rows: Rows, anisotropic: bool) -> tuple[Array, list[int]]:
    count = rows.take_leading("the number of knots and the last knots of the two cores", 3)[0]
    rows.require_exactly(rows.as_count(count, "the number of knots"), "knots")
    what = "radius, density, Vpv, Vsv, Qκ, Qμ" + (", Vph, Vsh and eta" if anisotropic else "")
    knots, lines, ignored = [], [], False
    while rows:
        knot = rows.take(what, [9] if anisotropic else [6, 9], _WIDTHS)
        if not anisotropic:
            ignored |= any(knot[6:8]) and knot[6:] != _isotropic(knot)[6:]
            knot = _isotropic(knot)
        knots.append(knot)
        lines.append(rows.line)
    if ignored:
        warnings.warn(f"{rows.path}: ifanis is 0, so its Vph, Vsh and eta are not used.", stacklevel=3)
    table = np.array(knots) / _TO_SI
    if table[:, 1].max() < 0.1 or table[:, 2].max() < 0.1 or 0 < table[:, 0].max() < 10:
        raise rows.error("the values are too small. A tabular card is in m, kg/m³ and m/s.")
    return table, lines


def _read_polynomials(rows: Rows, anisotropic: bool) -> tuple[Array, list[int]]:
    regions, _, _, scale_km = rows.take_leading(
        "the number of regions, the last knots of the two cores and the radius in km", 4
    )
    if not scale_km > 0:
        raise rows.error(f"the normalising radius is {scale_km:g} km, but must be positive.")
    names = _COLUMNS[1 : 9 if anisotropic else 6]
    rows.require_exactly(
        rows.as_count(regions, "the number of regions") * (1 + len(names)), "lines of regions"
    )
    tables: list[Array] = []
    lines: list[int] = []
    while rows:
        size, bottom, top = rows.take_leading("a region's number of knots and its two radii", 3)
        if not 2 <= rows.as_count(size, "the number of knots") <= MOST_KNOTS:
            raise rows.error(f"a region needs 2 to {MOST_KNOTS} knots.")
        if tables and bottom != tables[-1][-1, 0]:
            raise rows.error(f"this region starts at {bottom:g} km, not where the last ended.")
        radius = np.linspace(bottom, top, int(size))
        lines += [rows.line] * radius.size
        columns: list[Array] = [radius]
        for name in names:
            terms = rows.take(f"up to five coefficients of {name}", range(1, 6), [9] * 5)
            columns.append(np.polyval(terms[::-1], radius / scale_km).astype(float))
        knots = np.column_stack(columns)
        tables.append(knots if anisotropic else np.array([_isotropic(list(k)) for k in knots]))
    return np.concatenate(tables), lines


def _isotropic(knot: list[float]) -> list[float]:
    return [*knot[:6], knot[2], knot[3], 1.0]


def write_card(model: EarthModel, path: FilePath, whole_metres: bool = False) -> None:
    """Write a model as an anisotropic, tabular MINEOS card.

    A card is read with cubic splines, so each inner knot of a linear model is written twice.

    Parameters
    ----------
    whole_metres
        MINEOS's fixed columns hold radii to a metre. If rounding would move a discontinuity
        or join two knots, the radius column is made wider instead, which only free-format
        readers accept. True rounds the radii all the same.
    """
    if model.interpolation == "linear":
        model = model.with_knots((), discontinuities_km=model.depth_km)
    table = np.column_stack([getattr(model, name) for name in _COLUMNS]) * _TO_SI
    quality = table[:, 4:6]
    quality[quality > _LARGEST_WRITTEN_Q] = 0
    metres = np.round(table[:, 0])
    jump = np.diff(model.radius_km) == 0
    joined = np.any((np.diff(metres) == 0) != jump)
    moved = np.abs(metres - table[:, 0])[np.append(jump, True)].max() > 1e3 * SAME_DEPTH_KM
    if whole_metres and joined:
        raise ModelError("Two knots lie within one metre, so whole metres cannot hold this model.")
    radius_format = "{:14.5f}" if (joined or moved) and not whole_metres else "{:8.0f}"
    lines = [
        " ".join(model.title.split()) or "Earth model",
        f"1 {model.reference_period_s:.10g} 1",
        "{} {} {}".format(len(table), *_core_knots(model)),
        *(radius_format.format(row[0]) + "".join(map(_field, row[1:])) for row in table),
    ]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _field(value: float) -> str:
    """Fill a Fortran field of nine with a blank and as many digits as fit."""
    texts = (f"{value:#.{decimals}f}" for decimals in range(6, -1, -1))
    return " " + next((text for text in texts if len(text) <= 8), f"{value:8.0f}")


def _core_knots(model: EarthModel) -> tuple[int, int]:
    """Return the numbers, from 1, of the last knots of the inner and of the outer core."""
    below_mantle = model.fluid[: np.flatnonzero(~model.fluid)[-1]]
    if not below_mantle.any():
        return 0, 0
    inner = int(np.argmax(below_mantle))
    return inner, inner + int(np.argmin(model.fluid[inner:]))
