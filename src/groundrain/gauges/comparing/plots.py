"""Scatter and cumulative-distribution plots of a gauge comparison (Figs. 19 and 20)."""

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ...errors import GroundrainError
from .results import check_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_gauge_scatter(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """Plot radar against gauge amounts for each method, all periods together.

    Parameters
    ----------
    result : xarray.Dataset
        From `validate`, or the ``scores`` of an adjustment. It may be a selection.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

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
    >>> groundrain.plot_gauge_scatter(groundrain.validate(total, gauges)).get_ylabel()
    'Radar rainfall (mm)'
    """
    series = list(_series(result))
    ax = ax or _new_axes()
    for (label, radar, gauge), marker in zip(series, cycle("os^Dv")):
        ax.scatter(gauge, radar, s=20, marker=marker, alpha=0.7, label=label, clip_on=False)
    top = 1.05 * max(max(radar.max(), gauge.max()) for _, radar, gauge in series) or 1
    ax.plot([0, top], [0, top], color="0.4", linewidth=1, zorder=0, label="1:1")
    reference = result["gauge"].attrs.get("long_name", "gauge rainfall").capitalize()
    ax.set(xlim=(0, top), ylim=(0, top), xlabel=f"{reference} (mm)", ylabel="Radar rainfall (mm)")
    ax.set_aspect("equal")
    ax.legend()
    return ax


def plot_gauge_cdf(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the cumulative distributions of the gauges and of each method.

    Parameters
    ----------
    result : xarray.Dataset
        From `validate`, or the ``scores`` of an adjustment. It may be a selection.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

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
    >>> groundrain.plot_gauge_cdf(groundrain.validate(total, gauges)).get_ylabel()
    'Cumulative probability'
    """
    series = list(_series(result))
    ax = ax or _new_axes()
    ax.ecdf(series[0][2], color="black", linestyle="--", label="gauges", zorder=3)
    for label, radar, _ in series:
        ax.ecdf(radar, label=label)
    ax.set(xlabel="Rainfall (mm)", ylabel="Cumulative probability")
    ax.set_xlim(left=0)
    ax.legend(loc="lower right")
    return ax


def _series(result: xr.Dataset) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    result = check_result(result)
    for method in result["estimate"].to_numpy():
        one = result.sel(estimate=method)
        radar, gauge = (v.to_numpy().ravel() for v in xr.broadcast(one["radar"], one["gauge"]))
        paired = np.isfinite(radar) & np.isfinite(gauge)
        if not paired.any():
            raise GroundrainError("No gauge was used in this selection. Plot another period.")
        yield str(method), radar[paired], gauge[paired]


def _new_axes() -> "Axes":
    import matplotlib.pyplot as plt  # picks a backend, so only when a figure is wanted

    return plt.subplots(layout="constrained")[1]
