import numpy as np
import pytest

import groundrain
from groundrain.model import geometry
from groundrain.model.grid import MapGrid
from groundrain.model.volume import Site, Sweep
from groundrain.polar.projection import Columns, project

from volumes import SMALL, assert_same_rain, mesh, pyart, rain, small_radar, values
from volumes import with_reflectivity as recoded


@pytest.fixture(scope="module")
def clean():
    return small_radar()


def cube(radar, **options):
    stack = groundrain.to_cappi(radar, remove_clutter=False, **SMALL, **options)
    return stack, values(stack, "reflectivity")


@pytest.mark.parametrize("elevation", [-0.5, 0.5, 20.0])
def test_geometry_matches_pyart(elevation):
    ranges = np.linspace(1e3, 200e3, 50)
    _, north, up = pyart.core.antenna_to_cartesian(ranges / 1e3, 0.0, elevation)
    np.testing.assert_allclose(geometry.beam_height(north, elevation), up, atol=0.01)
    np.testing.assert_allclose(geometry.beam_heights_at(north)(elevation), up, atol=0.05)
    np.testing.assert_allclose(geometry.slant_range(north, elevation), ranges, atol=0.01)
    np.testing.assert_allclose(
        geometry.distance_and_height(ranges, elevation), [north, up], atol=0.01
    )


def test_gates_are_averaged_in_linear_units(clean):
    _, dbz = cube(recoded(clean, np.resize([20.0, 40.0], clean.ngates)))
    assert np.nanmedian(dbz) == pytest.approx(10 * np.log10((100 + 10000) / 2), abs=0.05)


@pytest.mark.parametrize(("spike", "inside"), [(1e8, 1e8), (1e30, np.nan), (np.inf, np.nan)])
def test_strong_gates_leave_the_rest_of_their_rays_alone(spike, inside):
    ranges, axis = np.arange(125.0, 60e3, 250), np.arange(-40e3, 40001, 1e3)
    gates = np.tile(np.where(ranges < 10e3, spike, 1.3).astype(np.float32), (360, 1))
    sweep, site = Sweep(0.5, np.arange(360.0), ranges, gates, None), Site(50, 5, 0)
    columns = Columns.of(MapGrid.around(site, axis, axis), site, 60e3)
    means = project(sweep, gates, columns)
    np.testing.assert_allclose(means[columns.distance > 11e3], 1.3, rtol=1e-5)
    np.testing.assert_allclose(means[columns.distance < 9e3], inside, rtol=1e-5)


def test_an_analytic_field_lands_in_the_right_cells(clean):
    def field(x, y, z):
        return 30 + x / 10e3 - y / 20e3 - z / 1e3

    radar = recoded(clean, field(*(g["data"] for g in (clean.gate_x, clean.gate_y, clean.gate_z))))
    stack, dbz = cube(radar)
    height = values(stack, "beam_height")
    assert np.nanmax(np.abs(dbz - field(*mesh(stack), height))) < 0.1
    between = np.isnan(height) & np.isfinite(dbz)
    assert (
        np.abs(dbz - field(*mesh(stack), stack.z["data"][:, None, None]))[between].mean() < 0.3
    )  # linear in Z


@pytest.mark.parametrize("method", ["adaptive", "wesson-pegram"])
def test_unseen_cells_are_unknown_and_seen_ones_are_not(method):
    stack, dbz = cube(recoded(small_radar(elevations=(2.5, 5, 10)), np.ma.masked), method=method)
    distance, levels = np.hypot(*mesh(stack)), stack.z["data"][:, None, None]
    low, high = (geometry.beam_height(distance, angle) for angle in (2.5, 10))
    half = levels[1] / 2
    assert np.isnan(dbz[0]).all()
    assert np.isnan(
        dbz[(levels < low - half) | ((levels > high + half) & (levels > 2 * half))]
    ).all()
    assert (dbz[(levels > low) & (levels < high) & (distance < 59e3)] == 0).all()


def test_excluded_gates_are_unknown_then_infilled(clean):
    spoilt = np.hypot(clean.gate_x["data"] + 20e3, clean.gate_y["data"] - 20e3) < 4e3
    radar = recoded(clean, np.ma.where(spoilt, 60.0, clean.fields["reflectivity"]["data"]))
    gatefilter = pyart.filters.GateFilter(radar)
    gatefilter.exclude_gates(spoilt)
    assert np.isnan(cube(radar, gatefilter=gatefilter)[1][:, 80, 40]).all()
    assert_same_rain(rain(radar, gatefilter=gatefilter), rain(clean), 0.005)
    radar.add_field("spoilt", {"data": spoilt})
    assert_same_rain(rain(radar, clutter_mask="spoilt"), rain(radar, gatefilter=gatefilter))


@pytest.mark.parametrize(("below", "masked"), [(-99, True), (10, True), (10, False)])
def test_a_filter_of_masked_or_weak_gates_leaves_dry_land_dry(clean, below, masked):
    gatefilter = pyart.filters.GateFilter(clean)
    gatefilter.exclude_below("reflectivity", below, exclude_masked=masked)
    unknown = np.isnan(cube(clean, gatefilter=gatefilter)[1])
    np.testing.assert_array_equal(unknown, np.isnan(cube(clean)[1]))
    assert_same_rain(rain(clean, gatefilter=gatefilter), rain(clean), 0.01)


@pytest.mark.parametrize("highest", [(), (1.5,)])
def test_a_blocked_sector_across_north_is_infilled(clean, highest):
    azimuth, elevation = clean.azimuth["data"], clean.elevation["data"]
    blocked = ((azimuth > 356) | (azimuth < 3)) & (elevation <= (highest or (90,))[0])
    radar = recoded(clean, clean.fields["reflectivity"]["data"] - 12.0 * blocked[:, None])
    assert_same_rain(rain(radar, blocked_sectors=[(356, 3, *highest)]), rain(clean), 0.005)
    assert np.nansum(rain(radar)) < 0.98 * np.nansum(rain(clean))
