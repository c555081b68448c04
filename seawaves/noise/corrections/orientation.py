"""The azimuths of the horizontals, from the Rayleigh waves in the noise (Zha et al. 2013).

Directions are held as complex numbers, A exp(iθ), so that their sum is a mean direction weighted by A. Each
pair gives each of its stations one such estimate of the azimuth of H1 in each band of frequency. Arrays of
estimates are shaped (pair, band), with the longest periods first.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import listing, warn
from seawaves.inverse import wrap_angle
from seawaves.noise.arrivals import causal_and_acausal, nearest_pairs_with_zz
from seawaves.noise.corrections.polarity import HIGHEST_OVER_LOWEST_FREQUENCY, reversed_verticals
from seawaves.noise.cross_products import CHANNEL_PAIRS, ZZ
from seawaves.noise.stacking import Stack

Directions = NDArray[np.complex128]

LARGEST_SIGMA_DEG = 10.0
"""A less certain azimuth is not used. An error of 10° puts sin 10°, or 17 %, of the radial motion on T."""

_NEIGHBOURS = 30
"""How many pairs of each station are used. A judgement: enough to average over all azimuths."""
_BANDS = 14
"""They are equal in octaves, about 0.4 each, so that modes that turn opposite ways mostly fall in different ones."""
_OTHER_HAND_MARGIN = 1.5
"""The metadata's side for H2 is overruled only if the other gives this many times the power. A judgement."""

# Which bands hold a Rayleigh wave clearly enough to say which way is retrograde. All four are judgements.
_STRONG_BAND = 0.3
"""A band with this share of the strongest band's amplitude is clear."""
_WEAK_BAND = 0.02
"""One with only this share is clear if the stations agree on it."""
_AGREEING_SHARE = 0.8
_FEWEST_AGREEING = 5
"""They agree if their net count in favour exceeds both this share of them and this number."""
_TINY = 1e-300
"""Keeps 0/0 from a station with no signal."""


def orient_from_noise(stacked: Stack) -> pd.DataFrame:
    """Measure the azimuth of each station's H1, and check its polarities, from the noise alone.

    The radial motion of a Rayleigh wave is a quarter of a cycle from the vertical: U_R = iε U_Z, where the
    ellipticity ε is positive if the motion is retrograde. Let C₊ and C₋ be the parts of a pair's ZZ that
    travel from station 1 to 2 and from 2 to 1. Then, with R pointing from 1 to 2,

        C_ZR = −C_RZ = iε (C₊ − C₋).

    So the part of a station's horizontals that matches i (C₊ − C₋) points along the path (Zha et al. 2013),
    and its sign leaves no doubt of 180°. If it lies α clockwise from H1, and the path's azimuth is θ,

        azimuth of H1 = θ − α.

    That is averaged over the station's pairs and over frequency. The longest periods with signal are taken
    to be retrograde.

    Parameters
    ----------
    stacked
        From `stack`.

    Returns
    -------
    DataFrame
        For `reconcile` or `rotate`: station, h1_azimuth_deg (clockwise from north), sigma_deg, h2_clockwise
        and z_reversed. An azimuth that cannot be measured to 10° is NaN.

    Warns
    -----
    DataWarning
        Of the stations of a small array whose vertical may be reversed, which would put their azimuth 180° out.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": list("ABC"), "latitude": [0, 1, 0], "longitude": [0, 0, 1]})
    >>> stations = stations.assign(network="XX", h1_azimuth_deg=[40, 130, 250])
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> faults = seawaves.noise.Faults(hide_azimuths=True)
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=2, faults=faults)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> found = seawaves.noise.orient_from_noise(seawaves.noise.stack(correlations))
    >>> found["h1_azimuth_deg"].round(-1).tolist()
    [40.0, 130.0, 250.0]
    """
    stations = stacked.stations
    pairs = nearest_pairs_with_zz(stacked, _NEIGHBOURS)
    z_reversed, is_in_doubt = reversed_verticals(stacked, pairs)

    # Each pair appears twice from here on: as its first station sees it, and then as its second does.
    first, second = stacked.ends
    observer = np.concatenate([first[pairs], second[pairs]])
    from_h1 = np.concatenate(_radial_from_h1(stacked, pairs))
    paths = stacked.paths
    radial_azimuth_deg = np.concatenate([paths.azimuth_deg[pairs], paths.back_azimuth_deg[pairs] + 180])
    # A station's own reversed vertical turns its estimates by 180°. The other station's enters twice, and
    # cancels.
    z_sign = np.where(z_reversed, -1.0, 1.0)
    from_north = np.exp(1j * np.radians(radial_azimuth_deg)) * z_sign[observer]

    h2_clockwise = []
    estimates = []
    for station, stated_clockwise in enumerate(stations["h2_clockwise"].to_numpy(bool)):
        is_own = observer == station
        clockwise = _is_h2_clockwise(from_north[is_own], from_h1[is_own], stated_clockwise)
        h2_clockwise.append(clockwise)
        estimates.append(_h1_estimates(from_north[is_own], from_h1[is_own], clockwise))

    band_weights = _band_weights(np.array([own.sum(axis=0) for own in estimates]))
    azimuth_deg, sigma_deg = np.array([_mean_direction(own * band_weights) for own in estimates]).T
    is_measured = sigma_deg < LARGEST_SIGMA_DEG
    if (in_doubt := stations.index[is_in_doubt & is_measured]).size:
        warn(
            f"Too few paths are clear to check the polarity of the vertical at {listing(in_doubt)}. It is taken to be "
            "right. If one is reversed, that station's azimuth is 180° out and its ZZ has the wrong sign."
        )
    return pd.DataFrame(
        {
            "station": stations.index,
            "h1_azimuth_deg": np.where(is_measured, azimuth_deg, np.nan),
            "sigma_deg": np.where(is_measured, sigma_deg, np.nan),
            "h2_clockwise": h2_clockwise,
            "z_reversed": z_reversed,
        }
    )


