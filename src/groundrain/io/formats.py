"""What a file is, judged by its content, and whether all of it is there."""

import bz2
import gzip
import shutil
import struct
import zlib
from pathlib import Path
from typing import Any

from ..errors import GroundrainError

KNOWN = "ODIM, CfRadial 1 and 2, NEXRAD Level II, IRIS, Rainbow, GAMIC, UF and Furuno"
_NEXRAD_HEADER, _NEXRAD_LEGACY_RECORD = 24, 2432
_FURUNO_VERSIONS = (3, 10, 103)


def damaged(name: str, detail: object) -> GroundrainError:
    """The error for a radar file that is cut short or corrupt."""
    return GroundrainError(f"{name} is truncated or corrupt ({detail}). Fetch or copy it again.")


def _head(path: Path, size: int = 32) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def decompressed(path: Path, scratch: Path) -> Path:
    """`path`, or its content unpacked into `scratch` under a name no reader will misjudge."""
    head = _head(path)
    if not head:
        raise GroundrainError(f"{path.name} is empty. Fetch or copy it again.")
    opener: Any = open
    if head.startswith((b"\x1f\x8b", b"BZh")):
        opener = bz2.open if head.startswith(b"BZh") else gzip.open
    elif path.suffix not in (".gz", ".bz2"):
        return path
    plain = scratch / path.stem
    try:
        with opener(path, "rb") as packed, plain.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    except (EOFError, OSError, zlib.error) as error:
        raise damaged(path.name, error) from error
    return plain


def detect_format(path: Path, name: str) -> str:
    """The format of an uncompressed file. `name` is what messages call it."""
    head, size = _head(path), path.stat().st_size
    if head.startswith((b"\x89HDF", b"CDF")):
        kind, complete = _self_describing_format(path, name)
    elif head.startswith((b"AR2V", b"ARCHIVE2")):
        kind, complete = "nexrad", _nexrad_is_complete(path.read_bytes())
    elif head.startswith(b"\x1b\x00") and size >= 8:
        kind, complete = "iris", size >= struct.unpack_from("<i", head, 4)[0]
    elif head.lstrip().startswith(b"<volume"):
        kind, complete = "rainbow", path.read_bytes().rstrip().endswith(b"</BLOB>")
    elif b"UF" in (head[0:2], head[2:4], head[4:6]):
        kind, complete = "uf", True
    elif size > 80 and head[1] == head[3] == 0 and head[2] in _FURUNO_VERSIONS:
        kind, complete = "furuno", True
    else:
        kind, complete = "", True
    if not kind:
        raise GroundrainError(
            f"{name} is not a radar file of a known format ({KNOWN}). If Py-ART or xradar can "
            "open it, pass the opened volume instead."
        )
    if not complete:
        raise damaged(name, "it ends in the middle of a record")
    return kind


def _self_describing_format(path: Path, name: str) -> tuple[str, bool]:
    import h5py
    import netCDF4

    complete = True
    try:
        if _head(path, 3) == b"CDF":  # a short NetCDF-3 file reads as zeros, with no error
            with netCDF4.Dataset(path) as dataset:
                variables = dataset.variables
                entries = set(variables)
                needed = sum(each.size * each.dtype.itemsize for each in variables.values())
                complete = path.stat().st_size >= needed
        else:
            with h5py.File(path) as file:
                entries = set(file)
    except (OSError, RuntimeError) as error:
        raise damaged(name, "its header cannot be read") from error
    markers = {
        "dataset1": "odim",
        "scan0": "gamic",
        "sweep_start_ray_index": "cfradial1",
        "sweep_group_name": "cfradial2",
        "sweep_0": "cfradial2",
        "origin_latitude": "grid",
    }
    return next((kind for marker, kind in markers.items() if marker in entries), ""), complete


def _nexrad_is_complete(content: bytes) -> bool:
    """Both readers return the first sweeps of a cut-off file as if it were whole."""
    if content[_NEXRAD_HEADER + 4 : _NEXRAD_HEADER + 6] != b"BZ":
        legacy = content.startswith((b"ARCHIVE2", b"AR2V0001"))
        return not legacy or (len(content) - _NEXRAD_HEADER) % _NEXRAD_LEGACY_RECORD == 0
    position = _NEXRAD_HEADER
    while position + 4 <= len(content):
        position += 4 + abs(struct.unpack_from(">i", content, position)[0])
    return position == len(content)
