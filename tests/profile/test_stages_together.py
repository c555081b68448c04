import pandas as pd
import pytest
from support.earths import DATA
from support.plates import START, TURNING, harmonics_of
from support.teleseisms import square_array

from seawaves import workflow
from seawaves.io import write_table

CONFIG = f"""
model: {DATA}/ocean.card
measurements: h.csv
azimuthal: {{exact: false}}
teleseismic: {{input: delays.csv, background: profile, draws: 0, spacing_km: 80}}
joint: {{velocities: pn.csv}}
posterior: {{linearised: true}}
"""


@pytest.mark.pymc
def test_a_profile_corrects_the_delays_and_mcmc_samples_the_joint_problem(tmp_path):
    write_table(harmonics_of(START, TURNING).drop(columns=["c0_km_s", "c0_sigma_km_s"]), tmp_path / "h.csv")
    write_table(square_array(3, 8, width_km=1500), tmp_path / "delays.csv")
    pn = pd.DataFrame(
        dict(phase="Pn", azimuth_deg=[60, 105, 150], velocity_km_s=[8.45, 8.2, 7.8], sigma_km_s=0.03)
    )
    write_table(pn, tmp_path / "pn.csv")
    (tmp_path / "a.yaml").write_text(CONFIG)
    run = workflow.run(tmp_path / "a.yaml")
    assert run.summary["teleseismic"]["P"]["rms_before_s"] > 0.01  # of delays that were all zero
    joint, sampled = (
        pd.read_csv(run.folder / name).set_index(["parameter", "depth_km"]).loc["b", 10]
        for name in ("joint_profile.csv", "posterior_profile.csv")
    )
    assert joint["low68"] < sampled["estimate"] < joint["high68"]


def test_final_card_outlives_the_removal_and_return_of_radial(tmp_path):
    write_table(harmonics_of(START, TURNING), tmp_path / "h.csv")
    azimuthal = (
        f"model: {DATA}/ocean.card\nmeasurements: h.csv\nazimuthal: {{exact: false, hold_model: true}}\n"
    )
    radial = "radial: {squeeze: false, restarts: false}\n"
    cards = []
    for text in (azimuthal + radial, azimuthal, azimuthal + radial):
        (tmp_path / "a.yaml").write_text(text)
        folder = workflow.run(tmp_path / "a.yaml").folder
        cards.append((folder / "final.card").read_text())
        has_radial_rows = "xi" in set(pd.read_csv(folder / "profile.csv")["parameter"])
        assert has_radial_rows == ("radial" in text)
        assert bool(list(folder.glob("figures/radial_*"))) == ("radial" in text)
    assert cards[0] == cards[2] != cards[1]
