"""Gauge adjustments on simulated rain, and the cost of reading a million rows.

python benchmarks/gauges.py [adjustment | reading]
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from scipy.ndimage import gaussian_filter

import groundrain

AXIS = np.arange(-100e3, 101e3, 2e3)
METHODS = ("mean-field-bias", "multiplicative", "additive", "mixed", "external-drift")
# A fresh process, so that its peak memory is the reader's.
READ = """
import sys, time, pandas
from groundrain import read_gauges
source = pandas.read_pickle(sys.argv[1]) if sys.argv[1].endswith(".pkl") else sys.argv[1]
began = time.process_time()
assert len(read_gauges(source)) == 1_000_000
print(time.process_time() - began, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def simulate(seed, *, count=60, bias_db=2.0):
    """A radar total, gauges, and the true rain.

    The radar is 1.5 dB low, with a smooth bias of `bias_db` standard deviation and 0.5 dB of
    noise from cell to cell. Gauges err by 10% and record in steps of 0.1 mm.
    """
    random = np.random.default_rng(seed)

    def field(cells):
        smooth = gaussian_filter(random.normal(size=(AXIS.size,) * 2), cells, mode="wrap")
        return (smooth - smooth.mean()) / smooth.std()

    truth = np.maximum(8 * np.exp(0.6 * field(4) + 0.3 * field(12)) - 3, 0)
    radar = truth * 10 ** ((bias_db * field(15) + 0.5 * field(1) - 1.5) / 10)
    rows, columns = random.integers(2, AXIS.size - 2, (2, count))
    aeqd = pyproj.Proj(proj="aeqd", lat_0=50, lon_0=5, R=6370997)
    longitude, latitude = aeqd(AXIS[columns], AXIS[rows], inverse=True)
    rain = (truth[rows, columns] * random.lognormal(0, 0.1, count)).round(1)
    total = xr.Dataset(
        {"rainfall_accumulation": (("y", "x"), radar)},
        {"x": AXIS, "y": AXIS, "origin_latitude": 50.0, "origin_longitude": 5.0},
    )
    gauges = pd.DataFrame({"id": range(count), "lat": latitude, "lon": longitude, "mm": rain})
    return total, gauges, truth


def adjustment_errors(seeds, methods=METHODS, **storm):
    """RMSE in mm for each storm and method: leave-one-out at the gauges, and over the map."""
    rows = []
    for seed in seeds:
        total, gauges, truth = simulate(seed, **storm)
        for method in methods:
            adjusted = groundrain.adjust_to_gauges(total, gauges, method=method)
            errors = adjusted.total["rainfall_accumulation"].to_numpy() - truth
            rows.append(
                {
                    "storm": seed,
                    "method": method,
                    "leave-one-out": adjusted.scores["msse"][1].item() ** 0.5,
                    "map": np.mean(errors**2) ** 0.5,
                    "screened": (adjusted.scores["status"] != "used").sum().item(),
                }
            )
    return pd.DataFrame(rows)


def adjustment():
    warnings.simplefilter("ignore", groundrain.GroundrainWarning)
    for storm in ({}, {"count": 15}, {"bias_db": 0}):
        errors = adjustment_errors(range(100, 130), **storm)
        by_storm = errors.pivot(index="storm", columns="method", values="leave-one-out")
        wins = (by_storm["external-drift"] < by_storm["mean-field-bias"]).sum()
        print(f"\n{storm or 'default'}: external drift beats mean-field bias in {wins} of 30")
        print(errors.drop(columns="storm").groupby("method", sort=False).mean().round(2))


def reading():
    random = np.random.default_rng(0)
    places = pd.DataFrame({"station": [f"G{n}" for n in range(200)]})
    places[["lat", "lon"]] = random.uniform((49, 3), (51, 6), (200, 2)).round(4)
    times = pd.DataFrame({"time": pd.date_range("2024-05-01", periods=5000, freq="10min")})
    table = places.merge(times, how="cross")
    table["rain_mm"] = (
        random.exponential(1, len(table)) * (random.random(len(table)) < 0.2)
    ).round(1)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "rows.csv"), index=False)
        table.to_pickle(Path(folder, "frame.pkl"))
        for path in sorted(Path(folder).iterdir()):
            output = subprocess.check_output([sys.executable, "-c", READ, path])
            seconds, kilobytes = map(float, output.split())
            print(f"{path.stem}: {seconds:.1f} s of CPU, peak {kilobytes / 1024:.0f} MB")


if __name__ == "__main__":
    for part in (adjustment, reading):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
