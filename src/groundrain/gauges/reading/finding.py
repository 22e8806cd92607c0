"""Sort the sheets of all sources into tables of records and station lists."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from ...errors import GroundrainError
from .cells import name_some
from .headers import TIME_ROLES, how_to_choose, role_of
from .layouts import Table, arrange
from .model import Reading, Sheet, how_to_set
from .positions import has_positions
from .providers import providers_with
from .reshaping import bare_name
from .sources import each_source, load_sheets, naming
from .stations import StationList


def find_tables(
    sources: list[Any], stations: Any, reading: Reading
) -> tuple[list[Table], StationList]:
    """The tables of records, and the stations of the list or of sheets that hold only positions."""
    by_label = {str(label).casefold(): role for role, label in reading.columns.items()}
    lists: list[Sheet] = []
    listed = StationList(lists, reading)

    def known(label: str) -> str | None:
        is_gauge = label in listed or (listed.entries.size and bare_name(label) in listed)
        return by_label.get(label.casefold()) or ("rainfall" if is_gauge else None)

    def load(source: Any) -> list[Sheet]:
        one_of_many = len(sources) > 1 and isinstance(source, str | os.PathLike)
        with naming(str(source) if one_of_many else ""):
            return load_sheets(source, reading, known)

    if stations is not None:
        with naming("The station list"):
            found = [sheet for source in each_source(stations) for sheet in load(source)]
            lists = [sheet for sheet in found if has_positions(_roles(sheet, reading))] or found
            listed = StationList(lists, reading)
            if listed.entries.empty:
                raise GroundrainError("It has a header but no rows. Export it again.")
    sheets = [sheet for source in sources for sheet in load(source)]
    if len(sheets) > 1 and (own := [sheet for sheet in sheets if _is_station_list(sheet, reading)]):
        sheets = [sheet for sheet in sheets if not any(sheet is one for one in own)] or sheets
        listed = listed if lists else StationList(own, reading)

    tables = []
    for sheet in sheets:
        with naming(sheet.name if len(sheets) > 1 else ""):
            tables.append(_with_tips(arrange(sheet, reading, listed.__contains__), reading))
    rainy = [table for table in tables if "rainfall" in table.columns]
    for table in tables:
        if "rainfall" in table.columns:
            continue
        # A workbook or a zip file holds more than records; a file given by name should not.
        if not rainy or len(sheets) == len(sources):
            with naming(table.sheet.name if len(tables) > 1 else ""):
                raise _no_rainfall(table, listed)
        reading.doubts.append(f"{table.sheet.name!r} has no rainfall column and was passed over.")
    if not (filled := [table for table in rainy if len(table.columns["rainfall"])]):
        raise GroundrainError("The gauge table has a header but no rows. Export it again.")
    return filled, listed


def _roles(sheet: Sheet, reading: Reading) -> set[str]:
    chosen = {label: role for role, label in reading.columns.items()}
    return {chosen.get(label) or role_of(label) or "" for label in sheet.labels}


def _is_station_list(sheet: Sheet, reading: Reading) -> bool:
    roles = _roles(sheet, reading)
    records = roles & {"rainfall", "time", "date"} or providers_with(sheet.labels)
    return has_positions(roles) and "station" in roles and not records


def _with_tips(table: Table, reading: Reading) -> Table:
    """In a log that holds only times, each row is one tip."""
    if reading.amounts != "tips" or "rainfall" in table.columns:
        return table
    rows = next(iter(table.columns.values()), table.sheet.cells).index
    tips = pd.Series(1.0, index=rows, name="tips")
    return replace(table, columns=table.columns | {"rainfall": tips})


def _no_rainfall(table: Table, listed: StationList) -> GroundrainError:
    hints = ""
    if set(TIME_ROLES) & set(table.columns):
        hints = f" If each row is a tip of the bucket, use {how_to_set('amounts', 'tips')}."
        if listed.entries.size:
            hints += " If each column is a station, the station list must hold the same names."
        elif not has_positions(table.columns):
            hints += f" If each column is a station, list them with {how_to_set('stations')}."
    return GroundrainError(
        f"The gauge table has no rainfall column; its columns are "
        f"{name_some(table.sheet.labels, 12)}. Rename the column, or "
        f"{how_to_choose('rainfall', 'NAME')}.{hints}"
    )
