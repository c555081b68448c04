"""What is predicted of an S delay is what cross-correlation measures on split waveforms."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.split_arrays import STATIONS, layer, north_less_south, split_event
from support.teleseisms import square_array

from seawaves import DataWarning, InputError
from seawaves.elastic import Tensor
from seawaves.elastic.samples import IVREA
from seawaves.tomography import (
    DelaySettings,
    Domain,
    TeleseismicSettings,
    measure_delays,
    read_delays,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.domains import axis_weights, ray_moments

pytestmark = pytest.mark.filterwarnings("error::seawaves.DataWarning")
GRID = TeleseismicSettings(max_depth_km=200)
FAR = (-30.0, 80.0, 100.0)


def of_domain_s(table, domain):
    problem = teleseismic_problem(table, GRID)
    moments = ray_moments([domain], problem.grid, problem.rays)[:, 0]
    return domain.strength * moments @ axis_weights(domain.azimuth_deg, domain.dip_deg)


def measured(event, phase="S", **settings):
    return measure_delays(event, DelaySettings(phase=phase, **settings)).to_dataframe()


@pytest.mark.parametrize(("azimuth_deg", "dip_deg"), [(80, 0), (170, 35)])
@pytest.mark.parametrize(
    ("polarisation", "incoming_deg"),
    [("transverse", 60), ("transverse", 125), ("radial", 30), ("vertical", -30), ("pressure", 30)],
)
def test_a_domain_predicts_the_delay_that_is_measured(polarisation, incoming_deg, azimuth_deg, dip_deg):
    domain = layer(azimuth_deg, dip_deg)
    table = measured(split_event(domain, incoming_deg), polarisation=polarisation)
    assert (table["polarisation"] == polarisation).all()
    # A tenth of the split time, for the terms of higher order.
    assert north_less_south(of_domain_s(table, domain)) == pytest.approx(
        north_less_south(table["delay_s"]), abs=0.13
    )


def test_the_incoming_polarisation_is_measured_and_moves_a_delay_by_most_of_the_split_time():
    tables = [measured(split_event(layer(80), angle_deg)) for angle_deg in (55, 125)]
    for table, angle_deg in zip(tables, (55, 125), strict=True):
        assert table["incoming_deg"][0] == pytest.approx(
            (123.6 + angle_deg) % 180, abs=4
        )  # the back azimuth at A
    first_s, second_s = (north_less_south(table["delay_s"]) for table in tables)
    assert abs(first_s - second_s) > 0.65


def test_a_table_of_crust_predicts_the_difference_between_two_polarisations_of_sks():
    event = split_event(layer(80), 0, "SKS", source=FAR)
    crust = STATIONS[["station"]].assign(split_time_s=[0, 0, 1.33, 1.33], fast_deg=80)
    left_s = []
    for polarisation in (None, "fast", "slow", "vertical"):
        table = measured(event, "SKS", polarisation=polarisation, fast_azimuth_deg=80)
        assert table["polarisation"][0] == (polarisation or "radial")
        left_s.append(north_less_south(teleseismic_problem(table, GRID, crust=crust).corrected_s))
    assert np.ptp(left_s) < 0.13


@pytest.mark.parametrize("polarisation", ["transverse", "vertical", "fast", "slow"])
def test_a_background_and_a_domain_of_the_same_rock_give_the_same_delays(polarisation):
    table = square_array(2, 6, "P S").assign(
        polarisation=polarisation, fast_azimuth_deg=20.0, incoming_deg=np.nan
    )
    vp_km_s, vs_km_s = IVREA.voigt_velocities_km_s()
    domain = Domain(name="all", azimuth_deg=40, dip_deg=25, strength=0.05)
    rock = domain.tensor(0.05)
    with warnings.catch_warnings(action="ignore"):
        problem = teleseismic_problem(
            table, GRID, background=(np.array([0, 200.0]), Tensor([rock.cij] * 2, 3.3))
        )
    assert problem.rays.velocity_km_s[:, 0] == pytest.approx([vp_km_s, vs_km_s])
    moments = ray_moments([domain], problem.grid, problem.rays)[:, 0]
    np.testing.assert_allclose(-problem.corrected_s, 0.05 * moments @ axis_weights(40, 25), atol=1e-9)


def test_sv_is_measured_without_horizontals_and_a_gauge_stands_in_for_a_vertical():
    with_all = measured(split_event(layer(80), 0), polarisation="radial")
    table = measured(split_event(layer(80), 0, channels=["ZH", "H", "Z", "H"]), polarisation="vertical")
    np.testing.assert_allclose(table["delay_s"], with_all["delay_s"], atol=0.06)
    assert table["incoming_deg"].isna().all()
    with pytest.warns(DataWarning, match="events quake have no incoming_deg"):
        teleseismic_problem(table, TeleseismicSettings(domains=(layer(80),)))


def test_gauges_that_may_not_keep_time_are_named():
    with pytest.warns(DataWarning, match="no station has both.*B, D may be off"):
        measured(split_event(layer(80), 0, channels=["Z", "H", "Z", "H"]), polarisation="vertical")
    deep = STATIONS.assign(elevation_km=[-3, -3, -3, -6.0])
    event = replace(split_event(layer(80), 0, channels="H"), stations=deep)
    with pytest.warns(DataWarning, match="gauges of D ring.*below 0.062 Hz"):
        measured(event, polarisation="pressure")


def test_a_wave_near_its_node_is_named_and_one_past_the_critical_angle_has_no_polarisation():
    with pytest.warns(DataWarning, match="more than 60° from their own polarisation"):
        measured(split_event(layer(80, strength=0.01), 15))
    near = split_event(layer(80), 60, source=(20.0, 40.0, 100.0))
    assert measured(near)["incoming_deg"].isna().all()


def test_noise_on_the_horizontals_gives_no_polarisation():
    event, rng = split_event(layer(80), 30), np.random.default_rng(1)
    for records in event.records:
        for record in records[1:3]:
            record.samples[:] += rng.normal(0, 20, record.samples.size)
    assert measured(event, polarisation="vertical", min_correlation=0.9)["incoming_deg"].isna().all()


def test_a_table_without_polarisations_is_read_on_a_stated_assumption():
    table = square_array(2, 3, "P S ScS PcS")
    table = table.assign(event_latitude=0.0, event_longitude=160.0 + 10 * table["event"].astype(int))
    domain = Domain(name="lid", azimuth_deg=40, strength=0.05)
    teleseismic_problem(table)  # nothing is said where it makes no difference
    with pytest.warns(DataWarning, match="36 S delays have no polarisation.*transverse"):
        teleseismic_problem(table).with_domains((domain,))
    named = table.assign(polarization=table["phase"].map({"P": "Z", "S": "SH", "ScS": "t", "PcS": "Radial"}))
    np.testing.assert_allclose(of_domain_s(table, domain), of_domain_s(named, domain))


def test_a_polarisation_that_cannot_be_used_is_refused_at_its_line(tmp_path):
    table = square_array(2, 1, "S")
    for polarisation, said in (("slow", "needs fast_azimuth_deg"), ("north", "must be one of transverse")):
        table.assign(polarisation=["radial", polarisation] * 2).to_csv(tmp_path / "delays.csv", index=False)
        with pytest.raises(InputError, match=f"line 3: .*{said}"):
            read_delays(tmp_path / "delays.csv")


def test_each_polarisation_of_an_event_has_a_mean_of_its_own():
    table = square_array(2, 1, "S")
    both = pd.concat(
        [table.assign(polarisation="radial"), table.assign(polarisation="transverse", delay_s=1.0)]
    )
    problem = teleseismic_problem(both.reset_index(drop=True))
    np.testing.assert_allclose(problem.relative(problem.corrected_s), 0, atol=1e-12)


def test_split_times_without_a_direction_correct_by_the_mean_of_the_two_waves():
    table = square_array(2, 1, "S").assign(polarisation="transverse", fast_azimuth_deg=np.nan)
    crust = pd.DataFrame({"station": table["station"], "split_time_s": [2.0, 1, 1, 1]})
    with pytest.warns(DataWarning) as caught:
        corrected_s = teleseismic_problem(table, crust=crust).corrected_s
    assert "no fast_deg for S0" in str(caught[0].message)
    assert corrected_s[1] - corrected_s[0] == pytest.approx(0.81)
    # Schutt and Humphreys' equation 3b, and the same plus the split time.
    for polarisation, expected_s in (("fast", 0.31), ("slow", 1.31)):
        turned = table.assign(polarisation=polarisation, fast_azimuth_deg=60.0)
        corrected_s = teleseismic_problem(turned, crust=crust).corrected_s
        assert corrected_s[1] - corrected_s[0] == pytest.approx(expected_s)
