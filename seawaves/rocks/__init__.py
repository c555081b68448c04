"""From velocity to temperature, melt and depletion.

===============  ==============================================================================
`temperature`    How velocity falls with temperature: `Rock` for the mantle, and `Crust`
`melt`           How velocity falls with melt, for several shapes of the pockets
`trade_off`      The temperatures and melt fractions that explain a teleseismic anomaly
`vp_vs`          Melt and depleted mantle in an image of Vp/Vs
`quality`        A measured model of Q, put on the nodes of a refraction image
`ridge`          Temperature and melt at each node of a refraction image
`melt_volume`    The volume of that melt, in all and by depth
`buoyancy`       The temperature at which molten and depleted mantle float equally high
===============  ==============================================================================

An anomaly is a change of ln V, so a fraction, and is negative where the rock is slow. Temperatures are in
°C and their differences in K. Melt is a fraction of the volume.
"""

from seawaves.rocks.buoyancy import Balance
from seawaves.rocks.melt import melt_change
from seawaves.rocks.melt_volume import melt_by_depth, melt_per_km, ridge_length_km
from seawaves.rocks.ridge import ridge_state, ridge_state_from_image
from seawaves.rocks.temperature import Crust, Rock
from seawaves.rocks.trade_off import largest_contrast, misfit_map, temperature_or_melt_alone
from seawaves.rocks.vp_vs import MantleState, mantle_state

__all__ = [
    "Balance",
    "Crust",
    "MantleState",
    "Rock",
    "largest_contrast",
    "mantle_state",
    "melt_by_depth",
    "melt_change",
    "melt_per_km",
    "misfit_map",
    "ridge_length_km",
    "ridge_state",
    "ridge_state_from_image",
    "temperature_or_melt_alone",
]
