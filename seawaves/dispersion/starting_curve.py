"""Find which ridge of an array's spectra is the mode that a branch asks for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, uniform_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import Band
from seawaves.dispersion.bessel import bessel_phase
from seawaves.dispersion.pair_fit import Interferer, PairFitter
from seawaves.dispersion.ridges import Corridor, RidgeSearch, pair_weights

_MOST_RIDGES = 3
#: Ridges closer than this in ln c are taken for one mode, spread by the structure under the array.
_DISTINCT = 0.12
#: A ridge with less of the strongest one's power may be leakage from the other wave type.
_FAINT = 0.02
#: Slower than this, a lone Rayleigh ridge travels in water or sediment and is not taken for an overtone.
_SOLID_EARTH_KM_S = 2.5
_BANDWIDTH = 0.08


@dataclass(frozen=True)
class StartingCurve:
    """An array-average curve to start each pair from, and the other modes that share the spectra."""

    log_k: Array
    unique: bool
    """False if a curve one cycle away fits about as well."""
    interferers: tuple[Interferer, ...] = ()
    counted: bool = True
    """False if the ridge was taken for an overtone though the slower modes were not seen."""
    sigma: float = 0.01
    """How far in ln c the curve may be from the array's true mean."""


@dataclass(frozen=True)
class _Ridge:
    log_k: Array
    unique: bool
    seen: Mask
    power: Array
    predicted: Array

    def interferer(self, where: Mask) -> Interferer:
        return Interferer(self.log_k, self.seen & where)


def curve_within(band: Band, everywhere: Corridor, corridor: Corridor) -> StartingCurve | None:
    """Return the strongest ridge in a corridor, once the modes outside it are taken out."""
    ridges = _peel(band, everywhere)
    others = [ridge.interferer(~corridor.holds(band, ridge.log_k)) for ridge in ridges]
    others = _lasting(others)
    ridge = _strongest(_without(band, others), corridor)
    return None if ridge is None else _start(ridge, others)


def curve_of_mode(band: Band, everywhere: Corridor, mode: int, wanted: Mask) -> StartingCurve | None:
    """Return the ridge of a mode by counting from the slowest; `wanted` marks the nodes to be measured."""
    slower: list[Interferer] = []
    corridor = everywhere
    ridge, faster = _slowest(band, corridor)
    for _ in range(mode):
        if ridge is None:
            return None
        velocity_km_s = band.phase_velocity_km_s(ridge.log_k)
        floor_km_s = np.where(ridge.seen, velocity_km_s * np.exp(0.5 * _DISTINCT), 0)
        corridor = replace(corridor, slowest_km_s=np.maximum(corridor.slowest_km_s, floor_km_s))
        below = [*slower, ridge.interferer(ridge.seen)]
        above, beyond = _slowest(_without(band, below), corridor)
        found = above is not None and (above.seen & wanted).any()
        if not found and (ridge.seen & wanted).any() and np.median(velocity_km_s[wanted]) > _SOLID_EARTH_KM_S:
            return replace(_start(ridge, slower + faster), counted=False)
        ridge, faster, slower = above, beyond, below
    return None if ridge is None else _start(ridge, slower + faster)


def _start(ridge: _Ridge, others: list[Interferer]) -> StartingCurve:
    """Keep the other modes only where they are not the chosen ridge itself."""
    apart = [
        Interferer(o.log_k, o.present & (np.abs(o.log_k - ridge.log_k) > 0.5 * _DISTINCT)) for o in others
    ]
    return StartingCurve(ridge.log_k, ridge.unique, tuple(_lasting(apart)))


def _lasting(modes: list[Interferer]) -> list[Interferer]:
    """Drop what is present at only a node or two, which is finer than the fit resolves."""
    opened = [Interferer(mode.log_k, binary_opening(mode.present, np.ones(3, bool))) for mode in modes]
    return [mode for mode in opened if mode.present.any()]


