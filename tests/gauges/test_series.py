"""Running totals, tips, units, times of day and quality flags."""

import numpy as np
import pandas as pd
import pytest

from groundrain import GroundrainError, GroundrainWarning, read_gauges

pytestmark = pytest.mark.filterwarnings("error::groundrain.errors.GroundrainWarning")
NAN = np.nan


def hourly(header, cells, station="A"):
    times = pd.date_range("2024-05-13 01:00", periods=len(cells), freq="h")
    rows = [f"{station},50,5,{time},{cell}\n" for time, cell in zip(times, cells, strict=True)]
    return f"id,lat,lon,time,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("levels", "amounts"),
    [
        ([7, 7, 9.5, 10], [NAN, 0, 2.5, 0.5]),
        ([30, 32, 0.4, 1], [NAN, 2, 0.4, 0.6]),  # reset in rain
        ([80, 79.9, 80, 81], [NAN, 0, 0, 1]),  # a weighing gauge's noise
        ([80, 0, 80.4, 81], [NAN, 0.4, 0.6]),  # a dropout
        ([3, "", 5, 5], [NAN, 2, 0]),  # the counter keeps the rain of a lost reading
        ([3, 3, 4, "", 1, 2], [NAN, 0, 1, NAN, 1]),  # unless it was reset meanwhile
    ],
)
def test_running_totals(read, levels, amounts):
    table = read(hourly("rain_mm", levels), amounts="running")
    np.testing.assert_allclose(table["rainfall"], amounts)
    assert list(table["start"][1:]) == list(table["end"][:-1])


def test_a_daily_reset_is_found_on_a_day_when_the_total_does_not_fall(read):
    rain = np.zeros(96)
    rain[[5, 30, 60, 72]] = 2, 3, 1, 4
    levels = rain.reshape(4, 24).cumsum(axis=1).ravel()
    np.testing.assert_allclose(read(hourly("daily_rain_mm", levels))["rainfall"][1:], rain[1:])
    stated = read(hourly("rain_mm", [1, 1, 4, 5]), amounts="running", day_ends="02:00")
    assert stated["rainfall"][1:].tolist() == [0, 4, 1]


def test_an_emptied_gauge_is_not_a_cloudburst(read):
    with pytest.warns(GroundrainWarning, match="too large for a reset"):
        table = read(hourly("rain_mm", [410, 412, 120, 121]), amounts="running")
    np.testing.assert_equal(table["rainfall"].to_numpy(), [NAN, 2, NAN, 1])


def test_a_header_is_believed_only_if_the_values_agree(read):
    assert read(hourly("Rain since midnight", [0, 1, 3, 3]))["rainfall"].sum() == 3
    assert read(hourly("rain since last reading", [0, 1, 3, 3]))["rainfall"].sum() == 7
    assert read("lat,lon,cumulative_mm\n50,5,12")["rainfall"][0] == 12
    with pytest.warns(GroundrainWarning, match="often falls"):
        assert read(hourly("cumulative_mm", [0, 4, 2, 1, 3, 0]))["rainfall"].sum() == 10


@pytest.mark.parametrize("levels", [[0, 0, 1.2, 3, 3, 3, 3, 0, 0], [250, 250.2, 251], [88] * 8])
def test_one_counter_among_showers_is_named_and_the_option_settles_it(read, levels):
    text = hourly("rain_mm", [0, 2, 1, 0, 3, 0, 1, 0] * 3) + hourly("rain_mm", levels, "B")
    with pytest.warns(GroundrainWarning, match="of 'B' hardly.*--amounts"):
        table = read(text)
    pd.testing.assert_frame_equal(read(text, amounts="interval"), table)
    pd.testing.assert_frame_equal(read_gauges(table), table)  # and is not warned of again


TIPS = ["12:01:10", "12:03:45", "12:03:45", "12:26:02", "14:59:59"]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        (",rain_mm", [",0.2"] * 5, {}),
        (",tips", [",1"] * 5, {"units": "0.2mm"}),
        ("", [""] * 5, {"units": "0.2mm", "amounts": "tips"}),
    ],
)
def test_tips_become_regular_amounts(read, records, header, cells, options):
    rows = "".join(f"2024-05-13 {time}{cell}\n" for time, cell in zip(TIPS, cells, strict=True))
    table = read(f"Latitude: 50\nLongitude: 5\ntime{header}\n{rows}", **options)
    assert [row for row in records(table) if row[2]] == [
        ("13 12:00", "13 12:05", 0.6),
        ("13 12:25", "13 12:30", 0.2),
        ("13 14:55", "13 15:00", 0.2),
    ]
    assert len(records(table)) == 288


def test_steady_drizzle_is_not_a_log_of_tips(read, records):
    assert records(read(hourly("rain_mm", [0.2] * 5)))[0] == ("13 00:00", "13 01:00", 0.2)


@pytest.mark.parametrize(
    ("header", "mm"),
    [
        ("rain [1/10 mm]", 2),
        ("precip_tenths_mm", 2),
        ("rain (tenths of a millimetre)", 2),
        ("RR (mm x 10)", 2),
        ("rain (mm/10)", 2),
        ("rain (0.01 in)", 5.08),
        ("precip (1/100 inch)", 5.08),
        ("tips (0.5 mm)", 10),
        ("rain (mm/10min)", 20),
        ("Precipitation (kg/m2)", 20),
    ],
)
def test_fractions_of_a_unit(read, header, mm):
    assert read(f"lat,lon,{header}\n50,5,20")["rainfall"][0] == pytest.approx(mm)


def test_a_column_of_units_and_quantities(read):
    rows = ["rain,0.1 mm,20", "temperature,degC,14"], ["rain,in,1", "wind,m/s,3"]
    text = "".join(f"{50 + n},5,{row}\n" for n, some in enumerate(rows) for row in some)
    assert read("lat,lon,parameter,unit,value\n" + text)["rainfall"].tolist() == [2, 25.4]


