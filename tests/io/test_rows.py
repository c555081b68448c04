"""Files of numbers that have no header: cards, Q models, tensors and soundings."""

import numpy as np
import pytest
from support.earths import DATA

from mineos_wrap import read_card, read_qmod
from seawaves import InputError
from seawaves.io.bathymetry import read_bathymetry
from seawaves.io.tensors import read_matrix

SOUNDINGS = [[10.5, -20.25, 3000], [10.5, -21, 3100.5], [11, -20.25, 2900]]
FORMS = pytest.mark.parametrize(
    ("separator", "decimal"), [(";", ","), ("\t", ","), (" ", ","), (";", "."), (",", "."), (", ", ".")]
)


def saved(folder, rows, separator, decimal, title=""):
    lines = [separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows]
    (path := folder / "numbers.txt").write_text(title + "\n".join(lines))
    return path


@FORMS
def test_soundings_do_not_depend_on_the_decimal_sign(tmp_path, separator, decimal):
    assert read_bathymetry(saved(tmp_path, SOUNDINGS, separator, decimal)).to_numpy().tolist() == SOUNDINGS


@FORMS
def test_a_card_does_not_depend_on_the_decimal_sign(tmp_path, separator, decimal):
    rows = [line.split() for line in (DATA / "ocean.card").read_text().splitlines()[1:]]
    rows[0][1] = "28.571"
    model = read_card(saved(tmp_path, rows, separator, decimal, "version 1.5\n"))
    assert model.reference_period_s == 28.571
    np.testing.assert_array_equal(model.moduli, read_card(DATA / "ocean.card").moduli)


@FORMS
def test_a_q_model_and_a_tensor_do_not_depend_on_the_decimal_sign(tmp_path, separator, decimal):
    rows = [[2], [0, 80.5, 1000], [6371, 600, 1000]]
    assert read_qmod(saved(tmp_path, rows, separator, decimal)).q_mu.tolist() == [80.5, 600]
    cij = np.diag([200.5, 210, 220, 65, 66, 67.25])
    triangle = [row[i:] for i, row in enumerate(cij.tolist())]
    np.testing.assert_array_equal(read_matrix(saved(tmp_path, triangle, separator, decimal))[0], cij)


def test_a_thousands_separator_is_refused(tmp_path):
    rows = [[10.5, 20, 900], [10.5, 21, "3,000"], [11, 20, 950]]
    with pytest.raises(
        InputError, match="line 2: a number has a comma in it, but line 1 has a decimal point"
    ):
        read_bathymetry(saved(tmp_path, rows, " ", "."))


@pytest.mark.parametrize("blank", ["\f,,", "\N{NO-BREAK SPACE};;", ",\t,"])
def test_a_row_of_separators_alone_is_empty(tmp_path, blank):
    path = saved(tmp_path, [[blank], *SOUNDINGS, [blank]], " ", ".")
    assert read_bathymetry(path).to_numpy().tolist() == SOUNDINGS
