"""How records are cut into windows: the settings, their values in samples, and the frequencies that result.

Defaults are counted in samples, so that they scale with the sample rate, and so with the size of the array.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.waveforms import DAY_S
from seawaves.settings import Settings

AMPLITUDE_BLOCK = 16
"""The running mean works on the RMS of blocks of so many samples, which saves time."""
HIGHEST_CYCLES_PER_SAMPLE = 0.45
"""The top of the band, at 0.9 of the Nyquist frequency. Recorders' anti-alias filters cut off above it."""

_DEFAULT_WINDOW = 10_800
"""In samples: three hours at 1 Hz."""
_DEFAULT_RUNNING_MEAN = 80
"""In samples. A judgement: several periods of the waves that are measured, and less than an earthquake."""
_USUAL_MAX_LAG = 1800
_LONG_MAX_LAG = 5400
"""In samples. Either divides the default window into an odd number of spans from −max_lag to max_lag."""
_WATER_WAVE_KM_S = 1.5
"""The lags must hold a wave that crosses the array at the speed of sound in water."""
_SHORTEST_WINDOW = 200
_SHORTEST_MAX_LAG = 50
"""In samples. A judgement: below these, too few frequencies are left to whiten and to fit."""
_WHITENING_BINS = 27
"""The RMS of n Fourier coefficients is uncertain by 1/(2√n), so these give the amplitude to a tenth."""


class WindowSettings(Settings):
    """How records are cut and weighted before they are correlated.

    Examples
    --------
    >>> import seawaves
    >>> settings = seawaves.noise.WindowSettings(window_s=3600, normalisation="one_bit")
    >>> settings.overlap, settings.whitening
    (0.5, 'smooth')
    """

    window_s: float | None = Field(None, gt=0, le=DAY_S)
    """The length of a window. By default 10,800 samples: three hours at 1 Hz."""
    overlap: float = Field(0.5, ge=0, le=0.9)
    """The fraction of a window that the next one shares."""
    normalisation: Literal["running_mean", "one_bit", "none"] = "running_mean"
    """How earthquakes and bursts are held down in time."""
    running_mean_s: float | None = Field(None, gt=0)
    """The span over which the amplitude is averaged. By default 80 samples."""
    whitening: Literal["smooth", "full", "none"] = "smooth"
    """Divide each window by its smoothed amplitude spectrum, by the amplitude at each frequency, or not."""
    max_lag_s: float | None = Field(None, gt=0)
    """The longest lag kept. By default 1,800 samples, and more if a wave of 1.5 km/s needs it."""


@dataclass(frozen=True)
class Plan:
    """`WindowSettings` in samples, with the defaults filled in. `correlate` makes it.

    Two stores of daily cross-spectra agree if their plans are equal.

    Attributes
    ----------
    rate_hz
        The sample rate.
    length
        The samples in a window.
    step
        The samples from the start of one window to that of the next.
    max_lag
        The longest lag, in samples.
    normalisation
        In time: "running_mean", "one_bit" or "none".
    running_blocks
        The span of the running mean, as an odd number of blocks of 16 samples.
    whitening
        In frequency: "smooth", "full" or "none".
    """

    # The names of these fields are part of the digest that names a store's folder.
    rate_hz: float
    length: int
    step: int
    max_lag: int
    normalisation: str
    running_blocks: int
    whitening: str

    @property
    def frequency_hz(self) -> Array:
        """The frequencies of a correlation from −max_lag to max_lag, from zero to the Nyquist frequency."""
        return np.asarray(fft.rfftfreq(2 * self.max_lag, 1 / self.rate_hz), float)

    @property
    def n_kept(self) -> int:
        """How many of those frequencies are computed and stored."""
        within_band = int(HIGHEST_CYCLES_PER_SAMPLE * 2 * self.max_lag)
        block = whitening_block(self)
        whole_blocks = within_band // block
        return whole_blocks * block

    @property
    def kept_frequency_hz(self) -> Array:
        """The frequencies that are stored: from the first above zero to 0.9 of the Nyquist frequency."""
        return self.frequency_hz[1 : self.n_kept + 1]


def plan_windows(settings: WindowSettings, rate_hz: float, aperture_km: float) -> Plan:
    """Turn settings into samples, for an array whose longest path is `aperture_km`."""
    length = _window_length(settings, rate_hz)
    running_mean = settings.running_mean_s * rate_hz if settings.running_mean_s else _DEFAULT_RUNNING_MEAN
    blocks_each_side = int(running_mean / AMPLITUDE_BLOCK / 2)
    return Plan(
        rate_hz=rate_hz,
        length=length,
        step=max(1, round(length * (1 - settings.overlap))),
        max_lag=_max_lag(settings, rate_hz, aperture_km, length),
        normalisation=settings.normalisation,
        running_blocks=2 * blocks_each_side + 1,
        whitening=settings.whitening,
    )


def bins_averaged(plan: Plan) -> int:
    """Return how many neighbouring frequencies of a window are averaged into one that is kept.

    A window is longer than the lags that are wanted, so its frequencies lie closer than need be. Averaging
    m of them costs a third as much as a transform to lags and back. It multiplies the correlation by

        sin(x) / (m sin(x/m)),    x = (π/2) lag / max_lag,

    which takes off 4 % at a third of max_lag. m is odd, so that the average is centred and shifts no phase.
    """
    count = math.ceil(plan.length / (2 * plan.max_lag))
    return count if count % 2 == 1 else count + 1


def whitening_block(plan: Plan) -> int:
    """Return over how many kept frequencies the amplitude is averaged for smooth whitening."""
    return max(1, round(_WHITENING_BINS / bins_averaged(plan)))


def _window_length(settings: WindowSettings, rate_hz: float) -> int:
    if not settings.window_s:
        half_a_day = round(DAY_S * rate_hz) // 2
        return min(_DEFAULT_WINDOW, half_a_day)
    length = round(settings.window_s * rate_hz)
    if length < _SHORTEST_WINDOW:
        raise InputError(
            f"window_s is {settings.window_s:g}, under {_SHORTEST_WINDOW} samples. "
            f"Use {_SHORTEST_WINDOW / rate_hz:g} or more."
        )
    return length


def _max_lag(settings: WindowSettings, rate_hz: float, aperture_km: float, length: int) -> int:
    if not settings.max_lag_s:
        latest_arrival = aperture_km / _WATER_WAVE_KM_S * rate_hz
        needed = _USUAL_MAX_LAG if latest_arrival <= _USUAL_MAX_LAG else _LONG_MAX_LAG
        return min(needed, length // 2)
    max_lag = round(settings.max_lag_s * rate_hz)
    if not _SHORTEST_MAX_LAG <= max_lag <= length // 2:
        raise InputError(
            f"max_lag_s is {settings.max_lag_s:g}, but must lie between {_SHORTEST_MAX_LAG / rate_hz:g} and "
            f"half the window, {length / 2 / rate_hz:g}."
        )
    return max_lag
