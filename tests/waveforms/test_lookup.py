"""Days and events take a channel's metadata from the same sources, in the same order."""

import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station
from support.records import DAY, MIDNIGHT, wave

from seawaves import waveforms

TABLE = pd.DataFrame({"station": ["A"], "latitude": 3.0, "longitude": 30.0, "h1_azimuth_deg": 33.0})


@pytest.fixture
def files(tmp_path):
    """SAC headers put the station at 1° N with H1 at 11°, and StationXML puts it at 2° N with H1 at 22°."""
    channels = []
    for name, turn_deg in (("LH1", 0), ("LH2", 90)):
        sac = dict(stla=1.0, stlo=10.0, stel=-1000.0, cmpaz=11.0 + turn_deg, cmpinc=90.0)
        header = dict(network="XX", station="A", channel=name, starttime=MIDNIGHT, sac=sac)
        obspy.Trace(wave(DAY[:600]), header).write(str(tmp_path / f"{name}.sac"), "SAC")
        channels.append(Channel(name, "", 2, 20, -2000, 0, azimuth=22 + turn_deg, dip=0))
    inventory = Inventory([Network("XX", [Station("A", 2, 20, -2000, channels=channels)])])
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    return sorted(tmp_path.glob("*.sac"))


@pytest.mark.parametrize(
    ("has_xml", "has_table", "expected"),
    [
        (False, False, [1, -1, 11]),
        (True, False, [2, -2, 22]),
        (False, True, [3, -1, 33]),
        (True, True, [3, -2, 33]),
    ],
)
def test_the_table_overrides_stationxml_which_overrides_the_header(files, has_xml, has_table, expected):
    sources = [files[0].parent / "stations.xml"] if has_xml else []
    sources += [TABLE] if has_table else []

    by_day = waveforms.scan_archive(files, sources).stations.loc["A"]
    assert by_day[["latitude", "elevation_km", "h1_azimuth_deg"]].tolist() == expected

    by_event = waveforms.read_event((MIDNIGHT.timestamp, 0, 0, 10), files, sources).to_dataframe()
    assert by_event.loc[0, ["latitude", "elevation_km", "azimuth_deg"]].tolist() == expected
    assert by_event["azimuth_deg"][1] == expected[-1] + 90
