"""A DataFrame is checked like a file."""

import numpy as np
import pandas as pd
import pytest

from seawaves import InputError
from seawaves.io import Column, read_harmonics, read_table

HARMONICS = pd.DataFrame(
    {"wave": "love", "mode": 0, "period_s": [5.0, 6.0], "a2": 0.021, "a2_sigma": 0.002}
).assign(psi2_deg=80.0, psi2_sigma_deg=3.0)


def cause(source):
    with pytest.raises(InputError) as caught:
        read_harmonics(source)
    return str(caught.value).partition(": ")[2]


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (HARMONICS.assign(a2=2.1), "for 2.1 %, write 0.021"),
        (HARMONICS.assign(a2="2.1%"), "Write a fraction"),
        (HARMONICS.assign(a2_sigma=-0.002), "greater than zero"),
        (HARMONICS.assign(period_s=[5, np.inf]), "not a number"),
        (HARMONICS.assign(period_s=[5, np.nan]), "period_s is empty"),
        (HARMONICS.assign(mode=0.5), "whole number"),
        (HARMONICS.assign(wave="stoneley"), "one of rayleigh, love"),
        (HARMONICS.drop(columns="period_s"), "no column period_s"),
        (HARMONICS.drop(columns="psi2_deg"), "psi2_deg is empty"),
    ],
)
def test_a_fault_has_the_same_message_as_in_a_file(faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "harmonics.csv", index=False)
    assert said in cause(faulty)
    assert cause(faulty) == cause(tmp_path / "harmonics.csv")


def test_the_row_is_named_by_its_label():
    with pytest.raises(InputError, match="The DataFrame, row b: a2 is 2.1"):
        read_harmonics(HARMONICS.assign(a2=[0.02, 2.1]).set_axis(["a", "b"]))


def test_a_frame_keeps_its_digits_names_index_and_other_columns_and_is_not_changed():
    frame = pd.DataFrame({"station": [10, 2], "X": [np.pi, 0.1 + 0.2], "note": [None, "a"]}, index=[7, 7])
    before = frame.copy()
    table = read_table(
        frame, [Column("station", "text"), Column("x"), Column("y", required=False, default=1)]
    )
    pd.testing.assert_frame_equal(table, before.rename(columns={"X": "x"}).assign(y=1.0))
    pd.testing.assert_frame_equal(frame, before)


def test_nullable_types_and_columns_in_the_index_serve():
    table = read_harmonics(HARMONICS.convert_dtypes().set_index(["wave", "mode"]))
    pd.testing.assert_frame_equal(table, read_harmonics(HARMONICS), check_like=True)


def test_what_is_no_table_is_refused_by_its_type():
    with pytest.raises(InputError, match="this is a dict"):
        read_harmonics(HARMONICS.to_dict())
