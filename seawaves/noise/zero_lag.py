"""The check that imported correlations have their zero lag where their headers say.

Programs differ in what they write in the SAC header b, and a wrong zero lag gives wrong velocities that may
still look plausible. The data show the true zero in two ways. A correlation is roughly even about it, or odd if it
is a time derivative, and the surface waves arrive at their own speed from it.

A wrong clock moves the zero too, by seconds. That is no fault of the header, and is let through, for
`measure_dispersion` to find.

The limits here are judgements. They are set so that only clear evidence refuses a file.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve

from seawaves.arrays import Array, Mask
from seawaves.errors import InputError
from seawaves.io.stacks.correlation import FASTEST_KM_S, Correlation

_SLOWEST_KM_S = 0.8
"""Surface waves arrive between this group velocity and the fastest."""
_LARGEST_CLOCK_ERROR_S = 12.0
"""Ocean-bottom clocks are off by up to about 10 s, and uneven noise moves the point of symmetry a little more."""
_CLOCK_SHARE_OF_LAGS = 0.5
"""A shift is put down to a clock only within this share of the shorter side, which a folded stack lacks."""
_WAVELET_SAMPLES = 10
"""A wave packet reaches about so far ahead of its arrival."""

# Symmetry runs from −1 to 1. What chance can give is a floor, plus a part that falls as 1/√(number of files).
_CHANCE_SYMMETRY_FLOOR = 0.15
_CHANCE_SYMMETRY_OF_ONE_FILE = 0.35
_FEWEST_TO_OUTVOTE_A_PACKET = 5
"""The ringing packet of one short path can mirror itself. Those of several paths do so at different lags."""
_NEARLY_AS_SYMMETRIC = 0.7
"""The header's zero lag stands if it has this share of the best symmetry."""

# Another zero lag is believed only if the arrivals that it predicts hold enough of the energy, by three tests.
_TIMES_THE_STATED_SHARE = 4
"""They must hold so many times the share that those of the header's zero lag hold."""
_TIMES_THE_CHANCE_SHARE = 2
_CONVINCING_SHARE = 0.8
"""They must hold so many times the share that noise would put there, or else this share outright."""
_LEAST_SHARE = 0.3
"""They must hold this share in any case."""
_TINY = 1e-300
"""Keeps 0/0 from a file with no signal."""


def check_zero_lag(stacks: Sequence[Correlation]) -> None:
    """Raise an `InputError` if any stacks show their zero lag elsewhere than their headers put it."""
    # Files with the same time axis were presumably written alike, so their evidence is pooled.
    by_time_axis = defaultdict(list)
    for stack in stacks:
        by_time_axis[stack.first_lag_s, stack.interval_s, len(stack.samples)].append(stack)
    for alike in by_time_axis.values():
        _check_one_time_axis(alike)


def _check_one_time_axis(stacks: Sequence[Correlation]) -> None:
    lag_s = stacks[0].lag_s
    step_s = stacks[0].interval_s
    if lag_s[0] > step_s / 2 or lag_s[-1] < -step_s / 2:
        raise _wrong_zero_lag(stacks, _middle_s(lag_s), "it lies outside the record")

    # The derivative keeps a drift or very long periods from outweighing the waves. Each has unit energy.
    slopes = np.array([np.gradient(stack.samples) for stack in stacks])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True).clip(_TINY)
    distance_km = np.array([stack.distance_km for stack in stacks])

    shorter_side_s = min(-lag_s[0], lag_s[-1])
    slack_s = np.clip(_CLOCK_SHARE_OF_LAGS * shorter_side_s, 0, _LARGEST_CLOCK_ERROR_S)

    zero_s = _other_zero_by_symmetry(slopes, lag_s, step_s, distance_km, slack_s)
    if zero_s is not None:
        raise _wrong_zero_lag(stacks, zero_s, f"the data are symmetric about {zero_s:g} s")
    zero_s = _other_zero_by_moveout(slopes, lag_s, distance_km, slack_s)
    if zero_s is not None:
        raise _wrong_zero_lag(stacks, zero_s, f"the surface waves spread from {zero_s:g} s")


