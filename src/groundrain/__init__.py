"""Rainfall at the ground from a weather radar volume."""
