"""The steps of the calibration, against GSTools, PyKrige and fields of known variogram."""

import gstools
import numpy as np
import pytest
from pykrige import OrdinaryKriging
from scipy import fft, optimize
from scipy.spatial.distance import cdist

from groundrain.calibration.clustering import fuzzy_c_means
from groundrain.calibration.empirical import (
    SampleVariogram,
    horizontal_variogram,
    standardise,
    vertical_variogram,
)
from groundrain.calibration.fitting import fit_variogram
from groundrain.calibration.parameters import FitRules, RegionRules
from groundrain.calibration.regions import find_regions
from groundrain.calibration.sensitivity import krige_points
from groundrain.calibration.survey import summarise, survey_stack
from groundrain.errors import GroundrainError, GroundrainWarning
from groundrain.model.variogram import VariogramSet

KM = (1e3, 1e3)
GSTOOLS_NAMES = {"classical": "matheron", "cressie-hawkins": "cressie"}


def gaussian_field(shape, alpha, lengths, seed):
    """Unit variance and covariance exp(-h**alpha) on a 1 km lattice, by circulant embedding."""
    padded = [2 * size for size in shape]
    axes = [fft.fftfreq(n, 1 / n) * 1e3 / length for n, length in zip(padded, lengths, strict=True)]
    lag = np.sqrt(sum(axis**2 for axis in np.meshgrid(*axes, indexing="ij", sparse=True)))
    spectrum = fft.rfftn(np.exp(-(lag**alpha))).real.clip(0)
    noise = fft.rfftn(np.random.default_rng(seed).normal(size=padded))
    return fft.irfftn(np.sqrt(spectrum) * noise)[tuple(slice(size) for size in shape)]


def holed(shape):
    random = np.random.default_rng(0)
    return np.where(random.random(shape) < 0.2, np.nan, random.gamma(2, size=shape).cumsum(0))


@pytest.mark.parametrize("estimator", GSTOOLS_NAMES)
@pytest.mark.parametrize("spacing", [KM, (2e3, 1e3)])
def test_horizontal_estimators_match_gstools(estimator, spacing):
    level = holed((14, 19))
    points = np.argwhere(np.isfinite(level)) * spacing
    _, expected, counts = gstools.vario_estimate(
        points.T,
        level[np.isfinite(level)],
        np.arange(500, 11e3, 1e3),
        estimator=GSTOOLS_NAMES[estimator],
        return_counts=True,
    )
    sample = horizontal_variogram(level, spacing, estimator)
    np.testing.assert_array_equal(sample.pairs[:10], counts)
    # GSTools adds a term 0.045 / N**2 that Eq. 4 leaves out.
    np.testing.assert_allclose(sample.semivariance[:10], expected, rtol=1e-5)


@pytest.mark.parametrize("estimator", GSTOOLS_NAMES)
def test_vertical_estimators_match_gstools(estimator):
    block = holed((8, 15, 15))
    expected = gstools.vario_estimate_axis(block, 0, estimator=GSTOOLS_NAMES[estimator])
    sample = vertical_variogram(block, np.arange(8) * 1e3, estimator)
    np.testing.assert_allclose(sample.semivariance, expected[1:], rtol=1e-5)
    np.testing.assert_allclose(sample.lags, np.arange(1, 8) * 1e3)


def exact_sample(alpha=1.53, length=8400):
    lags = np.arange(1, 41) * 1e3
    values = gstools.Stable(alpha=alpha, len_scale=length).variogram(lags)
    return SampleVariogram(lags=lags, semivariance=values, pairs=np.full(40, 30))


def test_fit_uses_half_the_lags_and_bins_of_thirty_pairs():
    sample = exact_sample()
    sample.semivariance[20:] = 50
    sample.semivariance[2], sample.pairs[2] = 50, 29
    assert fit_variogram(sample, FitRules()) == pytest.approx((1.53, 8400), rel=1e-4)
    sample.semivariance[19] = 50  # the last lag that counts
    assert fit_variogram(sample, FitRules()) != pytest.approx((1.53, 8400), rel=1e-2)


@pytest.mark.filterwarnings("error")
def test_what_the_data_cannot_determine_is_not_fitted():
    flat = horizontal_variogram(standardise(np.full((9, 9), 30.0)), KM, "classical")
    for sample in (flat, exact_sample(length=200e3)):
        assert np.isnan(fit_variogram(sample, FitRules())).all()


@pytest.mark.parametrize(
    ("estimator", "alpha", "length"), [("cressie-hawkins", 1.0, 3000), ("classical", 1.85, 3380)]
)
def test_horizontal_fit_recovers_a_simulated_field(estimator, alpha, length):
    # One field's length scatters by up to 10%, so the mean of ten is held to three deviations.
    fields = (standardise(gaussian_field((60, 60), alpha, (length,) * 2, s)) for s in range(10))
    fits = [fit_variogram(horizontal_variogram(f, KM, estimator), FitRules()) for f in fields]
    assert tuple(np.mean(fits, axis=0)) == pytest.approx((alpha, length), rel=0.1)


