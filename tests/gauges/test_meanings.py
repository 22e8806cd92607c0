"""What a legend, a column's name or the shape of a table says about its numbers."""

import pytest

from groundrain import GroundrainError, GroundrainWarning

pytestmark = pytest.mark.filterwarnings("error::groundrain.errors.GroundrainWarning")
HOURS = "lat,lon,time,rain_mm,Q\n50,5,2024-05-13 10:00,0.4,0\n50,5,2024-05-13 11:00,88,{}\n"
FIRST, SECOND = ("13 09:00", "13 10:00", 0.4), ("13 10:00", "13 11:00", 88)
DAYS = ",".join(map(str, range(1, 32)))
TWO_HOURS_EAST = [("13 07:00", "13 08:00", 0.4), ("13 08:00", "13 09:00", 88)]


@pytest.mark.parametrize(
    ("legend", "flag", "expected"),
    [
        ("Missing value: 88", 0, [FIRST]),
        ("Missing values: 0.4%", 0, [FIRST, SECOND]),
        ("Q : quality code (0='valid'; 1='suspect'; 9='missing')", 1, [FIRST]),
        ("Q = 0=good 2=estimated", 2, [FIRST, SECOND]),
        ("UTC offset: +2", 0, TWO_HOURS_EAST),
        ("UTC offset: 0", 0, [FIRST, SECOND]),
        ("time : date and hour (CEST)", 0, TWO_HOURS_EAST),
        ("utc_offset_seconds,timezone\n7200,Europe/Berlin\n", 0, TWO_HOURS_EAST),
        (
            "# Timestamps mark the start of each interval",
            0,
            [("13 10:00", "13 11:00", 0.4), ("13 11:00", "13 12:00", 88)],
        ),
    ],
)
def test_a_legend_is_followed(read, records, legend, flag, expected):
    assert records(read(f"{legend}\n{HOURS.format(flag)}")) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,rain_hours,value\n2024-05-13,3,1.2", ("13 00:00", "14 00:00", 1.2)),
        ("date,time of peak gust,rain\n2024-05-13,14:10,1.2", ("13 00:00", "14 00:00", 1.2)),
        ("time,Period(Hrs),rain\n20240513:0900,6,1.2", ("13 03:00", "13 09:00", 1.2)),
        ("data,hora,rain_1h\n2024/05/13,0100 UTC,1.2", ("13 00:00", "13 01:00", 1.2)),
        ("time,utc_offset,rain_1h\n2024-05-13 10:00,+02:00,1.2", ("13 07:00", "13 08:00", 1.2)),
        ("date,01:00,02:00,03:00\n2024-05-13,,1.2,", ("13 01:00", "13 02:00", 1.2)),
        (
            f"year,month,{DAYS},total\n2024,4{',' * 13}1.2{',' * 18}-9,1.2",
            ("13 00:00", "14 00:00", 1.2),
        ),
    ],
)
def test_columns_are_taken_for_what_they_are(read, records, text, expected):
    assert records(read(text, stations="id,lat,lon\nA,50,5")) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,rain\n2024-04-01,61\n2024-05-01,80\n2024-06-01,40", "a month apart"),
        ("date: 09utc to 09utc\ndate,rain\n2024-05-13,1", "days run 09"),
        ("date,parameter,value\n2024-05-13,temperature,12.4", "does not say rain"),
        ("Aika,rain\n2024-05-13 10:00,1\n2024-05-13 11:00,0", "'Aika' holds dates"),
    ],
)
def test_what_may_be_misread_is_named(read, text, message):
    with pytest.warns(GroundrainWarning, match=message):
        assert read(text, stations="id,lat,lon\nA,50,5")["end"].notna().all()


def test_dates_that_are_no_periods_are_left_alone(read):
    opened = read("id,lat,lon,opened,rain\nA,50,5,1999-03-25,1\nB,51,5,2004-11-02,2")
    assert opened["end"].isna().all()
    assert len(read("Rainfall as of 2024-05-05\nlat,lon,date,rain\n50,5,2024-05-03,1")) == 1


def test_station_lists_with_grouped_digits_or_no_rows(read):
    table = "date,Weir\n2024-05-13,1"
    places = [
        read(table, stations=f"name;x;y\nWeir;{x};108900", crs="EPSG:27700")["longitude"][0]
        for x in ("331000.5", "331,000.5", "331.000,5")
    ]
    assert len(set(places)) == 1
    with pytest.raises(GroundrainError, match=r"station list.*no rows"):
        read(table, stations="name,lat,lon")
    with pytest.raises(GroundrainError, match="same names"):
        read(table, stations="name,lat,lon\nMill,50,5")
