"""Kriging of gauges with the radar as external drift.

The model is ``gauge = a + b * radar + (radar + floor) * e``, where e is correlated in space:
radar errors are mostly factors, so they grow with the rain. Dividing by ``radar + floor`` makes
that plain kriging of a ratio, with the drifts 1 and ``1 / (radar + floor)``.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from ...kriging.equations import DriftSystem
from ...model.variogram import correlation

_FLOOR = 0.25  # of the mean radar amount at the gauges
_ALPHA = 1.5
_LENGTHS = (0.1, 0.25, 0.6, 1.5)  # of the median distance between gauges
_NUGGETS = (0.03, 0.15, 0.5, 0.95)
_SHORTEST = 1000.0  # metres
_LEAST_SPREAD = 0.05  # radar amounts closer than this share cannot tell a from b
_REACH = 2.0  # a ratio may exceed the range seen at the gauges by this factor
_PAIRS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True)
class _Fit:
    length: float
    nugget: float
    residual_weights: np.ndarray
    trend: np.ndarray
    cost: float  # minus twice the restricted log-likelihood
    withheld: np.ndarray  # each gauge's ratio as kriged from the others
    withheld_cost: np.ndarray  # the cost without that gauge


class ExternalDrift:
    """Gauges at (x, y) `points`, with the radar amounts there.

    The variogram is the likeliest of a small set. For a withheld gauge it is chosen anew
    without that gauge, which needs no new system: both its estimate and the likelihood of the
    rest follow from the precision matrix.
    """

    def __init__(self, points: np.ndarray, gauge: np.ndarray, radar: np.ndarray) -> None:
        self.points, self.radar, self.floor = points, radar, _FLOOR * radar.mean()
        self.ratios = (gauge + self.floor) / (radar + self.floor)
        inner = np.sort(radar)[1:-1]  # the spread must survive the loss of any one gauge
        self.drift_count = 2 if np.ptp(inner) > _LEAST_SPREAD * radar.mean() else 1
        distances = cdist(points, points)
        extent = max(np.median(distances), _SHORTEST)
        self.fits = [
            self._fit(distances, share * extent, nugget)
            for share, nugget in product(_LENGTHS, _NUGGETS)
        ]
        self.best = min(self.fits, key=lambda fit: fit.cost)

    def estimate(self, targets: np.ndarray, radar: np.ndarray) -> np.ndarray:
        """Rain at (x, y) `targets`. Where the radar is dry or unknown, so is the result."""
        fit, rain = self.best, np.array(radar, dtype=float)
        wet = np.flatnonzero(radar > 0)
        for some in np.array_split(wet, 1 + len(wet) * len(self.points) // _PAIRS_AT_ONCE):
            covariance = _covariance(cdist(targets[some], self.points), fit.length, fit.nugget)
            ratios = covariance @ fit.residual_weights + self._drifts(radar[some]) @ fit.trend
            rain[some] = self._to_rain(ratios, radar[some], self.ratios)
        return rain

    def leave_one_out(self) -> np.ndarray:
        """Rain at each gauge, estimated without its reading."""
        choices = np.argmin([fit.withheld_cost for fit in self.fits], axis=0)
        return np.array(
            [
                self._to_rain(self.fits[c].withheld[n], self.radar[n], np.delete(self.ratios, n))
                for n, c in enumerate(choices)
            ]
        )

    def _drifts(self, radar: np.ndarray) -> np.ndarray:
        drifts = np.column_stack([np.ones(len(radar)), self.floor / (radar + self.floor)])
        return drifts[:, : self.drift_count]

    def _to_rain(self, ratios: np.ndarray, radar: np.ndarray, seen: np.ndarray) -> np.ndarray:
        # The trend is a poor guide in rain much heavier or lighter than any gauge had.
        bounded = np.clip(ratios, min(seen.min(), 1) / _REACH, max(seen.max(), 1) * _REACH)
        return np.maximum(bounded * (radar + self.floor) - self.floor, 0)

    def _fit(self, distances: np.ndarray, length: float, nugget: float) -> _Fit:
        between = _covariance(distances, length, nugget) + nugget * np.eye(len(distances))
        system = DriftSystem.of(between, self._drifts(self.radar))
        weights, own = system.precision @ self.ratios, system.precision.diagonal()
        squares, freedom = self.ratios @ weights, len(distances) - self.drift_count

        def cost(squares: np.ndarray, freedom: int) -> np.ndarray:
            return freedom * np.log(np.maximum(squares, 1e-12)) + system.log_determinant

        return _Fit(
            length=length,
            nugget=nugget,
            residual_weights=weights,
            trend=system.trend @ self.ratios,
            cost=float(cost(squares, freedom)),
            withheld=self.ratios - weights / own,
            withheld_cost=cost(squares - weights**2 / own, freedom - 1) + np.log(own),
        )


def _covariance(distances: np.ndarray, length: float, nugget: float) -> np.ndarray:
    return (1 - nugget) * correlation(distances / length, _ALPHA)