@pytest.mark.parametrize(
    ("header", "cells", "end"),
    [
        ("date,HHMM", "2024-05-13,30", "13 00:30"),
        ("date,hh:mm", "2024-05-13,7:30", "13 07:30"),
        ("date,time", "2024-05-13,073000", "13 07:30"),
        ("date,time", "2024-05-13,7 PM", "13 19:00"),
        ("date,time", "2024-05-13,07.30", "13 07:30"),
        ("date,time", "2024-05-13,0.3125", "13 07:30"),
        ("datum,uur", "20240513,24", "14 00:00"),
        ("Jahr,Monat,Tag,Stunde", "2024,5,13,7", "13 07:00"),
        ("YYYY,MM,DD,HH,MM", "2024,5,13,7,30", "13 07:30"),
        ("year,doy,hhmm", "2024,134,730", "13 07:30"),
        ("date,from,to", "2024-05-13,23:00,00:00", "14 00:00"),
    ],
)
def test_a_time_beside_the_date(read, header, cells, end):
    table = read(f"lat,lon,{header},mm\n50,5,{cells},1")
    assert f"{table['end'][0]:%d %H:%M}" == end


@pytest.mark.parametrize(
    ("header", "options", "start", "end"),
    [
        ("rain", {"day_ends": "9am"}, "12 09:00", "13 09:00"),
        ("rain", {"day_ends": "09:00", "time_zone": "+10:00"}, "11 23:00", "12 23:00"),
        ("rain", {"day_ends": "09:00", "columns": {"start": "date"}}, "13 09:00", "14 09:00"),
        ("rain in 24 hours to 9am (mm)", {}, "12 09:00", "13 09:00"),
    ],
)
def test_days_that_end_in_the_morning(read, records, header, options, start, end):
    table = read(f"lat,lon,date,{header}\n50,5,2024-05-13,1", **options)
    assert records(table) == [(start, end, 1)]


def test_a_stated_length_outranks_the_step(read, records):
    assert records(read(hourly("rain_10min", [1, 2])))[1] == ("13 01:50", "13 02:00", 2)
    for length in ("interval (min)", "duration_min"):
        table = read(hourly(f"rain,{length}", ["1,30", "2,60"]))
        assert [row[0] for row in records(table)] == ["13 00:30", "13 01:00"]
    table = read(hourly("rain,sunshine duration (min)", ["1,30", "2,60"]))
    assert [row[0] for row in records(table)] == ["13 00:00", "13 01:00"]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("HR", 80), ("valid", 1), ("elevation", 12), ("Q", 3.5), ("tips", 9), ("label", "A")],
)
def test_other_columns_do_not_change_the_reading(read, records, header, cell):
    table = read(f"lat,lon,date,{header},rain\n50,5,2024-05-13,{cell},2\n51,5,2024-05-13,{cell},3")
    assert records(table) == [("13 00:00", "14 00:00", 2), ("13 00:00", "14 00:00", 3)]


def test_quality_flags(read):
    def kept(header, flags, **options):
        cells = [f"{n},{flag}" for n, flag in enumerate(flags)]
        return read(hourly(f"rain,{header}", cells), **options)["rainfall"].dropna().tolist()

    assert kept("QC flag", ["OK", "Suspect", "", "sensor error"]) == [0, 2]
    assert kept("temperature_flag", ["ok", "bad"]) == [0, 1]
    assert kept("rain_qc", [0, 9, 0], bad_flags=[9]) == [0, 2]
    assert kept("K", ["x", "y"], bad_flags=["x"], columns={"quality": "K"}) == [1]
    assert kept("flag", ["ok", "bad"], bad_flags=[]) == [0, 1]
    with pytest.warns(GroundrainWarning, match="'0', '9' in 'rain_qc'.*--bad-flags"):
        assert kept("rain_qc", [0, 9, 0]) == [0, 1, 2]


DOUBTED = {
    "'Ablesung' looks like a time": "lat,lon,date,Ablesung,rain\n50,5,2024-05-13,07:00,1",
    "run 09:00-09:00.*--day-ends": "lat,lon,date,rain 09:00-09:00\n50,5,2024-05-13,1",
    "hardly ever fall": hourly("accumulated_mm", [0, 1.2, 3.6, 4]),
    "PRCP in inches": "lat,lon,PRCP\n50,5,0.25",
    "cannot fall in a day": hourly("rain", [0, 8888]),
}


@pytest.mark.parametrize("message", DOUBTED)
def test_doubts_name_the_cause(read, message):
    with pytest.warns(GroundrainWarning, match=message):
        read(DOUBTED[message])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (hourly("tips", [1, 3]), {}, "counts tips.*--units 0.2mm"),
        (hourly("rain_tenths", [1, 3]), {}, "unit.*unclear"),
        (hourly("rain_24h", [1, 3]), {}, "moving window"),
        ("lat,lon,time\n50,5,2024-05-13 12:00", {}, "--amounts tips"),
        ("lat,lon,rain\n50,5,1", {"amounts": "running"}, "no times"),
        ("lat,lon,rain\n50,5,1", {"amounts": "sum"}, "interval or running or tips"),
        ("lat,lon,rain\n50,5,1", {"day_ends": "25:00"}, "time of day"),
        ("lat,lon,rain\n50,5,1", {"bad_flags": "X"}, "give a list"),
        ("lat,lon,rain\n50,5,1", {"units": "feet"}, "not a rain unit"),
    ],
)
def test_refusals_name_the_remedy(read, text, options, message):
    with pytest.raises(GroundrainError, match=message):
        read(text, **options)
