"""Work out the interval that each gauge record covers."""

import re

import pandas as pd

from .cells import clean, is_blank, refuse_cell
from .times import TimeSpelling, read_clock, to_utc

_CLOCK_ONLY = re.compile(r"\d\d?(:\d\d.*)?|\d{3,4}")
# A longer wait than this many usual steps means that rows are missing.
_LONGEST_STEP = 1.5
_STEPS_TO_TRUST = 3
_DAY = pd.DateOffset(days=1)


def read_intervals(
    columns: dict[str, pd.Series], stations: pd.Series, spelling: TimeSpelling
) -> tuple[pd.Series, pd.Series, bool]:
    """Start and end in UTC (NaT if unknown), and whether UTC had to be assumed."""
    unknown = pd.Series(pd.NaT, index=stations.index, dtype="datetime64[ms, UTC]")
    stamps = {side: _stamps(columns, side) for side in ("start", "end", "time")}
    if stamps["start"] is not None and stamps["end"] is not None:
        stamps["time"] = None
    times: dict[str, pd.Series] = {}
    assumed = False
    for side, column in stamps.items():
        if column is None:
            continue
        dates_only = side == "time" and "time" not in columns
        has_zone = isinstance(column.dtype, pd.DatetimeTZDtype)
        if dates_only and has_zone and not times and _all_midnight(column):
            return column.dt.tz_convert("UTC"), (column + _DAY).dt.tz_convert("UTC"), False
        clock, zones = read_clock(column, spelling)
        if "zone" in columns:
            zones = zones.mask(zones == "", columns["zone"].fillna("").map(clean))
        whole_days = dates_only and _all_midnight(clock)
        if whole_days and times:
            continue
        utc, guessed = to_utc(clock, zones, stations, spelling)
        assumed |= guessed
        if whole_days:
            next_day = to_utc(clock + _DAY, zones, stations, spelling)[0]
            return utc, next_day, assumed
        # A bare time stamp closes its interval, as in the OpenSense convention.
        times["start" if side == "start" or "end" in times else "end"] = utc
    start, end = times.get("start", unknown), times.get("end", unknown)
    if start.isna().all():
        start = end - _lengths(end, stations, periods=1)
    elif end.isna().all():
        end = start + _lengths(start, stations, periods=-1)
    if (backwards := end <= start).any():
        raise refuse_cell(end.rename("end"), backwards, "is not after the start. Correct the row.")
    return start, end, assumed


def _stamps(columns: dict[str, pd.Series], side: str) -> pd.Series | None:
    """One column of dates with times, joined from two where the table splits them."""
    own_date = columns.get("date" if side == "time" else f"{side}_date")
    clock = columns.get(side)
    if clock is None:
        return own_date
    date = own_date if own_date is not None else columns.get("date")
    if date is None or pd.api.types.is_datetime64_any_dtype(clock):
        return clock
    name = f"{date.name} + {clock.name}"  # either header may name the zone
    return pd.Series(map(_join, date, clock), index=clock.index, name=name, dtype=object)


def _join(date: object, clock: object) -> str:
    day, time = clean(date).removesuffix(" 00:00:00"), clean(clock)
    if is_blank(time) or not _CLOCK_ONLY.fullmatch(time):
        return time
    if time.isdigit():
        time = f"{time}:00" if len(time) < 3 else f"{time[:-2]}:{time[-2:]}"
    return f"{day} {time}"


def _all_midnight(clock: pd.Series) -> bool:
    known = clock.dropna()
    return bool((known == known.dt.normalize()).all())


def _lengths(stamps: pd.Series, stations: pd.Series, *, periods: int) -> pd.Series:
    """Time to the neighbouring stamp, or the station's usual step across a gap."""
    rows = pd.DataFrame({"station": stations, "stamp": stamps})
    distinct = rows.dropna().drop_duplicates().sort_values("stamp")
    steps = distinct.groupby("station")["stamp"].diff(periods).abs().dt.total_seconds()
    by_station = steps.groupby(distinct["station"])
    usual = by_station.quantile(0.5, interpolation="lower")
    # A station with a few scattered rows cannot show its own step.
    network = steps.quantile(0.5, interpolation="lower")
    usual = usual.where((by_station.count() >= _STEPS_TO_TRUST) | (usual < network), network)
    expected = distinct["station"].map(usual).astype(float)
    distinct["seconds"] = steps.where(steps <= _LONGEST_STEP * expected, expected)
    seconds = rows.merge(distinct, how="left", on=["station", "stamp"])["seconds"]
    return pd.to_timedelta(seconds, unit="s").dt.as_unit("ms").set_axis(stamps.index)
