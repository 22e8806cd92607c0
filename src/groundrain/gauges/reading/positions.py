"""Read positions, in degrees or on a map projection."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from ...errors import GroundrainError
from .cells import NUMBER, convert_cells, is_missing_code, number, refuse_cell
from .headers import words
from .model import Reading, how_to_set

AXES = ["latitude", "longitude"]
_CRS_REMEDY = f"Name their coordinate system, such as EPSG:27700, with {how_to_set('crs')}."
_AREA_MARGIN = 5.0  # degrees; networks spill over the edge of a UTM zone
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])?(?P<degrees>{NUMBER}) ?(?:°|o|deg|d|:)? ?"
    rf"(?:(?<=[^\d.,])(?P<minutes>{NUMBER}) ?['\u2032\u2019:]? ?"
    rf"(?:(?<=[^\d.,])(?P<seconds>{NUMBER}) ?[\"'\u2032\u201d]*)?)? ?(?P<after>[NSEW])?"
)


def has_positions(roles: Collection[str]) -> bool:
    """Whether both columns of a position are among `roles`."""
    return set(AXES) <= set(roles) or {"x", "y"} <= set(roles)


def read_positions(columns: Mapping[str, pd.Series], reading: Reading) -> pd.DataFrame:
    """WGS84 latitude and longitude of each row."""
    if set(AXES) <= set(columns) and not {"x", "y"} <= set(reading.columns):
        y, x = columns["latitude"], columns["longitude"]
        if reading.crs is None or not _exceeds_degrees(x, y):
            return pd.DataFrame({axis: _read_angles(columns[axis], axis) for axis in AXES})
    else:
        x, y = columns["x"], columns["y"]
    if reading.crs is None:
        raise GroundrainError(
            f"The gauge positions are the map coordinates {x.name!r} and {y.name!r}. {_CRS_REMEDY}"
        )
    east, north = _read_lengths(x), _read_lengths(y)
    to_degrees = pyproj.Transformer.from_crs(reading.crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(east.to_numpy(), north.to_numpy())
    given = (east.notna() & north.notna()).to_numpy()
    if (astray := given & ~_in_area_of(reading.crs, latitude, longitude)).any():
        problem = f"is outside the area of {reading.crs.name}. Check the crs, and that x is east."
        raise refuse_cell(x, astray, problem)
    return pd.DataFrame({"latitude": latitude, "longitude": longitude}, x.index).where(
        np.column_stack([given, given])
    )


def parse_crs(crs: Any) -> pyproj.CRS:
    """The coordinate system that a ``crs=`` option names."""
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise GroundrainError(f"crs is {crs!r}; give a code such as 'EPSG:27700'.") from error


def _in_area_of(crs: pyproj.CRS, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    width = east - west + 360 * (east < west)
    with np.errstate(invalid="ignore"):  # infinite where the projection has no inverse
        along = (longitude - west + _AREA_MARGIN) % 360 <= width + 2 * _AREA_MARGIN
    return along & (latitude >= south - _AREA_MARGIN) & (latitude <= north + _AREA_MARGIN)


def _exceeds_degrees(*columns: pd.Series) -> bool:
    try:
        return any((_read_lengths(column).abs() > 360).any() for column in columns)
    except GroundrainError:  # degrees, minutes and seconds
        return False


def _read_lengths(column: pd.Series) -> pd.Series:
    lengths = convert_cells(column, _length, np.nan)
    return lengths.mask(is_missing_code(lengths))


def _length(text: str) -> float:
    digits = text.replace(" ", "")
    if grouped := re.fullmatch(r"-?\d{1,3}([.,])\d{3}(\1\d{3})*(\1\d{3}|(?!\1)[.,]\d+)", digits):
        digits = digits.replace(grouped[1], "")  # a second mark shows that the first groups
    if not re.fullmatch(rf"[-+]?{NUMBER}", digits):
        raise ValueError("is not a map coordinate. Write a plain number.")
    return number(digits)


def _read_angles(column: pd.Series, role: str) -> pd.Series:
    """Degrees north or east, from decimal or degree-minute-second cells."""
    hemispheres = "NS" if role == "latitude" else "EW"
    if pd.api.types.is_numeric_dtype(column):
        angles = column.astype(float)
    else:
        angles = convert_cells(column, lambda text: _angle(text, hemispheres), np.nan)
    angles = angles.mask(is_missing_code(angles) & (angles.abs() > 360))
    if {"s", "south", "w", "west"} & set(words(column.name)):
        angles = -angles.abs()
    limit = 90 if role == "latitude" else 360
    if (beyond := angles.abs() > limit).any():
        swapped = angles.abs().max() <= 360
        remedy = "Are latitude and longitude swapped?" if swapped else _CRS_REMEDY
        raise refuse_cell(column, beyond, f"is not a {role} in degrees. {remedy}")
    return angles.mask(angles > 180, angles - 360)


def _angle(text: str, hemispheres: str) -> float:
    text = re.sub(r"^(\d{2,3})(\d\d)(\d\d)(?=[NSEW]$)", r"\1 \2 \3", text)
    if not (match := _ANGLE.fullmatch(text)):
        raise ValueError("is not a number of degrees. Correct it or leave the cell empty.")
    letter = match["before"] or match["after"]
    if letter and letter not in hemispheres:
        raise ValueError("shows that latitude and longitude are swapped. Exchange the headers.")
    degrees, minutes, seconds = (number(match[p] or "0") for p in ("degrees", "minutes", "seconds"))
    if max(minutes, seconds) >= 60:
        raise ValueError("has 60 or more minutes or seconds. Give decimal degrees.")
    negative = match["sign"] == "-" or letter in ("S", "W")
    return (-1 if negative else 1) * (degrees + (60 * minutes + seconds) / 3600)
