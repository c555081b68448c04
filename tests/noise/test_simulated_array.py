"""An archive with every fault at once, run with default settings."""

import shutil

import numpy as np
import obspy
import pandas as pd
import pytest
from support.arrays import BRANCHES, branch, stations
from support.spectra import LAND, LOVE, OVERTONE

from seawaves import DataWarning, noise, workflow
from seawaves.inverse import angle_difference

STATIONS = stations(14)
CONFIG = """
stations: stations.csv
archive: archive
orient:
clocks:
correlate:
dispersion:
  branches:
    - {wave: rayleigh, mode: 1, periods_s: [5, 6, 7.5]}
    - {wave: rayleigh, mode: 1, periods_s: [5, 6, 7.5], component: RR}  # the water mode has 4/5 of ZZ's power
    - {wave: love, mode: 0, periods_s: [5, 6, 7.5]}
harmonics:
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("array")
    faults = noise.Faults(
        True, gaps_per_day=0.5, bursts_per_day=2, subsample_offsets=True, drift_s_per_day={"S03": 0.02}
    )
    noise.simulate_archive(folder, STATIONS, BRANCHES, days=20, faults=faults)
    for station, channel in (("S05", "LHZ"), ("S07", "LH2")):
        for path in (folder / "archive").glob(f"*{station}*"):
            stream = obspy.read(path)
            for trace in stream.select(channel=channel):
                trace.data *= -1
            stream.write(path, "MSEED")
    (folder / "a.yaml").write_text(CONFIG)
    workflow.run(folder / "a.yaml", folder / "out")
    return folder


def test_azimuths_come_back_and_flipped_channels_are_flagged(folder):
    found = pd.read_csv(folder / "out" / "orientations.csv")
    error = angle_difference(found["h1_azimuth_deg"], STATIONS["h1_azimuth_deg"], 360)
    assert np.abs(error).max() < 2
    assert 0.3 < np.std(error / found["sigma_deg"]) < 2
    assert found["station"][found["flags"].notna()].tolist() == ["S05", "S07"]


def test_the_drifting_clock_is_found_and_no_other(folder):
    found = pd.read_csv(folder / "out" / "clocks.csv", index_col="station")
    assert found.index[found["significant"]].tolist() == ["S03"]
    assert found["sigma_s_per_day"].max() < 0.003
    assert (
        (found["drift_s_per_day"] - 0.02 * (found.index == "S03")).abs() < 3 * found["sigma_s_per_day"]
    ).all()


def test_the_harmonics_come_back(folder):
    table = pd.read_csv(folder / "out" / "harmonics.csv")
    for wave, mode, angle in (("rayleigh", OVERTONE, "psi2_deg"), ("love", LOVE, "psi4_deg")):
        rows = table[table["wave"] == wave]
        np.testing.assert_allclose(rows["c0_km_s"], mode.c0([5, 6, 7.5]), rtol=1e-3)
        np.testing.assert_allclose(rows[["a2", "a4"]], [[mode.a2, mode.a4]] * 3, atol=0.0012)
        np.testing.assert_allclose(rows[angle], getattr(mode, angle), atol=3)


def test_removing_the_drift_makes_the_correlations_even(folder):
    days = noise.correlate(
        noise.scan_archive(folder / "archive", folder / "stations.csv"),
        folder / "out/.seawaves/stores/correlate",
    )
    assert days.n_computed == 0
    omega = 2 * np.pi * days.plan.frequency_hz[1 : days.plan.n_kept + 1]
    own = [i for i, pair in enumerate(days.pairs) if pair[0] == "S03"]

    def mean_delay_s(stack):
        squared = (stack.spectra[own, 0] ** 2).sum(axis=0)
        return squared.imag @ omega / (2 * squared.real @ omega**2)

    assert mean_delay_s(noise.stack(days)) == pytest.approx(0.2, abs=0.04)
    assert mean_delay_s(noise.stack(days, noise.measure_clocks(days))) == pytest.approx(0, abs=0.04)


def test_the_picture_of_the_array_has_a_ridge_at_the_modes_velocity(folder):
    picture = noise.frequency_velocity(noise.read_cross_spectra(folder / "out" / "cross_spectra.nc"), "TT")
    assert picture.sel(period_s=6, method="nearest").idxmax() == pytest.approx(LOVE.c0(6), rel=0.01)


def test_noise_from_one_side_is_warned_of(tmp_path):
    eastward = branch(
        LAND, illumination=lambda azimuth_deg: 0.1 + np.exp(2 * np.sin(np.radians(azimuth_deg)))
    )
    noise.simulate_archive(tmp_path, stations(6), [eastward], days=2)
    stack = noise.stack(noise.correlate(noise.scan_archive(tmp_path), tmp_path / ".store"))
    with pytest.warns(DataWarning, match="mainly from one side"):
        assert noise.illumination(stack).from_azimuth_deg == pytest.approx(270, abs=20)


def test_cascadias_pair_gives_no_velocity(cases, tmp_path):
    shutil.copytree(cases / "cascadia_obs" / "archive", tmp_path / "archive")
    text = (
        "archive: archive\nclean:\ncorrelate:\ndispersion: "
        "{branches: [{wave: rayleigh, periods_s: [5, 8, 10, 15, 20]}]}"
    )
    (tmp_path / "a.yaml").write_text(text)
    run = workflow.run(tmp_path / "a.yaml")
    assert "No usable signal" in run.summary["dispersion"]["result"]
    assert "PP" in run.summary["correlate"]["result"]
    assert pd.read_csv(run.folder / "pair_velocities.csv")["phase_velocity_km_s"].isna().all()
