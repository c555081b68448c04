from concurrent.futures import ThreadPoolExecutor

import numpy as np
from support.earths import PREM

from mineos_wrap import catalog, solve

PERIODS_S = np.geomspace(10, 200, 7)


def test_callers_that_share_helpers_each_get_their_own_answer():
    def velocities(job, threads=3):
        return solve(
            PREM, "rayleigh", job % 3, PERIODS_S[: 1 + job % 7], threads=threads
        ).phase_velocity_km_s.tolist()

    with ThreadPoolExecutor(4) as callers:
        found = list(callers.map(velocities, range(210)))
    assert found == [velocities(job, 1) for job in range(21)] * 10


def test_a_catalogue_does_not_depend_on_the_threads():
    one, three = (catalog(PREM, lmax=120, nmax=1, threads=threads).frequency_mhz for threads in (1, 3))
    np.testing.assert_allclose(three, one, rtol=1e-9)
