"""Branches of core phases, rays that come the long way round, and the Earth's flattening, against TauP."""

import numpy as np
import pytest
from ellipticipy import ellipticity_correction
from obspy.taup import TauPyModel
from support.teleseisms import square_array

from seawaves import InputError
from seawaves.geodesy import geodesic
from seawaves.tomography import teleseismic_problem
from seawaves.tomography.teleseismic.ellipticity import ellipticity_s
from seawaves.tomography.teleseismic.phases import arc_radians, first_arrivals, wave_type

TAUP = TauPyModel("ak135")


@pytest.mark.parametrize(
    ("phase", "taup_name", "distance_deg", "pick"),
    [
        *(("PKPab", "PKP", distance, max) for distance in (148, 153, 170)),
        *(("PKPbc", "PKP", distance, min) for distance in (148, 153)),
        ("pPKPab", "pPKP", 150, max),
        ("SKPbc", "SKP", 138, min),
        ("PKPdf", "PKIKP", 150, min),
        ("SKSac", "SKS", 100, min),
        ("Pdif", "Pdiff", 110, min),
        ("PKKPbc", "PKKP", 110, min),
        ("PKKPab", "PKKP", 110, max),
        ("PKKP", "PKKP", 100, min),
        ("P'P'df", "PKIKPPKIKP", 65, min),
    ],
)
def test_a_branch_has_its_own_time_and_ray_parameter(phase, taup_name, distance_deg, pick):
    ray = pick(TAUP.get_travel_times(100, distance_deg, [taup_name]), key=lambda one: one.ray_param)
    (time_s,), (slope,) = first_arrivals(phase, 100, np.radians([distance_deg]))
    assert time_s == pytest.approx(ray.time, abs=0.02)
    assert slope == pytest.approx(-ray.ray_param if ray.purist_distance > 180 else ray.ray_param, rel=0.01)


def test_a_branch_ends_where_it_ends_and_one_that_is_not_is_refused():
    assert np.isnan(first_arrivals("PKPbc", 100, np.radians([160]))[0]).all()
    for phase in ("PKIKPab", "Pab", "PKPxy"):
        with pytest.raises(InputError, match=phase):
            wave_type(phase)


def test_a_ray_that_comes_the_long_way_round_comes_from_behind():
    delays = square_array(2, 1, "P")
    direct = teleseismic_problem(delays).rays
    round_about = teleseismic_problem(delays.assign(phase="PKIKPPKIKP")).rays
    assert np.cos(round_about.toward - direct.toward) == pytest.approx(-1)
    assert (round_about.parameter > 0).all()


@pytest.mark.parametrize(
    ("phase", "taup_name", "latitude", "longitude"),
    [("P", "P", 10, 70), ("S", "S", -20, 20), ("P", "Pdiff", -40, 110), ("PKKP", "PKKP", -30, 105)],
)
def test_the_flattening_is_that_of_each_ray_traced_alone(phase, taup_name, latitude, longitude):
    latitudes = latitude + np.linspace(0, 5, 7)
    found = ellipticity_s(phase, (45, 30, 100), latitudes, longitude)
    for station_latitude, correction_s in zip(latitudes, found, strict=True):
        distance_deg = np.degrees(arc_radians(45, 30, station_latitude, longitude))
        ray = TAUP.get_ray_paths(100, distance_deg, [taup_name])[0]
        azimuth_deg = geodesic(45, 30, station_latitude, longitude).azimuth_deg
        leaves_deg = azimuth_deg + (180 if ray.purist_distance > 180 else 0)
        assert correction_s == pytest.approx(ellipticity_correction(ray, leaves_deg, 44.81), abs=0.01)


def test_the_axis_is_quicker_than_the_equator():
    """The polar diameter is shorter by the flattening, 1/298, and PKIKP takes 1,212 s to cross the Earth."""
    polar_s = ellipticity_s("PKIKP", (90, 0, 0), [-89.9], 0)
    equatorial_s = ellipticity_s("PKIKP", (0, 0, 0), [0.1], 180)
    assert polar_s == pytest.approx(-2 * equatorial_s, rel=0.01)  # P₂ is 1 at the pole and −½ on the equator
    assert polar_s - equatorial_s == pytest.approx(-1212 / 298, rel=0.05)
