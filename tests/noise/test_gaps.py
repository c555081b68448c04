"""Records with gaps are used as far as they can be, and the rest is accounted for."""

from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from support.arrays import branch, stations
from support.spectra import LAND

from seawaves import DataWarning, InputError, noise, workflow
from seawaves.dispersion import Branch, measure_dispersion

MICROSEISM = replace(branch(LAND), amplitude=lambda hz: 0.03 + 3 * np.exp(-(((hz - 1 / 7) / 0.02) ** 2)))


def correlate(folder, count, days=1, settings=None, **faults):
    noise.simulate_archive(
        folder, stations(count), [MICROSEISM], days=days, local_noise=0.01, faults=noise.Faults(**faults)
    )
    return noise.correlate(noise.scan_archive(folder), folder / ".store", settings)


def vertical(correlations):
    return correlations.time_used().query("component == 'Z'").set_index("station")


@pytest.mark.filterwarnings("ignore:Much time is lost")
@pytest.mark.parametrize("gaps_s", [{"S00": (150, 30)}, {f"S0{n}": (600, 30) for n in range(6)}])
def test_short_regular_gaps_leave_the_velocities_right(tmp_path, gaps_s):
    spectra = noise.rotate(
        noise.stack(correlate(tmp_path, 6, 8, regular_gaps_s=gaps_s, subsample_offsets=True))
    )
    table = measure_dispersion(spectra, [Branch(wave="rayleigh", periods_s=[6, 8, 10, 15])]).table
    table = table.query("accepted and station_1 == 'S00'")
    error = table["phase_velocity_km_s"] / LAND.velocity(table["period_s"], table["azimuth_deg"]) - 1
    assert len(table) >= 16  # of 20
    assert abs(error.mean()) < 0.001
    assert error.abs().max() < 0.01


def test_ten_hours_that_cross_midnight_are_all_used(tmp_path):
    outages = dict.fromkeys(["S00", "S01"], ((0, 19 / 24), (1 + 5 / 24, 2)))
    correlations = correlate(tmp_path, 2, 2, outages=outages)
    assert vertical(correlations)[["deployed_h", "used_h"]].to_numpy().tolist() == [[10, 10], [10, 10]]
    # Every hour lies in two windows of three hours, but for the three about midnight, which lie in one.
    assert noise.stack(correlations).n_windows[0, 0] == pytest.approx((2 * 7 + 3) / 3, abs=0.5)


def test_a_sample_weighs_the_same_in_a_window_with_gaps(tmp_path):
    def summed_power(folder, **faults):
        stacked = noise.stack(correlate(folder, 2, 4, **faults))
        return stacked.spectra[0, 0] * stacked.n_windows[0, 0]

    whole = summed_power(tmp_path / "whole")
    with pytest.warns(DataWarning, match="S01 .*50% used.*gaps in the record"):
        half = summed_power(tmp_path / "half", regular_gaps_s={"S01": (7200, 3600)})
    assert np.vdot(whole, half).real / np.vdot(whole, whole).real == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("gaps_s", [(150, 30), (60, 8)])
def test_two_records_in_short_pieces_are_not_correlated_with_each_other(tmp_path, gaps_s):
    correlations = correlate(tmp_path / "two", 3, regular_gaps_s={"S00": gaps_s, "S01": gaps_s})
    with pytest.warns(DataWarning, match="S00, S01 into pieces"):
        assert (noise.stack(correlations).n_windows[:, 0] > 0).tolist() == [False, True, True]
    correlations = correlate(tmp_path / "both", 2, regular_gaps_s={"S00": gaps_s, "S01": gaps_s})
    with (
        pytest.warns(DataWarning, match="would bias the phase"),
        pytest.raises(InputError, match="nothing to stack"),
    ):
        noise.stack(correlations)


def test_longer_pieces_at_two_stations_are_used_with_a_warning(tmp_path):
    correlations = correlate(tmp_path, 2, regular_gaps_s=dict.fromkeys(["S00", "S01"], (400, 20)))
    with pytest.warns(DataWarning, match="S00, S01 into pieces of under 1000"):
        assert noise.stack(correlations).n_windows[0, 0] > 0


def test_windows_that_do_not_fill_the_day_leave_its_end(tmp_path):
    table = vertical(correlate(tmp_path, 2, settings=noise.WindowSettings(window_s=36_000)))
    assert table[["used_h", "after_last_window_h"]].to_numpy().tolist() == [[20, 4], [20, 4]]


def test_a_run_accounts_for_every_hour(tmp_path):
    faults = noise.Faults(
        outages={"S00": [(1, 2)], "S01": [(0.25, 0.5), (1, 2)]}, regular_gaps_s={"S03": (60, 30)}
    )
    noise.simulate_archive(tmp_path, stations(4), [branch(LAND)], days=3, faults=faults)
    next(tmp_path.glob("archive/*S03*002*")).unlink()
    path = next(tmp_path.glob("archive/*S00*001*"))
    stream = obspy.read(path)
    stream.select(channel="LH1")[0].data[:7200] = 0
    stream.write(path, "MSEED")
    (tmp_path / "a.yaml").write_text("stations: stations.csv\narchive: archive\ncorrelate:")
    run = workflow.run(tmp_path / "a.yaml")

    table = pd.read_csv(run.folder / "time_used.csv", index_col=["station", "component"])
    hours = table.drop(columns=["deployed_h", "used_fraction", "chopped_h"])
    expected = {
        ("S00", "Z"): dict(used_h=48, gaps_h=24),
        ("S00", "1"): dict(used_h=46, gaps_h=24, faulty_h=2),
        ("S00", "2"): dict(used_h=46, gaps_h=24, one_horizontal_h=2),
        ("S01", "Z"): dict(used_h=42, gaps_h=30),
        ("S02", "Z"): dict(used_h=48, alone_h=24),
        ("S03", "Z"): dict(short_pieces_h=24, gaps_h=48),
    }
    for channel, fates in expected.items():
        assert hours.loc[channel].to_dict() == pytest.approx(dict.fromkeys(hours, 0) | fates, abs=0.02)
    assert "S03 (1, 2, Z: 0% used)" in str(run.summary["correlate"]["warnings"])
