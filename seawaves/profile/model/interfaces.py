"""The seafloor, the basement and the Moho of a card."""

from dataclasses import dataclass

import numpy as np

from mineos_wrap import EarthModel
from seawaves.errors import InputError

FASTEST_SEDIMENT_KM_S = 2.0
_SLOWEST_MANTLE_VP_KM_S = 7.2
_MOHO_JUMP = 1.03
_DEEPEST_MOHO_KM = 100.0
# Twice the usual thickness. Plateaus and arcs that are thicker are more like continents.
_THICKEST_OCEANIC_CRUST_KM = 15.0


@dataclass(frozen=True)
class Interfaces:
    """The depth of the water, and the depths of the basement and Moho below the seafloor."""

    seafloor_km: float
    basement_km: float
    moho_km: float

    @classmethod
    def of(cls, model: EarthModel) -> "Interfaces":
        """Find them in a model.

        The Moho is where Vp first passes 7.6 km/s. In a card a few per cent too slow or too fast
        that falls inside a layer, so the nearest jump to mantle speeds is taken if there is one.
        The basement is the last discontinuity above it with Vs under 2 km/s on its upper side.
        """
        seafloor, moho = model.seafloor_km, model.moho_km
        if not np.isfinite(moho):
            raise InputError("The model has no mantle: Vp never reaches 7.6 km/s. Check its units.")
        lower = np.flatnonzero((np.diff(model.radius_km) == 0) & ~model.fluid[1:])
        depth, vp = model.depth_km[lower], np.maximum(model.vpv_km_s, model.vph_km_s)
        jumps = (vp[lower] > _MOHO_JUMP * vp[lower + 1]) & (vp[lower] > _SLOWEST_MANTLE_VP_KM_S)
        candidates = depth[jumps & (depth < seafloor + _DEEPEST_MOHO_KM)]
        if candidates.size and not np.isclose(depth, moho, rtol=0, atol=1e-6).any():
            moho = candidates[np.argmin(np.abs(candidates - moho))]
        soft = (model.vsv_km_s[lower + 1] < FASTEST_SEDIMENT_KM_S) & (depth <= moho)
        basement = depth[soft].max(initial=seafloor)
        return cls(seafloor, round(basement - seafloor, 6), round(moho - seafloor, 6))

    @property
    def thickness_km(self) -> tuple[float, float, float]:
        """The thicknesses of the water, the sediments and the crystalline crust."""
        return self.seafloor_km, self.basement_km, self.moho_km - self.basement_km

    @property
    def oceanic(self) -> bool:
        """Whether the crust is as thin as that which a ridge makes."""
        return self.moho_km - self.basement_km <= _THICKEST_OCEANIC_CRUST_KM

    @property
    def lid_km(self) -> float:
        """A round depth about 15 km into the mantle, at which results are quoted."""
        return 5.0 * round(self.moho_km / 5) + 15

    def depth_km(self, where: float | str) -> float:
        """Return a depth below the seafloor, given as a number, "basement" or "moho"."""
        if isinstance(where, str):
            return {"basement": self.basement_km, "moho": self.moho_km}[where]
        return float(where)
