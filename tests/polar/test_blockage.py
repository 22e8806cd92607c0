"""Blocked beams, against simulated ridges and against wradlib."""

import numpy as np
import pytest
import wradlib

import groundrain
from groundrain import SimulatedStorm, estimate_ground_rainfall, simulate_volume
from groundrain.model.geometry import beam_height
from groundrain.polar.horizon import blockage_loss, terrain_horizon

from volumes import RATE, ground

SHEET = SimulatedStorm(cells=())
NEAR = {"max_range": 100e3}
NORTH, EAST = np.mgrid[-100:101, -100:101] * 1e3
DISTANCE, BEARING = np.hypot(EAST, NORTH), np.degrees(np.arctan2(EAST, NORTH)) % 360


def scan(*ridges, **options):
    return simulate_volume(SHEET, ridges=ridges, max_range=102e3, **options)


def shadow(start, end, distance, top):
    within = (BEARING - start - 2) % 360 < (end - start) % 360 - 4
    return within & (distance + 8e3 < DISTANCE) & (DISTANCE < 98e3)


def as_terrain(start, end, distance, top):
    crest = ((BEARING - start) % 360 < (end - start) % 360) & (abs(DISTANCE - distance) < 1500)
    return 1700 + np.where(crest, beam_height(DISTANCE, top), 0)


def rain(radar, **options):
    return np.nan_to_num(ground(estimate_ground_rainfall(radar, **NEAR, **options), RATE))


@pytest.fixture(scope="module")
def unblocked():
    return rain(scan())


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize(
    "ridge",
    [(290, 330, 6e3, 0.6), (340, 20, 15e3, 1.3), (250, 290, 30e3, 0.9), (300, 310, 4e3, 2.0)],
)
def test_the_rain_behind_a_ridge_is_recovered(unblocked, ridge, told):
    radar, behind = scan(ridge), shadow(*ridge)
    found = rain(radar, ground_altitude=as_terrain(*ridge) if told else None)
    left = rain(radar, correct_blockage=False)
    assert found[behind].sum() / unblocked[behind].sum() == pytest.approx(1, abs=0.1)
    assert left[behind].sum() / unblocked[behind].sum() < 0.7


def test_an_open_horizon_is_left_alone(radar):
    fields = groundrain.correct_sweeps(radar)
    assert fields["blockage_loss"]["data"].max() == 0
    assert fields["correction_flag"]["data"].max() <= 1


def test_virga_in_one_sector_is_no_ridge():
    radar = simulate_volume(SimulatedStorm(stratiform=15.0, bright_band=0, cells=()))
    dry_beneath = (radar.gate_z["data"] < 1200) & (radar.azimuth["data"][:, None] > 300)
    radar.fields["reflectivity"]["data"][dry_beneath] = np.ma.masked
    assert rain(radar)[shadow(300, 359, 5e3, 0) & (DISTANCE < 70e3)].max() == 0


def test_a_shadow_is_reported_and_lowers_the_quality():
    light, heavy = (280, 300, 6e3, 0.5), (320, 340, 6e3, 1.5)
    clear, grid = (estimate_ground_rainfall(r, **NEAR) for r in (scan(), scan(light, heavy)))
    assert grid.metadata["blockage_corrected_share"] == pytest.approx(20 / 360, rel=0.2)
    assert grid.metadata["blockage_unknown_share"] == pytest.approx(20 / 360, rel=0.2)
    assert grid.metadata["blockage_mean_correction"] == pytest.approx(3, abs=0.5)
    lowered = ground(grid, "quality_index") / ground(clear, "quality_index")
    assert np.median(lowered[shadow(*light)]) < 0.8
    assert np.median(lowered[shadow(*heavy)]) < 0.8
    np.testing.assert_allclose(lowered[shadow(10, 270, 0, 0)], 1)


def test_a_single_sweep_behind_known_mountains_is_unknown_not_dry():
    ridge = (280, 340, 10e3, 3.0)
    with pytest.warns(groundrain.GroundrainWarning, match="single sweep"):
        grid = estimate_ground_rainfall(
            scan(ridge, elevations=[0.5]), ground_altitude=as_terrain(*ridge), **NEAR
        )
    assert np.isnan(ground(grid)[shadow(300, 320, 40e3, 0)]).all()


@pytest.mark.parametrize("method", ["wesson-pegram", "nearest-pixel"])
def test_other_methods_correct_only_when_asked(method):
    ridge = (290, 330, 6e3, 0.6)
    radar, behind = scan(ridge), shadow(*ridge)
    plain, asked = (rain(radar, method=method, correct_blockage=on) for on in (None, True))
    assert asked[behind].sum() > 1.2 * plain[behind].sum()


@pytest.mark.parametrize("crest", [150.0, 200.0, 260.0])
def test_the_cumulative_blockage_agrees_with_wradlib(crest):
    def hills(east, north):
        distance = np.hypot(east, north)
        first, second = (np.exp(-(((distance - at) / 2e3) ** 2)) for at in (20e3, 45e3))
        return crest * first + 2.8 * crest * second

    ours = 1 - 10 ** (-blockage_loss(0.5, terrain_horizon(hills, 0.0, 80)[0], 1.0) / 10)
    ranges = np.arange(125, 80e3, 250)
    axis = wradlib.georef.bin_altitude(ranges, 0.5, 0.0, re=6371e3)
    radius = wradlib.util.half_power_radius(ranges, 1.0)
    with np.errstate(invalid="ignore"):
        each = wradlib.qual.beam_block_frac(hills(ranges, 0), axis, radius)
    theirs = wradlib.qual.cum_beam_block_frac(each[None])[0, 2::4]
    # wradlib's beam is a uniform disc, and ours a Gaussian.
    np.testing.assert_allclose(ours[10:], theirs[10:], atol=0.06)
    assert theirs[-1] > theirs[30] > 0.05
