import numpy as np
import pandas as pd
import pytest

from seawaves import DataWarning, InputError, noise

UNKNOWN = pd.DataFrame({"h1_azimuth_deg": np.nan, "h2_clockwise": True}, index=["A"])


def measured(azimuth_deg, sigma_deg, h2_clockwise=True):
    row = {"station": "A", "h1_azimuth_deg": azimuth_deg, "sigma_deg": sigma_deg}
    return pd.DataFrame([row]).assign(h2_clockwise=h2_clockwise, z_reversed=False)


def test_azimuths_are_weighted_by_their_inverse_variances_across_north():
    row = noise.reconcile(UNKNOWN, measured(359, 1), measured(4, 2)).iloc[0]
    assert (row["h1_azimuth_deg"] + 180) % 360 == pytest.approx(180, abs=0.01)
    assert row["sigma_deg"] == pytest.approx(1.25**-0.5)


def test_a_given_azimuth_is_used_even_if_the_measurement_disagrees():
    with pytest.warns(DataWarning, match="given as 10°, which is used, but is measured as 40°"):
        row = noise.reconcile(UNKNOWN.assign(h1_azimuth_deg=10), measured(40, 1)).iloc[0]
    assert (row["h1_azimuth_deg"], row["source"]) == (10, "given")


def test_a_station_file_gives_the_side_of_h2_by_its_azimuth(tmp_path):
    (tmp_path / "stations.csv").write_text("station,h1_azimuth_deg,h2_azimuth_deg\nA,10,280\n")
    row = noise.reconcile(tmp_path / "stations.csv", measured(10, 1, h2_clockwise=False)).iloc[0]
    assert (row["h2_clockwise"], row["flags"]) == (False, "")


def test_it_needs_a_measurement():
    with pytest.raises(InputError, match="no measured orientation"):
        noise.reconcile(UNKNOWN)
