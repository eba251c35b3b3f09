"""`reefstan backtest`: score forecasts from past origins."""

import argparse
from pathlib import Path
from typing import Any

from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.errors import DataError

_SAMPLER = ("seed", "chains", "warmup", "draws")


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "backtest",
        help="score forecasts from past years against persistence",
        description="Refit at past origins, score the forecasts of the following years, and write "
        "an HTML report and its tables. Finished fits are kept, so an interrupted run resumes.",
    )
    add = parser.add_argument
    add("--output", "-o", default="backtest", metavar="FOLDER", help="default: backtest")
    add("--model", nargs="+", choices=["disturbance", "bleaching"], default=["disturbance"])
    add("--origins", nargs="+", type=int, metavar="YEAR", help="default: the latest six possible")
    add("--horizon", type=int, default=3, metavar="YEARS", help="scored after each (default: 3)")
    add("--max-lead", type=int, metavar="YEARS", help="skip sites unsurveyed for longer")
    add("--pooling", help="of the bleaching model (default: partial)")
    add("--covariate-file", metavar="FILE", help="for the disturbance model: reef, year, values")
    add("--by-region", action="store_true", help="disturbance model: bad years differ by region")
    for name in _SAMPLER:
        add(f"--{name}", type=int, metavar="N")
    add("--target-accept", type=float, metavar="P")
    add("--engine", choices=["cmdstan", "stanli"])
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--cores", type=int, metavar="N", help="local cores to use (default: all)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the fits on this Dask scheduler")
    add("--quiet", action="store_true", help="show no progress")
    add_reading_arguments(parser)
    parser.set_defaults(run=run)


def _models(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    if args.covariate_file and args.covariates:
        raise DataError("Give either --covariate-file or --covariates, not both.")
    options = {
        "bleaching": {"pooling": args.pooling},
        "disturbance": {
            "covariates": args.covariate_file or args.covariates,
            "regions": "region" if args.by_region else None,
        },
    }
    for name, own in options.items():
        if name not in args.model and (unused := [key for key, value in own.items() if value]):
            raise DataError(f"Only the {name} model takes {unused[0]}. Add it to --model.")
    return {name: options[name] for name in args.model}


def run(args: argparse.Namespace) -> None:
    """Print the scores and the verdict, and say where the report is."""
    from reefstan._util.files import check_writable
    from reefstan.cover.backtesting import backtest, reporting
    from reefstan.parallel import cluster_executor

    models, surveys, folder = _models(args), surveys_from(args), Path(args.output).expanduser()
    check_writable(folder / "report.html")
    with cluster_executor(args.scheduler) as executor:
        result = backtest(
            surveys,
            model=models,
            origins=args.origins,
            horizon=args.horizon,
            max_lead=args.max_lead,
            folder=folder / "fits",
            executor=executor,
            cores=args.cores,
            progress=not args.quiet,
            **{name: getattr(args, name) for name in (*_SAMPLER, "target_accept", "engine")},
        )
    report = result.report()
    report.to_csv(folder)
    print(result, *(text for text, _ in reporting.verdicts(result)), sep="\n")
    print(f"Report: {report.to_html(folder / 'report.html')}")
