"""NEXRAD Level II, through Py-ART's record decoder.

A Py-ART Radar would pad every sweep, resample legacy reflectivity to the Doppler gates, and
mask range folding like dry land.
"""

import bz2
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...model.volume import Site
from ..imports import import_quietly
from ..metadata import text
from ..recording import Cut, Gates, Outline, Recording, sweep_elevation
from ..unpacking import LARGEST_FILE, too_large

VOLUME_HEADER, LEGACY_RECORD = 24, 2432
_CHANNEL_HEADER, _MESSAGE_HEADER = 12, 16
_MESSAGES_BEFORE_A_RADIAL = 1000
_LARGEST_RECORD = 2**26  # bytes, unpacked; 120 radials take about a megabyte
_BELOW_THRESHOLD, _RANGE_FOLDED = 0, 1
_NAMES = {"REF": "DBZH", "VEL": "VRADH", "SW": "WRADH", "PHI": "PHIDP", "RHO": "RHOHV"}


def network_wavelength(station: str) -> float:
    """The files state none. WSR-88Ds are S band; terminal radars, named T... but TJUA, C band."""
    return 0.0535 if station.startswith("T") and station != "TJUA" else 0.107


def _records(file: IO[bytes], name: str) -> Iterator[bytes]:
    """The messages after the volume header, a block at a time, unpacked if they are packed."""
    start = file.read(6)
    if start[4:] != b"BZ":
        yield start + file.read(200 * LEGACY_RECORD)
        yield from iter(partial(file.read, 2**20), b"")
        return
    total = 0
    while len(start) == 6:
        size = min(abs(struct.unpack(">i", start[:4])[0]), _LARGEST_RECORD)
        packed = start[4:] + file.read(max(size - 2, 0))
        record = bz2.BZ2Decompressor().decompress(packed, _LARGEST_RECORD)
        total += len(record)
        if len(record) == _LARGEST_RECORD or total > LARGEST_FILE:
            raise too_large(name)
        yield record
        start = file.read(6)


def _first_radial(records: Iterator[bytes]) -> tuple[int, bytes]:
    """The type and body of the first message of radar data: 1 before 2008, and 31 since."""
    content = bytearray()
    for number in range(_MESSAGES_BEFORE_A_RADIAL):  # each of them takes one legacy record
        start = number * LEGACY_RECORD + _CHANNEL_HEADER
        while len(content) < start + LEGACY_RECORD and (more := next(records, None)):
            content += more
        if len(content) > start + 100 and content[start + 3] in (1, 31):
            return content[start + 3], bytes(content[start + _MESSAGE_HEADER :][:LEGACY_RECORD])
    raise KeyError("radials")


def _time(days: int, milliseconds: int) -> np.datetime64:
    return np.datetime64((int(days) - 1) * 86400 + int(milliseconds) // 1000, "s")


def outline_nexrad(file: IO[bytes], name: str) -> Outline:
    """What the first radial says, without unpacking the rest."""
    station = text(file.read(VOLUME_HEADER)[20:])
    kind, radial = _first_radial(_records(file, name))
    milliseconds, days = struct.unpack_from(">IH", radial, 4 if kind == 31 else 0)
    site = Site(0.0, 0.0, 0.0, station)
    if kind == 31 and (block := radial.find(b"RVOL")) > 0:
        latitude, longitude, ground, tower = struct.unpack_from(">ffhH", radial, block + 8)
        site = Site(latitude, longitude, ground + tower, station)
    return Outline(site, _time(days, milliseconds), (), frozenset({"DBZH"}))


def _decode(radials: list[dict[str, Any]], moment: str) -> Gates:
    first = radials[0][moment]
    raw = np.full((len(radials), first["ngates"]), _RANGE_FOLDED, np.uint16)
    for row, radial in zip(raw, radials, strict=True):
        if moment in radial:
            counts = radial[moment]["data"][: row.size]
            row[: counts.size] = counts
    values = (raw.astype(np.float32) - np.float32(first["offset"])) / np.float32(first["scale"])
    np.putmask(values, raw == _RANGE_FOLDED, np.nan)
    return Gates(values, undetected=raw == _BELOW_THRESHOLD)


def _cuts(decoded: Any, scan: int) -> Iterator[Cut]:
    """A cut for each moment, since those of one scan differ in their reach or gate spacing."""
    radials = [decoded.radial_records[number] for number in decoded.scan_msgs[scan]]
    header = radials[0]["msg_header"]
    azimuths = decoded.get_azimuth_angles([scan])
    elevation = sweep_elevation(decoded.get_elevation_angles([scan]))
    time = _time(header["collect_date"], header["collect_ms"])
    for moment, block in radials[0].items():
        if "gate_spacing" in block:
            ranges = block["first_gate"] + block["gate_spacing"] * np.arange(block["ngates"])
            fields = {_NAMES.get(moment, moment): partial(_decode, radials, moment)}
            yield Cut(elevation, azimuths, ranges, time, fields)


@contextmanager
def open_nexrad(path: Path, name: str) -> Iterator[Recording]:
    """The recording in an Archive II file."""
    with path.open("rb") as file:
        header = file.read(VOLUME_HEADER)
        messages = b"".join(_records(file, name))
    # Py-ART looks for packing in the first channel header, which is otherwise unused.
    plain = io.BytesIO(header + bytes(_CHANNEL_HEADER) + messages[_CHANNEL_HEADER:])
    decoded = import_quietly("pyart.io.nexrad_level2").NEXRADLevel2File(plain)
    scans = [scan for scan in range(decoded.nscans) if decoded.get_nrays(scan) > 1]
    station = text(header[20:])
    latitude, longitude, altitude = decoded.location()
    yield Recording(
        [cut for scan in scans for cut in _cuts(decoded, scan)],
        Site(latitude, longitude, altitude, station),
        wavelength=network_wavelength(station),
    )
