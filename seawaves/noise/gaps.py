"""Which of a day's samples enter its windows, and how much each window counts.

A window that touches a gap is used, with the gap set to zero. If m₁ and m₂ are 1 where two stations recorded,
that multiplies their correlation by

    M(τ) = mean over t of m₁(t) m₂(t + τ).

This is a constant if only one station has gaps. If both have the same ones it is a taper on the lags, which
smooths the spectrum over about one cycle per piece of record. That leaks the microseism, with its own phase,
into the weaker periods beside it. So two records that are both cut into short pieces are not correlated.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Mask
from seawaves.noise.plan import Plan
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.days import DayRecord, taper_ends, valid_runs

SHORT_PIECE = 250
"""In samples. With the same gaps everywhere and a microseism of 40 dB, simulated velocities were biased by up to
0.3 % with pieces of 220 to 500 samples, and by 1 to 2 % with pieces of 100 and 120."""
LONG_PIECE = 4 * SHORT_PIECE
"""That bias falls as the pieces grow. Below this length they are used, but warned of. A judgement."""
_PRESENCE_BLOCK = 48
"""The time that two channels share is counted in blocks of so many samples, which divides a day at any rate."""


def window_starts(n_samples: int, plan: Plan) -> NDArray[np.intp]:
    """Return the first sample of each window of a day."""
    return np.arange(0, n_samples - plan.length + 1, plan.step)


def recorded_shares(valid: Mask, plan: Plan) -> NDArray[np.float32]:
    """Return the share of each window that was recorded, shaped (row, window)."""
    starts = window_starts(valid.shape[1], plan)
    n_recorded = np.zeros((len(valid), starts.size), np.float32)
    is_whole = valid.all(axis=1)
    n_recorded[is_whole] = plan.length
    for row in np.flatnonzero(valid.any(axis=1) & ~is_whole):
        recorded = valid[row]
        first, stop = np.reshape(valid_runs(recorded), (-1, 2, 1)).transpose(1, 0, 2)
        overlap = np.minimum(stop, starts + plan.length) - np.maximum(first, starts)
        n_recorded[row] = overlap.clip(0).sum(axis=0)
    return n_recorded / np.float32(plan.length)


def chopped_components(record: DayRecord, least_piece: int = SHORT_PIECE) -> str:
    """Return the components whose gaps, bridged or not, leave pieces under so many samples on average."""
    n_gaps = {component: record.n_gaps.get(component, 0) for component in COMPONENTS}
    n_gaps["1"] = n_gaps["2"] = max(n_gaps["1"], n_gaps["2"])  # they are used together
    return "".join(
        component
        for component, recorded in zip(COMPONENTS, record.valid, strict=True)
        if n_gaps[component] and 0 < np.count_nonzero(recorded) < least_piece * (n_gaps[component] + 1)
    )


def silence_gaps(samples: NDArray[np.float32], valid: Mask) -> None:
    """Set the gaps to zero and taper their edges, in place.

    The gaps were zero when they were read. But filters ring on into them, and normalising in time raises that
    ringing to the level of the record.
    """
    for row, recorded in zip(samples, valid, strict=True):
        if not recorded.all():
            row *= recorded
            for first, stop in valid_runs(recorded):
                taper_ends(row[first:stop])


def presence(valid: Mask, plan: Plan) -> NDArray[np.float32]:
    """Return for each row a vector, whose product with another's is the windows' worth of time that they share."""
    root_weights = _root_weights(valid.shape[1], plan)
    shares = np.ones((len(valid), root_weights.size), np.float32)
    for row, recorded in enumerate(valid):
        if not recorded.all():
            shares[row] = recorded.reshape(-1, _PRESENCE_BLOCK).mean(axis=1)
    return shares * root_weights


@lru_cache(maxsize=4)
def _root_weights(n_samples: int, plan: Plan) -> NDArray[np.float32]:
    """Return the square root of each block's worth in windows. Overlap puts most samples in more than one."""
    n_windows = np.zeros(n_samples)
    for start in window_starts(n_samples, plan):
        n_windows[start : start + plan.length] += 1
    return np.sqrt(n_windows.reshape(-1, _PRESENCE_BLOCK).sum(axis=1) / plan.length).astype(np.float32)