def _slowest(band: Band, corridor: Corridor) -> tuple[_Ridge | None, list[Interferer]]:
    """Return the slowest mode that is seen, and the faster ones.

    The strongest ridge may hop from one mode to another, so ridges are ranked node by node. Phase
    velocity falls with frequency: a ridge is an overtone if a slower one is seen at any lower frequency.
    """
    ridges = _peel(band, corridor)
    if not ridges:
        return None, []
    slowness = np.array([ridge.log_k - np.log(band.node_hz) for ridge in ridges])
    power = np.array([ridge.power * ridge.seen for ridge in ridges])
    counts = power > _FAINT * power.max(axis=0)
    slowest = np.maximum.accumulate(np.where(counts, slowness, -np.inf).max(axis=0))
    faster = _lasting(
        [ridge.interferer(own < slowest - _DISTINCT) for ridge, own in zip(ridges, slowness, strict=True)]
    )
    if not faster:
        return ridges[0], [ridge.interferer(ridge.seen) for ridge in ridges[1:]]
    ceiling_km_s = np.clip(2 * np.pi * np.exp(_DISTINCT - slowest.clip(-10)), None, corridor.fastest_km_s)
    return _strongest(_without(band, faster), replace(corridor, fastest_km_s=ceiling_km_s)), faster


def _peel(band: Band, corridor: Corridor) -> list[_Ridge]:
    """Return the strongest ridge, then those seen in what it leaves. Its side lobes leave with it."""
    ridges: list[_Ridge] = []
    while len(ridges) < _MOST_RIDGES:
        ridge = _strongest(band, corridor, first=not ridges)
        if ridge is None:
            break
        for earlier in ridges:
            repeats = earlier.seen & (np.abs(earlier.log_k - ridge.log_k) < _DISTINCT)
            ridge = replace(ridge, seen=ridge.seen & ~repeats)
        if ridges and not ridge.seen.any():
            break
        ridges.append(ridge)
        band = replace(band, spectrum=band.spectrum - ridge.predicted)
    return ridges


def _strongest(band: Band, corridor: Corridor, first: bool = True) -> _Ridge | None:
    search = RidgeSearch(band, corridor)
    best = search.best()
    if best is None:
        return None
    log_k, score = best
    fitter = PairFitter(band, _BANDWIDTH)
    fits = [fitter(pair, log_k) for pair in range(len(band.distance_km))]
    x = np.outer(band.distance_km, np.exp(log_k))
    snr = np.array([fit.snr for fit in fits])
    weights = pair_weights(x) * np.minimum(snr, 3) + 1e-30
    agreement = weights * np.cos(np.array([fit.phase for fit in fits]) - bessel_phase(band.bessel, x))
    # The pairs' agreement in standard deviations of unrelated phases; the search alone gets 3 from noise.
    significance = uniform_filter1d(agreement.sum(axis=0) / np.sqrt(0.5 * (weights**2).sum(axis=0)), 5)
    coherence = uniform_filter1d(agreement.sum(axis=0) / weights.sum(axis=0), 5)
    loud = np.average(snr > 3, weights=pair_weights(x), axis=0) > 0.5
    centred = np.median([fit.imbalance for fit in fits], axis=0) < 1
    # What follows a strong arrival can be loud without being a mode, so later ridges must also agree.
    seen = centred & ((significance > 4.5) | (loud & (first | (coherence > 0.8))))
    return _Ridge(
        log_k=log_k,
        unique=search.is_unique(log_k, score),
        seen=binary_opening(seen, np.ones(4, bool)),
        power=np.median([fit.amplitude for fit in fits], axis=0) ** 2,
        predicted=np.array([fit.predicted for fit in fits]),
    )


def _without(band: Band, modes: list[Interferer]) -> Band:
    """Return the band with these modes fitted and subtracted where they are present."""
    for mode in modes:
        fitter = PairFitter(band, _BANDWIDTH)
        fade = np.interp(band.frequency_hz, band.node_hz, binary_dilation(mode.present, iterations=2))
        predicted = np.array([fitter(pair, mode.log_k).predicted for pair in range(len(band.distance_km))])
        band = replace(band, spectrum=band.spectrum - fade * predicted)
    return band
