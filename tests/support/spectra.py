"""Cross-spectra made from SciPy's Bessel functions, with known velocities and white noise."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import jv

from seawaves.geodesy import LocalFrame, geodesic
from seawaves.noise.cross_spectra import cross_spectra

POSITIONS = ["latitude_1", "longitude_1", "latitude_2", "longitude_2"]
ENDS = ["station_1", "station_2"]


@dataclass(frozen=True)
class Mode:
    curve: dict
    """Phase velocity in km/s by period in s."""
    band_s: tuple
    component: str = "ZZ"
    amplitude: float = 1.0
    a2: float = 0.0
    psi2_deg: float = 78.0
    a4: float = 0.0
    psi4_deg: float = 33.0

    def but(self, **changes):
        return replace(self, **changes)

    def c0(self, period_s):
        periods = list(self.curve)
        log_period = np.log(np.clip(period_s, periods[0], periods[-1]))
        return PchipInterpolator(np.log(periods), list(self.curve.values()))(log_period)

    def velocity(self, period_s, azimuth_deg):
        two, four = (
            np.radians(2 * (azimuth_deg - self.psi2_deg)),
            np.radians(4 * (azimuth_deg - self.psi4_deg)),
        )
        return self.c0(period_s) * (1 + self.a2 * np.cos(two) + self.a4 * np.cos(four))

    def envelope(self, period_s):
        outside = np.maximum(np.log(self.band_s[0] / period_s), np.log(period_s / self.band_s[1]))
        return self.amplitude * np.cos(np.pi / 2 * np.clip(outside / np.log(1.25), 0, 1)) ** 2

    def truth(self, table):
        return self.velocity(
            table["period_s"], geodesic(*(table[name] for name in POSITIONS)).middle_azimuth_deg
        )


WATER = Mode(
    {2: 1.51, 4: 1.56, 6: 1.64, 7.5: 1.74, 9: 1.89, 10.8: 2.15, 11.75: 2.39, 12.9: 2.88, 14.2: 3.51, 16: 3.88}
    | {18: 3.98, 20: 4.01, 25: 4.04, 60: 4.07},
    band_s=(4, 30),
    amplitude=2.0,
)
OVERTONE = Mode({3: 3.2, 4: 3.6, 5: 3.85, 6: 3.98, 7.5: 4.08, 12: 4.2}, band_s=(4.5, 8), a2=0.02)
LOVE = Mode(
    {3: 3.7, 4: 3.92, 5: 4.14, 6: 4.3, 7.5: 4.46, 12: 4.6}, (4.5, 8), "TT", a2=0.004, psi2_deg=168, a4=0.006
)
LAND = Mode({2: 2.8, 5: 3.0, 10: 3.11, 15: 3.2, 20: 3.35, 30: 3.6, 40: 3.75, 80: 3.9}, band_s=(4, 40))


def station_pairs(count=14, span_km=(600, 400), seed=0, centre=(9.0, 179.5)):
    """Every pair of some stations that are scattered over a rectangle astride the date line."""
    rng = np.random.default_rng(seed)
    east, north = rng.uniform(-0.5, 0.5, (2, count)) * np.array(span_km)[:, None]
    latitude, longitude = LocalFrame(*centre).latitude_longitude(north, east)
    rows = [
        (f"S{i:02}", f"S{j:02}", latitude[i], longitude[i], latitude[j], longitude[j])
        for i, j in combinations(range(count), 2)
    ]
    return pd.DataFrame(rows, columns=["station_1", "station_2", *POSITIONS])


def synthetic_spectra(pairs, modes, noise=0.05, seed=0, max_lag_s=2000, scatter=0.0, components=("ZZ", "TT")):
    """`noise` is the standard deviation in each bin, and `scatter` that of ln c from path to path."""
    rng = np.random.default_rng(seed)
    frequency_hz = np.fft.rfftfreq(2 * max_lag_s, 1.0)
    period_s = 1 / frequency_hz.clip(1e-9)
    path = geodesic(*(pairs[name] for name in POSITIONS))
    spectrum = noise * rng.standard_normal((len(pairs), len(components), len(frequency_hz))) + 0j
    anomaly = np.exp(scatter * rng.standard_normal((len(pairs), 1)))
    for mode in modes:
        velocity_km_s = mode.velocity(period_s, path.middle_azimuth_deg[:, None]) * anomaly
        x = 2 * np.pi * frequency_hz * path.distance_km[:, None] / velocity_km_s
        bessel = jv(0, x) - (jv(2, x) if mode.component in ("RR", "TT") else 0)
        spectrum[:, components.index(mode.component)] += mode.envelope(period_s) * bessel
    return cross_spectra(pairs, components, frequency_hz, spectrum).assign(anomaly=("pair", anomaly[:, 0]))


def uneven_spectra(pairs, modes, sources, noise=0.02, seed=0, max_lag_s=1000, scatter=0.0):
    """ZZ from plane waves whose power is `sources(azimuth of travel in radians)`, summed over azimuth."""
    rng = np.random.default_rng(seed)
    frequency_hz = np.fft.rfftfreq(2 * max_lag_s, 1.0)
    period_s = 1 / frequency_hz.clip(1e-9)
    path = geodesic(*(pairs[name] for name in POSITIONS))
    azimuth = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    power = sources(azimuth) / sources(azimuth).sum()
    spectrum = noise * rng.standard_normal((len(pairs), len(frequency_hz), 2)) @ [1, 1j]
    anomaly = np.exp(scatter * rng.standard_normal(len(pairs)))
    for mode in modes:
        envelope = mode.envelope(period_s)
        inside = envelope > 1e-6
        for pair, (distance_km, path_deg) in enumerate(
            zip(path.distance_km, path.middle_azimuth_deg, strict=True)
        ):
            travel_s = distance_km / (mode.velocity(period_s[inside], path_deg) * anomaly[pair])
            delay = np.outer(
                2 * np.pi * frequency_hz[inside] * travel_s, np.cos(azimuth - np.radians(path_deg))
            )
            spectrum[pair, inside] += envelope[inside] * (np.exp(-1j * delay.astype("f4")) @ power)
    return cross_spectra(pairs, ["ZZ"], frequency_hz, spectrum[:, None]).assign(anomaly=("pair", anomaly))


def storms(seed, count=6, background=0.3, width_deg=15):
    """Sources that are even, but for a few strong patches."""
    rng = np.random.default_rng(seed)
    towards, strength = rng.uniform(0, 2 * np.pi, count), rng.exponential(1, count)
    sharpness = np.radians(width_deg) ** -2
    return lambda azimuth: (
        background + np.exp(sharpness * (np.cos(azimuth[:, None] - towards) - 1)) @ strength
    )


def with_clocks(spectra, ahead_s):
    """Stamp the waves at some stations late, by so many seconds."""
    late_s = [spectra[end].to_series().map(ahead_s).fillna(0).to_xarray().drop_vars("pair") for end in ENDS]
    shift = np.exp(-2j * np.pi * spectra["frequency_hz"] * (late_s[1] - late_s[0]))
    return spectra.assign(spectrum=spectra["spectrum"] * shift)


def with_reversed(spectra, stations):
    first, second = (np.where(spectra[end].isin(list(stations)), -1, 1) for end in ENDS)
    return spectra.assign(spectrum=spectra["spectrum"] * (first * second)[:, None, None])


def in_lag(spectra, change):
    """Apply `change(correlations, lag_s)` to every stack, with the lags in rising order."""
    values = np.fft.fftshift(np.fft.irfft(spectra["spectrum"].to_numpy()), axes=-1)
    lag_s = (np.arange(values.shape[-1]) - values.shape[-1] // 2) * 0.5 / float(spectra["frequency_hz"][-1])
    changed = np.fft.rfft(np.fft.ifftshift(change(values, lag_s), axes=-1))
    return spectra.assign(spectrum=spectra["spectrum"].copy(data=changed))


def differentiated(spectra):
    return in_lag(spectra, lambda values, lag_s: np.gradient(values, lag_s, axis=-1))


def greens_functions(spectra):
    """Minus the derivative with time from zero lag, on either side."""
    return in_lag(spectra, lambda values, lag_s: -np.sign(lag_s) * np.gradient(values, lag_s, axis=-1))


def folded(spectra):
    return spectra.assign(spectrum=spectra["spectrum"].real + 0j)
