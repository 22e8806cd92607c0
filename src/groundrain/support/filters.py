"""Small map filters, with sizes in metres."""

import cv2
import numpy as np

_LARGEST_EXACT_SIGMA = 4.0  # cells; beyond it three box passes stand in, at constant cost


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 up to `start`, 1 from `end`, and linear between.

    >>> ramp(np.array([0.0, 15.0, 30.0]), 10, 20)
    array([0. , 0.5, 1. ])
    """
    return np.clip((values - start) / (end - start), 0, 1)


def blur(values: np.ndarray, sigma: float, spacing: tuple[float, float]) -> np.ndarray:
    """Gaussian smoothing, with zeros beyond the edge."""
    rows, columns = sigma / spacing[0], sigma / spacing[1]
    result: np.ndarray = np.asarray(values, np.float32)
    if max(rows, columns) <= _LARGEST_EXACT_SIGMA:
        return cv2.GaussianBlur(
            result, (0, 0), sigmaX=columns, sigmaY=rows, borderType=cv2.BORDER_CONSTANT
        )
    for _ in range(3):
        size = (2 * int(columns) + 1, 2 * int(rows) + 1)
        result = cv2.blur(result, size, borderType=cv2.BORDER_CONSTANT)
    return result


def local_mean(
    values: np.ndarray, weights: np.ndarray, sigma: float, spacing: tuple[float, float]
) -> np.ndarray:
    """The weighted Gaussian mean around each cell; 0 far from any weight."""
    return blur(values * weights, sigma, spacing) / np.maximum(blur(weights, sigma, spacing), 1e-6)


def local_mean_and_variance(
    values: np.ndarray, weights: np.ndarray, sigma: float, spacing: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """`local_mean`, and the variance about it under the same weights."""
    total = np.maximum(blur(weights, sigma, spacing), 1e-6)
    mean, square = (blur(each * weights, sigma, spacing) / total for each in (values, values**2))
    return mean, np.maximum(square - mean**2, 0)


def amplitude(dbz: np.ndarray) -> np.ndarray:
    """The square root of Z: close to proportional to rain rate, and far less skewed than Z."""
    return np.exp(dbz * np.float32(np.log(10) / 20))
