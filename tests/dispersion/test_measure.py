import numpy as np
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from support.spectra import LAND, LOVE, OVERTONE, WATER, station_pairs, synthetic_spectra

from seawaves import DataWarning, InputError
from seawaves.dispersion import Branch, DispersionSettings, fit_harmonics, measure_dispersion
from seawaves.noise import read_stacks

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


def velocities(pairs):
    table = pairs.assign(wave="love", mode=0, period_s=6.0, sigma_km_s=0.004)
    return table.assign(
        phase_velocity_km_s=LOVE.truth(table) + np.random.default_rng(0).normal(0, 0.004, len(table))
    )


def test_harmonics_pass_over_cycle_skips():
    table = velocities(PAIRS)
    table.loc[::9, "phase_velocity_km_s"] *= 1.06
    row = fit_harmonics(table).table.iloc[0]
    assert row["n_outliers"] == 11
    assert row["a4"] == pytest.approx(LOVE.a4, abs=3 * row["a4_sigma"])
    assert row["a4_sigma"] == pytest.approx(0.004 / 4.3 * np.sqrt(2 / 80), rel=0.6)
    assert row["psi4_deg"] == pytest.approx(33, abs=2)


def test_a_line_of_stations_leaves_the_azimuthal_terms_empty():
    with pytest.warns(DataWarning, match="too alike in azimuth"):
        table = fit_harmonics(velocities(station_pairs(span_km=(600, 2)))).table
    assert table[["a2", "a4"]].isna().all(axis=None)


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
