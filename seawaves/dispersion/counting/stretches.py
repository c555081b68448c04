"""The phases that a branch's pairs gave, and the stretches along which each can be followed.

A *stretch* is an unbroken run of usable nodes in one pair. The phase is continuous along it, so it has one
count of whole cycles. Between two stretches lies a gap, across which the phase was not seen.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.band import Band, label_stretches

#: In radians. Uneven sources turn a real stack's phase by about this much, however long the stack is. It is
#: allowed for wherever a phase is used to tell one cycle from another.
SOURCE_PHASE_SIGMA = 0.3
#: The group delay at the end of a stretch is the phase's slope over so many nodes: four widths of the default
#: Gaussian, so that the two phases have independent errors.
DELAY_NODES = 8


@dataclass(frozen=True)
class Phases:
    """Measured Bessel phases, by pair and node.

    Attributes
    ----------
    band
        Gives the paths and the nodes.
    phase, sigma
        φ, which is uncertain by whole cycles, and its error from noise, in radians.
    usable
        Where those were measured on signal.
    """

    band: Band
    phase: Array
    sigma: Array
    usable: Mask

    @cached_property
    def wide_sigma(self) -> Array:
        """The phase's error in radians, with an allowance for uneven sources."""
        return np.hypot(self.sigma, SOURCE_PHASE_SIGMA)

    @cached_property
    def stretches(self) -> "Stretches":
        """The unbroken runs of usable nodes."""
        return Stretches(self.usable)

    def delay_s(self, pair: Indices, first: Indices, last: Indices) -> Array:
        """Return the group delay r/U = dφ/dω between two nodes of a stretch. It needs no count of cycles."""
        omega = 2 * np.pi * self.band.node_hz
        return np.asarray((self.phase[pair, last] - self.phase[pair, first]) / (omega[last] - omega[first]))


class Stretches:
    """The stretches, in order of pair and then of node.

    Attributes
    ----------
    pair, first, last
        For each stretch: its pair, and its nodes of lowest and of highest frequency.
    is_long
        Whether it is long enough to show a group delay, and so a curve, of its own.
    """

    def __init__(self, usable: Mask) -> None:
        labels, self._count = label_stretches(usable)
        self._labels = labels
        padded = np.pad(usable, ((0, 0), (1, 1)))
        self.pair, self.first = np.nonzero(usable & ~padded[:, :-2])
        _, self.last = np.nonzero(usable & ~padded[:, 2:])
        self.is_long = self.last - self.first + 1 >= DELAY_NODES

    def __len__(self) -> int:
        return self._count

    def total(self, values: Array) -> Array:
        """Return the sum over each stretch of values that are given by pair and node."""
        sums = np.bincount(self._labels.ravel(), weights=values.ravel(), minlength=self._count + 1)
        return np.asarray(sums[1:], float)

    def greatest(self, values: Array) -> Array:
        """Return the greatest in each stretch of values that are given by pair and node."""
        if not self._count:
            return np.zeros(0)
        inside = np.where(self._labels > 0, values, -np.inf)
        starts = np.ravel_multi_index((self.pair, self.first), values.shape)
        return np.maximum.reduceat(inside.ravel(), starts)

    def at_nodes(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return each stretch's value by pair and node, with zero in the gaps."""
        return np.concatenate([np.zeros(1, values.dtype), values])[self._labels]

    def reaches(self, span: int) -> Mask:
        """Mark the nodes whose stretch goes on for `span` nodes more. The last `span` columns are left out."""
        here = self._labels[:, :-span]
        return np.asarray((here > 0) & (here == self._labels[:, span:]))

    def gaps(self) -> tuple[Indices, Indices]:
        """Return, for each gap between two long stretches of a pair, those at lower and at higher frequency."""
        long = np.flatnonzero(self.is_long)
        in_one_pair = self.pair[long[1:]] == self.pair[long[:-1]]
        return long[:-1][in_one_pair], long[1:][in_one_pair]
