"""Read gauge records into one tidy table."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GroundrainError, GroundrainWarning
from .amounts import column_unit, read_amounts, read_angles
from .cells import clean, refuse_cell
from .headers import TIME_ROLES
from .intervals import read_intervals
from .sources import load_cells
from .times import TimeSpelling, settle_date_order
from .zones import ZONE_REMEDY, parse_zone

# Rows of one station may round its position differently: about 100 m.
_SAME_PLACE_DEGREES = 1e-3
# Rain falls off about as often as it picks up; a running total drops only when it is reset.
_RISES_FOR_EACH_FALL = 5
_FEWEST_RECORDS_OF_A_SERIES = 6


def read_gauges(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    units: str | None = None,
    time_zone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read rain gauge records as people save them.

    Parameters
    ----------
    source
        A CSV or NetCDF path, an open text file, a DataFrame, or an xarray Dataset or DataArray.
    columns
        Column names by role, for those not recognised: ``station``, ``latitude``,
        ``longitude``, ``rainfall``, ``start``, ``end``, ``time``, ``date``.
    units
        ``mm``, ``0.1mm``, ``cm``, ``m``, ``in``, ``mm/h`` or ``in/h``. By default the unit in
        the header, else mm.
    time_zone
        Zone of the times that name none, such as ``Europe/Brussels`` or ``+02:00``. By default
        the zone in the header, else UTC.
    date_order
        ``day-first`` or ``month-first``, for tables whose dates could be either.
    encoding
        Text encoding of the file. Detected by default.

    Returns
    -------
    DataFrame
        One row a record: ``station``, ``latitude``, ``longitude``, ``start``, ``end`` (UTC, NaT
        if the table has no times) and ``rainfall`` (mm in that interval, NaN if missing).
    """
    zone = None if time_zone is None else parse_zone(str(time_zone))
    if time_zone is not None and zone is None:
        raise GroundrainError(f"The time zone {time_zone!r} is unknown or unclear. {ZONE_REMEDY}")
    if not isinstance(columns, Mapping | None):
        raise GroundrainError("columns must map roles to names, such as {'rainfall': 'RR'}.")
    cells, preamble = load_cells(source, columns or {}, encoding)
    if cells["rainfall"].empty:
        raise GroundrainError("The gauge table has a header but no rows. Export it again.")

    table = pd.DataFrame(
        {role: read_angles(cells[role], role) for role in ("latitude", "longitude")}
    )
    table.insert(0, "station", _station_names(cells.get("station"), table))
    order = settle_date_order([cells[role] for role in TIME_ROLES if role in cells], date_order)
    spelling = TimeSpelling(zone=zone, date_order=order, preamble=preamble)
    table["start"], table["end"], assumed_utc = read_intervals(cells, table["station"], spelling)
    hours = (table["end"] - table["start"]).dt.total_seconds() / 3600
    unit = column_unit(str(cells["rainfall"].name), units, preamble)
    table["rainfall"] = read_amounts(_with_units(cells, units), unit, hours)

    table = _drop_repeats(_drop_undated(_one_place_each(table))).reset_index(drop=True)
    _warn_of_running_totals(table)
    table.attrs["assumed_utc"] = assumed_utc or (
        isinstance(source, pd.DataFrame) and source.attrs.get("assumed_utc", False)
    )
    return table


def _with_units(cells: dict[str, pd.Series], stated: str | None) -> pd.Series:
    rain = cells["rainfall"]
    if stated or "unit" not in cells:
        return rain
    text = rain.map(clean)
    return text.mask(text.str.contains(r"\d$"), text + " " + cells["unit"].fillna("").map(clean))


def _station_names(column: pd.Series | None, positions: pd.DataFrame) -> pd.Series:
    names = pd.Series("", index=positions.index, dtype=object)
    if column is not None:
        codes, distinct = pd.factorize(column)
        whole = (int(n) if isinstance(n, float) and n.is_integer() else n for n in distinct)
        names[:] = np.array([*map(clean, whole), ""], dtype=object)[codes]
    if (unnamed := names == "").any():
        places = positions[unnamed].itertuples(index=False)
        names[unnamed] = [f"at {latitude:.5f} {longitude:.5f}" for latitude, longitude in places]
    return names.astype(str)


def _one_place_each(table: pd.DataFrame) -> pd.DataFrame:
    """Give every row its station's position, which tables often state only once."""
    axes = ["latitude", "longitude"]
    places = table.groupby("station")[axes].transform("first")
    if (moved := ((table[axes] - places).abs() > _SAME_PLACE_DEGREES).any(axis=1)).any():
        raise refuse_cell(table["station"], moved, "has two positions. Give each its own name.")
    return table.assign(latitude=places["latitude"], longitude=places["longitude"])


def _drop_undated(table: pd.DataFrame) -> pd.DataFrame:
    """Blank the rain of rows that lack a time the other rows have."""
    times = table[["start", "end"]].dropna(axis=1, how="all")
    undated = times.isna().any(axis=1)
    if (lost := undated & table["rainfall"].notna()).any():
        problem = f"has rain but no time; such rows ({lost.sum()}) are read as missing."
        warnings.warn(str(refuse_cell(table["station"], lost, problem)), GroundrainWarning, 3)
    return table.assign(rainfall=table["rainfall"].mask(undated))


def _drop_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """Count a doubled row once, and refuse records that contradict each other."""
    table = table.drop_duplicates()
    measured = table.dropna(subset="rainfall").sort_values(["station", "start"], kind="stable")
    clash = measured.duplicated(["station", "start", "end"])
    clash |= measured["start"] < measured.groupby("station")["end"].shift()
    if clash.any():
        raise refuse_cell(
            measured["station"],
            clash,
            "has two records for the same time. Remove one or, if the table is a series, name "
            "its time column 'time'.",
        )
    superseded = table["rainfall"].isna() & table.duplicated(
        ["station", "start", "end"], keep=False
    )
    return table[~superseded]


def _warn_of_running_totals(table: pd.DataFrame) -> None:
    """Summed as amounts, a running total would count the same rain many times."""
    measured = table.dropna(subset=["rainfall", "end"]).sort_values("end")
    series = measured.groupby("station")["rainfall"]
    changes = series.diff()[series.transform("size") >= _FEWEST_RECORDS_OF_A_SERIES]
    if (changes > 0).sum() >= _RISES_FOR_EACH_FALL * max((changes < 0).sum(), 1):
        warnings.warn(
            "The gauge amounts hardly ever fall, so they look like running totals. Each is read "
            "as the rain of its own interval. If they are running totals, give their differences.",
            GroundrainWarning,
            stacklevel=3,
        )
