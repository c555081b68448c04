import numpy as np
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel
from support.settings import dead_keys
from support.surveys import picks, scattered
from support.teleseisms import square_array, with_delays

from seawaves.elastic import SAMPLES
from seawaves.io import write_table
from seawaves.tomography import TeleseismicSettings
from seawaves.tomography.teleseismic.phases import arc_radians

CONSTANTS = (
    "dlnvp_dt: -0.0001, {0}.enthalpy_kj_mol: 100, {0}.frequency_exponent: 0.3, {0}.q_factor: 2, "
    "{0}.vp_over_vs: 1.9"
)
SQUARE = "[[9.47, -104.28], [9.47, -104.22], [9.53, -104.22], [9.53, -104.28]]"
REFRACTION = (
    "input: picks.csv, start: start.csv, spacing_km: 3, vertical_spacing_km: 1.5, draws: 0, max_iterations: 1"
)
CASES = {
    "delays": """
        delays: {input: quake}
        changes: {phase: S, reference: iasp91, method: stack, band_hz: [0.1, 1], window_s: [-2, 12], max_delay_s: 0.5,
                  min_correlation: 0.97, catalogue: events.csv}
        ---
        delays: {input: quake, phase: S, polarisation: fast, fast_azimuth_deg: 30}
        changes: {polarisation: radial, fast_azimuth_deg: 60}
        """,
    "teleseismic": """
        teleseismic: {input: delays.csv, spacing_km: 80, draws: 0, coupling: fixed_ratio}
        changes: {reference: iasp91, max_depth_km: 400, spacing_km: 60, profile_azimuth_deg: 30, origin: [40.2, 179],
                  extent_km: [200, 200], coupling: none, dlnvs_dlnvp: 1, amplitude: 0.001, correlation_km: 90,
                  vertical_correlation_km: 50, top_row_damping: 5, squeeze_km: [50, 200], method: sirt,
                  elevation: false, station_sigma_s: 0, crust: crust.csv, background: tensor.csv, draws: 2,
                  event_distance_sigma_deg: 0.5}
        ---
        teleseismic: {input: delays.csv, spacing_km: 80, draws: 0, squeeze_sweep: {tops_km: [], bottoms_km: []}}
        changes: {squeeze_sweep.within_km: [0, 200], squeeze_sweep.tops_km: [80], squeeze_sweep.bottoms_km: [100]}
        ---
        teleseismic: {input: delays.csv, spacing_km: 80, draws: 0, domains: [{name: a, azimuth_deg: 0, strength: 0.02}]}
        changes: {domains.polygon: [[39, 178], [39, 179], [42, 179]], domains.section: [[0, 0], [90, 0], [90, 200]],
                  domains.depth_km: [0, 100], domains.dip_deg: 40, domains.strength: null, splitting: crust.csv}
        ---
        teleseismic: {input: delays.csv, spacing_km: 80, draws: 0, profile_azimuth_deg: 0,
                      search: {widths_km: [80], depths_km: [180], dips_deg: [30, -30]}}
        changes: {search.widths_km: [160], search.depths_km: [80], search.dips_deg: [60], search.top_width_km: 80,
                  search.centre_km: 40, sample_domains: true}
        """,
    "refraction": f"""
        refraction: {{{REFRACTION}, anisotropy: layers, moho_km: 5,
                     mask: {{polygon: {SQUARE}, depth_km: 1}}}}
        changes: {{water_velocity_km_s: 1.45, moho_km: 4, moho_sigma_km: 0, moho_correlation: 0.9, max_depth_km: 7,
                  spacing_km: 4, vertical_spacing_km: 1, amplitude: 0.002, correlation_km: 4,
                  vertical_correlation_km: 2,
                  free_polygon: {SQUARE}, profile_azimuth_deg: 30, anisotropy: grid, layers_km: [2],
                  station_sigma_s: 0, mask: {{polygon: {SQUARE}, depth_km: 0.3}},
                  max_iterations: 2, start: slow.csv, bathymetry: floor.csv,
                  draws: 2, water: false, line: true, four_theta: true, phases: [Pg], moho: moho.csv}}
        ---
        refraction: {{{REFRACTION}, input: tx.in, bathymetry: floor.dat, phase_codes: {{1: Pg, 2: Pg}}}}
        changes: {{phase_codes: {{1: Pg, 2: skip}}, shot_depth_km: 0.01}}
        ---
        refraction: {{{REFRACTION}, start: null, background: tensor.csv, free_polygon: {SQUARE}, input: pg.csv,
                     flows: [{{name: a, diapir: [9.5, -104.25], radius_km: 4}}]}}
        changes: {{outside_factor: 0.5, flows.radius_km: 2, background: slow_tensor.csv,
                  flows.strength: 0.03, flows.azimuth_deg: 90, flows.diapir: [9.51, -104.25]}}
        ---
        refraction: {{{REFRACTION}, tomography: false, mask: {{polygon: {SQUARE}, depth_km: 1}},
                     site: {{range_km: [3, 20], reduction_km_s: 5, vp_km_s: [8.4, 7.95], vs_km_s: [4.7, 4.6]}}}}
        changes: {{tomography: true}}
        """,
    "rocks": f"""
        rocks: {{dlnvp: -0.02, dlnvs: -0.03, balance: {{basalt_km3: 1700}}}}
        changes: {{dlnvp: -0.01, dlnvs: -0.04, reference_c: 1350, melt_geometry: tubules_then_films,
                  mantle.dlnvs_dt: -0.0001,
                  mantle.{CONSTANTS.format("mantle")}, balance.melt_fraction: 0.01, balance.basalt_km3: 900,
                  balance.depleted_km3: 50000, balance.basalt_density_ratio: 0.9, balance.dlnrho_dt: -0.00003,
                  balance.dlnrho_ddepletion: -0.05, balance.dlnrho_dmelt: -0.1, balance.thickness_km: 80,
                  balance.relief_km: 0.1, balance.basalt_relative_sigma: 0.1, balance.depleted_relative_sigma: 0.1}}
        ---
        teleseismic: {{input: delays.csv, spacing_km: 80, draws: 0}}
        rocks: {{solidus_dln_vp_vs: 0}}
        changes: {{solidus_dln_vp_vs: -0.004}}
        ---
        refraction: {{{REFRACTION}, input: pg.csv, start: fast.csv, max_iterations: 12}}
        rocks: {{}}
        changes: {{crust.{CONSTANTS.format("crust")}, geotherm: geotherm.csv, solidus_c: 500, ridge_azimuth_deg: 45,
                  q_p: q.csv, melt_interval_km: 1}}
        """,
}


