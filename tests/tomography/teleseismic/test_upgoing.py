import numpy as np
import pytest
from obspy.taup import TauPyModel
from support.teleseisms import square_array

from seawaves.elastic import SAMPLES, Tensor
from seawaves.tomography import (
    TeleseismicSettings,
    teleseismic_problem,
)
from seawaves.tomography.teleseismic.phases import arc_radians


@pytest.mark.parametrize("phase", ["P", "pP", "PcP", "PP", "PKiKP", "S", "SKS"])
def test_rays_leave_the_box_where_taup_puts_them(phase):
    table = square_array(2, 1, phase).assign(event_latitude=-35.0, event_longitude=150.0)
    legs = next((problem := teleseismic_problem(table, TeleseismicSettings(max_depth_km=410))).rays.legs())
    degrees = np.degrees(arc_radians(-35, 150, table["latitude"][0], table["longitude"][0]))
    pierce = TauPyModel("ak135").get_pierce_points(30, degrees, [phase])[0].pierce
    entry = pierce[pierce["depth"] == 410][-1]
    assert legs.time_s[0].sum() == pytest.approx(pierce["time"][-1] - entry["time"], rel=3e-3)
    offset_km = np.hypot(
        legs.points[1][0, -1] - problem.rays.x_km[0], legs.points[2][0, -1] - problem.rays.y_km[0]
    )
    assert offset_km == pytest.approx(6371 * (pierce["dist"][-1] - entry["dist"]), rel=0.015)


def test_an_anisotropic_background_makes_rays_along_its_fast_axis_early():
    table, fabric = square_array(2, 30), SAMPLES["nomelt"].rotated(70)
    problem = teleseismic_problem(
        table, background=(np.array([0.0, 100.0]), Tensor(np.array([fabric.cij] * 2), 3.35))
    )
    assert np.corrcoef(problem.corrected_s, np.cos(2 * (problem.rays.toward - np.radians(70))))[0, 1] > 0.8
