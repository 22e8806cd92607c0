"""``groundrain learn``: a radar's clutter and blockage, from its own scans."""

import argparse
from typing import Any

from .options import add_estimator_options, estimator_options
from .outputs import check_outputs


def add_parser(subparsers: Any) -> None:
    """Add the sub-command."""
    summary = "learn a radar's clutter and blockage from its own scans, for --site-model"
    parser = subparsers.add_parser("learn", help=summary, description=summary)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="dry and wet volumes, or their folders")
    add("-o", "--output", required=True, metavar="SITE.nc", help="file to write")
    add(
        "--site-model",
        dest="earlier",
        metavar="SITE.nc",
        help="an earlier model to add these scans to; it may be the output",
    )
    add_estimator_options(parser, ("max_range", "refl_field", "site", "beam_width"))
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Learn and save."""
    options = estimator_options(args)
    check_outputs(args.files, [args.output])
    from ..products.site import learn_site

    model = learn_site(args.files, site_model=args.earlier, **options)
    model.save(args.output)
    print(f"Wrote {args.output}: {repr(model).strip('<>')}")
