"""``groundrain catchments``: totals to a table of rain by catchment."""

import argparse
from typing import Any

from ..support.tables import write_csv
from .outputs import check_outputs


def add_parser(subparsers: Any) -> None:
    """Add the sub-command."""
    summary = "average totals over catchments, into a table"
    parser = subparsers.add_parser("catchments", help=summary, description=summary)
    add = parser.add_argument
    add("totals", nargs="+", metavar="TOTAL.nc", help="from groundrain accumulate, or a folder")
    add("polygons", metavar="POLYGONS", help="GeoJSON, GeoPackage or shapefile, in any CRS")
    add("-o", "--output", metavar="OUT.csv", help="(default: print the table)")
    add("--name-field", metavar="NAME", help="attribute that names a polygon (default: detected)")
    add("--layer", metavar="NAME", help="if the file has several layers of polygons")
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Write or print a row for each catchment and period."""
    check_outputs([*args.totals, args.polygons], [args.output])
    from ..products.catchments.rainfall import catchment_rainfall

    table = catchment_rainfall(
        args.totals, args.polygons, name_field=args.name_field, layer=args.layer
    )
    if not args.output:
        print(table.round(dict.fromkeys(table.columns[3:], 3)).to_string(index=False))
        return
    write_csv(table, args.output, ["catchment"], float_format="%.6g")
    print(f"Wrote {args.output}")
