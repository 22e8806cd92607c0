"""Tidy gauge records against radar totals: scores, adjustment and reports."""
