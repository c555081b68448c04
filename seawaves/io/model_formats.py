"""Earth models in the formats of other programs: model96, TauP's .nd and .tvel, and AxiSEM's .bm."""

import re

import numpy as np
import pandas as pd

from mineos_wrap.material import Array, reciprocal
from mineos_wrap.rows import Rows
from seawaves.errors import InputError, warn
from seawaves.io.files import PathLike
from seawaves.io.model_tables import Knots, bulk_q, knots_at_radii, layers_as_knots

_BODY_WAVE_PERIOD_S = 1.0
"""The period at which the velocities of TauP's and AxiSEM's models hold."""
_LARGEST_IN_OUR_UNITS = 50
"""A speed or a density above this is in m/s or kg/m³."""

_MODEL96_HEADER_LINES = 11
_MODEL96_COLUMNS = ("h", "vp", "vs", "density", "q_p", "q_s", "eta_p", "eta_s", "f_p", "f_s")

_EARTH_CORE_TOP_KM = (2850, 2950)
"""Every model of the Earth has its core-mantle boundary between these depths."""
_NEAR_EARTH_CENTRE_KM = 6300

_AXISEM_NAMES = {"vp": "vpv", "vs": "vsv", "density": "rho", "qkappa": "qka"}
_AXISEM_COLUMNS = {"radius", "depth", "rho", "vpv", "vsv", "vph", "vsh", "eta", "qka", "qmu"}


def is_model96(text: str) -> bool:
    """Whether a file is a model of Computer Programs in Seismology (Herrmann 2013)."""
    return re.match(r"\s*MODEL.*\n.*\n.*ISOTROPIC", text, re.I) is not None


def is_axisem(text: str) -> bool:
    """Whether a file is an external model of AxiSEM (Nissen-Meyer et al. 2014)."""
    return re.search(r"^\s*(COLUMNS\s+\w+\s|MODEL_TYPE\s)", text, re.M) is not None


def read_model96(path: PathLike, text: str) -> Knots:
    """Read uniform layers over a half-space, isotropic or transversely isotropic.

    The second kind has a further line for each layer, with Vph, Vsh and √(F/ρ). A Q under 1 stands for 1/Q.
    A negative thickness marks a layer above the level from which that package counts depths.
    """
    header = [line.strip().upper() for line in text.lstrip("\n").split("\n")[:_MODEL96_HEADER_LINES]]
    if len(header) < _MODEL96_HEADER_LINES:
        raise InputError(f"{path}: the header of a model96 file has twelve lines. This one is cut short.")
    symmetry, units, _shape, dimensions, layering = header[2:7]
    is_transverse = symmetry.startswith("TRANSVERSE")
    needed = {3: "TRANSVERSE" if is_transverse else "ISOTROPIC", 4: "KGS", 6: "1-D", 7: "CONSTANT"}
    for (number, word), line in zip(needed.items(), (symmetry, units, dimensions, layering), strict=True):
        if not line.startswith(word):
            raise InputError(
                f"{path}, line {number}: this model96 file says {line[:40]!r}. Only {word} is read."
            )

    rows = Rows(path)
    while rows and (rows.line < _MODEL96_HEADER_LINES or not rows.next_is_data):
        rows.take_words("the header")
    layers: list[list[float]] = []
    while rows or not layers:
        layer = rows.take("H, Vp, Vs, density, Qp, Qs, ηp, ηs and two frequencies", [len(_MODEL96_COLUMNS)])
        layers.append(layer + (rows.take("Vph, Vsh and Vpf", [3]) if is_transverse else []))
    names = [*_MODEL96_COLUMNS, *(("vph", "vsh", "vpf") if is_transverse else ())]
    given = dict(zip(names, np.array(layers).T, strict=True))

    q_p, q_s = (np.where(given[name] < 1, reciprocal(given[name]), given[name]) for name in ("q_p", "q_s"))
    properties = _isotropic(given["vp"], given["vs"], given["density"], q_p, q_s, path)
    if is_transverse:
        eta = given["vpf"] ** 2 / (given["vph"] ** 2 - 2 * given["vs"] ** 2)  # F / (A − 2L)
        properties = properties.assign(vph_km_s=given["vph"], vsh_km_s=given["vsh"], eta=eta)
    knots = layers_as_knots(np.abs(given["h"]), properties)
    if not (q_p.any() or q_s.any()):
        return Knots(knots)

    frequency_hz = given["f_s"][-1] or 1 / _BODY_WAVE_PERIOD_S
    has_own_law = given["eta_p"].any() or given["eta_s"].any()
    if has_own_law or np.ptp([given["f_p"], given["f_s"]]) > 0:
        warn(
            f"{path}: Q is taken not to depend on frequency, and all velocities to hold at {frequency_hz:g} Hz."
        )
    return Knots(knots, reference_period_s=1 / frequency_hz)


