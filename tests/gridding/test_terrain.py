"""Elevation rasters in any CRS, against an analytic hill."""

import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr

import groundrain
from groundrain import GroundrainError, GroundrainWarning
from groundrain.gridding.ground import ground_altitude
from groundrain.model.volume import Site
from groundrain.settings import Settings

from volumes import SMALL, assert_same_rain, rain, small_radar

NORTH, EAST = np.mgrid[-60:61, -60:61] * 1e3
SITE = Site(-28.1, 28.2, 1700.0, "simulated")


def hill(east, north):
    return 1600 + 420 * np.exp(-((east + 14e3) ** 2 + (north - 9e3) ** 2) / 6e3**2)


def raster(crs, site=SITE, reach=80e3):
    local = f"+proj=aeqd +lat_0={site.latitude} +lon_0={site.longitude} +datum=WGS84"
    to_map = pyproj.Transformer.from_crs(local, crs, always_xy=True)
    middle = to_map.transform(0, 0)
    half = np.abs(np.subtract(to_map.transform(-reach, -reach), middle))
    x, y = (np.linspace(at - size, at + size, 500) for at, size in zip(middle, half, strict=True))
    heights = hill(*to_map.transform(*np.meshgrid(x, y[::-1]), direction="INVERSE"))
    return xr.DataArray(heights, {"y": y[::-1], "x": x}).rio.write_crs(crs)


def altitudes(terrain, site=SITE):
    return ground_altitude(Settings({"terrain": terrain, **SMALL}), site)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32735", "EPSG:3857"])
def test_files_and_arrays_put_the_hill_in_its_place(crs, tmp_path):
    array = raster(crs)
    array.rio.to_raster(tmp_path / "dem.tif")
    with rioxarray.open_rasterio(tmp_path / "dem.tif") as opened:
        for terrain in (array, array.T, str(tmp_path / "dem.tif"), opened):
            np.testing.assert_allclose(altitudes(terrain), hill(EAST, NORTH), atol=4)


def test_plain_degrees_across_the_date_line():
    site = Site(-17.0, 179.95, 1700.0, "")
    array = raster("EPSG:4326", site).drop_vars("spatial_ref").rename(x="lon", y="lat")
    np.testing.assert_allclose(altitudes(array, site), hill(EAST, NORTH), atol=5)


def test_a_raster_equals_the_same_ground_as_an_array():
    radar = small_radar(ridges=[(290, 315, 16e3, 0.8)])
    expected = rain(radar, ground_altitude=hill(EAST, NORTH))
    assert_same_rain(rain(radar, terrain=raster("EPSG:32735")), expected, 0.005)


def test_a_small_raster_warns():
    with pytest.warns(GroundrainWarning, match="leaves out"):
        assert altitudes(raster("EPSG:32735", reach=30e3)).min() == pytest.approx(1600, abs=1)


def test_refusals(tmp_path):
    (tmp_path / "text.tif").write_text("no raster")
    array = raster("EPSG:32735")
    for terrain, cause in [
        (tmp_path / "missing.tif", r"missing\.tif"),
        (tmp_path / "text.tif", "cannot be read"),
        (array.drop_vars("spatial_ref"), "no CRS"),
        (array * 10, "metres"),
        (array.assign_coords(x=array.x + 1e6), "does not reach"),
        (array.values, "ground_altitude"),
    ]:
        with pytest.raises(GroundrainError, match=cause):
            groundrain.estimate_ground_rainfall(small_radar(), terrain=terrain, **SMALL)
