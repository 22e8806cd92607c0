"""A gauge comparison as text for the terminal and as CSV for a spreadsheet."""

import numpy as np
import pandas as pd
import xarray as xr

from ...support.storage import PathLike
from ...support.tables import write_csv
from .parameters import Comparison
from .periods import describe_period
from .results import LEFT_OUT, left_out
from .scores import SCORES

_AMOUNT_ROWS = {
    "radar_mean": "radar mean (mm)",
    "gauge_mean": "gauge mean (mm)",
    "radar_std": "radar st. dev. (mm)",
    "gauge_std": "gauge st. dev. (mm)",
    "bias": "bias (mm)",
    "bias_ratio": "radar / gauge",
    "r2": "r2",
    "sse": "SSE (mm2)",
    "msse": "MSSE (mm2)",
}
_TEST_ROWS = {"ks_p": "K-S test", "mean_p": "mean test", "spread_p": "spread test"}


def format_report(result: xr.Dataset, after: xr.Dataset | None = None) -> str:
    """A table for each period with the methods side by side, then the gauges left out.

    What the report of `after` has said is not repeated.
    """
    said = [] if after is None else [*left_out(after), *after.attrs["notes"].splitlines()]
    lines = [f"Radar against {result['gauge'].attrs['long_name']}"]
    for number in range(result.sizes["period"]):
        one = result.isel(period=number)
        period = pd.Timestamp(one["period_start"].values), pd.Timestamp(one["period_end"].values)
        count = int(one["count"][0])
        lines += ["", f"{describe_period(period)}: {count} of {one.sizes['station']} gauges"]
        if count:
            rows = {label: map(_number, one[name].values) for name, label in _AMOUNT_ROWS.items()}
            rows |= {label: map(_verdict, one[name].values) for name, label in _TEST_ROWS.items()}
            cells = [list(row) for row in rows.values()]
            lines.append(pd.DataFrame(cells, list(rows), one["estimate"].values).to_string())
    if result.sizes["period"] > 1:
        lines += ["", "MSSE (mm2), mean over the periods"]
        means = result["msse"].mean("period").to_series()
        lines += [f"  {method}: {_number(value)}" for method, value in means.items()]
    if reasons := [reason for reason in left_out(result) if reason not in said]:
        lines += ["", LEFT_OUT, *(f"  {reason}" for reason in reasons)]
    if notes := [note for note in result.attrs["notes"].splitlines() if note not in said]:
        lines += ["", *notes]
    return "\n".join(lines)


def _number(value: float) -> str:
    return "n/a" if np.isnan(value) else f"{value:.3f}"


def _verdict(p_value: float) -> str:
    if np.isnan(p_value):
        return "n/a"
    return f"{'reject' if p_value < Comparison.significance else 'accept'} p={p_value:.3f}"


def write_pairs(result: xr.Dataset, path: PathLike) -> None:
    """Write a row for each method, period and gauge."""
    names = ["latitude", "longitude", "radar", "gauge", "gauge_point", "status"]
    _write_csv(result, ["estimate", "period", "station"], names, path)


def write_scores(result: xr.Dataset, path: PathLike) -> None:
    """Write a row for each method and period."""
    _write_csv(result, ["estimate", "period"], list(SCORES), path)


def _write_csv(result: xr.Dataset, dims: list[str], names: list[str], path: PathLike) -> None:
    times = ["period_start", "period_end"]
    labels = [dim for dim in dims if dim != "period"]
    table = result[names].to_dataframe(dim_order=dims).reset_index()[labels + times + names]
    write_csv(table, path, labels)
