"""Means over a square block: kriged from gauges (Eq. 18), and averaged from radar cells."""

import numpy as np
from scipy.spatial.distance import cdist

from ...kriging.equations import ordinary_weights
from ...model.variogram import correlation

_QUADRATURE_NODES = 16  # along each side


def block_weights(
    points: np.ndarray,
    centre: np.ndarray,
    *,
    size: float,
    alpha: float,
    length: float,
    nugget: float,
) -> np.ndarray:
    """Ordinary-kriging weights of (x, y) `points` for the mean over a square.

    The variogram is ``nugget + (1 - nugget) * (1 - exp(-(h / length) ** alpha))``. The nugget
    is each gauge's own error: it is shared with neither the block nor a gauge at the same spot.
    """

    def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (1 - nugget) * correlation(cdist(first, second) / length, alpha)

    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    block = centre + size / 2 * np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    to_block = covariance(points, block) @ np.outer(weights, weights).ravel() / 4
    return ordinary_weights(covariance(points, points) + nugget * np.eye(len(points)), to_block)


def block_cells(axis: np.ndarray, position: float, size: float) -> tuple[slice, np.ndarray] | None:
    """Cells along one axis under a block centred on the cell of `position`, and their shares.

    None if the block reaches past the edge of the grid.

    >>> block_cells(np.arange(0.0, 9000, 2000), 4200, 3000)[1].round(3)
    array([0.167, 0.667, 0.167])
    """
    half = size / abs(axis[1] - axis[0]) / 2  # in cells
    reach = int(np.ceil(half - 0.5 - 1e-6))
    centre = int(np.abs(axis - position).argmin())
    if not reach <= centre < len(axis) - reach:
        return None
    shares = np.clip(half + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)
    return slice(centre - reach, centre + reach + 1), shares / shares.sum()
