"""Kriging of one level from its nearest controls, in that level and the two above.

Targets are sorted by the pattern of their controls, so each distinct system is solved once.
"""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from ..model.rain import UNKNOWN
from ..model.variogram import VariogramSet
from ..support.compiled import in_bands
from .kernels import SEARCH_RADIUS, find_patterns, krige_sorted

CONTROL_COUNT = 25


@dataclass(frozen=True)
class _Search:
    """Every offset a control may have, nearest first."""

    offsets: np.ndarray  # (n, 3): levels up, rows, columns
    ends_shell: np.ndarray  # the next offset is strictly farther
    tags: np.ndarray  # random numbers, whose sum over the controls names their pattern


@lru_cache(maxsize=64)
def _search(
    heights: tuple[float, ...], levels: tuple[int, ...], spacing: tuple[float, float]
) -> _Search:
    across = np.arange(-SEARCH_RADIUS, SEARCH_RADIUS + 1)
    grids = np.meshgrid(np.array(levels), across, across, indexing="ij")
    offsets = np.column_stack([grid.ravel() for grid in grids])
    offsets = offsets[np.hypot(offsets[:, 1], offsets[:, 2]) <= SEARCH_RADIUS]
    metres = np.column_stack([np.array(heights)[offsets[:, 0]], offsets[:, 1:] * spacing])
    distance = np.linalg.norm(metres, axis=1)
    order = np.argsort(distance, kind="stable")
    tags = np.random.default_rng(0).integers(0, 2**64, len(order) + 1, np.uint64)
    return _Search(offsets[order], np.diff(distance[order], append=np.inf) > 1e-3, tags)


def _grouping_order(patterns: np.ndarray) -> np.ndarray:
    """Indices that bring equal patterns together. `argsort` is slow on so many repeats."""
    index_bits = np.uint64((1 << patterns.size.bit_length()) - 1)
    keys = patterns & ~index_bits | np.arange(patterns.size, dtype=np.uint64)
    return (np.sort(keys) & index_bits).view(np.int64)


def krige_level(
    values: np.ndarray,
    types: np.ndarray,
    targets: np.ndarray,
    *,
    heights: np.ndarray,
    spacing: tuple[float, float],
    variograms: VariogramSet,
    count: int = CONTROL_COUNT,
) -> tuple[np.ndarray, np.ndarray]:
    """Eqs. 14-17 at each of the (y, x) `targets` in the first level of (z, y, x) `values`.

    Controls are the `count` nearest cells whose type is known, and any that tie with the last.
    Returns the estimates and the variances for a sill of 1, in the order of
    ``values[0][targets]``, with NaN where no control lies within `SEARCH_RADIUS`.
    """
    with_controls = tuple(np.flatnonzero(types.max(axis=(1, 2)) != UNKNOWN).tolist()) or (0,)
    search = _search(tuple((heights - heights[0]).tolist()), with_controls, spacing)
    margin = ((0, 0), (SEARCH_RADIUS,) * 2, (SEARCH_RADIUS,) * 2)
    padded_types = np.pad(types.astype(np.int8, copy=False), margin, constant_values=UNKNOWN)
    padded_values = np.pad(values.astype(float, copy=False), margin)
    _, rows, columns = padded_types.shape
    steps = search.offsets @ np.array([rows * columns, columns, 1])
    cells = np.flatnonzero(np.pad(targets, margin[1:]))
    lookup = (padded_types.ravel(), cells, steps, search.ends_shell, count)

    patterns = np.empty(cells.size, np.uint64)
    in_bands(find_patterns, cells.size, *lookup, search.tags, patterns)
    models = np.array(
        [
            (model.alpha, model.horizontal_length, model.vertical_length)
            for model in (variograms.stratiform, variograms.convective)
        ]
    )
    estimates, variances = np.empty(cells.size), np.empty(cells.size)
    in_bands(
        krige_sorted,
        cells.size,
        *lookup,
        padded_values.ravel(),
        _grouping_order(patterns),
        patterns,
        search.offsets,
        np.asarray(heights - heights[0], float),
        np.array(spacing, float),
        models,
        estimates,
        variances,
    )
    return estimates, variances


def targets_near_controls(types: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The `targets` to krige next: a wide hole is filled from its rim inwards."""
    known = (types != UNKNOWN).any(axis=0)
    rim = np.arange(2 - SEARCH_RADIUS, SEARCH_RADIUS - 1)
    disc = np.hypot(rim, rim[:, None]) <= rim[-1]
    return targets & cv2.dilate(known.view(np.uint8), disc.view(np.uint8)).view(bool)
