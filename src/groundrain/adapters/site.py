"""The radar's position: as read, as looked up, or as the user gives it."""

import re
import runpy
from functools import cache

import numpy as np

from ..errors import GroundrainError
from ..volume import Site
from .imports import import_pyart

_METRES_PER_FOOT = 0.3048


def _has_position(site: Site) -> bool:
    on_earth = abs(site.latitude) <= 90 and -180 <= site.longitude <= 360
    return on_earth and (site.latitude, site.longitude) != (0, 0)


def _is_complete(site: Site) -> bool:
    return _has_position(site) and -450 <= site.altitude <= 9000


@cache
def _nexrad_sites() -> dict[str, dict[str, float]]:
    # A fresh copy: Py-ART's own lookup rescales its shared table at every call.
    return runpy.run_path(import_pyart().io.nexrad_common.__file__)["NEXRAD_LOCATIONS"]


def first_value(value: object) -> float:
    """A site coordinate as one number, NaN if it is absent or masked."""
    values: np.ndarray = np.ma.filled(
        np.ma.asarray(np.nan if value is None else value, float), np.nan
    )
    return float(values.flat[0]) if values.size else np.nan


def resolve_site(found: Site, source: str, given: tuple[float, float, float] | None) -> Site:
    """The user's position, else the file's, else that of the NEXRAD station of that name."""
    if given is not None:
        site = Site(*given, name=found.name)
        if not _is_complete(site):
            raise GroundrainError(
                f"site={given} is not a place on land. "
                "Give (latitude, longitude, altitude) in degrees and metres."
            )
        return site
    if _is_complete(found):
        return found
    for station in (found.name.upper(), *re.findall(r"^[A-Z]{4}(?=[\d_])", source)):
        if entry := _nexrad_sites().get(station):
            return Site(entry["lat"], entry["lon"], entry["elev"] * _METRES_PER_FOOT, station)
    raise GroundrainError(
        f"{source} has no usable site position (latitude {found.latitude:g}, longitude "
        f"{found.longitude:g}, altitude {found.altitude:g}). Give it as "
        "site=(latitude, longitude, altitude), or --site LAT LON ALT."
    )
