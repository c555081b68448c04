"""The false 2θ term of distances on a sphere."""

import pandas as pd
import pytest

from seawaves.profile import (
    undo_spherical_distances,
)
from seawaves.profile.data.spherical import spherical_bias


def test_a_sphere_fakes_a_third_of_a_per_cent_fast_north_south():
    eccentricity2 = 6.694e-3
    assert spherical_bias(0) == pytest.approx(
        (6371 / 6378.137 * (1 + eccentricity2 / 2), eccentricity2 / 2), abs=3e-5
    )
    assert spherical_bias(60)[1] == pytest.approx(eccentricity2 / 8, rel=0.01)
    table = pd.DataFrame(dict(period_s=[5.0, 9.0], a2=eccentricity2 / 2, psi2_deg=0.0, psi2_sigma_deg=1.0))
    assert undo_spherical_distances(table, 0, 8)["a2"].tolist() == pytest.approx(
        [0, eccentricity2 / 2], abs=3e-5
    )
