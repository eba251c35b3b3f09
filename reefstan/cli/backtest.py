"""`reefstan backtest`: score forecasts from past origins."""

import argparse
from pathlib import Path
from typing import Any

from reefstan.cli._flags import (
    SAMPLER,
    SHORT_USAGE,
    add_model_flags,
    add_sampler_flags,
    model_options,
    sampler_options,
)
from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.results.registry import MODELS


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "backtest",
        usage=SHORT_USAGE,
        help="score forecasts from past years against simple baselines",
        description="Fit the surveys up to each of several past years (the origins), score the "
        "forecasts of the following years, and write an HTML report and its tables. Finished fits "
        "are kept, so an interrupted run resumes.",
    )
    add = parser.add_argument
    add("--output", "-o", default="backtest", metavar="FOLDER", help="default: backtest")
    add("--model", nargs="+", choices=MODELS, default=["disturbance"], help="default: disturbance")
    add("--origins", nargs="+", type=int, metavar="YEAR", help="default: the latest six possible")
    add("--horizon", "--ahead", type=int, default=3, metavar="YEARS", help="scored (default: 3)")
    add("--max-lead", type=int, metavar="YEARS", help="skip sites unsurveyed for longer")
    add("--hindsight", action="store_true", help="also score with the covariates' true future")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--cores", **SAMPLER["cores"])
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the fits on this Dask scheduler")
    add_reading_arguments(parser)
    add_model_flags(parser)
    add_sampler_flags(parser, without=["cores"])
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Print the scores and the verdict, and say where the report is."""
    from reefstan._util.files import check_writable
    from reefstan.cover.backtesting import backtest
    from reefstan.cover.backtesting.verdict import verdicts
    from reefstan.parallel import cluster_executor

    models = model_options(args, args.model)
    surveys, folder = surveys_from(args), Path(args.output).expanduser()
    check_writable(folder / "report.html")
    with cluster_executor(args.scheduler) as executor:
        result = backtest(
            surveys,
            model=models,
            origins=args.origins,
            horizon=args.horizon,
            max_lead=args.max_lead,
            hindsight=args.hindsight,
            folder=folder / "fits",
            executor=executor,
            **sampler_options(args),
        )
    report = result.report()
    report.to_csv(folder)
    print(result, *(text for text, _ in verdicts(result)), sep="\n")
    print(f"Report: {report.to_html(folder / 'report.html')}")
