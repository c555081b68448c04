"""Checks that each datum's overtone number names a wave that an instrument could have recorded."""

import numpy as np

from mineos_wrap import EarthModel, solve
from seawaves.profile.forward.branches import character, follow

# Closing the channel moves a guided wave by about 0.05 % near a crossing. A gap of four times that, which is
# also as large as a good measurement's error, means that the lid no longer guides it.
_LOST_GUIDE = 0.002
# A misfit this large is far beyond any measurement's error, so another mode may be meant. It is a judgement.
_MISLABELLED = 0.03
# A wrong label is usually off by one, so this many modes above it are compared too.
_HIGHER_MODES = 2


def trapped_mode(models: tuple[EarthModel, ...], wave: str, label: int, period_s: float) -> str | None:
    """Return a doubt if, in any of these models, the label names a mode that is trapped below the lid."""
    if not any(character(model, wave, label, period_s).unseen for model in models):
        return None
    return (
        "may be mislabelled: in the starting or final model that mode is trapped in the low-velocity zone, "
        "where no seafloor instrument sees it. Count only the waves that the crust guides."
    )


def lost_guide(
    model: EarthModel, wave: str, label: int, period_s: float, predicted_km_s: float
) -> str | None:
    """Return a doubt if the wave of the closed model is not one that the model itself has."""
    own_km_s = follow(model, wave, label, period_s).velocity_km_s
    if abs(own_km_s / predicted_km_s - 1) > _LOST_GUIDE:
        return (
            f"is fitted as a wave that the crust guides, at {predicted_km_s:.3f} km/s, but the final model's "
            f"own is at {own_km_s:.3f} km/s. The lid barely guides it, so its prediction is uncertain by "
            "about that difference."
        )
    return None


def nearer_mode(
    model: EarthModel, wave: str, label: int, period_s: float, predicted_km_s: float, observed_km_s: float
) -> str | None:
    """Return a doubt if a velocity is far from its own mode's, and nearer to another's."""
    is_far = abs(observed_km_s / predicted_km_s - 1) > _MISLABELLED  # false if no c0 was measured
    if not is_far:
        return None
    overtones = range(label + _HIGHER_MODES + 1)
    modes_km_s = np.concatenate([solve(model, wave, n, [period_s]).phase_velocity_km_s for n in overtones])
    nearest = int(np.nanargmin(np.abs(modes_km_s - observed_km_s)))
    if nearest == label:
        return None
    return (
        f"may be mislabelled: {observed_km_s:.3f} km/s is nearer to mode {nearest} "
        f"({modes_km_s[nearest]:.3f} km/s)."
    )
