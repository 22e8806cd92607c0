"""Adjust a radar total to gauges with wradlib, and score the result leave-one-out."""

import copy
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import GroundrainError
from ..reading import read_gauges
from .pairing import pair_gauges, require_usable
from .parameters import Comparison
from .results import build_result, reading_notes, warn_of_left_out
from .totals import ADJUSTMENT_ATTRIBUTE, TOTAL_FIELD, read_total

_WRADLIB_CLASSES = {
    "mean-field-bias": "AdjustMFB",
    "multiplicative": "AdjustMultiply",
    "additive": "AdjustAdd",
    "mixed": "AdjustMixed",
}


@dataclass(frozen=True, kw_only=True)
class _Limits:
    gauges: int = 5  # leaves wradlib's four interpolation neighbours when one is withheld
    wet: float = 0.1  # mm; a ratio of smaller amounts is noise


@dataclass(frozen=True, kw_only=True)
class GaugeAdjustment:
    """An adjusted ``total``, and its ``scores`` in the layout that `validate` returns."""

    total: Any
    scores: xr.Dataset


def adjust_to_gauges(
    total: Any,
    gauges: Any,
    *,
    method: str = "mean-field-bias",
    min_coverage: float = Comparison.min_coverage,
    time_tolerance: float = Comparison.time_tolerance,
) -> GaugeAdjustment:
    """Adjust one radar total to gauges through ``wradlib.adjust``.

    Parameters
    ----------
    total
        A Grid, a Dataset or a path. The adjusted copy is a Dataset for a Dataset, else a Grid.
    gauges, min_coverage, time_tolerance
        As for `validate`.
    method
        ``mean-field-bias`` (one factor, the median ratio), or an error field interpolated
        between gauges: ``multiplicative``, ``additive`` or ``mixed``.

    Returns
    -------
    GaugeAdjustment
        Its scores hold the estimates ``unadjusted`` and ``leave-one-out``. They are measured
        against each gauge's own reading: a kriged block would draw on the gauges left in.
    """
    if method not in _WRADLIB_CLASSES:
        raise GroundrainError(
            f"{method!r} is not a gauge adjustment. Choose from {', '.join(_WRADLIB_CLASSES)}."
        )
    rules = Comparison(min_coverage=min_coverage, time_tolerance=time_tolerance)
    radar, records = read_total(total), read_gauges(gauges)
    pairs = pair_gauges([radar], records, rules)
    require_usable([pairs], records, radar)
    observed, estimated = pairs.stations["rainfall"].to_numpy(), pairs.radar[0]
    least = 0 if method == "additive" else _Limits.wet
    controls = np.flatnonzero(pairs.used & (observed >= least) & (estimated >= least))
    if len(controls) < _Limits.gauges:
        wet = f" where gauge and radar both have {least} mm or more" if least else ""
        raise GroundrainError(
            f"Adjustment needs {_Limits.gauges} usable gauges{wet}, and there are "
            f"{len(controls)}. Add gauges, or accumulate over a longer period."
        )

    def adjust(chosen: np.ndarray, values: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return _adjust(
            method, pairs.points[chosen], observed[chosen], estimated[chosen], values, targets
        )

    withheld = np.full_like(estimated, np.nan)
    for index in np.flatnonzero(pairs.used):
        others = controls[controls != index]
        withheld[index] = adjust(others, estimated[[index]], pairs.points[[index]])[0]
    cells = np.stack(np.meshgrid(radar.x, radar.y), axis=-1).reshape(-1, 2)
    field = adjust(controls, radar.whole_period_rainfall.ravel(), cells)

    scores = build_result(
        ["unadjusted", "leave-one-out"],
        [radar.period],
        [replace(pairs, radar=np.array([estimated, withheld]))],
        observed[np.newaxis],
        reference="gauge reading",
        notes=reading_notes(records, radar.period),
        rules=rules,
    )
    warn_of_left_out(scores)
    # Like every total, the result holds the rain of the observed time only.
    rainfall = field.reshape(radar.rainfall.shape) * radar.coverage
    attrs = {ADJUSTMENT_ATTRIBUTE: method, "groundrain_method": f"{radar.method}+{method}"}
    return GaugeAdjustment(total=_with_rainfall(total, rainfall, attrs), scores=scores)


def _adjust(
    method: str,
    points: np.ndarray,
    observed: np.ndarray,
    estimated: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    import wradlib.adjust  # takes seconds, so only when it is needed

    # Handing over the block means keeps wradlib from sampling the grid by its own rule.
    adjuster = getattr(wradlib.adjust, _WRADLIB_CLASSES[method])(
        points, points, nnear_raws=1, mingages=len(points), mfb_args={"method": "median"}
    )
    with np.errstate(divide="ignore"):  # a target exactly on a gauge; wradlib handles it
        adjusted = adjuster(
            observed, values, targets=targets, rawatobs=estimated, ix=np.arange(len(points))
        )
    return np.maximum(np.asarray(adjusted), 0)


def _with_rainfall(total: Any, rainfall: np.ndarray, attrs: dict[str, str]) -> Any:
    values = rainfall.astype(np.float32)
    if isinstance(total, xr.Dataset):
        old = total[TOTAL_FIELD].transpose(..., "y", "x")
        new = old.copy(data=values.reshape(old.shape)).transpose(*total[TOTAL_FIELD].dims)
        return total.copy(deep=True).assign({TOTAL_FIELD: new}).assign_attrs(attrs)
    if isinstance(total, str | os.PathLike):
        from ...io.imports import import_pyart

        grid = import_pyart().io.read_grid(str(Path(total).expanduser()))
    else:
        grid = copy.deepcopy(total)
    field = grid.fields[TOTAL_FIELD]
    field["data"] = np.ma.masked_invalid(values.reshape(field["data"].shape))
    grid.metadata.update(attrs)
    return grid
