"""Love waves of 10 to 20 s, which may lie in the lid or in the channel below it."""

from dataclasses import replace

import numpy as np
import pytest
from support.geology import oceanic_site

from mineos_wrap import ocean_model
from seawaves import DataWarning
from seawaves.profile import AzimuthalSettings, RadialSettings, invert_azimuthal, invert_radial
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.plausibility import ambiguity
from seawaves.profile.solve.carried import NON_LINEARITY

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")


def inverted(seed):
    site = oceanic_site(seed)
    harmonics = site.harmonics("broad", seed)
    radial = invert_radial(ocean_model(4.5), harmonics, RadialSettings(draws=500))
    return site, radial, invert_azimuthal(radial, harmonics, AzimuthalSettings(draws=500))


def test_waves_in_the_channel_are_not_put_in_the_lid_because_the_start_has_them_there():
    site, _, fabric = inverted(2088)
    e = fabric.at(30).loc["e"]
    assert e["low95"] <= site.truth("e", 30) <= e["high95"]


def test_kernels_that_the_velocities_leave_in_doubt_widen_the_fabric():
    site, _, fabric = inverted(2086)
    e = fabric.headlines(60).loc["e"]
    assert abs(e["estimate"] - site.truth("e", 60)) < 4.5 * e["sigma"]
    assert fabric.error_budget(30).loc["e", NON_LINEARITY] > 0.2


def test_a_second_optimum_is_warned_of_only_if_it_lies_outside_the_intervals():
    _, radial, _ = inverted(2070)
    problem, solution = radial.problem, radial.solution
    own = np.zeros(solution.model.size)
    own[problem.parameters.slices["xi"].start + 20] = 1
    near, far = (replace(problem, rivals=(solution.model + n * own * solution.sigma(),)) for n in (2, 4))
    assert ambiguity(near, solution) is None
    with pytest.warns(DataWarning, match="A second plate.*ξ near.*4.0 sigma"):
        warn_of_doubts(replace(radial, problem=far))
