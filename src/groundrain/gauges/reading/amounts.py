"""Read positions and rain amounts from cells."""

import re
import warnings

import numpy as np
import pandas as pd

from ...errors import GroundrainError, GroundrainWarning
from .cells import clean, convert_cells, refuse_cell
from .headers import words

MILLIMETRES_PER_UNIT = {"mm": 1.0, "0.1mm": 0.1, "cm": 10.0, "m": 1000.0, "in": 25.4}
UNITS = (*MILLIMETRES_PER_UNIT, "mm/h", "in/h")
_UNITS_REMEDY = f"State the unit ({', '.join(UNITS)}) with read_gauges(units=...) or --units."
# Searched in order, so that "mm/h" is not taken for "mm".
_UNIT_SPELLINGS = {
    "mm/h": r"mm ?(/|per)? ?(h|hr|hour)(-1)?",
    "in/h": r"(in|inch|inches) ?(/|per) ?(h|hr|hour)",
    "0.1mm": r"(0[.,]1|1/10|tenths?( of)?( a)?) ?mm",
    "mm": r"mm(?! ?/ ?s| s-1)|millimet(re|er)s?|kg ?(m-2|/m2)(?! ?/ ?s| s-1)|l/m2",
    "cm": r"cm",
    "in": r"inch|inches|in(?=\W*$|[)\]])",
    "m": r"(?<=[(\[])m(?=[)\]])",  # only in brackets: "rain_5m" means five minutes
}
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_MISSING_CODES = (
    -9999.9,
    -9999,
    -999.9,
    -999,
    -99.9,
    -99,
    -9.9,
    -9,
    999,
    999.9,
    9999,
    9999.9,
    99999,
)
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])?(?P<degrees>{_NUMBER}) ?(?:°|o|deg|d|:)? ?"
    rf"(?:(?<=[^\d.,])(?P<minutes>{_NUMBER}) ?['\u2032\u2019:]? ?"
    rf"(?:(?<=[^\d.,])(?P<seconds>{_NUMBER}) ?[\"'\u2032\u201d]*)?)? ?(?P<after>[NSEW])?"
)


def read_angles(column: pd.Series, role: str) -> pd.Series:
    """Degrees north or east, from decimal or degree-minute-second cells."""
    hemispheres = "NS" if role == "latitude" else "EW"
    if pd.api.types.is_numeric_dtype(column):
        angles = column.astype(float)
    else:
        angles = convert_cells(column, lambda text: _angle(text, hemispheres), np.nan)
    angles = angles.mask(_is_missing_code(angles) & (angles.abs() > 360))
    if {"s", "south", "w", "west"} & set(words(column.name)):
        angles = -angles.abs()
    limit = 90 if role == "latitude" else 360
    if (beyond := angles.abs() > limit).any():
        swapped = "Are latitude and longitude swapped? " if angles.abs().max() <= 360 else ""
        raise refuse_cell(column, beyond, f"is not a {role}. {swapped}Give WGS84 degrees.")
    return angles.mask(angles > 180, angles - 360)


def _angle(text: str, hemispheres: str) -> float:
    if not (match := _ANGLE.fullmatch(text)):
        raise ValueError("is not a number of degrees. Correct it or leave the cell empty.")
    letter = match["before"] or match["after"]
    if letter and letter not in hemispheres:
        raise ValueError("shows that latitude and longitude are swapped. Exchange the headers.")
    degrees, minutes, seconds = (
        _number(match[p] or "0") for p in ("degrees", "minutes", "seconds")
    )
    if max(minutes, seconds) >= 60:
        raise ValueError("has 60 or more minutes or seconds. Give decimal degrees.")
    negative = match["sign"] == "-" or letter in ("S", "W")
    return (-1 if negative else 1) * (degrees + (60 * minutes + seconds) / 3600)


def find_unit(text: str) -> str | None:
    """The rain unit that a column name or a cell mentions."""
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold().replace("²", "2")
    for unit, spelling in _UNIT_SPELLINGS.items():
        if re.search(rf"(?<![a-z])(?:{spelling})(?![a-z])", plain):
            return unit
    return None


def column_unit(name: str, stated: str | None, preamble: str) -> str:
    """The unit of the rain column: as stated, else from its name, else millimetres."""
    if stated is not None:
        if stated not in UNITS:
            raise GroundrainError(f"{stated!r} is not a rain unit. {_UNITS_REMEDY}")
        return stated
    unit = find_unit(name)
    named_rate = {"rate", "intensity", "flux"} & set(words(name))
    if (named_rate and "/" not in (unit or "")) or (not unit and re.search(r"[(\[].*[-/]", name)):
        raise GroundrainError(f"The unit of the gauge column {name!r} is unclear. {_UNITS_REMEDY}")
    if not unit and (hint := re.search(r"\b(inch(es)?|tenths?|0[.,]1 ?mm)\b", preamble, re.I)):
        raise GroundrainError(
            f"The gauge file mentions {hint[0]!r} above its header, and the column {name!r} "
            f"names no unit. {_UNITS_REMEDY}"
        )
    return unit or "mm"


def read_amounts(column: pd.Series, unit: str, hours: pd.Series) -> pd.Series:
    """Millimetres in each record, NaN where missing. A rate is multiplied by `hours`."""
    if pd.api.types.is_numeric_dtype(column):
        amounts = column.astype(float)
        units = pd.Series(unit, index=column.index, dtype="category")
    else:
        _check_one_decimal_mark(column)
        amounts = convert_cells(column, lambda text: _amount(text)[0], np.nan)
        units = convert_cells(column, lambda text: _amount(text)[1] or unit, unit)
    amounts = amounts.mask(_is_missing_code(amounts))
    if (impossible := (amounts < 0) | (amounts > 1e5)).any():
        problem = f"cannot be rain; such cells ({impossible.sum()}) are read as missing."
        warnings.warn(str(refuse_cell(column, impossible, problem)), GroundrainWarning, 2)
        amounts = amounts.mask(impossible)
    rate = units.isin([name for name in UNITS if "/" in name])
    if (endless := rate & amounts.notna() & hours.isna()).any():
        raise refuse_cell(column, endless, "is a rate with no period. Add start and end columns.")
    scale = units.map({name: MILLIMETRES_PER_UNIT[name.removesuffix("/h")] for name in UNITS})
    return amounts * scale.astype(float) * hours.where(rate, 1.0)


def _amount(text: str) -> tuple[float, str | None]:
    if text.casefold() in ("t", "tr", "trace") or re.fullmatch(r"< ?0[.,][012]\d*( ?mm)?", text):
        return 0.0, None
    if match := re.fullmatch(rf"([-+]?{_NUMBER}) ?(.*)", text):
        named = (u for u, s in _UNIT_SPELLINGS.items() if re.fullmatch(s, match[2].casefold()))
        if (unit := next(named, None)) or not match[2]:
            return _number(match[1]), unit
    raise ValueError("is not an amount of rain. Correct it or leave the cell empty.")


def _check_one_decimal_mark(column: pd.Series) -> None:
    cells = {clean(cell) for cell in column.unique()}
    grouped = [cell for cell in cells if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)]
    for cell in grouped:
        other_mark = "." if "," in cell else ","
        if any(re.search(rf"\d[{other_mark}]\d", other) for other in cells):
            problem = "may hold a thousands separator. Use one decimal mark in the column."
            raise refuse_cell(column, column.map(clean) == cell, problem)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _is_missing_code(values: pd.Series) -> pd.Series:
    # Rounded, because -999.9 is not exact in a float32 file.
    return values.round(2).isin(_MISSING_CODES)
