"""Which wave of a model is the one that instruments on the seafloor record.

An oceanic plate has two waveguides, with a fast lid between them:

    crust      slow    guides short Love waves and Rayleigh overtones, which an array sees
    lid        fast    a wave that is slower than its shear speed decays here
    channel    slow    the low-velocity zone, whose trapped modes no array sees

The solver numbers all modes by their speed. So as a model changes, trapped modes cross a guided wave, take
its overtone number, and mix with it. But tunnelling through the lid takes thousands of kilometres, so an array
sees the guided wave alone. It is found in two steps.

1. `follow` solves for one overtone after another, and counts only the energy that each has above the lid.
   That says which mode a datum's label means, whether the crust guides it, and where it has died away.
2. A `Closure` raises the channel's speed, below that depth, to just above the wave's own. Nothing slower than
   the wave is then trapped, so the label is its overtone number again, and its velocity and kernels are smooth
   functions of the model. The wave is small at those depths, so it hardly changes.

The thresholds below are judgements, and none is from a paper. `SurfaceWaves.warn_of_labels` checks their
outcome, by comparing the closed model's wave with the open model's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel, Modes, SolverError, solve
from mineos_wrap.material import reciprocal
from seawaves.arrays import Array, Mask

# A channel is looked for, and closed, down to this depth. The mantle below is faster than any guided wave.
_DEEPEST_CHANNEL_KM = 900.0
# A wave that has not died away by this depth, about the base of an old oceanic lid, is not one that the crust
# guides: it feels the channel, which must stay as it is.
_THICKEST_LID_KM = 100.0
# A wave has died away once it has decayed by this many e-folds, to 5 % of its energy density. Through a lid of
# fewer, a deep mode reaches the surface and counts like any other.
_FADED_E_FOLDS = 1.5
# A mode's energy is divided between the two guides at the depth where this share of the lid's decay is done.
# That is past the tail of a guided wave, and short of the channel.
_DIVIDING_SHARE_OF_DECAY = 0.75

# A mode is the guided wave if it has this share of its energy above the lid. At a crossing two modes have half
# each, and one of them must still pass, so the bound is well under a half.
_LEAST_GUIDED_SHARE = 0.3
# With less than this share above the lid, a mode cannot be what an instrument recorded.
_UNSEEN_SHARE = 0.02
# The search for a guided wave gives up after passing this many trapped modes.
_MOST_TRAPPED = 40

# A closure that is made for the phase velocity c puts three speeds in this order:
#
#     c  <  _STILL_GUIDED × c  <  _CHANNEL_FLOOR × c.
#
# The channel's shear speed is raised to the last of them. A mode that lives in the channel is faster than the
# channel's shear waves, so all such modes then lie above that floor, clear of the guided wave. The margin is
# small because the raised rock speeds up the guided wave too, through its tail.
_CHANNEL_FLOOR = 1.01
# An inversion may speed up the guided wave until it passes the floor. The solver then returns a mode of the
# closed channel in its place, just above the floor. So a mode is trusted only up to this factor, which must be
# less than `_CHANNEL_FLOOR`. What is left above one lets the model move a little without a new closure.
_STILL_GUIDED = 1.007
# Each new closure is at least 0.7 % faster than the last, so this many span over 30 %: more than any plate.
_MOST_RAISES = 40

# It only keeps R / r finite at the Earth's centre.
_LEAST_RADIUS_KM = 1e-3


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
        """Whether it lives above the lid, and dies away inside it."""
        return self.share >= _LEAST_GUIDED_SHARE and np.isfinite(self.faded_km)

    @property
    def unseen(self) -> bool:
        """Whether it is trapped below the lid."""
        return self.share < _UNSEEN_SHARE


def _shear_speed_km_s(model: EarthModel, wave: str, period_s: float) -> Array:
    """Return the shear speed of each knot, in the form that can be compared with a phase velocity.

    A phase velocity is measured at the surface, of radius R, and at the wave's own period T. So

        β = V (R / r) [1 + ln(T_ref / T) / (π Qμ)],

    with V the model's Vsh for a Love wave, and its Vsv for a Rayleigh wave.
    """
    own_km_s = model.vsh_km_s if wave == "love" else model.vsv_km_s
    surface_km = model.radius_km[-1]
    speed_km_s = own_km_s * surface_km / model.radius_km.clip(_LEAST_RADIUS_KM)
    if model.reference_period_s <= 0:  # the model has no physical dispersion
        return speed_km_s
    return speed_km_s * (1 + np.log(model.reference_period_s / period_s) / np.pi * reciprocal(model.q_mu))


class _Decay(NamedTuple):
    """How a wave dies away with depth, at the knots of the solid from the top down."""

    knots: NDArray[np.intp]
    depth_km: Array
    """Below the seafloor."""
    e_folds: Array
    """The decay from the seafloor to each knot. It stops growing at the base of the lid."""
    has_channel: bool
    """Whether the wave could travel again below the lid."""


def _decay(model: EarthModel, wave: str, velocity_km_s: float, period_s: float) -> _Decay:
    """Return the decay of a wave of phase velocity c in the lid, in the WKB approximation.

    Where the shear speed β exceeds c the wave is evanescent, and its amplitude falls as exp(−∫ γ dz), with

        γ = (ω / c) √(1 − c² / β²).

    Elsewhere it oscillates, and γ is taken as zero.
    """
    upward = np.flatnonzero(~model.fluid & (model.depth_km <= _DEEPEST_CHANNEL_KM))
    knots = upward[::-1]
    depth_km = model.depth_km[knots] - model.seafloor_km
    shear_km_s = _shear_speed_km_s(model, wave, period_s)[knots]

    wavenumber = 2 * np.pi / (velocity_km_s * period_s)
    evanescence = 1 - (velocity_km_s / shear_km_s) ** 2
    rate = wavenumber * np.sqrt(evanescence.clip(min=0))

    # The channel is mantle in which the wave oscillates again, after it has begun to decay.
    in_mantle = depth_km > model.moho_km - model.seafloor_km
    has_decayed = np.cumsum(rate) > 0
    in_channel = (rate == 0) & in_mantle & has_decayed
    past_lid = np.logical_or.accumulate(in_channel)

    trapezoids = (rate[1:] + rate[:-1]) / 2 * np.diff(depth_km)
    from_knot_above = np.append(0.0, trapezoids)
    e_folds = np.cumsum(np.where(past_lid, 0.0, from_knot_above))
    return _Decay(knots, depth_km, e_folds, has_channel=bool(in_channel.any()))


def character(model: EarthModel, wave: str, overtone: int, period_s: float) -> Character:
    """Solve for one mode, by its plain overtone number, and describe it."""
    modes = solve(model, wave, overtone, [period_s], kernels=True)
    velocity_km_s = float(modes.phase_velocity_km_s[0])
    decay = _decay(model, wave, velocity_km_s, period_s)
    lid_is_a_barrier = decay.e_folds[-1] > _FADED_E_FOLDS
    if not lid_is_a_barrier:
        return Character(overtone, velocity_km_s, share=1.0, faded_km=np.nan)

    faded_km = float(np.interp(_FADED_E_FOLDS, decay.e_folds, decay.depth_km))
    if faded_km >= _THICKEST_LID_KM:
        faded_km = np.nan
    share = _share_above_lid(modes, decay) if decay.has_channel else 1.0
    return Character(overtone, velocity_km_s, share, faded_km)


def _share_above_lid(modes: Modes, decay: _Decay) -> float:
    """Return the share of a mode's kinetic energy that is in the upper waveguide."""
    # By Rayleigh's principle, the kernel of density at fixed moduli is in proportion to the kinetic energy.
    (energy,) = modes.knot_kernel("density")
    is_past_divide = decay.e_folds > _DIVIDING_SHARE_OF_DECAY * decay.e_folds[-1]
    dividing_knot = decay.knots[np.argmax(is_past_divide)]
    above = energy[dividing_knot:].sum()  # the model's knots run upward
    return float(np.clip(above / energy.sum(), 0, 1))


