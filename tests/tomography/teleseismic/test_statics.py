import pytest
from support.teleseisms import square_array

from seawaves.tomography import (
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.statics import static_delays_s


def test_layers_under_a_station_delay_by_their_vertical_slowness(tmp_path):
    from seawaves.tomography import read_crust

    problem = teleseismic_problem(square_array(2, 1, "PKiKP"))
    (tmp_path / "crust.csv").write_text("station,sediment_km,split_time_s\nS0,1,1\nS1,0,2\nS2,0,1\nS3,0,1\n")
    static_s = static_delays_s(
        problem.table.assign(elevation_km=[0, 0, 2.9, 0]), problem.rays, read_crust(tmp_path / "crust.csv")
    )
    assert static_s - static_s[3] == pytest.approx([1 / 2 - 1 / 6.5, 0.5, 0.5, 0], abs=0.005)
