"""The bounds outside which a fitted velocity or anisotropy cannot be that of the Earth."""

import numpy as np

#: Under the fastest shields, the fundamental modes stay below 5 km/s up to this period. At longer ones, and in
#: overtones, the waves reach the faster rock of the transition zone and the lower mantle.
_UPPER_MANTLE_PERIOD_S = 150
_FASTEST_FUNDAMENTAL_KM_S = 5.5

#: Zero to peak. A single crystal of olivine has half of this, and the harmonics describe only weak anisotropy.
GREATEST_ANISOTROPY = 0.25


def fastest_km_s(mode: int, period_s: float) -> float:
    """Return the phase velocity that no surface wave of this mode and period exceeds."""
    if mode == 0 and period_s <= _UPPER_MANTLE_PERIOD_S:
        return _FASTEST_FUNDAMENTAL_KM_S
    return np.inf
