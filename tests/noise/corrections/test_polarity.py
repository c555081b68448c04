import numpy as np
import pytest
from support.arrays import BRANCHES, stations

from seawaves import DataWarning, noise
from seawaves.inverse import angle_difference


def orient(folder, count, reversed_at):
    faults = noise.Faults(hide_azimuths=True, reversed_channels=dict.fromkeys(reversed_at, "Z"))
    noise.simulate_archive(folder, stations(count), BRANCHES, days=4, faults=faults)
    return noise.orient_from_noise(
        noise.stack(noise.correlate(noise.scan_archive(folder), folder / ".store"))
    )


@pytest.mark.filterwarnings("error::seawaves.DataWarning")
@pytest.mark.parametrize(("count", "reversed_at"), [(4, []), (4, ["S01"]), (5, ["S03"]), (7, ["S00", "S05"])])
def test_a_reversed_vertical_in_a_small_array_is_found_and_turns_no_azimuth(tmp_path, count, reversed_at):
    found = orient(tmp_path, count, reversed_at)
    assert found["station"][found["z_reversed"]].tolist() == reversed_at
    assert (
        np.abs(angle_difference(found["h1_azimuth_deg"], stations(count)["h1_azimuth_deg"], 360)).max() < 10
    )


def test_a_lone_pair_is_warned_that_its_polarity_is_not_checked(tmp_path):
    with pytest.warns(DataWarning, match="polarity of the vertical at S00, S01.*180°"):
        orient(tmp_path, 2, ["S01"])
