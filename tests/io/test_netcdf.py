import numpy as np
import xarray as xr

from seawaves.io.netcdf import read_netcdf, read_tree, write_netcdf, write_tree


def test_every_file_names_the_versions_of_its_libraries(tmp_path):
    write_netcdf(xr.Dataset({"xi": 1.05}), tmp_path / "one.nc", kind="one")
    write_tree(xr.DataTree.from_dict({"a": xr.Dataset({"xi": 1.05})}), tmp_path / "tree.nc", kind="tree")
    for stored in (
        read_netcdf(tmp_path / "one.nc", kind="one"),
        read_tree(tmp_path / "tree.nc", kind="tree"),
    ):
        assert f"numpy {np.__version__}" in stored.attrs["dependencies"].split(", ")
