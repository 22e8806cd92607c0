"""Gauge tables as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from groundrain.errors import GroundrainError, GroundrainWarning
from groundrain.gauges import read_gauges

PLAIN = """station,latitude,longitude,start,end,rainfall_mm
Liège,50.25,5.5,2024-05-13 12:00,2024-05-13 13:00,12.5
007,49.75,-4.875,2024-05-13 12:00,2024-05-13 13:00,0
"""
NOON = pd.Timestamp("2024-05-13 12:00Z")
HOUR = pd.Timedelta(hours=1)


def read(text, **options):
    return read_gauges(io.StringIO(text), **options)


def assert_is_plain(table):
    assert table.to_dict("list") == {
        "station": ["Liège", "007"],
        "latitude": [50.25, 49.75],
        "longitude": [5.5, -4.875],
        "start": [NOON] * 2,
        "end": [NOON + HOUR] * 2,
        "rainfall": [12.5, 0.0],
    }


def with_header(header):
    return header + PLAIN[PLAIN.index("\n") :]


SAVED = {
    "plain": PLAIN,
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(" ", "T").replace(",", "   "),
    "old Mac": PLAIN.replace("\n", "\r"),
    "title": "Rain gauge totals by station and date\n\nsep=,\n" + PLAIN,
    "comments": "# exported\n# " + PLAIN + "# end\n",
    "footer": PLAIN + ",,,,,\nTotal,100,0.6,,,12.5\nSource: water board\n",
    "two exports joined": PLAIN + PLAIN,
    "units row": PLAIN.replace("_mm\n", "\n,deg,deg,UTC,UTC,mm\n"),
    "row of dashes": PLAIN.replace("_mm\n", "_mm\n,-,-,,,-\n"),
    "spelled out": with_header("Station ID,Lat (°N),LONG,Start Time,EndTime,Precip. [mm]"),
    "rain words in times": with_header("gauge,lat,lon,accumulation_start,obs_end,total"),
    "German": with_header("Stationsname,geoBreite,geoLaenge,von,bis,Niederschlagshöhe"),
    "hemispheres": PLAIN.replace("50.25", "50°15'N").replace("-4.875", "4 52 30 W"),
    "0 to 360": PLAIN.replace("-4.875", "355.125"),
    "unit in cell": PLAIN.replace("12.5", "1.25 cm"),
    "trace": PLAIN.replace(",0\n", ",T\n"),
}


@pytest.mark.parametrize("name", SAVED)
def test_layouts(name):
    assert_is_plain(read(SAVED[name]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(tmp_path, encoding):
    (path := tmp_path / "gauges.csv").write_text(PLAIN, encoding=encoding)
    assert_is_plain(read_gauges(path))


def test_code_page_is_guessed_aloud_or_given(tmp_path):
    (path := tmp_path / "gauges.csv").write_text(PLAIN, encoding="cp1252")
    with pytest.warns(GroundrainWarning, match="cp1252"):
        assert_is_plain(read_gauges(path))
    path.write_bytes(
        PLAIN.replace("007", "Łódź-Śródmieście").encode().replace(b"\xc3\xa8", b"\xe8")
    )
    with pytest.warns(GroundrainWarning, match="mix of UTF-8"):
        assert list(read_gauges(path)["station"]) == ["Liège", "Łódź-Śródmieście"]
    path.write_text(PLAIN.replace("Liège", "Łódź"), encoding="cp1250")
    assert read_gauges(path, encoding="cp1250")["station"][0] == "Łódź"


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-05-13T12:00:00Z",
        "2024-05-13 14:00+02:00",
        "2024-05-13T07:00:00.000-0500",
        "2024-05-13 14:00 UTC+2",
        "2024-05-13 14:00 CEST",
        "2024-05-13 14:00 Europe/Brussels",
        "2024/05/13 12:00",
        "13/05/2024 12:00",
        "5/13/24 12:00 PM",
        "5/13/2024 8:00:00 AM EDT",
        "13.05.2024 12:00",
        "13.05.2024 12.00 Uhr",
        "2024-05-13_12:00",
        "2024年5月13日 12:00",
        "13 May 2024 12:00",
        "13-May-24 12:00",
        "Mon, 13 May 2024 12:00:00 GMT",
        "May 13, 2024 12:00 pm",
        "202405131200",
        "2024051312",
        "20240513T120000Z",
        "45425.5",
        "1715601600",
        "1715601600000",
    ],
)
def test_time_spellings(spelling):
    assert read(f"lat;lon;end;rain\n50;5;{spelling};1")["end"][0] == NOON


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat,lon,time,rain\n50,5,2024-05-13 14:00,1", {"time_zone": "Europe/Brussels"}),
        ("lat,lon,time,rain\n50,5,2024-05-13 12:00Z,1", {"time_zone": "Europe/Brussels"}),
        ("lat,lon,time,rain\n50,5,1715601600,1", {"time_zone": "Europe/Brussels"}),
        ("lat,lon,time,rain\n50,5,2024-05-13 06:00 CST,1", {"time_zone": "-06:00"}),
        ("lat,lon,time (UTC+2),rain\n50,5,2024-05-13 14:00,1", {}),
        ("All times are CEST\nlat,lon,time,rain\n50,5,2024-05-13 14:00,1", {}),
        ("lat,lon,time,tz,rain\n50,5,2024-05-13 08:00,EDT,1", {}),
        ("lat,lon,date,time,rain\n50,5,13.05.2024,12:00,1", {}),
        ("lat,lon,date (CEST),time,rain\n50,5,13.05.2024,14:00,1", {}),
        ("lat,lon,date,time,rain\n50,5,2024-05-12,24:00,1", {"time_zone": "UTC-12"}),
        ("lat,lon,year,month,day,hour,rain\n50,5,2024,5,13,12,1", {}),
        ("lat,lon,Year,Month,Day,Hour,Minute,rain\n50,5,2024,5,13,12,0,1", {}),
        ("lat,lon,observed_at,value\n50,5,2024-05-13 12:00,1", {}),
        ("lat,lon,date,from,to,rain\n50,5,2024-05-13,11:00,12:00,1", {}),
    ],
)
def test_zones_and_split_columns(text, options):
    assert read(text, **options)["end"][0] == NOON


def test_the_repeated_autumn_hour_follows_row_order():
    rows = "".join(f"50,5,2024-10-27 0{hour}:30,1\n" for hour in (1, 2, 2, 3))
    table = read("lat,lon,time,rain\n" + rows, time_zone="Europe/Brussels")
    assert list(table["end"]) == list(pd.date_range("2024-10-26 23:30Z", periods=4, freq="h"))


def test_day_and_month():
    doubtful = PLAIN.replace("2024-05-13", "03/05/2024")
    with pytest.raises(GroundrainError, match=r"line 2.*03/05/2024.*day or the month"):
        read(doubtful)
    assert read(doubtful, date_order="day-first")["start"][0].month == 5
    assert read(doubtful, date_order="month-first")["start"][0].month == 3
    assert read(doubtful + "C,50,5,03/25/2024 12:00,03/25/2024 13:00,1")["start"][0].month == 3


def test_a_stamp_closes_its_interval_and_a_lost_row_stays_a_gap():
    rows = "".join(f"A,50,5,2024-05-13 12:{minute},1\n" for minute in (50, 10, 20, 30))
    table = read("id,lat,lon,time,rain\n" + rows)
    assert list(table["start"].dt.minute) == [40, 0, 10, 20]
    opening = read("id,lat,lon,time,rain\n" + rows, columns={"start": "time"})
    assert list(opening["end"].dt.minute) == [0, 20, 30, 40]


def test_a_date_alone_is_that_calendar_day():
    row = read("lat,lon,date,rain\n50,5,2024-05-13,1", time_zone="+02:00").iloc[0]
    assert (row["start"], row["end"]) == (NOON - 14 * HOUR, NOON + 10 * HOUR)
    day = pd.Timestamp("2024-05-13", tz="Europe/Brussels")
    row = read_gauges(pd.DataFrame({"lat": [50], "lon": 5, "date": day, "rain": 1})).iloc[0]
    assert (row["start"], row["end"]) == (NOON - 14 * HOUR, NOON + 10 * HOUR)


def test_a_row_with_another_separator_does_not_vanish():
    assert len(read("id,lat,lon,rain\nA,50,5,1\nB;51;5;2\nExported 3 May 2024")) == 2


@pytest.mark.parametrize("cell", ["", "-999", "-999.0", "-9999", "9999", "NA", "n/a", "#DIV/0!"])
def test_missing_is_not_dry(cell):
    np.testing.assert_equal(read(PLAIN.replace("12.5", cell))["rainfall"].to_numpy(), [np.nan, 0])


def test_negative_rain_is_missing_with_a_warning():
    with pytest.warns(GroundrainWarning, match="line 2.*-0.3"):
        assert np.isnan(read(PLAIN.replace("12.5", "-0.3"))["rainfall"][0])


@pytest.mark.parametrize(
    ("name", "expected"),
    [("rain (in)", 50.8), ("RR (0.1 mm)", 0.2), ("rain_5m", 2), ("rain rate mm/h", 1), ("mm", 2)],
)
def test_units_in_the_header(name, expected):
    table = read(f"lat,lon,start,end,{name}\n50,5,2024-05-13 12:00,2024-05-13 12:30,2")
    assert table["rainfall"][0] == pytest.approx(expected)


REFUSED = {
    "empty": " \n",
    "no rows": "lat,lon,rain\n",
    "no header": "50,5,1\n51,5,2\n",
    "no rainfall column": "lat,lon,wind\n50,5,1",
    "'rain' and 'precip'": "lat,lon,rain,precip\n50,5,1,2",
    "line 2.*swapped": "lat,lon,rain\n153.2,-27.7,1",
    "longitude are swapped": "lat,lon,rain\n5 E,50 N,1",
    "line 3.*'about 2'": "lat,lon,rain\n50,5,1\n51,5,about 2",
    "line 2.*more cells": "lat,lon,rain\n50,5,1,5",
    "line 2.*fewer cells": "id lat lon rain height\nA 50 5 120",
    "thousands": "lat;lon;rain\n50;5;1,234\n51;5;2.5",
    "quote is left open": 'id,lat,lon,rain\n"A,50,5,1\nB,51,5,2\n',
    "two positions": "id,lat,lon,rain\nA,50,5,1\nA,51,5,2",
    "two records": "id,lat,lon,rain\nA,50,5,1\nA,50,5,2",
    "same time": PLAIN + "007,49.75,-4.875,2024-05-13 12:30,2024-05-13 13:30,1",
    "not after the start": PLAIN.replace("13:00", "11:00"),
    "not a date": "lat,lon,time,rain\n50,5,12:00,1",
    "unclear time zone": "lat,lon,local time,rain\n50,5,2024-05-13 12:00,1",
    "clocks change": "lat,lon,time,rain\n50,5,2024-03-31 02:30 Europe/Brussels,1",
    "'inches' above": "Rainfall in inches\nlat,lon,rain\n50,5,1",
    "rate with no period": "lat,lon,rain (mm/h)\n50,5,1",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    with pytest.raises(GroundrainError, match=message):
        read(REFUSED[message])


def test_unreadable_sources(tmp_path):
    (workbook := tmp_path / "gauges.xlsx").write_bytes(b"PK\x03\x04rest")
    for source, message in [(tmp_path / "no.csv", "No such"), (workbook, "as CSV"), (3, "a int")]:
        with pytest.raises(GroundrainError, match=message):
            read_gauges(source)


def test_chosen_columns_and_units():
    text = "where,N,E,RH\nA,50,5,12"
    columns = {"station": "where", "latitude": "N", "longitude": "E", "rainfall": "rh"}
    row = read(text, columns=columns, units="0.1mm").iloc[0]
    assert (row["station"], row["longitude"], row["rainfall"]) == ("A", 5, pytest.approx(1.2))


def test_dataframe_is_read_again_unchanged_and_not_mutated():
    table = read(PLAIN)
    assert_is_plain(read_gauges(table))
    indexed = table.assign(end=table["end"].dt.tz_convert("Asia/Tokyo")).set_index("station")
    before = indexed.copy()
    assert_is_plain(read_gauges(indexed))
    pd.testing.assert_frame_equal(indexed, before)


def test_opensense_layout(tmp_path):
    dataset = xr.Dataset(
        {
            "rainfall_amount": (("id", "time"), [[1, 2, 3], [4, np.nan, 6]], {"units": "mm"}),
            "temperature": (("id", "time"), np.ones((2, 3))),
        },
        {
            "id": ["a", "b"],
            "time": pd.date_range("2024-05-13 12:05", periods=3, freq="5min"),
            "lat": ("id", [50, 51]),
            "lon": ("id", [5, 6]),
        },
    )
    dataset.to_netcdf(tmp_path / "pws.nc")
    for source in (dataset, dataset.transpose(), dataset["rainfall_amount"], tmp_path / "pws.nc"):
        second = read_gauges(source).query("station == 'b'")
        np.testing.assert_equal(second["rainfall"].to_numpy(), [4, np.nan, 6])
        assert list(second["start"].dt.minute) == [0, 5, 10]
        assert set(second["latitude"]) == {51}


def hourly(amounts):
    stamps = NOON + HOUR * np.arange(len(amounts))
    return pd.DataFrame({"lat": 50.0, "lon": 5.0, "time": stamps, "rain": amounts})[::-1]


SHOWERS = [0, 0.2, 1.5, 4, 2, 0.5, 0, 0, 0.4, 3, 1, 0]


@pytest.mark.parametrize("days", [1, 3])
def test_running_totals_are_pointed_out_even_if_reset(days):
    with pytest.warns(GroundrainWarning, match="running totals"):
        read_gauges(hourly(np.tile(np.cumsum(SHOWERS), days)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("amounts", [SHOWERS, [0.0] * 12, [1, 2, 3, 4]])
def test_amounts_are_not_taken_for_running_totals(amounts):
    assert read_gauges(hourly(amounts))["rainfall"].sum() == pytest.approx(sum(amounts))
