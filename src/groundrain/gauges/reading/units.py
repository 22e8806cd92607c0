"""Rain units as tables spell them."""

import re

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_UNIT = re.compile(r"(0\.\d*[1-9]\d*)? ?(mm|cm|m|in)(/h)?")
_NOT_PER_SECOND = r"(?! ?/ ?s| s-1)"
# Searched in order, so that "mm/h" is not taken for "mm".
_SPELLINGS = {
    "mm/h": r"mm ?(/|per)? ?(h|hr|hour)(-1)?",
    "in/h": r"(in|inch|inches) ?(/|per) ?(h|hr|hour)",
    "mm": rf"(mm|kg ?(m-2|/m2)){_NOT_PER_SECOND}|mill?imet(re|er|ro|r)[sni]?|l/m2",
    "cm": r"cm|centimet(re|er)s?",
    "in": r'inch|inches|in(?=\W*$|[)\]])|(?<=\()"(?=\))',
    "m": r"(?<=[(\[])m(?=[)\]])",  # only in brackets: "rain_5m" means five minutes
}
_FRACTIONS = {
    "0.1": r"1/10(?!\d)(th)?|10ths?|tenths?|tienden?|zehntel|dixi[eè]mes?|d[eé]cim[ao]s?",
    "0.01": r"1/100(?!\d)(th)?|100ths?|hundredths?",
    "0.001": r"1/1000(th)?|thousandths?",
}
_DECIMAL = r"(?<![\d.,<])0?[.,](\d+)"
MENTIONS_A_SCALE = re.compile(r"\b(inch(es)?|tenths?|hundredths?|0[.,]1 ?mm|1/10 ?mm)\b", re.I)


def is_unit(unit: object) -> bool:
    """Whether `unit` is written as the ``units=`` option wants it."""
    return isinstance(unit, str) and _UNIT.fullmatch(unit) is not None


def millimetres(unit: str) -> float:
    """The depth that 1 stands for. For a rate, that is the depth in an hour.

    >>> millimetres("0.01in"), millimetres("mm/h")
    (0.254, 1.0)
    """
    [(fraction, base, _)] = _UNIT.findall(unit)
    return float(fraction or 1) * _MILLIMETRES[base]


def find_unit(text: str) -> str | None:
    """The rain unit that a label or a cell mentions.

    >>> find_unit("RR [1/10 mm]"), find_unit("precip_hundredths_of_an_inch"), find_unit("rain_5m")
    ('0.1mm', '0.01in', None)
    """
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold().replace("²", "2")
    for unit, spelling in _SPELLINGS.items():
        if match := re.search(rf"(?<![a-z])(?:{spelling})(?![a-z])", plain):
            return _fraction(plain[: match.start()], plain[match.end() :]) + unit
    return None


def _fraction(before: str, after: str) -> str:
    joining = r"( (of|de|van))?( (an?|een))?\W*$"
    for fraction, spelling in _FRACTIONS.items():
        if re.search(rf"(?<![a-z])({spelling}){joining}", before) or re.match(
            rf"[ ,(]*({spelling})(?![a-z])", after
        ):
            return fraction
    if (decimal := re.search(rf"{_DECIMAL} ?$", before)) and int(decimal[1]):
        return "0." + decimal[1].rstrip("0")
    if scaled := re.match(r"\)? ?[/x*\u00d7] ?1(0+)(?! ?[\dm])", after):  # "mm x 10", not "/10min"
        return f"0.{scaled[1][1:]}1"
    return ""
