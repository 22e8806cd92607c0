"""Station lists, several files, a column for each station, workbooks and map coordinates."""

from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from groundrain import GroundrainError, GroundrainWarning, read_gauges

pytestmark = pytest.mark.filterwarnings("error::groundrain.errors.GroundrainWarning")

STATIONS = "id,name,lat,lon\n007,Mill Lane,50.5,4.5\n12,Gauge 2,51,5\n"
ONE, TWO = "2024-05-13 01:00", "2024-05-13 02:00"
EXPECTED = [(50.5, 4.5, 0, 1, 1.5), (50.5, 4.5, 1, 2, 0), (51, 5, 0, 1, 3), (51, 5, 1, 2, 4)]


def contents(table):
    hours = table.assign(start=table["start"].dt.hour, end=table["end"].dt.hour)
    return sorted(hours.drop(columns="station").itertuples(index=False, name=None))


LAYOUTS = {
    "by identifier": f"station,time,rain\n7,{ONE},1.5\n7,{TWO},0\n12,{ONE},3\n12,{TWO},4",
    "a column each": f"time;MILL LANE;Gauge 2\n{ONE};1,5;3\n{TWO};0;4",
    "columns with units": f"Rain by hour\ntime,7 (mm),rain_12 (cm)\n{ONE},1.5,0.3\n{TWO},0,0.4",
    "an unnamed index": f",007,12\n{ONE},1.5,3\n{TWO},0,4",
    "date and hour": "date,hour,7,12\n2024-05-13,1,1.5,3\n2024-05-13,2,0,4",
    "a row each": f"station,{ONE},{TWO},total\n7,1.5,0,1.5\n12,3,4,7",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_records_are_placed_by_the_list(read, name):
    assert contents(read(LAYOUTS[name], STATIONS)) == EXPECTED


def test_positions_in_rows_under_the_header(read):
    assert contents(read(f"time,A,B\nlat,50.5,51\nlon,4.5,5\n{ONE},1.5,3\n{TWO},0,4")) == EXPECTED


def test_frames_are_read_and_not_changed():
    wide = pd.DataFrame({7: [1.5, 0], 12: [3, 4]}, pd.to_datetime([ONE, TWO]))
    places = pd.DataFrame({"lat": [50.5, 51], "lon": [4.5, 5]}, pd.Index([7, 12], name="id"))
    before = wide.copy(), places.copy()
    assert contents(read_gauges(wide, stations=places)) == EXPECTED
    assert wide.equals(before[0]) and places.equals(before[1])


@pytest.mark.parametrize(
    "header",
    [
        "# Station: Weir 2\n# Latitude: 50.5\n# Longitude: -4.25",
        "Station name,Weir 2\nLatitude (deg),50.5\nLongitude (deg),-4.25\n",
        "Site: Weir 2\nLat=50,5; Lon=-4,25; Height=30",
        "Station: Weir 2\nLatitude: 50°30'N, Longitude: 4°15'W",
        "station,lat,lon\nWeir 2,50.5,-4.25\n",
    ],
)
def test_a_position_above_the_header(read, header):
    row = read(f"{header}\ntime,rain\n{ONE},1").iloc[0]
    assert (row["station"], row["latitude"], row["longitude"]) == ("Weir 2", 50.5, -4.25)


def test_a_file_for_each_station_or_each_hour(tmp_path):
    files = {
        "stations.txt": STATIONS,
        "rain_007_may.csv": f"time,mm\n{ONE},1.5\n{TWO},0",
        "Gauge 2.csv": f"time;cm rain\n{ONE};0,3\n{TWO};0,4",
        "1.dat": f"id,time,mm\n7,{ONE},1.5\n12,{ONE},3",
        "2.dat": f"id,time,mm\n7,{TWO},0\n12,{TWO},4",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    listed = tmp_path / "stations.txt"
    for source in (tmp_path / "*.csv", sorted(tmp_path.glob("*.dat")), tmp_path.glob("*.dat")):
        assert contents(read_gauges(source, stations=listed)) == EXPECTED
    (tmp_path / "2.dat").write_text(f"id,time,mm\n7,{TWO},some")
    with pytest.raises(GroundrainError, match=r"2\.dat: .*line 2"):
        read_gauges(tmp_path / "*.dat", stations=listed)


def test_a_workbook_with_a_sheet_for_each_station_and_their_list(tmp_path):
    day = date(2024, 5, 13)
    sheets = {
        "About": [["Exported for the flood study"]],
        "Sites": [["name", "lat", "lon"], ["Mill Lane", 50.5, 4.5], ["Gauge 2", 51, 5]],
        "Mill Lane": [["May"], [], ["Date", "Time", "mm"], [day, time(1), 1.5], [day, time(2), 0]],
        "Gauge 2": [
            [None, "time", "rain"],
            [None, datetime(2024, 5, 13, 0, 59, 59, 998000), 3],
            [None, datetime(2024, 5, 13, 2), 4],
            [None, "Total", 7],
        ],
    }
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "gauges.xlsx")
    assert contents(read_gauges(tmp_path / "gauges.xlsx")) == EXPECTED


@pytest.mark.parametrize("header", ["Easting,Northing", "X (m),Y (m)", "lon,lat"])
def test_map_coordinates(read, header):
    """The Dutch grid has its origin at Amersfoort: 52.15517 N, 5.38721 E in WGS84."""
    listed = read("id,rain\nA,1", f"id,{header}\nA,155000,463000", crs="EPSG:28992")
    for table in (listed, read(f"{header},rain\n155000,463000,1", crs=28992)):
        position = table["latitude"][0], table["longitude"][0]
        assert position == pytest.approx((52.15517, 5.38721), abs=3e-5)


@pytest.mark.parametrize(
    "text", ["station,rain\n7,1\nWeir,2", f"time,7,Weir\n{ONE},1,2\n{TWO},1,2"]
)
def test_an_unlisted_station_is_named(read, text):
    with pytest.warns(GroundrainWarning, match="'Weir'"):
        assert read(text, STATIONS)["latitude"][0] == 50.5


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("station,rain\n7,1", {}, "no latitude or longitude.*--stations"),
        (f"time,A,B\n{ONE},1,2", {}, "each column is a station.*--stations"),
        ("station,rain\nWeir,1", {"stations": STATIONS}, "Use the same names"),
        ("station,rain\n7,1", {"stations": "id,height\n7,30"}, "station list has no latitude"),
        ("station,rain\n7,1", {"stations": STATIONS + "7,B,40,4"}, "two positions for '7'"),
        ("x,y,rain\n155000,463000,1", {}, "map coordinates.*--crs"),
        ("x,y,rain\n5800000,500000,1", {"crs": 32631}, "outside the area"),
        ("x,y,rain\n1,2,1", {"crs": "Dutch"}, "give a code"),
    ],
)
def test_refusals_name_the_remedy(read, text, options, message):
    with pytest.raises(GroundrainError, match=message):
        read(text, **options)