def follow(model: EarthModel, wave: str, label: int, period_s: float) -> Character:
    """Return the mode that is number `label` among those that the surface guides, or else by plain count.

    Each overtone counts by its share of energy above the lid: a guided wave as 1, a trapped mode as 0, and two
    that mix at a crossing as 1 together. Guided wave n takes the count from n to n + 1, so it is the mode at
    which the count passes n + ½. Of two that mix, that is the one with more of it.
    """
    count = 0.0
    for overtone in range(label + _MOST_TRAPPED):
        mode = character(model, wave, overtone, period_s)
        count += mode.share
        if count >= label + 0.5:
            break
    if mode.guided or mode.overtone == label:
        return mode
    # The crust guides no such wave, so the label can only mean the plain overtone number.
    return character(model, wave, label, period_s)


def as_guided(model: EarthModel, wave: str, label: int, velocity_km_s: float, period_s: float) -> Character:
    """Describe a wave that was seen, on the assumption that the crust guides it, however thin the model's lid."""
    decay = _decay(model, wave, velocity_km_s, period_s)
    to_base_of_lid = slice(np.argmax(decay.e_folds) + 1)
    # If the lid is too thin for the wave to die away in, this gives the base of the lid.
    in_lid_km = np.interp(_FADED_E_FOLDS, decay.e_folds[to_base_of_lid], decay.depth_km[to_base_of_lid])
    moho_km = model.moho_km - model.seafloor_km
    faded_km = min(max(float(in_lid_km), moho_km), _THICKEST_LID_KM)
    return Character(label, velocity_km_s, share=1.0, faded_km=faded_km)


