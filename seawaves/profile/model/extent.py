"""How deep each unknown reaches: as the settings say, or else as deep as the data see."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

# The depths of Russell et al. (2019), whose G ends at 300 km, and whose E ends at 35 km, about 30 km into
# the mantle.
_USUAL_BOTTOM_KM = 300.0
_OCEANIC_LID_BOTTOM_KM = 35.0
_LID_THICKNESS_KM = 30.0
# The deepest that the settings allow too. It keeps the unknowns, and the fade below them, out of the core.
_DEEPEST_KM = 2000.0
# A depth that is chosen here is rounded up to a multiple of this.
_ROUND_KM = 5


@dataclass(frozen=True)
class Extent:
    """The depths between which a plate is solved for, in km below the seafloor of the start.

    Attributes
    ----------
    interfaces : Interfaces
        The seafloor, basement and Moho of the start.
    bottom_km : float
        The bottom of Vsv, ξ, Vp/Vs and η. Their changes fade out over a further quarter of this depth.
    top_km : float
        The top of the azimuthal anisotropy.
    g_bottom_km : float
        The bottom of G, B and H.
    e_bottom_km : float
        The bottom of E.
    e_lid_km : float
        The E above this depth, which the Love waves measure, says nothing of the E below it.
    """

    interfaces: Interfaces
    bottom_km: float
    top_km: float
    g_bottom_km: float
    e_bottom_km: float
    e_lid_km: float


def choose_extent(
    model: EarthModel, seen: pd.DataFrame, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> Extent:
    """Fill in the depths that the settings leave open. `seen` is the table of `depths_seen`."""
    radial = radial or RadialSettings()
    azimuthal = azimuthal or AzimuthalSettings()
    where = Interfaces.of(model)
    top_km = where.depth_km("basement" if azimuthal.top_km is None else azimuthal.top_km)

    # The 1-D model goes deeper than usual as soon as a c0 is a little sensitive to what lies there. The
    # fabric does so only if a datum has most of its sensitivity there.
    bottom_km = radial.bottom_km
    if bottom_km is None:
        bottom_km = _usual_or_deeper(_USUAL_BOTTOM_KM, seen[seen["order"] == 0], judged_by="nearly_all")

    g_bottom_km = azimuthal.g_bottom_km
    if g_bottom_km is None:
        g_bottom_km = _usual_or_deeper(_USUAL_BOTTOM_KM, seen[seen["order"] == 2], judged_by="half")

    if azimuthal.e_bottom_km is None:
        love_4_theta = seen[(seen["order"] == 4) & (seen["wave"] == "love")]
        e_lid_km = _usual_or_deeper(_usual_lid_km(where, top_km), love_4_theta, judged_by="half")
        e_bottom_km = max(e_lid_km, g_bottom_km)
    else:
        e_lid_km = e_bottom_km = azimuthal.e_bottom_km

    _require_below("bottom_km", bottom_km, "Moho", where.moho_km)
    _require_below("g_bottom_km", g_bottom_km, "top of the fabric", top_km)
    _require_below("e_bottom_km", e_bottom_km, "top of the fabric", top_km)
    return Extent(where, bottom_km, top_km, g_bottom_km, e_bottom_km, e_lid_km)


def _usual_lid_km(where: Interfaces, top_km: float) -> float:
    """Return the depth to which short Love waves measure E, which is always below the fabric's top."""
    is_whole_oceanic_lid = where.oceanic and top_km <= where.moho_km
    lid_km = _OCEANIC_LID_BOTTOM_KM if is_whole_oceanic_lid else where.moho_km + _LID_THICKNESS_KM
    return lid_km if lid_km > top_km else top_km + _LID_THICKNESS_KM


def _usual_or_deeper(usual_km: float, seen: pd.DataFrame, judged_by: str) -> float:
    """Return the usual depth, unless a column of `seen` passes it: then the depth that holds nearly all."""
    sees_deeper = seen[judged_by].max() > usual_km
    depth_km = seen["nearly_all"].max() if sees_deeper else usual_km
    return float(min(_DEEPEST_KM, _ROUND_KM * np.ceil(depth_km / _ROUND_KM)))


def _require_below(key: str, depth_km: float, above: str, above_km: float) -> None:
    if depth_km <= above_km:
        raise InputError(
            f"{key} is {depth_km:g}, but the {above} is {above_km:g} km below the seafloor. Make it deeper."
        )
