"""`reefstan points`: models of the states of fixed points through time."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan._util.arguments import real_number
from reefstan.cli._flags import (
    HEADER_AND_DECIMAL,
    QUIET,
    SAMPLER,
    TABLE_FORM,
    TEMPERING,
    add_ahead_flag,
    add_flags,
    given,
)
from reefstan.cli._output import add_report_flags, add_save_flag, check_outputs, write_report
from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.points import FixedPoints

_READER_OPTIONS = (
    *("empty", "mapping", "missing", "unknown", "dayfirst", "point", "date", "state"),
    *TABLE_FORM,
    *HEADER_AND_DECIMAL,
)
_EITHER = {
    "warmup": SAMPLER["warmup"],
    "draws": SAMPLER["draws"] | {"help": "kept from each chain or run"},
    "steps": {"type": int, "metavar": "N", "help": "fewest solver steps in an interval"},
    "cores": SAMPLER["cores"],
}
_STAN = {name: flag for name, flag in SAMPLER.items() if name not in (*_EITHER, "seed")}


def add_parser(subparsers: Any) -> None:
    """Register the command and its four actions."""
    parser = subparsers.add_parser(
        "points",
        help="model the states of fixed points through time",
        description="Lotka-Volterra and Markov models of fixed points. To try them: "
        "reefstan points simulate heron.csv --states 3, then "
        "reefstan points compare heron.csv --empty 'free space' --report report.html",
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    inspect = actions.add_parser("inspect", help="show how a file is read")
    _add_reading(inspect)
    inspect.set_defaults(run=run_inspect)

    compare = actions.add_parser("compare", help="fit the four models by maximum likelihood")
    _add_reading(compare)
    _add_fitting(compare)
    compare.set_defaults(run=run_compare)

    fit = actions.add_parser("fit", help="draw from a posterior, and project it")
    _add_reading(fit)
    _add_fitting(fit)
    _add_sampling(fit)
    fit.set_defaults(run=run_fit)

    simulate = actions.add_parser("simulate", help="write simulated Heron Island surveys")
    simulate.add_argument("output", help="the CSV file to write")
    simulate.add_argument("--states", type=int, choices=(3, 6), default=6, help="default: 6")
    simulate.add_argument("--seed", type=int, default=1, help="default: 1")
    simulate.set_defaults(run=run_simulate)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="points by date (wide or long), or transition counts")
    group = parser.add_argument_group("reading")
    add = group.add_argument
    add("--empty", metavar="STATE", help="the state that is empty space")
    add("--mapping", metavar="FILE", help="a table whose first two columns are code and state")
    add("--merge", action="append", metavar="GROUP=A,B", help="merge states; may be repeated")
    add("--missing", action="append", metavar="CODE", help="a code for an unrecorded point")
    add("--unknown", choices=("error", "missing"), help="what a code outside the mapping is")
    add("--dates", action="append", metavar="WRITTEN=MEANT", help="correct a date")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="how to read 03/04/2001")
    add("--point", action="append", metavar="COLUMN", help="a column that helps name a point")
    add("--date", metavar="COLUMN", help="the column of dates in a long table")
    add("--state", metavar="COLUMN", help="the column of codes in a long table")
    add_flags(group, TABLE_FORM | HEADER_AND_DECIMAL)


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--starts", type=int, default=40, help="searches for the best fit (default: 40)")
    add("--seed", default=1, **SAMPLER["seed"])
    add_report_flags(parser)
    add_flags(parser, QUIET)


def _add_sampling(parser: argparse.ArgumentParser) -> None:
    add_save_flag(parser)
    add_ahead_flag(parser, "--years", type=float, default=15, help="to project (default: 15)")
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        choices=("lotka_volterra", "linear"),
        default="lotka_volterra",
        help="default: lotka_volterra",
    )
    add("--sampler", choices=("tempering", "stan"), default="tempering", help="default: tempering")
    add("--prior-mean", type=float, default=1e4, help="of each rate, per year (default: 10000)")
    add("--prior-sd", type=float, help="of each rate (default: the mean)")
    for title, flags in {"sampling": _EITHER, "tempering": TEMPERING, "Stan": _STAN}.items():
        add_flags(parser.add_argument_group(title), flags)


def run_inspect(arguments: argparse.Namespace) -> None:
    """Print the states and the cover at each date."""
    import pandas as pd

    from reefstan.points.reporting import state_table

    data = _read(arguments)
    print(state_table(data).to_string(index=False), "\nPoints by date:", sep="\n")
    dates = [f"{time:.2f}" for time in data.times]
    print(pd.DataFrame(data.occupied, dates, list(data.states)).to_string())


def run_compare(arguments: argparse.Namespace) -> None:
    """Print the comparison of the four models."""
    from reefstan import points
    from reefstan.points.reporting import verdict

    check_outputs(arguments)
    estimates = points.fit_models(_read(arguments), **_search_options(arguments))
    table = points.compare_models(estimates)
    print(table.round(3).to_string(index=False, na_rep="-"), verdict(table), sep="\n")
    write_report(arguments, lambda: points.report(estimates))


def run_fit(arguments: argparse.Namespace) -> None:
    """Print the posterior, its diagnostics and the projected outcomes."""
    from reefstan import points

    check_outputs(arguments)
    real_number("--ahead", arguments.ahead, 0)
    fit = points.fit(
        _read(arguments),
        model=arguments.model,
        sampler=arguments.sampler,
        priors=points.Priors(mean=arguments.prior_mean, sd=arguments.prior_sd),
        **_search_options(arguments),
        **given(arguments, _EITHER | TEMPERING | _STAN),
    )
    if arguments.output:
        print(f"Fit: {fit.save(arguments.output)}")
    print(fit.summary().round(3).to_string(index=False), fit.diagnose(), sep="\n\n")
    print(f"\nOutcomes {arguments.ahead:g} years after the last survey, with their mean cover:")
    print(fit.project(arguments.ahead).outcomes().round(3).to_string(index=False))
    write_report(arguments, lambda: fit.report(years=arguments.ahead))


def run_simulate(arguments: argparse.Namespace) -> None:
    """Write a wide table of simulated points."""
    from reefstan import points
    from reefstan._util.files import write_csv
    from reefstan.points import heron
    from reefstan.points.data import code_to_group

    if Path(arguments.output).expanduser().exists():
        raise DataError(f"{arguments.output} exists already. Give a new name, or delete it.")
    records = points.simulate_records(
        points.heron_model(), heron.DATES, points=heron.POINTS, seed=arguments.seed
    )
    if arguments.states == 3:
        records = records.replace(code_to_group(heron.THREE_STATES))
    print(f"Wrote simulated surveys to {write_csv(records, arguments.output)}")


def _read(arguments: argparse.Namespace) -> FixedPoints:
    from reefstan import points

    dates = dict(_pairs(arguments.dates, "--dates", "May-15=2001-05-15"))
    data = points.read_points(arguments.file, dates=dates, **given(arguments, _READER_OPTIONS))
    groups: dict[str, list[str]] = {}
    for group, states in _pairs(arguments.merge, "--merge", "mussels=B,SMC"):
        groups.setdefault(group, []).extend(states.split(","))
    data = data.aggregate(groups)
    print(repr(data)[1:-1], *data.notes, "", sep="\n")
    return data


def _pairs(values: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    pairs = [value.partition("=") for value in values or []]
    for left, equals, _ in pairs:
        if not (left and equals):
            raise DataError(f"{option} takes a pair such as {example}, not {left + equals!r}.")
    return [(left, right) for left, _, right in pairs]


def _search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"starts": arguments.starts, "seed": arguments.seed, "progress": not arguments.quiet}
