import numpy as np
import pandas as pd
import pytest
from ellipticipy import ellipticity_correction
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel

from seawaves import DataWarning, workflow
from seawaves.io.body_waves import DELAY_COLUMNS
from seawaves.tomography import DelaySettings, measure_delays
from seawaves.tomography.teleseismic.phases import arc_radians
from seawaves.waveforms.events import EventRecords, Record

STATIONS = pd.DataFrame(
    dict(
        network="XX",
        station=list("ABCDEFGHIJ"),
        latitude=np.linspace(40, 43, 10),
        longitude=10.0,
        elevation_km=0.0,
    )
)
DELAY_S = np.array([0.9, -0.6, 0.2, 0.0, -1.1, 0.45, 0.7, -0.3, -0.05, -0.2])


def event(phase, channels, period_s):
    """`channels(station)` gives each channel's name, azimuth, gain and further delay."""
    rng, model, records = np.random.default_rng(0), TauPyModel("ak135"), []
    for i, arc in enumerate(arc_radians(-10, 40, STATIONS["latitude"], 10)):
        ray = model.get_ray_paths(100, np.degrees(arc), [phase])[0]
        azimuth_deg = gps2dist_azimuth(-10, 40, STATIONS["latitude"][i], 10)[1]
        arrival_s, rate_hz = ray.time + ellipticity_correction(ray, azimuth_deg, -10), (20, 40)[i % 2]
        time_s, own = np.arange(-100, 100, 1 / rate_hz) + rng.random(), []
        for name, azimuth_deg, parts in channels(i):
            t = [(gain, (time_s - DELAY_S[i] - late_s) / period_s - 1) for gain, late_s in parts]
            samples = sum(gain * np.sin(2 * np.pi * x) * np.exp(-(x**2) * 2) for gain, x in t) + rng.normal(
                0, 0.02, time_s.size
            )
            own.append(Record(f"XX.{i}..{name}", arrival_s + time_s[0], rate_hz, samples, azimuth_deg))
        records.append(own)
    return EventRecords("quake", 0.0, -10, 40, 100, STATIONS, records)


@pytest.mark.parametrize("method", ["mccc", "stack"])
def test_p_delays_longer_than_a_cycle_come_back_and_a_flipped_station_is_named(method):
    def channels(i):
        vertical, gauge = ("BHZ", np.nan, [(-1 if i == 9 else 1, 0)]), ("BDH", np.nan, [(-3, 0.15)])
        return [gauge] if i == 0 else [vertical, gauge] if i < 4 else [vertical]

    with pytest.warns(DataWarning, match=r"J rejected \(reversed polarity"):
        table = measure_delays(event("P", channels, 1.2), DelaySettings(method=method)).table[:9]
    np.testing.assert_allclose(table["delay_s"], DELAY_S[:9] - DELAY_S[:9].mean(), atol=0.015)
    assert table["relative_arrival_s"].mean() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("polarisation", ["fast", "slow"])
def test_s_is_rotated_to_one_polarisation(polarisation):
    split_s = np.linspace(0.5, 2, 10)

    def channels(i):
        angles = {"BH1": 37.0 * i, "BH2": 37.0 * i + 90}
        return [
            (
                name,
                angle,
                [(np.cos(np.radians(angle - 60)), 0), (np.cos(np.radians(angle - 150)), split_s[i])],
            )
            for name, angle in angles.items()
        ]

    table = measure_delays(
        event("S", channels, 8), DelaySettings(phase="S", polarisation=polarisation, fast_azimuth_deg=60)
    ).table
    expected = DELAY_S + split_s * (polarisation == "slow")
    np.testing.assert_allclose(table["delay_s"], expected - expected.mean(), atol=0.03)


def test_arrivals_show_themselves_and_give_only_the_measured_stations_to_tomography():
    def channels(i):
        return [("BHZ", np.nan, [(1, 0)])] if i else []

    with pytest.warns(DataWarning, match="A rejected"):
        arrivals = measure_delays(event("P", channels, 1.2))
    assert repr(arrivals) == "<Arrivals at 9 of 10 stations>"
    assert "no usable record" in arrivals._repr_html_()
    assert arrivals.to_dataframe()["station"].tolist() == list("BCDEFGHIJ")
    assert {column.name for column in DELAY_COLUMNS} <= set(arrivals.to_dataframe())
    assert len(arrivals.plot()[0].lines) == 9 + 1  # the records and their stack


def test_fijis_arrivals_agree_with_the_published_ones(cases, tmp_path):
    folder = workflow.run(cases / "fiji_p" / "fiji_p.yaml", tmp_path).folder
    both = pd.read_csv(folder / "arrivals.csv").merge(
        pd.read_csv(cases / "fiji_p" / "published_arrivals.csv"), on=["network", "station"]
    )
    assert len(both) >= 155
    assert (both["relative_arrival_s_x"] - both["relative_arrival_s_y"]).std() < 0.05
