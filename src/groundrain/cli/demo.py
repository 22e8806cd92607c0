"""``groundrain demo``: the main job on a simulated storm."""

import argparse
from typing import Any

from .outputs import check_outputs, picture, write_result


def add_parser(subparsers: Any) -> None:
    """Add the sub-command."""
    summary = "run offline on a simulated storm, and draw the result"
    parser = subparsers.add_parser("demo", help=summary, description=summary)
    add = parser.add_argument
    add("-o", "--output", default="groundrain-demo.nc", help="(default: %(default)s)")
    add("--plot", default="groundrain-demo.png", help="(default: %(default)s)")
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Estimate, write and draw."""
    check_outputs([], [args.output], args.plot)
    from ..api import estimate_ground_rainfall
    from ..plot import plot_ground, plot_profile
    from ..simulate import simulate_volume

    radar = simulate_volume(elevations=(1.2, 2.0, 3.0, 4.5, 6.5, 9.0, 13.0, 19.0))
    grid = estimate_ground_rainfall(radar)
    write_result(grid, args.output, None)
    with picture(args.plot, (13, 4.2)) as figure:
        before, profile, after = figure.subplots(1, 3, width_ratios=(2, 1.1, 2))
        plot_ground(estimate_ground_rainfall(radar, method="nearest-pixel"), ax=before)
        plot_profile(grid, ax=profile)
        plot_ground(grid, ax=after)
        before.set_title("Simulated storm: lowest radar pixel")
        after.set_title("At the ground, by groundrain")
    print(f"Wrote {args.plot}")
