"""Small waveform files of one seafloor station, written by ObsPy."""

import numpy as np
import obspy

MIDNIGHT = obspy.UTCDateTime(2012, 3, 1)
DAY = np.arange(86400.0)


def wave(time_s):
    return 1e4 * (np.sin(2 * np.pi * time_s / 7.3) + np.cos(2 * np.pi * time_s / 21.7))


def write(path, time_s, rate_hz, channel="BHZ", samples=None, kind="MSEED"):
    header = dict(
        network="XX", station="001", channel=channel, sampling_rate=rate_hz, starttime=MIDNIGHT + time_s[0]
    )
    obspy.Trace((wave(time_s) if samples is None else samples).astype("f4"), header).write(str(path), kind)
    (path.parent / "stations.csv").write_text("station,latitude,longitude,elevation_km\n001,9,-146,-5\n")
