"""Many points that wander over a stand-in's posterior together, in the coordinates θ, e and ξ of `valley`.

The rough unknowns θ jump, with e and ξ held, so that the other unknowns go along and keep the fit. A jump is a few
Crank-Nicolson steps (Cotter et al. 2013) on the evidence of θ. Then e glides, by Hamiltonian Monte Carlo in which the
standard normal part of the motion is an exact rotation (Beskos et al. 2011). ξ is nearly standard normal, and is
simply drawn anew. Metropolis's test follows each move.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.inverse.surrogate import Ground
from seawaves.inverse.valley import Floor, Valley

FIRST_STEP = 0.5
"""In radians of the rotation between two kicks. A quarter turn leads to a place that has forgotten the last."""

_JUMPS = 3  # before each glide
_STEPS_PER_JUMP = 4
# In sigmas of the prior. Half of the steps are new draws, which serve best where the data say little of θ. The others'
# lengths are spread evenly in their logarithm, down to this.
_SHORTEST_STEP = 0.05
_KICKS = 3
_LONGEST_STEP = 0.6  # A glide is then a little over a quarter turn, and a longer one would gain nothing.
_ACCEPTANCE = 0.75
# Each walker's step is drawn from this range of the usual one, so that some fit where the posterior is stiffest.
_STEP_RANGE = (0.5, 1.4)
# The degrees of freedom of the draws of ξ. Their tails must be long, or a walker far from the floor would stay there.
_ACROSS_FREEDOM = 8

# A nudge is a jump this often, and otherwise a glide of one kick.
_ROUGH_NUDGES = 0.3


class _State(NamedTuple):
    """Where the walkers are. The first axis of each array is the walker."""

    rough: Array
    along: Array
    across: Array
    y: Array
    log_density: Array
    """Of the stand-in, in θ and y."""
    ground: Ground
    floor: Floor

    @property
    def log_target(self) -> Array:
        """The ln density in the valley's coordinates."""
        return self.log_density + self.floor.log_width

    def take(self, other: _State, where: Mask) -> None:
        """Put some of the walkers where they are in another state."""
        for old, new in zip(self._arrays(), other._arrays(), strict=True):
            if old is not new:
                old[where] = new[where]

    def _arrays(self) -> tuple[Array, ...]:
        return self.rough, self.along, self.across, self.y, self.log_density, *self.ground, *self.floor


