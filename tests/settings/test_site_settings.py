from unittest import mock

import numpy as np
import obspy
import pytest
from support.settings import dead_keys
from support.shot_records import segy_traces, write_segy
from support.surveys import picks, scattered

from seawaves.tomography import Layered

SURVEY = "input: picks.csv, start: start.csv, tomography: false, spacing_km: 20"
CASE = f"""
    refraction: {{{SURVEY}, site: {{range_km: [30, 70], reduction_km_s: 7}}}}
    changes: {{site.phase: Pn, site.four_theta: false, site.vp_km_s: [8.3, 8], site.vs_km_s: [4.6, 4.55],
              site.range_km: [20, 60], site.reduction_km_s: 6.6,
              site.axis: slow, site.depth_km: 1, site.vp_error_km_s: 0.3, site.vs_error_km_s: 0.5}}
    ---
    refraction: {{{SURVEY}, site: {{
                 records: [{{input: line.sgy, channel: 12, gradients_per_s: [0, 0.04], method: wkbj}}]}}}}
    changes: {{site.records.channel: 11, site.records.reduced_km_s: 2000, site.records.station: O1,
              site.records.component: pressure, site.records.range_km: [55, 90], site.records.frequency_hz: 5,
              site.records.gradients_per_s: [0.01, 0.03], site.records.method: reflectivity}}
    ---
    refraction: {{{SURVEY}, site: {{
                 records: [{{input: day.mseed, shots: shots.csv, gradients_per_s: [0, 0.04], method: wkbj}}]}}}}
    changes: {{site.records.shots: fewer.csv}}
    """


@pytest.mark.filterwarnings("ignore:CREATING")
def test_every_key_of_the_site_changes_the_result(tmp_path):
    def times_s(instrument, shots, phases):
        north, east, _ = (shots - instrument).T
        return 2 + np.hypot(0.97 * north, east) / np.where(np.array(phases) == "Pn", 8, 6.5)

    instruments = np.array([[0, 0, 3.0], [1, 0, 3.2]])
    table = picks(instruments, scattered(40, 50, 0, 1), lambda km: ["Pg", "Pn"], times_s)
    table.to_csv(tmp_path / "picks.csv", index=False)
    (tmp_path / "start.csv").write_text("depth_km,vp_km_s\n0,6.4\n5,6.4\n5,8\n15,8.2\n")

    range_km = np.arange(50, 90, 5.0)
    model = Layered(np.array([0, 3, 3, 8, 8, 18.0]), np.array([1.5, 1.5, 6.4, 6.4, 8, 8.2]), 3)
    time_s = np.arange(0, 30, 0.025)
    section = model.record_section(range_km, 8, 4)
    traces = np.array(
        [np.interp(time_s - one.range_km.item() / 8, one.reduced_time_s, one, 0, 0) for one in section]
    )
    traces = traces / traces.max() + np.random.default_rng(0).normal(0, 1e-3, traces.shape)
    stream = segy_traces(traces, range_km, 0, 0.025, code=12) + segy_traces(
        2 * traces, range_km, 0, 0.025, code=11
    )
    write_segy(tmp_path / "line.sgy", stream)
    begins = obspy.UTCDateTime(2021, 3, 14)
    obspy.Trace(traces.ravel(), {"delta": 0.025, "starttime": begins}).write(
        str(tmp_path / "day.mseed"), "MSEED"
    )
    lines = ["time,range_km", *(f"{begins + 30 * number},{km}" for number, km in enumerate(range_km))]
    (tmp_path / "shots.csv").write_text("\n".join(lines))
    (tmp_path / "fewer.csv").write_text("\n".join(lines[:-1]))

    with mock.patch("seawaves.workflow.stages._site.Site.pictures", return_value=[]):
        dead = dead_keys(tmp_path, "refraction", CASE)
    assert [key for key in dead if key.startswith("site.")] == []
