"""Errors in the distances of events (Hammond and Toomey 2003, paragraph 21), against TauP's times."""

import numpy as np
import pytest
from obspy.taup import TauPyModel
from scipy.interpolate import CubicSpline
from support.teleseisms import square_array, with_delays

from seawaves import DataWarning
from seawaves.tomography import TeleseismicSettings, invert_teleseismic, teleseismic_problem
from seawaves.tomography.teleseismic.phases import arc_radians

GRID = {"spacing_km": 150, "max_depth_km": 300}


@pytest.fixture(scope="module")
def mislocated():
    """Return the delays of a slow body under an array 900 km wide, with each event misplaced, and by how much."""

    def body(depth, x, y, shear):
        return -0.02 * np.exp(-(x**2 + y**2) / (2 * 200**2))

    table = square_array(7, 30, width_km=900)
    arc_deg = np.degrees(
        arc_radians(*table[["event_latitude", "event_longitude", "latitude", "longitude"]].to_numpy().T)
    )
    table = table[arc_deg > 32].assign(arc_deg=arc_deg[arc_deg > 32], sigma_s=0.02)
    table = with_delays(table, TeleseismicSettings(**GRID), body)
    knots_deg = np.arange(30, 97, 3)
    model = TauPyModel("ak135")
    time_s = CubicSpline(knots_deg, [model.get_travel_times(30, arc, ["P"])[0].time for arc in knots_deg])
    shift_deg = np.random.default_rng(0).uniform(-0.8, 0.8, 30)
    late_s = time_s(table["arc_deg"] + shift_deg[table["event"].astype(int)]) - time_s(table["arc_deg"])
    return table.drop(columns="arc_deg"), late_s, shift_deg


def invert(table, sigma_deg):
    return invert_teleseismic(
        teleseismic_problem(table, TeleseismicSettings(event_distance_sigma_deg=sigma_deg, **GRID))
    )


def test_the_shifts_come_back_and_leave_the_image_as_it_was(mislocated):
    table, late_s, shift_deg = mislocated
    clean = invert(table, 0).dataset["dlnvp"]
    held, solved = (invert(table.assign(delay_s=table["delay_s"] + late_s), sigma) for sigma in (0, 0.5))
    terms = solved.event_terms()
    assert terms["distance_shift_deg"].to_numpy() == pytest.approx(
        shift_deg[terms["event"].astype(int)], abs=0.15
    )
    assert solved.chi2 < 1.2 < 3 < held.chi2
    assert (solved.dataset["dlnvp"] - clean).std() < 0.3 * (held.dataset["dlnvp"] - clean).std()
    assert not held.event_terms()["distance_shift_deg"].any()


def test_an_event_that_moves_by_over_a_degree_is_named(mislocated):
    table, late_s, shift_deg = mislocated
    wrong = int(np.argmax(shift_deg))
    with pytest.warns(DataWarning, match=rf"change by over 1°: {wrong} \(P, \+1"):
        invert(
            table.assign(delay_s=table["delay_s"] + late_s * np.where(table["event"] == str(wrong), 2, 1)),
            0.5,
        )
