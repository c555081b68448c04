import numpy as np
import pytest
from obspy.core.inventory import Response
from obspy.signal.rotate import rotate_ne_rt

from seawaves.io import Epoch
from seawaves.waveforms import Record
from seawaves.waveforms.motion import ChannelMotion, horizontal_motion, station_motion


def test_a_downward_vertical_behind_a_low_pass_gives_upward_ground_velocity():
    pole, omega = -0.5, 2 * np.pi * 0.1
    stages = Response.from_paz(
        [], [pole], 1e4, 0.1, "M/S", "COUNTS", 0.1, normalization_factor=abs(1j * omega - pole)
    )
    counts = -1e4 * np.sin(omega * np.arange(0, 2000, 0.2) - np.angle(1j * omega - pole))
    record = Record("BHZ", 0.0, 5.0, counts, dip_deg=90, response=Epoch("", stages=stages).response(2.5))
    time_s = np.arange(1000.03, 1050, 0.5)
    motion = station_motion([record], time_s, (0.02, 0.5))
    np.testing.assert_allclose(motion["Z"].samples, np.sin(omega * time_s), atol=2e-3)


@pytest.mark.parametrize("h2_turn_deg", [90, -90])
def test_horizontals_of_either_hand_rotate_as_obspy_rotates_north_and_east(h2_turn_deg):
    north, east = np.random.default_rng(0).standard_normal((2, 50))

    def channel(azimuth_deg):
        angle = np.radians(azimuth_deg)
        return ChannelMotion(north * np.cos(angle) + east * np.sin(angle), azimuth_deg)

    motion = {"1": channel(217), "2": channel(217 + h2_turn_deg)}
    radial, transverse = rotate_ne_rt(north, east, ba=70)
    np.testing.assert_allclose(horizontal_motion(motion, 250), radial)
    np.testing.assert_allclose(horizontal_motion(motion, 340), transverse)
