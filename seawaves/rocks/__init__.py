"""From velocity to temperature, melt and depletion."""

from seawaves.rocks.buoyancy import Balance
from seawaves.rocks.melt import melt_change, misfit_map
from seawaves.rocks.ridge import melt_per_km, ridge_state
from seawaves.rocks.temperature import Crust, Rock

__all__ = ["Balance", "Crust", "Rock", "melt_change", "melt_per_km", "misfit_map", "ridge_state"]
