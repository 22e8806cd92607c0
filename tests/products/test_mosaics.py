"""Mosaics of simulated radars, against the storm that they scanned."""

import json

import numpy as np
import pyproj
import pytest

import groundrain
from groundrain import GroundrainError, GroundrainWarning, SimulatedStorm
from groundrain.model.volume import Site
from groundrain.products.mosaics.members import Member, each_moment

from network import CRS, radar_at
from volumes import DBZ, ELEVATIONS, RATE, ground, marshall_palmer, mesh, pyart, rmse

STORM = SimulatedStorm(stratiform=32, cells=((10e3, 15e3, 3e3, 50.0),))
MAP = {"crs": CRS, "max_range": 60e3, "resolution": 2e3}
TOTAL = "rainfall_accumulation"


def radar(east, north=20e3, **options):
    return radar_at(east, north, STORM, elevations=ELEVATIONS, max_range=62e3, **options)


@pytest.fixture(scope="module")
def pair():
    return [radar(-30e3), radar(30e3)]


@pytest.fixture(scope="module")
def both(pair):
    return groundrain.mosaic(pair, **MAP)


def test_the_mosaic_matches_the_storm_and_its_fields_agree(both):
    x, y = mesh(both)
    dbz, rate, count = (ground(both, name) for name in (DBZ, RATE, "radar_count"))
    truth = STORM.reflectivity(x, y)
    assert rmse(np.where(truth > 22, dbz, np.nan), truth) < 0.7
    reach = sum(np.hypot(x - east, y - 20e3) <= 60e3 for east in (-30e3, 30e3))
    assert (count != reach).mean() < 0.005
    np.testing.assert_array_equal(np.isnan(rate), count == 0)
    np.testing.assert_array_equal(ground(both, "rain_type") > 0, rate > 0)
    np.testing.assert_allclose(rate[dbz > 18], marshall_palmer(dbz)[dbz > 18], rtol=1e-3)


@pytest.mark.parametrize(
    "crs", [None, "EPSG:32632", "EPSG:3857", "EPSG:28232", "+proj=utm +zone=32 +units=ft"]
)
def test_the_core_is_in_its_place_on_any_map(pair, crs):
    grid = groundrain.mosaic(pair, **MAP | {"crs": crs})
    x, y = pyproj.Proj(CRS)(*grid.get_point_longitude_latitude())
    core = np.nan_to_num(ground(grid, RATE) - 15).clip(0)
    assert np.average(x, weights=core) == pytest.approx(10e3, abs=200)
    assert np.average(y, weights=core) == pytest.approx(15e3, abs=200)
    stated = pyproj.Transformer.from_crs(grid.metadata["crs_wkt"], CRS, always_xy=True)
    assert np.hypot(*np.subtract(stated.transform(*mesh(grid)), (x, y))).max() < 10


def test_bounds_only_crop_the_mosaic(pair, both):
    part = groundrain.mosaic(pair, bounds=(0, 0, 20e3, 40e3), **MAP)
    assert part.x["data"][[0, -1]].tolist() == [1e3, 19e3]
    cells = np.ix_(*(np.isin(getattr(both, a)["data"], getattr(part, a)["data"]) for a in "yx"))
    np.testing.assert_allclose(ground(part), ground(both)[cells], atol=1e-3)


def test_a_miscalibrated_radar_is_found_and_leaves_no_seam():
    radars = [radar(-30e3), radar(30e3, offset=4), radar(0, 60e3)]
    removed, kept = (groundrain.mosaic(radars, remove_offsets=r, **MAP) for r in (True, False))
    truth = STORM.reflectivity(*mesh(kept))
    errors = [np.where(truth > 24, ground(grid) - truth, np.nan) for grid in (removed, kept)]
    for grid in (removed, kept):
        np.testing.assert_allclose(grid.metadata["calibration_offsets"], [0, 4, 0], atol=0.25)
    assert np.nanstd(errors[0]) < 0.7 < np.nanstd(errors[1])
    assert abs(np.nanmean(errors[0])) < 0.3
    smooth = np.where(np.hypot(*np.gradient(truth)) < 1, errors[1], np.nan)
    assert np.nanpercentile(np.abs(np.diff(smooth)), 99.5) < 1.5  # faded even when kept


def test_radars_with_no_shared_rain_get_no_offset():
    grid = groundrain.mosaic([radar(-70e3), radar(70e3, offset=4)], **MAP)
    assert np.isnan(grid.metadata["calibration_offsets"]).all()


def test_one_radar_fills_the_shadow_of_another(pair):
    shaded = radar(-30e3)
    hidden = abs(shaded.azimuth["data"] - 90) < 25
    shaded.fields["reflectivity"]["data"][hidden] = np.nan
    shaded = pyart.util.subset_radar(shaded, ["reflectivity"], azi_min=115, azi_max=65)
    alone, helped = (
        groundrain.mosaic(radars, bounds=(-10e3, 12e3, 26e3, 28e3), **MAP)
        for radars in ([shaded], [shaded, pair[1]])
    )
    truth = STORM.reflectivity(*mesh(alone))
    assert rmse(np.nan_to_num(ground(helped)), truth) < 0.8
    assert rmse(np.nan_to_num(ground(alone)), truth) > 4