def test_small_regions_bias_the_fit_as_the_manual_says():
    fields = (gaussian_field((60, 60), 1.53, (8400, 8400), seed)[:30, :40] for seed in range(30))
    samples = (horizontal_variogram(standardise(f), KM, "cressie-hawkins") for f in fields)
    alpha, length = np.mean([fit_variogram(sample, FitRules()) for sample in samples], axis=0)
    assert (alpha, length / 1e3) == pytest.approx((1.8, 6.4), abs=0.1)


@pytest.mark.parametrize(("alpha", "length"), [(1.33, 2560), (1.71, 4110)])
def test_vertical_fit_recovers_a_simulated_field(alpha, length):
    block = standardise(gaussian_field((16, 80, 80), alpha, (length, 2e3, 2e3), seed=1))
    sample = vertical_variogram(block, np.arange(16) * 1e3, "cressie-hawkins")
    assert fit_variogram(sample, FitRules()) == pytest.approx((alpha, length), rel=0.05)


def test_fuzzy_c_means_minimises_its_objective():
    points = np.random.default_rng(2).normal([[1.8, 3]] * 30 + [[1.5, 8]] * 20, [0.2, 1.5])

    def objective(centres):  # with the best memberships substituted in
        return (1 / (1 / cdist(points, centres.reshape(2, 2)) ** 2).sum(axis=1)).sum()

    centres, memberships = fuzzy_c_means(points)
    np.testing.assert_allclose(centres.ravel(), optimize.minimize(objective, [1, 2, 1, 9]).x, 1e-4)
    assert (memberships.argmax(axis=1) == [0] * 30 + [1] * 20).mean() > 0.9


def test_point_kriging_matches_pykrige():
    random = np.random.default_rng(3)
    points, targets, values = random.random((80, 2)), random.random((9, 2)), random.random(80)
    model = gstools.Stable(dim=2, alpha=1.53, len_scale=0.3)
    expected, _ = OrdinaryKriging(*points.T, values, variogram_model=model).execute(
        "points", *targets.T, n_closest_points=25, backend="loop"
    )
    actual = krige_points(points, values, targets, alpha=1.53, length=0.3, controls=25)
    np.testing.assert_allclose(actual, expected, rtol=1e-6)


def test_regions_are_found_by_type_and_do_not_overlap():
    level = np.full((100, 150), -32.0)
    level[10:40, 5:85], level[60:90, 100:140], level[60:, :50] = 25, 45, np.nan
    found = [(t, r.start, c.start) for t, r, c in find_regions(level, KM, RegionRules())]
    assert found == [("convective", 60, 100), ("stratiform", 10, 5), ("stratiform", 10, 45)]


def survey(reflectivity):
    axes = (np.arange(size) * 1e3 for size in reflectivity.shape)
    return list(survey_stack(reflectivity, *axes, volume="", height=4e3, estimator="classical"))


@pytest.fixture(scope="module")
def regions():
    """Simulated stratiform rain that is long and shallow, and convection that is short and tall."""
    stratiform = 26 + 2 * gaussian_field((14, 90, 120), 1.5, (2e3, 6e3, 6e3), seed=4)
    convective = 48 + 4 * gaussian_field((14, 90, 120), 1.8, (4e3, 2.5e3, 2.5e3), seed=5)
    profile = np.linspace(0, -12, 14).reshape(-1, 1, 1)  # must not count as variability
    return survey(stratiform), survey(convective + 4 + profile)


def test_the_two_types_are_recovered_clustered_and_checked(regions):
    calibration = summarise(regions[0] + regions[1])
    for variogram, expected in [
        (calibration.variograms.stratiform, (1.5, 6e3, 1.5, 2e3)),
        (calibration.variograms.convective, (1.8, 2.5e3, 1.8, 4e3)),
    ]:
        assert tuple(vars(variogram).values()) == pytest.approx(expected, rel=0.15)
    assert calibration.clusters.loc[("horizontal", "long"), "convective"] == 0
    assert calibration.clusters.loc[("vertical", "long"), "stratiform"] == 0

    table = calibration.sensitivity.loc["stratiform"]
    fits = calibration.fits.query("rain_type == 'stratiform' and direction == 'horizontal'")
    assert table["length"]["length + sd"] == pytest.approx(
        fits["length"].mean() + fits["length"].std()
    )
    kriged, observed = table.drop("observed"), table.loc["observed"]
    assert kriged["sse"].nunique() == 5
    assert kriged["rmse"].between(0.1, observed["std"] / 2).all()
    np.testing.assert_allclose(kriged["mean"], observed["mean"], atol=0.2)


def test_a_type_without_regions_keeps_table_2_with_a_warning(regions):
    with pytest.warns(GroundrainWarning, match=r"convective horizontal \(0\).*paper's values"):
        variograms = summarise(regions[0]).variograms
    assert variograms.convective == VariogramSet().convective
    assert variograms.stratiform != VariogramSet().stratiform


def test_no_rain_is_refused():
    with pytest.raises(GroundrainError, match="Add volumes with widespread rain"):
        summarise(survey(np.full((8, 60, 60), -32.0)))
