import gc
import json
import shutil
import weakref

import numpy as np
import pytest

import groundrain
from groundrain import GroundrainError, GroundrainWarning, SimulatedStorm
from groundrain.products.sequences import stream
from groundrain.products.sequences.motion import displacement, fields_between

from volumes import (
    RATE,
    SMALL,
    ground,
    marshall_palmer,
    mesh,
    pyart,
    rmse,
    small_radar,
    with_reflectivity,
    write_scans,
)

TOTAL, COVERAGE = "rainfall_accumulation", "time_coverage"
QUIET = {"progress": False, **SMALL}
STEADY_RATE = (1000 / 200) ** (1 / 1.6)


def steady(*times):
    return [with_reflectivity(small_radar(time=time, elevations=(1, 4)), 30.0) for time in times]


@pytest.mark.parametrize("method", ["adaptive", "wesson-pegram"])
def test_a_restored_state_continues_as_an_unbroken_run(method, tmp_path):
    scans = [
        small_radar(SimulatedStorm(stratiform=dbz, melting_height=height, bright_band=6), time=time)
        for time, dbz, height in [(0, 27, 2000), (300, 25, 2100), (600, 28, 2000)]
    ]
    options = {"method": method, **SMALL}
    unbroken = groundrain.Processor(**options)
    for scan in scans[:2]:
        unbroken.process(scan)
    unbroken.state.save(tmp_path / "state.json")
    state = groundrain.BrightBandState.load(tmp_path / "state.json")
    expected = ground(unbroken.process(scans[2]))
    restored = groundrain.Processor(state=state, **options)
    np.testing.assert_array_equal(ground(restored.process(scans[2])), expected)
    assert rmse(ground(groundrain.Processor(**options).process(scans[2])), expected) > 0
    with pytest.raises(GroundrainError, match="not later than the last"):
        restored.process(scans[1])


@pytest.mark.parametrize(("speed", "radius"), [(25, 2.5e3), (35, 1.8e3), (15, 4e3)])
def test_a_fast_cell_leaves_a_smooth_swath_of_the_right_volume(speed, radius):
    storm = SimulatedStorm(stratiform=None, cells=((-30e3, 20e3, radius, 48),), velocity=(speed, 0))
    scans = [small_radar(storm, time=time) for time in range(0, 1801, 300)]
    options = {"rain_threshold": 18, **QUIET}
    total, linear = (groundrain.accumulate(scans, morph=m, **options) for m in (True, False))
    rates = (marshall_palmer(storm.reflectivity(*mesh(total), time=t)) for t in range(5, 1800, 10))
    truth = sum(rates) * 10 / 3600
    assert np.nansum(ground(total, TOTAL)) == pytest.approx(truth.sum(), rel=0.02)
    assert rmse(ground(total, TOTAL), truth) < 0.04 * truth.max() * np.sqrt((truth > 0).mean())
    if speed > 20:
        ripple = [np.ptp(ground(grid, TOTAL)[80, 40:65]) / truth.max() for grid in (total, linear)]
        assert ripple[0] < 0.1 < ripple[1]


@pytest.mark.parametrize("morph", [True, False])
def test_steady_rain_at_uneven_times_in_any_order(morph):
    total = groundrain.accumulate(steady(900, 0, 130, 1800), morph=morph, **QUIET)
    inside = np.hypot(*mesh(total)) <= 60e3
    np.testing.assert_allclose(ground(total, TOTAL)[inside], STEADY_RATE / 2, rtol=1e-4)
    np.testing.assert_array_equal(ground(total, COVERAGE), inside)
    assert np.isnan(ground(total, TOTAL)[~inside]).all()
    assert total.metadata["period_end"] == "2020-01-01T12:30:00Z"


def test_periods_follow_the_clock_and_a_gap_is_not_dry():
    scans = steady(300, 900, 2100, 2400)
    with pytest.warns(GroundrainWarning, match="longer than max_gap"):
        periods = list(groundrain.accumulate_periods(scans, period=600, max_gap=700, **QUIET))
        whole = groundrain.accumulate(scans, max_gap=700, **QUIET)
    starts = [grid.metadata["period_start"][11:16] for grid in periods]
    assert starts == ["12:00", "12:10", "12:20", "12:30"]
    assert [ground(grid, COVERAGE)[60, 70] for grid in periods] == [0.5, 0.5, 0, 0.5]
    depths = [ground(grid, TOTAL)[60, 70] * 12 / STEADY_RATE for grid in (*periods, whole)]
    np.testing.assert_allclose(depths, [1, 1, np.nan, 1, 3], rtol=1e-4)
    assert ground(whole, COVERAGE)[60, 70] == pytest.approx(900 / 2100)


def test_coverage_is_kept_for_each_cell():
    scans = steady(0, 300, 600)
    scans[2].azimuth["data"] = scans[2].azimuth["data"] / 4  # a sector scan to the north-east
    coverage = ground(groundrain.accumulate(scans, **QUIET), COVERAGE)
    assert (coverage[90, 90], coverage[30, 30]) == (1, 0.5)


def test_doubled_corrupt_and_foreign_files_are_skipped_and_reported(tmp_path, capsys):
    paths = write_scans(tmp_path, [0, 300, 600])
    expected = ground(groundrain.accumulate(paths, **QUIET), TOTAL)
    shutil.copy(paths[1], tmp_path / "twin.nc")
    (tmp_path / "cut.nc").write_bytes(paths[0].read_bytes()[:9000])
    foreign = small_radar(time=150)
    foreign.latitude["data"] += 3
    pyart.io.write_cfradial(str(tmp_path / "foreign.nc"), foreign)
    with pytest.warns(GroundrainWarning, match="Skipped") as caught:
        total = groundrain.accumulate([paths[2], tmp_path], **SMALL)
    np.testing.assert_array_equal(ground(total, TOTAL), expected)
    skipped = json.loads(total.metadata["groundrain_skipped"])
    assert {name.rpartition("/")[2] for name in skipped} == {"twin.nc", "cut.nc", "foreign.nc"}
    assert sum(warning.category is GroundrainWarning for warning in caught) == 3
    assert capsys.readouterr().err == ""  # no bar in a log


def test_scans_are_let_go_as_the_total_grows(monkeypatch):
    made, most_alive = [], []
    rain_scan = stream.RainScan

    def watched(*arguments):
        gc.collect()
        most_alive.append(sum(reference() is not None for reference in made))
        made.append(weakref.ref(arguments[-1]))
        return rain_scan(*arguments)

    monkeypatch.setattr(stream, "RainScan", watched)
    groundrain.accumulate((steady(time)[0] for time in range(0, 2400, 300)), **QUIET)
    assert len(most_alive) == 8
    assert max(most_alive) <= 3


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ((), {}, "No volumes"),
        ((0,), {}, "two usable scans"),
        ((0, 300), {"max_gap": 15}, "in seconds"),
        ((0, 300), {"rsolution": 500}, "no option 'rsolution'"),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(GroundrainError, match=message):
        groundrain.accumulate(steady(*times), **QUIET, **options)


def test_a_withheld_real_scan_is_rebuilt_better_than_by_blending(data):
    paths = sorted((data / "sequences/khtx").iterdir())
    rates = [ground(groundrain.estimate_ground_rainfall(path), RATE) for path in paths]
    for first, middle, last in zip(rates, rates[1:], rates[2:], strict=False):
        moves = displacement(first, last, 600, 1000)
        [morphed] = fields_between(first[None], last[None], moves, np.array([0.5]))
        assert rmse(morphed[0], middle) < 0.75 * rmse((first + last) / 2, middle)
