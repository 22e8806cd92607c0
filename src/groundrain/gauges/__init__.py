"""Check radar totals against rain gauges, and adjust them."""

from .adjustment import GaugeAdjustment, adjust_to_gauges
from .plots import plot_gauge_cdf, plot_gauge_scatter
from .reading import read_gauges
from .validation import validate

__all__ = [
    "GaugeAdjustment",
    "adjust_to_gauges",
    "plot_gauge_cdf",
    "plot_gauge_scatter",
    "read_gauges",
    "validate",
]
