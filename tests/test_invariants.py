"""What must hold for every method."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import groundrain

from volumes import DBZ, METHODS, RATE, SMALL, ground, mesh, pyart, small_radar, values
from volumes import with_reflectivity as recoded

pytestmark = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def noisy():
    return small_radar(noise=1.0)


def estimate(volume, method, **options):
    return groundrain.estimate_ground_rainfall(volume, method=method, **SMALL, **options)


@pytest.mark.parametrize("dbz", [19.0, 30.0, 35.0, 50.0])
def test_a_constant_field_stays_constant(noisy, method, dbz):
    grid = estimate(recoded(noisy, dbz), method)
    in_range = np.hypot(*mesh(grid)) <= 60e3
    np.testing.assert_allclose(ground(grid)[in_range], dbz, atol=1e-3)
    assert np.isnan(ground(grid)[~in_range]).all()


@pytest.mark.parametrize("dry", [np.ma.masked, -32.0, 6.0])
def test_a_dry_volume_stays_dry(noisy, method, dry):
    grid = estimate(recoded(noisy, dry), method)
    for field in (DBZ, RATE, "rain_type"):
        assert (ground(grid, field)[np.hypot(*mesh(grid)) <= 60e3] == 0).all()


def test_observed_rain_is_untouched_and_every_cell_in_range_is_filled(noisy, method):
    stack = groundrain.to_cappi(noisy, method=method, **SMALL)
    before, after = values(stack, "reflectivity"), values(groundrain.cascade_krige(stack))
    np.testing.assert_array_equal(after[before > 18], before[before > 18])
    assert (after[before <= 18] <= 18).all()
    if method in ("adaptive", "wesson-pegram"):
        assert np.isfinite(after[:, np.hypot(*mesh(stack)) <= 60e3]).all()


@pytest.mark.parametrize(("turn", "flip"), [(360, np.fliplr), (180, np.flipud), (90, np.transpose)])
def test_a_mirrored_volume_gives_the_mirrored_rain(noisy, method, turn, flip):
    mirrored = copy.deepcopy(noisy)
    mirrored.azimuth["data"] = (turn - noisy.azimuth["data"]) % 360
    expected = flip(ground(estimate(noisy, method)))
    np.testing.assert_allclose(ground(estimate(mirrored, method)), expected, atol=0.01)


@pytest.mark.parametrize("terrain", [None, 1200 + np.add.outer(np.arange(121.0), np.arange(121))])
def test_every_route_gives_the_same_answer(noisy, method, terrain, tmp_path):
    whole = estimate(noisy, method, ground_altitude=terrain)
    stack = groundrain.to_cappi(noisy, method=method, ground_altitude=terrain, **SMALL)
    from_stack = groundrain.estimate_ground_rainfall(stack, method=method)
    stack.add_field("rain_type", groundrain.classify_rain(stack))
    stack.add_field(DBZ, groundrain.correct_bright_band(stack))
    pyart.io.write_grid(str(tmp_path / "stack.nc"), stack)
    stored = pyart.io.read_grid(str(tmp_path / "stack.nc"))
    for grid in (
        from_stack,
        groundrain.cascade_krige(stack, refl_field=DBZ),
        groundrain.cascade_krige(stored, refl_field=DBZ),
        groundrain.estimate_ground_rainfall(tmp_path / "stack.nc", method=method),
    ):
        for field in whole.fields:
            np.testing.assert_array_equal(ground(grid, field), ground(whole, field), field)


def test_inputs_are_not_changed(noisy, method):
    radar = copy.deepcopy(noisy)
    gatefilter = pyart.filters.GateFilter(radar)
    gatefilter.exclude_above("reflectivity", 45)
    stack = groundrain.to_cappi(radar, method=method, gatefilter=gatefilter, **SMALL)
    before, names = values(stack, "reflectivity"), set(stack.fields)
    for step in (
        groundrain.classify_rain,
        groundrain.correct_bright_band,
        groundrain.cascade_krige,
    ):
        step(stack)
    np.testing.assert_array_equal(values(stack, "reflectivity"), before)
    assert set(stack.fields) == names
    for part in ("data", "mask"):
        pair = (getattr(r.fields["reflectivity"]["data"], part) for r in (radar, noisy))
        np.testing.assert_array_equal(*pair)


def test_calls_from_several_threads_agree(noisy, method):
    expected = ground(estimate(noisy, method))
    with ThreadPoolExecutor(3) as pool:
        for grid in pool.map(estimate, [noisy] * 3, [method] * 3):
            np.testing.assert_array_equal(ground(grid), expected)
