"""The profile that, seen through the beam, best explains the rings.

Every prior is centred on a flat profile (or on the last scan's), so where the volume shows
nothing, nothing is corrected.
"""

from dataclasses import dataclass

import numpy as np

from . import constants
from .profile import HEIGHTS, PEAK, RAIN_SLOPE, SNOW_STEP, Profile, beam_weights, shapes
from .rings import Rings

_CANDIDATE_HEIGHTS = np.arange(200.0, 6001.0, 200.0)
_REFINEMENTS = np.arange(-150.0, 151.0, 50.0)
_DEPTHS = np.array([400.0, 520.0, 680.0, 880.0])
_USUAL_DEPTH, _DEPTH_SPREAD = 520.0, 150.0
_USUAL_HEIGHT, _HEIGHT_SPREAD = 3000.0, 3000.0
_HINT_SPREAD = 400.0
_WORST_HINT_COST = 6.0  # a clear band overrules a wrong hint
_OUTLIER_DB = 2.0
_ITERATIONS = 4
_FIXED = 1e-6


@dataclass(frozen=True)
class Hint:
    """Outside evidence of the melting height, with a strength from 0 to 1."""

    height: float
    strength: float


class _Problem:
    """Robust Gauss-Newton fits of the coefficients, for many heights and depths at once."""

    def __init__(self, rings: Rings, centre: np.ndarray) -> None:
        weights = beam_weights(rings.height, rings.spread)
        reached = weights.max(axis=0, initial=0) > 1e-5
        self.heights, self.beams = HEIGHTS[reached], weights[:, reached]
        self.rings, self.centre = rings, centre
        members = rings.group == np.arange(rings.group.max(initial=-1) + 1)[:, None]
        shares = members * rings.weight
        self.group_means = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - (self.group_means @ values)[self.rings.group]

    def solve(
        self, heights: np.ndarray, depths: np.ndarray, spreads: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(candidate, 5) coefficients and each candidate's negative log posterior."""
        basis = shapes(self.heights[:, None], heights, depths).astype(np.float32)
        basis[np.abs(basis) < 1e-6] = 0  # denormal numbers are very slow
        rows, count = self.rings.db.size, heights.size
        precision = self.rings.weight[:, None] / constants.FIT.noise**2
        centre = np.where(spreads > _FIXED, self.centre, 0)
        coefficients = np.tile(centre, (count, 1))
        for iteration in range(_ITERATIONS + 1):
            db = np.einsum("hcs,cs->hc", basis, coefficients.astype(np.float32))
            linear = np.exp(np.clip(db, -60, 60) * np.float32(np.log(10) / 10))
            seen = self.beams @ linear
            misfit = self._centred(self.rings.db[:, None] - 10 * np.log10(seen))
            softening = np.sqrt(1 + (misfit / _OUTLIER_DB) ** 2)
            if iteration == _ITERATIONS:
                break
            slopes = self.beams @ (basis * linear[..., None]).reshape(-1, count * 5)
            slopes = self._centred(slopes / np.repeat(seen, 5, axis=1)).reshape(rows, count, 5)
            slopes = slopes.transpose(1, 0, 2).astype(float)
            weighted = (slopes * (precision / softening).T[..., None]).transpose(0, 2, 1)
            pull = (
                weighted @ misfit.T[..., None] - ((coefficients - centre) / spreads**2)[..., None]
            )
            coefficients += np.linalg.solve(weighted @ slopes + np.diag(spreads**-2), pull)[..., 0]
        cost = (precision * _OUTLIER_DB**2 * (softening - 1)).sum(axis=0)
        cost += (((coefficients - centre) / spreads) ** 2).sum(axis=1) / 2
        return np.where(spreads > _FIXED, coefficients, 0), cost


def _best(
    problem: _Problem,
    heights: np.ndarray,
    depths: np.ndarray,
    spreads: np.ndarray,
    hints: list[Hint],
) -> tuple[Profile, float]:
    heights, depths = (grid.ravel() for grid in np.meshgrid(heights, depths))
    coefficients, cost = problem.solve(heights, depths, spreads)
    cost += ((heights - _USUAL_HEIGHT) / _HEIGHT_SPREAD) ** 2 / 2
    cost += ((depths - _USUAL_DEPTH) / _DEPTH_SPREAD) ** 2 / 2
    for hint in hints:
        miss = ((heights - hint.height) / _HINT_SPREAD) ** 2 / 2
        cost += hint.strength * np.minimum(miss, _WORST_HINT_COST)
    # A dip is no bright band, and snow is not brighter than the rain it melts into.
    cost += (
        1e6 * (coefficients[:, PEAK] < 0) + (np.maximum(coefficients[:, SNOW_STEP], 0) / 0.5) ** 2
    )
    # The mean of the candidates near the best changes smoothly with the data; the best jumps.
    near_best = np.abs(heights - heights[cost.argmin()]) <= 400
    likelihood = np.exp(cost.min() - cost) * near_best
    numbers = np.average(np.column_stack([heights, depths, coefficients]), 0, likelihood)
    return Profile.from_numbers(numbers), float(cost.min())


def _spreads(*, band: bool, convective: bool = False) -> np.ndarray:
    fit = constants.FIT
    spreads = np.array([6.0, 4.0, fit.rain_slope_spread, fit.snow_slope_spread, 2.0])
    if not band:
        spreads[PEAK] = spreads[SNOW_STEP] = _FIXED
    if convective:
        spreads[RAIN_SLOPE] = fit.convective_slope_spread
    return spreads


def fit_stratiform(rings: Rings, hints: list[Hint], remembered: np.ndarray) -> Profile:
    """The best profile, with a band only if the evidence asks for one."""
    fit, usual = constants.FIT, np.array([_USUAL_DEPTH])
    problem = _Problem(rings, remembered)
    # Only a hint can place the melting beneath the antenna, where no beam looks.
    hinges = np.r_[_CANDIDATE_HEIGHTS[::2], [hint.height for hint in hints]]
    plain, plain_cost = _best(problem, hinges, usual, _spreads(band=False), hints)
    coarse, _ = _best(problem, _CANDIDATE_HEIGHTS, usual, _spreads(band=True), hints)
    banded, cost = _best(problem, coarse.height + _REFINEMENTS, _DEPTHS, _spreads(band=True), hints)
    agreeing = [h.strength for h in hints if abs(h.height - banded.height) < 2 * _HINT_SPREAD]
    needed = fit.band_evidence * (1 - max(agreeing, default=0))
    if agreeing and remembered[PEAK] >= fit.weakest_band:
        needed = -1.0  # a remembered band stays until a scan speaks against it
    # A peak needs rain beneath it; snow that brightens down to the lowest beam is no band.
    seen_beneath = remembered[PEAK] > 0 or (rings.height < banded.height - banded.depth / 2).any()
    clear = banded.strength >= fit.weakest_band and plain_cost - cost >= needed
    return banded if clear and seen_beneath else plain


def fit_convective(rings: Rings, melting_height: float, remembered: np.ndarray) -> Profile:
    """The best profile without a band that bends at the stratiform melting height."""
    heights, depths = np.array([melting_height]), np.array([_USUAL_DEPTH])
    spreads = _spreads(band=False, convective=True)
    return _best(_Problem(rings, remembered), heights, depths, spreads, [])[0]
