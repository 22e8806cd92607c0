"""A file's time, site and elevations: enough to put files in order and group them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GroundrainError
from ..model.volume import Site, Volume
from .datatree import text
from .fields import Wanted
from .files import read_file
from .site import first_value
from .sweeps import SAME_ELEVATION


@dataclass(frozen=True)
class FileSummary:
    path: Path
    time: np.datetime64
    elevations: tuple[float, ...]
    site: Site

    @classmethod
    def of(cls, path: Path, volume: Any) -> "FileSummary":
        """Summarise what `read_file` returned."""
        if not isinstance(volume, Volume):
            raise GroundrainError(f"{path.name} is a Grid, not a radar scan. Give it on its own.")
        if not volume.sweeps:
            raise GroundrainError(f"{path.name} has no low PPI sweep with reflectivity.")
        elevations = tuple(sorted({sweep.elevation for sweep in volume.sweeps}))
        return cls(path, volume.time, elevations, volume.site)

    @property
    def is_one_sweep(self) -> bool:
        """Whether the file holds a single elevation."""
        return self.elevations[-1] - self.elevations[0] < SAME_ELEVATION


def _from_odim_header(path: Path, refl_field: str | None) -> FileSummary | None:
    """The summary of a plain ODIM volume, which takes a hundredth of the time of reading it."""
    import h5py

    try:
        with h5py.File(path) as file:
            # Not `items()`: left half read, it keeps h5py's global lock and hangs a Dask worker.
            scans = [file[name] for name in file if name.startswith("dataset")]
            moments = [scans[0][name] for name in scans[0] if name.startswith("data")]
            if (refl_field or "DBZH") not in [text(m["what"].attrs["quantity"]) for m in moments]:
                return None
            elevations = sorted({first_value(scan["where"].attrs["elangle"]) for scan in scans})
            day, clock = min(
                (text(scan["what"].attrs["startdate"]), text(scan["what"].attrs["starttime"]))
                for scan in scans
            )
            stamp = f"{day[:4]}-{day[4:6]}-{day[6:]}T{clock[:2]}:{clock[2:4]}:{clock[4:]}"
            where = file["where"].attrs
            site = Site(*(first_value(where[key]) for key in ("lat", "lon", "height")))  # type: ignore[arg-type]
            summary = FileSummary(path, np.datetime64(stamp, "s"), tuple(elevations), site)
    except (LookupError, OSError, RuntimeError, TypeError, ValueError):
        return None
    return None if summary.is_one_sweep else summary


def summarise(path: Path, refl_field: str | None) -> FileSummary | str:
    """The file's summary, or the reason that it cannot be used."""
    try:
        quick = _from_odim_header(path, refl_field)
        return quick or FileSummary.of(path, read_file(path, Wanted(refl_field)))
    except GroundrainError as error:
        return str(error)
