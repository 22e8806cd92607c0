"""The map of a mosaic, and the part of it that each radar covers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj

from ...errors import GroundrainError
from ...model.grid import MapGrid
from ...model.volume import Site

Bounds = tuple[float, float, float, float]
Window = tuple[int, int, int, int]
"""First row, row after the last, and the same for columns. It may reach beyond the map."""

_MOST_CELLS = 36_000_000
_MARGIN_CELLS = 400  # a radar's profile is fitted to all that it sees, not only to what is mapped


def projected_crs(crs: Any) -> pyproj.CRS:
    """The caller's CRS, with its axes in metres."""
    remedy = "Give a projected CRS, such as 'EPSG:3035' or a UTM zone."
    try:
        found = pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError as error:
        raise GroundrainError(f"crs={crs!r} is not known to PROJ. {remedy}") from error
    if not found.is_projected:
        raise GroundrainError(f"crs={crs!r} is not projected, so it has no metres. {remedy}")
    if found.axis_info[0].unit_conversion_factor == 1:
        return found
    whole = found.to_json_dict()
    description = whole["source_crs"] if found.is_bound else whole
    description.pop("id", None)
    description["name"] += " in metres"
    for axis in description["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return pyproj.CRS.from_json_dict(whole)


def checked_bounds(bounds: Any) -> Bounds:
    try:
        west, south, east, north = (float(edge) for edge in bounds)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not (0 < east - west < np.inf and 0 < north - south < np.inf):
        raise GroundrainError(
            f"bounds is {bounds!r}. Give (west, south, east, north) in metres of the CRS."
        )
    return west, south, east, north


def crs_around(sites: Sequence[Site]) -> pyproj.CRS:
    """An azimuthal equidistant projection on the middle of these radars."""
    east = np.exp(1j * np.radians([site.longitude for site in sites])).mean()  # date-line safe
    middle = np.mean([site.latitude for site in sites]), np.degrees(np.angle(east))
    latitude, longitude = np.round(middle, 2).tolist()
    return pyproj.CRS({"proj": "aeqd", "lat_0": latitude, "lon_0": longitude, "datum": "WGS84"})


def footprint(crs: pyproj.CRS, site: Site, max_range: float) -> np.ndarray:
    """(west, south, east, north) of a radar's range; not finite if the CRS does not reach it."""
    bearings = np.arange(0.0, 360, 2)
    each = np.ones(bearings.size)
    earth = pyproj.Geod(ellps="WGS84")
    rim = earth.fwd(site.longitude * each, site.latitude * each, bearings, max_range * each)
    points = np.array(MapGrid(bearings, bearings, crs).from_degrees(*rim[:2]))
    return np.r_[points.min(axis=1), points.max(axis=1)]


def bounds_around(footprints: Sequence[np.ndarray], resolution: float) -> Bounds:
    """The smallest bounds at whole multiples of the resolution that hold these radars."""
    edges = np.array([edges for edges in footprints if np.isfinite(edges).all()]) / resolution
    if not edges.size:
        raise GroundrainError("The CRS does not reach these radars. Give one made for their area.")
    whole = np.r_[np.floor(edges[:, :2].min(axis=0)), np.ceil(edges[:, 2:].max(axis=0))]
    return checked_bounds(whole * resolution)


def map_of(crs: pyproj.CRS, bounds: Bounds, resolution: float) -> MapGrid:
    width, height = (bounds[2] - bounds[0]) / resolution, (bounds[3] - bounds[1]) / resolution
    if min(width, height) <= 1:
        raise GroundrainError(
            f"bounds={bounds} is not two cells across. Give it in metres of the CRS, not degrees."
        )
    if width * height > _MOST_CELLS:
        raise GroundrainError(
            f"The mosaic would be {width:.0f} by {height:.0f} cells, and the limit is "
            f"{_MOST_CELLS:,} in all. Use a coarser resolution or smaller bounds."
        )
    return MapGrid.from_bounds(crs, bounds, resolution)


def window_of(grid: MapGrid, edges: np.ndarray) -> Window:
    """The cells within a radar's footprint."""
    step = grid.x[1] - grid.x[0]
    limits = []
    for axis, (low, high) in ((grid.y, edges[1::2]), (grid.x, edges[0::2])):
        if not (np.isfinite(edges).all() and low < axis[-1] and high > axis[0]):
            raise GroundrainError("The radar is out of range of the mosaic's bounds.")
        limits.append(max(int(np.floor((low - axis[0]) / step)), -_MARGIN_CELLS))
        limits.append(min(int(np.ceil((high - axis[0]) / step)) + 1, axis.size + _MARGIN_CELLS))
    return limits[0], limits[1], limits[2], limits[3]


def cells_of(grid: MapGrid, window: Window) -> MapGrid:
    step = grid.x[1] - grid.x[0]
    x, y = grid.x[0] + step * np.arange(*window[2:]), grid.y[0] + step * np.arange(*window[:2])
    return MapGrid(x, y, grid.definition)


def overlap(first: Window, second: Window) -> tuple[Any, Any] | None:
    """The cells that two windows share, as an index into each."""
    bottom, top = max(first[0], second[0]), min(first[1], second[1])
    left, right = max(first[2], second[2]), min(first[3], second[3])
    if bottom >= top or left >= right:
        return None
    a, b = (np.s_[bottom - w[0] : top - w[0], left - w[2] : right - w[2]] for w in (first, second))
    return a, b
