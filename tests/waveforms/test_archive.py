import pandas as pd
import pytest
from support.records import DAY, write

from seawaves import InputError, waveforms


def test_overlapping_files_count_once_and_the_archive_shows_itself(tmp_path):
    write(tmp_path / "morning", DAY[:43_200], 1)
    write(tmp_path / "midday", DAY[21_600:64_800], 1)
    archive = waveforms.scan_archive(tmp_path)
    assert archive.to_dataframe()["fraction"].tolist() == [pytest.approx(0.75)]
    assert len(archive.used_files) == 2
    assert "001" in archive._repr_html_()
    assert len(archive.plot()) == 2


def test_a_frame_of_stations_overrides_the_archives_own_table_and_is_checked(tmp_path):
    write(tmp_path / "z", DAY[:600], 1)
    stations = waveforms.scan_archive(tmp_path).stations.assign(latitude=12.0)
    assert waveforms.scan_archive(tmp_path, stations).stations["latitude"].tolist() == [12.0]
    with pytest.raises(InputError, match="Is it in metres"):
        waveforms.scan_archive(tmp_path, stations.assign(elevation_km=-5000))


def test_a_saved_index_gives_the_same_archive_without_opening_a_file(tmp_path, monkeypatch):
    write(tmp_path / "z", DAY[:600], 1)
    index = waveforms.WaveformIndex(tmp_path / ".index.json")
    first = waveforms.scan_archive(tmp_path, index=index)
    index.save()
    monkeypatch.setattr("seawaves.io.waveform_index.scan_file", None)
    again = waveforms.scan_archive(tmp_path, index=waveforms.WaveformIndex(tmp_path / ".index.json"))
    assert again.station_days()[0].recordings == first.station_days()[0].recordings
    pd.testing.assert_frame_equal(again.stations, first.stations)
