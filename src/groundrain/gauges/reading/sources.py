"""Turn any gauge source into one flat table of raw cells."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...errors import GroundrainError
from .cells import clean
from .headers import assign_roles, words
from .text_table import decode, parse_table

_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute")
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_PACKED_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def load_cells(
    source: Any, chosen: Mapping[str, str], encoding: str | None
) -> tuple[dict[str, pd.Series], str]:
    """The raw column for each role, and any text that stood above the header."""
    preamble = ""
    content: Any
    if isinstance(source, str | os.PathLike):
        content = _read_file(Path(source).expanduser())
    else:
        content = source.read() if hasattr(source, "read") else source
    if isinstance(content, bytes):
        content = decode(content, encoding)
    if isinstance(content, str):
        table, preamble = parse_table(content, chosen)
    elif isinstance(content, xr.Dataset | xr.DataArray):
        return _flatten(content, chosen), preamble
    elif isinstance(content, pd.DataFrame):
        named = [name for name in content.index.names if name and name not in content.columns]
        table = content.reset_index(named) if named else content
        if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
            table = table.assign(timestamp=table.index)
        table = table.reset_index(drop=True).rename_axis("row").dropna(how="all")
    else:
        raise GroundrainError(
            f"Cannot read gauges from a {type(source).__name__}. Give a CSV or NetCDF path, "
            "a DataFrame or an xarray Dataset."
        )
    table = _join_time_parts(table)
    roles = assign_roles(table.columns, chosen)
    return {role: table.iloc[:, number] for role, number in roles.items()}, preamble


def _join_time_parts(table: pd.DataFrame) -> pd.DataFrame:
    """Replace year, month, day, hour and minute columns with a date and a time."""
    names = {" ".join(words(name)): name for name in table.columns}
    for joined, parts, mark in (("date", _DATE_PARTS, "-"), ("time", _CLOCK_PARTS, ":")):
        if all(part in names for part in parts) and table.columns.is_unique:
            columns = [names[part] for part in parts]
            text = table[columns].map(lambda cell: clean(cell).removesuffix(".0").zfill(2))
            table = table.drop(columns=columns)
            if joined not in names:
                table[joined] = [mark.join(row) for row in text.to_numpy()]
    return table


def _read_file(path: Path) -> bytes | xr.Dataset:
    try:
        with path.open("rb") as file:
            signature = file.read(4)
            if signature.startswith(_NETCDF_SIGNATURES):
                return xr.load_dataset(path)
            content = signature + file.read()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise GroundrainError(
            f"Cannot read the gauge file {path}: {reason}. Give a CSV or NetCDF file."
        ) from error
    if content.startswith(_PACKED_SIGNATURES):
        raise GroundrainError(f"{path} is a workbook or an archive. Save the gauge table as CSV.")
    return content


def _flatten(data: xr.Dataset | xr.DataArray, chosen: Mapping[str, str]) -> dict[str, pd.Series]:
    dataset = (
        data.to_dataset(name=data.name or "rainfall") if isinstance(data, xr.DataArray) else data
    )
    if "rainfall_accumulation" in dataset and {"x", "y"} <= set(dataset.dims):
        raise GroundrainError("The gauge table is a radar total. Give totals first, gauges last.")
    if "time" in dataset.variables and (bounds := dataset["time"].attrs.get("bounds")) in dataset:
        edges = dataset[bounds].transpose("time", ...).to_numpy()
        dataset = dataset.drop_vars(str(bounds)).assign(
            start=("time", edges[:, 0]), end=("time", edges[:, 1])
        )
    if "rainfall_amount" in dataset:  # the OpenSense name outranks any other rain variable
        chosen = {"rainfall": "rainfall_amount", **chosen}
    names = list(dataset.variables)
    roles = {role: names[number] for role, number in assign_roles(names, chosen).items()}
    arrays = xr.broadcast(*(dataset[name] for name in roles.values()))
    columns = {}
    for (role, name), array in zip(roles.items(), arrays, strict=True):
        unit = dataset[name].attrs.get("units") if role == "rainfall" else None
        label = f"{name} ({unit})" if unit else str(name)
        values = array.transpose(*arrays[0].dims).to_numpy().ravel()
        columns[role] = pd.Series(values, name=label).rename_axis("element")
        if values.dtype.kind == "M":  # CF times are UTC, unless the user says otherwise
            columns[role].name = f"{label} (UTC)"
    return columns
