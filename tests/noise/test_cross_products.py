import numpy as np

from seawaves.noise.cross_products import CHANNEL_PAIRS, cross_products
from seawaves.noise.plan import WindowSettings, plan_windows
from seawaves.noise.windows import WindowSpectra


def test_the_matrix_product_is_the_mean_over_shared_windows_and_neighbouring_frequencies():
    plan = plan_windows(WindowSettings(window_s=600, max_lag_s=100), rate_hz=1, aperture_km=100)
    n_windows, bins = 4, 3
    random = np.random.default_rng(0)
    windows, by_window = {}, {}
    for name, components in {"A": "Z12P", "B": "Z", "C": "Z12P"}.items():
        complete = random.random((len(components), n_windows)) < 0.7
        shape = (plan.n_kept, len(components), n_windows, bins)
        values = (random.normal(size=shape) + 1j * random.normal(size=shape)) * complete[:, :, None]
        flat = values.reshape(*shape[:2], -1).astype(np.complex64)
        windows[name] = WindowSpectra(components, flat, complete)
        by_window |= {(name, letter): (values[:, i], complete[i]) for i, letter in enumerate(components)}

    rows, spectra = cross_products([("A", "B"), ("A", "C"), ("B", "C")], "ABC", windows, plan)

    assert len(spectra) > 10
    for first, second, channels, count, spectrum in zip(*rows, spectra, strict=True):
        u_1, complete_1 = by_window["ABC"[first], CHANNEL_PAIRS[channels][0]]
        u_2, complete_2 = by_window["ABC"[second], CHANNEL_PAIRS[channels][1]]
        shared = complete_1 & complete_2
        assert count == shared.sum()
        np.testing.assert_allclose(spectrum, (u_1.conj() * u_2)[:, shared].mean(axis=(1, 2)), atol=1e-5)
