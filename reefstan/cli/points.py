"""`reefstan points`: models of the states of fixed points through time."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.points import FixedPoints, PointsFit

_READER_OPTIONS = (
    *("empty", "mapping", "missing", "unknown", "dayfirst", "point", "date", "state"),
    *("sheet", "encoding", "delimiter"),
)
_SAMPLER_OPTIONS = (
    *("chains", "runs", "rungs", "warmup", "draws", "thin", "steps", "target_accept"),
    *("max_depth", "cores", "checkpoint", "engine"),
)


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
    add = parser.add_argument_group("reading").add_argument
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
    add("--sheet", help="a workbook's sheet")
    add("--encoding", help="the file's code page, such as cp1250")
    add("--delimiter", help="the column separator")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--starts", type=int, default=40, help="searches for the best fit (default: 40)")
    add("--seed", type=int, default=1, help="default: 1")
    add("--report", metavar="FILE", help="write an HTML report")
    add("--tables", metavar="FOLDER", help="write the report's tables as CSV")
    add("--quiet", action="store_true", help="show no progress")


def _add_sampling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--save", metavar="FILE", help="save the fit, for reefstan.load")
    parser.add_argument("--years", type=float, default=15, help="years to project (default: 15)")
    add = parser.add_argument_group("sampling").add_argument
    add("--model", choices=("lotka_volterra", "linear"), default="lotka_volterra")
    add("--sampler", choices=("tempering", "stan"), default="tempering")
    add("--prior-mean", type=float, default=1e4, help="of each rate, per year (default: 10000)")
    add("--prior-sd", type=float, help="of each rate (default: the mean)")
    add("--warmup", type=int, help="iterations discarded")
    add("--draws", type=int, help="draws kept from each chain or run")
    add("--steps", type=int, help="fewest solver steps in an interval")
    add("--cores", type=int, help="default: all")
    add("--runs", type=int, help="tempering: independent runs")
    add("--rungs", type=int, help="tempering: chains on each ladder")
    add("--thin", type=int, help="tempering: iterations between draws")
    add("--checkpoint", metavar="FILE", help="tempering: save progress here, and resume from it")
    add("--chains", type=int, help="Stan: chains")
    add("--target-accept", type=float, help="Stan: target acceptance rate")
    add("--max-depth", type=int, help="Stan: tree depth limit")
    add("--engine", choices=("cmdstan", "stanli"), help="Stan: the engine")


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

    _check_outputs(arguments)
    estimates = points.fit_models(_read(arguments), **_search_options(arguments))
    table = points.compare_models(estimates)
    print(table.round(3).to_string(index=False, na_rep="-"), verdict(table), sep="\n")
    _write_report(arguments, estimates, None)


def run_fit(arguments: argparse.Namespace) -> None:
    """Print the posterior, its diagnostics and the projected outcomes."""
    from reefstan import points

    _check_outputs(arguments)
    if not 0 <= arguments.years < float("inf"):
        raise DataError(f"--years must be zero or more, not {arguments.years}.")
    fit = points.fit(
        _read(arguments),
        model=arguments.model,
        sampler=arguments.sampler,
        priors=points.Priors(mean=arguments.prior_mean, sd=arguments.prior_sd),
        **_search_options(arguments),
        **_given(arguments, _SAMPLER_OPTIONS),
    )
    if arguments.save:
        print(f"Saved {fit.save(arguments.save)}")
    print(fit.summary().round(3).to_string(index=False), fit.diagnose(), sep="\n\n")
    print(f"\nOutcomes {arguments.years:g} years after the last survey, with their mean cover:")
    print(fit.project(arguments.years).outcomes().round(3).to_string(index=False))
    _write_report(arguments, None, fit)


def run_simulate(arguments: argparse.Namespace) -> None:
    """Write a wide table of simulated points."""
    from reefstan import points
    from reefstan._util.files import write_csv
    from reefstan.points import heron
    from reefstan.points.data import code_to_group

    if Path(arguments.output).exists():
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
    data = points.read_points(arguments.file, dates=dates, **_given(arguments, _READER_OPTIONS))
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


def _given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"starts": arguments.starts, "seed": arguments.seed, "progress": not arguments.quiet}


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Fail before the long work, and never write over an input or another output."""
    from reefstan._util.files import check_writable

    taken = [Path(name).resolve() for name in (arguments.file, arguments.mapping) if name]
    for option in ("report", "save", "checkpoint"):
        if name := getattr(arguments, option, None):
            check_writable(name)
            if Path(name).resolve() in taken:
                raise DataError(f"--{option} {name} would overwrite a file in use. Choose another.")
            taken.append(Path(name).resolve())
    if arguments.tables:
        check_writable(Path(arguments.tables, "states.csv"))
        if any(
            path.parent == Path(arguments.tables).resolve() and path.suffix == ".csv"
            for path in taken
        ):
            raise DataError("--tables could overwrite the data in that folder. Choose another.")


def _write_report(arguments: argparse.Namespace, estimates: Any, fit: PointsFit | None) -> None:
    from reefstan import points

    if not (arguments.report or arguments.tables):
        return
    page = points.report(estimates, posterior=fit, years=getattr(arguments, "years", 0))
    if arguments.report:
        print(f"Wrote {page.to_html(arguments.report)}")
    if arguments.tables:
        print(f"Wrote {len(page.to_csv(arguments.tables))} tables to {arguments.tables}")