def _other_zero_by_symmetry(
    slopes: Array, lag_s: Array, step_s: float, distance_km: Array, slack_s: float
) -> float | None:
    """Return the lag about which the stacks are even or odd, if that is clearly beyond `slack_s` from zero.

    A correlation that is even about τ has a slope s that is odd about τ. With s of unit energy,

        symmetry(τ) = −Σₜ s(t) s(2τ − t)

    is then 1, and for a time derivative it is −1. That is minus the convolution of s with itself, at 2τ.
    """
    n_stacks = len(slopes)
    centre_s = lag_s[0] + step_s / 2 * np.arange(2 * len(lag_s) - 1)
    by_stack = -np.array([fftconvolve(slope, slope) for slope in slopes])

    # A lone wave packet is even too, about its own arrival. So a pair is not counted at the lags of its
    # surface waves, nor just before them, nor at up to twice those lags. Near zero lag every pair counts.
    at_arrival = _holds_arrivals(centre_s, distance_km, slack_s)
    just_before = _holds_arrivals(np.abs(centre_s) + _WAVELET_SAMPLES * step_s, distance_km, slack_s)
    at_twice = _holds_arrivals(centre_s / 2, distance_km, slack_s / 2)
    is_counted = ~(at_arrival | just_before | at_twice)
    is_near_zero = np.abs(centre_s) <= max(slack_s, step_s)
    is_counted[:, is_near_zero] = True
    # Where fewer than half of the pairs count, their mean is scaled down, so that a few cannot decide.
    divisor = np.maximum(is_counted.sum(axis=0), n_stacks / 2)
    symmetry = np.abs(np.where(is_counted, by_stack, 0).sum(axis=0)) / divisor

    best = symmetry.argmax()
    as_stated = symmetry[is_near_zero].max()
    by_chance = _CHANCE_SYMMETRY_FLOOR + _CHANCE_SYMMETRY_OF_ONE_FILE / np.sqrt(n_stacks)
    if symmetry[best] > by_chance and as_stated < _NEARLY_AS_SYMMETRIC * symmetry[best]:
        return centre_s[best]

    # The true zero may lie among those lags. Unlike a packet, it has its mirrored waves at a distance.
    best = np.abs(by_stack.mean(axis=0)).argmax()
    of_arrivals = _symmetry_of_arrivals(slopes, lag_s - centre_s[best], distance_km)
    is_clear = of_arrivals > by_chance and as_stated < _NEARLY_AS_SYMMETRIC * of_arrivals
    if is_clear and n_stacks >= _FEWEST_TO_OUTVOTE_A_PACKET:
        return centre_s[best]
    return None


def _symmetry_of_arrivals(slopes: Array, from_centre_s: Array, distance_km: Array) -> float:
    """Return the size of the mean symmetry about a centre, summed only where surface waves from it can arrive."""
    shorter_side_s = min(-from_centre_s[0], from_centre_s[-1])
    on_both_sides = (np.abs(from_centre_s) < shorter_side_s) | np.isclose(
        np.abs(from_centre_s), shorter_side_s
    )
    arrivals = np.where(_holds_arrivals(from_centre_s, distance_km), slopes, 0)[:, on_both_sides]
    return float(np.abs((arrivals * arrivals[:, ::-1]).sum(axis=1).mean()))


def _other_zero_by_moveout(slopes: Array, lag_s: Array, distance_km: Array, slack_s: float) -> float | None:
    """Return the lag from which the surface waves spread, if that is clearly not the header's zero.

    Noise from one side leaves no symmetry, but the waves still arrive at their own speed. Only the two usual
    mistakes are tried: that zero lag is really the middle sample, or the first.
    """

    def energy_share(zero_s: float, slack_s: float = 0.0) -> float:
        in_arrivals = np.where(_holds_arrivals(lag_s - zero_s, distance_km, slack_s), slopes**2, 0)
        return float(np.median(in_arrivals.sum(axis=1)))

    stated_s = 0.0
    likeliest_s = max((stated_s, _middle_s(lag_s), lag_s[0]), key=energy_share)
    share = energy_share(likeliest_s)
    # Noise alone would put in the arrivals the same share of its energy as they have of the samples.
    by_chance = float(np.median(_holds_arrivals(lag_s - likeliest_s, distance_km).mean(axis=1)))

    beats_header = share > _TIMES_THE_STATED_SHARE * energy_share(stated_s, slack_s)
    beats_chance = share > min(_TIMES_THE_CHANCE_SHARE * by_chance, _CONVINCING_SHARE)
    if beats_header and beats_chance and share > _LEAST_SHARE:
        return likeliest_s
    return None


def _holds_arrivals(lag_s: Array, distance_km: Array, slack_s: float = 0.0) -> Mask:
    """Mark the lags of either sign at which surface waves can arrive, ± `slack_s`, shaped (stack, lag)."""
    earliest_s = distance_km[:, None] / FASTEST_KM_S - slack_s
    latest_s = distance_km[:, None] / _SLOWEST_KM_S + slack_s
    return (np.abs(lag_s) > earliest_s) & (np.abs(lag_s) < latest_s)


def _middle_s(lag_s: Array) -> float:
    return (lag_s[0] + lag_s[-1]) / 2


def _wrong_zero_lag(stacks: Sequence[Correlation], true_zero_s: float, evidence: str) -> InputError:
    """Return the error for stacks whose zero lag is at `true_zero_s` on the headers' time axis."""
    stated_b = stacks[0].lag_s[0]
    likely_b = stated_b - true_zero_s + 0  # adding zero keeps "-0" out of the message
    others = f" and {len(stacks) - 1} more like it" if len(stacks) > 1 else ""
    return InputError(
        f"{stacks[0].path}{others}: {stacks[0].first_lag_from} = {stated_b:g} s puts zero lag in the wrong place; "
        f"{evidence}. The lag of the first sample seems to be {likely_b:g} s. "
        "Correct that, or the clock of a station."
    )
