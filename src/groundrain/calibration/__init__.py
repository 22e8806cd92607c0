"""Derive the variogram parameters of the paper's Table 2 for any radar."""

from .survey import Calibration
from .volumes import calibrate_variograms

__all__ = ["Calibration", "calibrate_variograms"]
