"""An earthquake's file in a format that only ObsPy reads, such as GSE2 or SAC's text.

miniSEED, SEED and binary SAC go through `seawaves.io.waveforms`, as the days of an archive do.
"""

import warnings

from seawaves.errors import InputError
from seawaves.io.files import PathLike
from seawaves.io.waveforms import Trace


def read_other_format(path: PathLike) -> list[tuple[str, Trace, dict[str, float]]]:
    """Return each trace with its NET.STA.LOC.CHA and its SAC header, if any. A damaged file is an `InputError`."""
    import obspy

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("ignore")
        try:
            stream = obspy.read(file)
        except Exception:  # ObsPy raises many kinds
            raise InputError(f"{path}: it is damaged. Replace or remove it.") from None
    traces = []
    for trace in stream:
        stats = trace.stats
        samples = Trace.starting(stats.starttime.timestamp, stats.sampling_rate, trace.data)
        traces.append((trace.id, samples, dict(stats.get("sac", {}))))
    return traces
