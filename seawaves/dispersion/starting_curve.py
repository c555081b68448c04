"""Find which arrival in the spectra is the mode that a branch asks for.

Russell et al. (2019) start their fits from a published curve. Here the data give their own: an array by its ridges
in wavenumber, and a few pairs by their group arrivals. Those carry no mode numbers, so one is picked by the first
of these that the user's input allows:

1. the strongest within the branch's limits on phase or group velocity, and near its reference curve;
2. the one that is reached by counting from the slowest, which is the fundamental mode.

The others are handed on too, as modes to subtract from each pair.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_opening

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import Band
from seawaves.dispersion.few_pairs import Arrivals
from seawaves.dispersion.group_arrival import ArrivalSearch, GroupWindow
from seawaves.dispersion.limits import Limits
from seawaves.dispersion.pair_fit import Interferer
from seawaves.dispersion.peeling import DISTINCT_LOG_C, Ridge, peel_ridges, strongest_ridge, subtract_modes
from seawaves.dispersion.ridges import GREATEST_SLOPE, LEAST_SLOPE, Corridor

#: With fewer pairs than this, which is five stations, a ridge cannot be told from its aliases or from noise.
FEWEST_PAIRS_FOR_RIDGES = 10
#: An arrival is looked for within this factor of a reference's group velocity. That is the slope of its curve,
#: and so is less well known than the curve. A judgement.
_AROUND_REFERENCE_GROUP = 1.5
#: A ridge with less of the strongest one's power may be leakage from the other wave type.
_FAINT_SHARE = 0.02
#: Slower than this, a lone Rayleigh ridge travels in water or sediment and is not taken for an overtone.
_SOLID_EARTH_KM_S = 2.5
#: Another mode is subtracted only where it is present at so many nodes in a row; the fit resolves nothing finer.
_FEWEST_PRESENT_NODES = 3
#: Stands for the −∞ of a node at which no ridge is seen yet. It is a velocity far above any corridor.
_LEAST_LOG_SLOWNESS = -10


@dataclass(frozen=True)
class StartingCurve:
    """An array-average curve to start each pair from, and the other modes that share the spectra.

    Attributes
    ----------
    log_k
        The curve. Its group delay is the mode's, but it may be on any cycle.
    interferers
        The other modes.
    counted
        False if the arrival was taken for an overtone though the slower modes were not seen.
    present
        The nodes at which the curve can be this mode's.
    """

    log_k: Array
    interferers: tuple[Interferer, ...] = ()
    counted: bool = True
    present: Mask | bool = True


def find_starting_curve(band: Band, mode: int, limits: Limits) -> StartingCurve | None:
    """Return the curve of a mode, or None if the spectra have no arrival for it."""
    if band.n_pairs < FEWEST_PAIRS_FOR_RIDGES:
        return _curve_of_arrival(band, mode, limits)
    if limits.chosen is not None:
        start = _curve_within(band, limits.everywhere, limits.chosen)
    else:
        start = _curve_by_counting(band, limits.everywhere, mode, limits.wanted)
    if start is None or mode > 0:
        return start

    # Where the fundamental is alone, the strongest arrival is its own.
    is_alone = ~np.any([other.present for other in start.interferers], axis=0)
    search = ArrivalSearch(subtract_modes(band, list(start.interferers)))
    return replace(start, log_k=search.kept_on_arrival(start.log_k, _window_of(band, limits), is_alone))


def _curve_of_arrival(band: Band, mode: int, limits: Limits) -> StartingCurve | None:
    """Return the curve of a mode from its group arrival."""
    arrivals = Arrivals(band)
    window = _window_of(band, limits)

    def start(log_k: Array) -> StartingCurve:
        return StartingCurve(log_k, tuple(_lasting(arrivals.others(log_k))))

    if mode == 0:
        log_k, present = arrivals.fundamental(window)
        return replace(start(log_k), present=present)
    if mode == 1 and (arrivals.both_seen & limits.wanted).any():
        return replace(start(arrivals.overtone()), present=arrivals.both_seen)
    log_k = arrivals.strongest(window)
    if limits.chosen is not None:
        return start(log_k)
    is_fast = np.median(band.group_velocity_km_s(log_k)[limits.wanted]) > _SOLID_EARTH_KM_S
    return replace(start(log_k), counted=False) if is_fast else None


def _window_of(band: Band, limits: Limits) -> GroupWindow:
    """Return the group velocities that the user's limits and reference allow."""
    chosen = limits.chosen
    if chosen is None:
        return GroupWindow()
    reference_group_km_s = band.group_velocity_km_s(np.log(2 * np.pi * band.node_hz / limits.reference_km_s))
    slowest_km_s, fastest_km_s = chosen.group_km_s
    # U = c / slope. Where there is no reference its velocity is NaN, which these two functions pass over.
    floor_km_s = np.fmax(chosen.slowest_km_s / GREATEST_SLOPE, reference_group_km_s / _AROUND_REFERENCE_GROUP)
    ceiling_km_s = np.fmin(chosen.fastest_km_s / LEAST_SLOPE, reference_group_km_s * _AROUND_REFERENCE_GROUP)
    return GroupWindow(np.maximum(floor_km_s, slowest_km_s), np.minimum(ceiling_km_s, fastest_km_s))


