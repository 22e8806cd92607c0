"""Tables in the layouts of their providers. Stations and values are invented."""

# ruff: noqa: E501

import gzip
import io
import zipfile

import pytest

from groundrain import GroundrainWarning, read_gauges

pytestmark = pytest.mark.filterwarnings("error::groundrain.errors.GroundrainWarning")

KNMI_STATIONS = """# Opmerking: door stationsverplaatsingen, en veranderingen, zijn deze reeksen inhomogeen
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 811         4.750       51.900      -1.10       Hoek van de Plas
# 812         6.125       52.500      12.00       Veenweg
# RH        : Etmaalsom van de neerslag (in 0.1 mm) (-1 voor <0.05 mm)
"""
DWD_STATIONS = """Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland
----------- --------- --------- ------------- --------- --------- ------------ ----------
00071 19950901 20240601             44     52.2500    8.5000 Bad Au am See            Hessen
00072 20040101 20240601            310     50.5000    9.7500 Oberfeld                 Bayern
"""
DWD_DAILY = (
    "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;SH_TAG;eor\n   71;20240513;    3;   6.1;   6;0;eor\n"
)
SMHI_DAILY = """Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)
Björkmo;88120;SMHIs stationsnät;2.0

Parameternamn;Beskrivning;Enhet
Nederbördsmängd;summa 1 dygn, 1 gång/dygn, kl 06;millimeter

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);Longitud (decimalgrader)
1961-01-01 00:00:00;1999-12-31 23:59:59;40.0;59.1000;15.1000
2000-01-01 00:00:00;2024-09-01 06:00:00;42.0;59.2500;15.5000

Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Nederbördsmängd;Kvalitet;;Tidsutsnitt:
2024-05-13 06:00:01;2024-05-14 06:00:00;2024-05-13;4.4;G;;Kvalitetskoderna:
2024-05-14 06:00:01;2024-05-15 06:00:00;2024-05-14;0.7;Y
"""
MEASURES = "http://environment.data.gov.uk/hydrology/id/measures/ab12-cd34"
AGENCY = '"measure","dateTime","date","value","completeness","quality","qcode"\n'
AGENCY_STATIONS = "label,notation,easting,northing,lat,long\nHigh Farm,ab12-cd34,1,2,52.5,-1.5"

