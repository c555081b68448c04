import numpy as np
import pytest
from support import other_programs as other
from support.other_programs import TRAVEL_TIME_S, arrival_s, noisepy_attributes, noisepy_name, records

from seawaves.errors import DataWarning, InputError
from seawaves.noise import read_stacks, substacks


def correlation(*args, **kwargs):
    return other.as_noisepy_cuts_it(*records(*args, **kwargs))


@pytest.mark.parametrize("name", ["XX.AAA/XX.AAA_XX.BBB.h5", f"XX.AAA/XX.BBB/{noisepy_name(0)}.h5"])
@pytest.mark.parametrize("nfft", [3600, 3645])
def test_a_wave_from_source_to_receiver_arrives_at_its_travel_time(tmp_path, name, nfft):
    stack = ("Allstack_linear", "ZZ", correlation(length=nfft), noisepy_attributes())
    other.write_asdf(tmp_path / name, [stack])
    spectra = read_stacks(tmp_path)
    assert arrival_s(spectra) == TRAVEL_TIME_S
    pair = spectra.isel(pair=0)
    assert (pair["station_1"], pair["station_2"], pair["latitude_2"], pair["n_windows"]) == (
        "AAA",
        "BBB",
        10.6,
        23,
    )


def test_a_stack_that_was_cut_about_zero_lag_is_not_moved(tmp_path):
    stack = ("Allstack_linear", "ZZ", other.centred(*records()), noisepy_attributes())
    other.write_asdf(tmp_path / "XX.AAA_XX.BBB.h5", [stack])
    assert arrival_s(read_stacks(tmp_path)) == TRAVEL_TIME_S


def test_the_linear_stack_is_preferred_and_its_sub_stacks_are_attached(tmp_path):
    days = [correlation(day) for day in range(3)]
    arrays = [(f"T{day}", "ZZ", samples, noisepy_attributes(day)) for day, samples in enumerate(days)]
    arrays.append(("Allstack_linear", "ZZ", np.mean(days, axis=0), noisepy_attributes(ngood=69)))
    arrays.append(("Allstack_auto_covariance", "ZZ", correlation(travel_time_s=40), noisepy_attributes()))
    other.write_asdf(tmp_path / "XX.AAA_XX.BBB.h5", arrays)
    with pytest.warns(DataWarning, match="Allstack_auto_covariance"):
        spectra = read_stacks(tmp_path)
    assert arrival_s(spectra) == TRAVEL_TIME_S
    assert substacks(spectra)["first_day"].values.tolist() == ["2020-01-01", "2020-01-02", "2020-01-03"]


def test_daily_correlations_in_east_and_north_are_rotated_and_stacked(tmp_path):
    headings = np.radians([other.AZIMUTH_DEG, other.BACK_AZIMUTH_DEG + 180])
    for day in range(2):
        radial, transverse = records(day), records(day + 10, travel_time_s=25)
        ends = [
            {"e": r * np.sin(heading) + t * np.cos(heading), "n": r * np.cos(heading) - t * np.sin(heading)}
            for r, t, heading in zip(radial, transverse, headings, strict=True)
        ]
        arrays = [
            (
                "XX.AAA_XX.BBB",
                f"bh{a}_00_bh{b}",
                [other.as_noisepy_cuts_it(ends[0][a], ends[1][b])],
                noisepy_attributes(day),
            )
            for a in "en"
            for b in "en"
        ]
        other.write_asdf(tmp_path / f"{noisepy_name(day)}.h5", arrays)
    spectra = read_stacks(tmp_path)
    assert spectra["component"].values.tolist() == ["RR", "TT"]
    assert arrival_s(spectra) == [30, 25]
    assert arrival_s(substacks(spectra)) == [[30, 30], [25, 25]]
    assert spectra["n_windows"].values.tolist() == [[46, 46]]


def test_stacks_of_separate_weeks_in_the_numpy_store_are_sub_stacks(tmp_path):
    for week, travel_time_s in enumerate([30, 31]):
        path = tmp_path / f"XX.AAA/XX.BBB/{noisepy_name(7 * week, 7)}.tar.gz"
        labels = [["ZZ", "Allstack_linear", noisepy_attributes(7 * week)]]
        other.write_numpy_store(path, [correlation(week, travel_time_s=travel_time_s)], labels)
    weeks = substacks(read_stacks(tmp_path))
    assert arrival_s(weeks) == [30, 31]
    assert weeks["last_day"].values.tolist() == ["2020-01-07", "2020-01-14"]


def test_a_file_that_is_cut_short_is_named(tmp_path):
    path = tmp_path / "XX.AAA_XX.BBB.h5"
    other.write_asdf(path, [("Allstack_linear", "ZZ", correlation(), noisepy_attributes())])
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="XX.BBB.h5: .* cut short"):
        read_stacks(tmp_path)
