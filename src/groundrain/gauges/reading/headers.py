"""Recognise the columns of a gauge table from their names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from ...errors import GroundrainError

REQUIRED_ROLES = ("latitude", "longitude", "rainfall")
USER_ROLES = ("station", *REQUIRED_ROLES, "start", "end", "time", "date")
TIME_ROLES = ("start", "start_date", "end", "end_date", "time", "date")


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LATITUDE = _vocabulary("lat lats latitude latitud latitudine breite breitengrad breedtegraad")
_LONGITUDE = _vocabulary(
    "lon lons long lng longitude longitud longitudine lange laenge langengrad lengtegraad"
)
_RAIN = _vocabulary(
    "rain rainfall precip precipitation prcp ppt pcp pr tp rr niederschlag niederschlagshohe "
    "niederschlagshoehe regen neerslag pluie precipitations lluvia precipitacion pioggia "
    "precipitazione chuva precipitacao"
)
_AMOUNT = _vocabulary(
    "amount accumulation accum total depth value sum cumul mm inches observed obs reading"
)
_ABOUT_A_VALUE = _vocabulary(
    "flag quality qc type duration code radar error status source attributes snow elevation "
    "altitude height max min"
)
_IDENTIFIER = _vocabulary("id identifier code no nr number")
_STATION = _vocabulary(
    "station stations stn gauge gage raingauge site sensor name stationsname location estacion "
    "estacao stazione poste nom naam nombre"
)
_DATE = _vocabulary("date day datum fecha data jour")
_TIME = _vocabulary(
    "time datetime timestamp hour zeit uhrzeit zeitstempel heure hora ora tijd utc gmt"
)
_START = _vocabulary("start begin from von beginn anfang debut inicio")
_END = _vocabulary("end ending to until stop bis ende fin eind")
# People run words together: "stationid", "starttime", "rainmm".
_RUN_TOGETHER = re.compile(
    r"\b(station|gauge|site|start|end|rain|rainfall)(id|name|time|date|mm)\b"
)


def words(name: object) -> list[str]:
    """Split a column name into plain lower-case words.

    >>> words("StationID"), words("Précipitation [mm]")
    (['station', 'id'], ['precipitation', 'mm'])
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+", _RUN_TOGETHER.sub(r"\1 \2", "".join(letters).casefold()))


def role_of(name: object) -> tuple[str, int] | None:
    """The role a column name suggests, and a rank: the lowest wins among rivals."""
    found = set(words(name))
    if found & {"timezone", "tz"} or found == {"time", "zone"}:
        return "zone", 0
    if found and found <= {"unit", "units"}:
        return "unit", 0
    if found & _ABOUT_A_VALUE - {"code", "min"}:
        return None
    if found & _LATITUDE:
        return "latitude", 0
    if found & _LONGITUDE and "name" not in found:
        return "longitude", 0
    names_a_station = found & _STATION and found <= _STATION | _IDENTIFIER | {"rain", "s"}
    if names_a_station or (found and found <= _IDENTIFIER):
        # An identifier is unique, a name may not be, and a bare "no" may count rows.
        identifies = "id" in found or (found & _IDENTIFIER and found & _STATION)
        return "station", (0 if names_a_station else 1) if identifies else 2 + (not names_a_station)
    if len(found) == 2 and "at" in found:  # "observed_at"
        return "time", 1
    # "obs_time" and "accumulation_start" are times, whatever else they mention.
    a_time = found & {"time", "date", "datetime", "timestamp", "start", "end"} and "mm" not in found
    if found & (_RAIN | _AMOUNT) and "code" not in found and not a_time:
        return "rainfall", 0 if found & _RAIN else 1 if "mm" in found else 2
    date_only = found & _DATE and not found & _TIME - {"utc", "gmt"}
    for side, markers in (("start", _START), ("end", _END)):
        if found & markers:
            return (f"{side}_date" if date_only else side), 0
    if found & (_DATE | _TIME):
        return ("date" if date_only else "time"), 0 if found & {"utc", "gmt"} else 1
    return None


def assign_roles(names: Iterable[object], chosen: Mapping[str, str]) -> dict[str, int]:
    """Map each role to a column number. `chosen` (role to name) overrides recognition."""
    labels = [str(name).strip() for name in names]
    roles = {role: _find_chosen(role, name, labels) for role, name in chosen.items()}
    candidates: dict[str, list[tuple[int, int]]] = {}
    for number, label in enumerate(labels):
        if number not in roles.values() and (guess := role_of(label)) and guess[0] not in chosen:
            candidates.setdefault(guess[0], []).append((guess[1], number))
    for role, ranked in candidates.items():
        rivals = [number for rank, number in ranked if rank == min(ranked)[0]]
        if len(rivals) > 1 and role != "station":
            option = role.removesuffix("_date")
            raise GroundrainError(
                f"The gauge columns {' and '.join(repr(labels[n]) for n in rivals)} could each "
                f"be the {option}. Remove one, or {_how_to_choose(option, labels[rivals[0]])}."
            )
        roles[role] = rivals[0]
    if missing := [role for role in REQUIRED_ROLES if role not in roles]:
        raise GroundrainError(
            f"The gauge table has no {' or '.join(missing)} column; its columns are "
            f"{', '.join(map(repr, labels[:12]))}. It needs latitude and longitude in degrees and "
            f"rainfall in mm. Rename the column, or {_how_to_choose(missing[0], 'NAME')}."
        )
    return roles


def _find_chosen(role: str, name: str, labels: list[str]) -> int:
    if role not in USER_ROLES:
        raise GroundrainError(f"{role!r} is not a gauge column; use {', '.join(USER_ROLES)}.")
    for spell in (str, str.casefold):
        spelled = [spell(label) for label in labels]
        if spell(str(name).strip()) in spelled:
            return spelled.index(spell(str(name).strip()))
    raise GroundrainError(
        f"The gauge table has no column {name!r}. Choose from {', '.join(map(repr, labels))}."
    )


def _how_to_choose(role: str, name: str) -> str:
    return f"name it with read_gauges(columns={{{role!r}: {name!r}}}) or --column '{role}={name}'"
