"""Interference and the sun: echo along a few bearings, of the same power at every range."""

import numpy as np

from ..lattice import Lattice, box_max

_NEAREST = 15e3
_EXCESS = 3.0  # dB over the bearings either side
_NARROW, _WIDE = 3, 9  # a spoke is narrower than so many degrees
_NARROW_BINS, _WIDE_BINS = 35, 45
_STEADY = 2.5  # dB of scatter about the inverse-square law
_OUTSHONE = 8.0  # dB by which rain must exceed the spoke to be kept


def _excess(dbz: np.ndarray, width: int) -> np.ndarray:
    """What stands above the sweep once everything narrower than `width` is cut away."""
    return dbz - box_max(-box_max(-dbz, width, 1), width, 1)


def spokes(lattice: Lattice) -> np.ndarray:
    """(sweep, bearing, bin) cells in which a spoke outshines the rain."""
    found = np.zeros(lattice.dbz.shape, bool)
    law = (20 * np.log10(lattice.distance / 100e3)).astype(np.float32)
    far = lattice.distance > _NEAREST
    for index, plane in enumerate(lattice.dbz):
        known = np.isfinite(plane)
        if known.any(axis=0).sum() < _WIDE_BINS:
            continue
        dbz = np.where(known, plane, np.float32(99))  # an unknown neighbour is no contrast
        wide = (_excess(dbz, _WIDE) > _EXCESS) & far & known
        if not (wide.sum(axis=1) >= _NARROW_BINS).any():
            continue
        narrow = ((_excess(dbz, _NARROW) > _EXCESS) & wide).sum(axis=1)
        for bearing in np.flatnonzero(wide.sum(axis=1) >= _NARROW_BINS):
            power = (dbz[bearing] - law)[wide[bearing]]
            level = np.median(power)
            expected = level + law
            steady = power.size >= _WIDE_BINS and np.median(abs(power - level)) < _STEADY
            due = known[bearing] & far & (expected > 2 * _EXCESS)
            kept_up = (dbz[bearing] > expected - 2 * _STEADY)[due].sum() >= 0.8 * due.sum()
            thin = narrow[bearing] >= max(_NARROW_BINS, 0.7 * power.size)
            if (steady and kept_up) or thin:
                spoke = (dbz[bearing] < expected + _OUTSHONE) | (wide[bearing] & thin)
                found[index, bearing] = spoke & (lattice.peak[index, bearing] > 0)
    return found
