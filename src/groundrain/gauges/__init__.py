"""Check radar totals against rain gauges, and adjust them."""

from .comparing.adjustment import GaugeAdjustment, adjust_to_gauges
from .comparing.plots import plot_gauge_cdf, plot_gauge_scatter
from .comparing.validation import validate
from .reading import read_gauges

__all__ = [
    "GaugeAdjustment",
    "adjust_to_gauges",
    "plot_gauge_cdf",
    "plot_gauge_scatter",
    "read_gauges",
    "validate",
]
