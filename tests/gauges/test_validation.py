"""Validation, adjustment and their command, on analytic totals."""

import argparse

import numpy as np
import pandas as pd
import pyart
import pytest
import xarray as xr
from matplotlib.figure import Figure

from groundrain.cli import validate as command
from groundrain.errors import GroundrainError, GroundrainWarning
from groundrain.gauges import adjust_to_gauges, plot_gauge_cdf, plot_gauge_scatter, validate
from groundrain.gauges.comparing.blocks import block_weights

pytestmark = pytest.mark.filterwarnings(
    "error::groundrain.errors.GroundrainWarning",
    "ignore:.*look like running totals",  # as `make_series` does: it only ever rises
)

LATITUDE, LONGITUDE = 50.0, 5.0
START, END = "2024-05-13T12:00:00Z", "2024-05-13T13:00:00Z"
# 20 km apart: beyond two correlation lengths, so each block holds its own gauge alone.
X, Y = (axis.ravel() for axis in np.meshgrid([-20e3, 0, 20e3], [-20e3, 0, 20e3]))


def slope(x, y):
    return 20 + x / 4e3 + y / 10e3


def make_total(rain=slope, *, step=1e3, period=(START, END), method="adaptive", **fields):
    count = int(60e3 / step) + 1
    grid = pyart.testing.make_empty_grid((1, count, count), ((0, 0), (-30e3, 30e3), (-30e3, 30e3)))
    grid.origin_latitude["data"][:], grid.origin_longitude["data"][:] = LATITUDE, LONGITUDE
    x, y = np.meshgrid(grid.x["data"], grid.y["data"])
    for name, function in {"rainfall_accumulation": rain, **fields}.items():
        data = np.ma.masked_invalid((function(x, y) + 0 * x)[np.newaxis])
        grid.add_field(name, {"data": data, "_FillValue": -9999.0})
    grid.metadata.update(period_start=period[0], period_end=period[1], groundrain_method=method)
    return grid


def make_gauges(x=X, y=Y, rain=None):
    x, y = np.asarray(x, float), np.asarray(y, float)
    longitude, latitude = pyart.core.cartesian_to_geographic_aeqd(x, y, LONGITUDE, LATITUDE)
    table = {"station": [f"G{n}" for n in range(len(x))], "lat": latitude, "lon": longitude}
    rain = slope(x, y) if rain is None else rain
    return pd.DataFrame({**table, "start": START, "end": END, "rain": rain})


def make_series(first="2024-05-13 11:30Z", steps=24):
    """Every gauge reads n mm in the n-th five minutes."""
    times = pd.date_range(first, periods=steps + 1, freq="5min")[1:]
    series = pd.DataFrame({"time": times, "rain": np.arange(1.0, steps + 1)})
    return make_gauges()[["station", "lat", "lon"]].merge(series, how="cross")


def test_grid_dataset_and_file_give_the_known_bias(tmp_path):
    grid = make_total(lambda x, y: slope(x, y) + 2)
    pyart.io.write_grid(str(path := tmp_path / "total.nc"), grid)
    dataset = xr.load_dataset(path)
    for total in (grid, path, dataset, dataset.squeeze().transpose("x", "y", ...)):
        scores = validate(total, make_gauges()).squeeze()
        values = [scores[name].item() for name in ("count", "bias", "sse", "msse", "r2")]
        assert values == pytest.approx([9, 2, 36, 4, 1])


@pytest.mark.parametrize(("step", "expected"), [(1e3, 9 / 9), (500, 9 / 36), (2e3, 9 * 4 / 9)])
def test_radar_is_averaged_over_three_km_around_the_gauges_cell(step, expected):
    spike = make_total(lambda x, y: 9.0 * ((x == 10e3) & (y == -4e3)), step=step)
    result = validate(spike, make_gauges([10.2e3, 13.4e3], [-4.1e3, -4e3]))
    np.testing.assert_allclose(result["radar"].squeeze(), [expected, 0])


@pytest.mark.parametrize(
    ("share", "count", "model"),
    [(0, 3, (1.53, 8400, 0.10)), (1, 2, (1.85, 3380, 0.03)), (0.5, 2, (1.69, 5890, 0.065))],
)
def test_rain_type_sets_the_variogram_nugget_and_search_radius(share, count, model):
    points = np.array([[200.0, 0], [6e3, 0], [0, -16e3], [-17e3, 0]])
    amounts = np.array([10.0, 30, 50, 900])
    total = make_total(convective_fraction=lambda x, y: share)
    result = validate(total, make_gauges(*points.T, amounts))
    alpha, length, nugget = model
    weights = block_weights(
        points[:count], np.zeros(2), size=3e3, alpha=alpha, length=length, nugget=nugget
    )
    assert result["gauge"][0, 0] == pytest.approx(weights @ amounts[:count])


