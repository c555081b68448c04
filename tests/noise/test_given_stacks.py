import numpy as np
import pandas as pd
import pytest
from support.other_programs import write_msnoise
from support.spectra import LAND, station_pairs, synthetic_spectra

from seawaves import workflow
from seawaves.errors import InputError

CONFIG = "dispersion: {input: STACKS, branches: [{wave: rayleigh, periods_s: [10]}]}\n"


def test_a_run_takes_the_positions_of_another_program_s_stacks_from_its_stations(tmp_path):
    pairs = station_pairs(6)
    spectra = synthetic_spectra(pairs, [LAND], noise=0.01)
    for pair, spectrum in zip(
        pairs.itertuples(), spectra["spectrum"].sel(component="ZZ").values, strict=True
    ):
        at_two_hertz = np.fft.irfft(spectrum, 4 * (spectrum.size - 1))
        path = tmp_path / f"STACKS/01/REF/ZZ/XX_{pair.station_1}_XX_{pair.station_2}.MSEED"
        write_msnoise(path, at_two_hertz[np.arange(-2000, 2001)])
    ends = [pairs.filter(like=end).rename(columns=lambda name: name[:-2]) for end in ("_1", "_2")]
    pd.concat(ends).drop_duplicates().to_csv(tmp_path / "stations.csv", index=False)

    (tmp_path / "run.yaml").write_text(CONFIG)
    with pytest.raises(InputError, match="`stations` section"):
        workflow.run(tmp_path / "run.yaml")
    (tmp_path / "run.yaml").write_text(f"stations: stations.csv\n{CONFIG}")
    workflow.run(tmp_path / "run.yaml")
    table = pd.read_csv(tmp_path / "run_results/pair_velocities.csv").query("accepted")
    assert len(table) >= 10
    np.testing.assert_allclose(
        table["phase_velocity_km_s"], LAND.velocity(10, table["azimuth_deg"]), rtol=0.005
    )
