"""Time zones as gauge tables spell them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from . import legend

ZONE_REMEDY = (
    "Name the zone, such as Europe/Brussels or +02:00, with read_gauges(time_zone=...) "
    "or --time-zone."
)
# Only abbreviations with one meaning; CST, IST and BST each have several.
_HOURS_EAST = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "SAST": 2, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "AEST": 10},
    **{"AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7},
    **{"MDT": -6, "PST": -8, "PDT": -7},
}
_OFFSET = r"(?:UTC|GMT)? ?([-+])(\d{1,2})(?::?(\d\d))?"
_REGION = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+"
_NAMED = "|".join(name for name in _HOURS_EAST if name != "Z")
_IN_HEADER = re.compile(
    rf"(?<![A-Za-z])({_REGION}|(?:UTC|GMT) ?[-+]\d[\d:]*|{_NAMED}|CST|IST|BST|LST|LT|local)"
    r"(?![A-Za-z])",
    re.IGNORECASE,
)
_BARE_OFFSET = re.compile(
    r"(?:time[ _]?zone|(?:utc|gmt)[ _]?offset)[ :=,;\t]+([-+]?\d[\d:.]*)", re.I
)


def parse_zone(text: str) -> tzinfo | None:
    """The zone that `text` names, or None if it names none beyond doubt.

    >>> print(parse_zone("UTC+2"), parse_zone("CST"))
    UTC+02:00 None
    """
    if text.upper() in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[text.upper()]))
    if match := re.fullmatch(_OFFSET, re.sub(r"^0+([:.]0+)?$", "+0", text.upper())):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset > timedelta(hours=14):
            return None
        return timezone(offset if match[1] == "+" else -offset) if offset else UTC
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_mentioned(name: str, preamble: str) -> str | None:
    """The zone named in a column's header or, failing that, in a title line about time."""
    about_time = re.findall(r".*(?:times\b|zone|(?:utc|gmt)[ _]?offset).*", preamble, re.IGNORECASE)
    under_labels = re.findall(r"[,;\t]time[ _]?zone\b.*\n(.*)", preamble, re.IGNORECASE)
    for text in (name, *under_labels, *legend.entries(name, preamble), *about_time):
        if match := _BARE_OFFSET.search(text) or _IN_HEADER.search(text):
            return match[1]
    return None
