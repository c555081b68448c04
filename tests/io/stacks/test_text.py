import numpy as np
import pandas as pd
import pytest
from support.other_programs import STATIONS, TRAVEL_TIME_S, arrival_s

from seawaves.errors import DataWarning, InputError
from seawaves.noise import read_stacks

LAG_S = np.arange(-400, 401) / 2
FREQUENCY_HZ = np.arange(401) / 400


def wavelet(lag_s):
    """A Ricker wavelet at the travel time."""
    squared = ((lag_s - TRAVEL_TIME_S) / 2) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def its_spectrum(frequency_hz):
    squared = (2 * np.pi * frequency_hz) ** 2
    return 4 * np.sqrt(np.pi) * squared * np.exp(-squared - 2j * np.pi * frequency_hz * TRAVEL_TIME_S)


def as_parts(frequency_hz):
    return [frequency_hz, its_spectrum(frequency_hz).real, its_spectrum(frequency_hz).imag]


def read(folder, columns, name="AAA_BBB.ZZ.txt", stations=STATIONS, **how):
    np.savetxt(folder / name, np.column_stack(columns), **how)
    return read_stacks(folder / name, stations)


@pytest.mark.parametrize(
    ("columns", "how"),
    [
        ([LAG_S, wavelet(LAG_S)], {}),
        ([LAG_S, wavelet(LAG_S)], dict(header="Stacked over a long time")),
        ([LAG_S, wavelet(LAG_S)], dict(header="Time (s),mine", delimiter=",", comments="")),
        ([1000 * LAG_S, wavelet(LAG_S)], dict(header="lag_ms ccf")),
        ([LAG_S[400:], wavelet(-LAG_S[400:]), wavelet(LAG_S[400:])], dict(header="lag_s acausal causal")),
        (as_parts(FREQUENCY_HZ), {}),
        (as_parts(np.fft.fftfreq(800, 0.5)), dict(header="freq re im")),
        (
            as_parts(np.arange(1801) / 3600)[:3],
            dict(header="frequency_hz real imag", fmt=["%.4f", "%g", "%g"]),
        ),
        (as_parts(FREQUENCY_HZ[1:] + 0.001), dict(header="frequency_hz real imaginary")),
    ],
)
def test_columns_give_the_spectrum_of_the_wavelet(tmp_path, columns, how):
    spectra = read(tmp_path, columns, **how)
    assert arrival_s(spectra) == pytest.approx(TRAVEL_TIME_S, abs=0.1)
    expected = its_spectrum(spectra["frequency_hz"].values)
    np.testing.assert_allclose(spectra["spectrum"][0, 0], expected, atol=0.01)


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ([LAG_S[400:], wavelet(LAG_S[400:])], 2),
        ([LAG_S, wavelet(np.abs(LAG_S))], 2),
        (as_parts(FREQUENCY_HZ)[:2], 1),
    ],
)
def test_a_folded_or_real_stack_has_no_imaginary_part_at_all(tmp_path, columns, times):
    spectrum = read(tmp_path, columns)["spectrum"][0, 0]
    assert not spectrum.imag.any()
    np.testing.assert_allclose(spectrum.real, times * its_spectrum(FREQUENCY_HZ).real, atol=1e-6)


def test_the_order_of_the_stations_is_that_of_the_name(tmp_path):
    spectra = read(tmp_path, [LAG_S, wavelet(LAG_S)], "cc_XX.BBB-XX.AAA_TT.dat")
    assert [spectra[name].item() for name in ("station_1", "latitude_1", "component")] == ["BBB", 10.6, "TT"]


def test_comments_may_place_the_stations(tmp_path):
    title = "station_1: P, lat1 = 10, lon1 = 20\nstation_2: Q, lat2 = 10.6, lon2 = 20.7\ncomponent: RR\nlag_s amplitude"
    spectra = read(tmp_path, [LAG_S, wavelet(LAG_S)], "stack.txt", None, header=title)
    assert [spectra[name].item() for name in ("station_2", "longitude_2", "component")] == ["Q", 20.7, "RR"]


def test_one_table_may_hold_many_pairs_and_components(tmp_path):
    stations = pd.concat([STATIONS, STATIONS[1:].assign(station="CCC", longitude=19.3)])
    one = pd.DataFrame(dict(station_1="AAA", lag_s=LAG_S, ZZ=wavelet(LAG_S), TT=wavelet(-LAG_S)))
    pd.concat([one.assign(station_2="BBB"), one.assign(station_2="CCC")]).to_csv(
        tmp_path / "all.csv", index=False
    )
    assert arrival_s(read_stacks(tmp_path, stations)) == [[30, -30], [30, -30]]


def test_a_component_that_is_not_named_is_assumed_aloud(tmp_path):
    with pytest.warns(DataWarning, match="taken to be ZZ"):
        read(tmp_path, [LAG_S, wavelet(LAG_S)], "AAA_BBB.txt")


@pytest.mark.parametrize(
    ("columns", "how", "message"),
    [
        ([np.delete(LAG_S, 9), np.delete(wavelet(LAG_S), 9)], {}, "line 10: lag_s goes from -196 to -195"),
        ([LAG_S, wavelet(LAG_S)], dict(stations=None), "does not say where its stations are"),
        ([LAG_S, wavelet(LAG_S)], dict(name="AAA_ZZ.txt"), "codes of two of the stations"),
        ([LAG_S[400:], wavelet(LAG_S[400:]), wavelet(LAG_S[400:])], {}, "do not show what the columns are"),
        ([LAG_S + 200, wavelet(np.abs(LAG_S))], {}, "the first lag = 0 s puts zero lag in the wrong place"),
        (as_parts(FREQUENCY_HZ), dict(header="frequency_hz amplitude phase"), "needs the columns real"),
    ],
)
@pytest.mark.filterwarnings("ignore::seawaves.errors.DataWarning")
def test_what_cannot_be_read_is_named(tmp_path, columns, how, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, columns, **how)
