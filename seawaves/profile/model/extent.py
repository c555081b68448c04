"""How deep each unknown reaches: as the settings say, or else as deep as the data see."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

# The depths of Russell et al. (2019), whose E ends about 30 km into the mantle.
_BOTTOM_KM = 300.0
_E_BOTTOM_KM = 35.0
_E_MANTLE_KM = 30.0
_DEEPEST_KM = 2000.0


@dataclass(frozen=True)
class Extent:
    """Depths below the seafloor: the bottom of Vsv and ξ, and the top and bottoms of the fabric."""

    interfaces: Interfaces
    bottom_km: float
    top_km: float
    g_bottom_km: float
    e_bottom_km: float
    e_lid_km: float
    """The E above this depth, which the Love waves measure, says nothing of the E below it."""

    @classmethod
    def of(
        cls,
        model: EarthModel,
        seen: pd.DataFrame,
        radial: RadialSettings | None,
        azimuthal: AzimuthalSettings | None,
    ) -> "Extent":
        """Fill in the depths that the settings leave open. `seen` is the table of `depths_seen`."""
        radial, azimuthal = radial or RadialSettings(), azimuthal or AzimuthalSettings()
        where = Interfaces.of(model)
        top_km = where.depth_km("basement" if azimuthal.top_km is None else azimuthal.top_km)

        def bottom(given: float | None, usual_km: float, data: pd.DataFrame, share: str) -> float:
            if given is not None:
                return given
            deeper = data[share].max() > usual_km
            return float(
                min(_DEEPEST_KM, 5 * np.ceil((data["nearly_all"].max() if deeper else usual_km) / 5))
            )

        usual_e_km = (
            _E_BOTTOM_KM if where.oceanic and top_km <= where.moho_km else where.moho_km + _E_MANTLE_KM
        )
        love_4_theta = seen[(seen["order"] == 4) & (seen["wave"] == "love")]
        e_lid_km = bottom(
            azimuthal.e_bottom_km,
            usual_e_km if usual_e_km > top_km else top_km + _E_MANTLE_KM,
            love_4_theta,
            "half",
        )
        g_bottom_km = bottom(azimuthal.g_bottom_km, _BOTTOM_KM, seen[seen["order"] == 2], "half")
        extent = cls(
            where,
            bottom(radial.bottom_km, _BOTTOM_KM, seen[seen["order"] == 0], "nearly_all"),
            top_km,
            g_bottom_km,
            max(e_lid_km, g_bottom_km) if azimuthal.e_bottom_km is None else e_lid_km,
            e_lid_km,
        )
        for key, above, above_km in (
            ("bottom_km", "Moho", where.moho_km),
            ("g_bottom_km", "top of the fabric", top_km),
            ("e_bottom_km", "top of the fabric", top_km),
        ):
            if getattr(extent, key) <= above_km:
                raise InputError(
                    f"{key} is {getattr(extent, key):g}, but the {above} is {above_km:g} km below the "
                    "seafloor. Make it deeper."
                )
        return extent
