"""Scans in time order: a live chain, and totals."""

from .processor import Processor
from .totals import accumulate, accumulate_periods

__all__ = ["Processor", "accumulate", "accumulate_periods"]
