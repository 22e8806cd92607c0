"""Rainfall at the ground from a weather radar volume.

Start with `estimate_ground_rainfall`. Names load on first use, which keeps the import quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from . import accessor as _accessor  # noqa: F401
from ._version import __version__

if TYPE_CHECKING:
    from .api import (
        cascade_krige,
        classify_rain,
        correct_bright_band,
        estimate_ground_rainfall,
        to_cappi,
    )
    from .archive import process_archive
    from .calibration import calibrate_variograms
    from .errors import GroundrainError, GroundrainWarning
    from .gauges import adjust_to_gauges, plot_gauge_cdf, plot_gauge_scatter, read_gauges, validate
    from .plot import plot_ground, plot_methods, plot_profile, plot_section
    from .registry import StepContext, list_methods, register_method, register_step
    from .sequences import Processor, accumulate, accumulate_periods
    from .simulate import SimulatedStorm, simulate_volume
    from .stack import Stack
    from .state import BrightBandState
    from .variogram import Variogram, VariogramSet

__all__ = [
    "BrightBandState",
    "GroundrainError",
    "GroundrainWarning",
    "Processor",
    "SimulatedStorm",
    "Stack",
    "StepContext",
    "Variogram",
    "VariogramSet",
    "__version__",
    "accumulate",
    "accumulate_periods",
    "adjust_to_gauges",
    "calibrate_variograms",
    "cascade_krige",
    "classify_rain",
    "correct_bright_band",
    "estimate_ground_rainfall",
    "list_methods",
    "plot_gauge_cdf",
    "plot_gauge_scatter",
    "plot_ground",
    "plot_methods",
    "plot_profile",
    "plot_section",
    "process_archive",
    "read_gauges",
    "register_method",
    "register_step",
    "simulate_volume",
    "to_cappi",
    "validate",
]

_HOMES = {
    "api": "cascade_krige classify_rain correct_bright_band estimate_ground_rainfall to_cappi",
    "archive": "process_archive",
    "calibration": "calibrate_variograms",
    "errors": "GroundrainError GroundrainWarning",
    "gauges": "adjust_to_gauges plot_gauge_cdf plot_gauge_scatter read_gauges validate",
    "plot": "plot_ground plot_methods plot_profile plot_section",
    "registry": "StepContext list_methods register_method register_step",
    "sequences": "Processor accumulate accumulate_periods",
    "simulate": "SimulatedStorm simulate_volume",
    "stack": "Stack",
    "state": "BrightBandState",
    "variogram": "Variogram VariogramSet",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(_import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
