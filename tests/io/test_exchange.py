"""Files that other programs write or read, held to those programs' own conventions."""

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from seawaves.elastic import SAMPLES
from seawaves.io import read_sample
from seawaves.io.stacks.sac import read_correlation
from seawaves.io.tensors import write_msat

VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def test_msat_sees_the_fast_axis_where_we_put_it(tmp_path):
    """MSAT's x1 is north, x2 west and x3 up. Its inclination is upward from the horizontal."""
    tensor = SAMPLES["olivine"].rotated(60, 25)
    write_msat(tensor.cij, float(tensor.density_g_cm3), tmp_path / "msat.txt")
    listed = np.zeros((7, 7))
    for i, j, value in np.loadtxt(tmp_path / "msat.txt"):
        listed[int(i) - 1, int(j) - 1] = listed[int(j) - 1, int(i) - 1] = value
    stiffness = listed[VOIGT[:, :, None, None], VOIGT]
    azimuth, inclination = np.radians(np.mgrid[0:180:5, -85:90:5]).reshape(2, -1)
    level = np.cos(inclination)
    normal = np.c_[level * np.cos(azimuth), -level * np.sin(azimuth), np.sin(inclination)]
    fastest = np.linalg.eigvalsh(np.einsum("ijkl,nj,nl->nik", stiffness, normal, normal))[:, -1].argmax()
    assert np.degrees([azimuth[fastest], inclination[fastest]]) == pytest.approx([60, -25])
    np.testing.assert_allclose(read_sample(tmp_path / "msat.txt").cij, tensor.cij, atol=1e-5)


def test_a_stack_may_have_the_footer_of_sac_7(tmp_path):
    path = tmp_path / "A_B.ZZ.sac"
    samples = np.arange(601, dtype="f4")
    SACTrace(data=samples, b=-300, kcmpnm="ZZ", evla=9, evlo=-146, stla=9, stlo=-145).write(
        str(path), byteorder="little"
    )
    content = path.read_bytes()
    path.write_bytes(
        content[:304] + (7).to_bytes(4, "little") + content[308:] + np.full(22, -12345.0).tobytes()
    )
    np.testing.assert_array_equal(read_correlation(path).samples, samples)
