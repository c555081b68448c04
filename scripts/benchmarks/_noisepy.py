"""Correlate a simulated archive with NoisePy, and print the seconds taken. It runs in NoisePy's own environment."""

import csv
import logging
import sys
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

import obspy
from datetimerange import DateTimeRange
from noisepy.seis import cross_correlate
from noisepy.seis.io.datatypes import Channel, ChannelData, ChannelType, ConfigParameters, Station
from noisepy.seis.io.numpystore import NumpyCCStore
from noisepy.seis.io.stores import RawDataStore

NAMES = {"LHZ": "LHZ", "LH1": "LHN", "LH2": "LHE"}


class DayFiles(RawDataStore):
    """Each station's day file is read once, and kept in memory for its three channels."""

    def __init__(self, folder):
        with open(folder / "stations.csv") as file:
            self.stations = [
                Station("XX", row["station"], float(row["latitude"]), float(row["longitude"]), 0.0)
                for row in csv.DictReader(file)
            ]
        self.files, self.streams = {}, {}
        for path in (folder / "archive").iterdir():
            stats = obspy.read(path, headonly=True)[0].stats
            self.files.setdefault(stats.starttime.date, {})[stats.station] = path

    def get_timespans(self):
        starts = [datetime(day.year, day.month, day.day, tzinfo=timezone.utc) for day in sorted(self.files)]  # noqa: UP017
        return [DateTimeRange(start, start + timedelta(days=1)) for start in starts]

    def get_channels(self, timespan):
        self.streams = {
            name: obspy.read(path) for name, path in self.files[timespan.start_datetime.date()].items()
        }
        for trace in (trace for stream in self.streams.values() for trace in stream):
            trace.stats.channel = NAMES[trace.stats.channel]
        return [Channel(ChannelType(name), station) for station in self.stations for name in NAMES.values()]

    def read_data(self, timespan, chan):
        return ChannelData(self.streams[chan.station.name].select(channel=chan.type.name))

    def get_inventory(self, timespan, station):
        return obspy.Inventory()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    folder = Path(sys.argv[1])
    settings = ConfigParameters(
        sampling_rate=1.0,
        cc_len=10800,
        step=5400.0,
        maxlag=1800,
        freqmin=0.01,
        freqmax=0.4,
        time_norm="rma",
        smooth_N=40,
        rm_resp="no",
        networks=["XX"],
    )
    raw, results, started = DayFiles(folder), NumpyCCStore(str(folder / "noisepy")), time.perf_counter()
    cross_correlate(raw, settings, results, pair_filter=lambda one, two: one.station != two.station)
    seconds = time.perf_counter() - started
    print(len(results.get_station_pairs()), seconds)
