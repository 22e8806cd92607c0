"""The profiles that, seen through the beam, explain the rings, each weighted by how well.

The priors centre on usual stratiform rain, or on the last scan's. They fade to a flat profile as
the rings thin out, so where the volume shows nothing, nothing is corrected.
"""

from dataclasses import dataclass

import numpy as np

from ...support.compiled import kernel, threaded_map
from ...support.filters import ramp
from . import constants
from .beam_view import beam_weights
from .profile import HEIGHTS, PEAK, SNOW_STEP, Blend, Profile, shapes
from .rings import Rings

_CANDIDATE_HEIGHTS = np.arange(200.0, 6001.0, 200.0)
_REFINEMENTS = np.arange(-262.5, 263.0, 75.0)
_CONVECTIVE_HINGES = np.arange(-2400.0, 4001.0, 800.0)
_DEPTHS = np.array([380.0, 520.0, 720.0])
_USUAL_DEPTH, _DEPTH_SPREAD = 520.0, 150.0
_USUAL_HEIGHT, _HEIGHT_SPREAD = 3000.0, 3000.0
_HINT_SPREAD = 400.0
_WORST_HINT_COST = 6.0  # a clear band overrules a wrong hint
_OUTLIER_DB = 2.0
_ITERATIONS = 4
_SAME_LAYER = 400.0
_WEAKEST_BAND = (1.5, 3.5)
_REMEMBERED_BAND = 3.0  # log odds
_HALF_EVIDENCE = 2.0
_FIXED = 1e-6
_NEGLIGIBLE_DB = 0.1  # what the priors leave of a profile that the scan denies


@dataclass(frozen=True)
class Hint:
    """Outside evidence of the melting height, with a strength from 0 to 1."""

    height: float
    strength: float


@dataclass(frozen=True)
class Prior:
    """A Gaussian for each of a profile's coefficients."""

    centre: np.ndarray
    spreads: np.ndarray

    def without_band(self) -> "Prior":
        free = ~np.isin(np.arange(self.centre.size), (PEAK, SNOW_STEP))
        return Prior(self.centre * free, np.where(free, self.spreads, _FIXED))


def _softening(misfit: np.ndarray) -> np.ndarray:
    return np.sqrt(1 + (misfit / _OUTLIER_DB) ** 2)


@kernel
def _centre(series: np.ndarray, shares: np.ndarray, edges: np.ndarray) -> None:
    """Take from each series, in place, its weighted mean over each run between two `edges`."""
    for index in range(series.shape[0]):
        for group in range(edges.size - 1):
            first, end, mean = np.uint32(edges[group]), np.uint32(edges[group + 1]), np.float32(0)
            for row in range(first, end):
                mean += shares[row] * series[index, row]
            for row in range(first, end):
                series[index, row] -= mean


class _Problem:
    """Robust Gauss-Newton fits of the coefficients, for many heights and depths at once."""

    def __init__(self, rings: Rings) -> None:
        weights = beam_weights(rings.height, rings.spread)
        reached = weights.max(axis=0, initial=0) > 1e-5
        self.heights, self.beams = HEIGHTS[reached], np.ascontiguousarray(weights.T[reached])
        self.edges = np.searchsorted(rings.group, np.arange(rings.group.max(initial=-1) + 2))
        shares = rings.weight / np.bincount(rings.group, rings.weight)[rings.group]
        self.shares = shares.astype(np.float32)
        self.db = rings.db.astype(np.float32)
        self.precision = (rings.weight / constants.FIT.noise**2).astype(np.float32)

    def _linearised(self, basis: np.ndarray, coefficients: np.ndarray, slopes: int) -> np.ndarray:
        """(candidate, 1 + slopes, row): the misfit, then its slope with each coefficient."""
        db = coefficients.astype(np.float32)[:, None] @ basis
        linear = np.exp(np.clip(db, -60, 60) * np.float32(np.log(10) / 10))
        parts = np.concatenate([linear, basis[:, :slopes] * linear], axis=1)
        count, rows = len(parts) * (1 + slopes), self.db.size
        flat = parts.reshape(count, self.heights.size) @ self.beams
        seen = flat.reshape(len(parts), 1 + slopes, rows)
        seen[:, 1:] /= seen[:, :1]
        seen[:, 0] = self.db - 10 * np.log10(seen[:, 0])
        _centre(flat, self.shares, self.edges)
        return seen

    def solve(
        self, heights: np.ndarray, depths: np.ndarray, prior: Prior
    ) -> tuple[np.ndarray, np.ndarray]:
        """(candidate, 5) coefficients and each candidate's negative log evidence."""
        basis = shapes(self.heights, heights[:, None], depths[:, None])
        basis = basis.transpose(0, 2, 1).astype(np.float32, order="C")
        basis[np.abs(basis) < 1e-6] = 0  # denormal numbers are very slow
        centre, spreads = prior.centre, prior.spreads
        coefficients = np.tile(centre, (heights.size, 1))
        for _ in range(_ITERATIONS):
            terms = self._linearised(basis, coefficients, centre.size)
            weighted = terms * (self.precision / _softening(terms[:, :1]))
            sums = weighted @ terms.transpose(0, 2, 1)
            pull = sums[:, 1:, 0] - (coefficients - centre) / spreads**2
            curvature = sums[:, 1:, 1:] + np.diag(spreads**-2)
            coefficients += np.linalg.solve(curvature, pull[..., None])[..., 0]
        misfit = self._linearised(basis, coefficients, 0)[:, 0].astype(float)
        cost = _OUTLIER_DB**2 * (_softening(misfit) - 1) @ self.precision
        cost += (((coefficients - centre) / spreads) ** 2).sum(axis=1) / 2
        # Laplace's approximation: a freer model must fit better to be as likely.
        cost += np.linalg.slogdet(curvature * spreads * spreads[:, None])[1] / 2
        return np.where(spreads > _FIXED, coefficients, 0), cost