def test_methods_are_scored_at_the_same_gauges():
    holed = make_total(lambda x, y: np.where(np.hypot(x - 1e3, y) < 1, np.nan, slope(x, y) + 3))
    with pytest.warns(GroundrainWarning, match="radar unknown: G4"):
        result = validate({"exact": make_total(), "wet": holed}, make_gauges())
    assert result["count"].values.tolist() == [[8], [8]]
    np.testing.assert_allclose(
        result["msse"].sel(estimate=["exact", "wet"])[:, 0], [0, 9], atol=1e-9
    )


def test_unusable_gauges_are_reported_with_their_reason():
    gauges = make_gauges([*X, 80e3], [*Y, 0])
    gauges.loc[0, "rain"], gauges.loc[1, "lat"] = -999, np.nan
    gauges.loc[2, ["lat", "lon"]] = LONGITUDE, LATITUDE
    total = make_total(time_coverage=lambda x, y: np.where((x > 10e3) & (y > 10e3), 0.5, 1))
    with pytest.warns(GroundrainWarning, match="outside the grid: G9"):
        result = validate(total, gauges).squeeze()
    for index, word in {0: "missing", 1: "no position", 2: "swapped", 8: "too little"}.items():
        assert word in result["status"].values[index]
    assert (result["count"], result["sse"]) == (5, pytest.approx(0))


def test_unobserved_time_is_not_read_as_dry():
    total = make_total(lambda x, y: 0.9 * slope(x, y), time_coverage=lambda x, y: 0.9)
    result = validate(total, make_gauges())
    assert result["bias"].item() == pytest.approx(0)
    assert "90%" in result.attrs["notes"]


def test_a_series_is_summed_over_each_period():
    odd = ("2024-05-13T12:01:00Z", "2024-05-13T12:12:30Z")
    result = validate([make_total(period=odd), make_total()], make_series())
    expected = [sum(range(7, 19)), 0.8 * 7 + 8 + 0.5 * 9]
    np.testing.assert_allclose(result["gauge_point"][:, 0], expected)


@pytest.mark.parametrize(
    "damage", [lambda t: t.drop(10), lambda t: t.assign(rain=t["rain"].drop(10))]
)
def test_a_gap_in_a_series_excludes_the_gauge(damage):
    with pytest.warns(GroundrainWarning, match="record missing: G0"):
        assert validate(make_total(), damage(make_series()))["count"] == 8


def test_gauges_without_times_are_taken_to_match_one_total():
    gauges = make_gauges().drop(columns=["start", "end"])
    assert "taken to cover the same" in validate(make_total(), gauges).attrs["notes"]
    later = make_total(period=(END, "2024-05-13T14:00:00Z"))
    with pytest.raises(GroundrainError, match="has no times"):
        validate([make_total(), later], gauges)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.rename(columns={"lat": "lon", "lon": "lat"}), "longitude swapped"),
        (lambda t: t.assign(lon=-t["lon"]), "sign of the longitude"),
        (lambda t: t.assign(lat=10), "outside the grid: 9.*latitude 50.000"),
        (lambda t: t.assign(end="2024-05-14T12:00Z"), "do not match.*13:00:00.*1440 min"),
        (lambda t: t.assign(start="2024-05-13T12:30Z"), "do not match"),
        (lambda t: t.drop(columns="start").assign(end="2024-05-13T15:00Z"), "do not match"),
        (lambda t: make_series("2024-05-13 14:00Z"), "time zone"),
    ],
)
def test_gauges_that_miss_the_radar_are_refused(change, message):
    with pytest.raises(GroundrainError, match=message):
        validate(make_total(), change(make_gauges()))


def test_unusable_totals_are_refused(tmp_path):
    future = make_total()
    future.metadata["groundrain_format_version"] = 99
    other = make_total(period=(START, "2024-05-13T14:00:00Z"), method="nearest-pixel")
    for totals, message in [
        (future, "version 99"),
        (pyart.testing.make_target_grid(), "no rainfall_accumulation"),
        (tmp_path / "absent.nc", "Cannot read the total"),
        ([], "no radar total"),
        ([make_total(), make_total()], "label them"),
        ([make_total(), other], "same periods"),
    ]:
        with pytest.raises(GroundrainError, match=message):
            validate(totals, make_gauges())


@pytest.mark.parametrize(
    ("method", "error"),
    [
        ("mean-field-bias", lambda rain: rain / 2),
        ("multiplicative", lambda rain: rain / 2),
        ("additive", lambda rain: rain + 4),
    ],
)
def test_adjustment_undoes_its_kind_of_error(method, error):
    total = make_total(lambda x, y: np.where(x > 25e3, np.nan, error(slope(x, y))))
    before = total.fields["rainfall_accumulation"]["data"].copy()
    adjusted = adjust_to_gauges(total, make_gauges(), method=method)
    field = adjusted.total.fields["rainfall_accumulation"]["data"]
    assert np.ma.allclose(field, make_total().fields["rainfall_accumulation"]["data"])
    np.testing.assert_array_equal(field.mask, before.mask)
    np.testing.assert_array_equal(total.fields["rainfall_accumulation"]["data"], before)
    assert adjusted.scores["msse"].sel(estimate="leave-one-out") < 1e-9
    assert adjusted.scores["msse"].sel(estimate="unadjusted") > 10
    assert "flatter" in validate(adjusted.total, make_gauges()).attrs["notes"]


