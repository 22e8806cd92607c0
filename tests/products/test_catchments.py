"""Catchment means of fields whose integrals are known."""

import json
import sys

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import groundrain
from groundrain import GroundrainError, GroundrainWarning
from groundrain.cli import main

from volumes import pyart

WIDTH = 15e3


def local(latitude=50.0, longitude=5.0):
    return f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +R=6370997"


def total_of(rain, latitude=50.0, longitude=5.0, hour=0, coverage=1.0):
    grid = pyart.testing.make_empty_grid((1, 201, 201), ((0, 0), (-1e5, 1e5), (-1e5, 1e5)))
    grid.origin_latitude["data"][0], grid.origin_longitude["data"][0] = latitude, longitude
    values = rain(*np.meshgrid(grid.x["data"], grid.y["data"]))[None]
    grid.add_field("rainfall_accumulation", {"data": np.ma.masked_invalid(values)})
    grid.add_field("time_coverage", {"data": np.isfinite(values) * coverage})
    grid.metadata = {"period_start": f"2020-01-01T0{hour}:00:00Z"}
    grid.metadata["period_end"] = f"2020-01-01T0{hour + 1}:00:00Z"
    return grid


def bell(x, y):
    return 40 * np.exp(-((x - 20e3) ** 2 + (y + 30e3) ** 2) / (2 * WIDTH**2))


def mean_of_bell(inner, outer):
    inside = [np.exp(-(radius**2) / (2 * WIDTH**2)) for radius in (inner, outer)]
    return 40 * 2 * WIDTH**2 * (inside[0] - inside[1]) / (outer**2 - inner**2)


def disc(radius):
    return shapely.Point(20e3, -30e3).buffer(radius, quad_segs=64)


def frame(shapes, crs=None, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=crs or local())


@pytest.mark.parametrize(
    ("name", "crs", "place"),
    [
        ("a.geojson", "EPSG:4326", (50, 5)),
        ("a.gpkg", "EPSG:3035", (68, 20)),
        ("a.shp", "EPSG:2263", (41, -74)),
        ("a.geojson", "EPSG:4326", (-17, 179.8)),
    ],
)
def test_means_match_the_integral(name, crs, place, tmp_path):
    shapes = [disc(30e3), disc(1.3e3), disc(25e3) - disc(10e3)]
    polygons = frame(shapes, local(*place), name=["wide", "tiny", "ring"]).to_crs(crs)
    polygons.to_file(tmp_path / name)
    table = groundrain.catchment_rainfall(total_of(bell, *place), tmp_path / name)
    expected = [mean_of_bell(0, 30e3), mean_of_bell(0, 1.3e3), mean_of_bell(10e3, 25e3)]
    np.testing.assert_allclose(table["rainfall_mm"], expected, rtol=1e-3)
    np.testing.assert_allclose(table["area_km2"], np.pi * np.array([900, 1.69, 525]), rtol=0.01)
    assert table["coverage"].tolist() == [1, 1, 1]
    assert table["catchment"].tolist() == ["wide", "tiny", "ring"]


def test_a_long_edge_follows_its_parallel():
    def latitude(x, y):
        return pyproj.Proj(local(68))(x, y, inverse=True)[1] - 67

    strip = frame([shapely.box(3, 67.9, 7, 68.1)], "EPSG:4326")
    [mean] = groundrain.catchment_rainfall(total_of(latitude, 68), strip)["rainfall_mm"]
    assert mean == pytest.approx(1, abs=1e-3)


def test_what_was_not_seen_is_not_dry():
    total = total_of(lambda x, y: np.where(y > 0, np.nan, 6.0), coverage=0.5)
    boxes = [(0, -9.5e3, 5e3, 10.5e3), (90.5e3, -9e3, 130.5e3, -2e3), (5e5, 0, 6e5, 1e4)]
    with pytest.warns(GroundrainWarning, match="No radar saw 1 of"):
        table = groundrain.catchment_rainfall(total, frame([shapely.box(*b) for b in boxes]))
    np.testing.assert_allclose(table["rainfall_mm"], [6, 6, np.nan])
    np.testing.assert_allclose(table["coverage"], [0.25, 0.125, 0], atol=1e-3)


def test_the_command_keeps_names_as_text_and_periods_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, hour in (("a.nc", 1), ("b.nc", 0)):
        groundrain.write_grid(total_of(lambda x, y, h=hour: 0 * x + h, hour=hour), name)
    names = ["007", "=1+1", "Sûre, upper"]
    frame([disc(5e3)] * 3, code=names, name=list("xyz")).to_file("basins.gpkg")
    line = "catchments a.nc b.nc basins.gpkg --name-field code -o rain.csv"
    assert main(line.split()) == 0
    table = pd.read_csv("rain.csv")
    assert table["catchment"][::2].tolist() == ["'007", "'=1+1", "Sûre, upper"]
    assert table["rainfall_mm"].tolist() == [0, 1] * 3
    assert table["period_end"][1] == "2020-01-01T02:00:00Z"


def test_refusals(tmp_path, result, monkeypatch):
    total, good = total_of(bell), frame([disc(5e3)])
    (tmp_path / "metres.geojson").write_text(json.dumps(shapely.geometry.mapping(disc(5e3))))
    (tmp_path / "text.gpkg").write_text("no polygons")
    for layer in ("large", "small"):
        good.to_file(tmp_path / "two.gpkg", layer=layer)
    for totals, polygons, options, message in [
        (result, good, {}, "has no rainfall_accumulation"),
        ([], good, {}, "No totals"),
        (total, good, {"name_field": "river"}, "no field 'river'"),
        (total, good.set_crs(None, allow_override=True), {}, "has no CRS"),
        (total, frame([shapely.Point(0, 0)]), {}, "no area"),
        (total, tmp_path / "metres.geojson", {}, "should be in degrees"),
        (total, tmp_path / "text.gpkg", {}, "Cannot read"),
        (total, tmp_path / "two.gpkg", {}, "layers large, small"),
    ]:
        with pytest.raises(GroundrainError, match=message):
            groundrain.catchment_rainfall(totals, polygons, **options)
    monkeypatch.setitem(sys.modules, "exactextract", None)
    with pytest.raises(GroundrainError, match=r"groundrain\[gis\]"):
        groundrain.catchment_rainfall(total, good)