# Name: (table, options, [(start, end, mm)]), with times as day and hour in May 2024.
PUBLISHED = {
    "KNMI daily, where 999 is rain": (
        KNMI_STATIONS + "# STN,YYYYMMDD,   RH,  RHX\n  811,20240513,  999,  300\n"
        "  812,20240513,   -1,   -1\n",
        {},
        [("13 00:00", "14 00:00", 99.9), ("13 00:00", "14 00:00", 0)],
    ),
    "KNMI manual gauges": (
        "STN,YYYYMMDD,   RD,   SX,\n811,20240513,   57,    0,\n",
        {"stations": "STN,lat,lon\n811,51.9,4.75"},
        [("12 08:00", "13 08:00", 5.7)],
    ),
    "DWD every ten minutes": (
        "STATIONS_ID;MESS_DATUM;  QN;RWS_DAU_10;RWS_10;RWS_IND_10;eor\n"
        "   71;202405130000;    3;  10;   0.31;   1;eor\n"
        "   71;202405130100;    3;   4;   0.08;   1;eor\n",
        {"stations": DWD_STATIONS},
        [("12 23:50", "13 00:00", 0.31), ("13 00:50", "13 01:00", 0.08)],
    ),
    "DWD daily": (DWD_DAILY, {"stations": DWD_STATIONS}, [("13 05:50", "14 05:50", 6.1)]),
    "SMHI daily": (SMHI_DAILY, {}, [("13 06:00", "14 06:00", 4.4), ("14 06:00", "15 06:00", 0.7)]),
    "GHCN by station": (
        "USC00880002,20240513,TMAX,250,,,7,0700\nUSC00880002,20240513,PRCP,64,,,7,0700\n"
        "USC00880002,20240514,PRCP,3000,,O,7,0700\nUSC00880002,20240515,PRCP,0,T,,7,\n",
        {
            "stations": "USC00880002  35.5000  -97.2500  380.0 OK RED FORK 2 NW     HCN\n"
            "USC00880003  36.0000  -97.0000  300.0    PLAINS\n",
            "time_zone": "America/Chicago",
        },
        [("12 12:00", "13 12:00", 6.4), ("14 12:00", "15 12:00", 0)],
    ),
    "NOAA summary of the day": (
        "STATION,DATE,LATITUDE,LONGITUDE,PRCP,PRCP_ATTRIBUTES,FRSHTT\n"
        "880,2024-05-13,35,-97,0.50,G,0\n880,2024-05-14,35,-97,0.00,I,0\n"
        "880,2024-05-15,35,-97,99.99,,0\n",
        {},
        [("13 00:00", "14 00:00", 12.7)],
    ),
    "ASOS with special reports": (
        "station,valid,lon,lat,p01m\n"
        + "".join(
            f"QZ,2024-05-13 {time},-97,35,{mm}\n"
            for time, mm in [("06:20", 1), ("06:55", 3), ("07:10", 2), ("07:55", 2.5)]
        ),
        {},
        [("13 05:55", "13 06:55", 3), ("13 06:55", "13 07:55", 2.5)],
    ),
    "NOAA local climatological data": (
        "STATION,DATE,LATITUDE,LONGITUDE,REPORT_TYPE,DailyPrecipitation,HourlyPrecipitation\n"
        "88,2024-05-13T06:30:00,35,-97,FM-16,,0.05\n88,2024-05-13T06:52:00,35,-97,FM-15,,0.10\n"
        "88,2024-05-13T07:52:00,35,-97,FM-15,,2.10s\n88,2024-05-13T23:59:00,35,-97,SOD,0.10,\n",
        {"time_zone": "-06:00", "units": "in"},
        [("13 11:52", "13 12:52", 2.54)],
    ),
    "Bureau of Meteorology daily": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality\n"
        "IDCJAC0009,088001,2024,05,13,,,\nIDCJAC0009,088001,2024,05,14,9.8,2,N\n",
        {"stations": "site,lat,lon\n88001,-32,116", "time_zone": "Australia/Perth"},
        [("12 01:00", "14 01:00", 9.8)],
    ),
    "Bureau of Meteorology since 9 am": (
        "hm,Station Number,Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local time,"
        "Precipitation since 9am local time in mm,Quality of precipitation since 9am local time\n"
        "hm,88001,2024,05,13,08,30,4.0,Y\nhm,88001,2024,05,13,09,00,4.4,Y\n"
        "hm,88001,2024,05,13,09,30,5.0,Y\nhm,88001,2024,05,13,10,00,80.0,W\n",
        {"stations": "site,lat,lon\n88001,-32,116", "time_zone": "Australia/Perth"},
        [("13 00:30", "13 01:00", 0.4), ("13 01:00", "13 01:30", 5)],
    ),
    "Environment Agency every 15 minutes": (
        AGENCY
        + "".join(
            f'"{MEASURES}-{measure}-qualified","2024-05-13T{time}:00","2024-05-13",{rest},""\n'
            for measure, time, rest in [
                ("rainfall-t-900-mm", "07:15", '"0.6","","Unchecked"'),
                ("level-i-900-m", "07:15", '"1.31","","Good"'),
                ("rainfall-t-900-mm", "07:30", '"9.0","","Suspect"'),
            ]
        ),
        {"stations": AGENCY_STATIONS},
        [("13 07:00", "13 07:15", 0.6)],
    ),
    "Environment Agency daily": (
        AGENCY
        + "".join(
            f'"{MEASURES}-rainfall-t-86400-mm-qualified","2024-05-{day}T09:00:00","2024-05-{day}",'
            f'"3.2","{completeness}","Good",""\n'
            for day, completeness in [(13, "Complete"), (14, "Incomplete")]
        ),
        {"stations": AGENCY_STATIONS},
        [("13 09:00", "14 09:00", 3.2)],
    ),
    "Météo-France daily": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR\n"
        "8801;LE PRE;45.5;4.5;300;20240513;7.5;1\n8801;LE PRE;45.5;4.5;300;20240514;70;2\n",
        {},
        [("13 06:00", "14 06:00", 7.5)],
    ),
    "DWD every minute, with dry spells as one row": (
        "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN;RS_01;RS_IND_01;eor\n"
        "71;202405130001;202405130959;3;0.00;0;eor\n71;202405131000;202405131000;3;0.12;1;eor\n",
        {"stations": DWD_STATIONS},
        [("13 00:00", "13 09:59", 0), ("13 09:59", "13 10:00", 0.12)],
    ),
    "GHCN in fixed width": (
        f"USC00880002202405TMAX{'  250  7' * 31}\n"
        f"USC00880002202405PRCP   64  7 3000 O7-9999       0T 7{'-9999   ' * 27}\n",
        {"stations": "id,lat,lon\nUSC00880002,35,-97", "time_zone": "UTC"},
        [("01 00:00", "02 00:00", 6.4), ("04 00:00", "05 00:00", 0)],
    ),
    "Bureau of Meteorology daily weather": (
        ',"Date","Rainfall (mm)","Time of maximum wind gust","9am Temperature (°C)"\n'
        ",2024-05-13,1.2,12:10,15\n",
        {"stations": "site,lat,lon\n88001,-32,116", "time_zone": "Australia/Perth"},
        [("12 01:00", "13 01:00", 1.2)],
    ),
    "MeteoSwiss daily": (
        "station_abbr;reference_timestamp;tre200d0;rre150d0\nQZ;13.05.2024 00:00;12.1;0.4\n",
        {"stations": "station_abbr;coordinates_wgs84_lat;coordinates_wgs84_lon\nQZ;47;8"},
        [("13 06:00", "14 06:00", 0.4)],
    ),
    "USGS": (
        "agency_cd\tsite_no\tdatetime\ttz_cd\t12_00045\t12_00045_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t088\t2024-05-13 01:00\tEDT\t0.50\tP\nUSGS\t088\t2024-05-13 01:15\tEDT\t0.10\tP\n",
        {"stations": "site_no,dec_lat_va,dec_long_va\n088,35,-81"},
        [("13 04:45", "13 05:00", 12.7), ("13 05:00", "13 05:15", 2.54)],
    ),
    "CoCoRaHS": (
        "ObservationDate,ObservationTime,EntryDateTime,StationNumber,Latitude,Longitude,TotalPrecipAmt\n"
        "2024-05-13, 07:00 AM, 2024-05-13 07:12 AM, QZ-1, 40.5, -105.1, 0.25\n",
        {"time_zone": "-06:00", "units": "in"},
        [("12 13:00", "13 13:00", 6.35)],
    ),
    "a Campbell logger": (
        "TOA5,Mill,CR1000\nTIMESTAMP,RECORD,Rain_Tot\nTS,RN,mm\n,,Tot\n"
        "2024-05-13 10:00:00,1,0.2\n2024-05-13 10:10:00,2,NAN\n",
        {"stations": "name,lat,lon\nMill,402443N,0034041W"},
        [("13 09:50", "13 10:00", 0.2)],
    ),
    "a legend that gives the unit": (
        "Latitude: 48.25\nLongitude: 16.5\n24-28 RR : precipitation amount in 0.1 mm\n"
        "STAID,    DATE,   RR\n   16,20240513,   82\n   16,20240514,-9999\n",
        {},
        [("13 00:00", "14 00:00", 8.2)],
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_layouts(read, records, name):
    text, options, expected = PUBLISHED[name]
    table = read(text, **options)
    assert records(table) == expected
    assert table[["latitude", "longitude"]].notna().all(axis=None)


def places(table):
    return {row.station: (row.latitude, row.longitude) for row in table.itertuples()}


def test_positions_come_from_the_header_as_at_the_time_of_the_records(read):
    knmi = read(PUBLISHED["KNMI daily, where 999 is rain"][0])
    assert places(knmi) == {"811": (51.9, 4.75), "812": (52.5, 6.125)}
    assert places(read(SMHI_DAILY)) == {"Björkmo": (59.25, 15.5)}
    assert places(read(SMHI_DAILY.replace("2024-05", "1990-05"))) == {"Björkmo": (59.1, 15.1)}


def test_packed_downloads():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("produkt_nieder_tag_00071.txt", DWD_DAILY)
        archive.writestr("Hinweis.txt", "Alle Angaben ohne Gewähr")
        archive.writestr(
            "Metadaten_Geographie_00071.txt",
            "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
            "71;40;52.2;8.4;19950901;20091231;Au\n71;44;52.25;8.5;20100101;;Au\n",
        )
    assert places(read_gauges(io.BytesIO(packed.getvalue()))) == {"71": (52.25, 8.5)}
    zipped = io.BytesIO(gzip.compress(SMHI_DAILY.encode()))
    assert read_gauges(zipped)["rainfall"].tolist() == [4.4, 0.7]


@pytest.mark.parametrize(("cell", "mm"), [("0.30", 7.62), ("7.6", 7.6), ("76", 7.6)])
def test_ghcn_units_are_guessed_aloud(read, cell, mm):
    text = f"STATION,LATITUDE,LONGITUDE,DATE,PRCP\nUSC00880002,35,-97,2024-05-13,{cell}"
    with pytest.warns(GroundrainWarning, match="several units.*--units"):
        assert read(text, time_zone="UTC")["rainfall"][0] == pytest.approx(mm)


def test_local_time_is_not_taken_for_utc_in_silence(read):
    text, options, _ = PUBLISHED["Bureau of Meteorology daily"]
    with pytest.warns(GroundrainWarning, match="local time.*--time-zone"):
        table = read(text, stations=options["stations"])
    assert len(table) == 1  # the blank day is part of the two-day reading


def test_a_provider_column_that_was_converted_is_not_converted_again(read):
    with pytest.warns(GroundrainWarning, match="has decimals"):
        assert read("STN,YYYYMMDD,RH,lat,lon\n811,20240513,1.2,52,5")["rainfall"][0] == 1.2
