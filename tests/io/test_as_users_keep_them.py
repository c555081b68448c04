"""Tables with the names, units and layouts that seismologists use. The files are in tables/."""

import gzip
import warnings
from pathlib import Path

import obspy
import openpyxl
import pandas as pd
import pytest

from seawaves import DataWarning, InputError
from seawaves.dispersion import read_pair_velocities
from seawaves.io import read_events, read_harmonics, read_stations
from seawaves.tomography import read_delays, read_picks, read_splitting

FOLDER = Path(__file__).with_name("tables")
ORIGIN_S = obspy.UTCDateTime("2012-03-09T07:09:53").timestamp
READERS = {
    "stations": lambda path: read_stations(path).positions(),
    "events": read_events,
    "harmonics": read_harmonics,
    "pairs": read_pair_velocities,
    "delays": read_delays,
    "picks": read_picks,
    "splitting": read_splitting,
}


def read(path):
    """Return the table in a file whose name begins with its kind, and what was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = READERS[Path(path).name.split("_")[0].split(".")[0]](path)
    return table, " ".join(str(one.message) for one in caught if one.category is DataWarning)


@pytest.fixture
def written(tmp_path):
    def write(kind, text):
        path = tmp_path / f"{kind}.csv"
        path.write_text(text)
        return path

    return write


@pytest.mark.parametrize(
    ("name", "first_row", "warning"),
    [
        ("delays__elev.csv", dict(elevation_km=0.166), ""),
        ("delays__lat.csv", dict(station="T01", latitude=-40.9743, event_latitude=-45.22), ""),
        ("events__hhmm.csv", dict(time_s=obspy.UTCDateTime(2012, 3, 9, 20, 9).timestamp), "no seconds"),
        ("events__isc.csv", dict(time_s=ORIGIN_S + 0.32, depth_km=16), "not used: EVENTID, AUTHOR"),
        ("events__jday2.csv", dict(time_s=ORIGIN_S), ""),
        ("events__utc.csv", dict(time_s=ORIGIN_S), ""),
        ("events__ws.txt", dict(time_s=ORIGIN_S, latitude=-19.1), ""),
        ("harmonics__RL.csv", dict(wave="rayleigh"), ""),
        ("harmonics__T.csv", dict(period_s=20, c0_km_s=3.98, c0_sigma_km_s=0.01), ""),
        ("harmonics__pcthead.csv", dict(a2=0.018, a2_sigma=0.002), ""),
        ("pairs__err.csv", dict(sigma_km_s=0.01), ""),
        (
            "pairs__lat1.csv",
            dict(station_2="B", latitude_2=8, sigma_km_s=0.01, mode=0),
            "taken to be rayleigh",
        ),
        ("stations__degmin.csv", dict(latitude=9.4613, longitude=-146), ""),
        ("stations__degunit.csv", dict(latitude=9.46, longitude=-146), ""),
        ("stations__fdsn.txt", dict(network="ZA", elevation_km=-5.157), ""),
        ("stations__gz.csv.gz", dict(elevation_km=-5.125), ""),
        ("stations__hemi.csv", dict(latitude=9.46, longitude=-146), ""),
        ("stations__minutes.csv", dict(latitude=9 + 34.523 / 60, longitude=-146, elevation_km=-5), ""),
        ("stations__stla.csv", dict(station="B01", elevation_km=-5), "taken to be in m"),
        ("stations__x.xlsx", dict(latitude=9.46, longitude=-146), ""),
    ],
)
def test_a_table_gives_what_a_clean_one_does(name, first_row, warning):
    table, said = read(FOLDER / name)
    for column, value in first_row.items():
        assert table[column].iloc[0] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-12))
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("events__dateonly.csv", "line 2: .* a date without a time"),
        ("events__decyear.csv", "line 2: .* a decimal year"),
        ("harmonics__short.csv", "no column wave"),
        ("harmonics__amp2.csv", "amp2 may be a2.* peak to peak"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        read(FOLDER / name)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            ("time", f'"{time}"')
            for time in (
                "2012/03/09 07:09:53.0",
                "2012.03.09.07.09.53",
                "2012,069,07:09:53",
                "2012.069.07.09.53.0",
                "20120309070953",
                "2012069070953",
                "20120309T070953Z",
                "09-Mar-2012 07:09:53",
                "March 9, 2012 7:09:53 AM",
                "2012-03-08 21:09:53-10:00",
                "2012-03-09 07:09:53 (UTC)",
            )
        ),
        ("Date,Origin Time (UTC)", "2012/03/09,07:09:53"),
        ("date,time", "20120309,70953"),
        ("year,month,day,hour,min,sec", "2012,3,9,7,9,53.0"),
        ("yr,mo,dy,hr,mn,sec", "2012,Mar,9,7,9,53"),
        ("year,jday,time", "2012,69,07:09:53"),
        ("time_s", f"{ORIGIN_S}"),
    ],
)
def test_an_origin_time_is_read_as_catalogues_write_it(header, cells, written):
    table, said = read(written("events", f"{header},evla,evlo,evdp\n{cells},-19.1,169.6,16\n"))
    assert table.to_dict("records") == [dict(latitude=-19.1, longitude=169.6, depth_km=16, time_s=ORIGIN_S)]
    assert not said


@pytest.mark.parametrize("dates", [("09/03/2012", "25/03/2012"), ("03/09/2012", "03/25/2012")])
def test_the_other_rows_tell_a_day_from_a_month(dates, written):
    rows = [f"{date} 07:09:53,0,0" for date in dates]
    assert read(written("events", "\n".join(["time,lat,lon", *rows])))[0]["time_s"].iloc[0] == ORIGIN_S
    with pytest.raises(InputError, match="with the day or with the month"):
        read(written("events", f"time,lat,lon\n{rows[0]}"))


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("time", "07:09:53", "not a date"),
        ("time", "2009", "not a date"),
        ("date", "2012-03-09", "without a time"),
        ("year,month,day", "2012,3,9", "without a time"),
        ("time", "12/03/09 07:09:53", "four digits"),
        ("time", "2012-02-30 07:09:53", "day"),
        ("time", "2012-03-09 07:09:53 HST", "not a time of day"),
        ("date,time", "2012-03-09,7.165", "does not say which"),
    ],
)
def test_a_time_that_is_not_one_instant_is_refused(header, cells, cause, written):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(written("events", f"{header},lat,lon\n{cells},-19.1,169.6\n"))


def test_obspy_s_catalogue_is_the_same_in_quakeml_and_in_fdsn_text(tmp_path):
    catalogue = obspy.read_events()
    catalogue.write(tmp_path / "events.txt", "EVENTTXT")
    catalogue[0].origins[0].depth = None
    catalogue.write(tmp_path / "events.xml", "QUAKEML")
    (tmp_path / "events.gz").write_bytes(gzip.compress((tmp_path / "events.xml").read_bytes()))
    text = read(tmp_path / "events.txt")[0].reset_index(drop=True)
    assert text["time_s"][0] == pytest.approx(catalogue[0].origins[0].time.timestamp, abs=1e-4)
    text.loc[0, "depth_km"] = float("nan")
    pd.testing.assert_frame_equal(read(tmp_path / "events.gz")[0], text, rtol=1e-12, atol=1e-4)


def test_fdsn_channels_give_what_stationxml_does(tmp_path):
    inventory = obspy.read_inventory()
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    inventory.write(tmp_path / "stations.txt", "STATIONTXT", level="channel")
    (tmp_path / "stations.gz").write_bytes(gzip.compress((tmp_path / "stations.xml").read_bytes()))
    text = read_stations(tmp_path / "stations.txt").epochs
    xml = read_stations(tmp_path / "stations.gz").epochs
    assert len(text) == 30
    assert text == xml
    assert abs(text[0].response(10).at(1.0)) == pytest.approx(abs(xml[0].response(10).at(1.0)), rel=0.02)


def test_fdsn_elevations_are_metres_however_small_and_a_station_may_move(written):
    header = "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
    first = "ZA|B01|9.4|-146.0|5.0|Reef|2011-12-01T00:00:00|2012-06-01T00:00:00\n"
    second = "ZA|B01|9.5|-146.0|4.0|Reef|2012-06-01T00:00:00|2599-12-31T23:59:59\n"
    assert read(written("stations", header + first))[0]["elevation_km"].tolist() == [0.005]
    epochs = read_stations(written("stations", header + first + second)).epochs
    assert [(epoch.latitude, epoch.end_s) for epoch in epochs] == [
        (9.4, epochs[1].start_s),
        (9.5, float("inf")),
    ]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("lat,lon", "S 9 30,W146:15:00", (-9.5, -146.25)),
        ("lat,lon", "-0°30',-0°15'", (-0.5, -0.25)),
        ("lat,lon", "9d30m00s,146d15m00sW", (9.5, -146.25)),
        ("Latitude (°S),Longitude (°W)", "9.5,146.25", (-9.5, -146.25)),
        ("latd,latm,lond,lonm", "9,30,-146,15", (9.5, -146.25)),
        ("lat,N/S,lon,E/W", "9.5,S,146.25,W", (-9.5, -146.25)),
        ("lat_deg,lat_min,lon_deg,lon_min", "-0,30,-146,15", (-0.5, -146.25)),
        ("lat deg,lat min,lat sec,lon deg,lon min,lon sec", "9,30,36,146,15,0", (9.51, 146.25)),
    ],
)
def test_coordinates_may_have_minutes_and_hemispheres(header, cells, expected, written):
    table, said = read(written("stations", f"station,{header}\nB01,{cells}\n"))
    assert table[["latitude", "longitude"]].to_numpy()[0] == pytest.approx(expected)
    assert not said


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("lat,lon", "146W,9N", "swapped"),
        ("lat,lon", "-9.5N,146", "negative, and yet N"),
        ("lat,lon", "9.5-,146", "Write decimal degrees"),
        ("lat,lon", "9 75,146", "from 0 to 60"),
        ("lat,lon,elev", "9,146,5", "metres or in kilometres"),
        ("lat,lon,z", "9,146,-5000", "up or down"),
        ("lat,lon,depth_m", "9,146,-5000", "above sea level"),
        ("lat,Lat,lon", "9,8,146", "two columns"),
    ],
)
def test_a_position_that_could_be_two_is_refused(header, cells, cause, written):
    with pytest.raises(InputError, match=cause):
        read(written("stations", f"station,{header}\nB01,{cells}\n"))


def test_a_harmless_column_is_listed_with_the_nearest_known_one(written):
    table, said = read(written("stations", "station,lat,lon,owner,latitude_planned\nB01,9,146,SIO,9.1\n"))
    assert table["latitude"].tolist() == [9]
    assert "not used: owner, latitude_planned (the nearest known is latitude)" in said


def test_weights_are_not_passed_over_for_want_of_a_sigma(written):
    with pytest.raises(InputError, match="weight may be sigma_km_s"):
        read(written("pairs", "lat1,lon1,lat2,lon2,T,c,weight\n9,-146,8,-145,20,3.9,4\n"))


def test_a_column_of_waves_is_known_by_its_cells(written):
    table, _ = read(written("pairs", "evla,evlo,stla,stlo,type,T,c\n9,-146,8,-145,Love,20,4.4\n"))
    assert table[["latitude_1", "latitude_2", "wave"]].to_numpy().tolist() == [[9, 8, "love"]]


def test_cosines_and_sines_are_not_passed_over(written):
    with pytest.raises(InputError, match="cos2 may be psi2_deg"):
        read(written("harmonics", "wave,mode,T,c,err,cos2,sin2\nR,0,20,3.9,0.01,0.01,0.002\n"))


def test_a_stated_unit_is_converted(written):
    header = "shot,shot_lat,shot_lon,shot depth (m),OBS,lat,lon,depth (m),phase,time (ms),err (ms)"
    row = "1001,9.55,-104.25,10,OBS1,9.5,-104.2,2700,Pg,3120,12"
    table, said = read(written("picks", f"{header}\n{row}\n"))
    assert table[["shot_depth_km", "depth_km", "time_s", "sigma_s"]].to_numpy().tolist() == [
        [0.01, 2.7, 3.12, 0.012]
    ]
    assert not said


@pytest.mark.parametrize(("heading", "unit", "value"), [("elev", "m", -5125), ("elevation_km", "km", -5.125)])
def test_units_may_stand_in_a_row_of_their_own(heading, unit, value, written):
    table, said = read(
        written("stations", f"station,lat,lon,{heading}\n,deg,deg,{unit}\nB01,9,146,{value}\n")
    )
    assert table["elevation_km"].tolist() == [-5.125]
    assert not said


def test_splitting_has_its_usual_names(written):
    table, said = read(written("splitting", "sta,phi,phi_err,dt,dt_err\nB01,78,5,1.4,0.2\n"))
    assert table.iloc[0].tolist() == ["B01", 1.4, 0.2, 78, 5]
    assert not said


def test_a_workbook_is_read_as_its_cells_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes of the cruise"])
    sheet = book.create_sheet("events")
    sheet.append(["date", "time", "lat", "lon"])
    origin = obspy.UTCDateTime(ORIGIN_S).datetime
    sheet.append([origin.date(), origin.time(), -19.1, 169.6])
    book.save(tmp_path / "events.xlsx")
    table, said = read(tmp_path / "events.xlsx")
    assert table["time_s"].tolist() == [ORIGIN_S]
    assert "the sheet events is read" in said
