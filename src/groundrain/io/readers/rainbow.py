"""Rainbow 5, through xradar, with what xradar 0.12 passes over in the XML header."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..metadata import numbers, positive, wavelength_in_metres
from ..recording import Cut, Recording
from ..site import first_value
from ..unpacking import LARGEST_FILE, too_large
from .libraries import open_with_xradar

_BLOB = re.compile(rb'<BLOB [^>]*compression="qt"[^>]*>\n.{4}', re.DOTALL)
_LARGEST_BLOB = 2**27  # bytes, unpacked; a blob is one moment of one sweep


def _header(content: bytes) -> bytes:
    return content.partition(b"<!-- END XML -->")[0]


def _entry(xml: bytes, tag: bytes) -> float:
    match = re.search(rb"<%b>([^<]*)<" % tag, xml)
    return first_value(numbers(match[1]) if match else None)


def radar_constants(content: bytes) -> tuple[float | None, float | None]:
    """The beam width and the wavelength."""
    xml = _header(content)
    return positive(_entry(xml, b"beamwidth")), wavelength_in_metres(_entry(xml, b"wavelen"))


def _check_size(content: bytes, name: str) -> None:
    total = 0
    for blob in _BLOB.finditer(content):
        size = len(
            zlib.decompressobj().decompress(memoryview(content)[blob.end() :], _LARGEST_BLOB)
        )
        total += size
        if size == _LARGEST_BLOB or total > LARGEST_FILE:
            raise too_large(name)


def _from_start_range(cut: Cut, kilometres: float | None) -> Cut:
    """xradar looks for `startrange`, where the files have `start_range`."""
    ranges = cut.ranges
    if kilometres and len(ranges) > 1 and ranges[0] < ranges[1] - ranges[0]:
        return replace(cut, ranges=ranges + kilometres * 1e3)
    return cut


@contextmanager
def open_rainbow(path: Path, name: str) -> Iterator[Recording]:
    """The recording in a Rainbow volume, which holds one moment."""
    content = path.read_bytes()
    _check_size(content, name)
    common, *slices = re.split(rb"<slice[ >]", _header(content))
    # A slice states only what differs from the first, and the first what differs from the scan.
    starts = [positive(_entry(each + slices[0] + common, b"start_range")) for each in slices]
    beam_width, wavelength = radar_constants(content)
    with open_with_xradar("rainbow", path, name) as recording:
        cuts = list(map(_from_start_range, recording.cuts, starts))
        yield replace(recording, cuts=cuts, beam_width=beam_width, wavelength=wavelength)
