"""The lean of falling rain, from how the pattern shifts between one beam and the next."""

from functools import reduce

import numpy as np

from ...support.compiled import kernel, threaded_map
from ...support.filters import blur
from . import constants

_PATTERN_SCALE = 800.0
_BACKGROUND_SCALE = 6000.0
_HIGHEST = 7000.0
_UPPER_PAIR_WEIGHT = 0.3
_WHOLE_SCAN_WEIGHT = 0.3  # lets the scan's overall tilt fill in where the rain is featureless
_DAMPING = 0.1
_FAINTEST_PATTERN = 1e-4


def measure_tilt(
    amplitudes: np.ndarray, heights: np.ndarray, cell: tuple[float, float]
) -> np.ndarray:
    """(2, y, x) metres of shift along rows and columns for each metre of height.

    It is the local least-squares solution of ``upper - lower = -rise * tilt . gradient``
    (Lucas & Kanade) over adjacent beams of the (beam, y, x) arrays.
    """

    def terms_of(pair: int) -> list[np.ndarray]:
        both = np.isfinite(amplitudes[pair] + amplitudes[pair + 1]) & (heights[pair + 1] < _HIGHEST)
        coverage = blur(both, _PATTERN_SCALE, cell)
        lower, upper = (
            blur(np.where(both, np.sqrt(beam), np.float32(0)), _PATTERN_SCALE, cell)
            / np.maximum(coverage, 1e-3)
            for beam in amplitudes[pair : pair + 2]
        )
        # Growth and decay with height are not a shift.
        upper *= (blur(lower, _BACKGROUND_SCALE, cell) + 0.1) / (
            blur(upper, _BACKGROUND_SCALE, cell) + 0.1
        )
        rise = np.where(both, heights[pair + 1] - heights[pair], np.float32(0))
        down, across = (slope * rise for slope in np.gradient((lower + upper) / 2, *cell))
        change = upper - lower
        weight = (coverage > 0.9) * np.float32(_UPPER_PAIR_WEIGHT**pair) / (1 + (rise / 1000) ** 2)
        products = (down, down), (down, across), (across, across), (down, change), (across, change)
        return [weight * first * second for first, second in products]

    def pooled(term: np.ndarray) -> np.ndarray:
        return blur(term, constants.CASCADE.tilt_scale, cell) + _WHOLE_SCAN_WEIGHT * term.mean()

    pairs = threaded_map(terms_of, range(len(amplitudes) - 1))
    terms = (reduce(np.add, each) for each in zip(*pairs, strict=True))
    dd, da, aa, d_change, a_change = threaded_map(pooled, terms)
    damping = _DAMPING * (dd + aa) / 2 + _FAINTEST_PATTERN
    dd, aa = dd + damping, aa + damping
    tilt = np.array([da * a_change - aa * d_change, da * d_change - dd * a_change])
    tilt /= dd * aa - da**2
    steepness = np.sqrt(tilt[0] ** 2 + tilt[1] ** 2)
    return tilt / np.maximum(steepness / constants.CASCADE.steepest_tilt, 1)


def fetch_upwind(maps: np.ndarray, shift: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    """The value of each (map, y, x) at each cell's position plus `shift`, in metres."""
    fetched = np.empty(maps.shape, np.float32)
    cells = shift / np.array(cell, np.float32)[:, None, None]
    _interpolate(np.asarray(maps, np.float32), cells, fetched)
    return fetched


@kernel
def _interpolate(maps: np.ndarray, shift: np.ndarray, fetched: np.ndarray) -> None:
    """Bilinear. SciPy's is five times slower, and OpenCV's rounds positions to 1/32 of a cell."""
    last_row, last_column = maps.shape[1] - 1, maps.shape[2] - 1
    for row in range(last_row + 1):
        for column in range(last_column + 1):
            y = min(max(row + shift[0, row, column], 0.0), last_row)
            x = min(max(column + shift[1, row, column], 0.0), last_column)
            south, west = np.uint32(y), np.uint32(x)
            north, east = np.uint32(min(y + 1, last_row)), np.uint32(min(x + 1, last_column))
            for index in range(maps.shape[0]):
                low, high = maps[index, south, west], maps[index, north, west]
                low += (x - west) * (maps[index, south, east] - low)
                high += (x - west) * (maps[index, north, east] - high)
                fetched[index, row, column] = low + (y - south) * (high - low)
