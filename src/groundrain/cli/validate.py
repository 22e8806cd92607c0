"""``groundrain validate``: check radar totals against rain gauges."""

import argparse
import sys
import warnings
from typing import Any

from ..errors import GroundrainError, GroundrainWarning
from .outputs import check_outputs, picture


def add_parser(subparsers: Any) -> None:
    """Add the sub-command."""
    parser = subparsers.add_parser(
        "validate",
        help="check radar totals against rain gauges",
        description="Score totals against gauges over 3 x 3 km blocks. Totals of several "
        "methods are set side by side.",
    )
    add = parser.add_argument
    add("totals", nargs="+", metavar="TOTAL.nc", help="made by groundrain accumulate")
    add("gauges", metavar="GAUGES.csv", help="latitude, longitude, rainfall; CSV or NetCDF")
    add("--variograms", metavar="FILE", help="from groundrain calibrate (default: the paper's)")
    add("--min-coverage", type=float, metavar="SHARE", help="least radar coverage (default: 0.9)")
    add(
        "--time-tolerance",
        type=float,
        metavar="SECONDS",
        help="most that gauge and radar periods may differ at each end (default: 300)",
    )

    add = parser.add_argument_group("outputs").add_argument
    add("-o", "--csv", metavar="FILE", help="write the amounts at each gauge as CSV")
    add("--scores", metavar="FILE", help="write the scores as CSV")
    add("--plot", metavar="FILE", help="draw the scatter and CDF plots (.png, .pdf or .svg)")
    add("--adjusted", metavar="FILE", help="write the gauge-adjusted total as NetCDF")
    add(
        "--adjustment",
        choices=("mean-field-bias", "multiplicative", "additive", "mixed"),
        help="method for --adjusted (default: mean-field-bias)",
    )

    add = parser.add_argument_group("reading the gauge table").add_argument
    add("--column", action="append", default=[], metavar="ROLE=NAME", help="such as rainfall=RR")
    add("--units", help="mm, 0.1mm, cm, m, in, mm/h or in/h (default: the header's, else mm)")
    add("--time-zone", metavar="ZONE", help="such as Europe/Brussels or UTC-5 (default: UTC)")
    add("--date-order", choices=("day-first", "month-first"), help="for dates like 03/05/2024")
    add("--encoding", help="such as cp1250 (default: detected)")
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Print the report and write the outputs asked for."""
    _check_outputs(args)
    from ..gauges import adjust_to_gauges, read_gauges, validate
    from ..gauges.comparing import report
    from ..gauges.comparing.results import LEFT_OUT

    gauges = read_gauges(
        args.gauges,
        columns=dict(map(_role_and_name, args.column)),
        units=args.units,
        time_zone=args.time_zone,
        date_order=args.date_order,
        encoding=args.encoding,
    )
    limits = {"min_coverage": args.min_coverage, "time_tolerance": args.time_tolerance}
    limits = {name: value for name, value in limits.items() if value is not None}
    adjustment = None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", LEFT_OUT, GroundrainWarning)  # the report lists them
        result = validate(args.totals, gauges, variograms=args.variograms, **limits)
        if args.adjusted or args.adjustment:
            method = args.adjustment or "mean-field-bias"
            adjustment = adjust_to_gauges(args.totals[0], gauges, method=method, **limits)

    _print(report.format_report(result))
    if adjustment:
        _print(f"\nAdjustment ({method})\n{report.format_report(adjustment.scores)}")
    if args.csv:
        report.write_pairs(result, args.csv)
    if args.scores:
        report.write_scores(result, args.scores)
    if args.plot:
        _save_plots(result, args.plot)
    if adjustment and args.adjusted:
        from ..io.output import write_grid

        write_grid(adjustment.total, args.adjusted)


def _check_outputs(args: argparse.Namespace) -> None:
    inputs = [*args.totals, args.gauges, args.variograms]
    check_outputs(inputs, [args.csv, args.scores, args.adjusted], args.plot)
    if (args.adjusted or args.adjustment) and len(args.totals) > 1:
        raise GroundrainError("Adjustment takes one total. Run the command once for each.")


def _role_and_name(option: str) -> tuple[str, str]:
    role, separator, name = option.partition("=")
    if not separator:
        raise GroundrainError(f"--column {option} needs a role, as in --column rainfall={option}.")
    return role.strip(), name


def _print(text: str) -> None:
    # A station name must not stop the report on a console that cannot show it.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _save_plots(result: Any, path: str) -> None:
    from ..gauges import plot_gauge_cdf, plot_gauge_scatter

    with picture(path, (10, 4.8)) as figure:
        plot_gauge_scatter(result, ax=figure.add_subplot(1, 2, 1))
        plot_gauge_cdf(result, ax=figure.add_subplot(1, 2, 2))
