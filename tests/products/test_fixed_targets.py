"""A total warns of clutter that stays put, and not of rain that does."""

import warnings

import numpy as np
import pytest

import groundrain
from groundrain import GroundrainWarning, SimulatedStorm
from groundrain.products.site.fixed_targets import FixedTargets

from volumes import SMALL, small_radar

TIMES = range(0, 1201, 300)
DRY = SimulatedStorm(stratiform=None, cells=())
AXIS = np.arange(-10e3, 11e3, 1e3)


def targets_named(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return [str(each.message) for each in caught if "fixed target" in str(each.message)]


@pytest.mark.parametrize("storm", [DRY, SimulatedStorm()], ids=["dry", "in rain"])
def test_a_target_is_named_until_the_site_is_learned(storm):
    scans = [small_radar(storm, time=time, clutter=[(-20e3, 30e3, 58)]) for time in TIMES]
    options = {"remove_clutter": False, **SMALL}
    with pytest.warns(
        GroundrainWarning, match=r"x = -(19|2[01]) km, y = (29|3[01]) km.*learn_site"
    ):
        groundrain.accumulate(scans, **options)
    parts = groundrain.accumulate_periods(scans, period=300, **options)
    assert len(targets_named(list, parts)) == 1
    site = groundrain.learn_site(scans, **SMALL)
    assert not targets_named(groundrain.accumulate, scans, site_model=site, **options)


@pytest.mark.parametrize("resolution", [1e3, 2e3, 6e3])
@pytest.mark.parametrize("stratiform", [None, 25])
def test_showers_that_stand_still_are_no_targets(stratiform, resolution):
    cells = ((30e3, -24e3, 1.8e3, 50.0), (-12e3, 6e3, 3e3, 55.0), (0, 42e3, 2e3, 35.0))
    storm = SimulatedStorm(stratiform=stratiform, cells=cells, velocity=(0, 0))
    scans = [small_radar(storm, time=time, noise=0.7) for time in TIMES]
    assert not targets_named(groundrain.accumulate, scans, resolution=resolution, **SMALL)


@pytest.mark.parametrize(
    ("scans", "minutes", "named"),
    [
        ([(5, 0)] * 4 + [(9, 8)] * 20, 5, True),  # then rain hides it
        ([(5, 0)] * 4 + [(0, 0)] * 20, 5, False),  # it did not last
        ([(5, 0)] * 8, 1, False),  # too soon for a small shower to have moved
        ([(5, np.nan)] * 8, 5, False),  # the edge of the coverage
    ],
)
def test_what_counts_as_evidence(scans, minutes, named):
    targets = FixedTargets(AXIS, AXIS)
    for number, (point, around) in enumerate(scans):
        rate = np.full((AXIS.size,) * 2, around, float)
        rate[10, 10] = point
        targets.add(rate, np.datetime64(number * minutes, "m"))
    assert bool(targets_named(targets.warn)) == named


def test_real_lines_of_storms_are_no_targets(data):
    assert not targets_named(groundrain.accumulate, data / "sequences/khtx", morph=False)
