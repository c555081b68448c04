from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.earths import PREM

from mineos_wrap import ModelError, catalog, solve, solve_branches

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


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_branches_solved_together_are_those_solved_apart(threads):
    branches = [("rayleigh", 1, PERIODS_S), ("love", 0, [20, 8]), ("love", 2, []), ("rayleigh", 0, [300, 30])]
    guesses = [None, [3.9, np.nan], None, [-1, 1e9]]
    together = solve_branches(PREM, branches, True, guesses, threads=threads)
    for found, branch, guess in zip(together, branches, guesses, strict=True):
        alone = solve(PREM, *branch, True, guess)
        assert (found.wave, found.mode) == branch[:2]
        np.testing.assert_array_equal(found.phase_velocity_km_s, alone.phase_velocity_km_s)
        np.testing.assert_array_equal(found.knot_kernel("L"), alone.knot_kernel("L"))


def test_branches_need_a_guess_each():
    with pytest.raises(ModelError, match="1 items for 2 branches"):
        solve_branches(PREM, [("love", 0, [20]), ("love", 1, [20])], guesses_km_s=[[4.0]])
