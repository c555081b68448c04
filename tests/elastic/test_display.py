"""The results of the elastic package can be looked at in a notebook."""

import numpy as np
import pytest

from seawaves import InputError
from seawaves.elastic import SAMPLES, aligned_fraction, best_rotation, christoffel

NOMELT = SAMPLES["nomelt"]
MANY = NOMELT.rotated(np.arange(0, 180, 0.5))


@pytest.mark.parametrize(
    "result",
    [
        NOMELT,
        MANY,
        NOMELT.terms(),
        MANY.terms(),
        christoffel(NOMELT, 0),
        christoffel(MANY, 0),
        aligned_fraction(8.40, 7.95, 4.65),
        best_rotation(NOMELT, SAMPLES["ivrea"]),
    ],
    ids=lambda result: type(result).__name__,
)
def test_a_result_is_short_in_text_and_in_html(result):
    assert len(repr(result)) < 500
    assert 0 < result._repr_html_().count("<tr") < 30


def test_the_tables_hold_the_published_numbers():
    assert MANY.to_dataframe().loc[0, "c11"] == pytest.approx(271.6149)
    assert MANY.terms().to_dataframe()["g"].to_numpy() == pytest.approx(0.060, abs=5e-4)
    waves = christoffel(SAMPLES["olivine"], [0, 90]).to_dataframe().set_index(["direction", "wave"])
    # Shearer and Orcutt (1986), Table 3.
    assert waves.xs("P", level="wave")["phase_velocity_km_s"].tolist() == pytest.approx(
        [9.89, 8.03], abs=0.005
    )
    assert waves.loc[(1, "P"), "polarisation_east"] == pytest.approx(1)
    host = aligned_fraction(8.40, 7.95, 4.65).to_dataframe().loc["host"]
    assert host["c11"] / host["density_g_cm3"] == pytest.approx(62.82, abs=0.05)


def test_one_medium_can_be_drawn_but_not_an_array():
    assert len(NOMELT.plot()) == 2
    assert len(NOMELT.terms().plot()) == 3
    assert len(aligned_fraction(8.40, 7.95, 4.65).plot()) == 3
    assert len(best_rotation(NOMELT, SAMPLES["ivrea"]).plot(NOMELT, SAMPLES["ivrea"])) == 3
    for many in (MANY, MANY.terms()):
        with pytest.raises(InputError, match="array"):
            many.plot()