def _radial_from_h1(stacked: Stack, pairs: NDArray[np.intp]) -> tuple[Directions, Directions]:
    """Return the direction of R in the frame of each pair's first station, and in that of its second.

    The symbols are those of `orient_from_noise`, and C_Z1 is station 1's vertical with station 2's H1.
    If R lies α from H1 toward H2 at station 2, then C_Z1 = C_ZR cos α and C_Z2 = C_ZR sin α. With
    Q = i (C₊ − C₋), so that C_ZR = εQ, the sums over a band's frequencies give

        Σ Re[C_Z1 conj(Q)] + i Σ Re[C_Z2 conj(Q)] = ε Σ |Q|² exp(iα).
    """
    plan = stacked.plan
    distance_km = stacked.paths.distance_km[pairs]
    causal, acausal = causal_and_acausal(stacked.spectra[pairs, ZZ], plan, distance_km)
    conjugate_q = np.conj(1j * (causal - acausal))

    lowest = plan.n_kept / HIGHEST_OVER_LOWEST_FREQUENCY
    band_edges = np.unique(np.geomspace(lowest, plan.n_kept, _BANDS + 1).astype(int))
    band_starts = band_edges[:-1]

    def match(channels: str) -> NDArray[np.float32]:
        products = stacked.spectra[pairs, CHANNEL_PAIRS.index(channels)] * conjugate_q
        return np.add.reduceat(products.real, band_starts, axis=1)

    # The minus sign is that of C_RZ = −C_ZR.
    at_first = -np.asarray(match("1Z") + 1j * match("2Z"), complex)
    at_second = np.asarray(match("Z1") + 1j * match("Z2"), complex)
    return at_first, at_second


def _h1_estimates(from_north: Directions, from_h1: Directions, h2_clockwise: bool) -> Directions:
    """Return the azimuth of H1, from R's azimuth θ by pair and its angle α from H1 by pair and band."""
    if h2_clockwise:
        return from_north[:, None] * from_h1.conj()  # θ − α
    return from_north[:, None] * from_h1  # θ + α, since α then runs anticlockwise


