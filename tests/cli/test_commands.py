import json
import subprocess
import sys

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import groundrain
from groundrain.cli import main

from volumes import RATE, STORM, ground, marshall_palmer, pyart, rain, write_scans


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def groundrain_command(line):
    return main(line.split())


def test_demo():
    assert groundrain_command("demo") == 0
    assert np.nanmax(ground(pyart.io.read_grid("groundrain-demo.nc"))) == pytest.approx(52, abs=2)
    assert matplotlib.image.imread("groundrain-demo.png").std() > 0.05


def test_run_passes_every_option_on(tmp_path):
    [path] = write_scans(tmp_path, [0])
    terrain, mask = np.full((41, 41), 1500.0), np.eye(41, dtype=bool)
    np.save("terrain.npy", terrain)
    np.save("mask.npy", mask)
    groundrain.VariogramSet().save("v.json")
    flags = (
        "--max-range 40000 --resolution 2000 --ground-altitude terrain.npy --keep-clutter "
        "--clutter-mask mask.npy --blocked-sector 350:5:1.5 --site -30 20 1800 --beam-width 1.5 "
        "--freezing-level 4200 --z-r 300 1.4 --refl-field reflectivity --variograms v.json"
    )
    assert groundrain_command(f"run scan0.nc -o out.nc --plot out.png --state s.json {flags}") == 0
    expected = groundrain.estimate_ground_rainfall(
        path,
        max_range=40e3,
        resolution=2e3,
        ground_altitude=terrain,
        remove_clutter=False,
        clutter_mask=mask,
        blocked_sectors=[(350, 5, 1.5)],
        site=(-30, 20, 1800),
        beam_width=1.5,
        freezing_level=4200,
        z_r=(300, 1.4),
        refl_field="reflectivity",
    )
    found = xr.load_dataset("out.nc")
    np.testing.assert_array_equal(found[RATE][0, 0], ground(expected, RATE))
    recorded = (m["groundrain_parameters"] for m in (found.attrs, expected.metadata))
    assert json.loads(next(recorded)) == json.loads(next(recorded))
    assert groundrain.BrightBandState.load("s.json").memory["radar"] == [-30, 20]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.h5 -o old.nc", "No such file"),
        ("run scan0.nc -o scan0.nc", "also an input"),
        ("run scan0.nc -o absent/out.nc", "does not exist"),
        ("run scan0.nc -o old.nc --plot out.doc", "End it in .png"),
        ("run scan0.nc -o old.nc --max-range 150", "kilometres"),
        ("run scan0.nc -o old.nc --refl-field Z", "The fields are: reflectivity"),
        ("run scan0.nc -o old.nc --ground-altitude old.nc", "numpy.save"),
        ("accumulate scan0.nc -o old.nc --no-progress", "two usable scans"),
        ("validate scan0.nc old.nc", "gauge file has no header"),
    ],
)
def test_a_refusal_is_one_line_and_loses_nothing(line, message, tmp_path, capsys):
    write_scans(tmp_path, [0])
    (tmp_path / "old.nc").write_text("earlier result")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert groundrain_command(line) == 1
    [error] = capsys.readouterr().err.splitlines()
    assert message in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_simulated_event_from_volumes_to_a_gauge_report(tmp_path, capsys):
    (tmp_path / "scans").mkdir()
    write_scans(tmp_path / "scans", range(0, 1801, 300))
    east, north = np.random.default_rng(0).uniform(-40e3, 40e3, (2, 30))
    rates = [marshall_palmer(STORM.reflectivity(east, north, time=t)) for t in range(5, 1800, 10)]
    longitude, latitude = pyart.core.cartesian_to_geographic_aeqd(east, north, 28.2, -28.1)
    table = {"lat": latitude, "lon": longitude, "rain_mm": np.mean(rates, axis=0) / 2}
    pd.DataFrame(table).assign(start="2020-01-01 12:00Z", end="2020-01-01 12:30Z").to_csv(
        "gauges.csv", index_label="station"
    )
    common = "accumulate scans --max-range 60000"
    assert groundrain_command(f"{common} -o a.nc --period 15min --plot a.png") == 0
    assert groundrain_command(f"{common} -o b.nc --method profile-average") == 0
    assert groundrain_command("validate a.nc b.nc gauges.csv --plot v.png") == 0
    assert "profile-average" in capsys.readouterr().out
    assert groundrain_command("validate a.nc gauges.csv --adjusted adjusted.nc") == 0

    totals = [
        xr.load_dataset(f"{name}.nc")["rainfall_accumulation"].values
        for name in ("a", "a_20200101T120000Z", "a_20200101T121500Z", "adjusted")
    ]
    np.testing.assert_allclose(totals[0], totals[1] + totals[2], atol=1e-4)
    np.testing.assert_allclose(totals[0], totals[3], rtol=0.05)
    scores = groundrain.validate(["a.nc", "b.nc"], "gauges.csv").squeeze("period")
    assert scores["r2"][0] > 0.95
    assert scores["msse"][0] < scores["msse"][1] / 4


def test_import_and_help_are_silent_and_load_nothing_slow():
    code = """
import sys, warnings, xarray
filters = list(warnings.filters)
import groundrain.cli
try:
    groundrain.cli.main(["--help"])
except SystemExit:
    slow = {"pyart", "wradlib", "xradar", "numba", "matplotlib", "cv2", "distributed"}
    assert not slow & set(sys.modules)
    assert warnings.filters == filters
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.startswith("usage: groundrain")


def test_the_command_prints_no_banner(tmp_path, monkeypatch):
    monkeypatch.delenv("PYART_QUIET")
    [path] = write_scans(tmp_path, [0])
    expected = rain(path)
    command = [sys.executable, "-m", "groundrain", "run", path, "-o", "o.nc", "--max-range", "6e4"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "Wrote o.nc\n"
    np.testing.assert_array_equal(ground(pyart.io.read_grid("o.nc"), RATE), expected)
