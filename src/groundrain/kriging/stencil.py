"""Kriging weights for a target beneath a full level: the same everywhere, so a stencil."""

from functools import lru_cache

import numpy as np

from ..model.variogram import Variogram, correlation
from .equations import ordinary_weights

_HALF_WIDTH = 2000.0  # metres: the paper's 25 controls on a 1 km lattice
_MOST_CELLS_ACROSS = 21


@lru_cache(maxsize=256)
def step_down_stencil(
    variogram: Variogram, depth: float, nugget: float, spacing: tuple[float, float]
) -> tuple[np.ndarray, float]:
    """Ordinary kriging weights for a target `depth` below its controls, and the variance.

    Negative weights are dropped and the rest rescaled, so an estimate never leaves the range
    of its controls however many steps the cascade takes. The variance is for a sill of 1.
    """
    reach = [int(np.clip(round(_HALF_WIDTH / s), 1, _MOST_CELLS_ACROSS // 2)) for s in spacing]
    rows, columns = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    north, east = rows.ravel() * spacing[0], columns.ravel() * spacing[1]

    def covariance(across: np.ndarray, down: float) -> np.ndarray:
        lag = np.hypot(across / variogram.horizontal_length, down / variogram.vertical_length)
        return correlation(lag, variogram.alpha)

    between = covariance(np.hypot(north - north[:, None], east - east[:, None]), 0)
    to_target = covariance(np.hypot(north, east), depth)
    # The nugget is that of a 1 km cell; a smaller cell averages fewer gates.
    noisy = between + np.eye(north.size) * nugget * 1e6 / (spacing[0] * spacing[1])
    weights = np.maximum(ordinary_weights(noisy, to_target), 0)
    weights /= weights.sum()
    variance = 1 - 2 * weights @ to_target + weights @ between @ weights
    return weights.reshape(rows.shape).astype(np.float32), float(variance)
