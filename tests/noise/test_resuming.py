"""However the days came to be correlated, the cross-spectra are the same."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support.arrays import BRANCHES, stations
from support.cluster import dask_cluster

from seawaves import noise, workflow

DAYS, STATIONS = 16, 5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an archive, été")
    noise.simulate_archive(folder, stations(STATIONS), BRANCHES, days=DAYS)
    (folder / "a.yaml").write_text(
        "stations: stations.csv\narchive: archive\ncorrelate: {components: [ZZ, RT], overlap: 0.9}"
    )
    workflow.run(folder / "a.yaml", folder / "whole")
    return folder


def spectra(output):
    return noise.read_cross_spectra(output / "cross_spectra.nc")["spectrum"].to_numpy()


def started(folder, output, *options):
    """Return a run of the command, once it has stored its first day."""
    command = [sys.executable, "-m", "seawaves", "run", folder / "a.yaml", "--output", output, *options]
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not any(output.glob(".seawaves/stores/correlate/*/*/[0-9a-f]*.npz")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


@pytest.mark.parametrize(
    ("stop", "workers", "status"), [(signal.SIGKILL, "1", -9), (signal.SIGINT, "2", 130)]
)
def test_a_stopped_run_goes_on_from_what_it_finished(folder, tmp_path, stop, workers, status):
    process = started(folder, tmp_path, "--workers", workers)
    os.killpg(process.pid, stop)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == status
    resumed = workflow.run(folder / "a.yaml", tmp_path)
    assert resumed.summary["correlate"]["pair_days_computed"] < DAYS * 10
    np.testing.assert_array_equal(spectra(tmp_path), spectra(folder / "whole"))


def test_a_cluster_that_loses_a_worker_gives_the_same_spectra(folder, tmp_path):
    with dask_cluster(tmp_path) as (address, workers):
        process = started(folder, tmp_path / "out", "--scheduler", address)
        workers[0].kill()
        message = process.communicate(timeout=300)[1]
    assert process.returncode == 0, message
    np.testing.assert_array_equal(spectra(tmp_path / "out"), spectra(folder / "whole"))


def test_a_new_day_and_a_new_station_add_to_the_store(folder, tmp_path):
    shutil.copytree(
        folder,
        tmp_path,
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("whole", "*S02*", "*016*", "*01-16*"),
    )
    assert workflow.run(tmp_path / "a.yaml").summary["correlate"]["pair_days_computed"] == 6 * (DAYS - 1)
    for path in (folder / "archive").iterdir():
        if not (tmp_path / "archive" / path.name).exists():
            shutil.copy(path, tmp_path / "archive")
    grown = workflow.run(tmp_path / "a.yaml")
    assert grown.summary["correlate"]["pair_days_computed"] == 10 * DAYS - 6 * (DAYS - 1)
    whole = spectra(folder / "whole")
    np.testing.assert_allclose(spectra(grown.folder), whole, atol=1e-3 * np.abs(whole).max())
