"""A table of pair velocities is checked alike as a DataFrame and as a file."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support.spectra import LOVE, station_pairs

from seawaves import InputError
from seawaves.dispersion import HarmonicsSettings, MapSettings, fit_harmonics, fit_maps, read_pair_velocities
from seawaves.io.pair_velocities import read_joined_pair_velocities
from seawaves.plot.harmonics import plot_harmonics
from seawaves.plot.pairs import plot_pair_velocities

TABLE = station_pairs(8).assign(wave="love", mode=0, period_s=6.0, sigma_km_s=0.004)
TABLE["phase_velocity_km_s"] = LOVE.truth(TABLE)
HARMONICS = pd.DataFrame(dict(wave=["love"], mode=0, period_s=6, a2=0.02, a2_sigma=0.002)).assign(
    psi2_deg=80, psi2_sigma_deg=3
)


def harmonics(source):
    return fit_harmonics(source, HarmonicsSettings(draws=100))


def maps(source):
    return fit_maps(source, MapSettings(spacing_km=150, draws=0))


@pytest.mark.parametrize("function", [read_pair_velocities, harmonics, maps, plot_pair_velocities])
@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (TABLE.assign(phase_velocity_km_s=4300.0), "Is it in m/s"),
        (TABLE.assign(phase_velocity_km_s=np.nan), "set accepted to false"),
        (TABLE.assign(sigma_km_s=-0.004), "greater than zero"),
        (TABLE.drop(columns="period_s"), "no column period_s"),
    ],
)
def test_a_fault_has_the_same_message_in_a_frame_as_in_a_file(function, faulty, said, tmp_path):
    faulty.to_csv(tmp_path / "pairs.csv", index=False)
    causes = []
    for source in (faulty, tmp_path / "pairs.csv"):
        with pytest.raises(InputError, match=said) as caught:
            function(source)
        causes.append(str(caught.value).partition(": ")[2])
    assert causes[0] == causes[1]


@pytest.mark.parametrize("fit", [harmonics, maps])
def test_a_path_gives_what_the_frame_does_and_the_frame_is_not_changed(fit, tmp_path):
    frame = TABLE.copy()
    frame.to_csv(tmp_path / "pairs.csv", index=False)
    pd.testing.assert_frame_equal(fit(tmp_path / "pairs.csv").table, fit(frame).table)
    pd.testing.assert_frame_equal(frame, TABLE)


def test_a_frame_with_no_rows_has_no_harmonics():
    assert harmonics(TABLE[:0]).table.empty


def test_wrong_distances_are_warned_of_once(tmp_path):
    wrong = TABLE.assign(distance_km=1.003 * read_pair_velocities(TABLE)["distance_km"])
    wrong.to_csv(tmp_path / "wrong.csv", index=False)
    TABLE.to_csv(tmp_path / "right.csv", index=False)
    for source in (
        lambda: pd.concat([wrong, wrong]),
        lambda: read_pair_velocities(tmp_path / "wrong.csv"),
        lambda: read_joined_pair_velocities([tmp_path / "wrong.csv", tmp_path / "right.csv"]),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            harmonics(source())
        assert sum("not the WGS84 distance" in str(one.message) for one in caught) == 1


def test_the_figure_of_harmonics_refuses_per_cent_but_takes_a_path_or_values_without_sigmas(tmp_path):
    with pytest.raises(InputError, match="for 2.1 %, write 0.021"):
        plot_harmonics(HARMONICS.assign(a2=2.1))
    HARMONICS.to_csv(tmp_path / "harmonics.csv", index=False)
    for source in (tmp_path / "harmonics.csv", HARMONICS.assign(a2_sigma=np.nan, psi2_sigma_deg=np.nan)):
        _, amplitude, _ = plot_harmonics(source)
        assert amplitude.lines[0].get_ydata().tolist() == [2.0]
