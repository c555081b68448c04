import numpy as np
import pytest
from scipy.io import savemat
from support.other_programs import TRAVEL_TIME_S, arrival_s, as_matnoise_sums_it, records, write_matnoise

from seawaves.errors import DataWarning, InputError
from seawaves.noise import read_stacks, substacks


def coherence(seed=0, **more):
    return as_matnoise_sums_it(*records(seed, length=3601, **more))


@pytest.mark.parametrize("hdf5", [False, True])
def test_a_wave_from_the_first_station_has_a_positive_lag(tmp_path, hdf5):
    write_matnoise(tmp_path / "fullStack/ccfRR/AAA/AAA_BBB_f.mat", 40 * coherence(), hdf5=hdf5, coh_num=40)
    spectra = read_stacks(tmp_path)
    assert arrival_s(spectra) == TRAVEL_TIME_S
    labels = [spectra[name].item() for name in ("station_1", "latitude_2", "component", "n_windows")]
    assert labels == ["AAA", 10.6, "RR", 40]
    assert np.median(np.abs(spectra["spectrum"])) == pytest.approx(1, abs=0.02)


def test_the_two_orders_of_a_pair_agree(tmp_path):
    write_matnoise(tmp_path / "ccfZZ/AAA/AAA_BBB_f.mat", coherence(), coh_num=1)
    for component in ("ZZ", "TT"):
        write_matnoise(
            tmp_path / f"ccf{component}/BBB/BBB_AAA_f.mat", coherence().conj(), ("BBB", "AAA"), coh_num=1
        )
    with pytest.warns(DataWarning, match="other order"):
        spectra = read_stacks(tmp_path)
    assert spectra["station_1"].item() == "BBB"
    assert arrival_s(spectra) == [-TRAVEL_TIME_S, -TRAVEL_TIME_S]


def test_the_script_for_ellipticity_has_the_other_sign(tmp_path):
    for component in ("ZZ", "ZR"):
        write_matnoise(tmp_path / f"ccf{component}/AAA/AAA_BBB_f.mat", coherence().conj(), coh_num=1)
    assert arrival_s(read_stacks(tmp_path / "ccfZZ")) == TRAVEL_TIME_S


@pytest.mark.parametrize(
    ("folder", "name", "count", "last"),
    [
        ("dayStack", "2020010{}000000", "coh_num_day", "2020-01-02"),
        ("monthStack", "month{}", "coh_num_month", "month 2"),
    ],
)
def test_days_or_months_are_the_sub_stacks_of_the_full_stack(tmp_path, folder, name, count, last):
    parts = {1: 10 * coherence(1), 2: 5 * coherence(2, travel_time_s=31)}
    for (number, coh_sum), n_windows in zip(parts.items(), (10, 5), strict=True):
        write_matnoise(
            tmp_path / f"{folder}/ccfZZ/AAA/AAA_BBB_{name.format(number)}_f.mat",
            coh_sum,
            **{count: n_windows},
        )
    write_matnoise(tmp_path / "fullStack/ccfZZ/AAA/AAA_BBB_f.mat", sum(parts.values()), coh_num=15)
    spans = substacks(read_stacks(tmp_path))
    assert arrival_s(spans) == [30, 31]
    assert (spans["n_windows"].values.ravel().tolist(), spans["last_day"].values[-1]) == ([10, 5], last)


def test_what_an_old_file_lacks_is_assumed_aloud(tmp_path):
    write_matnoise(tmp_path / "AAA_BBB_f.mat", coherence(), dt=None, coh_num=1)
    with pytest.warns(DataWarning, match="1 Hz"), pytest.warns(DataWarning, match="taken to be ZZ"):
        assert arrival_s(read_stacks(tmp_path)) == 2 * TRAVEL_TIME_S


def test_other_matlab_files_are_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"x": 1})
    with pytest.raises(InputError, match="a.mat: not a stack of MATnoise"):
        read_stacks(tmp_path)
    write_matnoise(tmp_path / "a.mat", coherence(travel_time_s=30.5)[:1801], coh_num=1)
    with pytest.raises(InputError, match="lacks the negative frequencies"):
        read_stacks(tmp_path)
