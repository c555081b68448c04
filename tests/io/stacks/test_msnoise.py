import numpy as np
import pytest
import xarray as xr
from support import other_programs as other
from support.other_programs import STATIONS, TRAVEL_TIME_S, arrival_s, centred, records, write_msnoise

from seawaves.errors import DataWarning, InputError
from seawaves.noise import read_stacks, substacks

PAIR = "XX_AAA_XX_BBB"


@pytest.mark.parametrize("suffixes", [["MSEED"], ["SAC"], ["MSEED", "SAC"]])
def test_a_wave_from_the_first_station_in_the_name_has_a_positive_lag(tmp_path, suffixes):
    for suffix in suffixes:
        write_msnoise(tmp_path / f"STACKS/01/REF/TT/{PAIR}.{suffix}", centred(*records()))
    spectra = read_stacks(tmp_path, STATIONS)
    assert (spectra["station_1"].item(), spectra["component"].item()) == ("AAA", "TT")
    assert arrival_s(spectra) == TRAVEL_TIME_S


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("STACKS2/01/REF/ZZ/XX.AAA.--_XX.BBB.00.nc", "CCF"),
        ("filter_1/refstack_1/_output/REF/ZZ/XX.AAA.--_XX.BBB.00.nc", "REF"),
        ("filter_1/_output/daily/ZZ/XX.AAA.--_XX.BBB.00/2020-01-01.nc", "CCF"),
    ],
)
def test_the_netcdf_files_of_later_versions_are_read(tmp_path, name, variable):
    (tmp_path / name).parent.mkdir(parents=True)
    stack = xr.Dataset({variable: ("taxis", centred(*records()))}, {"taxis": np.linspace(-200, 200, 801)})
    stack.to_netcdf(tmp_path / name, engine="h5netcdf")
    spectra = read_stacks(tmp_path, STATIONS)
    assert (spectra["station_2"].item(), arrival_s(spectra)) == ("BBB", TRAVEL_TIME_S)


def test_many_days_make_eight_consecutive_sub_stacks_and_moving_stacks_are_left(tmp_path):
    dates = np.arange("2020-01-01", "2020-02-20", dtype="datetime64[D]")
    days = [centred(*records(seed, length=900)) for seed in range(len(dates))]
    for date, samples in zip(dates, days, strict=True):
        write_msnoise(tmp_path / f"01/001_DAYS/ZZ/{PAIR}/{date}.MSEED", samples)
    write_msnoise(tmp_path / f"01/005_DAYS/ZZ/{PAIR}/2020-01-05.MSEED", -days[0])
    with pytest.warns(DataWarning, match="moving stacks"):
        spectra = read_stacks(tmp_path, STATIONS)
    spans = substacks(spectra.isel(pair=0, component=0))
    assert (spans.sizes["substack"], spans["n_windows"].sum()) == (8, len(dates))

    for number in (0, 7):
        span = spans.isel(substack=number)
        inside = (dates >= np.datetime64(span["first_day"].item())) & (
            dates <= np.datetime64(span["last_day"].item())
        )
        departure = np.fft.fftshift(np.fft.irfft(span["spectrum"] - spectra["spectrum"][0, 0]))
        expected = (np.mean(np.compress(inside, days, axis=0), axis=0) - np.mean(days, axis=0))[:-1]
        assert np.corrcoef(departure, expected)[0, 1] > 0.99
        assert departure.std() == pytest.approx(expected.std() * other.INTERVAL_S, rel=0.02)


def test_days_that_are_not_those_of_the_reference_give_no_sub_stacks(tmp_path):
    write_msnoise(tmp_path / f"01/REF/ZZ/{PAIR}.MSEED", centred(*records()))
    for day in (1, 2):
        write_msnoise(
            tmp_path / f"01/001_DAYS/ZZ/{PAIR}/2020-01-0{day}.MSEED", centred(*records(day, travel_time_s=40))
        )
    with pytest.warns(DataWarning, match="unlike the mean of their days"):
        spectra = read_stacks(tmp_path, STATIONS)
    assert arrival_s(spectra) == TRAVEL_TIME_S
    assert substacks(spectra) is None


def test_what_is_missing_or_ambiguous_is_named(tmp_path):
    write_msnoise(tmp_path / f"01/REF/ZZ/{PAIR}.MSEED", centred(*records()))
    with pytest.raises(InputError, match="does not say where its stations are.*`stations`"):
        read_stacks(tmp_path)
    with pytest.raises(InputError, match="XX.BBB is not among the stations"):
        read_stacks(tmp_path, STATIONS[:1])
    write_msnoise(tmp_path / f"02/REF/ZZ/{PAIR}.MSEED", centred(*records()))
    with pytest.raises(InputError, match="different filters"):
        read_stacks(tmp_path, STATIONS)


@pytest.mark.parametrize(("lost_bytes", "message"), [(8, "last record is cut short"), (4096, "shorter than")])
def test_a_file_that_is_cut_short_does_not_move_zero_lag(tmp_path, lost_bytes, message):
    samples = np.pad(centred(*records()), 200)
    for component in ("RR", "ZZ"):
        path = tmp_path / f"01/REF/{component}/{PAIR}.MSEED"
        write_msnoise(path, samples, np.float64)
    path.write_bytes(path.read_bytes()[: -2 * lost_bytes])
    with pytest.raises(InputError, match=f"ZZ.*{message}"):
        read_stacks(tmp_path, STATIONS)
