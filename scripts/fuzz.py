"""Fuzz the parsers: python scripts/fuzz.py [-max_total_time=60]. Anything but a named error is a fault."""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mineos_wrap", "seawaves"]):
    from mineos_wrap import ModelError, read_card, read_qmod
    from seawaves import InputError
    from seawaves.io.bathymetry import read_bathymetry
    from seawaves.io.harmonics import read_harmonics
    from seawaves.io.tensors import read_matrix
    from seawaves.io.waveforms import Trace, read_span, scan_file, write_miniseed
    from seawaves.workflow.config.reading import read_config


def read_waveforms(path):
    return [read_span(span) for span in scan_file(path).spans[:3]]


def samples(folder):
    """Return each parser with a small file that it accepts."""
    import numpy as np

    write_miniseed(
        [("XX.A..LHZ", Trace.starting(1e9, 1.0, np.arange(300, dtype=np.int32)))], folder / "record"
    )
    knot = b" 5000 9000 5000 1000 100\n"
    return [
        (read_card, b"title\n0 -1 1\n3 0 0\n0" + knot + b"3000000" + knot + b"6371000" + knot),
        (read_qmod, b"2\n0 100 1000\n6371 100 1000\n"),
        (read_harmonics, b"wave,mode,period_s,c0_km_s,c0_sigma_km_s\nlove,0,5,4.1,0.01\n"),
        (
            read_config,
            b"model: {reference: prem}\nradial:\n  xi_layers: [{name: a, top_km: moho, bottom_km: 30}]\n",
        ),
        (read_matrix, b"200 70 70 0 0 0\n200 70 0 0 0\n200 0 0 0\n65 0 0\n65 0\n65\n"),
        (read_bathymetry, b"10 20 3\n10 21 3\n11 20 NaN\n11 21 4\n"),
        (read_waveforms, (folder / "record").read_bytes()),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        known, corpus = samples(folder), folder / "corpus"
        corpus.mkdir()
        for number, (_, content) in enumerate(known):
            (corpus / str(number)).write_bytes(bytes([number]) + content)

        def parse(data):
            (folder / "input").write_bytes(data[1:])
            with suppress(InputError, ModelError):
                known[data[0] % len(known) if data else 0][0](folder / "input")

        atheris.Setup([*sys.argv, "-timeout=20", "-max_len=5000", str(corpus)], parse)
        atheris.Fuzz()
