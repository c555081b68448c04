"""Correlating at NoMelt's size, beside ObsPy's reading and NoisePy; and memory with many days or stations."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import obspy
from measured import Figure, fastest, peak_memory_mb
from support.arrays import BRANCHES, stations

from seawaves import noise
from seawaves.io import write_table
from seawaves.io.waveforms import DAY_S
from seawaves.workflow import Executor

STATIONS, DAYS = 16, 30
PAIRS = STATIONS * (STATIONS - 1) // 2


def correlate(folder, runner):
    """From the files to stacked and rotated cross-spectra, with an empty store."""
    archive = noise.scan_archive(folder / "archive", folder / "stations.csv", runner=runner)
    return noise.rotate(
        noise.stack(noise.correlate(archive, tempfile.mkdtemp("store", dir=folder), runner=runner))
    )


def memory_mb(folder, days):
    (folder / "a.yaml").write_text(
        f"stations: stations.csv\narchive: {{input: archive, end: 2012-01-{days:02}}}\ncorrelate:"
    )
    return peak_memory_mb(
        "-m", "seawaves", "run", folder / "a.yaml", "--workers", 1, "--output", folder / f"{days}"
    )[1]


def white_noise(folder, table, days):
    rng = np.random.default_rng(0)
    write_table(table, folder / "stations.csv")
    (folder / "archive").mkdir()
    for station in table["station"]:
        samples = rng.integers(-2000, 2000, (3, days * DAY_S), np.int32)
        start = obspy.UTCDateTime(2012, 1, 1)
        traces = [
            obspy.Trace(one, dict(network="XX", station=station, channel=f"LH{c}", starttime=start))
            for c, one in zip("Z12", samples, strict=True)
        ]
        obspy.Stream(traces).write(folder / "archive" / station, "MSEED")


def run():
    with tempfile.TemporaryDirectory() as scratch, Executor(1) as one_core, Executor(None) as all_cores:
        folder = Path(scratch)
        noise.simulate_archive(folder, stations(STATIONS), BRANCHES, days=DAYS)
        files = sorted((folder / "archive").iterdir())
        seconds = fastest(
            3,
            read=lambda: [len(obspy.read(path)) for path in files],
            one=lambda: correlate(folder, one_core),
            all=lambda: correlate(folder, all_cores),
        )
        yield Figure(f"Seconds for {STATIONS} stations and {DAYS} days, on one core", seconds["one"])
        yield Figure("In units of ObsPy's reading of the files", seconds["one"] / seconds["read"])
        yield Figure(f"The same on {all_cores.workers} cores", seconds["all"] / seconds["read"], at_most=3)
        stored = sum(path.stat().st_size for path in next(folder.glob("*store")).rglob("*.npz"))
        yield Figure("Store for each pair and day (kB)", stored / PAIRS / DAYS / 1e3)
        if python := os.environ.get("NOISEPY_PYTHON"):
            command = [python, Path(__file__).with_name("_noisepy.py"), folder]
            pairs, peer_s = map(
                float, subprocess.run(command, check=True, capture_output=True).stdout.split()[-2:]
            )
            yield Figure("Pairs that NoisePy correlated", pairs, PAIRS, PAIRS)
            yield Figure("Times faster than NoisePy, both on all cores", peer_s / seconds["all"], at_least=10)
        else:
            print("      NoisePy is left out. Set NOISEPY_PYTHON to a Python 3.10 that has noisepy-seis.")
        for days in (3, DAYS):
            yield Figure(f"Peak memory of a run of {days} days (MB)", memory_mb(folder, days), at_most=2000)
    with tempfile.TemporaryDirectory() as scratch:
        white_noise(Path(scratch), stations(160), 2)
        yield Figure("Peak memory with 160 stations (MB)", memory_mb(Path(scratch), 2), at_most=6000)
