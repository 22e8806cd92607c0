"""Block kriging and the scores, against GSTools, quadrature and SciPy."""

import gstools
import numpy as np
import pytest
from scipy import integrate, stats

from groundrain.gauges.comparing.blocks import block_weights
from groundrain.gauges.comparing.scores import score

MODELS = [(1.53, 8400, 0.10), (1.85, 3380, 0.03)]
POINTS = np.array([[300.0, -200], [4000, 1000], [-2500, 3000], [500, -6000], [-900, 700]])


@pytest.mark.parametrize(("alpha", "length", "nugget"), MODELS)
def test_block_estimate_is_the_mean_of_gstools_point_estimates(alpha, length, nugget):
    amounts = np.array([12.0, 3, 25, 0, 9])
    model = gstools.Stable(dim=2, var=1 - nugget, len_scale=length, alpha=alpha, nugget=nugget)
    axis = np.arange(-1475, 1500, 50.0)
    field, _ = gstools.krige.Ordinary(model, POINTS.T, amounts, exact=False).structured(
        [axis, axis]
    )
    weights = block_weights(
        POINTS, np.zeros(2), size=3000, alpha=alpha, length=length, nugget=nugget
    )
    assert weights @ amounts == pytest.approx(field.mean(), rel=2e-4)


@pytest.mark.parametrize(("alpha", "length", "nugget"), MODELS)
def test_two_gauge_weights_match_adaptive_quadrature(alpha, length, nugget):
    def variogram(x, y, point):
        return 1 - (1 - nugget) * np.exp(
            -((np.hypot(x - point[0], y - point[1]) / length) ** alpha)
        )

    near, far = (
        integrate.dblquad(variogram, -1500, 1500, -1500, 1500, (point,), epsrel=1e-6)[0] / 9e6
        for point in POINTS[:2]
    )
    expected = 0.5 + (far - near) / (2 * variogram(*POINTS[0], POINTS[1]))
    weights = block_weights(
        POINTS[:2], np.zeros(2), size=3000, alpha=alpha, length=length, nugget=nugget
    )
    np.testing.assert_allclose(weights, [expected, 1 - expected], atol=1e-5)


def test_gauges_at_one_spot_share_the_weight():
    twins = np.zeros((2, 2))
    weights = block_weights(twins, np.zeros(2), size=3000, alpha=1.85, length=3380, nugget=0.03)
    np.testing.assert_allclose(weights, 0.5)


def test_scores_worked_out_on_paper():
    scores = score(np.array([2.0, 4, 9]), np.array([1.0, 5, 6]), shift=0.1)
    expected = {"bias": 1, "bias_ratio": 1.25, "sse": 11, "msse": 11 / 3, "r2": 16**2 / (26 * 14)}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_tests_match_scipy_box_cox_when_gauges_read_zero():
    radar, gauge = np.random.default_rng(1).gamma(1.5, [[5], [4]], (2, 40))
    gauge[:3] = 0
    scores = score(radar, gauge, shift=0.1)
    transformed, exponent = stats.boxcox(np.concatenate([radar, gauge]) + 0.1)
    first, second = transformed.reshape(2, -1)
    assert scores["box_cox_lambda"] == pytest.approx(exponent, abs=1e-4)
    assert scores["ks_p"] == pytest.approx(stats.ks_2samp(radar, gauge).pvalue)
    welch = stats.ttest_ind(first, second, equal_var=False)
    assert scores["mean_p"] == pytest.approx(welch.pvalue, rel=1e-3)
    # For two samples of one size, Bartlett's test is all but the F-test.
    assert scores["spread_p"] == pytest.approx(stats.bartlett(first, second).pvalue, rel=1e-2)


def test_each_test_detects_its_own_kind_of_difference():
    normal = stats.norm.ppf(np.linspace(0.01, 0.99, 60))
    wetter = score(np.exp(3 + normal / 2), np.exp(2 + normal / 2), shift=0.1)
    wider = score(np.exp(2 + normal), np.exp(2 + normal / 2), shift=0.1)
    assert max(wetter["mean_p"], wetter["ks_p"]) < 0.05 < wetter["spread_p"]
    assert wider["spread_p"] < 0.05 < wider["mean_p"]


@pytest.mark.filterwarnings("error")
def test_a_dry_period_has_errors_but_no_correlation():
    scores = score(np.zeros(5), np.zeros(5), shift=0.1)
    assert scores["sse"] == 0
    assert np.isnan([scores["r2"], scores["bias_ratio"], scores["mean_p"]]).all()
