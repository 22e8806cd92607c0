"""Every real volume, through the function and the command."""

import numpy as np
import pytest
import xradar

import groundrain
from groundrain import GroundrainError, estimate_ground_rainfall
from groundrain.cli import main
from groundrain.model.geometry import beam_height

from volumes import RATE, assert_same_rain, ground, marshall_palmer, mesh, pyart

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The share of the circle that is wet and the strongest dBZ, as the lowest sweeps show them.
EXPECTED = {
    "rain/behel.pvol.hdf": ((0.45, 0.65), (45, 55)),
    "rain/bejab.pvol.hdf": ((0.15, 0.35), (38, 50)),
    "rain/bewid.pvol.hdf": ((0.25, 0.45), (42, 52)),
    "rain/IDR66_20100206_111233.vol.h5": ((0.15, 0.35), (48, 54)),
    "rain/IDR66_20141206_094829.vol.h5": ((0.2, 0.4), (38, 48)),
    "rain/KLBB20160601_150025_V06": ((0.08, 0.2), (48, 55)),
    "rain/KNMI-PVOL-Den_Helder.h5": ((0.08, 0.3), (28, 45)),
    "sequences/khtx": ((0.1, 0.25), (60, 68)),
    "sequences/captains_flat": ((0.02, 0.1), (60, 68)),
    "sequences/montancy": ((0.25, 0.6), (35, 60)),
    "awkward/albis": ((0.03, 0.15), (35, 45)),
    "awkward/meteofrance": ((0.02, 0.1), (28, 38)),
    "awkward/KLIX20050828_180149.gz": ((0.05, 0.2), (47, 55)),
    "awkward/SUR210819000227.RAWKPJV": ((0.1, 0.4), (38, 47)),
    "awkward/T_PAGZ35_C_ENMI_20170421090837.hdf": ((0.02, 0.15), (28, 42)),
    "awkward/knmi_polar_volume.h5": ((0.01, 0.08), (35, 48)),
    "awkward/2013051000000600dBZ.vol": ((0, 0.001), (0, 30)),
    "awkward/sample_rainbow_5_59.vol": ((0.02, 0.12), (25, 42)),
    "awkward/20200207130000.rad.behel.pvol.dbzh.scanz.hdf": ((0, 0.001), (0, 35)),
    "awkward/var-20111127T194500Z.h5": ((0.1, 0.3), (30, 42)),
}


def lowest_sweep(path):
    """The lowest sweep as it is, with its elevation."""
    from groundrain.io.sources import read_paths
    from groundrain.polar.projection import Columns, project

    sweep = min(read_paths(path, None).sweeps, key=lambda sweep: sweep.elevation)
    columns = Columns.around_radar(np.arange(-150e3, 150001, 1e3), 150e3)
    return 10 * np.log10(project(sweep, 10 ** (sweep.reflectivity / 10), columns)), sweep.elevation


def test_no_volume_is_missing_from_the_table(data):
    there = {f"{path.parent.name}/{path.name}" for path in data.glob("*/*")}
    assert there - EXPECTED.keys() == {"awkward/SUR210819000847.RAWKPL0"}


@pytest.mark.parametrize("name", EXPECTED)
def test_function_and_command(data, name, tmp_path):
    grid = estimate_ground_rainfall(data / name)
    dbz, (wet, strongest) = ground(grid), EXPECTED[name]
    assert np.isfinite(dbz[np.hypot(*mesh(grid)) < 95e3]).mean() > 0.99
    assert wet[0] <= np.mean(dbz[np.isfinite(dbz)] > 0) <= wet[1]
    assert strongest[0] <= np.nanmax(dbz) <= strongest[1]
    assert abs(grid.origin_latitude["data"]) > 20
    assert main(["run", str(data / name), "-o", str(tmp_path / "out.nc")]) == 0
    np.testing.assert_array_equal(ground(pyart.io.read_grid(str(tmp_path / "out.nc"))), dbz)


def test_refusals(data):
    with pytest.raises(GroundrainError, match="RHI"):
        estimate_ground_rainfall(data / "awkward/SUR210819000847.RAWKPL0")
    with pytest.raises(GroundrainError, match="different radars"):
        estimate_ground_rainfall(data.glob("rain/be*"))


