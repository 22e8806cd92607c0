"""Gauge tables, as their providers publish them, to one tidy table."""

from .records import read_gauges

__all__ = ["read_gauges"]
