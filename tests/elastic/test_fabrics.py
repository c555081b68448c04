import numpy as np
import pytest
from support.command import seawaves

from seawaves.elastic import SAMPLES, best_rotation, best_tilt
from seawaves.io.tensors import read_matrix


def test_the_turn_and_the_tilt_of_a_diluted_fabric_are_found():
    weak = SAMPLES["olivine"].with_anisotropy_scaled(0.3)
    assert best_rotation(weak.rotated(78), SAMPLES["olivine"])[:3] == pytest.approx((78, 0, 0.3), abs=0.03)
    assert best_tilt(weak.rotated(78, 25), SAMPLES["olivine"])[:2] == pytest.approx((78, 25), abs=1)


def test_the_command_reads_a_table_and_writes_what_msat_reads(tmp_path):
    np.savetxt(tmp_path / "t.txt", SAMPLES["nomelt"].cij, header="NoMelt")
    done = seawaves(
        "tensor",
        tmp_path / "t.txt",
        "--density",
        3.35,
        "--compare",
        "ivrea",
        "--msat",
        tmp_path / "m.txt",
        "--figures",
        tmp_path,
    )
    assert all(words in done.stdout for words in ("xi 1.0478", "G/L 6.00 %", "ivrea"))
    assert (tmp_path / "poles.png").exists()
    cij, density = read_matrix(tmp_path / "m.txt")
    np.testing.assert_allclose(cij, SAMPLES["nomelt"].cij)
    assert density == 3.35
    np.savetxt(tmp_path / "t.txt", SAMPLES["nomelt"].cij * np.where(np.eye(6), 0.3, 1))
    assert "not positive definite" in seawaves("tensor", tmp_path / "t.txt").stderr
