"""CSV files that a spreadsheet opens without changing them."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .storage import FORMAT_VERSION, PathLike, atomic_path

if TYPE_CHECKING:
    import pandas as pd

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(rf"[\W\d]|(true|false)$|{_MONTH}[-/ .]*\d[-/ ,\d]*$", re.IGNORECASE)


def as_spreadsheet_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would not keep as text.

    >>> [as_spreadsheet_text(name) for name in ("=1+1", "007", "Uccle")]
    ["'=1+1", "'007", 'Uccle']
    """
    return f"'{name}" if _NOT_PLAIN_TEXT.match(name) else name


def write_csv(
    table: "pd.DataFrame", path: PathLike, names: Sequence[str], float_format: str | None = None
) -> None:
    """Write the table with its format version. The columns `names` stay text."""
    table = table.assign(
        **{column: table[column].map(as_spreadsheet_text) for column in names},
        groundrain_format_version=FORMAT_VERSION,
    )
    with atomic_path(path) as scratch:
        table.to_csv(
            scratch,
            index=False,
            encoding="utf-8-sig",  # without the byte-order mark, Excel misreads accented names
            date_format="%Y-%m-%dT%H:%M:%SZ",
            float_format=float_format,
        )
