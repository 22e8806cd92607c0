"""The lean of falling rain, from how the pattern shifts between one beam and the next."""

import numpy as np
from scipy import ndimage

from ...support.compiled import threaded_map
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

    def terms_of(pair: int) -> np.ndarray:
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
        return np.array([weight * first * second for first, second in products])

    def pooled(term: np.ndarray) -> np.ndarray:
        return blur(term, constants.CASCADE.tilt_scale, cell) + _WHOLE_SCAN_WEIGHT * term.mean()

    terms = sum(threaded_map(terms_of, range(len(amplitudes) - 1)))
    dd, da, aa, d_change, a_change = threaded_map(pooled, terms)
    damping = _DAMPING * (dd + aa) / 2 + _FAINTEST_PATTERN
    dd, aa = dd + damping, aa + damping
    tilt = np.array([da * a_change - aa * d_change, da * d_change - dd * a_change])
    tilt /= dd * aa - da**2
    return tilt / np.maximum(np.hypot(*tilt) / constants.CASCADE.steepest_tilt, 1)


def fetch_upwind(
    maps: list[np.ndarray], shift: np.ndarray, cell: tuple[float, float]
) -> list[np.ndarray]:
    """Each map's value at each cell's position plus `shift`, in metres."""
    places = np.indices(shift.shape[1:]) + shift / np.array(cell)[:, None, None]
    return threaded_map(
        lambda each: ndimage.map_coordinates(each, places, order=1, mode="nearest"), maps
    )