def write_quake(folder):
    folder.mkdir()
    rng, model, time_s = np.random.default_rng(0), TauPyModel("ak135"), np.arange(400, 1300, 0.1)
    for number, latitude in enumerate(np.linspace(40, 43, 8)):
        arrivals = [
            model.get_travel_times(100, np.degrees(arc_radians(-10, 40, latitude, 10)), [phase])[0].time
            for phase in "PS"
        ]
        p, s = (
            (time_s - arrival - rng.uniform(-0.6, 0.6)) / period - 1
            for arrival, period in zip(arrivals, (1.5, 8), strict=True)
        )
        for channel, x in (("BHZ", p), ("BHN", s), ("BHE", s)):
            samples = np.sin(2 * np.pi * x) * np.exp(-2 * x**2) + rng.normal(
                0, 0.02 + 0.2 * (number == 0), x.size
            )
            header = dict(
                stla=latitude,
                stlo=10,
                stel=0,
                evla=-10,
                evlo=40,
                evdp=100,
                o=0,
                b=400,
                delta=0.1,
                nzyear=2012,
                nzjday=1,
            )
            SACTrace(
                data=samples.astype("f4"), kstnm=f"S{number}", knetwk="XX", kcmpnm=channel, **header
            ).write(str(folder / f"{number}{channel}"))
    (folder.parent / "events.csv").write_text(
        "time,latitude,longitude,depth_km\n2012-01-01T00:00:00,-10.05,40,100\n"
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("body")
    write_quake(folder / "quake")
    delays = with_delays(
        square_array(3, 8, "P S"),
        TeleseismicSettings(),
        lambda depth, x, y, shear: 0.02 * np.sin(x / 90 + depth / 60),
    )
    write_table(delays.assign(elevation_km=delays["latitude"] % 1), folder / "delays.csv")
    write_table(
        pd.DataFrame(
            dict(station=delays["station"].unique(), split_time_s=np.linspace(0, 2, 9), sigma_s=0.1)
        ),
        folder / "crust.csv",
    )
    for name, scale in (("tensor", 0.4), ("slow_tensor", 0.38)):
        constants = {
            key: value * scale * np.array([1, 1.6, 2.5])
            for key, value in SAMPLES["nomelt"].constants().items()
        }
        write_table(
            pd.DataFrame(dict(depth_km=[0, 5, 200], density_g_cm3=3.3, **constants)), folder / f"{name}.csv"
        )

    def times_s(instrument, shots, phases):
        north, east, _ = (shots - instrument).T
        return 1.3 + np.hypot(0.97 * north, east) / 5.2

    table = picks(
        scattered(2, 5, 2, 0),
        scattered(20, 10, 0, 1),
        lambda km: ["Pg", "dPa"] + ["Pn"] * bool(km > 8),
        times_s,
    )
    write_table(table, folder / "picks.csv")
    write_table(table[table["phase"] == "Pg"], folder / "pg.csv")
    for name, top in (("start", 4), ("slow", 3.8), ("fast", 6)):
        (folder / f"{name}.csv").write_text(f"depth_km,vp_km_s\n0,{top}\n5,6.5\n5,7.9\n9,8\n")
    (folder / "tx.in").write_text("0 1 0 0\n5 2.4 0.02 1\n8 3.0 0.02 1\n11 3.5 0.02 2\n0 0 0 -1\n")
    (folder / "moho.csv").write_text("latitude,longitude,moho_km\n9.4,-104.25,4\n9.6,-104.25,6\n")
    (folder / "floor.dat").write_text("0 2\n12 2.1\n")
    (folder / "geotherm.csv").write_text("depth_km,vp_km_s,temperature_c\n0,6,100\n9,7,900\n")
    (folder / "q.csv").write_text("x_km,depth_km,q_p\n-50,0,50\n-50,20,50\n50,0,90\n50,20,90\n")
    latitude, longitude = (
        one.ravel() for one in np.meshgrid(np.arange(9.3, 9.7, 0.01), np.arange(-104.45, -104.05, 0.01))
    )
    write_table(
        pd.DataFrame(dict(longitude=longitude, latitude=latitude, z=2 + 0.03 * np.sin(90 * latitude))),
        folder / "floor.csv",
    )
    return folder


@pytest.mark.parametrize("section", CASES)
def test_each_key_changes_the_result(folder, section):
    dead = dead_keys(folder, section, CASES[section])
    assert [key for key in dead if not key.startswith("site.")] == []  # test_site_settings.py has those
