"""Clean the cells of a table, and point at a bad one."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GroundrainError

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff\u200b]")
_BLANK = re.compile(
    r"|[-\u2013\u2014.?*/]+|n/?a|n\.a\.|nan|nat|null|none|nd|m"
    r"|missing|no ?data|<na>|#.+[!?]|#n/[av]",
    re.IGNORECASE,
)


def clean(cell: object) -> str:
    """A cell as one line of text, without stray spaces or control characters."""
    if isinstance(cell, bytes):
        cell = cell.decode("utf-8", "replace")
    text = str(cell)
    if not (text.isascii() and text.isprintable()):
        text = _CONTROL.sub(" ", _COLOUR_CODE.sub("", unicodedata.normalize("NFC", text)))
    return " ".join(text.split())


def is_blank(text: str) -> bool:
    """Whether `text` is one of the ways to write "no value"."""
    return _BLANK.fullmatch(text) is not None


def refuse_cell(column: pd.Series, bad: Any, problem: str) -> GroundrainError:
    """An error that locates the first cell of `column` where `bad` is true."""
    first = int(np.argmax(np.asarray(bad)))
    return GroundrainError(
        f"Gauge table, {column.index.name} {column.index[first]}, column '{column.name}': "
        f"{clean(column.iloc[first])!r} {problem}"
    )


def convert_cells(column: pd.Series, convert: Callable[[str], Any], blank: Any) -> pd.Series:
    """Convert each distinct cell once. A ValueError from `convert` says what is wrong."""
    codes, distinct = pd.factorize(column)
    converted = []
    for code, cell in enumerate(distinct):
        text = unicodedata.normalize("NFKC", clean(cell)).replace("\u2212", "-")
        try:
            converted.append(blank if is_blank(text) else convert(text))
        except ValueError as error:
            raise refuse_cell(column, codes == code, str(error)) from None
    # Empty cells have code -1, which picks the blank at the end.
    return pd.Series([*converted, blank]).iloc[codes].set_axis(column.index).rename(column.name)
