"""A sub-stack is the stack of its own days, at little cost in room."""

import numpy as np
import pytest
from support.arrays import branch, stations
from support.spectra import LAND, LOVE

from seawaves import noise
from seawaves.noise.substacks import add_substacks, substacks


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nine days")
    noise.simulate_archive(folder, stations(3), [branch(LAND), branch(LOVE)], days=9)
    for path in folder.glob("archive/*S02.2012.00[12].*"):
        path.unlink()
    return folder


def stacked(folder, whitening="smooth", **days):
    archive = noise.scan_archive(folder, settings=noise.ArchiveSettings(**days))
    correlations = noise.correlate(archive, folder / ".store", noise.WindowSettings(whitening=whitening))
    return add_substacks(noise.rotate(noise.stack(correlations)), correlations)


def early_lags(spectra):
    return np.fft.irfft(spectra["spectrum"].to_numpy())[..., np.r_[-400:400]]


@pytest.mark.parametrize("whitening", ["smooth", "none"])
def test_a_stored_substack_is_the_stack_of_its_own_days(folder, tmp_path, whitening):
    noise.write_cross_spectra(stacked(folder, whitening), tmp_path / "a.nc")
    spectra = noise.read_cross_spectra(tmp_path / "a.nc")
    last = substacks(spectra).isel(substack=-1)
    alone = stacked(folder, whitening, start=last["first_day"].item(), end=last["last_day"].item())
    departure = early_lags(alone) - early_lags(spectra)
    assert np.std(early_lags(last) - early_lags(alone)) < 0.04 * np.std(departure)
    np.testing.assert_array_equal(last["n_windows"], alone["n_windows"])


def test_a_span_that_a_station_missed_is_empty_for_its_pairs_alone(folder):
    spectra = stacked(folder)
    parts = substacks(spectra.sel(component="ZZ"))
    assert parts["spectrum"].isel(substack=0).isnull().all("frequency_hz").values.tolist() == [0, 1, 1]
    np.testing.assert_array_equal(
        parts["n_windows"].sum("substack"), spectra["n_windows"].sel(component="ZZ")
    )


def test_eight_substacks_take_less_room_than_the_stack(folder):
    spectra = stacked(folder)
    assert spectra.sizes["substack"] == 8
    assert spectra["substack_departure"].nbytes < spectra["spectrum"].nbytes


def test_one_day_has_no_substacks(folder):
    assert substacks(stacked(folder, start="2012-01-09")) is None
