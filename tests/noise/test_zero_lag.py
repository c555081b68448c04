import numpy as np
import pytest
from obspy.io.sac import SACTrace

from seawaves.errors import InputError
from seawaves.noise import read_stacks

LAG_S = np.arange(-600, 601) / 2
KM_PER_DEGREE = 110.6


def write(folder, distances_km, *, late_s=0.0, acausal=1.0, derivative=False, b=LAG_S[0]):
    for number, (distance_km, shift_s) in enumerate(np.broadcast(distances_km, late_s)):
        from_arrivals_s = np.add.outer([-distance_km / 3, distance_km / 3], LAG_S - shift_s)
        samples = [1, acausal] @ (np.cos(from_arrivals_s) * np.exp(-((from_arrivals_s / 5) ** 2)))
        samples += 0.003 * np.random.default_rng(number).standard_normal(LAG_S.size)
        samples = np.gradient(samples) if derivative else samples
        places = dict(evla=0, evlo=0, stla=distance_km / KM_PER_DEGREE, stlo=0)
        trace = SACTrace(data=samples.astype("f4"), delta=0.5, b=b, kevnm="A", kstnm=f"B{number}", **places)
        trace.write(str(folder / f"{number}.ZZ.sac"))


@pytest.mark.parametrize("distances_km", [[20], [100], [400], [60, 100, 150, 220, 300]])
@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("acausal", [1, 0])
@pytest.mark.parametrize("late_s", [0, -10, 4, 10])
def test_a_derivative_or_a_wrong_clock_is_let_through(tmp_path, distances_km, derivative, acausal, late_s):
    write(tmp_path, distances_km, late_s=late_s, acausal=acausal, derivative=derivative)
    assert read_stacks(tmp_path).sizes["pair"] == len(distances_km)


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize(("distances_km", "b"), [([100], 0), ([400], -275), ([60, 100, 150, 220, 300], -250)])
def test_a_wrong_header_is_refused_with_the_right_value(tmp_path, distances_km, b, derivative):
    write(tmp_path, distances_km, b=b, derivative=derivative)
    with pytest.raises(InputError, match=f"the header b = {b} s puts zero lag .* seems to be -300 s"):
        read_stacks(tmp_path)
