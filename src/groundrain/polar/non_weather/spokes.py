"""Interference and the sun: echo along a few bearings, of the same power at every range."""

import numpy as np

from ..lattice import Lattice
from ..windows import extent, opened

_NEAREST = 15e3
_EXCESS = 3.0  # dB over the bearings either side
_NARROW, _WIDE = 3, 9  # a spoke is narrower than so many degrees
_NARROW_BINS, _WIDE_BINS = 35, 45
_STEADY = 2.5  # dB of scatter about the inverse-square law
_OUTSHONE = 8.0  # dB by which rain must exceed the spoke to be kept


def _row_medians(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    ordered, count = np.sort(np.where(used, values, np.inf)), used.sum(axis=1, keepdims=True)
    middles = (np.take_along_axis(ordered, place, 1) for place in ((count - 1) // 2, count // 2))
    return np.add(*middles) / 2


def _in_sweep(plane: np.ndarray, distance: np.ndarray) -> np.ndarray:
    found, known, far = np.zeros(plane.shape, bool), np.isfinite(plane), distance > _NEAREST
    if known.any(axis=0).sum() < _WIDE_BINS:
        return found
    dbz = np.where(known, plane, np.float32(99))  # an unknown neighbour is no contrast
    wide = (dbz - opened(dbz, _WIDE) > _EXCESS) & far & known
    if not (rows := wide.sum(axis=1) >= _NARROW_BINS).any():
        return found
    narrow = ((dbz - opened(dbz, _NARROW) > _EXCESS) & wide)[rows].sum(axis=1)
    dbz, wide, known = dbz[rows], wide[rows], known[rows]
    law, length = (20 * np.log10(distance / 100e3)).astype(np.float32), wide.sum(axis=1)
    expected = _row_medians(dbz - law, wide) + law
    steady = (length >= _WIDE_BINS) & (_row_medians(abs(dbz - expected), wide)[:, 0] < _STEADY)
    due = known & far & (expected > 2 * _EXCESS)
    kept_up = (due & (dbz > expected - 2 * _STEADY)).sum(axis=1) >= 0.8 * due.sum(axis=1)
    thin = narrow >= np.maximum(_NARROW_BINS, 0.7 * length)
    outshines = (dbz < expected + _OUTSHONE) | (wide & thin[:, None])
    found[rows] = outshines & ((steady & kept_up) | thin)[:, None]
    return found


def spokes(lattice: Lattice) -> np.ndarray:
    """(sweep, bearing, bin) cells in which a spoke outshines the rain."""
    found = lattice.peak > 0
    for cells, plane in zip(found, lattice.dbz, strict=True):
        bins = extent(np.isfinite(plane))
        cells[:, :bins] &= _in_sweep(plane[:, :bins], lattice.distance[:bins])
    return found
