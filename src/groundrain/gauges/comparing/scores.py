"""Scores and significance tests for paired radar and gauge amounts (Sections 6.1 and 6.4)."""

import numpy as np
from scipy import optimize, special, stats

# Name: (meaning, unit).
SCORES = {
    "count": ("gauges compared", "1"),
    "radar_mean": ("mean of the radar amounts", "mm"),
    "gauge_mean": ("mean of the gauge amounts", "mm"),
    "radar_std": ("standard deviation of the radar amounts", "mm"),
    "gauge_std": ("standard deviation of the gauge amounts", "mm"),
    "bias": ("mean of radar less gauge", "mm"),
    "bias_ratio": ("radar mean over gauge mean", "1"),
    "r2": ("squared Pearson correlation", "1"),
    "sse": ("sum of squared errors", "mm2"),
    "msse": ("sum of squared errors over the number of gauges", "mm2"),
    "box_cox_lambda": ("exponent of the Box-Cox transform", "1"),
    "ks_p": ("p-value of the Kolmogorov-Smirnov test of equal distributions", "1"),
    "mean_p": ("p-value of Welch's t-test of equal means", "1"),
    "spread_p": ("p-value of the F-test of equal variances", "1"),
}
_FEWEST_FOR_TESTS = 3
_LAMBDA_BOUNDS = (-2.0, 2.0)
_CONSTANT_MM = 1e-6  # kriging a uniform field leaves rounding noise


def score(radar: np.ndarray, gauge: np.ndarray, *, shift: float) -> dict[str, float]:
    """Every entry of `SCORES`; NaN where too few or constant amounts leave one undefined."""
    scores = dict.fromkeys(SCORES, np.nan) | {"count": len(radar)}
    if not len(radar):
        return scores
    errors = radar - gauge
    scores |= {"radar_mean": radar.mean(), "gauge_mean": gauge.mean(), "bias": errors.mean()}
    scores |= {"sse": errors @ errors, "msse": errors @ errors / len(errors)}
    if gauge.mean() > 0:
        scores["bias_ratio"] = radar.mean() / gauge.mean()
    if len(radar) > 1:
        scores |= {"radar_std": radar.std(ddof=1), "gauge_std": gauge.std(ddof=1)}
    if len(radar) >= _FEWEST_FOR_TESTS and min(np.ptp(radar), np.ptp(gauge)) > _CONSTANT_MM:
        scores["r2"] = np.corrcoef(radar, gauge)[0, 1] ** 2
        scores |= _test_after_box_cox(radar + shift, gauge + shift)
    return scores


def _test_after_box_cox(radar: np.ndarray, gauge: np.ndarray) -> dict[str, float]:
    # One exponent for both samples: two would put them on scales that cannot be compared.
    pooled = np.concatenate([radar, gauge])
    exponent = optimize.minimize_scalar(
        lambda value: -stats.boxcox_llf(value, pooled), bounds=_LAMBDA_BOUNDS, method="bounded"
    ).x
    # Rescaling changes no test, and keeps large amounts apart under a negative exponent.
    radar, gauge = (special.boxcox(v / stats.gmean(pooled), exponent) for v in (radar, gauge))
    variance_ratio = stats.f(len(radar) - 1, len(gauge) - 1)
    ratio = radar.var() / gauge.var()
    return {
        "box_cox_lambda": exponent,
        "ks_p": _kolmogorov_smirnov(radar, gauge),
        "mean_p": stats.ttest_ind(radar, gauge, equal_var=False).pvalue,
        "spread_p": 2 * min(variance_ratio.cdf(ratio), variance_ratio.sf(ratio)),
    }


def _kolmogorov_smirnov(radar: np.ndarray, gauge: np.ndarray) -> float:
    # SciPy's exact sum can round to more than 1, and then warns.
    rough = stats.ks_2samp(radar, gauge, method="asymp").pvalue
    return rough if rough > 1 - 1e-6 else stats.ks_2samp(radar, gauge).pvalue
