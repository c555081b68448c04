"""Records of an S wave that was split, step by step, under half of an array."""

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth
from support import melt_waves

from seawaves.tomography import Domain
from seawaves.tomography.teleseismic.ellipticity import ellipticity_s
from seawaves.tomography.teleseismic.phases import arc_radians, first_arrivals
from seawaves.waveforms.events import EventRecords, Record

SOURCE = (-10.0, 50.0, 100.0)
STATIONS = pd.DataFrame(
    dict(network="XX", station=list("ABCD"), latitude=[40, 40.1, 46, 46.1], longitude=[0, 0.1, 0, 0.1])
).assign(elevation_km=0.0)
NORTH = ((43, -5), (43, 5), (50, 5), (50, -5))
"""Holds C and D, and their rays."""
TIME_S = np.arange(-256, 256, 0.5)


def layer(azimuth_deg, dip_deg=0.0, strength=0.06):
    """It splits a vertical wave by 1.3 s, if its axis is level and its strength 6 %."""
    axis = dict(azimuth_deg=azimuth_deg, dip_deg=dip_deg)
    return Domain(name="layer", polygon=NORTH, depth_km=(40, 190), strength=strength, **axis)


def split_event(domain, incoming_from_sv_deg, phase="S", period_s=16.0, channels="Z12H", source=SOURCE):
    """The surface is left out: the horizontals have SV and SH, the vertical a third of SV, and the gauge its rate."""
    rng, records = np.random.default_rng(0), []
    frequency_hz = np.fft.rfftfreq(TIME_S.size, 0.5)
    cycles = TIME_S / period_s - 0.5
    pulse = np.fft.rfft(np.sin(2 * np.pi * cycles) * np.exp(-2 * cycles**2))
    axis = melt_waves.unit(domain.azimuth_deg, domain.dip_deg)
    tensor, ratio = melt_waves.peridotite(domain.strength, axis)
    inside = np.abs(melt_waves.DEPTH_KM - 115) < 75
    for row in STATIONS.itertuples():
        place = np.array([row.latitude]), np.array([row.longitude])
        (travel_s,), (parameter,) = first_arrivals(phase, source[2], arc_radians(*source[:2], *place))
        travel_s += ellipticity_s(phase, source, *place, "ak135")[0]
        back_azimuth_deg = gps2dist_azimuth(row.latitude, row.longitude, *source[:2])[1]
        speed_km_s = melt_waves.ak135()[1]["s"][inside]
        incidence = np.arcsin(parameter * speed_km_s / (6371 - melt_waves.DEPTH_KM[inside]))
        time_s = (row.latitude > 43) * melt_waves.STEP_KM / np.cos(incidence) / speed_km_s

        radial_deg, incidence_deg = back_azimuth_deg + 180, np.degrees(incidence)
        sv_and_sh = [
            melt_waves.unit(radial_deg, incidence_deg),
            melt_waves.unit(radial_deg + 90, 0 * incidence),
        ]
        found = melt_waves.waves(tensor, ratio, melt_waves.unit(radial_deg, incidence_deg - 90))
        incoming = melt_waves.unit(incoming_from_sv_deg, 0)[:2]
        spectrum = melt_waves.split_spectrum(*found, time_s, np.stack(sv_and_sh, 1), incoming, frequency_hz)
        sv, sh = np.fft.irfft(spectrum * pulse)

        h1_deg = 25.0 + 70 * row.Index
        turn = np.radians(h1_deg - radial_deg)
        motions = {
            "Z": ("BHZ", sv / 3, np.nan),
            "1": ("BH1", sv * np.cos(turn) + sh * np.sin(turn), h1_deg),
            "2": ("BH2", sh * np.cos(turn) - sv * np.sin(turn), h1_deg + 90),
            "H": ("BDH", np.gradient(sv), np.nan),
        }
        own = channels if isinstance(channels, str) else channels[row.Index]
        start_s = travel_s + TIME_S[0]
        records.append(
            [
                Record(
                    f"XX.{row.station}..{name}", start_s, 2.0, samples + rng.normal(0, 1e-4, sv.size), azimuth
                )
                for name, samples, azimuth in map(motions.get, own)
            ]
        )
    return EventRecords("quake", 0.0, *source, STATIONS, records)


def north_less_south(values):
    return float(np.dot(values, [-0.5, -0.5, 0.5, 0.5]))
