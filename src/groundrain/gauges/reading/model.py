"""What the steps of reading hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """One table as it was found: a text file, a worksheet or a DataFrame."""

    cells: pd.DataFrame  # indexed by line or row number; labels may repeat
    preamble: str = ""  # whatever stood above the header
    name: str = ""  # of the file or worksheet
    columns: Mapping[str, str] = field(default_factory=dict)  # roles that the format settles

    @property
    def labels(self) -> list[str]:
        return [str(label).strip() for label in self.cells.columns]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One call of `read_gauges`: what the caller stated, and what they must be told."""

    columns: Mapping[str, str]
    unit: str | None
    zone: tzinfo | None
    date_order: str | None
    encoding: str | None
    crs: Any
    amounts: str | None
    day_ends: pd.Timedelta | None
    bad_flags: frozenset[str] | None
    notes: list[str] = field(default_factory=list)  # what was assumed, for the report
    doubts: list[str] = field(default_factory=list)  # what may be wrong, for warnings


def how_to_set(option: str, value: str = "...") -> str:
    """An option as Python and the command spell it.

    >>> how_to_set("day_ends", "09:00")
    "read_gauges(day_ends='09:00') or --day-ends 09:00"
    """
    flag = "--" + option.replace("_", "-")
    if value == "...":
        return f"read_gauges({option}=...) or {flag}"
    return f"read_gauges({option}={value!r}) or {flag} {value}"
