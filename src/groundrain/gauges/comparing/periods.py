"""Sum gauge records over the period of a radar total."""

import numpy as np
import pandas as pd

from ...errors import GroundrainError
from .parameters import Comparison
from .totals import Period

USED = "used"
MISSING = "gauge record missing"
WRONG_PERIOD = "gauge period does not match"
_ROUNDING_SECONDS = 1.0


def sum_over_period(
    records: pd.DataFrame, period: Period | None, rules: Comparison
) -> pd.DataFrame:
    """Each station's ``rainfall`` over `period`, its ``status``, and its ``misfit`` in seconds.

    A record that straddles an end of the period is shared out in proportion to time.
    """
    if period is None or records["start"].isna().all() or records["end"].isna().all():
        return _match_single_records(records, period, rules)
    length = (period[1] - period[0]).total_seconds()
    start, end = ((records[side] - period[0]).dt.total_seconds() for side in ("start", "end"))
    inside = end.clip(upper=length) - start.clip(lower=0)
    parts = pd.DataFrame(
        {
            "station": records["station"],
            "start": start,
            "end": end,
            "inside": inside,
            "rain": records["rainfall"] * inside / (end - start),
            "missing": records["rainfall"].isna(),
            "off_start": np.minimum(start.abs(), end.abs()),
            "off_end": np.minimum((start - length).abs(), (end - length).abs()),
        }
    )
    groups = parts[inside > 0].groupby("station")
    covered = groups["inside"].sum()
    span = groups["end"].max().clip(upper=length) - groups["start"].min().clip(lower=0)
    misfit = groups[["off_start", "off_end"]].min().max(axis=1)
    # Without the second limit, a record three times as long as a short period would pass.
    wrong = misfit > min(rules.time_tolerance, length / 2) + _ROUNDING_SECONDS
    wrong |= span < rules.min_gauge_span * length
    missing = groups["missing"].any() | (covered < span - _ROUNDING_SECONDS)
    sums = pd.DataFrame({"rainfall": groups["rain"].sum() * length / covered, "misfit": misfit})
    sums["status"] = np.select([wrong, missing], [WRONG_PERIOD, MISSING], USED)
    return sums.reindex(records["station"].unique()).fillna({"status": WRONG_PERIOD})


def _match_single_records(
    records: pd.DataFrame, period: Period | None, rules: Comparison
) -> pd.DataFrame:
    """With an end of either period unknown, one record a station is taken as its total."""
    measured = records.dropna(subset="rainfall").set_index("station")
    if not measured.index.is_unique:
        raise GroundrainError(
            "The gauges are a time series, but the radar total states no period. Set its "
            "period_start and period_end attributes, or give one amount for each gauge."
        )
    misfit = pd.Series(0.0, index=measured.index)
    for side, moment in zip(("start", "end"), period or (), strict=False):
        misfit += (measured[side] - moment).dt.total_seconds().abs().fillna(0)
    status = np.where(misfit > rules.time_tolerance + _ROUNDING_SECONDS, WRONG_PERIOD, USED)
    sums = pd.DataFrame({"rainfall": measured["rainfall"], "misfit": 0.0, "status": status})
    return sums.reindex(records["station"].unique()).fillna({"status": MISSING})


def describe_period(period: Period | None) -> str:
    """A period in words, for messages."""
    if period is None or (pd.isna(period[0]) and pd.isna(period[1])):
        return "an unstated period"
    start, end = ("?" if pd.isna(time) else f"{time:%Y-%m-%d %H:%M:%S}" for time in period)
    return f"{start} to {end} UTC"


def explain_mismatch(records: pd.DataFrame, period: Period | None) -> str:
    """Set the two periods side by side, with the usual remedies."""
    step = (records["end"] - records["start"]).dt.total_seconds().median()
    steps = "" if np.isnan(step) else f" in records of {step / 60:g} min"
    return (
        f"The gauge periods do not match the radar's. The radar total covers "
        f"{describe_period(period)}; the gauges cover "
        f"{describe_period((records['start'].min(), records['end'].max()))}{steps}. Check the "
        "time zone (time_zone, --time-zone) and the order of day and month, accumulate the radar "
        "over the gauges' periods, or raise time_tolerance (--time-tolerance)."
    )
