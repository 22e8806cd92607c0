"""A polar volume in plain arrays: what every adapter produces."""

from dataclasses import dataclass

import numpy as np

NO_ECHO = -32.0
"""The dBZ of a gate or cell that was observed and held no echo. NaN means unknown."""

RAIN_THRESHOLD = 18.0
"""Table 1: dBZ up to this value is no rain."""


@dataclass(frozen=True)
class Site:
    """Where the antenna stands: degrees, and metres above sea level."""

    latitude: float
    longitude: float
    altitude: float
    name: str = ""


@dataclass(frozen=True)
class Sweep:
    """One turn of the antenna. Arrays of gates are (ray, gate); rays come in any order."""

    elevation: float
    azimuths: np.ndarray
    ranges: np.ndarray
    reflectivity: np.ndarray
    time: np.datetime64
    rhohv: np.ndarray | None = None
    blank: bool = False
    """Every gate was masked: a dry sweep, or a cut that measured no reflectivity."""


@dataclass(frozen=True)
class Volume:
    """The sweeps of one scan."""

    sweeps: tuple[Sweep, ...]
    site: Site
    source: str
    beam_width: float | None = None

    @property
    def time(self) -> np.datetime64:
        """The start of the scan, UTC."""
        return min(sweep.time for sweep in self.sweeps)


def same_site(first: Site, second: Site) -> bool:
    """Whether two positions are the same to about a kilometre, or both missing."""
    here, there = ((site.latitude, site.longitude % 360) for site in (first, second))
    return bool(np.allclose(here, there, rtol=0, atol=0.01, equal_nan=True))
