import pytest
import xarray as xr

from seawaves import InputError
from seawaves.io import atomic_path, find_files, read_netcdf, write_netcdf


def test_a_folder_a_pattern_and_a_file_all_stand_for_files(tmp_path):
    folder = tmp_path / "cruise [2012] é"
    for name in ("a.sac", "day/b.sac", ".DS_Store", "results/.seawaves/lock", "results/report.html"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    (folder / "day" / "loop").symlink_to(folder)
    both = [folder / "a.sac", folder / "day/b.sac"]
    assert find_files(folder) == both
    assert find_files([folder / "*.sac", folder / "a.sac"]) == both[:1]


@pytest.mark.parametrize(
    ("name", "cause"), [("pick.csv", "Did you mean picks.csv"), ("*.sac", "no file matches")]
)
def test_a_place_without_files_is_refused(tmp_path, name, cause):
    (tmp_path / "picks.csv").touch()
    with pytest.raises(InputError, match=cause):
        find_files(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "result.csv"
    target.write_text("old")

    def fill_the_disk():
        with atomic_path(target) as temporary:
            temporary.write_text("ne")
            raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result.csv", "old")]


def test_an_array_file_of_another_kind_or_a_newer_format_is_refused_by_name(tmp_path):
    write_netcdf(xr.Dataset({"a": ("x", [1.0])}), tmp_path / "a.nc", kind="maps", seed=3)
    stored = read_netcdf(tmp_path / "a.nc", kind="maps")
    assert (stored.attrs["format_version"], stored.attrs["seed"]) == (1, 3)
    with pytest.raises(InputError, match="holds maps, where cross_spectra"):
        read_netcdf(tmp_path / "a.nc", kind="cross_spectra")
    stored.assign_attrs(format_version=99).to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="format_version 99 is newer"):
        read_netcdf(tmp_path / "b.nc", kind="maps")
