"""Which mode of a model is the one that instruments on the seafloor record.

Under a fast lid, modes trapped in the low-velocity zone cross the waves that the crust guides, and take
their overtone numbers. Each mode is therefore counted by the share of its energy that lies above the lid.
"""

from dataclasses import dataclass

import numpy as np

from mineos_wrap import EarthModel, Modes, solve
from mineos_wrap.material import reciprocal
from seawaves.inverse.priors import Array

_DEEPEST_CHANNEL_KM = 410.0
# Through a lid of fewer e-folds than this, a deep mode reaches the surface and counts like any other.
_THINNEST_BARRIER = 1.5
_LEAST_GUIDED_SHARE = 0.3
_MOST_TRAPPED = 40


def surface_share(modes: Modes) -> Array:
    """Return the share of each mode's kinetic energy above a lid that it must tunnel through; NaN if none."""
    model, velocity = modes.model, modes.phase_velocity_km_s[:, None]
    knots = np.flatnonzero(~model.fluid & (model.depth_km <= _DEEPEST_CHANNEL_KM))[::-1]
    speed = (model.vsh_km_s if modes.wave == "love" else model.vsv_km_s)[knots]
    speed = speed * model.radius_km[-1] / model.radius_km[knots].clip(1e-3)
    if model.reference_period_s > 0:
        stiffening = np.log(model.reference_period_s / modes.periods_s)[:, None] / np.pi
        speed = speed * (1 + stiffening * reciprocal(model.q_mu[knots]))
    travels = speed < velocity
    channel = travels & np.logical_or.accumulate(~travels, axis=1)
    share = np.full(len(velocity), np.nan)
    if not channel.any():
        return share
    rate = 2 * np.pi / (velocity * modes.periods_s[:, None]) * np.sqrt((1 - (velocity / speed) ** 2).clip(0))
    above = ~np.logical_or.accumulate(channel[:, ::-1], axis=1)[:, ::-1]
    e_folds = np.cumsum(~above * rate * np.gradient(model.depth_km[knots]), axis=1)
    energy = modes.knot_kernel("density")
    for row in np.flatnonzero(e_folds[:, -1] > _THINNEST_BARRIER):
        middle = knots[np.argmax(e_folds[row] > e_folds[row, -1] / 2)]
        share[row] = np.clip(energy[row, middle:].sum() / energy[row].sum(), 0, 1)
    return share


@dataclass(frozen=True)
class Followed:
    """The mode that a label stands for."""

    overtone: int
    trapped: bool
    """True if no guided wave has this label, so that it fell to a mode that the seafloor does not see."""


def follow(model: EarthModel, wave: str, label: int, period_s: float) -> Followed:
    """Return the mode that is number `label` among those guided by the surface, or else by plain count."""
    counted, passed, labelled_share = 0.0, 0, np.nan
    for overtone in range(label + _MOST_TRAPPED):
        modes = solve(model, wave, overtone, [period_s], kernels=True)
        share = float(surface_share(modes)[0])
        if overtone == label:
            labelled_share = share
        counted += 1.0 if np.isnan(share) else share
        if counted >= label + 0.5 and overtone >= label:
            if passed and share >= _LEAST_GUIDED_SHARE:
                return Followed(overtone, False)
            break
        passed += share < 0.5
    return Followed(label, bool(labelled_share < 0.02))
