"""How much kriged values change as the variogram moves one deviation (Section 3.4)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..kriging.equations import ordinary_weights
from ..model.variogram import correlation
from .parameters import FitRules, SensitivityRules

COLUMNS = ("rain_type", "parameters", "alpha", "length", "cells", "mean", "std", "sse", "rmse")
# Near alpha = 2 the system is singular to rounding. The paper truncates its SVD; this stands in.
_STEADYING_NUGGET = 1e-5

Level = tuple[np.ndarray, tuple[float, float]]  # (y, x) dBZ, NaN where not rain; cell spacing


def krige_points(
    points: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    *,
    alpha: float,
    length: float,
    controls: int,
) -> np.ndarray:
    """Ordinary kriging of each target from its nearest `controls` points."""
    count = min(controls, len(points))
    distances, nearest = KDTree(points).query(targets, k=range(1, count + 1))
    near = points[nearest]
    between = np.linalg.norm(near[:, :, np.newaxis] - near[:, np.newaxis], axis=-1)
    nugget = np.eye(count) * _STEADYING_NUGGET * (alpha > 1.9)
    systems = correlation(between / length, alpha) + nugget, correlation(distances / length, alpha)
    return (np.array(list(map(ordinary_weights, *systems))) * values[nearest]).sum(axis=1)


def sensitivity_rows(
    rain_type: str, levels: Sequence[Level], fits: pd.DataFrame, rules: SensitivityRules
) -> list[tuple]:
    """The withheld values, then their estimates under five parameter sets (Eqs. 6 and 7)."""
    random = np.random.default_rng(rules.seed)
    chosen = random.permutation(len(levels))[: rules.max_regions]
    cases = [_withhold(levels[number], random, rules) for number in chosen]
    observed = np.concatenate([case[3] for case in cases])
    rows = [(rain_type, "observed", np.nan, np.nan, *_summarise(observed, observed))]
    for name, (alpha, length) in _parameter_sets(fits).items():
        estimates = [
            krige_points(
                points, values, targets, alpha=alpha, length=length, controls=rules.controls
            )
            for points, values, targets, _ in cases
        ]
        rows.append(
            (rain_type, name, alpha, length, *_summarise(np.concatenate(estimates), observed))
        )
    return rows


def _parameter_sets(fits: pd.DataFrame) -> dict[str, tuple[float, float]]:
    alpha, length = fits["alpha"].mean(), fits["length"].mean()
    alpha_spread, length_spread = fits["alpha"].std(), fits["length"].std()
    return {
        "centroid": (alpha, length),
        "alpha - sd": (max(alpha - alpha_spread, FitRules.min_alpha), length),
        "alpha + sd": (min(alpha + alpha_spread, 2.0), length),
        "length - sd": (alpha, max(length - length_spread, FitRules.min_length)),
        "length + sd": (alpha, length + length_spread),
    }


def _withhold(
    region: Level,
    random: np.random.Generator,
    rules: SensitivityRules,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Points and values that are kept, then those of the random patches that are not."""
    level, spacing = region
    cells = np.argwhere(np.isfinite(level))
    patches, patch_of_cell = np.unique(cells // rules.patch_cells, axis=0, return_inverse=True)
    count = max(round(rules.withheld_share * len(patches)), 1)
    hidden = np.isin(patch_of_cell.ravel(), random.choice(len(patches), count, replace=False))
    points, values = cells * spacing, level[np.isfinite(level)].astype(float)
    return points[~hidden], values[~hidden], points[hidden], values[hidden]


def _summarise(estimates: np.ndarray, observed: np.ndarray) -> tuple[float, ...]:
    sse = ((estimates - observed) ** 2).sum()
    return len(observed), estimates.mean(), estimates.std(ddof=1), sse, np.sqrt(sse / len(observed))
