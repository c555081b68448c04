"""The seafloor, the basement and the Moho of a model."""

from dataclasses import dataclass

import numpy as np

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.profile.model.depths import DEPTH_DECIMALS

FASTEST_SEDIMENT_KM_S = 2.0
"""The Vs that divides sediments from the basement. It is a judgement, since hard sediments can be faster."""

# A discontinuity may be the Moho if Vp rises across it by this factor, to more than this speed, above this
# depth. The three are judgements. They admit a mantle that is 5 % slower than the usual 7.6 km/s, and
# leave out slight steps and the discontinuities inside the mantle.
_MOHO_JUMP = 1.03
_SLOWEST_MANTLE_VP_KM_S = 7.2
_DEEPEST_MOHO_KM = 100.0
# Twice the usual thickness. Plateaus and arcs that are thicker are more like continents.
_THICKEST_OCEANIC_CRUST_KM = 15.0
# Results are quoted about this far below the Moho, at a multiple of the second number.
_QUOTED_BELOW_MOHO_KM = 15
_ROUND_KM = 5.0
_MILLIMETRE_KM = 1e-6


@dataclass(frozen=True)
class Interfaces:
    """The depths that divide a plate into water, sediments, crystalline crust and mantle.

    Attributes
    ----------
    seafloor_km : float
        The depth of the water; zero on land.
    basement_km : float
        The base of the sediments, in km below the seafloor; zero if there are none.
    moho_km : float
        The base of the crust, in km below the seafloor.

    Examples
    --------
    >>> import mineos_wrap
    >>> import seawaves
    >>> where = seawaves.profile.Interfaces.of(mineos_wrap.ocean_model(5.0, sediment_km=0.3))
    >>> print(where.basement_km, where.moho_km, where.oceanic)
    0.3 6.5 True
    """

    seafloor_km: float
    basement_km: float
    moho_km: float

    @classmethod
    def of(cls, model: EarthModel) -> "Interfaces":
        """Find the interfaces of a model.

        The Moho is where Vp first passes 7.6 km/s. In a card a few per cent too slow or too fast
        that falls inside a layer, so the nearest jump to mantle speeds is taken if there is one.
        The basement is the last discontinuity above it with Vs under 2 km/s on its upper side.

        Parameters
        ----------
        model : EarthModel
            With or without an ocean and sediments.

        Returns
        -------
        Interfaces
        """
        # Until the last line, depths are below the top of the model.
        seafloor_km = model.seafloor_km
        moho_km = model.moho_km
        if not np.isfinite(moho_km):
            raise InputError("The model has no mantle: Vp never reaches 7.6 km/s. Check its units.")

        # Knots run upward, and a discontinuity is two knots at one radius. Those under a fluid are left out.
        below = np.flatnonzero((np.diff(model.radius_km) == 0) & ~model.fluid[1:])
        above = below + 1
        step_km = model.depth_km[below]

        vp = np.maximum(model.vpv_km_s, model.vph_km_s)
        jumps_to_mantle = (vp[below] > _MOHO_JUMP * vp[above]) & (vp[below] > _SLOWEST_MANTLE_VP_KM_S)
        candidates_km = step_km[jumps_to_mantle & (step_km < seafloor_km + _DEEPEST_MOHO_KM)]
        is_on_a_step = np.isclose(step_km, moho_km, rtol=0, atol=_MILLIMETRE_KM).any()
        if candidates_km.size and not is_on_a_step:
            moho_km = candidates_km[np.argmin(np.abs(candidates_km - moho_km))]

        under_sediment = (model.vsv_km_s[above] < FASTEST_SEDIMENT_KM_S) & (step_km <= moho_km)
        basement_km = step_km[under_sediment].max(initial=seafloor_km)
        return cls(
            seafloor_km,
            round(basement_km - seafloor_km, DEPTH_DECIMALS),
            round(moho_km - seafloor_km, DEPTH_DECIMALS),
        )

    @property
    def thickness_km(self) -> tuple[float, float, float]:
        """The thicknesses of the water, the sediments and the crystalline crust, in km."""
        return self.seafloor_km, self.basement_km, self.moho_km - self.basement_km

    @property
    def oceanic(self) -> bool:
        """Whether the crust is as thin as that which a ridge makes."""
        return self.moho_km - self.basement_km <= _THICKEST_OCEANIC_CRUST_KM

    @property
    def lid_km(self) -> float:
        """A round depth about 15 km into the mantle, at which results are quoted."""
        return _ROUND_KM * round(self.moho_km / _ROUND_KM) + _QUOTED_BELOW_MOHO_KM

    def depth_km(self, where: float | str) -> float:
        """Return a depth that may be given by its name.

        Parameters
        ----------
        where : float or str
            A depth in km below the seafloor, "basement" or "moho".

        Returns
        -------
        float
            In km below the seafloor.
        """
        if not isinstance(where, str):
            return float(where)
        named_km = {"basement": self.basement_km, "moho": self.moho_km}
        if where not in named_km:
            raise InputError(f'A depth is a number of km, "basement" or "moho", but this is {where!r}.')
        return named_km[where]