def _candidates(
    problem: _Problem, heights: np.ndarray, depths: np.ndarray, prior: Prior, hints: list[Hint]
) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's numbers, as for `Profile.from_numbers`, and its cost."""
    heights, depths = (grid.ravel() for grid in np.meshgrid(heights, depths))
    coefficients, cost = problem.solve(heights, depths, prior)
    cost += ((heights - _USUAL_HEIGHT) / _HEIGHT_SPREAD) ** 2 / 2
    cost += ((depths - _USUAL_DEPTH) / _DEPTH_SPREAD) ** 2 / 2
    for hint in hints:
        miss = ((heights - hint.height) / _HINT_SPREAD) ** 2 / 2
        cost += hint.strength * np.minimum(miss, _WORST_HINT_COST)
    # A dip is no bright band, and snow is not brighter than the rain it melts into.
    unphysical = np.minimum(coefficients[:, PEAK], 0), np.maximum(coefficients[:, SNOW_STEP], 0)
    cost += (np.hypot(*unphysical) / 0.5) ** 2
    coefficients[:, PEAK] -= unphysical[0]
    return np.column_stack([heights, depths, coefficients]), cost


def _blend(numbers: np.ndarray, cost: np.ndarray) -> Blend:
    weights = np.exp(cost.min() - cost)
    kept = weights > 1e-4
    numbers, weights = numbers[kept], weights[kept] / weights[kept].sum()
    heights, depths, coefficients = numbers[:, 0], numbers[:, 1], numbers[:, 2:]
    parts = np.einsum(
        "hcs,cs->sh", shapes(HEIGHTS[:, None], heights, depths), coefficients * weights[:, None]
    )
    alike = np.abs(heights - heights[:, None]) <= _SAME_LAYER
    near = weights * alike[(alike @ weights).argmax()]
    likeliest = Profile.from_numbers(np.average(numbers, 0, near))
    chance = float(near @ ramp(coefficients[:, PEAK], *_WEAKEST_BAND))
    curves = np.array([parts.sum(axis=0) - parts[PEAK], parts[PEAK]])
    smooth, band = curves - np.clip(curves, -_NEGLIGIBLE_DB, _NEGLIGIBLE_DB)
    return Blend(smooth, band, likeliest, chance)


def _prior(rings: Rings, usual: tuple, spreads: tuple, last: Profile, trust: float) -> Prior:
    # A ring's first beam only sets its offset.
    evidence = rings.weight.sum() * (1 - np.unique(rings.group).size / max(rings.group.size, 1))
    centre = np.array(usual) * evidence / (evidence + _HALF_EVIDENCE)
    return Prior(centre + trust * (np.array(last.coefficients) - centre), np.array(spreads))


def fit_stratiform(rings: Rings, hints: list[Hint], last: Profile, trust: float) -> Blend:
    """The mean over every melting height, with a band and without."""
    fit, usual = constants.FIT, np.array([_USUAL_DEPTH])
    problem = _Problem(rings)
    prior = _prior(rings, fit.stratiform, fit.stratiform_spreads, last, trust)
    # Only a hint can place the melting beneath the antenna, where no beam looks.
    hinges = np.r_[_CANDIDATE_HEIGHTS[::2], [hint.height for hint in hints]]
    (plain, plain_cost), (coarse, coarse_cost) = threaded_map(
        lambda trial: _candidates(problem, trial[0], usual, trial[1], hints),
        [(hinges, prior.without_band()), (_CANDIDATE_HEIGHTS, prior)],
    )
    # The best height and its two neighbours are looked at more closely.
    best = coarse[coarse_cost.argmin(), 0]
    fine, fine_cost = _candidates(problem, best + _REFINEMENTS, _DEPTHS, prior, hints)
    others = np.abs(coarse[:, 0] - best) > _REFINEMENTS.max()
    # Each candidate stands for its share of the heights and depths.
    plain_cost += _REMEMBERED_BAND * trust * ramp(np.array(last.strength), *_WEAKEST_BAND) - np.log(
        2
    )
    depth_weights = np.exp(-(((_DEPTHS - _USUAL_DEPTH) / _DEPTH_SPREAD) ** 2) / 2)
    fine_cost += np.log(_REFINEMENTS.size / 3 * depth_weights.sum())
    return _blend(
        np.vstack([plain, coarse[others], fine]), np.r_[plain_cost, coarse_cost[others], fine_cost]
    )


def fit_convective(rings: Rings, stratiform: Blend, last: Profile, trust: float) -> Blend:
    """Profiles without a band, which bend at the melting height as far as that is known."""
    prior = _prior(rings, constants.FIT.convective, constants.FIT.convective_spreads, last, trust)
    melting = Hint(stratiform.likeliest.height, stratiform.band_chance)
    heights, depths = melting.height + _CONVECTIVE_HINGES, np.array([_USUAL_DEPTH])
    heights = heights[heights >= min(melting.height, _CANDIDATE_HEIGHTS[0])]
    return _blend(*_candidates(_Problem(rings), heights, depths, prior.without_band(), [melting]))
