"""MINEOS model cards: tabular or polynomial, isotropic or anisotropic.

A card starts with a title, and then a line of three numbers: ifanis (1 if anisotropic), the reference
period in s, and ifdeck (1 for a table, 0 for polynomials).

A table has a line with its number of knots and the last knots of the inner and the outer core. Each knot
follows, from the centre outward, in SI units: radius, density, Vpv, Vsv, Qκ, Qμ, Vph, Vsh and η.

Polynomials have a line with the number of regions, the same two knots, and a radius R in km. Each region
has a line with its number of knots and its two radii, and then a line for each of the properties above,
in km/s and g/cm³: its coefficients of 1, r/R, (r/R)² and so on.
"""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from mineos_wrap.checks import MOST_KNOTS
from mineos_wrap.errors import ModelError, ModelWarning, UnphysicalModelError
from mineos_wrap.material import Array
from mineos_wrap.model import SAME_DEPTH_KM, EarthModel, bounds_a_layer
from mineos_wrap.qmod import QModel, read_qmod
from mineos_wrap.rows import FilePath, Rows

# A card's columns, their Fortran widths, and the SI units in one of ours.
_COLUMNS = (
    *("radius_km", "density_g_cm3", "vpv_km_s", "vsv_km_s", "q_kappa", "q_mu"),
    *("vph_km_s", "vsh_km_s", "eta"),
)
_WIDTHS = (8, 9, 9, 9, 9, 9, 9, 9, 9)
_TO_SI = np.array([1e3, 1e3, 1e3, 1e3, 1, 1, 1e3, 1e3, 1])
_RADIUS, _DENSITY, _VPV, _VSV, _Q_KAPPA, _Q_MU, _VPH, _VSH, _ETA = range(len(_COLUMNS))
_ISOTROPIC_COLUMNS = 6  # those before Vph

_MOST_COEFFICIENTS = 5  # of a polynomial
_FIELD_WIDTH = 9
_MOST_DECIMALS = 6
_LARGEST_WRITTEN_Q = 99_999_999.0  # the most that a field holds. A larger Q is written as 0, for no loss.

# A table in km, km/s or g/cm³ is a thousand times too small when it is read as SI. These limits lie well
# between the two readings of any planet.
_LEAST_DENSITY_OR_VP = 0.1
_LEAST_RADIUS_KM = 10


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

    Returns
    -------
    EarthModel
        With MINEOS's cubic splines between its knots.

    Raises
    ------
    ModelError
        With the file, the line and the cause.

    Examples
    --------
    >>> import mineos_wrap
    >>> mineos_wrap.write_card(mineos_wrap.reference_model("ak135", water_depth_km=4), "ak135.card")
    >>> model = mineos_wrap.read_card("ak135.card")
    >>> model.seafloor_km, model.moho_km
    (4.0, 35.0)
    """
    rows = Rows(path, titled=True)
    anisotropic, period, tabular = rows.take_leading("ifanis, the reference period and ifdeck", 3)
    if anisotropic not in (0, 1) or tabular not in (0, 1):
        raise rows.error("ifanis and ifdeck must each be 0 or 1. Is the title line missing?")
    if tabular:
        table, lines = _read_table(rows, bool(anisotropic))
    else:
        table, lines = _read_polynomials(rows, bool(anisotropic))
    kept = bounds_a_layer(table[:, _RADIUS])
    table = table[kept]
    lines = np.array(lines)[kept].tolist()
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
    """Return a row of `_COLUMNS` for each knot, in our units, and the line that it came from."""
    # The cores are found from where Vs is zero, so their knots are not used.
    count, _, _ = rows.take_leading("the number of knots and the last knots of the two cores", 3)
    if count > MOST_KNOTS:
        raise rows.error(f"there are {count:,.0f} knots, over the limit of {MOST_KNOTS:,}. Thin them.")
    rows.require_exactly(rows.as_count(count, "the number of knots"), "knots")
    if anisotropic:
        what = "radius, density, Vpv, Vsv, Qκ, Qμ, Vph, Vsh and eta"
        lengths = [len(_COLUMNS)]
    else:
        what = "radius, density, Vpv, Vsv, Qκ, Qμ"
        lengths = [_ISOTROPIC_COLUMNS, len(_COLUMNS)]

    knots = []
    lines = []
    anisotropy_ignored = False
    while rows:
        knot = rows.take(what, lengths, _WIDTHS)
        if not anisotropic:
            gives_horizontal_speeds = any(knot[_VPH : _VSH + 1])
            if gives_horizontal_speeds and knot != _isotropic(knot):
                anisotropy_ignored = True
            knot = _isotropic(knot)
        knots.append(knot)
        lines.append(rows.line)
    if anisotropy_ignored:
        warnings.warn(
            f"{rows.path}: ifanis is 0, so its Vph, Vsh and eta are not used.", ModelWarning, stacklevel=3
        )

    table = np.array(knots) / _TO_SI
    largest = table.max(axis=0)
    too_light_or_slow = min(largest[_DENSITY], largest[_VPV]) < _LEAST_DENSITY_OR_VP
    if too_light_or_slow or 0 < largest[_RADIUS] < _LEAST_RADIUS_KM:
        raise rows.error("the values are too small. A tabular card is in m, kg/m³ and m/s.")
    return table, lines


def _read_polynomials(rows: Rows, anisotropic: bool) -> tuple[Array, list[int]]:
    """Return a row of `_COLUMNS` for each knot, and the first line of its region."""
    regions, _, _, scale_km = rows.take_leading(
        "the number of regions, the last knots of the two cores and the radius in km", 4
    )
    if not scale_km > 0:
        raise rows.error(f"the normalising radius is {scale_km:g} km, but must be positive.")
    properties = _COLUMNS[_DENSITY:] if anisotropic else _COLUMNS[_DENSITY:_ISOTROPIC_COLUMNS]
    lines_in_a_region = 1 + len(properties)
    rows.require_exactly(
        rows.as_count(regions, "the number of regions") * lines_in_a_region, "lines of regions"
    )

    tables: list[Array] = []
    lines: list[int] = []
    last_top = None
    while rows:
        size, bottom, top = rows.take_leading("a region's number of knots and its two radii", 3)
        if not 2 <= rows.as_count(size, "the number of knots") <= MOST_KNOTS:
            raise rows.error(f"a region needs 2 to {MOST_KNOTS} knots.")
        if last_top is not None and bottom != last_top:
            raise rows.error(f"this region starts at {bottom:g} km, not where the last ended.")
        last_top = top
        radius = np.linspace(bottom, top, int(size))
        lines += [rows.line] * radius.size
        values = [_read_polynomial(rows, name, radius / scale_km) for name in properties]
        knots = np.column_stack([radius, *values])
        if not anisotropic:
            knots = np.array([_isotropic(list(knot)) for knot in knots])
        tables.append(knots)
    return np.concatenate(tables), lines


def _read_polynomial(rows: Rows, name: str, x: Array) -> Array:
    """Take a line of coefficients, the constant first, and return the polynomial's values at x."""
    coefficients = rows.take(
        f"up to five coefficients of {name}",
        range(1, _MOST_COEFFICIENTS + 1),
        [_FIELD_WIDTH] * _MOST_COEFFICIENTS,
    )
    return np.polyval(coefficients[::-1], x).astype(float)


