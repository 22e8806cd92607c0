"""The stations that a file names and places above its header."""

import re
from itertools import pairwise, takewhile

import pandas as pd

from .headers import role_of
from .model import Sheet
from .positions import has_positions
from .text_table import SEPARATORS, split_lines

_FACT = re.compile(
    r"([^\W\d][\w ()°\[\].]*?)\s*[:=,;\t]+\s*"
    r"([-+]?\d+(?:[.,]\d+)?(?:[\d °'\"\u2032\u2033.]*[NSEW]\b)?(?![\w-])|[^:=,;\t\n]+)"
)
_NUMBER_FIRST = re.compile(r"[-+]?\d")


def positions_in_header(preamble: str) -> list[Sheet]:
    """A small table of positions, or lines such as "Latitude: 50.8", as a station list."""
    for separator in SEPARATORS:
        rows = _rows(preamble, separator)
        for number, labels in enumerate(rows):
            if block := _block(labels, rows[number + 1 :]):
                return [Sheet(cells=pd.DataFrame(block, columns=labels).rename_axis("station"))]
    facts = {
        role: (label, value)
        for label, value in _facts(preamble)
        if (role := role_of(label)) and role != "station" and _NUMBER_FIRST.match(value)
    }
    if not has_positions(facts):
        return []
    return [Sheet(cells=pd.DataFrame([dict(facts.values())]).rename_axis("station"))]


def names_in_header(preamble: str) -> list[str]:
    """What the header calls the station: "Station: Mill Lane", or the cell under such a label."""
    for separator in SEPARATORS[:-1]:
        for labels, cells in pairwise(_rows(preamble, separator)):
            pairs = list(zip(labels, cells, strict=False))
            is_header = sum(map(bool, map(role_of, labels))) > 1 and not role_of(cells[0])
            if is_header and (names := [c for label, c in pairs if role_of(label) == "station"]):
                return names
    return [value for label, value in _facts(preamble) if role_of(label) == "station"]


def _rows(preamble: str, separator: str) -> list[list[str]]:
    return [cells for *_, cells in split_lines(preamble.splitlines(keepends=True), separator)]


def _block(labels: list[str], below: list[list[str]]) -> list[list[str]]:
    """The rows under `labels`, for as long as they hold numbers where the position is."""
    roles = {role_of(label) or "": number for number, label in enumerate(labels)}
    if not has_positions(roles) or any(re.search(r"\d[.,]\d|[:=]", label) for label in labels):
        return []
    axes = [roles[role] for role in ("latitude", "longitude", "x", "y") if role in roles]
    padded = ((row + [""] * len(labels))[: len(labels)] for row in below)
    return list(takewhile(lambda row: all(_NUMBER_FIRST.match(row[n]) for n in axes), padded))


def _facts(preamble: str) -> list[tuple[str, str]]:
    lines = preamble.replace('"', "").splitlines()
    return [(label, value.strip()) for line in lines for label, value in _FACT.findall(line)]
