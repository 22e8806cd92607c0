"""Scans in time order: a live chain, and totals."""
