"""`reefstan fit`: one model, saved to a file."""

import argparse
from pathlib import Path
from typing import Any

from reefstan.cli._flags import (
    SHORT_USAGE,
    add_ahead_flag,
    add_model_flags,
    add_sampler_flags,
    model_options,
    sampler_options,
)
from reefstan.cli._output import add_report_flags, add_save_flag, check_outputs, write_report
from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.errors import DataError
from reefstan.results.registry import MODELS


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        usage=SHORT_USAGE,
        help="fit one model of cover, and save it",
        description="Fit one model to the surveys in FILE, print its estimates and diagnostics, "
        "and save it. Choose trend for what happened, bleaching (with any --dynamics) for rates, "
        "and ensemble for forecasts.",
    )
    parser.add_argument("--model", choices=MODELS, default="bleaching", help="default: bleaching")
    add_save_flag(parser, "fit.nc")
    add_report_flags(parser)
    add_ahead_flag(parser, "--forecast", help="also forecast this many years, to a CSV file")
    add_reading_arguments(parser)
    add_model_flags(parser)
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import reefstan as rs
    from reefstan._util.files import write_csv
    from reefstan.cover.base import MAX_YEARS_AHEAD

    if args.ahead is not None and not 1 <= args.ahead <= MAX_YEARS_AHEAD:
        raise DataError(f"--ahead counts years ahead, from 1 to {MAX_YEARS_AHEAD}, such as 3.")
    saved = Path(args.output)
    table = args.ahead and saved.parent / f"{saved.stem}-forecast.csv"
    check_outputs(args, table)
    options = model_options(args, [args.model])[args.model] | sampler_options(args)
    surveys = surveys_from(args)
    fit = rs.fit(surveys, model=args.model, warn=False, **options)
    saved = fit.save(saved)
    print(fit, *([] if fit.loo_caveat else [fit.loo()]), sep="\n\n")
    print(f"\nFit: {saved}")
    if table:
        last = surveys.years[-1]
        forecast = fit.forecast(range(last + 1, last + args.ahead + 1)).summary()
        marked = forecast.assign(simulated=True) if surveys.simulated else forecast
        print(f"Forecast: {write_csv(marked, table, digits=4)}")
    write_report(args, fit.report)
