"""Eqs. 8 and 14-17 of the paper in plain NumPy, one target at a time, by truncated SVD."""

import numpy as np

from groundrain import VariogramSet

TABLE_2 = VariogramSet()


def semivariogram(first, second, share, variograms=TABLE_2):
    """Eq. 8 between (n, 3) and (m, 3) points in z, y, x order."""
    alpha, horizontal, vertical = (
        (1 - share) * getattr(variograms.stratiform, name)
        + share * getattr(variograms.convective, name)
        for name in ("alpha", "horizontal_length", "vertical_length")
    )
    lag = (first[:, None] - second[None]) / [vertical, horizontal, horizontal]
    return 1 - np.exp(-(np.linalg.norm(lag, axis=-1) ** alpha))


def weights(points, types, target, variograms=TABLE_2):
    """The weights and the kriging variance. Types are 0 dry, 1 stratiform, 2 convective."""
    convective = types == 2
    share = convective.sum() / max((types > 0).sum(), 1)
    drift, wanted = np.ones((len(points), 1)), [1.0]
    if 0 < convective.sum() < len(points):  # Eq. 17 as printed, redundant column and all
        drift = np.column_stack([drift, convective, ~convective])
        majority = convective.sum() > len(points) / 2
        wanted += [majority, not majority]
    matrix = np.block(
        [
            [semivariogram(points, points, share, variograms), drift],
            [drift.T, np.zeros((len(wanted),) * 2)],
        ]
    )
    right = np.r_[semivariogram(points, target[None], share, variograms)[:, 0], wanted]
    solution = np.linalg.pinv(matrix, rcond=1e-13) @ right
    return solution[: len(points)], solution @ right


def controls(types, heights, spacing, row, column):
    """Indices and positions of the 25 nearest known cells and their ties, within 7 cells."""
    cells = np.argwhere(types >= 0)
    cells = cells[np.hypot(cells[:, 1] - row, cells[:, 2] - column) <= 7]
    points = np.column_stack([heights[cells[:, 0]], (cells[:, 1:] - [row, column]) * spacing])
    distance = np.linalg.norm(points - [heights[0], 0, 0], axis=1)
    near = distance <= np.sort(distance)[:25][-1] + 1e-3
    return tuple(cells[near].T), points[near]


def krige(values, types, heights, spacing, row, column):
    cells, points = controls(types, heights, spacing, row, column)
    found, variance = weights(points, types[cells], np.array([heights[0], 0, 0]))
    return found @ values[cells], variance
