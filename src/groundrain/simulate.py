"""A simulated storm whose true rain is known, and a radar that scans it through a real beam."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .errors import GroundrainError
from .io.imports import import_pyart
from .model.geometry import beam_spread, distance_and_height

if TYPE_CHECKING:
    from pyart.core import Radar

_SITE = {"latitude": -28.1, "longitude": 28.2, "altitude": 1700.0}
_START = np.datetime64("2020-01-01T12:00:00")
_ELEVATIONS = (0.5, 1.2, 2.0, 3.0, 4.5, 6.5, 9.0, 13.0, 19.0)
_WEAKEST_DETECTED = 0.0
_BEAM_SIGMAS = np.linspace(-3, 3, 41)


@dataclass(frozen=True, kw_only=True)
class SimulatedStorm:
    """A sheet of stratiform rain and some convective cells, moving together.

    Attributes
    ----------
    stratiform : the sheet's typical dBZ at the ground, or None for no sheet.
    melting_height : metres above the radar. Reflectivity fades with height above it.
    bright_band : dB that melting adds to the sheet; 0 for no bright band.
    cells : each cell's (x, y, radius, peak dBZ) at time 0, in metres from the radar.
    velocity : metres per second towards the east and the north.
    """

    stratiform: float | None = 30.0
    melting_height: float = 2200.0
    bright_band: float = 9.0
    cells: tuple[tuple[float, float, float, float], ...] = (
        (45e3, -35e3, 3.0e3, 52.0),
        (20e3, -62e3, 2.5e3, 48.0),
        (75e3, -10e3, 3.5e3, 50.0),
    )
    velocity: tuple[float, float] = (12.0, 5.0)

    def reflectivity(
        self, x: ArrayLike, y: ArrayLike, height: ArrayLike = 0.0, *, time: float = 0.0
    ) -> np.ndarray:
        """The true dBZ, never below 0, at `time` seconds after the start.

        >>> float(SimulatedStorm(stratiform=None).reflectivity(45e3, -35e3).round(1))
        52.0
        """
        maps, profiles = self._maps(x, y, time), self._profiles(np.asarray(height, float))
        return 10 * np.log10(np.maximum(maps[0] * profiles[0] + maps[1] * profiles[1], 1))

    def _maps(self, x: ArrayLike, y: ArrayLike, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Linear Z at the ground of the sheet and of the cells."""
        east, north = np.broadcast_arrays(
            np.asarray(x) - self.velocity[0] * time, np.asarray(y) - self.velocity[1] * time
        )
        sheet, cells = np.zeros((2, *east.shape))
        if self.stratiform is not None:
            waves = 2.5 * np.sin(east / 9e3 + 1.5 * np.sin(north / 17e3))
            waves += 2.0 * np.sin(north / 13e3 - east / 23e3) + np.sin((east + north) / 5e3)
            along, across = (east + north) / 2**0.5, (north - east) / 2**0.5
            fade = 12 * ((along / 150e3) ** 2 + ((across - 35e3) / 75e3) ** 2) ** 2
            sheet = 10 ** ((self.stratiform + waves - np.minimum(fade, 100)) / 10)
        for cell_x, cell_y, radius, peak in self.cells:
            squared = ((east - cell_x) ** 2 + (north - cell_y) ** 2) / radius**2
            cells = cells + 10 ** (peak / 10) * np.exp(-np.minimum(squared / 2, 100))
        return sheet, cells

    def _profiles(self, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Linear Z relative to the ground. Not of the form that the estimator fits."""
        above = height - self.melting_height
        band = self.bright_band * np.maximum(1 - np.abs(above) / np.where(above < 0, 450, 350), 0)
        snow_km = np.maximum(above, 0) / 1000
        sheet = band - 3.5 * snow_km - 0.25 * snow_km**2
        cells = -1.0 * snow_km - 30 * expit((height - 9000) / 700)
        return 10 ** (np.maximum(sheet, -200) / 10), 10 ** (cells / 10)


def _scan(
    storm: SimulatedStorm, elevation: float, azimuths: np.ndarray, ranges: np.ndarray, time: float
) -> np.ndarray:
    """(ray, gate) linear Z, averaged over a two-way Gaussian beam 1 degree wide."""
    distance, height = distance_and_height(ranges, elevation)
    power = np.exp(-(_BEAM_SIGMAS**2) / 2)
    profiles = storm._profiles(height[:, None] + beam_spread(ranges, 1.0)[:, None] * _BEAM_SIGMAS)
    seen = [profile @ power / power.sum() for profile in profiles]
    total = np.zeros((azimuths.size, ranges.size))
    for sigmas, weight in ((-(3**0.5), 1 / 6), (0, 2 / 3), (3**0.5, 1 / 6)):  # Gauss-Hermite
        bearing = np.radians(azimuths[:, None]) + sigmas * beam_spread(1.0, 1.0)
        sheet, cells = storm._maps(distance * np.sin(bearing), distance * np.cos(bearing), time)
        total += weight * (sheet * seen[0] + cells * seen[1])
    return total


def simulate_volume(
    storm: SimulatedStorm | None = None,
    *,
    time: float = 0.0,
    elevations: ArrayLike = _ELEVATIONS,
    max_range: float = 150e3,
    gate_spacing: float = 500.0,
    rays: int = 360,
    noise: float = 0.7,
) -> "Radar":
    """Scan a simulated storm.

    Parameters
    ----------
    storm : SimulatedStorm, optional
    time : float
        Seconds after 2020-01-01 12:00 UTC. Every sweep is taken at that instant.
    elevations : array_like
        Degrees.
    max_range, gate_spacing : float
        Metres.
    rays : int
        In each sweep.
    noise : float
        The dB of random error in each gate, the same at each call.

    Returns
    -------
    pyart.core.Radar
        With the field ``reflectivity``. Gates with no echo are masked.

    Examples
    --------
    >>> import groundrain
    >>> groundrain.simulate_volume(elevations=[0.5, 1.5], max_range=50e3).nsweeps
    2
    """
    angles = np.atleast_1d(np.asarray(elevations, float))
    if not (angles.size and rays >= 2 and 1 <= gate_spacing <= max_range / 2 and max_range >= 1000):
        raise GroundrainError("Give an elevation, two rays, and ranges in metres for two gates.")
    ranges = np.arange(gate_spacing / 2, max_range + gate_spacing, gate_spacing)
    azimuths = (np.arange(rays) + 0.5) * 360 / rays
    storm = storm or SimulatedStorm()
    linear = np.vstack([_scan(storm, angle, azimuths, ranges, time) for angle in angles])
    dbz = 10 * np.log10(np.maximum(linear, 1e-9))
    dbz += np.random.default_rng(abs(round(time))).normal(0, noise, dbz.shape)

    pyart = import_pyart()
    radar = pyart.testing.make_empty_ppi_radar(ranges.size, rays, angles.size)
    radar.metadata = {"instrument_name": "simulated", "source": "groundrain simulated storm"}
    radar.range["data"] = ranges.astype(np.float32)
    radar.range["meters_to_center_of_first_gate"] = gate_spacing / 2
    radar.range["meters_between_gates"] = gate_spacing
    radar.azimuth["data"] = np.tile(azimuths, angles.size).astype(np.float32)
    radar.elevation["data"] = np.repeat(angles, rays).astype(np.float32)
    radar.fixed_angle["data"] = angles.astype(np.float32)
    radar.time["units"] = f"seconds since {_START + np.timedelta64(round(time), 's')}Z"
    radar.time["data"] = np.linspace(0, 0.9, radar.nrays)
    for name, value in _SITE.items():
        getattr(radar, name)["data"] = np.array([value])
    data = np.ma.masked_less(dbz.astype(np.float32), _WEAKEST_DETECTED)
    metadata = pyart.config.get_metadata("reflectivity")
    radar.add_field("reflectivity", {**metadata, "data": data, "_FillValue": np.float32(-9999)})
    return radar
