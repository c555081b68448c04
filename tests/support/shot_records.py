"""Record sections as users keep them."""

import numpy as np
import obspy
from obspy.io.segy.segy import SEGYTraceHeader

OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"


def segy_traces(traces, range_km, start_s, step_s, code=1):
    """A stream to write as SEG-Y or SU. `start_s` is each trace's delay, or that of all."""
    stream = obspy.Stream()
    for samples, km, delay_s in zip(traces, range_km, np.broadcast_to(start_s, len(traces)), strict=True):
        header = SEGYTraceHeader()
        setattr(header, OFFSET, round(1e3 * km))
        header.delay_recording_time = round(1e3 * delay_s)
        header.trace_identification_code = code
        headers = {name: {"trace_header": header} for name in ("segy", "su")}
        stream += obspy.Trace(np.array(samples, "f4"), {"delta": step_s, **headers})
    return stream


def write_segy(path, stream):
    stream.write(str(path), "SEGY", data_encoding=5)