def _isotropic(knot: list[float]) -> list[float]:
    """Return a knot with Vph = Vpv, Vsh = Vsv and η = 1."""
    return [*knot[:_ISOTROPIC_COLUMNS], knot[_VPV], knot[_VSV], 1.0]


def write_card(model: EarthModel, path: FilePath, whole_metres: bool = False) -> None:
    """Write a model as an anisotropic, tabular MINEOS card.

    A card is read with cubic splines, so each inner knot of a linear model is written twice.

    Parameters
    ----------
    model
        The Earth.
    path
        The file, which is replaced if it exists.
    whole_metres
        MINEOS's fixed columns hold radii to a metre. If rounding would move a discontinuity
        or join two knots, the radius column is made wider instead, which only free-format
        readers accept. True rounds the radii all the same.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mineos_wrap
    >>> mineos_wrap.write_card(mineos_wrap.reference_model("prem"), "prem.card")
    >>> Path("prem.card").read_text().splitlines()[-1].split()[:4]
    ['6371000', '2600.000', '5800.000', '3200.000']
    """
    if model.interpolation == "linear":
        model = model.with_knots((), discontinuities_km=model.depth_km)
    table = np.column_stack([getattr(model, name) for name in _COLUMNS]) * _TO_SI
    for column in (_Q_KAPPA, _Q_MU):
        table[table[:, column] > _LARGEST_WRITTEN_Q, column] = 0
    radius_format = _radius_format(model, table[:, _RADIUS], whole_metres)
    inner_core_top, outer_core_top = _core_knots(model)

    lines = [
        " ".join(model.title.split()) or "Earth model",
        f"1 {model.reference_period_s:.10g} 1",
        f"{len(table)} {inner_core_top} {outer_core_top}",
    ]
    for radius_m, *properties in table:
        lines.append(format(radius_m, radius_format) + "".join(map(_field, properties)))
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _radius_format(model: EarthModel, radius_m: Array, whole_metres: bool) -> str:
    """Return MINEOS's own format for the radii, or a wider one if whole metres would change the model."""
    rounded_m = np.round(radius_m)
    is_discontinuity = np.diff(model.radius_km) == 0
    joins_knots = np.any((np.diff(rounded_m) == 0) != is_discontinuity)
    if whole_metres and joins_knots:
        raise ModelError("Two knots lie within one metre, so whole metres cannot hold this model.")

    is_boundary = np.append(is_discontinuity, True)  # the surface is one too
    moves_boundary = np.abs(rounded_m - radius_m)[is_boundary].max() > 1e3 * SAME_DEPTH_KM
    if (joins_knots or moves_boundary) and not whole_metres:
        return "14.5f"
    return "8.0f"


def _field(value: float) -> str:
    """Fill a Fortran field of nine with a blank and as many digits as fit."""
    for decimals in range(_MOST_DECIMALS, -1, -1):
        text = f"{value:#.{decimals}f}"
        if len(text) < _FIELD_WIDTH:
            return " " + text
    return f" {value:8.0f}"  # with no room even for the point


def _core_knots(model: EarthModel) -> tuple[int, int]:
    """Return the numbers, from 1, of the last knots of the inner and of the outer core; 0 with no core."""
    seafloor_knot = np.flatnonzero(~model.fluid)[-1]
    fluid_below_seafloor = model.fluid[:seafloor_knot]
    if not fluid_below_seafloor.any():
        return 0, 0
    inner_core_knots = int(np.argmax(fluid_below_seafloor))
    outer_core_knots = int(np.argmin(model.fluid[inner_core_knots:]))
    return inner_core_knots, inner_core_knots + outer_core_knots
