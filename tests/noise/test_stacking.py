import numpy as np
import pandas as pd

from seawaves import noise


def test_a_clock_that_is_ahead_has_its_arrivals_moved_back(three_stations):
    # By noon of the archive's one day, 2.5 days have passed: 0.5 + 2.5 × 0.2 is one second, or one sample.
    clocks = pd.DataFrame({"station": ["S01", "S02"], "significant": [True, False]})
    clocks = clocks.assign(drift_s_per_day=0.2, offset_s=0.5, first_day="2011-12-30")

    def correlations(stacked):
        return np.fft.irfft(stacked.to_xarray()["spectrum"].sel(component="ZZ").to_numpy())

    before = correlations(noise.stack(three_stations))
    after = correlations(noise.stack(three_stations, clocks))
    expected = [np.roll(before[0], -1), before[1], np.roll(before[2], 1)]  # S00-S01, S00-S02 and S01-S02
    np.testing.assert_allclose(after, expected, atol=1e-5 * np.abs(before).max())
