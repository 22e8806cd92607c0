"""``groundrain catchments``: totals to a table of rain by catchment."""

import argparse
from typing import Any

from ..support.storage import FORMAT_VERSION, atomic_path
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
    from ..gauges.comparing.report import as_spreadsheet_text
    from ..products.catchments.rainfall import catchment_rainfall

    table = catchment_rainfall(
        args.totals, args.polygons, name_field=args.name_field, layer=args.layer
    )
    if not args.output:
        print(table.round(dict.fromkeys(table.columns[3:], 3)).to_string(index=False))
        return
    table["catchment"] = table["catchment"].map(as_spreadsheet_text)
    table["groundrain_format_version"] = FORMAT_VERSION
    style = {"float_format": "%.6g", "date_format": "%Y-%m-%dT%H:%M:%SZ"}
    with atomic_path(args.output) as scratch:
        # Without the byte-order mark, Excel misreads accented names.
        table.to_csv(scratch, index=False, encoding="utf-8-sig", **style)
    print(f"Wrote {args.output}")