def test_terrain_and_masks_are_given_on_the_mosaic(pair):
    mask = np.zeros((20, 30), bool)
    mask[:, :16] = True
    options = {"bounds": (-30e3, 0, 30e3, 40e3), "ground_altitude": np.full(mask.shape, 1700)}
    rate = ground(groundrain.mosaic(pair, clutter_mask=mask, **options, **MAP), RATE)
    assert np.isnan(rate[7:13, 6:10]).all()
    assert np.isfinite(rate[:, 16:]).all()


def test_missing_late_and_distant_radars_are_left_out(pair, tmp_path):
    others = [tmp_path / "absent.h5", radar(0, time=-1800), radar(900e3)]
    options = {"bounds": (-80e3, -40e3, 80e3, 80e3), **MAP}
    with pytest.warns(GroundrainWarning, match="Skipped"):
        grid = groundrain.mosaic([*others, *pair], **options)
    np.testing.assert_array_equal(ground(grid), ground(groundrain.mosaic(pair, **options)))
    reasons = json.loads(grid.metadata["groundrain_skipped"])
    assert len(reasons) == 3
    assert "late" in reasons["volume 2"]
    assert "out of range" in reasons["volume 3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": "EPSG:4326"}, "not projected"),
        ({"crs": "Belgium"}, "not known to PROJ"),
        ({"bounds": (9.0, -1.0, 11.0, 1.0)}, "not degrees"),
        ({"bounds": (1e4, 0, 0, 1e4)}, "west, south, east, north"),
        ({"bounds": (0, 0, 1e8, 1e8)}, "coarser"),
        ({"crs": None, "bounds": (0, 0, 1e4, 1e4)}, "Give crs"),
        ({"site": (1, 10, 0)}, "one place"),
        ({"clutter_mask": np.zeros((3, 3))}, "on the output grid"),
    ],
)
def test_refusals(pair, options, message):
    with pytest.raises(GroundrainError, match=message):
        groundrain.mosaic(pair, **MAP | options)


def test_a_total_of_mosaics_from_volumes_grids_or_files(tmp_path):
    times = (0, 300, 600)
    scans = [[radar(east, time=time) for east in (-30e3, 30e3)] for time in times]
    options = {"bounds": (-60e3, 0, 60e3, 40e3), **MAP}
    total = groundrain.accumulate(scans[::-1], **options)
    rates = [marshall_palmer(STORM.reflectivity(*mesh(total), time=t)) for t in range(5, 600, 10)]
    truth = np.mean(rates, axis=0) / 6
    assert rmse(ground(total, TOTAL), truth) < 0.1 * truth.mean()
    mosaics = [groundrain.mosaic(radars, **options) for radars in scans]
    for name, grid in zip("cab", mosaics, strict=True):
        groundrain.write_grid(grid, tmp_path / f"{name}.nc")
    from_grids, from_files = groundrain.accumulate(iter(mosaics)), groundrain.accumulate(tmp_path)
    np.testing.assert_array_equal(ground(from_files, TOTAL), ground(from_grids, TOTAL))
    np.testing.assert_allclose(ground(from_grids, TOTAL), ground(total, TOTAL), rtol=0.05)
    assert from_files.metadata["crs_wkt"] == total.metadata["crs_wkt"]


@pytest.mark.filterwarnings("ignore:.*is missing from")
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ((0, 300, 600), (295, 595), [[0], [295, 300], [595, 600]]),
        ((0, 300, 600), (5, 605), [[0, 5], [300, 5], [600, 605]]),
        ((0, 900, 1800), (0, 1800), [[0, 0], [900], [1800, 1800]]),
    ],
)
def test_scans_are_sorted_into_times(first, second, expected):
    start = np.datetime64("2020-01-01T00:00:00")
    members = [
        Member(str(number), Site(number, 1, 0), start + seconds, seconds)
        for number, times in enumerate((first, second))
        for seconds in times
    ]
    assert [[scan.volume for scan in each] for each in each_moment(members, 450)] == expected


def test_the_belgian_radars_agree_once_their_offsets_are_out(data):
    paths = sorted((data / "rain").glob("be*.hdf"))
    grid = groundrain.mosaic(paths, crs="EPSG:3812", resolution=2e3)
    assert grid.nradar == 3
    assert np.abs(grid.metadata["calibration_offsets"]).max() < 5
    count, dbz = ground(grid, "radar_count"), ground(grid)
    steps, wet = np.abs(np.diff(dbz)), np.minimum(dbz[:, 1:], dbz[:, :-1]) > 20
    at_edges = np.diff(count) != 0
    assert np.median(steps[wet & at_edges]) < 1.3 * np.median(steps[wet & ~at_edges])
