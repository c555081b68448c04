import pytest
from support.arrays import branch, stations
from support.spectra import LAND, LOVE

from seawaves import noise


@pytest.fixture(scope="session")
def three_stations(tmp_path_factory):
    """One day of correlations between S00, S01 and S02, whose azimuths are known."""
    folder = tmp_path_factory.mktemp("three stations")
    noise.simulate_archive(folder, stations(3), [branch(LAND), branch(LOVE)], days=1)
    return noise.correlate(noise.scan_archive(folder), folder / ".store")
