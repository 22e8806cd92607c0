"""The withheld-sweep trials of the accuracy score, and more of the same on other radars."""

import importlib.util
import os
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from groundrain.io.fields import Wanted
from groundrain.io.site import resolve_site
from groundrain.io.sources import read_paths
from groundrain.io.sweeps import one_for_each_elevation

DATA = Path(
    os.environ.get("GROUNDRAIN_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)

# Each with the height in km below which its lowest sweep stands in for the ground.
FURTHER_VOLUMES = {
    "huntsville": ("sequences/khtx/KHTX20080411_183137.gz", 1.2),
    "slidell": ("awkward/KLIX20050828_180149.gz", 1.5),
    "vara": ("awkward/var-20111127T194500Z.h5", 0.8),
    "jabbeke": ("rain/bejab.pvol.hdf", 1.2),
}


def load_score():
    """The scoring script that lies beside the data."""
    spec = importlib.util.spec_from_file_location("score", DATA.parent / "skill" / "score.py")
    module = importlib.util.module_from_spec(spec)
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    spec.loader.exec_module(module)
    sys.dont_write_bytecode = writes
    return module


@dataclass
class Trial:
    label: str
    tree: xr.DataTree
    truth: np.ndarray
    usable: np.ndarray

    @property
    def radar(self):
        return self.label.split(">")[0].split("-")[0].strip()


def scored_trials(score):
    cases = tomllib.loads((score.HERE / "cases.toml").read_text())["case"]
    return [Trial(*trial) for case in cases for trial in score.trials(case, DATA)]


def further_trials(score):
    found = []
    for name, (path, height) in FURTHER_VOLUMES.items():
        volume = read_paths(DATA / path, Wanted())
        site = resolve_site(volume.site, volume.source, None)
        root = xr.Dataset({k: getattr(site, k) for k in ("latitude", "longitude", "altitude")})
        sweeps = {
            f"sweep_{index}": xr.Dataset(
                {"DBZH": (("azimuth", "range"), s.reflectivity), "sweep_fixed_angle": s.elevation},
                coords={"azimuth": s.azimuths, "range": s.ranges, "time": s.time},
            )
            for index, s in enumerate(one_for_each_elevation(volume.sweeps, name))
        }
        tree = xr.DataTree.from_dict({"/": root, **sweeps})
        truth = score.near_ground_truth(tree, score.X, score.Y, height)
        found += [
            Trial(f"{name} >{c}", score.withhold_below(tree, c), *truth) for c in score.CUTS_DEG
        ]
    return found


def ratio_and_bias(score, trial, dbz):
    lowest = score.sample(score.sweeps_of(trial.tree)[0], score.X, score.Y)
    truth, baseline, found = (
        score.block_rain_rate(field)[trial.usable] for field in (trial.truth, lowest, dbz)
    )
    return np.linalg.norm(found - truth) / np.linalg.norm(
        baseline - truth
    ), found.sum() / truth.sum()


def standardised_errors(trial, dbz, error):
    """|estimate - truth| over the standard error, in withheld wet cells that have an estimate."""
    wet = trial.usable & (trial.truth > 18) & np.isfinite(dbz)
    return np.abs(dbz - trial.truth)[wet] / error[wet]
