"""The azimuths of the horizontals, from the Rayleigh waves in the noise (Zha et al. 2013).

The radial motion of a Rayleigh wave is a quarter of a cycle from the vertical. So the part of a station's
horizontals that is in quadrature with ZZ points along the path, and its sign leaves no doubt of 180°.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse import angle_difference, wrap_angle
from seawaves.noise.arrivals import both_ways, nearest_pairs
from seawaves.noise.correlation import CHANNEL_PAIRS
from seawaves.noise.frequency_velocity import bessel_template, match
from seawaves.noise.stacking import Stack
from seawaves.waveforms.archive import listing

Votes = NDArray[np.complex128]

LARGEST_SIGMA_DEG = 10.0
_NEIGHBOURS, _BANDS = 30, 14
_FEWEST_FOR_POLARITY = 5


def orient_from_noise(stacked: Stack) -> pd.DataFrame:
    """Return each station's h1_azimuth_deg, sigma_deg, h2_clockwise and z_reversed, from the noise alone.

    An azimuth that cannot be measured is NaN. The longest periods with signal are taken to be retrograde.
    """
    stations, (first, second) = stacked.stations, stacked.ends
    distance_km = np.where(stacked.n_windows[:, 0] > 0, stacked.paths.distance_km, np.inf)
    pairs = nearest_pairs(first, second, distance_km, _NEIGHBOURS)
    polarity = _vertical_polarity(stacked, pairs)
    forward, backward = both_ways(stacked.spectra[pairs, 0], stacked.plan, distance_km[pairs])
    quadrature = np.conj(1j * (forward - backward))
    edges = np.unique(np.geomspace(stacked.plan.n_kept / 45, stacked.plan.n_kept, _BANDS + 1).astype(int))[
        :-1
    ]

    def along(h1: str, h2: str) -> Votes:
        parts = (
            np.add.reduceat(
                (stacked.spectra[pairs, CHANNEL_PAIRS.index(name)] * quadrature).real, edges, axis=1
            )
            for name in (h1, h2)
        )
        return np.asarray(next(parts) + 1j * next(parts), complex)

    # By pair and band: the direction of travel from 1 to 2, as H1 + i H2 of either station.
    seen = np.concatenate([-along("1Z", "2Z"), along("Z1", "Z2")])
    owner = np.concatenate([first[pairs], second[pairs]])
    travel_deg = np.concatenate(
        [stacked.paths.azimuth_deg[pairs], stacked.paths.back_azimuth_deg[pairs] + 180]
    )
    travel = (np.exp(1j * np.radians(travel_deg)) * polarity[owner])[:, None]
    clockwise, votes = stations["h2_clockwise"].to_numpy(bool, copy=True), []
    for station in range(len(stations)):
        own = owner == station
        either = travel[own] * seen[own], travel[own] * seen[own].conj()
        stated, other = (
            np.sum(np.abs(either[int(hand)].sum(axis=0)) ** 2)
            for hand in (clockwise[station], ~clockwise[station])
        )
        clockwise[station] ^= (
            other > 1.5 * stated
            and own.sum() > 1
            and _mean(either[int(~clockwise[station])])[1] < LARGEST_SIGMA_DEG
        )
        votes.append(either[int(clockwise[station])])
    sense = _sense_of_bands(np.array([own.sum(axis=0) for own in votes]))
    azimuth_deg, sigma_deg = np.array([_mean(own, sense) for own in votes]).T
    lost = ~(sigma_deg < LARGEST_SIGMA_DEG)
    columns = {
        "h1_azimuth_deg": np.where(lost, np.nan, azimuth_deg),
        "sigma_deg": np.where(lost, np.nan, sigma_deg),
    }
    return pd.DataFrame(
        {"station": stations.index, **columns, "h2_clockwise": clockwise, "z_reversed": polarity < 0}
    )


def _sense_of_bands(by_station: Votes) -> Array:
    """Return each band's weight, negative if its waves turn the other way from the longest periods'."""
    scaled = by_station / np.linalg.norm(by_station, axis=1, keepdims=True).clip(1e-300)
    pattern = np.linalg.eigh((scaled.conj().T @ scaled).real)[1][:, -1]
    strength = np.abs(pattern) / np.abs(pattern).max()
    # Long periods have few frequencies in a band, so a weak one may still be clear.
    agreement = np.abs(
        np.sum(np.exp(1j * np.angle(scaled * (scaled @ pattern).conj()[:, None])).real, axis=0)
    )
    clear = (strength > 0.3) | ((strength > 0.02) & (agreement > max(0.8 * len(scaled), 5)))
    return np.asarray(np.sign(pattern) * np.sqrt(strength) * np.sign(pattern[np.argmax(clear)]))


def _mean(votes: Votes, sense: Array | None = None) -> tuple[float, float]:
    """Return the direction of a sum of votes by pair and band, and its error from the scatter of either."""
    votes = votes * (_sense_of_bands(votes.sum(axis=0)[None]) if sense is None else sense)
    total = votes.sum()
    if total == 0:
        return np.nan, np.nan
    across = (votes / total).imag
    groups = (across.sum(axis=1), across.ravel())
    variance = max(np.sum(group**2) * group.size / max(group.size - 1, 1) for group in groups)
    return float(wrap_angle(np.angle(total, deg=True))), float(np.degrees(np.sqrt(variance)))


def _vertical_polarity(stacked: Stack, pairs: NDArray[np.intp]) -> Array:
    """Return −1 for each station whose ZZ follow −J0 where the rest of the array follows J0."""
    count, distance_km = len(stacked.stations), stacked.paths.distance_km[pairs]
    polarity, ends = np.ones(count), [end[pairs] for end in stacked.ends]
    if np.union1d(*ends).size < _FEWEST_FOR_POLARITY:
        return polarity
    band = slice(stacked.plan.n_kept // 45, None, 2)
    real, frequency_hz = stacked.spectra[pairs, 0, band].real.astype(float), stacked.frequency_hz[band]
    wavenumber, picture = match(real, distance_km, frequency_hz)
    weight = picture.max(axis=1) ** 4 / frequency_hz**2
    template = bessel_template(distance_km, wavenumber[picture.argmax(axis=1)])
    agreement = (real * template) @ weight / np.sqrt((real**2 @ weight) * (template**2 @ weight)).clip(1e-300)
    for station in range(count):
        own = agreement[(ends[0] == station) | (ends[1] == station)]
        if (
            own.size
            and np.mean(own < 0) > 0.7
            and np.median(own) < -0.3 * np.median(np.abs(agreement))
            and np.median(agreement) > 0.2
        ):
            polarity[station] = -1
    return polarity


def reconcile(stations: pd.DataFrame, *measured: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of orientations.csv: known azimuths as they are, and else the mean of those measured.

    `stations` are an archive's. Each flipped or swapped channel, and each disagreement, is warned of.
    """
    rows = []
    for name, site in stations.sort_index().iterrows():
        own = pd.concat([table[table["station"] == name] for table in measured])
        good = own.dropna(subset="h1_azimuth_deg")
        weight = good["sigma_deg"].clip(lower=1e-3) ** -2
        mean = np.sum(weight * np.exp(1j * np.radians(good["h1_azimuth_deg"])))
        found, sigma = (
            (float(wrap_angle(np.angle(mean, deg=True))), weight.sum() ** -0.5)
            if len(good)
            else (np.nan, np.nan)
        )
        known, flags = site["h1_azimuth_deg"], []
        if own["z_reversed"].any():
            flags.append("the vertical is flipped")
        if swapped := bool((good["h2_clockwise"] != site["h2_clockwise"]).any()):
            flags.append("one horizontal is flipped, or the two are swapped")
        if (
            np.abs(angle_difference(good["h1_azimuth_deg"], found, 360))
            > np.maximum(4 * good["sigma_deg"], 5)
        ).any():
            flags.append("noise and earthquakes disagree")
        if abs(angle_difference(known, found, 360)) > max(4 * sigma, 5):
            flags.append(f"H1 is given as {known:.0f}°, which is used, but is measured as {found:.0f}°")
        if flags:
            warn(f"{name}: {'; '.join(flags)}.")
        used = (found, sigma, "measured" * len(good[:1])) if np.isnan(known) else (known, 0.0, "given")
        rows.append(
            (
                name,
                *used,
                site["h2_clockwise"] != swapped,
                bool(own["z_reversed"].any()),
                found,
                sigma,
                "; ".join(flags),
            )
        )
    names = [
        "station",
        "h1_azimuth_deg",
        "sigma_deg",
        "source",
        "h2_clockwise",
        "z_reversed",
        "measured_deg",
        "measured_sigma_deg",
        "flags",
    ]
    table = pd.DataFrame(rows, columns=names)
    if (lost := table["h1_azimuth_deg"].isna()).any():
        warn(
            f"{listing(table['station'][lost])} could not be oriented to {LARGEST_SIGMA_DEG:g}°. There is too little "
            "signal, a horizontal is dead, or the vertical is swapped with a horizontal."
        )
    return table
