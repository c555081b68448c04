"""Earth models in tables: layers with thicknesses, or values at depths or radii.

Each reader returns `Knots`, which `seawaves.io.models` makes into a planet.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mineos_wrap.building import EARTH_RADIUS_KM
from mineos_wrap.material import Array, reciprocal
from mineos_wrap.model import MANTLE_VP_KM_S
from mineos_wrap.rows import Rows
from seawaves.errors import InputError, warn
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.headings import match_headings
from seawaves.io.sheet import Sheet
from seawaves.io.tables import TableSource, read_sheet, row_error, source_name, table_of_sheet

_FASTEST_KM_S = 20
"""Above any speed in a planet, and below any in m/s."""
_THICKEST_CRUST_KM = 100
"""Tibet's is 80 km. Crustal rock that goes deeper, in a table that states no unit, is measured in metres."""
_AGREEMENT = 1e-3
"""Two columns that say the same, as vsh and xi do, may differ by this fraction through rounding."""
_Q_P_TOLERANCE = 0.1
"""Q is seldom known to better than this fraction."""
_PLAIN_HEADINGS = ("vp", "vs", "density", "q_p", "q_mu")
"""After the thickness or the depth: the order of Computer Programs in Seismology, disba, Geopsy and TauP."""


def _speed(name: str) -> Column:
    return Column(name, required=False, low=0, high=_FASTEST_KM_S, hint="Is it in m/s?")


_LENGTHS = tuple(
    Column(name, required=False, low=0, high=EARTH_RADIUS_KM, hint="Is it in metres?")
    for name in ("thickness_km", "depth_km", "radius_km")
)
_PROPERTIES = (
    *map(_speed, ("vp_km_s", "vs_km_s", "vpv_km_s", "vsv_km_s", "vph_km_s", "vsh_km_s")),
    Column("density_g_cm3", positive=True, high=20, hint="Is it in kg/m³?"),
    *(Column(name, required=False, low=0.2, high=3) for name in ("xi", "phi", "eta")),
    *(Column(name, required=False, default=0.0, low=0) for name in ("q_mu", "q_kappa", "q_p")),
)
_COLUMNS = (*_LENGTHS, *_PROPERTIES)


@dataclass(frozen=True)
class Knots:
    """A model as a file gives it.

    Attributes
    ----------
    table
        From the top down: depth_km, and the other columns of `mineos_wrap.Material`. A repeated depth is a step.
    is_whole
        Whether the last depth is the centre of the planet.
    reference_period_s
        At which the velocities hold, or −1.
    """

    table: pd.DataFrame
    is_whole: bool = False
    reference_period_s: float = -1.0


def read_model_table(source: TableSource) -> Knots:
    """Read a table whose header names a thickness, a depth or a radius, and the properties."""
    return _knots_of_sheet(read_sheet(source, _COLUMNS))


def has_model_header(path: PathLike) -> bool:
    """Whether some line of a file names a thickness, a depth or a radius, and a density."""
    try:
        named = match_headings(read_sheet(path, _COLUMNS).headings, _COLUMNS)
    except InputError:
        return False
    return "density_g_cm3" in named and any(column.name in named for column in _LENGTHS)


def read_plain_rows(path: PathLike) -> Knots | None:
    """Read bare rows of a thickness or a depth, Vp, Vs, density, and perhaps Qp and Qs. Other files give None.

    Depths start at 0 and run downward. Anything else is thicknesses. Geopsy puts their count on a line above.
    """
    rows = Rows(path)
    if len(rows.peek()) == 1 and rows.peek()[0] == str(len(rows) - 1):
        rows.take_words("the number of layers")
    lines = {}
    while rows:
        words = rows.take_words("a layer")
        lines[rows.line] = words
    if {len(words) for words in lines.values()} not in ({4}, {6}):
        return None
    try:
        numbers = np.array(list(lines.values()), dtype=float)
    except ValueError:
        return None
    first = numbers[:, 0]
    are_depths = first[0] == 0 and first[-1] > 0 and (np.diff(first) >= 0).all()
    headings = ["depth" if are_depths else "thickness", *_PLAIN_HEADINGS][: numbers.shape[1]]
    if not are_depths and first[-1] != 0:
        warn(f"{path}: it has no header, so its columns are taken to be {', '.join(headings)}.")
    cells = list(zip(*lines.values(), strict=True))
    return _knots_of_sheet(Sheet(str(path), str(path), headings, cells, pd.Index(list(lines), name="line")))


