import numpy as np
import pytest

from seawaves import noise
from seawaves.waveforms.days import DayRecord

DAY = np.arange(86400.0)


def test_cleaning_removes_tilt_and_compliance_and_leaves_the_rayleigh_wave_alone():
    rng, frequency_hz = np.random.default_rng(0), np.arange(43201) / 86400
    rayleigh, current, swell, own = np.fft.rfft(rng.standard_normal((4, 86400)))
    rayleigh *= np.where(frequency_hz > 0.04, 1, 0.01)
    current, swell = 3000 * current / (1 + (frequency_hz / 0.01) ** 2), 100 * swell * (frequency_hz < 0.017)
    # From one side, the wave is wholly coherent with the horizontals and with the pressure.
    rows = [rayleigh + 0.02 * current + 0.5j * swell, current + 0.8j * rayleigh, own, swell - rayleigh]
    glitches = np.fft.rfft(1e5 * (DAY % 7200 == 3000))
    record = DayRecord(
        np.array([rows[0] + glitches * (frequency_hz < 0.03), *rows[1:]], "c8"),
        np.ones((4, 86400), bool),
        1.0,
    )
    cleaned = noise.clean_day(record, 4.0)
    assert np.median(cleaned.reduction_db[cleaned.period_s > 67]) > 25
    for low_hz in (0.05, 0.07, 0.1, 0.15, 0.2):
        band = (frequency_hz > low_hz) & (frequency_hz < 1.3 * low_hz)
        gain = np.vdot(rayleigh[band], cleaned.record.spectrum[0, band]) / np.vdot(
            rayleigh[band], rayleigh[band]
        )
        assert abs(gain) == pytest.approx(1, abs=0.03)
        assert (
            abs(np.angle(gain)) < 0.025
        )  # tilt itself passes 0.016 of the horizontal motion to the vertical
