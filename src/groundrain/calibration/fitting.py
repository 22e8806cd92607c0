"""Fit the powered exponential of Eq. 5 to a sample semivariogram."""

import numpy as np
from scipy.optimize import least_squares

from ..model.variogram import correlation
from .empirical import SampleVariogram
from .parameters import FitRules


def fit_variogram(sample: SampleVariogram, rules: FitRules) -> tuple[float, float]:
    """Alpha and length in metres, or NaN for both if the sample does not determine them."""
    usable = sample.lags <= rules.max_lag_share * sample.lags.max(initial=0)
    usable &= sample.pairs >= rules.min_pairs
    if usable.sum() < rules.min_lags:
        return np.nan, np.nan
    lags, values = sample.lags[usable], sample.semivariance[usable]
    # Pairs over lag squared favours the short lags, which are those that kriging uses.
    weights = np.sqrt(sample.pairs[usable]) / lags
    weights /= weights.max()

    def misfit(parameters: np.ndarray) -> np.ndarray:
        return weights * (1 - correlation(lags / np.exp(parameters[1]), parameters[0]) - values)

    crossing = lags[np.abs(values - (1 - np.exp(-1))).argmin()]
    bounds = [rules.min_alpha, -np.inf], [2, np.inf]
    fit = least_squares(misfit, [1.5, np.log(crossing)], bounds=bounds)
    alpha, length = float(fit.x[0]), float(np.exp(fit.x[1]))
    determined = rules.min_length <= length <= rules.max_length_in_lags * lags.max()
    return (alpha, length) if fit.success and determined else (np.nan, np.nan)
