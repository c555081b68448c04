"""Each fault of the simulator, as ObsPy and NumPy see it in the files."""

import numpy as np
import obspy
import pandas as pd
import pytest

from seawaves import InputError
from seawaves.noise import Faults, SimulatedBranch, simulate_archive

STATIONS = pd.DataFrame(
    dict(network="XX", station=["A", "B"], latitude=[0, 0.9], longitude=0, h1_azimuth_deg=0)
)
WAVE = SimulatedBranch("rayleigh", lambda hz, deg: 3.317, band_s=(3, 30))  # 30 s from A to B


def simulate(folder, **faults):
    simulate_archive(folder, STATIONS, [WAVE], days=1, local_noise=0.01, faults=Faults(**faults))
    return [obspy.read(path) for path in sorted(folder.glob("archive/*"))]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("sound"))


def test_after_a_step_ahead_the_same_motion_is_stamped_later(tmp_path, sound):
    stepped, right = simulate(tmp_path, clock_steps={"B": [(0.25, 3)]})[1][0].data, sound[1][0].data
    np.testing.assert_array_equal(stepped[:21_600], right[:21_600])
    np.testing.assert_allclose(stepped[21_600:], right[21_597:-3], atol=1)


def test_gaps_and_outages_lie_where_they_are_asked_for(tmp_path):
    a, b = simulate(tmp_path, regular_gaps_s={"A": (600, 45)}, outages={"B": [(0.5, 0.75)]})
    assert [trace.stats.npts for trace in a.select(channel="LHZ")] == [555] * 144
    assert [(trace.stats.starttime.hour, trace.stats.npts) for trace in b[:2]] == [(0, 43_200), (18, 21_600)]


def test_a_bad_station_is_reversed_and_noisy_and_spoils_no_other(tmp_path, sound):
    a, b = simulate(tmp_path, reversed_channels={"A": "Z"}, noisy={"B": 5})
    np.testing.assert_array_equal([-a[0].data, a[1].data], [sound[0][0].data, sound[0][1].data])
    wave_level = sound[1][0].data.std() / np.sqrt(
        2 * (1 / 3 - 1 / 30)
    )  # over the share of the band that it fills
    assert (b[0].data - sound[1][0].data).std() / wave_level == pytest.approx(5, rel=0.07)


def test_noise_from_the_south_reaches_the_northern_station_later_and_lacks_its_silent_band(tmp_path):
    a, b = (
        np.fft.rfft(stream[0].data)
        for stream in simulate(tmp_path, noise_from_deg=180, silent_bands_s=[(5, 7)])
    )
    correlation = np.fft.irfft(a.conj() * b)
    assert np.abs(correlation[25:35]).max() > 10 * np.abs(correlation[-35:-25]).max()
    assert np.abs(a[86_400 // 7 : 86_400 // 5]).mean() < 0.02 * np.abs(a[86_400 // 20 : 86_400 // 10]).mean()


def test_a_fault_of_an_unknown_station_is_refused(tmp_path):
    with pytest.raises(InputError, match="clock_steps names C"):
        simulate(tmp_path, clock_steps={"C": [(1, 1)]})
