"""Worked examples of Table 1, Eqs. 9-13 and the baselines."""

import numpy as np
import pytest

import groundrain
from groundrain.methods.paper.bright_band import correct_two_km, update_means

from volumes import ground, small_radar, values


def stack_of(*levels):
    """A stack with the given dBZ from 1 km up, and nothing known above."""
    stack = groundrain.to_cappi(small_radar(), method="wesson-pegram", max_range=4.5e3)
    cube = stack.fields["reflectivity"]["data"]
    cube[:] = np.ma.masked
    for level, dbz in enumerate(levels, 1):
        cube[level] = dbz
    return stack


def corrected(*levels, state=None):
    return groundrain.correct_bright_band(stack_of(*levels), state=state)


ONE_KM = np.tile([26.0, 30.0], (10, 5))  # mean 28, standard deviation 2


def test_table_1():
    types = groundrain.classify_rain(stack_of(18.0, 18.1, 34.9, 35.0))["data"][:, 0, 0]
    assert types[:6].tolist() == [None, 0, 1, 1, 2, None]


def test_eqs_9_and_10_with_a_break():
    means = update_means(None, 30.0)
    assert means == [30, 30]
    means = update_means(means, 20.0)
    assert means == pytest.approx([25, 29.5])
    for expected in (27.25, 28.375):
        means = update_means(means, None)
        assert means == pytest.approx([expected, 29.5])


def test_eqs_11_to_13():
    # The critical gradient is (22 - (28 + 2)) / 2 = -4, so 26.1 is affected and 26 is not.
    found = correct_two_km(np.array([26.0, 26.1, 33.0, 33.0]), np.array([22, 22, 22, 0]), 28, 2)
    assert found.tolist() == [26, 25, 25, 33]


def test_only_stratiform_pixels_at_2_km_change():
    two = np.full((10, 10), 33.0)
    two[0, 0] = 40
    field = corrected(ONE_KM, two, 22.0)
    assert field["bright_band_found"] == 1
    assert field["data"][1:4, 0, :2].tolist() == [[26, 30], [40, 25], [22, 22]]


@pytest.mark.parametrize(("wet_cells", "found"), [(9, 0), (10, 1)])
def test_each_level_must_be_a_tenth_stratiform(wet_cells, found):
    three = np.where(np.arange(100) < wet_cells, 22.0, 0.0).reshape(10, 10)
    assert corrected(ONE_KM, 33.0, three)["bright_band_found"] == found


def test_the_means_carry_from_scan_to_scan():
    state = groundrain.BrightBandState()
    assert corrected(28.0, 27.0, 20.0)["bright_band_found"] == 0
    corrected(ONE_KM, 34.0, 22.0, state=state)
    # The means become 29, 30.5 and 21, and the deviation 1.
    assert corrected(30.0, 27.0, 20.0, state=state)["data"][2, 0, 0] == (20 + 29) / 2


@pytest.mark.parametrize(("method", "expected"), [("nearest-pixel", 24), ("profile-average", 28)])
def test_baselines(method, expected):
    filled = groundrain.cascade_krige(stack_of(np.ma.masked, 24.0, 10.0, 32.0), method=method)
    assert (ground(filled) == expected).all()


def test_the_cascade_carries_a_gradient_downwards():
    cube = values(groundrain.cascade_krige(stack_of(np.ma.masked, 28.0, 24.0)))
    assert cube[0, 5, 5] > cube[1, 5, 5] > 28
