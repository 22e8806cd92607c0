"""Running totals: recognise them, and take their differences across resets."""

import numpy as np
import pandas as pd

from .cells import refuse_cell
from .model import Reading

_RISES_FOR_EACH_FALL = 5  # rain falls off as often as it picks up; a counter only when reset
_FEWEST_RECORDS = 6
_DRIZZLE = 0.3  # mm; real amounts up to this often repeat
_NOISE = 0.3  # mm by which the level of a weighing gauge may sink, if that is a small share
_NOISE_SHARE = 0.05
_HIGH = 50.0  # mm; rain does not stay above this for step after step
_LARGE = 20.0  # mm; more than is likely in the one step after a reset


def _ordered(records: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The measured rows by station and time, numbered by position, and each one's forerunner."""
    rows = records[["station", "start", "end", "rainfall"]].reset_index(drop=True)
    rows["end"] = rows["end"].fillna(rows["start"])
    rows = rows.dropna(subset=["rainfall", "end"]).sort_values(["station", "end"], kind="stable")
    doubled = (rows["end"] == _previous(rows, "end")) & (rows["rainfall"].diff() == 0)
    rows = rows[~doubled] if doubled.any() else rows
    return rows, _previous(rows, "rainfall")


def _previous(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column].shift().where(rows["station"] == rows["station"].shift())


def _falls(level: pd.Series, before: pd.Series) -> pd.Series:
    return before - level > np.minimum(_NOISE + 1e-6, _NOISE_SHARE * before)


def _tally(records: pd.DataFrame) -> pd.DataFrame:
    rows, before = _ordered(records)
    level = rows["rainfall"]
    falls = _falls(level, before)
    moves = pd.DataFrame(
        {
            "records": True,
            "rises": level > before,
            "falls": falls,
            "slides": falls & falls.shift(fill_value=False),
            "held": (level <= before) & ~falls & (level > _DRIZZLE),
            "high": (level >= _HIGH) & ~(level > 1.5 * before),
        }
    )
    return moves.groupby(rows["station"], observed=True).sum()


def rises_like_a_counter(records: pd.DataFrame) -> bool:
    """Whether the values can be running totals: resets are rare, and never two in a row."""
    moves = _tally(records).sum()
    few = 2 * moves["falls"] <= moves["rises"] + moves["held"]
    return bool(few and 10 * moves["slides"] <= moves["falls"])


def suspected_counters(records: pd.DataFrame, *, headed: bool) -> list[str]:
    """The stations whose values hardly ever fall. A column `headed` "total" needs less proof."""
    moves = _tally(records)
    long = moves[moves["records"] >= _FEWEST_RECORDS]
    network = long.sum()
    steady = network["rises"] + network["held"]
    if network["rises"] and steady >= _RISES_FOR_EACH_FALL * max(network["falls"], 1):
        return list(long.index)
    if headed and moves["rises"].sum() > 1 and not moves["falls"].any():
        return list(moves.index)
    stands = (moves["held"] >= 3 * moves["falls"].clip(lower=1)) & (moves["rises"] > 0)
    stays_high = (
        (moves["high"] == moves["records"]) & (moves["records"] > 2) & (moves["falls"] == 0)
    )
    return list(moves.index[stands | stays_high])


def difference(records: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The rain between each reading and the one before. A station's first reading is missing."""
    rows, before = _ordered(records)
    level = rows["rainfall"]
    after = level.shift(-1).where(rows["station"] == rows["station"].shift(-1))
    rows = rows[~(_falls(level, before) & (before >= _LARGE) & (after >= before))]  # a dropout

    level, before, since = rows["rainfall"], _previous(rows, "rainfall"), _previous(rows, "end")
    falls = _falls(level, before)
    reset = falls | _daily_resets(rows["end"], since, falls, before > 0, reading)
    # Measured from the highest level so far, so that noise is not counted each time it rises.
    peak = level.groupby((reset | before.isna()).cumsum()).cummax()
    rain = peak.diff().where(before.notna()).mask(reset, level)
    if (emptied := falls & (level > max(_LARGE, rain[~reset].max()))).any():
        problem = (
            f"follows a higher running total but is too large for a reset; such steps "
            f"({emptied.sum()}) are read as missing."
        )
        cells = level.set_axis(records.index[rows.index])
        reading.doubts.append(str(refuse_cell(cells, emptied, problem)))
    # Rain before a reset is lost if the reset came in a gap, and a long gap can hide one.
    waited = rows["end"] - since
    gap = waited > 1.5 * waited.groupby(rows["station"], observed=True).transform("median")
    resets = reset.groupby(rows["station"], observed=True).transform("any")
    lost = gap & ((reset & (before > 0)) | (resets & (waited >= pd.Timedelta(hours=12))))

    result = records.iloc[rows.index].assign(
        start=since.fillna(rows["start"]).array, rainfall=rain.mask(emptied | lost).round(9).array
    )
    silent = records[~records["station"].isin(result["station"].unique())]
    return pd.concat([result, silent])


def _daily_resets(
    end: pd.Series, since: pd.Series, falls: pd.Series, wet: pd.Series, reading: Reading
) -> pd.Series:
    """Resets at a fixed hour, which show as no fall when the next step is the wetter."""
    if reading.day_ends is not None:
        last, first = (
            (times.dt.tz_convert(reading.zone or "UTC").dt.tz_localize(None) - reading.day_ends)
            for times in (end, since)
        )
        return since.notna() & (last.dt.ceil("D") > first.dt.ceil("D"))
    hour = end - end.dt.floor("D")
    share = falls[wet].groupby(hour[wet]).agg(["mean", "sum"])
    return since.notna() & hour.isin(share.index[(share["mean"] > 0.5) & (share["sum"] > 1)])
