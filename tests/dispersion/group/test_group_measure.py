"""Group velocities of made-up spectra, whose truth is the slope of their own phase; and of real ones."""

import numpy as np
import pandas as pd
import pytest
from support.group_velocities import U, against_aftan_in_sweden, against_aftan_on_its_pair, measured
from support.spectra import (
    LAND,
    OVERTONE,
    WATER,
    differentiated,
    greens_functions,
    station_pairs,
    synthetic_spectra,
    with_clocks,
)

from seawaves import DataWarning, workflow
from seawaves.dispersion import GroupVelocitySettings, check_cycles, measure_group_velocities

PERIODS_S = [6, 8, 10, 12, 15, 20]


def spectra_of(*modes, count=5, **more):
    return synthetic_spectra(station_pairs(count, **more), modes, max_lag_s=1000, components=("ZZ",))


def sigmas_off(table, mode):
    rows = table.query("accepted")
    lower_hz, upper_hz = 0.999 / rows["period_s"], 1.001 / rows["period_s"]
    truth = (upper_hz - lower_hz) / (upper_hz / mode.c0(1 / upper_hz) - lower_hz / mode.c0(1 / lower_hz))
    return ((rows[U] - truth) / rows["sigma_km_s"]).abs()


@pytest.fixture(scope="module")
def land():
    return measured(spectra_of(LAND), periods_s=PERIODS_S)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda spectra: spectra,
        differentiated,
        greens_functions,
        lambda spectra: with_clocks(spectra, {"S01": 4.0}),
    ],
    ids=["sound", "derivatives", "greens_functions", "wrong_clock"],
)
def test_the_velocity_is_the_slope_of_the_phase_whatever_the_stacks_are(spoil):
    off = sigmas_off(measured(spoil(spectra_of(LAND)), periods_s=PERIODS_S).table, LAND)
    assert len(off) >= 40
    assert (off < 2).mean() > 0.9


def test_under_an_ocean_the_stronger_overtone_is_not_called_the_fundamental():
    spectra = spectra_of(WATER.but(amplitude=1.0), OVERTONE.but(a2=0, amplitude=1.2))
    branches = [{"wave": "rayleigh", "mode": mode} for mode in (0, 1)]
    table = measured(spectra, branches=branches, periods_s=[6, 7]).table.query("accepted")
    by_mode = table.groupby("mode")[U]
    assert by_mode.max()[0] < 1.6
    assert by_mode.min()[1] > 2.8
    assert set(table["mode_from"]) == {"order of arrival"}


def test_a_lone_arrival_is_said_to_be_assumed_the_fundamental():
    with pytest.warns(DataWarning) as caught:
        measure_group_velocities(spectra_of(OVERTONE, count=2), GroupVelocitySettings(periods_s=6))
    assert any("assumed to be the fundamental" in str(warning.message) for warning in caught)


def test_noise_gives_no_velocity():
    assert not measured(spectra_of()).table["accepted"].any()


def test_paths_of_a_wavelength_give_no_velocity():
    table = measured(spectra_of(LAND, span_km=(30, 30)), periods_s=[10, 15]).table
    assert not table["accepted"].any()


def true_phases(result):
    table = result.table[["station_1", "station_2", "latitude_1", "longitude_1", "latitude_2", "longitude_2"]]
    table = table.join(result.table[["distance_km", "wave", "mode", "period_s"]])
    return table.assign(phase_velocity_km_s=LAND.c0(table["period_s"]), sigma_km_s=0.003)


def test_right_counts_of_cycles_pass(land):
    checks = check_cycles(land, true_phases(land))
    assert set(checks["test"]) == {"jump", "limits", "array"}
    assert not checks["disagrees"].any()


@pytest.mark.parametrize(
    ("below_s", "cycles", "seen_by"),
    [(9, 1, {"jump", "array"}), (99, 1, {"array"}), (99, 2, {"limits"}), (99, -1, {"array"})],
)
def test_a_skipped_cycle_is_found_on_its_own_pair(land, below_s, cycles, seen_by):
    phases = true_phases(land)
    is_skipped = (phases["distance_km"] == phases["distance_km"].max()) & (phases["period_s"] < below_s)
    slowness = (
        1 / phases["phase_velocity_km_s"] + is_skipped * cycles * phases["period_s"] / phases["distance_km"]
    )
    with pytest.warns(DataWarning, match="1 pair"):
        failed = check_cycles(land, phases.assign(phase_velocity_km_s=1 / slowness)).query("disagrees")
    assert set(failed["test"]) >= seen_by
    assert (np.sign(failed["cycles"]) == np.sign(cycles)).all()


@pytest.mark.parametrize("phase_matched", [False, True])
def test_aftans_own_pair_is_reproduced(cases, phase_matched):
    percent = against_aftan_on_its_pair(cases, phase_matched)
    assert percent.median() <= 0.3
    assert percent.notna().mean() >= 0.75


def test_aftans_values_in_sweden_are_reproduced(cases, tmp_path):
    run = workflow.run(cases / "ftan" / "sweden.yaml", output=tmp_path)
    assert any("other pairs: dun to lan (8 s)" in warning for warning in run.warnings)  # 4.1 km/s, among 3.2
    percent = against_aftan_in_sweden(cases, pd.read_csv(tmp_path / "group_velocities.csv"))
    assert percent.median() <= 0.3
    assert percent.notna().mean() >= 0.75


def test_one_pair_that_is_far_from_the_rest_is_named(recwarn):
    spectra = spectra_of(LAND, count=6)
    settings = GroupVelocitySettings(periods_s=[8], clocks="trust")
    measure_group_velocities(spectra, settings)
    assert not [warning for warning in recwarn if "far from those" in str(warning.message)]

    # Its waves arrive a fifth early, as from a source beside the array.
    odd = int(spectra["distance_km"].argmax("pair"))
    spectrum = spectra["spectrum"].isel(pair=odd)
    early = spectrum.interp(frequency_hz=0.8 * spectrum["frequency_hz"].to_numpy())
    spectra["spectrum"][{"pair": odd}] = early.to_numpy()
    names = " to ".join(spectra[end].to_numpy()[odd] for end in ("station_1", "station_2"))
    with pytest.warns(DataWarning) as caught:
        measure_group_velocities(spectra, settings)
    assert any(f"other pairs: {names} (8 s)." in str(warning.message) for warning in caught)
