import numpy as np
import pandas as pd
import pytest
from support.teleseisms import square_array

from seawaves import DataWarning, InputError, workflow
from seawaves.tomography import (
    TeleseismicSettings,
    read_delays,
    teleseismic_problem,
)

SMALL = square_array(5, 12, "P S")


@pytest.mark.parametrize("coupling", ["smooth_vp_vs", "fixed_vp_vs", "fixed_ratio", "none"])
def test_forward_and_adjoint_pass_the_dot_test(coupling):
    design = (
        teleseismic_problem(SMALL, TeleseismicSettings(coupling=coupling))
        .linear(SMALL["delay_s"].to_numpy(), 0.02)
        .design
    )
    data, model = (np.random.default_rng(0).standard_normal(size) for size in design.shape)
    assert data @ (design @ model) == pytest.approx((design.T @ data) @ model, rel=1e-10)


def test_odd_rows_are_named_and_none_is_dropped(tmp_path):
    table = SMALL.assign(
        phase=SMALL["phase"].where(SMALL["event"] != "3", "PKIKP"), event=["alone", *SMALL["event"][1:]]
    )
    table.to_csv(tmp_path / "delays.csv")
    (tmp_path / "a.yaml").write_text(
        "teleseismic: {input: delays.csv, draws: 2}\nrocks: {dlnvp: -0.019, dlnvs: -0.027}"
    )
    run = workflow.run(tmp_path / "a.yaml")
    assert all(word in " ".join(run.warnings) for word in ("alone (P)", "Event 3: PKIKP"))
    assert (
        pd.read_csv(run.folder / "teleseismic_residuals.csv")["residual_s"].isna().tolist()
        == (table["event"] == "3").tolist()
    )
    table.assign(phase="Pq").to_csv(tmp_path / "delays.csv")
    with pytest.raises(InputError, match="line 2: Pq is not a phase"):
        workflow.check(tmp_path / "a.yaml")
    with pytest.raises(InputError, match="Station S0 lies outside"):
        teleseismic_problem(SMALL, TeleseismicSettings(extent_km=(50, 50)))
    with pytest.warns(DataWarning, match="one reading"):
        teleseismic_problem(SMALL.assign(event=table["event"]))


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (SMALL.assign(sigma_s=-0.03), "sigma_s is -0.03, but it must be greater than zero"),
        (SMALL.assign(sigma_s=30.0), "milliseconds"),
        (SMALL.assign(elevation_km=-3100.0), "metres"),
        (SMALL.drop(columns="delay_s"), "no column delay_s"),
        (SMALL.assign(phase="Pq"), "Pq is not a phase"),
    ],
)
def test_a_fault_in_the_delays_is_named_in_a_frame_as_in_a_file(faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "delays.csv", index=False)
    with pytest.raises(InputError, match=f"The DataFrame.*{said}"):
        teleseismic_problem(faulty)
    with pytest.raises(InputError, match=f"delays.csv, line.*{said}"):
        teleseismic_problem(tmp_path / "delays.csv")


def test_paths_serve_for_the_delays_and_the_crust(tmp_path):
    delays = square_array(2, 1, "PKiKP").drop(columns="elevation_km")
    crust = pd.DataFrame({"station": ["S0", "S1", "S2", "S3"], "sediment_km": [1.0, 0, 0, 0]})
    delays.to_csv(tmp_path / "delays.csv", index=False)
    crust.to_csv(tmp_path / "crust.csv", index=False)
    # A steep ray crosses a km of sediment at 2 km/s, in place of crust at 6.5 km/s.
    expected_s = pytest.approx([1 / 6.5 - 1 / 2, 0, 0, 0], abs=0.005)
    assert teleseismic_problem(delays, crust=crust).corrected_s == expected_s
    assert (
        teleseismic_problem(tmp_path / "delays.csv", crust=tmp_path / "crust.csv").corrected_s == expected_s
    )
    with pytest.raises(InputError, match="metres"):
        teleseismic_problem(delays, crust=crust.assign(sediment_km=300))


def test_a_table_that_was_read_does_not_warn_again(tmp_path):
    table = square_array(3, 4).rename(columns={"elevation_km": "elevation_planned"})
    table.to_csv(tmp_path / "delays.csv", index=False)
    with pytest.warns(DataWarning, match="not used: elevation_planned") as caught:
        teleseismic_problem(read_delays(tmp_path / "delays.csv"))
    assert len(caught) == 1


def test_a_problem_shows_itself():
    problem = teleseismic_problem(SMALL, TeleseismicSettings(spacing_km=60))
    assert repr(problem).startswith("<TeleseismicProblem: 600 delays of 12 events at 25 stations")
    assert "<table" in problem._repr_html_()
    assert len(problem.plot()) == 4
    table = problem.to_dataframe()
    # Between 30 and 90°, the ray parameter of P falls from 8.9 to 4.6 s/deg.
    assert table.loc[table["wave"] == "P", "ray_parameter_s_deg"].between(4.6, 8.9).all()
