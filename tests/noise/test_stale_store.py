"""Daily cross-spectra are reused only if the same records and the same method would give them again."""

import os
import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from support.arrays import branch, stations
from support.spectra import LAND

from seawaves import DataWarning, noise, workflow
from seawaves.io.day_store import METHOD_VERSION, read_parts

RELEASED_DAY = Path(__file__).parents[1] / "stored" / "version_1" / "day"


@pytest.fixture
def config(tmp_path):
    noise.simulate_archive(tmp_path, stations(3), [branch(LAND)], days=1)
    for path in tmp_path.glob("archive/*"):
        rewrite(path, 1)
    path = tmp_path / "a.yaml"
    path.write_text("stations: stations.csv\narchive: archive\norient:\ncorrelate: {components: [RT, ZZ]}")
    return path


def rewrite(path, sign):
    """Store a file's samples, times a sign, in place and with its size and time unchanged."""
    before = path.stat()
    stream = obspy.read(path)
    for trace in stream:
        trace.data *= sign
    stream.write(path, "MSEED", encoding="INT32")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def zz(folder):
    return noise.read_cross_spectra(folder / "cross_spectra.nc")["spectrum"].sel(component="ZZ").to_numpy()


@pytest.mark.parametrize("force", [False, True])
def test_a_file_replaced_with_the_same_size_and_time_is_read_again(config, force):
    config.write_text(config.read_text().replace("orient:\n", ""))
    before = zz(workflow.run(config).folder)
    rewrite(next(config.parent.glob("archive/*S00*")), -1)
    run = workflow.run(config, force=force)
    np.testing.assert_allclose(zz(run.folder), before * [[-1], [-1], [1]], atol=0.01 * np.abs(before).max())
    assert run.summary["correlate"]["pair_days_computed"] == (3 if force else 2)


def test_a_forced_run_fills_the_store_again_but_only_once(config):
    part = next(workflow.run(config).folder.glob(".seawaves/stores/correlate/*/*/*.npz"))
    os.utime(part, (0, 0))
    forced = workflow.run(config, force=True)
    assert part.stat().st_mtime > 0
    assert forced.summary["correlate"]["pair_days_computed"] == 0  # `orient` came first


def test_a_copy_of_the_archive_keeps_its_store(config, tmp_path):
    noise.correlate(noise.scan_archive(tmp_path / "archive", tmp_path / "stations.csv"), tmp_path / "store")
    shutil.copytree(tmp_path / "archive", tmp_path / "copy", copy_function=shutil.copyfile)
    archive = noise.scan_archive(tmp_path / "copy", tmp_path / "stations.csv")
    assert noise.correlate(archive, tmp_path / "store").n_computed == 0


def test_the_first_releases_store_is_left_whole_and_its_days_are_computed_again(config, tmp_path):
    old_day = shutil.copytree(RELEASED_DAY, tmp_path / "store" / "0123456789ab" / "2012-01-01")
    archive = noise.scan_archive(tmp_path / "archive", tmp_path / "stations.csv")
    with pytest.warns(DataWarning, match="version 1 of the method.*computed again"):
        correlations = noise.correlate(archive, tmp_path / "store")
    assert correlations.n_computed == 3
    (old,), (new,) = read_parts(old_day), read_parts(correlations.folder / "2012-01-01")
    assert (old.method_version, new.method_version) == (1, METHOD_VERSION)
    assert old.path.read_bytes() == (RELEASED_DAY / old.path.name).read_bytes()
