"""`reefstan states`: Markov models of reef states, from surveys or count matrices."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan.cli._flags import (
    SAMPLER,
    SHORT_USAGE,
    TABLE_FORM,
    add_ahead_flag,
    add_sampler_flags,
    given,
    sampler_options,
)
from reefstan.cli._output import add_folder_flag
from reefstan.cli._reading import add_reading_arguments, as_flags, surveys_from
from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.states.covariates import CovariateFit
    from reefstan.states.fitting import StatesFit
    from reefstan.states.homogeneity import HomogeneityTest

_FOR_SURVEYS = (
    "coral_boundaries",
    "macroalgae_boundaries",
    "by",
    "periods",
    "effects",
    "pool",
    "reefs",
    "years",
)
_FOR_COUNTS = ("against", "initial")


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "states",
        usage=SHORT_USAGE,
        help="model moves between coral and macroalgal states",
        description="Estimate yearly transitions between reef states, and write a report of "
        "projections, equilibrium and scenarios.",
    )
    add_folder_flag(parser, "reefstan-report/states", "the report, tables and fits")
    add_ahead_flag(parser, default=10, help="to project (default: 10)")
    model = parser.add_argument_group("the model")
    for name in ("coral", "macroalgae"):
        model.add_argument(
            f"--{name}-boundaries",
            nargs=2,
            type=float,
            metavar=("LOW", "HIGH"),
            help="as fractions (default: 0.25 0.5)",
        )
    model.add_argument("--prior", type=float, default=1.0, help="Dirichlet parameter (default: 1)")
    model.add_argument("--draws", type=int, default=10_000, help="exact draws (default: 10000)")
    model.add_argument("--seed", default=1, **SAMPLER["seed"])
    model.add_argument("--initial-year", type=int, metavar="YEAR", help="year 0 of the projection")
    tests = parser.add_argument_group("tests between groups")
    tests.add_argument("--by", nargs="+", metavar="COLUMN", help="such as region or protection")
    tests.add_argument(
        "--periods", nargs="+", type=int, metavar="YEAR", help="first years of new periods"
    )
    counts = parser.add_argument_group("count matrices")
    counts.add_argument(
        "--counts", action="store_true", help="FILE is a matrix; columns are source states"
    )
    counts.add_argument("--against", nargs="+", metavar="FILE", help="matrices to test it against")
    counts.add_argument(
        "--initial", nargs="+", type=int, metavar="N", help="reefs now in each state"
    )
    _add_stan_arguments(parser.add_argument_group("covariates and regions, in Stan"))
    add_sampler_flags(parser, without=["seed", "draws"])
    add_reading_arguments(parser)
    parser.set_defaults(run=run)


def _add_stan_arguments(group: Any) -> None:
    group.add_argument("--effects", nargs="+", metavar="COLUMN", help="covariates to estimate")
    group.add_argument(
        "--pool", metavar="COLUMN", help="groups to pool partially (default with --effects: region)"
    )
    group.add_argument(
        "--covariate-year",
        choices=["first", "second"],
        default="first",
        help="of each pair (default: first)",
    )
    group.add_argument("--stan-draws", **SAMPLER["draws"])


def run(args: argparse.Namespace) -> None:
    """Fit, test, print the summary and write the report."""
    from reefstan._util.files import check_writable
    from reefstan.results.report import Report
    from reefstan.states import compare
    from reefstan.states import reporting as reports

    for name in _FOR_SURVEYS if args.counts else _FOR_COUNTS:
        if getattr(args, name) is not None:
            needs = "surveys, not --counts" if args.counts else "--counts"
            raise DataError(f"--{name.replace('_', '-')} goes with {needs}. Omit it.")
    out = args.output
    check_writable(out / "report.html", out / "fit.nc")
    page = Report(f"Reef states: {Path(args.file).name}")
    try:
        fit, tests = _from_counts(args) if args.counts else _from_surveys(args)
        page.simulated = fit.simulated
        reports.add_fit(page, fit, args.ahead)
        print(fit, *(f"{name}: {test}" for name, test in tests.items()), sep="\n")
        with_covariates = _with_covariates(args, fit) if args.effects or args.pool else None
    except DataError as error:
        raise DataError(as_flags(str(error))) from None
    fit.save(out / "fit.nc")
    if tests:
        reports.add_tests(page, tests)
    if with_covariates:
        with_covariates.save(out / "covariates.nc")
        reports.add_covariates(page, with_covariates)
        for table in (with_covariates.summary(), compare(with_covariates)):
            print(table.to_string(index=False, float_format="{:.2f}".format))
    page.to_csv(out)
    print(f"Report: {page.to_html(out / 'report.html')}")


def _options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, ("prior", "draws", "seed", "initial", "initial_year", "simulated"))


def _from_counts(args: argparse.Namespace) -> tuple[StatesFit, dict[str, HomogeneityTest]]:
    from reefstan import states

    form = given(args, (*TABLE_FORM, "decimal"))
    files = [args.file, *(args.against or ())]
    tables = [states.read_counts(file, **form) for file in files]
    tests = {}
    if args.against:
        names = " against ".join(Path(file).name for file in files)
        tests[names] = states.homogeneity_test(tables, seed=args.seed)
    return states.fit(tables[0], **_options(args)), tests


def _from_surveys(args: argparse.Namespace) -> tuple[StatesFit, dict[str, HomogeneityTest]]:
    from reefstan import states

    pairs = {name: getattr(args, f"{name}_boundaries") for name in ("coral", "macroalgae")}
    boundaries = states.Boundaries(**{name: pair for name, pair in pairs.items() if pair})
    moves = states.count_transitions(surveys_from(args), boundaries=boundaries)
    tests = {by: states.homogeneity_test(moves, by=by, seed=args.seed) for by in args.by or ()}
    if args.periods:
        tests["period"] = states.homogeneity_test(moves, by="year", at=args.periods, seed=args.seed)
    return states.fit(moves, **_options(args)), tests


def _with_covariates(args: argparse.Namespace, plain: StatesFit) -> CovariateFit:
    from reefstan import states

    return states.fit_covariates(
        plain.transitions,
        covariates=args.effects or (),
        region=args.pool,
        priors=states.CovariatePriors(concentration=args.prior),
        covariate_year=args.covariate_year,
        **sampler_options(args) | {"draws": args.stan_draws},
    )
