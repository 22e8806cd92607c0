"""``groundrain archive``: many volumes into one Zarr store."""

import argparse
from contextlib import ExitStack
from typing import Any

from ..errors import GroundrainError
from .options import add_estimator_options, add_mosaic_options, estimator_options, mosaic_options


def add_parser(subparsers: Any) -> None:
    """Add the sub-command."""
    summary = "process many volumes into a Zarr store; run it again to resume"
    parser = subparsers.add_parser("archive", help=summary, description=summary)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="volumes or folders, in any order")
    add("-o", "--output", required=True, metavar="OUT.zarr", help="the store")
    add("--no-progress", action="store_true", help="show no progress bar")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="local workers (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of your own Dask cluster")
    add_mosaic_options(parser, "without it, the files are of one radar")
    add_estimator_options(parser)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Process the files, and say what the store holds."""
    options = estimator_options(args, on_own_map=hasattr(args, "crs"))
    from ..products.archive.run import process_archive, require_dask

    require_dask()
    with ExitStack() as cleanup:
        client = None
        if args.scheduler:
            from distributed import Client

            try:
                client = cleanup.enter_context(Client(args.scheduler))
            except (OSError, ValueError) as error:
                raise GroundrainError(
                    f"No Dask scheduler at {args.scheduler} ({error}). Check the address."
                ) from error
        archive = process_archive(
            args.files,
            args.output,
            client=client,
            workers=args.workers,
            progress=not args.no_progress,
            **mosaic_options(args),
            **options,
        )
        print(f"{args.output} holds {archive.sizes['time']} scans")
