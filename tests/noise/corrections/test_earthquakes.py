import numpy as np
import pandas as pd
import pytest
from support.records import DAY, MIDNIGHT, write

from seawaves import noise
from seawaves.geodesy import destination


def test_earthquakes_give_the_azimuth(tmp_path):
    rng, h1_deg, back_deg = np.random.default_rng(0), 217.0, np.array([20, 110, 200, 310])
    motion, time_s = rng.normal(0, 30, (3, 86400)), 3000 + 20_000 * np.arange(4)
    for start_s, back in zip(time_s, back_deg, strict=True):
        t = DAY - start_s - 6000 / 3.7
        packet = 1e3 * np.exp(-((t / 60) ** 2) + 2j * np.pi * t / 40)
        angle = np.radians(back + 180 - h1_deg)
        motion += [
            packet.real,
            -0.8 * packet.imag * np.cos(angle),
            -0.8 * packet.imag * np.sin(angle),
        ]  # retrograde
    for letter, samples in zip("Z12", motion, strict=True):
        write(tmp_path / letter, DAY, 1, f"LH{letter}", samples)
    latitude, longitude = destination(9, -146, back_deg, 6000)
    events = pd.DataFrame(
        dict(time=[str(MIDNIGHT + int(t)) for t in time_s], latitude=latitude, longitude=longitude)
    )
    events.to_csv(tmp_path / ".events.csv")
    found = noise.orient_from_earthquakes(
        noise.scan_archive(tmp_path), noise.read_events(tmp_path / ".events.csv")
    )
    assert found["h1_azimuth_deg"][0] == pytest.approx(h1_deg, abs=1)
    assert found["n_events"][0] == 4