def _knots_of_sheet(sheet: Sheet) -> Knots:
    matches = {name: found[0] for name, found in match_headings(sheet.headings, _COLUMNS).items()}
    length = next((column for column in _LENGTHS if column.name in matches), None)
    if length is None:
        raise InputError(
            f"{sheet.header_place}: the header has no column depth_km, thickness_km or radius_km."
        )
    position = matches[length.name].position
    if length.name == "thickness_km":
        sheet = _without_last_thickness(sheet, position)
    states_unit = matches[length.name].unit is not None
    vp = matches.get("vpv_km_s") or matches.get("vp_km_s")
    if not states_unit and vp and _is_in_metres_per_second(sheet, vp.position):
        warn(
            f"{sheet.name}: {sheet.headings[position]} states no unit. It is taken to be in m, as Vp is in m/s."
        )
        headings = [f"{name} (m)" if at == position else name for at, name in enumerate(sheet.headings)]
        sheet = replace(sheet, headings=headings)
        states_unit = True

    written = table_of_sheet(sheet, (replace(length, required=True), *_PROPERTIES))
    properties = _properties(written)
    if length.name == "thickness_km":
        knots = Knots(layers_as_knots(written["thickness_km"].to_numpy(), properties))
    elif length.name == "radius_km":
        knots = knots_at_radii(written["radius_km"].to_numpy(), properties)
    else:
        rising = written["depth_km"].diff() < 0
        if rising.any():
            message = "depth_km is less than in the row before. Sort the rows downward."
            raise row_error(written, rising.idxmax(), message)
        knots = Knots(properties.assign(depth_km=written["depth_km"]))

    table = knots.table
    is_thick_crust = table["vpv_km_s"].max() < MANTLE_VP_KM_S and table["depth_km"].max() > _THICKEST_CRUST_KM
    if is_thick_crust and not states_unit:
        raise InputError(
            f"{sheet.header_place}: {sheet.headings[position]} states no unit. In km, it puts crustal rock at "
            f"{table['depth_km'].max():g} km. Give the table a header that says _m or _km."
        )
    return knots


def _without_last_thickness(sheet: Sheet, position: int) -> Sheet:
    """Return a table of layers with 0 for the half-space's thickness, however that was written."""
    column = sheet.cells[position]
    cells = list(sheet.cells)
    if isinstance(column, pd.Series) and pd.api.types.is_numeric_dtype(column):
        cells[position] = pd.Series([*column.iloc[:-1], 0.0])
    else:
        cells[position] = [*sheet.text(position)[:-1], "0"]
    return replace(sheet, cells=cells)


def _is_in_metres_per_second(sheet: Sheet, position: int) -> bool:
    speeds = pd.to_numeric(pd.Series(sheet.text(position)).str.replace(",", "."), errors="coerce")
    return bool(speeds.median() > _FASTEST_KM_S)


