"""Steps of clocks, against what the simulator was told."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.arrays import branch, stations
from support.spectra import LAND

from seawaves import DataWarning, InputError, noise, workflow
from seawaves.noise.corrections import epochs

DAYS = 14
STEPS = {"S02": [(4, 2.0), (8, -2.0)], "S04": [(7.375, -6.5)]}
DRIFTS = {"S01": -0.1, "S04": 0.05}


def correlate(folder, count=6, days=DAYS, waves=None, **faults):
    noise.simulate_archive(
        folder, stations(count), [waves or branch(LAND)], days=days, faults=noise.Faults(**faults)
    )
    return noise.correlate(noise.scan_archive(folder), folder / ".store")


def of_stations(correlations, names):
    archive = correlations.archive
    days = {day: {name: of_day[name] for name in names} for day, of_day in archive.days.items()}
    return replace(correlations, archive=replace(archive, stations=archive.stations.loc[names], days=days))


def delays_s(stacked, right):
    """Return how much later each pair's ZZ lies than in the stack of the same noise with right clocks."""
    omega = 2 * np.pi * stacked.frequency_hz
    products = stacked.spectra[:, 0] * right.spectra[:, 0].conj()
    return -(products.imag @ omega) / (np.abs(products) @ omega**2), products.real.sum(axis=1) / np.abs(
        products
    ).sum(axis=1)


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return correlate(tmp_path_factory.mktemp("right"))


@pytest.fixture(scope="module")
def wrong(tmp_path_factory):
    return correlate(tmp_path_factory.mktemp("wrong"), clock_steps=STEPS, drift_s_per_day=DRIFTS)


@pytest.mark.parametrize("most_epochs", [60, 7])
def test_each_step_has_its_station_time_and_size_and_is_not_taken_for_drift(wrong, monkeypatch, most_epochs):
    monkeypatch.setattr(epochs, "_MOST_EPOCHS", most_epochs)
    table = noise.measure_clocks(wrong).set_index("station")
    assert table.index[table["step_1_s"].notna()].tolist() == list(STEPS)
    assert table.index[table["step_2_s"].notna()].tolist() == ["S02"]
    for name, steps in STEPS.items():
        for number, (time_days, size_s) in enumerate(steps, start=1):
            time, found_s, sigma_s = table.loc[name].filter(like=f"step_{number}")
            error_days = (pd.Timestamp(time) - pd.Timestamp("2012-01-01")) / pd.Timedelta(days=1) - time_days
            assert abs(error_days) < 0.1
            assert abs(found_s - size_s) < 3 * sigma_s < 0.4
    drift_error = table["drift_s_per_day"] - pd.Series(DRIFTS).reindex(table.index, fill_value=0)
    assert (drift_error.abs() < 3 * table["sigma_s_per_day"]).all()


def test_stacking_removes_the_steps_that_were_measured_or_given(wrong, right, tmp_path):
    truth = noise.stack(right)
    assert delays_s(noise.stack(wrong), truth)[1].min() < 0.5
    noise.measure_clocks(wrong).to_csv(tmp_path / "measured.csv", index=False)
    (tmp_path / "given.csv").write_text(
        "station,step_1_time,step_1_s,step_2_time,step_2_s,drift_s_per_day,first_day\n"
        "S01,,,,,-0.1,2012-01-01\nS02,2012-01-05,2,2012-01-09,-2,,\nS04,2012-01-08T09:00,-6.5,,,0.05,2012-01-01"
    )
    for name, within_s in (("measured", 0.1), ("given", 0.02)):
        delay_s, likeness = delays_s(noise.stack(wrong, tmp_path / f"{name}.csv"), truth)
        assert np.abs(delay_s).max() < within_s
        assert likeness.min() > 0.97


def test_right_or_drifting_clocks_have_no_step(right, wrong):
    assert not noise.measure_clocks(right)["significant"].any()
    for names in (["S00", "S01"], ["S00", "S01", "S03", "S05"]):
        assert noise.measure_clocks(of_stations(wrong, names))["step_1_s"].isna().all()


@pytest.mark.parametrize("change", ["sources", "velocity"])
def test_a_sudden_change_of_the_sources_or_of_the_earth_is_no_step(tmp_path, change):
    slower = replace(branch(LAND), phase_velocity_km_s=lambda hz, deg: 0.99 * LAND.velocity(1 / hz, deg))
    later = dict(noise_from_deg=120) if change == "sources" else dict(noise_from_deg=300, waves=slower)
    correlate(tmp_path / "both", 4, 10, **later)
    noise.simulate_archive(
        tmp_path / "both", stations(4), [branch(LAND)], days=5, faults=noise.Faults(noise_from_deg=300)
    )
    correlations = noise.correlate(noise.scan_archive(tmp_path / "both"), tmp_path / "store")
    assert noise.measure_clocks(correlations)["step_1_s"].isna().all()


def test_a_lone_pair_cannot_tell_whose_step_it_is(wrong):
    with pytest.warns(DataWarning, match="S04 may as well be the opposite step at S03"):
        table = noise.measure_clocks(of_stations(wrong, ["S03", "S04"]))
    assert table["step_1_s"][1] == pytest.approx(-6.5, abs=0.3)


def test_a_clock_that_a_step_puts_right_is_corrected_before_it(tmp_path):
    table = noise.measure_clocks(correlate(tmp_path, 4, 8, clock_steps={"S01": [(0, 8), (4, -8)]}))
    assert table.loc[1, ["offset_s", "step_1_s"]].tolist() == pytest.approx([8, -8], abs=0.3)


def test_a_run_reports_the_steps_that_it_is_given_and_those_that_it_finds(wrong, tmp_path):
    shutil.copytree(wrong.folder.parents[1], tmp_path, dirs_exist_ok=True)
    (tmp_path / "a.yaml").write_text(
        "stations: stations.csv\narchive: archive\nclocks: {steps: [{station: S02, time: 2012-01-05, step_s: 2}]}"
    )
    said = "\n".join(workflow.run(tmp_path / "a.yaml").summary["clocks"]["warnings"])
    assert "S02 steps by +2.00 s, as given, at 2012-01-05T00:00, and steps by -2.0" in said
    assert "S01 gains -0." in said


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (dict(step_1_time=["03/04/2012"], step_1_s=[1]), "step_1_time must be written as in 2012-03-09"),
        (dict(step_1_time=["2012-03-04"], step_1_s=[None]), "step_1_s is empty"),
        (dict(step_1_s=[1]), "no column step_1_time"),
    ],
)
def test_a_step_needs_a_plain_time_and_a_size(columns, message):
    with pytest.raises(InputError, match=message):
        noise.read_clocks(pd.DataFrame(dict(station=["A"], **columns)))


def test_a_step_of_a_station_that_is_not_there_is_refused(right):
    with pytest.raises(InputError, match="steps names S9"):
        noise.measure_clocks(
            right, noise.ClockSettings(steps=[dict(station="S9", time="2012-01-02", step_s=1)])
        )
