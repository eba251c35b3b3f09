"""`reefstan run`: rebuild an analysis folder's results and report."""

from __future__ import annotations

import argparse
from typing import Any

from reefstan.cli._flags import QUIET, add_flags


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "run",
        help="run an analysis folder",
        description="Rebuild an analysis folder's results and HTML report. Finished fits are "
        "reused, so an interrupted run resumes.",
    )
    parser.add_argument("folder", help="a folder that holds an analysis.toml")
    parser.add_argument(
        "--data", metavar="FOLDER", help="where the data files are (default: REEFSTAN_DATA)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--cores", type=_positive, help="local cores to use (default: all)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the fits on this Dask scheduler")
    add_flags(parser, QUIET)
    parser.set_defaults(run=run)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def run(arguments: argparse.Namespace) -> None:
    """Run the folder and say where its results are."""
    from reefstan import analysis
    from reefstan.parallel import cluster_executor

    with cluster_executor(arguments.scheduler) as executor:
        results = analysis.run(
            arguments.folder,
            data=arguments.data,
            executor=executor,
            cores=arguments.cores,
            progress=not arguments.quiet,
        )
    print(results)
