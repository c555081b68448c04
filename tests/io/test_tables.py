import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seawaves import DataWarning, InputError
from seawaves.io import Column, read_table, write_table

COLUMNS = (
    Column("station", "text"),
    Column("latitude", "latitude"),
    Column("longitude", "longitude"),
    Column("sigma_s", positive=True),
    Column("h1_azimuth_deg", required=False),
)
HEADER = "station,latitude,longitude,sigma_s\n"
PLAIN = HEADER + "001,9.5,-146.25,0.001\nNA,-8,10,2\nÅre,0,0,1\n"
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def read(tmp_path, content, columns=COLUMNS, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, columns, **options)


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(HEADER, "Station,LATITUDE,Longitude,Sigma (s)\n"),
        'The station list, 2012\n\n# a 5" float\n' + PLAIN.replace("NA,", '# "lost\n,,,\n\nNA,'),
        "# " + PLAIN,
        PLAIN.replace("0.001", "1.0D-03").replace("-146.25", "213.75").replace("-8", "−8"),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("NA,", HEADER + "NA,"),
    ],
    ids=lambda saved: "",
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    table = read(tmp_path, saved)
    assert list(table["station"]) == ["001", "NA", "Åre"]
    assert table[["latitude", "longitude", "sigma_s"]].to_numpy().tolist() == [
        [9.5, -146.25, 0.001],
        [-8, 10, 2],
        [0, 0, 1],
    ]
    assert table["h1_azimuth_deg"].isna().all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no data below the header on line 1"),
        (
            PLAIN.replace("sigma_s", "sigma_pick_clock"),
            "line 1: the header has no column sigma_s. Is it the one called sigma_pick_clock",
        ),
        (PLAIN.replace("0.001", "-1"), "line 2: sigma_s is -1, but it must be greater than zero"),
        (PLAIN.replace("0.001", ""), "line 2: sigma_s is empty"),
        (PLAIN.replace("0.001", "inf"), "line 2: sigma_s is 'inf', which is not a number"),
        (PLAIN.replace("0.001", "1_0"), "line 2: sigma_s is '1_0'"),
        ("latitude,station,longitude,sigma_s\n1,A,2,3\n#DIV/0!,B,2,3", "line 3: latitude is '#DIV/0!'"),
        (PLAIN.replace("0.001", "2%"), "Write a fraction"),
        (PLAIN.replace("0.001", '"1,234"'), "line 2: sigma_s is '1,234', but latitude has a decimal point"),
        (PLAIN.replace("-8,10", "146,10"), "line 3: latitude is 146.*swapped"),
        (PLAIN.replace("10,2", "10"), "line 3: 3 cells, but the header has 4"),
        (PLAIN.replace("10,2", "10,2,5"), "line 3: 5 cells"),
        (PLAIN.replace("NA", '"NA'), "line 3: .*quotation mark"),
        (HEADER.replace("\n", ",Latitude\n") + "A,1,2,3,4", "two columns are called latitude"),
        (b"PK\x03\x04\x00\x00", "binary"),
    ],
    ids=lambda value: "",
)
def test_a_bad_table_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_nearly_named_optional_column_is_not_passed_over_in_silence(tmp_path):
    with pytest.raises(InputError, match="h1_azimtuh may be h1_azimuth_deg"):
        read(tmp_path, HEADER.replace("\n", ",h1_azimtuh\n") + "A,1,2,3,40")
    with pytest.warns(DataWarning, match=r"not used: h1_guess \(the nearest known is h1_azimuth_deg\)"):
        read(tmp_path, HEADER.replace("\n", ",h1_guess\n") + "A,1,2,3,40")


def test_a_name_is_never_a_formula_and_reads_back_as_it_was(tmp_path):
    names = ["=1+1", "@cmd", "-x", "#7", "'quoted", "a,b", "NA"]
    write_table(pd.DataFrame({"station": names, "ok": True, "x": np.nan}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,true,"
    table = read_table(
        tmp_path / "t.csv", [Column("station", "text"), Column("ok", "flag")], keep_others=True
    )
    assert list(table["station"]) == names
    assert list(table.columns) == ["station", "ok", "x"]


@SEEDED
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=20))
def test_numbers_come_back_to_ten_digits(tmp_path, numbers):
    write_table(pd.DataFrame({"x": numbers}), tmp_path / "t.csv")
    np.testing.assert_allclose(read_table(tmp_path / "t.csv", [Column("x")])["x"], numbers, rtol=1e-9)


@SEEDED
@given(st.integers(0, len(PLAIN)), st.integers(0, 4), st.binary(max_size=6))
def test_a_damaged_table_gives_finite_numbers_or_one_input_error(tmp_path, at, cut, damage):
    raw = PLAIN.encode()
    try:
        table = read(tmp_path, raw[:at] + damage + raw[at + cut :])
    except InputError as refusal:
        assert "table.csv" in str(refusal)  # noqa: PT017
    else:
        assert np.isfinite(table[["latitude", "longitude", "sigma_s"]]).all(axis=None)
