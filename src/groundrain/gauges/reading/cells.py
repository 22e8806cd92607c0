"""Clean the cells of a table, and point at a bad one."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GroundrainError

NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_MISSING_CODES = (
    *(-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768),
    *(99.99, 999, 999.9, 999.99, 9999, 9999.9, 32767, 99999),
)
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


def plain(text: str) -> str:
    """`text` with full-width digits and typographic minus signs made ordinary."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def is_blank(text: str) -> bool:
    """Whether `text` is one of the ways to write "no value"."""
    return _BLANK.fullmatch(text) is not None


def number(text: str) -> float:
    """A number with either decimal mark."""
    return float(text.replace(",", "."))


def is_missing_code(values: pd.Series) -> pd.Series:
    """Which numbers are among those that stand for "no value"."""
    return values.round(3).isin(_MISSING_CODES)  # -999.9 is not exact in a float32 file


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
    for code, cell in enumerate(distinct.tolist()):
        text = plain(clean(cell))
        try:
            converted.append(blank if is_blank(text) else convert(text))
        except ValueError as error:
            raise refuse_cell(column, codes == code, str(error)) from None
    # Empty cells have code -1, which picks the blank at the end.
    return pd.Series([*converted, blank]).iloc[codes].set_axis(column.index).rename(column.name)


def map_text(column: pd.Series, convert: Callable[[str], str] = str) -> pd.Series:
    """The cells as clean text, each distinct one converted once. Empty cells give ""."""
    codes, distinct = pd.factorize(column)
    whole = (int(n) if isinstance(n, float) and n.is_integer() else n for n in distinct.tolist())
    merged, texts = pd.factorize(np.array([*(convert(clean(n)) for n in whole), ""], dtype=object))
    cells = pd.Categorical.from_codes(merged[codes], pd.Index(texts, dtype=object))
    return pd.Series(cells, index=column.index, name=column.name)


def matches(column: pd.Series, pattern: str) -> pd.Series:
    """Which cells are spelled as `pattern`, in any case."""
    spelled = re.compile(pattern, re.IGNORECASE).fullmatch
    codes, distinct = pd.factorize(column)
    found = [spelled(clean(cell)) is not None for cell in [*distinct.tolist(), ""]]
    return pd.Series(np.array(found)[codes], index=column.index)


def distinct_text(column: pd.Series) -> list[str]:
    """Each different cell that is not blank."""
    return [text for text in map_text(column).unique().tolist() if not is_blank(text)]


def name_some(names: Iterable[object], most: int = 6) -> str:
    """The first few of `names`, for a message."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + (", ..." if len(quoted) > most else "")
