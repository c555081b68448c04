import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.command import seawaves
from support.earths import DATA

from mineos_wrap import (
    ModelError,
    catalog,
    mode_listing,
    model_from_depths,
    q_listing,
    read_card,
    read_qmod,
    reference_model,
    solve,
    write_card,
)
from seawaves.io.models import read_model

CARD = (DATA / "ocean.card").read_text()


def speed(model):
    return solve(model, "rayleigh", 0, [8, 50]).phase_velocity_km_s


@pytest.mark.parametrize(
    "model", [read_card(DATA / "ocean.card"), reference_model("ak135", 4.0)], ids=["cubic", "linear"]
)
def test_a_written_card_is_the_same_earth(model, tmp_path):
    write_card(model, tmp_path / "a.card")
    np.testing.assert_allclose(speed(read_card(tmp_path / "a.card")), speed(model), rtol=3e-6)


def test_polynomial_isotropic_and_plain_tables_describe_one_sphere(tmp_path):
    (tmp_path / "p.card").write_text(
        "sphere\n0 -1 0\n1 0 0 6371\n20 0 6371\n5 -2\n10 -2\n6 -1.5\n1000\n200\n"
    )
    (tmp_path / "t.card").write_text(
        "sphere\n0 -1 1\n2 0 0\n0 5000 1.0D4 6000 1000 200\n6371000 3000 8000 4500 1000 200\n"
    )
    (tmp_path / "t.csv").write_text("depth_km,vp_km_s,vs_km_s,density_g_cm3\n0,8,4.5,3\n6371,10,6,5\n")
    polynomial, card, table = (read_model(tmp_path / name) for name in ("p.card", "t.card", "t.csv"))
    assert polynomial.at(6371 / 2).vsv_km_s == pytest.approx(5.25, rel=1e-6)
    np.testing.assert_allclose(speed(card), speed(table), rtol=1e-9)
    x = np.linspace(1, 0, 400)
    fine = model_from_depths(6371 * (1 - x), 10 - 2 * x, 6 - 1.5 * x, 5 - 2 * x)
    np.testing.assert_allclose(speed(polynomial), speed(fine), rtol=1e-5)


def test_obspys_prem_is_near_the_anisotropic_one_and_takes_water():
    ours, theirs = (
        catalog(model, 2, 10, 0).frequency_mhz
        for model in (reference_model("prem", 3), read_card(DATA / "prem.card"))
    )
    np.testing.assert_allclose(ours, theirs, rtol=4e-3)
    wet = reference_model("iasp91", 4.5)
    assert (wet.seafloor_km, wet.moho_km) == pytest.approx((4.5, 35))


def test_listings_have_the_columns_of_minos_bran_and_of_q_files():
    model = read_card(DATA / "prem.card")
    first = mode_listing(catalog(model, 2, 3, 0)).splitlines()[2]
    assert first[:12] == "    0 s    2"
    assert float(first[28:44]) == pytest.approx(0.309277, rel=3e-5)
    lines = q_listing(model, "S", 2, 3, 0).splitlines()
    n, l, omega, q, source, c, _, corrected, slower_s, period_s = np.loadtxt(lines[1 + int(lines[0]) :])[0]
    assert (n, l, source) == (0, 2, 0)
    assert slower_s == pytest.approx(1e3 / 0.309277, rel=3e-5)
    assert corrected / c - 1 == pytest.approx(np.log(1 / period_s) / np.pi / q, rel=0.03)
    assert omega * period_s == pytest.approx(2 * np.pi)


def test_the_command_prints_the_columns_of_the_tables():
    done = seawaves("modes", DATA / "prem.card", "--wave", "love", "--mode", "0", "--periods", "100,25")
    assert pd.read_csv(io.StringIO(done.stdout))["phase_velocity_km_s"].tolist() == pytest.approx(
        [4.6420432, 4.2362954]
    )
    assert seawaves("modes", "prem", "--catalog", "--lmax", "3").stdout.startswith(
        "type,n,l,frequency_mhz,q\nS,0,2,0.309"
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda lines: lines[:60], "cut short"),
        (lambda lines: [*lines[:9], lines[10], lines[9], *lines[11:]], "line 11"),
    ],
)
def test_a_bad_card_is_one_message_and_status_2(damage, words, tmp_path):
    (tmp_path / "bad.card").write_text("\n".join(damage(CARD.splitlines())))
    done = seawaves("modes", tmp_path / "bad.card", "--wave", "love", "--periods", "5")
    assert done.returncode == 2
    assert words in done.stderr
    assert "bad.card" in done.stderr
    assert done.stderr.count("\n") == 1


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.integers(0, len(CARD)), st.integers(0, 40), st.text("0123456789.eD-+ \n,x", max_size=12))
def test_any_damage_to_a_card_is_read_or_refused_by_name(tmp_path_factory, place, length, text):
    path = tmp_path_factory.getbasetemp() / "damaged.card"
    path.write_text(CARD[:place] + text + CARD[place + length :])
    for reader in (read_card, read_qmod):
        try:
            message = f"{path} ends at {reader(path).radius_km[-1]}"
        except ModelError as error:
            message = str(error)
        assert message.startswith(str(path))
        assert "ends at nan" not in message