@dataclass(frozen=True)
class Closure:
    """How the low-velocity zone is filled in, so that it traps no mode as slow as the waves that the crust guides.

    Wherever the shear speed below a depth is less than 1.01 times a phase velocity, all four speeds are
    raised by the factor that brings it to that floor. `SurfaceWaves.following` chooses one for each wave.

    Attributes
    ----------
    wave : {"rayleigh", "love"}
        Which shear speed is meant: Vsv or Vsh.
    velocity_km_s : float
        The phase velocity of the fastest of the guided waves.
    period_s : float
        The period of that wave.
    below_km : float
        The depth below the seafloor by which all of them have died away. Nothing above it is changed.
    """

    wave: str
    velocity_km_s: float
    period_s: float
    below_km: float


def guided_modes(
    model: EarthModel, closure: Closure, modes_of: Callable[[EarthModel], Modes]
) -> tuple[Modes, Mask]:
    """Return the modes of a model whose channel is closed, and the knots that were raised for that.

    The closure was made in another model. Where this one's wave is too fast for it, the channel is raised
    further, until the wave lies clear below the floor.
    """
    closed, raised = _closed(model, closure)
    for _ in range(_MOST_RAISES):
        modes = modes_of(closed)
        fastest_km_s = modes.phase_velocity_km_s.max()
        may_be_the_channels = fastest_km_s > _STILL_GUIDED * closure.velocity_km_s
        if not may_be_the_channels:
            return modes, raised
        closure = replace(closure, velocity_km_s=fastest_km_s)
        closed, raised = _closed(model, closure)
        if not raised.any():  # no rock down there is slow enough to trap so fast a wave
            return modes, raised
    raise SolverError(
        f"The crust of this model guides no {closure.wave.title()} wave near {closure.period_s:g} s."
    )


def _closed(model: EarthModel, closure: Closure) -> tuple[EarthModel, Mask]:
    """Return the model with its channel closed, and the knots that were raised for that."""
    shear_km_s = _shear_speed_km_s(model, closure.wave, closure.period_s)
    floor_km_s = _CHANNEL_FLOOR * closure.velocity_km_s
    below_the_wave = model.depth_km > model.seafloor_km + closure.below_km
    raised = (shear_km_s < floor_km_s) & below_the_wave & (model.depth_km < _DEEPEST_CHANNEL_KM)
    if not raised.any():
        return model, raised
    # One factor on all four speeds keeps Vp/Vs, ξ and η as they are.
    factor = np.divide(floor_km_s, shear_km_s, out=np.ones_like(shear_km_s), where=raised)
    speeds = {
        name: getattr(model, name) * factor for name in ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s")
    }
    return model.replace(**speeds), raised
