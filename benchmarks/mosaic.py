"""Mosaics: their skill on the Belgian radars, and their seams.

python benchmarks/mosaic.py [skill] [pictures]
"""

import argparse
import warnings
from contextlib import suppress

import numpy as np
import pyproj
from scipy import ndimage

import groundrain

from trials import DATA, load_score

RATE = "radar_estimated_rain_rate"
BELGIUM = "EPSG:3812"
BELGIAN_RADARS = ("Helchteren", "Jabbeke", "Wideumont")
TRIALS = [("Helchteren", 150e3), *((name, 200e3) for name in BELGIAN_RADARS)]


def lowest_sweep(score, tree, cells, max_range):
    """A radar's lowest sweep as mm/h on the map, by wradlib, and its weight: 1 / pulse volume."""
    import wradlib

    sweep, crs = score.sweeps_of(tree)[0], pyproj.CRS(BELGIUM)
    site = [float(tree[name]) for name in ("longitude", "latitude", "altitude")]
    polar = sweep["range"].values, sweep["azimuth"].values, score.elevation(sweep)
    gates = wradlib.georef.spherical_to_proj(*polar, site, crs=crs)[..., :2].reshape(-1, 2)
    centre = np.array(pyproj.Proj(crs)(*site[:2]))
    volumes = wradlib.qual.pulse_volume(polar[0], polar[0][1] - polar[0][0], 1.0)
    weights = np.broadcast_to(1 / (volumes + 1e-3), sweep["DBZH"].shape)
    return [
        wradlib.comp.togrid(
            gates, cells.reshape(-1, 2), max_range, centre, values.ravel(), wradlib.ipol.Nearest
        ).reshape(cells.shape[:2])
        for values in (rain_rate(sweep["DBZH"].values), weights)
    ]


def rain_rate(dbz):
    """Marshall-Palmer, dry under 7 dBZ and capped at 55 dBZ."""
    return np.where(dbz > 7, (10 ** (np.minimum(dbz, 55) / 10) / 200) ** (1 / 1.6), 0 * dbz)


def leave_one_out(left_out, max_range):
    """The true rain rate, the cells where it holds, and each estimate's rain rate."""
    import wradlib

    score = load_score()
    paths = {name: DATA / "rain" / f"be{name[:3].lower()}.pvol.hdf" for name in BELGIAN_RADARS}
    trees = {name: score.open_volume(path, "odim") for name, path in paths.items()}
    judge, to_map = trees.pop(left_out), pyproj.Proj(BELGIUM)
    centre = np.round(to_map(float(judge["longitude"]), float(judge["latitude"])), -3)
    options = {"crs": BELGIUM, "bounds": (*centre - 120e3, *centre + 120e3), "max_range": max_range}
    rates = {}
    for label, names in {"mosaic": trees, **{name: [name] for name in trees}}.items():
        with suppress(groundrain.GroundrainError):  # out of range
            grid = groundrain.mosaic([paths[name] for name in names], **options)
            rates[label] = grid.fields[RATE]["data"][0].filled(np.nan)
    cells = np.dstack(np.meshgrid(grid.x["data"], grid.y["data"]))
    sweeps = [lowest_sweep(score, tree, cells, max_range) for tree in trees.values()]
    rates["compose_weighted"] = wradlib.comp.compose_weighted(*zip(*sweeps, strict=True))
    # The truth's cells are those of the accuracy score, on the square around its radar.
    dbz, usable = score.near_ground_truth(judge, score.X, score.Y, 1.2)
    x, y = score.local_projection(judge)(*grid.get_point_longitude_latitude())
    at = [np.rint(v / 1e3 - score.X.min()).astype(int) for v in (y, x)]
    at = tuple(index.clip(0, len(dbz) - 1) for index in at)
    return rain_rate(dbz)[at], usable[at], rates


def errors(truth, usable, rates):
    """For two areas, each estimate's RMSE over 3 km blocks: as it is, and scaled to the truth."""
    seen = {name: np.isfinite(rate) for name, rate in rates.items()}
    areas = {
        "both": np.all(list(seen.values()), axis=0),
        "either": seen["mosaic"] & seen["compose_weighted"],
    }
    for area, cells in areas.items():
        cells = usable & ndimage.binary_erosion(cells, np.ones((3, 3)))
        true, *found = (
            ndimage.uniform_filter(np.nan_to_num(rate), 3)[cells]
            for rate in (truth, *rates.values())
        )
        for name, rate in zip(rates, found, strict=True):
            volume = rate.sum() / true.sum()
            plain, scaled = (np.sqrt(np.mean((rate / by - true) ** 2)) for by in (1, volume))
            yield area, true.size, true.mean(), name, plain, scaled, volume


def skill():
    """Each radar in turn is left out, and its low beam is the truth. Unseen counts as dry."""
    print("truth, range, seen by, cells, mean mm/h, estimate, RMSE, scaled RMSE, volume")
    for left_out, max_range in TRIALS:
        for area, count, mean, name, *figures in errors(*leave_one_out(left_out, max_range)):
            trial = f"{left_out:11}{max_range / 1e3:4g} {area:7}{count:6}{mean:6.2f} {name:17}"
            print(trial + "".join(f"{figure:7.3f}" for figure in figures))


def networks():
    corpus = DATA.parent / "corpus"
    catalan = [sorted((corpus / name).iterdir())[:3] for name in ("creu-del-vent", "puig-bernat")]
    terrain = corpus / "terrain" / "catalonia.tif"
    return {
        "Belgium": (sorted((DATA / "rain").glob("be*.hdf")), {"crs": BELGIUM}),
        "Catalonia": (catalan, {"crs": "EPSG:25831", "terrain": terrain}),
    }


def pictures():
    """Draw each mosaic, and compare the steps across a radar's edge with those elsewhere."""
    from matplotlib.figure import Figure

    for name, (paths, options) in networks().items():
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


if __name__ == "__main__":
    parts = {part.__name__: part for part in (skill, pictures)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["skill"], help=", ".join(parts))
    args = parser.parse_args()
    warnings.filterwarnings("ignore", module="xradar")
    for name in args.parts:
        parts[name]()
