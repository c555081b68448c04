import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from support.arrays import branch, stations
from support.settings import dead_keys
from support.spectra import LAND, LOVE, OVERTONE, station_pairs, synthetic_spectra, with_clocks

from seawaves import noise
from seawaves.io import write_table

CASES = {
    "archive": """
        stations: [stations.csv, response.xml]
        archive: {input: archive}
        changes: {channels: [LHZ], exclude: [S01], start: 2012-01-02, end: 2012-01-02}
        ---
        stations: [stations.csv, response.xml]
        archive: {input: archive, end: 2012-01-01}
        correlate: {}
        watch: correlate
        changes: {sampling_rate_hz: 0.5, remove_response: false, h2: counterclockwise}
        """,
    "clean": """
        stations: stations.csv
        archive: {input: [archive/*S00*, gauge], end: 2012-01-01}
        clean: {}
        changes: {tilt: false, compliance: false, shortest_tilt_period_s: 40, window_s: 500, transient_sigmas: 30}
        """,
    "clocks": """
        stations: stations.csv
        archive: archive
        clocks: {}
        changes: {max_drift_s_per_day: 0.01, max_offset_s: 0, steps: [{station: S02, time: 2012-01-03, step_s: 1}]}
        ---
        stations: stations.csv
        archive: archive
        clocks: {steps: [{station: S02, time: 2012-01-03, step_s: 2}]}
        changes: {max_step_s: 0}
        ---
        stations: stations.csv
        archive: archive
        clocks: {}
        correlate: {}
        watch: correlate
        changes: {remove: false}
        """,
    "orient": """
        stations: stations.csv
        archive: archive
        orient: {catalogue: events.csv}
        changes: {noise: false, catalogue: null}
        """,
    "correlate": """
        stations: stations.csv
        archive: {input: archive, end: 2012-01-01}
        correlate: {}
        changes: {window_s: 7200, overlap: 0, normalisation: one_bit, running_mean_s: 20, whitening: none,
                  max_lag_s: 600, components: [ZR]}
        """,
    "dispersion": """
        model: {reference: ak135}
        dispersion: {input: spectra.nc, branches: [{wave: rayleigh, periods_s: [6]}]}
        changes: {bandwidth: 0.05, min_wavelengths: 10, min_distance_km: 200, max_distance_km: 200, min_snr: 1000,
                  max_misfit: 0.001, start: model, branches.mode: 1, branches.component: RR, branches.bessel: J0-J2,
                  branches.group_velocity_km_s: [2, 3.2], branches.phase_velocity_km_s: [3.5, 5],
                  stacks: derivatives, polarity: reversed, reference: reference.csv}
        ---
        dispersion: {input: late.nc, branches: [{wave: rayleigh, periods_s: [6]}]}
        changes: {clocks: trust}
        """,
    "harmonics": """
        harmonics: {input: pairs.csv, draws: 100}
        changes: {rayleigh_orders: [2], love_orders: [4], outlier_sigmas: 3, draws: 200}
        """,
    "maps": """
        model: {reference: ak135}
        maps: {input: rayleigh.csv, spacing_km: 150, draws: 3}
        changes: {periods_s: [20], anisotropy: none, four_theta: true, spacing_km: 100, correlation_km: 300,
                  amplitude: 0.05, draws: 0, volume: true}
        ---
        model: {reference: ak135}
        maps: {input: rayleigh.csv, spacing_km: 300, draws: 3, anisotropy: none, volume: true}
        changes: {sites: sites.csv}
        """,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng, table = tmp_path_factory.mktemp("noise"), np.random.default_rng(0), stations(4)
    faults = noise.Faults(bursts_per_day=3, drift_s_per_day={"S01": 0.15})
    noise.simulate_archive(
        folder, table, [branch(OVERTONE), branch(LOVE)], days=5, faults=faults, local_noise=0.05
    )
    gauge = obspy.read(min((folder / "archive").glob("*S00*"))).select(channel="LHZ")
    gauge[0].stats.channel = "LDH"
    gauge.write(folder / "gauge", "MSEED")
    response, listed = Response.from_paz([], [-0.5], 1e4, 0.1, "M/S", "COUNTS", 0.1), []
    for row in table.itertuples():
        place = (row.latitude, row.longitude, -5000)
        listed.append(
            Station(row.station, *place, channels=[Channel("LHZ", "", *place, 0, response=response)])
        )
    Inventory([Network("XX", listed)]).write(folder / "response.xml", "STATIONXML")
    (folder / "sites.csv").write_text("latitude,longitude,water_depth_km\n9,-146,4\n")
    (folder / "events.csv").write_text(
        "time,latitude,longitude\n"
        + "".join(f"2012-01-0{day}T05:00:00,30,{140 + 20 * day}\n" for day in (1, 2, 3, 4))
    )
    noise.write_cross_spectra(
        synthetic_spectra(station_pairs(5), [LAND, OVERTONE], components=("ZZ", "RR")), folder / "spectra.nc"
    )
    late = with_clocks(synthetic_spectra(station_pairs(3), [LAND], components=("ZZ",)), {"S00": 1.5})
    noise.write_cross_spectra(late, folder / "late.nc")
    (folder / "reference.csv").write_text(
        "wave,period_s,phase_velocity_km_s\nrayleigh,4,3.7\nrayleigh,9,4.1\n"
    )
    branches = [("rayleigh", 15, 3.5), ("rayleigh", 20, 3.6), ("rayleigh", 30, 3.8), ("love", 20, 3.9)]
    pairs = pd.concat(
        station_pairs(10).assign(
            wave=wave, mode=0, period_s=period, phase_velocity_km_s=rng.normal(speed, 0.01, 45)
        )
        for wave, period, speed in branches
    )
    write_table(pairs, folder / "pairs.csv")
    write_table(pairs[pairs["wave"] == "rayleigh"], folder / "rayleigh.csv")
    return folder


@pytest.mark.parametrize("section", CASES)
def test_each_key_changes_the_result(folder, section):
    assert dead_keys(folder, section, CASES[section]) == []