def _is_h2_clockwise(from_north: Directions, from_h1: Directions, stated_clockwise: bool) -> bool:
    """Return which side of H1 a station's H2 is on: the stated one, unless the other fits clearly better.

    With the right side, paths of all azimuths agree on H1. With the wrong one, the estimate turns twice as
    fast as the path does, and their sum largely cancels.
    """
    as_stated = _h1_estimates(from_north, from_h1, stated_clockwise)
    mirrored = _h1_estimates(from_north, from_h1, not stated_clockwise)
    fits_better = _summed_power(mirrored) > _OTHER_HAND_MARGIN * _summed_power(as_stated)
    has_several_paths = len(from_north) > 1
    if fits_better and has_several_paths:
        own_band_weights = _band_weights(mirrored.sum(axis=0, keepdims=True))
        _, sigma_deg = _mean_direction(mirrored * own_band_weights)
        if sigma_deg < LARGEST_SIGMA_DEG:
            return not stated_clockwise
    return bool(stated_clockwise)


def _summed_power(estimates: Directions) -> float:
    """Return how well the pairs agree. Bands are squared before they are added, since some may be prograde."""
    return float(np.sum(np.abs(estimates.sum(axis=0)) ** 2))


def _band_weights(by_station: Directions) -> Array:
    """Return each band's weight, which is negative if its waves turn the other way from the longest periods'.

    An overtone, or a wave in soft sediment, may be prograde, and then points 180° away. The summed estimates
    of station s in band b are about

        S_sb = p_b exp(iφ_s),

    where φ is the azimuth of H1, and the real pattern p, which has the sign of the ellipticity, is common to
    the array. So p is the leading eigenvector of Re(SᴴS), whatever the azimuths are.
    """
    # Every station has the same say, however strong its signal.
    scaled = by_station / np.linalg.norm(by_station, axis=1, keepdims=True).clip(_TINY)
    _, eigenvectors = np.linalg.eigh((scaled.conj().T @ scaled).real)
    pattern = eigenvectors[:, -1]  # eigh puts the largest eigenvalue last
    strength = np.abs(pattern) / np.abs(pattern).max()

    # Long periods have few frequencies in a band, so a weak one may still be clear. Each station counts +1
    # if the band points along the station's mean direction, and −1 if it points against it.
    mean_direction = scaled @ pattern
    angle_from_mean = np.angle(scaled * mean_direction.conj()[:, None])
    net_count = np.abs(np.sum(np.cos(angle_from_mean), axis=0))
    stations_agree = net_count > max(_AGREEING_SHARE * len(scaled), _FEWEST_AGREEING)
    is_clear = (strength > _STRONG_BAND) | ((strength > _WEAK_BAND) & stations_agree)

    # An eigenvector's sign is arbitrary. It is set by the clear band of longest period, taken as retrograde.
    longest_clear = np.argmax(is_clear)
    sense = np.sign(pattern) * np.sign(pattern[longest_clear])
    return np.asarray(sense * np.sqrt(strength))


def _mean_direction(estimates: Directions) -> tuple[float, float]:
    """Return the direction of the sum of a station's estimates, and its sigma, in degrees.

    An estimate v turns the sum V by Im(v/V) radians. So n independent ones give the direction the variance

        σ² = n / (n − 1) × Σ Im(v/V)².

    The bands of one pair may err together, so this is found both with whole pairs and with single bands as
    the independent estimates, and the larger is taken.
    """
    total = estimates.sum()
    if total == 0:
        return np.nan, np.nan
    turn = (estimates / total).imag
    variance = max(_variance_of_sum(turn.sum(axis=1)), _variance_of_sum(turn.ravel()))
    azimuth_deg = wrap_angle(np.angle(total, deg=True))
    return float(azimuth_deg), float(np.degrees(np.sqrt(variance)))


def _variance_of_sum(terms: Array) -> float:
    """Return the variance of the sum of independent terms, from which their mean has been taken."""
    return float(np.sum(terms**2) * terms.size / max(terms.size - 1, 1))
