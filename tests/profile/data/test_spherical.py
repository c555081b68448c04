"""The table that a correction for spherical distances takes."""

import pandas as pd
import pytest

from seawaves import InputError
from seawaves.profile import undo_spherical_distances

TABLE = pd.DataFrame(
    dict(wave=["love"], mode=0, period_s=6.0, c0_km_s=4.2, c0_sigma_km_s=0.01, a2=0.01, a2_sigma=0.001)
).assign(psi2_deg=0.0, psi2_sigma_deg=3.0)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (TABLE.assign(a2=2.1), "for 2.1 %, write 0.021"),
        (TABLE.drop(columns="period_s"), "no column period_s"),
        (TABLE.drop(columns="psi2_deg"), "psi2_deg is empty"),
        (TABLE.assign(c0_sigma_km_s=-0.01), "greater than zero"),
    ],
)
def test_a_frame_is_checked_like_a_file(faulty, said):
    with pytest.raises(InputError, match=said):
        undo_spherical_distances(faulty, 0)


def test_a_path_and_a_frame_both_lose_half_the_squared_eccentricity_on_the_equator(tmp_path):
    TABLE.to_csv(tmp_path / "harmonics.csv", index=False)
    for source in (TABLE, tmp_path / "harmonics.csv"):
        assert undo_spherical_distances(source, 0)["a2"].item() == pytest.approx(
            0.01 - 6.694e-3 / 2, abs=3e-5
        )


def test_a_frame_keeps_its_columns_and_is_not_changed():
    assert list(undo_spherical_distances(TABLE, 0)) == list(TABLE)
    assert TABLE["a2"].item() == 0.01
