import numpy as np
import pytest
from numpy.testing import assert_allclose

from seawaves.geodesy import LocalFrame, destination, geodesic


def test_a_degree_is_longer_along_the_equator_than_across_it():
    # WGS84: a π/180 along the equator, and very nearly a (1 − e²) π/180 across it.
    path = geodesic([0, -0.5], [179.5, 0], [0, 0.5], [-179.5, 0])
    assert_allclose(path.distance_km, [111.3195, 110.5743], atol=2e-4)
    assert_allclose(path.azimuth_deg, [90, 0], atol=1e-9)
    assert_allclose(path.back_azimuth_deg, [270, 180], atol=1e-9)


def test_a_path_between_points_of_one_latitude_heads_due_east_halfway():
    path = geodesic(65, 10, 65, 20)
    assert path.azimuth_deg == pytest.approx(90 - 5 * np.sin(np.radians(65)), abs=0.01)
    assert path.middle_azimuth_deg == pytest.approx(90)


def test_a_frame_round_an_array_on_the_date_line_lies_within_it():
    latitude, longitude = destination(-20, 180, np.arange(0, 360, 45), 200)
    frame = LocalFrame.around(latitude, longitude)
    north, east = frame.north_east_km(latitude, longitude)
    assert_allclose(np.hypot(north, east), 200, atol=0.1)
    assert_allclose(
        geodesic(*frame.latitude_longitude(north, east), latitude, longitude).distance_km, 0, atol=1e-6
    )
