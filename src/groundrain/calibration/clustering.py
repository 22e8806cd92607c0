"""Fuzzy c-means over the fitted parameters (Section 3.3)."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from .parameters import DIRECTIONS

_MAX_ITERATIONS = 1000
_TOLERANCE = 1e-9
_KILOMETRE = 1000.0
_COLUMNS = ("direction", "cluster", "alpha", "length", "stratiform", "convective")


def fuzzy_c_means(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two centres, ordered by their last coordinate, and each point's memberships.

    The fuzzifier is the usual 2. Starting from the two extreme points makes the result repeatable.
    """
    centres = points[[points[:, -1].argmin(), points[:, -1].argmax()]]
    for _ in range(_MAX_ITERATIONS):
        closeness = 1 / np.maximum(cdist(points, centres, "sqeuclidean"), _TOLERANCE**2)
        memberships = closeness / closeness.sum(axis=1, keepdims=True)
        weights = memberships**2
        previous, centres = centres, weights.T @ points / weights.sum(axis=0)[:, np.newaxis]
        if np.abs(centres - previous).max() < _TOLERANCE:
            break
    order = centres[:, -1].argsort()
    return centres[order], memberships[:, order]


def cluster_fits(fits: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The short and the long cluster of each direction, and each fit's membership of the long."""
    rows = []
    membership = pd.Series(np.nan, index=fits.index)
    for direction in DIRECTIONS:
        chosen = fits[(fits["direction"] == direction) & fits["length"].notna()]
        if chosen["length"].nunique() < 2:
            continue
        # Kilometres against alpha, the axes of Figs. 6 and 7.
        points = np.column_stack([chosen["alpha"], chosen["length"] / _KILOMETRE])
        centres, memberships = fuzzy_c_means(points)
        membership[chosen.index] = memberships[:, 1]
        for number, name in enumerate(("short", "long")):
            types = chosen["rain_type"][memberships.argmax(axis=1) == number]
            counts = (types == "stratiform").sum(), (types == "convective").sum()
            rows.append(
                (direction, name, centres[number, 0], centres[number, 1] * _KILOMETRE, *counts)
            )
    return pd.DataFrame(rows, columns=_COLUMNS).set_index(["direction", "cluster"]), membership