@pytest.mark.parametrize(
    "name",
    [
        "rain/KLBB20160601_150025_V06",
        "awkward/SUR210819000227.RAWKPJV",
        "awkward/sample_rainbow_5_59.vol",
    ],
)
def test_half_a_file_is_refused(data, name, tmp_path):
    content = (data / name).read_bytes()
    (tmp_path / "half").write_bytes(content[: len(content) // 2])
    with pytest.raises(GroundrainError, match="truncated"):
        estimate_ground_rainfall(tmp_path / "half")


@pytest.mark.parametrize(
    ("name", "engine", "read"),
    [
        ("rain/behel.pvol.hdf", "odim", pyart.aux_io.read_odim_h5),
        ("rain/bewid.pvol.hdf", "odim", pyart.aux_io.read_odim_h5),
        ("rain/KLBB20160601_150025_V06", "nexradlevel2", pyart.io.read),
    ],
)
@pytest.mark.parametrize("method", ["adaptive", "wesson-pegram"])
def test_either_reader_gives_the_same_rain(data, name, engine, read, method):
    path = str(data / name)
    tree = getattr(xradar.io, f"open_{engine}_datatree")(path)
    volumes = [tree, read(path)] + ([pyart.xradar.Xradar(tree)] if engine == "odim" else [])
    first, *others = (ground(estimate_ground_rainfall(v, method=method), RATE) for v in volumes)
    for other in others:
        assert_same_rain(other, first, 0.005)


@pytest.mark.parametrize(
    ("name", "height"),
    [
        ("behel.pvol.hdf", 2600),
        ("IDR66_20141206_094829.vol.h5", 3800),
        ("KNMI-PVOL-Den_Helder.h5", 900),
    ],
)
def test_bright_band_heights(data, name, height):
    found = estimate_ground_rainfall(data / "rain" / name).metadata["bright_band_height"]
    assert found == pytest.approx(height, abs=300)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("rain")])
def test_the_estimate_stays_with_a_low_beam_and_inflates_no_core(data, name):
    grid = estimate_ground_rainfall(data / name)
    lowest, elevation = lowest_sweep(data / name)
    distance = np.hypot(*mesh(grid))
    clear_of_band = min(500, grid.metadata.get("bright_band_height", np.inf) / 3)
    low = (beam_height(distance, elevation) < clear_of_band) & (distance > 10e3) & (lowest > 20)
    assert np.nanmedian(np.abs(ground(grid) - lowest)[low]) < 1.5
    assert np.nanmax(ground(grid)) <= np.nanmax(lowest) + 1


def test_clutter_goes_and_cores_stay(data):
    clutter = data / "awkward/20200207130000.rad.behel.pvol.dbzh.scanz.hdf"
    false_rain = np.nansum(ground(estimate_ground_rainfall(clutter), RATE))
    assert false_rain < 0.1 * marshall_palmer(lowest_sweep(clutter)[0]).sum()
    storm = data / "sequences/captains_flat/40_20181220_060630.pvol.h5"
    kept, cleaned = (
        ground(estimate_ground_rainfall(storm, remove_clutter=r)) for r in (False, True)
    )
    assert np.nanmax(cleaned) > np.nanmax(lowest_sweep(storm)[0]) - 4
    assert (cleaned > 55).sum() > 0.95 * (kept > 55).sum()


def test_sweep_files_are_grouped_into_their_cycles(data):
    total = groundrain.accumulate(data / "awkward/meteofrance", progress=False)
    assert total.metadata["period_start"][11:16] == "06:50"
    assert total.metadata["period_end"][11:16] == "06:55"


def test_accuracy_and_interval_targets(data):
    import trials

    score, rows, errors = trials.load_score(), [], []
    for trial in trials.scored_trials(score):
        grid = estimate_ground_rainfall(trial.tree)
        rows.append(trials.ratio_and_bias(score, trial, ground(grid)))
        error = ground(grid, "reflectivity_standard_error")
        errors.append(trials.standardised_errors(trial, ground(grid), error))
    ratios, biases = np.transpose(rows)
    assert np.exp(np.log(ratios).mean()) <= 0.72
    assert ratios.max() <= 1.02
    assert np.median(np.abs(biases - 1)) <= 0.10
    assert 0.85 <= np.mean(np.concatenate(errors) <= 1.645) <= 0.95


def test_infilling_beats_wradlib(data):
    from infilling import HOLES, infill_errors

    found = [infill_errors(path) for path in (data / "rain").iterdir()]
    for hole in HOLES:
        ours, *peers = np.mean([errors[hole] ** 2 for errors in found], axis=0)
        assert (ours < peers).all()
