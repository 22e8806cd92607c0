import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import groundrain
from groundrain.kriging.neighbourhood import krige_level
from groundrain.kriging.stencil import step_down_stencil
from groundrain.model.rain import rain_types, zero_if_dry

import reference_kriging as reference
from volumes import small_radar, values

TABLE_2 = groundrain.VariogramSet()
HEIGHTS, CELL = np.array([0.0, 1000.0, 2000.0]), (1000.0, 1000.0)


def krige(field, types, heights=HEIGHTS, spacing=CELL, variograms=TABLE_2):
    options = {"heights": heights, "spacing": spacing, "variograms": variograms}
    return krige_level(field, types, types[0] < 0, **options)


def random_field(seed, missing, size=12):
    random = np.random.default_rng(seed)
    field = zero_if_dry(30 + 60 * ndimage.gaussian_filter(random.normal(size=(3, size, size)), 1))
    field[random.random(field.shape) < missing] = np.nan
    field[0, :, : size // 2] = np.nan
    return field


@given(
    seed=st.integers(0, 10**6),
    missing=st.sampled_from([0, 0.1, 0.7]),
    heights=st.sampled_from([HEIGHTS, np.array([500.0, 800.0, 2500.0])]),
    spacing=st.sampled_from([CELL, (500.0, 750.0), (2000.0, 2000.0)]),
)
def test_kernel_matches_the_equations(seed, missing, heights, spacing):
    field = random_field(seed, missing)
    types = rain_types(field)
    expected = [
        reference.krige(field, types, heights, spacing, *cell) for cell in np.argwhere(types[0] < 0)
    ]
    found = krige(field, types, heights, spacing)
    np.testing.assert_allclose(np.transpose(found), expected, rtol=0, atol=1e-6)


def test_kernel_matches_the_equations_where_many_mixed_targets_share_a_pattern():
    field = np.random.default_rng(0).uniform(20, 45, (3, 40, 40))
    field[0] = np.nan
    types = rain_types(field)
    cells = np.argwhere(types[0] < 0)[::7]
    expected = [reference.krige(field, types, HEIGHTS, CELL, *cell) for cell in cells]
    np.testing.assert_allclose(np.transpose(krige(field, types))[::7], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("low", "high"), [(20, 34), (36, 55), (20, 55)])
def test_kernel_matches_gstools(low, high):
    import gstools

    field = np.random.default_rng(1).uniform(low, high, (3, 9, 9))
    field[0] = np.nan
    types = rain_types(field)
    cells, points = reference.controls(types, HEIGHTS, CELL, 4, 4)
    convective = types[cells] == 2
    share = convective.mean()
    alpha, across, up = np.average(
        [(1.43, 8400, 2560), (1.78, 3380, 4110)], axis=0, weights=[1 - share, share]
    )
    model = gstools.Stable(dim=3, len_scale=[up, across, across], alpha=alpha, rescale=1)
    origin = np.zeros((3, 1))
    if 0 < share < 1:
        peer = gstools.krige.ExtDrift(model, points.T, field[cells], convective * 1.0)
        expected = peer(origin, ext_drift=[float(share > 0.5)])
    else:
        expected = gstools.krige.Ordinary(model, points.T, field[cells])(origin)
    np.testing.assert_allclose(np.array(krige(field, types))[:, 40], np.ravel(expected), atol=1e-6)


def test_figure_16_has_positive_weights_below_and_negative_above():
    types = np.full((3, 7, 7), -1)
    types[1, 1:6, 1:6] = 2
    types[1, 1:6:4, 1:6:4] = -1
    types[2, 3, 3] = 2  # the symmetric 22: 21 on the lower level and one above the centre
    other = np.full((3, 7, 7), -1)
    other[1, 2:5, 2:5] = other[2, 2:5, 2:5] = other[1, 1:6, 3] = other[1, 3, 1:6] = 2  # or 13 and 9
    for layout in (types, other):
        weights = np.zeros(layout.shape)
        for cell in map(tuple, np.argwhere(layout > 0)):
            impulse = np.zeros(layout.shape)
            impulse[cell] = 1
            weights[cell] = krige(impulse, layout)[0][24]
        assert np.count_nonzero(weights) == 22
        assert weights.sum() == pytest.approx(1)
        assert weights[1].sum() > 1 > 0 > weights[2].sum()
        assert (weights[1, 2:5, 2:5] > 0).all()
        assert weights[2, 3, 3] < 0


def test_a_gaussian_variogram_on_a_fine_lattice_stays_stable():
    gaussian = groundrain.Variogram(
        horizontal_alpha=2, horizontal_length=20e3, vertical_alpha=2, vertical_length=20e3
    )
    field = np.broadcast_to(25 + 0.1 * np.arange(15.0), (3, 15, 15)).copy()
    expected, field[0] = field[0].flatten(), np.nan
    variograms = groundrain.VariogramSet(stratiform=gaussian)
    found, _ = krige(field, rain_types(field), HEIGHTS / 4, (250.0, 250.0), variograms)
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_the_whole_cascade_matches_the_equations_level_by_level():
    stack = groundrain.to_cappi(small_radar(), method="wesson-pegram", max_range=40e3)
    filled = groundrain.cascade_krige(stack)
    observed, cube = values(stack, "reflectivity"), values(filled)
    for level, row, column in [(0, 15, 66), (0, 40, 40), (0, 60, 25), (3, 40, 43), (0, 20, 62)]:
        slab = cube[level : level + 3].copy()
        assert np.isnan(observed[level, row, column])
        slab[0][np.isnan(observed[level])] = np.nan
        expected, _ = reference.krige(slab, rain_types(slab), HEIGHTS, CELL, row, column)
        assert cube[level, row, column] == pytest.approx(zero_if_dry(expected), abs=1e-4)


def test_stencil_is_ordinary_kriging_with_negative_weights_dropped():
    points = np.array([(500.0, y, x) for y in range(-2, 3) for x in range(-2, 3)]) * [1, 1e3, 1e3]
    expected = reference.weights(points, np.full(25, 2), np.zeros(3))[0].clip(0)
    stencil, _ = step_down_stencil(TABLE_2.convective, 500.0, 0.0, CELL)
    np.testing.assert_allclose(stencil.ravel(), expected / expected.sum(), atol=1e-6)