@pytest.mark.parametrize("method", ["multiplicative", "additive", "mixed"])
def test_a_withheld_gauge_has_no_say_in_its_own_estimate(method):
    gauges = make_gauges()
    gauges.loc[4, "rain"] = 60
    total = make_total().to_xarray().assign_attrs(period_start=START, period_end=END)
    adjusted = adjust_to_gauges(total, gauges, method=method)
    assert adjusted.total["rainfall_accumulation"].sel(x=0, y=0).item() == pytest.approx(60)
    withheld = adjusted.scores["radar"].sel(estimate="leave-one-out", station="G4")
    assert withheld.item() == pytest.approx(20)


def test_adjustment_refuses_too_few_wet_gauges():
    with pytest.raises(GroundrainError, match=r"needs 5 usable gauges.*there are 4"):
        adjust_to_gauges(make_total(), make_gauges(rain=[0] * 5 + [9] * 4))


def test_plots_show_the_amounts():
    result = validate(make_total(lambda x, y: 2 * slope(x, y)), make_gauges())
    scatter = plot_gauge_scatter(result.isel(estimate=0), ax=Figure().subplots())
    np.testing.assert_allclose(scatter.collections[0].get_offsets(), np.outer(slope(X, Y), [1, 2]))
    gauges, radar = plot_gauge_cdf(result, ax=Figure().subplots()).lines
    assert (max(gauges.get_xdata()), max(radar.get_xdata())) == pytest.approx((27, 54))


def run_command(*arguments):
    parser = argparse.ArgumentParser()
    command.add_parser(parser.add_subparsers())
    args = parser.parse_args(["validate", *arguments])
    args.handler(args)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyart.io.write_grid("a.nc", make_total(lambda x, y: slope(x, y) / 2))
    pyart.io.write_grid("b.nc", make_total(method="nearest-pixel"))
    names = ["=1+1", "+A", "-A", "@A", "007", "1-2", "MAR1", "Marseille", "Liège", "Far"]
    make_gauges([*X, 80e3], [*Y, 0]).assign(station=names).to_csv("g.csv", index=False)
    return tmp_path


def test_command_reports_and_writes(files, capsys):
    run_command("a.nc", "b.nc", "g.csv", "-o", "p.csv", "--scores", "s.csv", "--plot", "p.png")
    report = " ".join(capsys.readouterr().out.split())
    for text in ("9 of 10 gauges", "adaptive nearest-pixel", "gauge 0.500 1.000", "grid: Far"):
        assert text in report
    quoted = ["'=1+1", "'+A", "'-A", "'@A", "'007", "'1-2", "'MAR1", "Marseille", "Liège"]
    assert list(pd.read_csv("p.csv")["station"][:9]) == quoted
    assert list(pd.read_csv("s.csv")["bias"]) == pytest.approx([-10, 0])
    assert (files / "p.png").read_bytes().startswith(b"\x89PNG")


def test_command_writes_an_adjusted_total(files, capsys):
    run_command("a.nc", "g.csv", "--adjusted", "out.nc")
    assert "leave-one-out" in capsys.readouterr().out
    grid = pyart.io.read_grid("out.nc")
    assert grid.fields["rainfall_accumulation"]["data"][0, 30, 30] == pytest.approx(20)
    assert grid.metadata["period_end"] == END


def test_command_will_not_overwrite_its_input(files):
    with pytest.raises(GroundrainError, match="also an input"):
        run_command("a.nc", "g.csv", "-o", "g.csv")


def test_command_takes_several_tables_and_a_station_list_and_says_things_once(files, capsys):
    gauges = make_gauges(rain=np.where(X + Y == 40e3, 0, 10 * slope(X, Y)))
    gauges[["station", "lat", "lon"]].to_csv("list.csv", index=False)
    for name, rows in (("west.csv", gauges[X < 0]), ("east.csv", gauges[X >= 0])):
        rows.drop(columns=["lat", "lon"]).to_csv(name, index=False)
    options = "--stations list.csv --units 0.1mm --adjustment external-drift"
    run_command("a.nc", "west.csv", "east.csv", *options.split())
    report = capsys.readouterr().out
    assert "9 of 9 gauges" in report and "stuck at zero: G8" in report

    make_series().assign(time=lambda t: t["time"].dt.tz_convert(None)).to_csv("series.csv")
    with pytest.warns(GroundrainWarning) as caught:
        run_command("a.nc", "series.csv", "--adjustment", "additive")
    assert [str(w.message)[:14] for w in caught] == ["The amounts of", "The gauges hol"]
    report = capsys.readouterr().out
    for assumed in ("read as UTC", "names no unit", "usually of 5 min", "factor near"):
        assert report.count(assumed) == 1
