import numpy as np
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from support.spectra import LAND, LOVE, OVERTONE, WATER, station_pairs, synthetic_spectra

from seawaves import DataWarning, InputError
from seawaves.dispersion import Branch, DispersionSettings, fit_harmonics, measure_dispersion
from seawaves.noise import read_stacks, write_cross_spectra

PAIRS = station_pairs()


@pytest.mark.parametrize(
    ("mode", "branch"),
    [
        (WATER, Branch(wave="rayleigh", periods_s=[6, 10, 20])),
        (OVERTONE, Branch(wave="rayleigh", mode=1, periods_s=[5, 6, 7.5])),
        (OVERTONE, Branch(wave="rayleigh", mode=1, periods_s=[5, 6, 7.5], group_velocity_km_s=(2, 5.5))),
        (LOVE, Branch(wave="love", periods_s=[5, 6, 7.5])),
    ],
)
def test_each_mode_is_found_beside_the_others_with_honest_errors(mode, branch):
    table = measure_dispersion(synthetic_spectra(PAIRS, [WATER, OVERTONE, LOVE]), [branch]).table
    kept = table[table["accepted"]]
    assert len(kept) > 0.6 * len(table)
    assert (table["reason"][~table["accepted"]] != "").all()
    assert np.std((kept["phase_velocity_km_s"] - mode.truth(kept)) / kept["sigma_km_s"]) < 1.5
    found = fit_harmonics(table).table
    np.testing.assert_allclose(found["c0_km_s"], mode.c0(found["period_s"]), rtol=1e-3)
    np.testing.assert_allclose(found[["a2", "a4"]], [[mode.a2, mode.a4]] * 3, atol=1.2e-3)


def test_noise_alone_gives_no_velocity():
    with pytest.warns(DataWarning, match="no usable velocity"):
        table = measure_dispersion(
            synthetic_spectra(PAIRS, []), [Branch(wave="rayleigh", periods_s=[6, 10])]
        ).table
    assert table["phase_velocity_km_s"].isna().all()


def test_the_cuts_reject_with_their_reasons():
    settings = DispersionSettings(min_distance_km=200, max_distance_km=400)
    table = measure_dispersion(
        synthetic_spectra(PAIRS, [LAND]), [Branch(wave="rayleigh", periods_s=10)], settings
    ).table
    assert set(table["reason"][table["distance_km"] < 200]) == {"too close"}
    assert set(table["reason"][table["distance_km"] > 400]) == {"too far"}


def write_stacks(folder, spectra, first_lag_s):
    for pair in (spectra.isel(pair=i) for i in range(spectra.sizes["pair"])):
        one, two = pair["station_1"].item(), pair["station_2"].item()
        places = pd.Series(
            {
                a: pair[b].item()
                for a, b in dict(
                    evla="latitude_1", evlo="longitude_1", stla="latitude_2", stlo="longitude_2"
                ).items()
            }
        )
        data = np.fft.fftshift(np.fft.irfft(pair["spectrum"][0])).astype("f4")
        SACTrace(data=data, delta=1, b=first_lag_s, kevnm=one, kstnm=two, kcmpnm="ZZ", **places).write(
            str(folder / f"{one}{two}.sac")
        )


def test_sac_stacks_are_read_unless_zero_lag_is_misplaced(tmp_path):
    spectra = synthetic_spectra(PAIRS[:8], [LAND], noise=0.01)
    write_stacks(tmp_path, spectra, -2000)
    np.testing.assert_allclose(
        read_stacks(tmp_path)["spectrum"][:, 0, 5:], spectra["spectrum"][:, 0, 5:], atol=2e-3
    )
    write_stacks(tmp_path, spectra, 0)
    with pytest.raises(InputError, match="zero lag in the wrong place"):
        read_stacks(tmp_path)


def test_a_file_of_cross_spectra_gives_what_the_dataset_does(tmp_path):
    spectra = synthetic_spectra(PAIRS[:8], [LAND])
    write_cross_spectra(spectra, tmp_path / "cross_spectra.nc")
    branches = [Branch(wave="rayleigh", periods_s=10)]
    from_file = measure_dispersion(tmp_path / "cross_spectra.nc", branches).table
    assert from_file["accepted"].any()
    pd.testing.assert_frame_equal(from_file, measure_dispersion(spectra, branches).table)


def test_what_is_not_cross_spectra_is_refused_with_the_cure(tmp_path):
    branches = [Branch(wave="rayleigh", periods_s=10)]
    with pytest.raises(InputError, match="read_stacks"):
        measure_dispersion(tmp_path, branches)
    with pytest.raises(InputError, match="absent.nc"):
        measure_dispersion(tmp_path / "absent.nc", branches)
    with pytest.raises(InputError, match="this is a DataFrame"):
        measure_dispersion(PAIRS, branches)
