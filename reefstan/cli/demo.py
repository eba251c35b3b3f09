"""`reefstan demo`: the main job, on the bundled simulated surveys."""

import argparse
from typing import Any

from reefstan.cli._fitting import DEFAULT_CANDIDATES, fit_poolings, write_comparison
from reefstan.cli._flags import add_sampler_flags, sampler_options
from reefstan.cli._output import add_folder_flag

_HELD_OUT_YEARS = 3


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("demo", help="compare four models on simulated surveys")
    add_folder_flag(parser, "reefstan-demo", "report.html, tables/ and the fits")
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from reefstan.cover import example_surveys

    surveys = example_surveys()

    held_out = surveys.years[-_HELD_OUT_YEARS:]
    train = surveys.select(years=(None, held_out[0] - 1))
    fits = fit_poolings(train, DEFAULT_CANDIDATES, sampler_options(args), args.output)
    score = fits["partial"].forecast(held_out).score(surveys).round(3)
    print(f"\nPartial pooling on the simulated years {held_out[0]}-{held_out[-1]}, left out:")
    print(score.to_string())
    write_comparison(fits, args.output)
