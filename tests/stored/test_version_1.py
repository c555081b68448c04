"""Files of format 1, which every later release must open. The samples are never made again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from seawaves import InputError
from seawaves.io import read_netcdf
from seawaves.io.day_store import read_parts
from seawaves.noise import read_cross_spectra
from seawaves.profile import read_posterior
from seawaves.workflow.engine.folder import ResultFolder
from seawaves.workflow.reporting.record import Record


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "results")


def test_the_arrays_open_with_the_values_that_were_written(folder):
    found = [
        abs(read_cross_spectra(folder / "cross_spectra.nc")["spectrum"]).sum(),
        np.abs(read_parts(folder / "day")[0].read()[1]).sum(),
        read_posterior(folder / "posterior.nc").draws("vsv_km_s", 20).mean(),
        read_netcdf(folder / "teleseismic.nc", kind="teleseismic")["dlnvp"].std(),
        read_netcdf(folder / "refraction.nc", kind="refraction")["vp_km_s"].mean(),
    ]
    assert list(map(float, found)) == pytest.approx(
        [34.9651, 100.038, 4.61938, 0.00876585, 6.01554], rel=1e-5
    )


def test_the_ledger_knows_its_stages_and_files(folder):
    results = ResultFolder(folder)
    assert Record(**results.stages["refraction"]).status == "done"
    assert results.is_intact("refraction.nc")


def test_a_newer_ledger_is_refused_by_name(folder):
    ledger = folder / ".seawaves" / "ledger.json"
    ledger.write_text(ledger.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(InputError, match="format_version 2 is newer"):
        ResultFolder(folder)