def _curve_within(band: Band, everywhere: Corridor, corridor: Corridor) -> StartingCurve | None:
    """Return the strongest ridge in a corridor, once the modes outside it are taken out."""
    ridges = peel_ridges(band, everywhere)
    outside = _lasting([ridge.interferer(~corridor.holds(band, ridge.log_k)) for ridge in ridges])
    ridge = strongest_ridge(subtract_modes(band, outside), corridor)
    if ridge is None:
        return None
    return _as_start(ridge, outside)


def _curve_by_counting(band: Band, everywhere: Corridor, mode: int, wanted: Mask) -> StartingCurve | None:
    """Return the ridge of a mode by counting from the slowest; `wanted` marks the nodes to be measured."""
    corridor = everywhere
    slower_modes: list[Interferer] = []
    ridge, faster_modes = _slowest_ridge(band, corridor)
    for _ in range(mode):
        if ridge is None:
            return None
        # The next mode is the slowest that is left above this one, when this one is subtracted.
        velocity_km_s = band.phase_velocity_km_s(ridge.log_k)
        floor_km_s = np.where(ridge.seen, velocity_km_s * np.exp(0.5 * DISTINCT_LOG_C), 0)
        corridor = replace(corridor, slowest_km_s=np.maximum(corridor.slowest_km_s, floor_km_s))
        modes_so_far = [*slower_modes, ridge.interferer()]
        next_ridge, still_faster = _slowest_ridge(subtract_modes(band, modes_so_far), corridor)

        # Under deep water the fundamental may be too weak to see. If nothing lies above a ridge that is fast
        # enough to be an overtone, it is taken for the one asked for, and the user is told.
        if (
            not _is_seen(next_ridge, wanted)
            and _is_seen(ridge, wanted)
            and np.median(velocity_km_s[wanted]) > _SOLID_EARTH_KM_S
        ):
            return replace(_as_start(ridge, slower_modes + faster_modes), counted=False)

        ridge = next_ridge
        slower_modes = modes_so_far
        faster_modes = still_faster
    if ridge is None:
        return None
    return _as_start(ridge, slower_modes + faster_modes)


def _is_seen(ridge: Ridge | None, wanted: Mask) -> bool:
    """Tell whether there is a ridge that is seen at any of the wanted nodes."""
    return ridge is not None and bool((ridge.seen & wanted).any())


def _slowest_ridge(band: Band, corridor: Corridor) -> tuple[Ridge | None, list[Interferer]]:
    """Return the slowest mode that is seen, and the faster ones.

    The strongest ridge may hop from one mode to another, so ridges are ranked node by node. Phase
    velocity falls with frequency: a ridge is an overtone if a slower one is seen at any lower frequency.
    """
    ridges = peel_ridges(band, corridor)
    if not ridges:
        return None, []

    # These are by ridge and node. ln k − ln f is ln(2π/c), which is greater for a slower ridge.
    log_slowness = np.array([ridge.log_k - np.log(band.node_hz) for ridge in ridges])
    power = np.array([np.where(ridge.seen, ridge.power, 0.0) for ridge in ridges])
    strong_enough = power > _FAINT_SHARE * power.max(axis=0)

    slowest_at_node = np.where(strong_enough, log_slowness, -np.inf).max(axis=0)
    slowest_so_far = np.maximum.accumulate(slowest_at_node)
    is_overtone = log_slowness < slowest_so_far - DISTINCT_LOG_C
    overtones = _lasting([ridge.interferer(where) for ridge, where in zip(ridges, is_overtone, strict=True)])
    if not overtones:
        strongest, *weaker = ridges
        return strongest, [ridge.interferer() for ridge in weaker]

    # Search again without the overtones, and below them, so that the curve cannot hop.
    ceiling_km_s = 2 * np.pi * np.exp(DISTINCT_LOG_C - slowest_so_far.clip(_LEAST_LOG_SLOWNESS))
    below_overtones = replace(corridor, fastest_km_s=np.minimum(ceiling_km_s, corridor.fastest_km_s))
    return strongest_ridge(subtract_modes(band, overtones), below_overtones), overtones


def _as_start(ridge: Ridge, others: list[Interferer]) -> StartingCurve:
    """Return a ridge as a starting curve, keeping the other modes only where they are not that ridge itself."""
    interferers = []
    for other in others:
        apart = np.abs(other.log_k - ridge.log_k) > 0.5 * DISTINCT_LOG_C
        interferers.append(Interferer(other.log_k, other.present & apart))
    return StartingCurve(ridge.log_k, tuple(_lasting(interferers)))


def _lasting(modes: list[Interferer]) -> list[Interferer]:
    """Drop what is present at only a node or two, and any mode of which nothing is then left."""
    lasting = []
    for mode in modes:
        present = binary_opening(mode.present, np.ones(_FEWEST_PRESENT_NODES, bool))
        if present.any():
            lasting.append(Interferer(mode.log_k, present))
    return lasting
