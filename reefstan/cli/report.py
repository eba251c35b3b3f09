"""`reefstan report`: the status report of a file of surveys, or of a saved fit."""

import argparse
from pathlib import Path
from typing import Any

from reefstan.cli._flags import SHORT_USAGE, add_sampler_flags, given, sampler_options
from reefstan.cli._output import add_folder_flag
from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.errors import DataError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        usage=SHORT_USAGE,
        help="write a status report: cover through time, and how it changed",
        description="Write one page for a reader who is no statistician. FILE holds surveys, to "
        "which the trend model and those of the outlook are fitted, or is a saved fit (.nc).",
    )
    add_folder_flag(parser, "reefstan-status", "report.html, tables/ and the fit")
    parser.add_argument("--title", metavar="TEXT", help="of the page")
    parser.add_argument(
        "--area", metavar="FILE", help="weights: two columns, each reef or region and its area"
    )
    parser.add_argument(
        "--outlook",
        choices=["ensemble", "trend"],
        help="what forecasts (default: the ensemble, for up to 100 sites; it takes longer)",
    )
    grouping = parser.add_mutually_exclusive_group()
    grouping.add_argument(
        "--regions", metavar="COLUMN", help="groups the reefs (default: the file's regions)"
    )
    grouping.add_argument(
        "--no-regions", dest="regions", action="store_const", const=False, help="ignore those"
    )
    add_reading_arguments(parser)
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import reefstan as rs
    from reefstan._util.outputs import check_writable
    from reefstan.cover.status import read_areas
    from reefstan.cover.status.fitting import fit_arguments
    from reefstan.cover.status.reporting import checked_regions

    check_writable(args.output / "report.html", args.output / "tables" / "status.csv")
    area, options = read_areas(args.area) if args.area else None, sampler_options(args)
    if Path(args.file).suffix != ".nc":
        surveys = surveys_from(args)
        regions: Any = checked_regions(surveys, args.regions, area)
        print(repr(surveys).strip("<>"), flush=True)
        fit: Any = rs.fit(
            surveys, **fit_arguments(surveys, regions, args.outlook), warn=False, **options
        )
        print(f"Fit: {fit.save(args.output / f'{fit.model}.nc')}")
    elif args.reefs or args.years or args.outlook or len(options) > 1:
        raise DataError("A saved fit is reported as it is. To fit again, pass the surveys.")
    else:
        fit, regions = rs.load(args.file), args.regions
    print("Drawing the report.", flush=True)
    report = rs.status_report(fit, area=area, regions=regions, **given(args, ["title"]))
    fit.diagnose()
    print(f"Tables: {len(report.to_csv(args.output / 'tables'))} in {args.output / 'tables'}")
    print(f"Report: {report.to_html(args.output / 'report.html')}")
