"""The kriging equations, for the cascade, infilling, calibration and gauges alike.

With C the controls' covariance matrix (1 - semivariogram), c their covariance with the target
and u a vector of ones, Eq. 15 gives the weights ``C^-1 c + m C^-1 u``, with m chosen so that
they sum to 1.
"""

from dataclasses import dataclass

import numpy as np

from ..support.compiled import kernel

SMALLEST_PIVOT = 1e-10  # a control that adds less variance than this is left out


@kernel
def factorise(matrix: np.ndarray, size: int) -> None:
    """Cholesky in the lower triangle, with reciprocals on the diagonal; 0 drops a control."""
    for row in range(size):
        own = matrix[row]
        for column in range(row + 1):
            other, product = matrix[column], 0.0
            for inner in range(np.uint64(column)):
                product += own[inner] * other[inner]
            rest = own[column] - product
            if column < row:
                own[column] = rest * other[column]
            else:
                own[row] = 1 / np.sqrt(rest) if rest > SMALLEST_PIVOT else 0.0


@kernel
def solve(factor: np.ndarray, vector: np.ndarray, size: int) -> None:
    """Replace `vector` with ``C^-1 vector``."""
    for row in range(size):
        rest = vector[row]
        for column in range(row):
            rest -= factor[row, column] * vector[column]
        vector[row] = rest * factor[row, row]
    for row in range(size - 1, -1, -1):
        solved = vector[row] = vector[row] * factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * solved


@kernel
def ordinary(
    factor: np.ndarray, to_target: np.ndarray, size: int, weights: np.ndarray, unit: np.ndarray
) -> tuple[float, float]:
    """Fill `weights`, and `unit` with ``C^-1 u``. Returns the variance and the sum of `unit`."""
    for control in range(size):
        weights[control], unit[control] = to_target[control], 1.0
    solve(factor, weights, size)
    solve(factor, unit, size)
    unit_sum = shortfall = explained = 0.0
    for control in range(size):
        unit_sum += unit[control]
        shortfall -= weights[control]
        explained += weights[control] * to_target[control]
    shortfall += 1
    for control in range(size):
        weights[control] += unit[control] * shortfall / unit_sum
    return 1 - explained + shortfall**2 / unit_sum if size else np.nan, unit_sum


def ordinary_weights(between: np.ndarray, to_target: np.ndarray) -> np.ndarray:
    """Ordinary kriging weights from the (n, n) and the (n,) covariances.

    >>> ordinary_weights(np.eye(2), np.array([0.6, 0.2])).round(3)
    array([0.7, 0.3])
    """
    factor, size = np.array(between, float, order="C"), len(between)
    weights, unit = np.empty(size), np.empty(size)
    factorise(factor, size)
    ordinary(factor, np.array(to_target, float), size, weights, unit)
    return weights


@dataclass(frozen=True, kw_only=True)
class DriftSystem:
    """Kriging with external drift, solved once for all targets.

    With F the drifts at the controls, f those at a target and z the controls' values, the
    estimate is ``c @ precision @ z + f @ trend @ z``.

    >>> system = DriftSystem.of(np.eye(3), np.array([[1.0, 0], [1, 1], [1, 2]]))
    >>> (system.trend @ [5, 7, 9]).round(6)
    array([5., 2.])
    """

    trend: np.ndarray  # (F' C^-1 F)^-1 F' C^-1
    precision: np.ndarray  # C^-1 - C^-1 F trend
    log_determinant: float  # of C, plus that of F' C^-1 F

    @classmethod
    def of(cls, between: np.ndarray, drifts: np.ndarray) -> "DriftSystem":
        """From the (n, n) covariances and the (n, k) drifts, which must be independent."""
        factor, size = np.array(between, float, order="C"), len(between)
        factorise(factor, size)
        inverse = np.eye(size)
        for row in inverse:
            solve(factor, row, size)
        weighted = drifts.T @ inverse
        trend = np.linalg.solve(weighted @ drifts, weighted)
        kept = factor.diagonal()[factor.diagonal() > 0]
        return cls(
            trend=trend,
            precision=inverse - weighted.T @ trend,
            log_determinant=np.linalg.slogdet(weighted @ drifts)[1] - 2 * np.log(kept).sum(),
        )
