"""Find the table in a text file: its encoding, separator and header."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import islice

import charset_normalizer
import pandas as pd

from ...errors import GroundrainError, GroundrainWarning
from .cells import clean, is_blank
from .headers import role_of

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 200
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_REMEDY = "Name the encoding with read_gauges(encoding=...) or --encoding."


def decode(content: bytes, encoding: str | None) -> str:
    """Decode by the given encoding or the byte-order mark, else as UTF-8, else by a guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if not marked and content.count(0) > len(content) / 4:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8").lstrip("\ufeff")
    except (UnicodeError, LookupError) as error:
        if encoding or marked:
            raise GroundrainError(
                f"The gauge file is not {encoding or marked} text ({error}). {_ENCODING_REMEDY}"
            ) from error
    text, guess = _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
    warnings.warn(
        f"The gauge file is not UTF-8 and was read as {guess}, so station names may be "
        f"misspelled. {_ENCODING_REMEDY}",
        GroundrainWarning,
        stacklevel=2,
    )
    return text


def _decode_legacy(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", "surrogateescape")
    stray_bytes = re.compile("[\udc80-\udcff]")
    if sum(not c.isascii() for c in text) > 3 * len(stray_bytes.findall(text)):
        mended = stray_bytes.sub(
            lambda m: bytes([ord(m[0]) % 256]).decode("cp1252", "replace"), text
        )
        return mended, "a mix of UTF-8 and cp1252"
    guess = _guess_code_page(content)
    return content.decode(guess, "replace"), guess


def _guess_code_page(content: bytes) -> str:
    # Statistical detection fails on a few accents; only other scripts give runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    usual = ["cp1251", "cp1253", "cp1252", "gb18030", "cp932", "cp949", "cp950"]
    match = charset_normalizer.from_bytes(content, cp_isolation=usual).best()
    return match.encoding if match else "cp1252"


def parse_table(text: str, chosen: Mapping[str, str]) -> tuple[pd.DataFrame, str]:
    """The cells as text, indexed by line number, and whatever stands above the header."""
    if not text.strip():
        raise GroundrainError("The gauge file is empty. Export the table again.")
    try:
        separator, header_row = _find_header(text, chosen)
        rows = list(_rows(text, separator))
    except csv.Error as error:
        raise GroundrainError(
            f"The gauge file is not a table of text ({error}). Save it as CSV."
        ) from error
    header = [name.lstrip("# ") for name in rows[header_row][1]]
    while header and not header[-1]:
        header.pop()
    if separator == " " and rows[header_row][1][0] == "#":
        header.pop(0)
    body = [(line, cells) for line, cells in rows[header_row + 1 :] if cells != rows[header_row][1]]
    if body and _holds_units(body[0][1]):
        units = body.pop(0)[1] + [""] * len(header)
        header = [n if is_blank(u) else f"{n} ({u})" for n, u in zip(header, units, strict=False)]
    records = {}
    for line, cells in body:
        if any(cells[len(header) :]):
            raise GroundrainError(
                f"Gauge table, line {line}: it has more cells than the header's {len(header)}. "
                "Put quotes round names and decimal commas, or separate cells with semicolons."
            )
        if _is_remark(cells):
            continue
        if separator == " " and len(cells) < len(header):
            raise GroundrainError(
                f"Gauge table, line {line}: it has fewer cells than the header's {len(header)}, "
                "and spaces do not show which is empty. Separate the cells with commas."
            )
        records[line] = (cells + [""] * len(header))[: len(header)]
    table = pd.DataFrame(list(records.values()), index=list(records), columns=header, dtype=object)
    preamble = "\n".join(" ".join(cells) for _, cells in rows[:header_row])
    return table.rename_axis("line"), preamble


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    source = (
        (line.strip().replace("\t", " ") + "\n" for line in lines) if separator == " " else lines
    )
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    for row in reader:
        # A stray quote swallows the lines after it, and their gauges with them.
        if any(cell.count(separator) > 1 and "\n" in cell for cell in row) and separator != " ":
            raise csv.Error(f"a quote is left open at or before line {reader.line_num}")
        if any(cells := [clean(cell) for cell in row]):
            yield reader.line_num, cells


def _find_header(text: str, chosen: Mapping[str, str]) -> tuple[str, int]:
    """The separator and row that name the most columns we know."""
    by_name = {str(name).casefold(): (role, 0) for role, name in chosen.items()}
    best, best_score = (_SEPARATORS[0], 0), (False, 0)
    for separator in _SEPARATORS:
        try:
            for number, (_, cells) in enumerate(
                islice(_rows(text, separator), _HEADER_SEARCH_ROWS)
            ):
                guesses = [by_name.get(cell.casefold()) or role_of(cell) for cell in cells]
                roles = {guess[0] for guess in guesses if guess}
                # Spaces also split titles and long names, so they are the last resort.
                score = (separator != " " and len(roles) > 1, len(roles))
                if score > best_score:
                    best, best_score = (separator, number), score
        except csv.Error:
            continue  # reported by the caller, should this separator win
    if not best_score[1]:
        raise GroundrainError(
            "The gauge file has no header that names its columns. Save it as CSV with a first "
            "line such as: station,latitude,longitude,start,end,rainfall_mm"
        )
    return best


def _holds_units(cells: list[str]) -> bool:
    unit = r"\W*(mm|cm|in|inch(es)?|deg(rees?)?\w*|°\w?|utc)(\W.*)?"
    has_number = any(re.fullmatch(r"[-+]?\d[\d.,]*", cell) for cell in cells)
    return not has_number and any(re.fullmatch(unit, cell, re.IGNORECASE) for cell in cells)


def _is_remark(cells: list[str]) -> bool:
    """Comments, footers, rules and spreadsheet summary rows hold no gauge."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and cells[0]:
        # A row with the wrong separator stays, to be reported as a gauge without a position.
        return len(re.findall(r"[;,| ]-?\d[\d.]*(?=[;,| ]|$)", cells[0])) < 3 or cells[0][0] == "#"
    summary = r"(grand )?(total|sum|summe|mean|average)s?:?"
    return (
        cells[0].startswith("# ")
        or all(re.fullmatch(r"[-:=]+", cell) for cell in filled)
        or re.fullmatch(summary, filled[0], re.IGNORECASE) is not None
    )