class Walkers:
    """Their places x, and the moves that leave the stand-in's posterior unchanged."""

    def __init__(self, valley: Valley, x: Array, step: float, rng: np.random.Generator) -> None:
        self.valley = valley
        self.x = x.copy()
        self.step = step
        self._is_rough = valley.surrogate.table.is_rough
        self._rng = rng

    def move(self, trajectories: int, tune: bool = False) -> Array:
        """Make some moves, and return the stand-in's ln density at their ends. `tune` adapts the step."""
        with np.errstate(all="ignore"):  # A move that runs away is refused.
            state = self._state_of(self.x)
            for _ in range(trajectories):
                self._cross(state)
                for _ in range(_JUMPS if self._is_rough.any() else 0):
                    self._jump(state)
                accepted = self._glide(state, _KICKS)
                if tune:
                    self.step = min(self.step * float(np.exp(accepted - _ACCEPTANCE)), _LONGEST_STEP)
        self.x = self._places(state)
        return state.log_density

    def nudged(self, x: Array) -> tuple[Array, float]:
        """Return another point after one small move, which is reversible under the stand-in, and its ln density."""
        with np.errstate(all="ignore"):
            state = self._state_of(x[None])
            if self._is_rough.any() and self._rng.random() < _ROUGH_NUDGES:
                self._jump(state)
            else:
                self._glide(state, kicks=1)
        return self._places(state)[0], float(state.log_density[0])

    def _state_of(self, x: Array) -> _State:
        valley = self.valley
        rough, y = x[:, self._is_rough], x[:, ~self._is_rough]
        ground = valley.surrogate.ground(rough)
        along = valley.along(ground, y)
        floor = valley.floor(ground, along)
        log_density = valley.surrogate.log_density_on(ground, y)
        return _State(rough, along, valley.across(floor, y), y, log_density, ground, floor)

    def _state_at(self, rough: Array, ground: Ground, along: Array, across: Array) -> _State:
        floor = self.valley.floor(ground, along)
        y = floor.beside(across, self.valley.stiff)
        return _State(rough, along, across, y, self.valley.surrogate.log_density_on(ground, y), ground, floor)

    def _places(self, state: _State) -> Array:
        x = np.empty((len(state.y), self._is_rough.size))
        x[:, self._is_rough], x[:, ~self._is_rough] = state.rough, state.y
        return x

    def _jump(self, state: _State) -> None:
        """Move θ."""
        rough, bias = self._stepped(state.rough)
        new = self._state_at(rough, self.valley.surrogate.ground(rough), state.along, state.across)
        state.take(new, self._accepts(new.log_target - state.log_target - bias))

    def _stepped(self, rough: Array) -> tuple[Array, Array]:
        """Return θ after some steps, and the gain in the ln density that they follow, which must not count twice."""
        first = self.valley.tempered_evidence(rough)
        new_rough, last = rough.copy(), first.copy()
        for _ in range(_STEPS_PER_JUMP):
            length = np.minimum(_SHORTEST_STEP ** self._rng.uniform(-1, 1, (len(rough), 1)), 1)
            trial = np.sqrt(1 - length**2) * new_rough + length * self._rng.standard_normal(rough.shape)
            evidence = self.valley.tempered_evidence(trial)
            accepted = self._accepts(evidence - last)
            new_rough[accepted], last[accepted] = trial[accepted], evidence[accepted]
        gain = last - first + _half_square(rough) - _half_square(new_rough)
        # A walker that a new stand-in has left beyond a pole takes any way out.
        return new_rough, np.where(np.isfinite(first), gain, 0)

    def _cross(self, state: _State) -> None:
        """Draw ξ anew, from Student's distribution."""
        count, size = state.across.shape
        scale = np.sqrt(_ACROSS_FREEDOM / self._rng.chisquare(_ACROSS_FREEDOM, (count, 1)))
        across = scale * self._rng.standard_normal((count, size))
        y = state.floor.beside(across, self.valley.stiff)
        log_density = self.valley.surrogate.log_density_on(state.ground, y)
        bias = _log_student(across) - _log_student(state.across)
        new = state._replace(across=across, y=y, log_density=log_density)
        state.take(new, self._accepts(log_density - state.log_density - bias))

    def _glide(self, state: _State, kicks: int) -> float:
        """Move e, and return the share of the walkers that moved."""
        step = self.step * self._rng.uniform(*_STEP_RANGE, (len(state.y), 1))
        first_momentum = self._rng.standard_normal(state.along.shape)

        along, momentum = _turned(state.along, first_momentum + step / 2 * state.floor.force, step)
        for _ in range(kicks - 1):
            along, momentum = _turned(
                along, momentum + step * self.valley.floor(state.ground, along).force, step
            )
        new = self._state_at(state.rough, state.ground, along, state.across)
        momentum += step / 2 * new.floor.force

        gain = new.log_target - state.log_target + _half_square(first_momentum) - _half_square(momentum)
        accepted = self._accepts(gain)
        state.take(new, accepted)
        return float(accepted.mean())

    def _accepts(self, log_ratio: Array) -> Mask:
        """Make Metropolis's test."""
        return np.asarray(np.log(self._rng.random(len(log_ratio))) < log_ratio)


def _turned(position: Array, momentum: Array, angle: Array) -> tuple[Array, Array]:
    """Return both after an angle of a harmonic oscillator's motion."""
    cosine, sine = np.cos(angle), np.sin(angle)
    return cosine * position + sine * momentum, cosine * momentum - sine * position


def _log_student(vectors: Array) -> Array:
    power = (_ACROSS_FREEDOM + vectors.shape[1]) / 2
    return np.asarray(-power * np.log1p(2 * _half_square(vectors) / _ACROSS_FREEDOM))


def _half_square(vectors: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors) / 2)