def read_taup(path: PathLike, title_lines: int) -> Knots:
    """Read rows of depth, Vp, Vs, density and perhaps Qp and Qs (Crotwell et al. 1999).

    A .tvel file has two lines of title. In a .nd file, a word on a line of its own names a discontinuity.
    """
    rows = Rows(path)
    knots = []
    while rows:
        if rows.next_line <= title_lines or not rows.next_is_data or rows.peek()[0].startswith("//"):
            rows.take_words("a title or a name")
        else:
            numbers = rows.take("depth, Vp, Vs and density, and perhaps Qp and Qs", [4, 6])
            knots.append([*numbers, 0.0, 0.0][:6])
    if not knots:
        raise InputError(f"{path}: it has no rows of depth, Vp, Vs and density.")
    depth_km, vp, vs, density, q_p, q_s = np.array(knots).T
    table = _isotropic(vp, vs, density, q_p, q_s, path).assign(depth_km=depth_km)
    return Knots(table, _is_whole_planet(depth_km, vs), _BODY_WAVE_PERIOD_S if q_s.any() else -1.0)


def read_axisem(path: PathLike) -> Knots:
    """Read keywords, and then rows by radius or by depth. UNITS is that of the lengths."""
    rows = Rows(path)
    keywords = {}
    while rows and not rows.next_is_data:
        keyword, *words = rows.take_words("a keyword")
        keywords[keyword.upper()] = [word.lower() for word in words]
    if "COLUMNS" not in keywords:
        raise InputError(
            f"{path}: this AxiSEM model has no COLUMNS. Polynomials are not read: tabulate them."
        )
    names = [_AXISEM_NAMES.get(name, name) for name in keywords["COLUMNS"]]
    if not ({"rho", "vpv", "vsv"} <= set(names) and {"radius", "depth"} & set(names)):
        raise InputError(f"{path}: its COLUMNS must have radius or depth, rho, vp or vpv, and vs or vsv.")
    unit = "".join(keywords.get("UNITS", ["m"]))
    if unit not in ("m", "km"):
        raise InputError(f"{path}: its UNITS are {unit[:20]!r}, but must be m or km.")
    numbers: list[list[float]] = []
    while rows or not numbers:
        numbers.append(rows.take(", ".join(names), [len(names)]))
    given = dict(zip(names, np.array(numbers).T, strict=True))

    unused = set(names) - _AXISEM_COLUMNS
    for keyword, columns in (("ANISOTROPIC", {"vph", "vsh", "eta"}), ("ANELASTIC", {"qka", "qmu"})):
        if "".join(keywords.get(keyword, [])).lstrip(".").startswith("f"):
            unused |= columns & set(names)
    if unused:
        warn(f"{path}: its keywords leave these columns unused: {', '.join(sorted(unused))}.")
    given = {name: values for name, values in given.items() if name not in unused}

    per_km_s = 1e3 if given["vpv"].max() > _LARGEST_IN_OUR_UNITS else 1.0
    per_g_cm3 = 1e3 if given["rho"].max() > _LARGEST_IN_OUR_UNITS else 1.0
    properties = pd.DataFrame(
        {
            "density_g_cm3": given["rho"] / per_g_cm3,
            "vpv_km_s": given["vpv"] / per_km_s,
            "vph_km_s": given.get("vph", given["vpv"]) / per_km_s,
            "vsv_km_s": given["vsv"] / per_km_s,
            "vsh_km_s": given.get("vsh", given["vsv"]) / per_km_s,
            "eta": given.get("eta", 1.0),
            "q_mu": given.get("qmu", 0.0),
            "q_kappa": given.get("qka", 0.0),
        }
    )
    per_km = 1e3 if unit == "m" else 1.0
    radius_km = (given["radius"] if "radius" in given else given["depth"].max() - given["depth"]) / per_km
    knots = knots_at_radii(radius_km, properties)
    is_whole = knots.is_whole
    if "radius" not in given:
        is_whole = _is_whole_planet(knots.table["depth_km"].to_numpy(), knots.table["vsv_km_s"].to_numpy())
    return Knots(knots.table, is_whole, _BODY_WAVE_PERIOD_S if "qmu" in given else -1.0)


def _isotropic(vp: Array, vs: Array, density: Array, q_p: Array, q_s: Array, path: PathLike) -> pd.DataFrame:
    if not (vp > 0).all():
        raise InputError(f"{path}: Vp is {vp.min():g} in one row, but it must be greater than zero.")
    speeds = dict(vpv_km_s=vp, vph_km_s=vp, vsv_km_s=vs, vsh_km_s=vs)
    return pd.DataFrame(
        dict(density_g_cm3=density, **speeds, eta=1.0, q_mu=q_s, q_kappa=bulk_q(q_p, q_s, vs / vp, path))
    )


def _is_whole_planet(depth_km: Array, vs_km_s: Array) -> bool:
    """Whether the last depth is a planet's centre, as these formats intend, or a user has kept only the top.

    It is the centre if it is about the Earth's, or if there is a fluid core at a depth where the Earth's is not.
    """
    is_core = (vs_km_s == 0) & (np.cumsum(vs_km_s > 0) > 0)
    shallowest_km, deepest_km = _EARTH_CORE_TOP_KM
    is_another_planet = is_core.any() and not shallowest_km < depth_km[is_core][0] < deepest_km
    return bool(depth_km[-1] > _NEAR_EARTH_CENTRE_KM or is_another_planet)