def _properties(written: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of `mineos_wrap.Material`, from whichever a table has."""
    vpv = _vertical_speed(written, "vp")
    vsv = _vertical_speed(written, "vs")
    vph = _horizontal_speed(written, "vph_km_s", "phi", from_ratio=vpv / np.sqrt(written["phi"]))
    vsh = _horizontal_speed(written, "vsh_km_s", "xi", from_ratio=vsv * np.sqrt(written["xi"]))
    q_kappa = written["q_kappa"].to_numpy()
    if "q_kappa" in written.attrs["absent"] or not q_kappa.any():
        q_p = written["q_p"].to_numpy()
        q_kappa = bulk_q(q_p, written["q_mu"].to_numpy(), (vsv / vpv).to_numpy(), source_name(written))
    return pd.DataFrame(
        {
            "density_g_cm3": written["density_g_cm3"],
            "vpv_km_s": vpv,
            "vph_km_s": vph.fillna(vpv),
            "vsv_km_s": vsv,
            "vsh_km_s": vsh.fillna(vsv),
            "eta": written["eta"].fillna(1.0),
            "q_mu": written["q_mu"],
            "q_kappa": q_kappa,
        }
    )


def _vertical_speed(written: pd.DataFrame, wave: str) -> pd.Series:
    """Return Vpv or Vsv. A plain Vp or Vs stands for it, unless both are given: the plain one is then a mean."""
    speed = written[f"{wave}v_km_s"].fillna(written[f"{wave}_km_s"])
    if speed.isna().all():
        raise InputError(f"{source_name(written)}: the header has no column {wave}_km_s or {wave}v_km_s.")
    if speed.isna().any():
        raise row_error(
            written, speed.isna().idxmax(), f"{wave}_km_s is empty. Give a value, or remove the row."
        )
    if wave == "vp" and (speed == 0).any():
        raise row_error(written, (speed == 0).idxmax(), "vp_km_s is 0, but it must be greater than zero.")
    return speed


def _horizontal_speed(written: pd.DataFrame, name: str, ratio: str, from_ratio: pd.Series) -> pd.Series:
    """Return Vph or Vsh, which a table may give itself or by φ = (Vpv/Vph)² or ξ = (Vsh/Vsv)². Else it is NaN."""
    disagree = (written[name] - from_ratio).abs() > _AGREEMENT * from_ratio
    if disagree.any():
        raise row_error(written, disagree.idxmax(), f"{name} and {ratio} disagree. Keep one of the columns.")
    return written[name].fillna(from_ratio)


def bulk_q(q_p: Array, q_mu: Array, vs_over_vp: Array, place: object) -> Array:
    """Return Qκ from the Q of P and of S waves, each of which is 0 for no loss.

    With r = (4/3) (Vs/Vp)² (Dahlen and Tromp 1998, section 9.7)::

        1/Qp = r/Qμ + (1 − r)/Qκ

    A Qp so high that 1/Qκ would be negative is that of no passive solid. The loss in bulk is then none.
    """
    shear_share = 4 / 3 * vs_over_vp**2
    loss_in_shear = shear_share * reciprocal(q_mu)
    loss_in_bulk = reciprocal(q_p) - loss_in_shear
    if ((q_p > 0) & (loss_in_bulk < -_Q_P_TOLERANCE * loss_in_shear)).any():
        warn(f"{place}: Qp is higher in places than Qs allows, so there it is lowered to (3/4) (Vp/Vs)² Qs.")
    return reciprocal(np.maximum(loss_in_bulk, 0) / (1 - shear_share))


def layers_as_knots(thickness_km: Array, properties: pd.DataFrame) -> pd.DataFrame:
    """Return a knot at the top and the bottom of each uniform layer. The last has only a top: it is a half-space."""
    tops_km = np.concatenate([[0.0], np.cumsum(thickness_km[:-1])])
    layer_of_knot = np.arange(len(properties)).repeat(2)[:-1]
    return properties.iloc[layer_of_knot].assign(depth_km=tops_km.repeat(2)[1:])


def knots_at_radii(radius_km: Array, properties: pd.DataFrame) -> Knots:
    """Return rows that run either upward or downward as knots from the top down."""
    table = properties.assign(depth_km=radius_km.max() - radius_km)
    return Knots(table.iloc[::-1] if radius_km[0] < radius_km[-1] else table, is_whole=radius_km.min() == 0)
