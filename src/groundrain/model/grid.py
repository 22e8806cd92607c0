"""A regular grid on a map: a CRS and any bounds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .volume import Site

if TYPE_CHECKING:
    import pyproj

SPHERE_RADIUS = 6_370_997.0
"""The earth of Py-ART's azimuthal equidistant projection, in metres."""


@dataclass(frozen=True, eq=False)
class MapGrid:
    """Cell centres, with x rising to the east and y to the north.

    `definition` is anything that `pyproj.CRS` takes. It is kept as given, because pyproj is
    slow to import and a grid around one radar seldom needs it.
    """

    x: np.ndarray
    y: np.ndarray
    definition: Any
    centre: Site | None = None
    """The radar that the projection is centred on, if it is."""

    @classmethod
    def around(cls, site: Site, x: np.ndarray, y: np.ndarray) -> "MapGrid":
        """A grid in Py-ART's projection centred on `site`."""
        definition = {"proj": "aeqd", "lat_0": site.latitude, "lon_0": site.longitude}
        return cls(x, y, definition | {"R": SPHERE_RADIUS}, site)

    @classmethod
    def from_bounds(
        cls, crs: Any, bounds: tuple[float, float, float, float], resolution: float
    ) -> "MapGrid":
        """The cells from the south-west corner that cover (west, south, east, north).

        >>> MapGrid.from_bounds("EPSG:3812", (0, 0, 2500, 2000), 1000).x
        array([ 500., 1500., 2500.])
        """
        x, y = (
            low + (np.arange(np.ceil((high - low) / resolution - 1e-6)) + 0.5) * resolution
            for low, high in (bounds[0::2], bounds[1::2])
        )
        return cls(x, y, crs)

    @property
    def crs(self) -> "pyproj.CRS":
        import pyproj

        return pyproj.CRS.from_user_input(self.definition)

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    def to_degrees(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of points on the map."""
        return self._transformer().transform(x, y)

    def from_degrees(self, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
        """x and y of points on the earth."""
        return self._transformer().transform(longitude, latitude, direction="INVERSE")

    def _transformer(self) -> "pyproj.Transformer":
        import pyproj

        return pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    def seen_from(self, site: Site) -> tuple[np.ndarray, np.ndarray]:
        """(y, x) metres along the ground, and degrees from true north, from `site` to each cell."""
        x, y = np.meshgrid(self.x, self.y)
        if site == self.centre:
            bearing = np.degrees(np.arctan2(x, y))
            return np.sqrt(x**2 + y**2), np.where(bearing < 0, bearing + 360, bearing)
        import pyproj

        start = np.full(x.shape, site.longitude), np.full(x.shape, site.latitude)
        bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(*start, *self.to_degrees(x, y))
        return distance, bearing % 360
