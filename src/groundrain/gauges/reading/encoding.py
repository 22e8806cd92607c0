"""Decode a text file whose encoding may not be stated."""

import codecs
import re

import charset_normalizer

from ...errors import GroundrainError
from .model import Reading, how_to_set

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_REMEDY = f"Name the encoding with {how_to_set('encoding')}."


def decode(content: bytes, reading: Reading) -> str:
    """Decode by the given encoding or the byte-order mark, else as UTF-8, else by a guess."""
    encoding = reading.encoding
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
    reading.doubts.append(
        f"The gauge file is not UTF-8 and was read as {guess}, so station names may be "
        f"misspelled. {_ENCODING_REMEDY}"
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
