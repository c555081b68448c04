"""Find which ridge of an array's spectra is the mode that a branch asks for.

Russell et al. (2019) start their fits from a published curve. Here the array gives its own. Its ridges carry no mode
numbers, so one is picked by the first of these that the user's input allows:

1. the strongest ridge near the curve of an Earth model;
2. the strongest ridge within the branch's limits on phase or group velocity;
3. the ridge that is reached by counting from the slowest, which is the fundamental mode.

The other ridges are handed on too, as modes to subtract from each pair.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_opening

import mineos_wrap
from mineos_wrap import EarthModel
from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import Band
from seawaves.dispersion.pair_fit import Interferer
from seawaves.dispersion.peeling import DISTINCT_LOG_C, Ridge, peel_ridges, strongest_ridge, subtract_modes
from seawaves.dispersion.ridges import ANY_GROUP_KM_S, FASTEST_KM_S, SLOWEST_KM_S, Corridor
from seawaves.dispersion.settings import Branch
from seawaves.errors import InputError, warn

#: How far in ln c from a model's curve the ridge is looked for. A judgement of how wrong a model may be.
_AROUND_MODEL = 0.15
#: The error in ln c that is ascribed to a ridge, and to a model's curve that stands in for one. Both are judgements.
_RIDGE_SIGMA = 0.01
_MODEL_SIGMA = _AROUND_MODEL / 5
#: Nodes within this factor of the periods asked for count as wanted, so that even a single period has a node.
_WANTED_WITHIN = 1.03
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
        The curve.
    unique
        False if a curve one cycle away fits about as well.
    interferers
        The other modes.
    counted
        False if the ridge was taken for an overtone though the slower modes were not seen.
    sigma
        How far in ln c the curve may be from the array's true mean.
    """

    log_k: Array
    unique: bool
    interferers: tuple[Interferer, ...] = ()
    counted: bool = True
    sigma: float = _RIDGE_SIGMA


def find_starting_curve(band: Band, branch: Branch, model: EarthModel | None) -> StartingCurve | None:
    """Return the curve of a branch's mode, or None if the array has no ridge for it."""
    slowest_km_s, fastest_km_s = branch.phase_velocity_km_s or (SLOWEST_KM_S, FASTEST_KM_S)
    everywhere = Corridor(
        np.full_like(band.node_hz, min(slowest_km_s, SLOWEST_KM_S)),
        np.full_like(band.node_hz, max(fastest_km_s, FASTEST_KM_S)),
    )
    # The limits are meant for the periods asked for. In the band's margins they open, as the square of the
    # period's ratio to those, so that the curve may run on past them.
    beyond = _beyond_periods(band.node_hz, branch)
    within_limits = Corridor(
        np.maximum(slowest_km_s / beyond**2, everywhere.slowest_km_s),
        np.minimum(fastest_km_s * beyond**2, everywhere.fastest_km_s),
        branch.group_velocity_km_s or ANY_GROUP_KM_S,
    )
    if model is not None:
        return _curve_near_model(band, branch, model, everywhere, within_limits)
    if branch.phase_velocity_km_s or branch.group_velocity_km_s:
        return _curve_within(band, everywhere, within_limits)
    return _curve_by_counting(band, everywhere, branch.mode, wanted=beyond < _WANTED_WITHIN)


def _beyond_periods(node_hz: Array, branch: Branch) -> Array:
    """Return the factor by which each node's period is outside the branch's periods; 1 if it is among them."""
    too_long = 1 / (node_hz * max(branch.periods_s))
    too_short = node_hz * min(branch.periods_s)
    return np.maximum(too_long, too_short).clip(1)


def _curve_near_model(
    band: Band, branch: Branch, model: EarthModel, everywhere: Corridor, within_limits: Corridor
) -> StartingCurve:
    """Return the ridge near a model's curve; or that curve itself, if the array does not fix the cycle."""
    predicted_km_s = _model_velocity_km_s(model, branch, band.node_hz)
    slack = np.exp(_AROUND_MODEL) * _beyond_periods(band.node_hz, branch)
    near_model = replace(
        within_limits,
        slowest_km_s=np.maximum(within_limits.slowest_km_s, predicted_km_s / slack),
        fastest_km_s=np.minimum(within_limits.fastest_km_s, predicted_km_s * slack),
    )
    start = _curve_within(band, everywhere, near_model)
    if start is not None and start.unique:
        return start
    warn(f"{branch.label}: the array does not fix the count of cycles, so the model's curve does.")
    return StartingCurve(
        log_k=np.log(2 * np.pi * band.node_hz / predicted_km_s),
        unique=True,
        interferers=() if start is None else start.interferers,
        sigma=_MODEL_SIGMA,
    )


def _model_velocity_km_s(model: EarthModel, branch: Branch, node_hz: Array) -> Array:
    """Return a model's phase velocity at each node. Beyond a mode's cut-off, its last value is kept."""
    modes = mineos_wrap.solve(model, branch.wave, mode=branch.mode, periods_s=1 / node_hz)
    velocity_km_s = modes.phase_velocity_km_s
    exists = np.isfinite(velocity_km_s)
    if not exists.any():
        raise InputError(f"{branch.label}: the model has no such mode at these periods.")
    return np.interp(node_hz, node_hz[exists], velocity_km_s[exists])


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
    return StartingCurve(ridge.log_k, ridge.unique, tuple(_lasting(interferers)))


def _lasting(modes: list[Interferer]) -> list[Interferer]:
    """Drop what is present at only a node or two, and any mode of which nothing is then left."""
    lasting = []
    for mode in modes:
        present = binary_opening(mode.present, np.ones(_FEWEST_PRESENT_NODES, bool))
        if present.any():
            lasting.append(Interferer(mode.log_k, present))
    return lasting
