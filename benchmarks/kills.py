"""Kill `groundrain archive` at random, resume it, and compare the store with an unbroken run's.

The scans are simulated. They arrive in two lots, so that kills also fall while finished scans
are being moved and redone.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xarray as xr

import groundrain

from network import write_odim

SCANS = 40


def write_scans(folder):
    paths = [folder / f"{number:03}.h5" for number in range(SCANS)]
    for number, path in enumerate(paths):
        storm = groundrain.SimulatedStorm(melting_height=2000 + 100 * (number % 5))
        write_odim(groundrain.simulate_volume(storm, time=300 * number, max_range=62e3), path)
    return paths


def start(paths, store):
    flags = ["-o", store, "--max-range", "60000", "--resolution", "2000", "--workers", "1"]
    command = [sys.executable, "-m", "groundrain", "archive", *paths, *flags]
    return subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL)


def last_change(store):
    try:
        return (store / "status" / "c").stat().st_mtime_ns, (store / "status").stat().st_mtime_ns
    except OSError:
        return None


def kill_while_writing(paths, store, delay):
    """Kill a run `delay` seconds after it first changes the store. False if it ended by itself."""
    before, run = last_change(store), start(paths, store)
    while run.poll() is None and last_change(store) == before:
        time.sleep(0.005)
    try:
        run.wait(delay)
    except subprocess.TimeoutExpired:
        os.killpg(run.pid, signal.SIGKILL)
    return run.wait() == -signal.SIGKILL


def contents(store):
    return sorted(path.relative_to(store) for path in store.rglob("*") if path.is_file())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    chance, kills = random.Random(args.seed), 0
    with tempfile.TemporaryDirectory() as name:
        paths, stores = write_scans(Path(name)), [Path(name, f"{each}.zarr") for each in "ab"]
        start(paths, stores[0]).wait()
        for lot, count in ((paths[1::2], args.kills // 4), (paths, args.kills - args.kills // 4)):
            for _ in range(count):
                kills += kill_while_writing(lot, stores[1], chance.uniform(0, 0.7))
            start(lot, stores[1]).wait()
        xr.testing.assert_identical(*(xr.open_zarr(s, consolidated=False).load() for s in stores))
        assert contents(stores[0]) == contents(stores[1])
        assert not list(Path(name).glob(".*"))
    print(f"After {kills} kills, the store of {SCANS} scans is identical to an unbroken run's.")


if __name__ == "__main__":
    main()
