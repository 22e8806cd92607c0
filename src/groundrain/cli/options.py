"""The estimator's options, as flags that the sub-commands share."""

import argparse
from dataclasses import fields
from typing import Any

from ..errors import GroundrainError
from ..settings import Settings


def add_estimator_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option. A flag that is not given leaves the library's default."""
    add = parser.add_argument_group("estimate", argument_default=argparse.SUPPRESS).add_argument
    add("--method", help="adaptive (default), wesson-pegram, nearest-pixel or profile-average")
    add("--refl-field", metavar="NAME", help="reflectivity field (default: detected)")
    add("--max-range", type=float, metavar="METRES", help="half the grid's side (default: 150000)")
    add("--resolution", type=float, metavar="METRES", help="grid spacing (default: 1000)")
    add(
        "--ground-altitude",
        metavar="METRES|FILE.npy",
        help="above sea level: a number, or an array on the output grid (default: the antenna's)",
    )
    add("--freezing-level", type=float, metavar="METRES", help="above sea level; a hint")
    add("--keep-clutter", dest="remove_clutter", action="store_false", help="do not seek clutter")
    add("--clutter-mask", metavar="FILE.npy", help="true where the output grid is to be infilled")
    add(
        "--blocked-sector",
        dest="blocked_sectors",
        action="append",
        type=lambda text: text.split(":"),
        metavar="FROM:TO[:ELEVATION]",
        help="azimuths to infill, clockwise in degrees; may be repeated",
    )
    add("--site", type=float, nargs=3, metavar=("LAT", "LON", "ALT"), help="the radar's position")
    add("--beam-width", type=float, metavar="DEGREES", help="half-power width")
    add("--variograms", metavar="FILE", help="from groundrain calibrate (default: the paper's)")
    add("--z-r", type=float, nargs=2, metavar=("A", "B"), help="Z = A R^B (default: 200 1.6)")


def _array(path: str, flag: str) -> Any:
    import numpy as np

    try:
        return np.load(path, allow_pickle=False)
    except (EOFError, OSError, ValueError) as error:
        raise GroundrainError(
            f"{flag} {path} cannot be read ({error}). Give a file written by numpy.save."
        ) from error


def estimator_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keyword arguments."""
    options = {f.name: getattr(args, f.name) for f in fields(Settings) if hasattr(args, f.name)}
    if "ground_altitude" in options:
        try:
            options["ground_altitude"] = float(args.ground_altitude)
        except ValueError:
            options["ground_altitude"] = _array(args.ground_altitude, "--ground-altitude")
    if "clutter_mask" in options:
        options["clutter_mask"] = _array(args.clutter_mask, "--clutter-mask")
    Settings.from_options(options)  # refuse a bad value before the slow imports
    return options
