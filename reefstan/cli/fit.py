"""`reefstan fit`: one model, saved to a file."""

import argparse
from pathlib import Path
from typing import Any

from reefstan.cli._flags import add_model_flags, add_sampler_flags, model_options, sampler_options
from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.errors import DataError
from reefstan.results.registry import MODELS


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("fit", help="fit one model of cover, and save it")
    parser.add_argument("--model", choices=MODELS, default="bleaching", help="default: bleaching")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("fit.nc"), metavar="NC", help="default: fit.nc"
    )
    parser.add_argument("--report", type=Path, metavar="HTML", help="also write a report")
    parser.add_argument(
        "--forecast", type=int, metavar="YEARS", help="also forecast this many years, to a CSV file"
    )
    add_reading_arguments(parser)
    add_model_flags(parser)
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import reefstan as rs
    from reefstan._util.files import check_writable, write_csv
    from reefstan.cover.base import MAX_YEARS_AHEAD

    if args.forecast is not None and not 1 <= args.forecast <= MAX_YEARS_AHEAD:
        raise DataError(f"--forecast counts years ahead, from 1 to {MAX_YEARS_AHEAD}, such as 3.")
    table = args.forecast and args.output.parent / f"{args.output.stem}-forecast.csv"
    outputs = [path for path in (args.output, args.report, table) if path]
    if len({path.resolve() for path in (Path(args.file), *outputs)}) <= len(outputs):
        raise DataError("One file would overwrite another. Give each output a name of its own.")
    for path in outputs:
        check_writable(path)
    options = model_options(args, [args.model])[args.model] | sampler_options(args)
    surveys = surveys_from(args)
    fit = rs.fit(surveys, model=args.model, warn=False, **options)
    fit.save(args.output)
    print(fit, *([] if fit.loo_caveat else [fit.loo()]), sep="\n\n")
    print(f"\nFit: {args.output}")
    if table:
        last = surveys.years[-1]
        forecast = fit.forecast(range(last + 1, last + args.forecast + 1)).summary()
        marked = forecast.assign(simulated=True) if surveys.simulated else forecast
        print(f"Forecast: {write_csv(marked, table, digits=4)}")
    if args.report:
        print(f"Report: {fit.report().to_html(args.report)}")
