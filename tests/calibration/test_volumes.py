"""Calibration from Grids, files and the command line."""

import argparse
import copy

import numpy as np
import pyart
import pytest
from scipy import ndimage

from groundrain.api import estimate_ground_rainfall
from groundrain.calibration import calibrate_variograms
from groundrain.cli import calibrate as command
from groundrain.errors import GroundrainError, GroundrainWarning
from groundrain.model.variogram import VariogramSet

# Noise smoothed by a Gaussian of width s has alpha = 2 and a length of 2 s.
STRATIFORM_LENGTH, CONVECTIVE_LENGTH = 5000, 3000


@pytest.fixture(scope="module")
def grid():
    """Simulated rain: stratiform in the south, convective in the north."""
    noise = np.random.default_rng(0).normal(size=(11, 151, 151))
    weak, strong = (
        ndimage.gaussian_filter(noise, (1, length / 2e3, length / 2e3), mode="wrap")
        for length in (STRATIFORM_LENGTH, CONVECTIVE_LENGTH)
    )
    dbz = np.concatenate(
        [26 + 2 * weak[:, :75] / weak.std(), 45 + 3 * strong[:, 75:] / strong.std()], 1
    )
    dbz[:, 60:90] = 0
    grid = pyart.testing.make_empty_grid(dbz.shape, ((0, 10e3), (-75e3, 75e3), (-75e3, 75e3)))
    grid.add_field("reflectivity", {"data": np.ma.array(dbz), "units": "dBZ"})
    return grid


def run_command(*arguments):
    parser = argparse.ArgumentParser()
    command.add_parser(parser.add_subparsers())
    args = parser.parse_args(["calibrate", *map(str, arguments)])
    args.handler(args)


def test_command_skips_a_bad_file_and_saves_what_the_function_returns(grid, tmp_path, capsys):
    pyart.io.write_grid(str(tmp_path / "grid.nc"), grid)
    (tmp_path / "broken.h5").write_bytes(b"not a volume")
    files = tmp_path / "broken.h5", tmp_path / "grid.nc"
    with pytest.warns(GroundrainWarning, match=r"Skipped broken\.h5"):
        run_command(*files, "-o", tmp_path / "v.json", "--max-range", 75e3)
    saved = VariogramSet.load(tmp_path / "v.json")
    assert saved.stratiform.horizontal_length == pytest.approx(STRATIFORM_LENGTH, rel=0.15)
    assert saved.convective.horizontal_length == pytest.approx(CONVECTIVE_LENGTH, rel=0.15)
    assert saved == calibrate_variograms(grid, max_range=75e3).variograms
    assert f"{saved.convective.horizontal_length:.0f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"height": 4}, "metres above"),
        ({"height": 40e3}, "outside the levels"),
        ({"estimator": "robust"}, "cressie-hawkins or classical"),
        ({"max_range": 10e3}, "Fewer than 3 regions"),
    ],
)
def test_unusable_options_are_refused(grid, options, message):
    with pytest.raises(GroundrainError, match=message):
        calibrate_variograms([grid], **{"max_range": 75e3, **options})


@pytest.mark.parametrize("volumes", [[], "absent.h5", 3])
def test_no_usable_volume_is_refused(volumes):
    with pytest.raises(GroundrainError, match="no usable volume"):
        calibrate_variograms(volumes)


def test_real_convection_is_taller_than_real_stratiform_rain(data):
    files = [
        data / "rain/bejab.pvol.hdf",
        data / "sequences/captains_flat/40_20181220_060630.pvol.h5",
    ]
    calibration = calibrate_variograms(files)
    stratiform, convective = calibration.variograms.stratiform, calibration.variograms.convective
    assert convective.vertical_length > stratiform.vertical_length
    assert convective.horizontal_length < stratiform.horizontal_length
    assert set(calibration.fits["volume"]) == {file.name for file in files}


def test_the_estimator_takes_the_result(grid):
    variograms = calibrate_variograms(grid, max_range=75e3).variograms
    aloft = copy.deepcopy(grid)
    aloft.fields["reflectivity"]["data"] = aloft.fields["reflectivity"]["data"][1:]
    aloft.z["data"], aloft.nz = aloft.z["data"][1:], aloft.nz - 1
    ours, papers = (
        estimate_ground_rainfall(aloft, method="wesson-pegram", max_range=40e3, variograms=chosen)
        for chosen in (variograms, None)
    )
    field = "corrected_reflectivity"
    assert 0 < np.abs(ours.fields[field]["data"] - papers.fields[field]["data"]).mean() < 3
