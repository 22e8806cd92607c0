"""Mosaics: their skill on the Belgian radars, and their cost as the network grows.

python benchmarks/mosaic.py [skill] [cost] [pictures] [--data FOLDER]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pyproj
from scipy import ndimage

import groundrain
from groundrain.model.geometry import beam_height

from network import CRS, radar_at

RATE = "radar_estimated_rain_rate"
BELGIUM = {"crs": "EPSG:3812", "bounds": (610e3, 580e3, 840e3, 810e3)}
TRUTH_RANGE, TRUTH_HEIGHT = 10e3, 1200.0  # beyond the clutter, and well beneath the bright band


def rain_rate(dbz):
    """Marshall-Palmer, dry under 7 dBZ and capped at 55 dBZ."""
    return np.where(dbz > 7, (10 ** (np.minimum(dbz, 55) / 10) / 200) ** (1 / 1.6), 0 * dbz)


class LowestSweep:
    """A radar's lowest sweep, read by xradar and put on the map by wradlib."""

    def __init__(self, path, cells, max_range):
        import wradlib
        import xradar

        with xradar.io.open_odim_datatree(str(path)) as tree:
            sweeps = [node.to_dataset() for name, node in tree.children.items() if "sweep" in name]
            sweep = min(sweeps, key=lambda sweep: float(sweep["sweep_fixed_angle"])).load()
            site = [float(tree[name]) for name in ("longitude", "latitude", "altitude")]
        elevation, ranges = float(sweep["sweep_fixed_angle"]), sweep["range"].values
        gates = wradlib.georef.spherical_to_proj(
            ranges, sweep["azimuth"].values, elevation, site, crs=pyproj.CRS(BELGIUM["crs"])
        )[..., :2].reshape(-1, 2)
        to_map = pyproj.Proj(BELGIUM["crs"])
        centre = np.array(to_map(*site[:2]))
        self.distance = np.hypot(*(cells - centre).T).T
        self.height = beam_height(self.distance, elevation)
        rates = rain_rate(sweep["DBZH"].values).ravel()
        self.rate = wradlib.comp.togrid(
            gates, cells.reshape(-1, 2), max_range, centre, rates, wradlib.ipol.Nearest
        ).reshape(self.distance.shape)


def skill(data):
    """Helchteren is left out, and its low beam is the truth."""
    import wradlib

    truth_file, *others = (data / "rain" / f"be{name}.pvol.hdf" for name in ("hel", "jab", "wid"))
    for max_range in (150e3, 200e3):
        sets = {"mosaic": others, "Jabbeke": others[:1], "Wideumont": others[1:]}
        rates = {}
        for name, paths in sets.items():
            grid = groundrain.mosaic(paths, max_range=max_range, **BELGIUM)
            rates[name] = grid.fields[RATE]["data"][0].filled(np.nan)
        cells = np.dstack(np.meshgrid(grid.x["data"], grid.y["data"]))
        truth, *low = (LowestSweep(path, cells, max_range) for path in (truth_file, *others))
        volumes = [wradlib.qual.pulse_volume(sweep.distance, 250.0, 1.0) for sweep in low]
        rates["compose_weighted"] = wradlib.comp.compose_weighted(
            [sweep.rate for sweep in low], [1 / (volume + 1e-3) for volume in volumes]
        )
        scored = (truth.distance > TRUTH_RANGE) & (truth.height < TRUTH_HEIGHT)
        everywhere = np.isfinite([truth.rate, *rates.values()]).all(axis=0)
        scored &= ndimage.binary_erosion(everywhere, np.ones((3, 3)))

        def blocks(rate, scored=scored):
            return ndimage.uniform_filter(np.nan_to_num(rate), 3)[scored]

        true = blocks(truth.rate)
        print(f"\nRange {max_range / 1e3:g} km: {true.size} cells, mean {true.mean():.2f} mm/h")
        print(f"{'':18}{'RMSE':>8}{'scaled':>8}{'r':>8}{'volume':>8}")
        for name, rate in rates.items():
            found = blocks(rate)
            volume = found.sum() / true.sum()
            errors = [np.sqrt(np.mean((found / scale - true) ** 2)) for scale in (1, volume)]
            figures = (*errors, np.corrcoef(found, true)[0, 1], volume)
            print(f"{name:18}" + "".join(f"{figure:8.3f}" for figure in figures))


def networks(data):
    corpus = data.parent / "corpus"
    catalan = [sorted((corpus / name).iterdir())[:3] for name in ("creu-del-vent", "puig-bernat")]
    terrain = corpus / "terrain" / "catalonia.tif"
    return {
        "Belgium": (sorted((data / "rain").glob("be*.hdf")), {"crs": "EPSG:3812"}),
        "Catalonia": (catalan, {"crs": "EPSG:25831", "terrain": terrain}),
    }


def pictures(data):
    """Draw each mosaic, and compare the steps across a radar's edge with those elsewhere."""
    from matplotlib.figure import Figure

    for name, (paths, options) in networks(data).items():
        grid = groundrain.mosaic(paths, **options)
        figure = Figure(figsize=(18, 7), layout="constrained")
        for ax, field in zip(figure.subplots(1, 2), (RATE, "radar_count"), strict=True):
            groundrain.plot_ground(grid, field=field, ax=ax)
        figure.savefig(f"mosaic-{name.lower()}.png")
        dbz = grid.fields["corrected_reflectivity"]["data"][0].filled(np.nan)
        count = grid.fields["radar_count"]["data"][0].filled(0)
        pairs = [(dbz, count), (dbz.T, count.T)]
        steps = np.concatenate([np.abs(np.diff(z)).ravel() for z, _ in pairs])
        wet = np.concatenate([(np.minimum(z[:, 1:], z[:, :-1]) > 0).ravel() for z, _ in pairs])
        edge = np.concatenate([(np.diff(n) != 0).ravel() for _, n in pairs])
        print(
            f"{name}: offsets {grid.metadata['calibration_offsets']} dB; mean step "
            f"{steps[wet & edge].mean():.2f} dB at edges, {steps[wet & ~edge].mean():.2f} elsewhere"
        )


def measure(count):
    """CPU seconds and peak memory of a mosaic of simulated radars 150 km apart, all in rain."""
    places = [(150e3 * (n % 5), 150e3 * (n // 5)) for n in range(count)]
    radars = [radar_at(0, 0, groundrain.SimulatedStorm()) for _ in places]
    for radar, place in zip(radars, places, strict=True):
        position = pyproj.Proj(CRS)(*place, inverse=True)
        radar.longitude["data"][0], radar.latitude["data"][0] = position
    groundrain.mosaic(radars[:2], crs=CRS)
    seconds = []
    for _ in range(3):
        start = time.process_time()
        groundrain.mosaic(radars, crs=CRS)
        seconds.append(time.process_time() - start)
    print(json.dumps([min(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def cost(data):
    figures = {}
    for count in (2, 20):
        command = [sys.executable, __file__, "--measure", str(count)]
        figures[count] = json.loads(subprocess.check_output(command).splitlines()[-1])
        print(f"{count:2} radars: {figures[count][0]:.2f} s of CPU, {figures[count][1]:.0f} MB")
    print(f"20 against 2: {figures[20][0] / figures[2][0]:.1f} times")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (skill, cost, pictures)}
    default = os.environ.get("GROUNDRAIN_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["skill", "cost"], help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=default)
    parser.add_argument("--measure", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", module="xradar")
    if args.measure:
        measure(args.measure)
    else:
        for name in args.parts:
            parts[name](args.data)
