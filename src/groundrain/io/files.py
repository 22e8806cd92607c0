"""One file as a Volume. xradar and Py-ART do the decoding; each stands in for the other."""

import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import GroundrainError
from ..model.volume import Volume
from .datatree import from_datatree
from .fields import MOMENT_NAMES, MissingFieldError, Wanted
from .formats import damaged, decompressed, detect_format
from .imports import import_pyart
from .radar import from_radar

Reader = Callable[[Path, Wanted, str], Volume]

_reading = threading.Lock()  # neither netCDF nor `catch_warnings` is safe across threads


def _xradar(engine: str, path: Path, wanted: Wanted, source: str) -> Volume:
    import xradar

    with getattr(xradar.io, f"open_{engine}_datatree")(str(path)) as tree:
        return from_datatree(tree, wanted, source)


def _pyart(module: str, reader: str, path: Path, wanted: Wanted, source: str) -> Volume:
    radar = getattr(getattr(import_pyart(), module), reader)(str(path))
    return from_radar(radar, wanted, source)


def _pyart_nexrad(path: Path, wanted: Wanted, source: str) -> Volume:
    pyart = import_pyart()
    usual = ["reflectivity", *(MOMENT_NAMES.get(name, (name,))[0] for name in wanted.moments)]
    fields = [*usual, *filter(None, map(pyart.config.get_field_name, usual[:1]))]
    radar = pyart.io.read_nexrad_archive(
        str(path), include_fields=None if wanted.refl_field else fields
    )
    return from_radar(radar, wanted, source)


def _odim_without_quality(path: Path, wanted: Wanted, source: str) -> Volume:
    """xradar stops at a quality group that lacks its `what`; we need none of them."""
    import h5py

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / "volume.h5"))
        with h5py.File(copy, "r+") as file:
            names: list[str] = []
            file.visit(names.append)
            for name in reversed(names):
                if name.rpartition("/")[2].startswith("quality"):
                    del file[name]
        return _xradar("odim", copy, wanted, source)


def _furuno(path: Path, wanted: Wanted, source: str) -> Volume:
    """xradar tells a Furuno PPI from an RHI by the file's ending alone."""
    if path.suffix in (".scn", ".scnx", ".sppi", ".rhi"):
        return _xradar("furuno", path, wanted, source)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / "sweep.scn"))
        return _xradar("furuno", copy, wanted, source)


_READERS: dict[str, tuple[Reader, ...]] = {
    "odim": (
        partial(_xradar, "odim"),
        _odim_without_quality,
        partial(_pyart, "aux_io", "read_odim_h5"),
    ),
    "cfradial1": (partial(_xradar, "cfradial1"), partial(_pyart, "io", "read_cfradial")),
    "cfradial2": (partial(_xradar, "cfradial2"),),
    "nexrad": (_pyart_nexrad, partial(_xradar, "nexradlevel2")),
    "iris": (partial(_xradar, "iris"), partial(_pyart, "io", "read_sigmet")),
    "rainbow": (partial(_xradar, "rainbow"), partial(_pyart, "aux_io", "read_rainbow_wrl")),
    "gamic": (partial(_xradar, "gamic"), partial(_pyart, "aux_io", "read_gamic")),
    "uf": (partial(_pyart, "io", "read_uf"), partial(_xradar, "uf")),
    "furuno": (_furuno,),
}


def read_file(path: Path, wanted: Wanted) -> Any:
    """The Volume in a radar file, or the Py-ART Grid in a grid file."""
    # The readers' remarks on metadata are not the user's to act on.
    with _reading, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            plain = decompressed(path, Path(folder))
        except OSError as error:
            raise GroundrainError(
                f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
            ) from error
        kind = detect_format(plain, path.name)
        if kind == "grid":
            return _read_grid(plain, path.name)
        failures: list[Exception] = []
        for reader in _READERS[kind]:
            try:
                return reader(plain, wanted, path.name)
            except MissingFieldError as error:  # the other reader names fields differently
                failures.append(error)
            except (GroundrainError, MemoryError):
                raise
            except Exception as error:  # a damaged file makes a decoder raise anything
                failures.append(error)
    for failure in failures:
        if isinstance(failure, MissingFieldError):
            raise MissingFieldError(f"{path.name}: {failure}")
    detail = f"no reader can open it as {kind}: {type(failures[0]).__name__}: {failures[0]}"
    raise damaged(path.name, " ".join(detail.split())[:200]) from failures[0]


def _read_grid(path: Path, name: str) -> Any:
    try:
        return import_pyart().io.read_grid(str(path))
    except (KeyError, OSError, RuntimeError, ValueError) as error:
        raise damaged(name, f"it does not open as a Py-ART Grid: {error}") from error
