"""Which wave of a model is the one that instruments on the seafloor record.

Under a fast lid, modes trapped in the low-velocity zone cross the waves that the crust guides, take their
overtone numbers, and mix with them. But tunnelling through the lid takes thousands of kilometres, so an array
sees the guided wave alone. That wave is found by closing the channel: raising its speed until nothing is trapped.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel, Modes, SolverError, solve
from mineos_wrap.material import reciprocal
from seawaves.arrays import Array

_DEEPEST_CHANNEL_KM, _THICKEST_LID_KM = 900.0, 100.0
# Through a lid of fewer e-folds than this, a deep mode reaches the surface and counts like any other.
_THINNEST_BARRIER = 1.5
_LEAST_GUIDED_SHARE, _UNSEEN_SHARE = 0.3, 0.02
_MOST_TRAPPED = 40
_MARGIN = 1.01
# A mode that is faster than a closure was made for, by this factor, may be the closed channel's own.
_OUTGROWN = 1.007
_MOST_RAISES = 40


def _speed_km_s(model: EarthModel, wave: str, period_s: float) -> Array:
    """Return the shear speed of each knot, as a phase velocity at the surface."""
    speed = (
        (model.vsh_km_s if wave == "love" else model.vsv_km_s)
        * model.radius_km[-1]
        / model.radius_km.clip(1e-3)
    )
    if model.reference_period_s <= 0:
        return speed
    return speed * (1 + np.log(model.reference_period_s / period_s) / np.pi * reciprocal(model.q_mu))


@dataclass(frozen=True)
class Character:
    """One mode, and how it lies with respect to the lid."""

    overtone: int
    velocity_km_s: float
    share: float
    """Of its kinetic energy above a lid that it must tunnel through; 1 if there is no such lid."""
    faded_km: float
    """The depth below the seafloor by which a wave so fast has died away in the lid; NaN if it does not."""

    @property
    def guided(self) -> bool:
        return self.share >= _LEAST_GUIDED_SHARE and np.isfinite(self.faded_km)

    @property
    def unseen(self) -> bool:
        return self.share < _UNSEEN_SHARE


def _decay(
    model: EarthModel, wave: str, velocity_km_s: float, period_s: float
) -> tuple[NDArray[np.intp], Array, Array, bool]:
    """Return the solid's knots from the top down, their depths, the e-folds by which a wave has decayed
    in the lid at each, and whether a channel lies below that lid.

    Where the shear speed β exceeds the phase velocity c, the rate of decay is (ω / c) √(1 − c² / β²).
    """
    knots = np.flatnonzero(~model.fluid & (model.depth_km <= _DEEPEST_CHANNEL_KM))[::-1]
    depth, speed = model.depth_km[knots] - model.seafloor_km, _speed_km_s(model, wave, period_s)[knots]
    rate = 2 * np.pi / (velocity_km_s * period_s) * np.sqrt((1 - (velocity_km_s / speed) ** 2).clip(0))
    channel = (rate == 0) & (depth > model.moho_km - model.seafloor_km) & (np.cumsum(rate) > 0)
    lid = ~np.logical_or.accumulate(channel)
    e_folds = np.cumsum(lid * np.r_[0, (rate[1:] + rate[:-1]) / 2 * np.diff(depth)])
    return knots, depth, e_folds, bool(channel.any())


def character(model: EarthModel, wave: str, overtone: int, period_s: float) -> Character:
    """Solve for one mode, and describe it."""
    modes = solve(model, wave, overtone, [period_s], kernels=True)
    velocity = float(modes.phase_velocity_km_s[0])
    knots, depth, e_folds, has_channel = _decay(model, wave, velocity, period_s)
    if not e_folds[-1] > _THINNEST_BARRIER:
        return Character(overtone, velocity, 1.0, np.nan)
    faded_km = float(np.interp(_THINNEST_BARRIER, e_folds, depth))
    energy, middle = modes.knot_kernel("density")[0], knots[np.argmax(e_folds > 0.75 * e_folds[-1])]
    share = float(np.clip(energy[middle:].sum() / energy.sum(), 0, 1)) if has_channel else 1.0
    return Character(overtone, velocity, share, faded_km if faded_km < _THICKEST_LID_KM else np.nan)


def as_guided(model: EarthModel, wave: str, label: int, velocity_km_s: float, period_s: float) -> Character:
    """Describe a wave that was seen, on the assumption that the crust guides it, however thin the model's lid."""
    _, depth, e_folds, _ = _decay(model, wave, velocity_km_s, period_s)
    in_lid = slice(np.argmax(e_folds) + 1)
    faded_km = np.interp(_THINNEST_BARRIER, e_folds[in_lid], depth[in_lid])
    shallowest_km = model.moho_km - model.seafloor_km
    return Character(label, velocity_km_s, 1.0, min(max(faded_km, shallowest_km), _THICKEST_LID_KM))


def follow(model: EarthModel, wave: str, label: int, period_s: float) -> Character:
    """Return the mode that is number `label` among those that the surface guides, or else by plain count."""
    counted = 0.0
    for overtone in range(label + _MOST_TRAPPED):
        found = character(model, wave, overtone, period_s)
        counted += found.share
        if counted >= label + 0.5:
            break
    return found if found.guided or found.overtone == label else character(model, wave, label, period_s)


@dataclass(frozen=True)
class Closure:
    """How the channel is closed for the guided branches of one wave."""

    wave: str
    velocity_km_s: float
    period_s: float
    """Of the fastest of those branches."""
    below_km: float

    def guided_modes(
        self, model: EarthModel, modes_of: Callable[[EarthModel], Modes]
    ) -> tuple[Modes, NDArray[np.bool_]]:
        """Return the modes of the closed model, and the knots that were raised.

        Where this model's wave is faster than the closure was made for, the channel is raised further.
        """
        closure, (seen, raised) = self, self.applied_to(model)
        for _ in range(_MOST_RAISES):
            modes = modes_of(seen)
            if not (fastest := modes.phase_velocity_km_s.max()) > _OUTGROWN * closure.velocity_km_s:
                return modes, raised
            closure = replace(closure, velocity_km_s=fastest)
            seen, raised = closure.applied_to(model)
            if not raised.any():
                return modes, raised
        raise SolverError(
            f"The crust of this model guides no {self.wave.title()} wave near {self.period_s:g} s."
        )

    def applied_to(self, model: EarthModel) -> tuple[EarthModel, NDArray[np.bool_]]:
        """Return the model with its channel closed, and the knots that were raised for that."""
        speed, floor = _speed_km_s(model, self.wave, self.period_s), _MARGIN * self.velocity_km_s
        raised = (
            (speed < floor)
            & (model.depth_km > model.seafloor_km + self.below_km)
            & (model.depth_km < _DEEPEST_CHANNEL_KM)
        )
        if not raised.any():
            return model, raised
        factor = np.divide(floor, speed, out=np.ones_like(speed), where=raised)
        return model.replace(
            **{
                name: getattr(model, name) * factor
                for name in ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s")
            }
        ), raised
