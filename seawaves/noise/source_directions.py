"""Whether the noise comes from all sides, as the Bessel function of a cross-spectrum assumes (Aki 1957)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import seawaves
from seawaves.display import result_html
from seawaves.errors import warn
from seawaves.noise.arrivals import arrival_window, nearest_pairs_with_zz, time_reversed, to_lags
from seawaves.noise.cross_products import ZZ
from seawaves.noise.stacking import Stack, pair_table

_NEIGHBOURS = 20
"""How many pairs of each station are used. A judgement: enough to sample all azimuths."""
_MEDIAN_OF_CHI_SQUARED = 0.455
"""With one degree of freedom. It turns the median of a Gaussian's squares into its variance."""
_LEAST_SIGNAL_TO_NOISE = 0.5
"""A pair counts if its arrivals hold this share of the noise's energy in one side's window. A judgement."""
_LEAST_SINGULAR_VALUE = 0.2
"""Of the largest. Paths along one line say nothing of the direction across it, which is then left at zero."""
_ONE_SIDED = 0.5
"""The asymmetry that is warned of. There, three times as much energy travels one way as the other."""


@dataclass(frozen=True)
class Illumination:
    """How one-sided the noise is. `illumination` measures it, and gives the equation.

    Attributes
    ----------
    asymmetry
        0 for even noise, and about 1 for noise from one side. NaN if no pair has clear arrivals.
    from_azimuth_deg
        Where most of the noise comes from, clockwise from north.
    pairs
        What was fitted: station_1, station_2, the azimuth_deg from the first to the second, and the pair's
        own asymmetry, which is 1 if all its waves travel that way and −1 if none does.
    """

    asymmetry: float
    from_azimuth_deg: float
    pairs: pd.DataFrame = field(compare=False)

    def __repr__(self) -> str:
        if self.pairs.empty:
            return "<Illumination unknown: no pair has clear arrivals>"
        return (
            f"<Illumination with asymmetry {self.asymmetry:.2f}, from {self.from_azimuth_deg:.0f}°, "
            f"by {len(self.pairs)} pairs>"
        )

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Pairs": self.pairs})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the pairs that were fitted.

        Returns
        -------
        DataFrame
            station_1, station_2, azimuth_deg and asymmetry.
        """
        return self.pairs.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw each pair's asymmetry against its azimuth, with the fitted cosine.

        Parameters
        ----------
        ax
            The Matplotlib Axes to draw on. By default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.noise.plot_illumination(self, ax)


def illumination(stacked: Stack) -> Illumination:
    """Measure how one-sided the noise on ZZ is, and warn if it is mainly so.

    Let E₊ and E₋ be the energies of a pair's surface waves at positive and at negative lags, and θ the
    azimuth from its first station to its second. Then

        (E₊ − E₋) / (E₊ + E₋) = −a cos(θ − φ)

    is fitted by least squares. a is the asymmetry, and φ is the azimuth that the noise comes from.

    Parameters
    ----------
    stacked
        From `stack`.

    Returns
    -------
    Illumination

    Examples
    --------
    A little more of this noise travels east than west, so it comes from the west.

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": list("ABC"), "latitude": [0, 1, 0], "longitude": [0, 0, 1]})
    >>> stations = stations.assign(network="XX", h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch(
    ...     "rayleigh", lambda hz, deg: 3.5, (5, 30), illumination=lambda deg: 6 + np.sin(np.radians(deg))
    ... )
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=2)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> found = seawaves.noise.illumination(seawaves.noise.stack(correlations))
    >>> 240 < found.from_azimuth_deg < 300
    True
    """
    pairs = _asymmetry_by_pair(stacked)
    if pairs.empty:
        return Illumination(np.nan, np.nan, pairs)

    # The fit is linear in the north and east parts of a vector that points the way the noise travels.
    azimuth = np.radians(pairs["azimuth_deg"].to_numpy())
    design = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    solution, *_ = np.linalg.lstsq(design, pairs["asymmetry"].to_numpy(), rcond=_LEAST_SINGULAR_VALUE)
    north, east = solution
    asymmetry = float(np.hypot(north, east))
    from_azimuth_deg = float(np.degrees(np.arctan2(-east, -north)) % 360)

    if asymmetry > _ONE_SIDED:
        warn(
            f"The noise comes mainly from one side, from about {from_azimuth_deg:.0f}° (asymmetry "
            f"{asymmetry:.2f}). Velocities of short paths across that direction may be biased, which mimics "
            "anisotropy. Prefer long paths, or a longer record."
        )
    return Illumination(asymmetry, from_azimuth_deg, pairs)


def _asymmetry_by_pair(stacked: Stack) -> pd.DataFrame:
    """Return (E₊ − E₋) / (E₊ + E₋) for the pairs whose arrivals stand clear of the noise."""
    pairs = nearest_pairs_with_zz(stacked, _NEIGHBOURS)
    power = to_lags(stacked.spectra[pairs, ZZ], stacked.plan) ** 2
    window = arrival_window(stacked.plan, stacked.paths.distance_km[pairs])

    # Most lags hold no arrival, so their median gives the level of the noise. Left in, the noise would add
    # alike to both sides, and make them look more even than they are.
    noise_power = np.median(power, axis=1, keepdims=True) / _MEDIAN_OF_CHI_SQUARED
    signal_power = power - noise_power
    causal = (signal_power * window).sum(axis=1).clip(0)
    acausal = (signal_power * time_reversed(window)).sum(axis=1).clip(0)
    noise_energy = (noise_power * window).sum(axis=1)
    is_clear = causal + acausal > _LEAST_SIGNAL_TO_NOISE * noise_energy

    clear_pairs = pairs[is_clear]
    names = pair_table(stacked).iloc[clear_pairs][["station_1", "station_2"]].reset_index(drop=True)
    return names.assign(
        azimuth_deg=stacked.paths.middle_azimuth_deg[clear_pairs],
        asymmetry=(causal - acausal)[is_clear] / (causal + acausal)[is_clear],
    )
