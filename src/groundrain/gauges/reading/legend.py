"""What the text above a table says about its columns."""

import re

from .cells import number
from .units import find_unit

_IS = r"\s*[:=,;\t]+\s*"
_HOUR = r"\d\d? ?[ap]\.?m\b|\d\d?:[0-5]\d|0\d00\b"
_DAY_RANGE = re.compile(
    rf"(?<![\d./-])({_HOUR}|0\d)( ?[A-Z]{{3}})? ?(-|to|bis) ?\1(?![\d./-]?\d)", re.IGNORECASE
)
_DAY_END = re.compile(
    rf"(?:\bto|ending|ends?|until|read|taken|measured)(?: at)? ({_HOUR})", re.IGNORECASE
)
_STAMP_OPENS = re.compile(
    r"\b(time ?stamps?|times?)\b.{0,40}\b(start|beginning) of (the |each |its |an? )?"
    r"([\w-]+ ){0,2}(interval|period|hour|step)",
    re.IGNORECASE,
)
# A negative number or one repeated digit, since "Missing values: 12" is a count.
_MISSING = re.compile(
    rf"(?:missing|no[ _]?data|fill|fehl)[ _]?(?:values?|data|codes?|werte?)?{_IS}"
    r"(-\d+(?:\.\d+)?|([1-9])\2+(?:\.\2+)?(?![\d%]))",
    re.IGNORECASE,
)


def entries(name: str, preamble: str) -> list[str]:
    """What follows the name in lines such as "RR : precipitation in 0.1 mm"."""
    return re.findall(rf"^[\W\d]*{re.escape(name)}{_IS}(.*)", preamble, re.I | re.M)


def unit_of(name: str, preamble: str) -> str | None:
    """The unit in the column's entry, or in a line such as "Units: inches"."""
    texts = [text for key in (name, "unit", "units", "einheit") for text in entries(key, preamble)]
    units = set(map(find_unit, texts)) - {None}
    return units.pop() if len(units) == 1 else None


def missing_codes(preamble: str) -> list[float]:
    """The numbers in lines such as "Missing value: 888"."""
    return [number(match[1]) for match in _MISSING.finditer(preamble)]


def flag_meanings(name: str, preamble: str) -> dict[str, str]:
    """The codes that a column's entry explains.

    >>> flag_meanings("Q", "Q : quality (0='valid'; 1='suspect')")
    {'0': 'valid', '1': 'suspect'}
    """
    pairs = r"(\w+) ?= ?['\"]?([^\W\d]+(?: [^\W\d]+\b(?! ?=))*)"
    return dict(re.findall(pairs, "\n".join(entries(name, preamble))))


def stamps_open_intervals(preamble: str) -> bool:
    """Whether it says that a time is the start of its interval."""
    return _STAMP_OPENS.search(preamble) is not None


def day_limits(name: str, preamble: str) -> tuple[str | None, str | None]:
    """A range such as "09:00-09:00", or else the hour in "24 hours to 9am"."""
    about_days = re.findall(r".*(?:rain|precip|day|daily|24 ?h).*", preamble, re.IGNORECASE)
    for text in (name.replace("_", " "), *about_days, *entries("date", preamble)):
        if found := _DAY_RANGE.search(text):
            return found[0], None
        if (found := _DAY_END.search(text)) and not found[1].startswith("23:59"):
            return None, found[1]
    return None, None
