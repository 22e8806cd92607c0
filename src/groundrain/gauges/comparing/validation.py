"""Compare radar totals with block-kriged gauges, as in Section 6 of the paper."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import GroundrainError
from ...model.variogram import VariogramSet, as_variogram_set
from ...support.storage import PathLike
from ..access import one_at_a_time
from ..reading import read_gauges
from .pairing import krige_gauges, pair_gauges, require_usable
from .parameters import Comparison
from .periods import describe_period
from .results import build_result, reading_notes, warn_of
from .screening import unit_doubts
from .totals import Period, Total, read_total


@one_at_a_time
def validate(
    totals: Any,
    gauges: Any,
    *,
    variograms: VariogramSet | PathLike | None = None,
    min_coverage: float = Comparison.min_coverage,
    time_tolerance: float = Comparison.time_tolerance,
) -> xr.Dataset:
    """Score radar totals against gauges, both averaged over 3 x 3 km.

    Parameters
    ----------
    totals : Grid, Dataset, path, list or mapping
        A total, a list of totals, or a mapping from a label to either.
        Totals in a list are labelled by their method. Each label needs the same periods.
    gauges : DataFrame or path
        Anything that `read_gauges` takes, or its result.
    variograms : VariogramSet or path, optional
        For the block kriging, or the path of a saved set. Table 2 by default.
    min_coverage : float
        Least share of the period that the radar must have observed at a gauge.
    time_tolerance : float
        Most seconds between an end of the radar's period and an end of a gauge record.

    Returns
    -------
    xarray.Dataset
        Amounts on (estimate, period, station), scores on (estimate, period), and each gauge's
        ``status``. All methods are scored at the same gauges against the same amounts.
        ``attrs["notes"]`` says what was assumed.

    References
    ----------
    Wesson and Pegram (2006), Section 6. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr
    >>> import groundrain
    >>> axis = np.arange(-30e3, 31e3, 1e3)
    >>> total = xr.Dataset(
    ...     {"rainfall_accumulation": (("y", "x"), np.full((61, 61), 8.0))},
    ...     {"x": axis, "y": axis, "origin_latitude": 50.0, "origin_longitude": 5.0},
    ... )
    >>> gauges = pd.DataFrame({"lat": 50, "lon": [4.7, 4.85, 5, 5.15, 5.3], "rain_mm": 10})
    >>> round(groundrain.validate(total, gauges)["bias_ratio"].item(), 2)
    0.8
    """
    rules = Comparison(min_coverage=min_coverage, time_tolerance=time_tolerance)
    variograms = as_variogram_set(variograms)
    by_label = _organise(totals)
    records = read_gauges(gauges)
    periods = _shared_periods(by_label)
    if len(periods) > 1 and records[["start", "end"]].isna().all().all():
        raise GroundrainError(
            f"The totals cover {len(periods)} periods, but the gauge table has no times. Add "
            "start and end columns, or give the one total that the gauges match."
        )
    rows = [[of_label[period] for of_label in by_label.values()] for period in periods]
    all_pairs = [pair_gauges(row, records, rules) for row in rows]
    require_usable(all_pairs, records, rows[0][0])

    doubts = unit_doubts(all_pairs)
    notes = reading_notes(records, periods[0]) + doubts
    if any(total.adjusted for row in rows for total in row):
        notes.append("A total is gauge-adjusted: gauges that adjusted it will flatter it.")
    result = build_result(
        list(by_label),
        periods,
        all_pairs,
        np.array([krige_gauges(pairs, variograms, rules) for pairs in all_pairs]),
        reference="block-kriged gauge rainfall",
        notes=notes,
        rules=rules,
    )
    warn_of(result, doubts)
    return result


def _as_list(totals: Any) -> list[Any]:
    single = isinstance(totals, str | bytes | xr.Dataset | xr.DataArray)
    sources = list(totals) if isinstance(totals, Iterable) and not single else [totals]
    if not sources:
        raise GroundrainError("There is no radar total to validate. Give at least one.")
    return sources


def _organise(totals: Any) -> dict[str, dict[Period | None, Total]]:
    if isinstance(totals, Mapping) and totals and not isinstance(totals, xr.Dataset):
        labelled = [(str(k), read_total(s)) for k, group in totals.items() for s in _as_list(group)]
    else:
        sources = _as_list(totals)
        read = [read_total(source) for source in sources]
        labels = [total.method for total in read]
        repeats = len({(total.method, total.period) for total in read}) < len(read)
        if repeats and all(isinstance(source, str | os.PathLike) for source in sources):
            stems = [Path(source).stem for source in sources]
            labels = stems if len(set(stems)) == len(stems) else list(map(str, sources))
        labelled = list(zip(labels, read, strict=True))
    by_label: dict[str, dict[Period | None, Total]] = {}
    for label, total in labelled:
        if by_label.setdefault(label, {}).setdefault(total.period, total) is not total:
            raise GroundrainError(
                f"Two totals are {label!r} for {describe_period(total.period)}. Drop one, or "
                "label them: validate({'first': ..., 'second': ...}, gauges)."
            )
    return by_label


def _shared_periods(by_label: dict[str, dict[Period | None, Total]]) -> list[Period | None]:
    periods = {period for of_label in by_label.values() for period in of_label}
    ordered = sorted(periods, key=describe_period)
    for label, of_label in by_label.items():
        if lacking := [period for period in ordered if period not in of_label]:
            raise GroundrainError(
                f"{label!r} has no total for {describe_period(lacking[0])}. To compare methods, "
                "give each the same periods."
            )
    return ordered
