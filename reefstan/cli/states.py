"""`reefstan states`: Markov models of reef states, from surveys or count matrices."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
        help="model moves between coral and macroalgal states",
        description="Estimate yearly transitions between reef states, and write a report of "
        "projections, equilibrium and scenarios.",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        default="reefstan-report/states",
        help="for the report, tables and fits (default: %(default)s)",
    )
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
    model.add_argument("--seed", type=int, default=1, help="(default: 1)")
    model.add_argument("--initial-year", type=int, metavar="YEAR", help="year 0 of the projection")
    model.add_argument("--ahead", type=int, default=10, metavar="YEARS", help="(default: 10)")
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
    group.add_argument("--chains", type=int, default=4, help="(default: 4)")
    group.add_argument("--warmup", type=int, default=1000, help="per chain (default: 1000)")
    group.add_argument(
        "--stan-draws", type=int, default=1000, metavar="N", help="per chain (default: 1000)"
    )
    group.add_argument(
        "--target-accept", type=float, default=0.9, metavar="P", help="(default: 0.9)"
    )
    group.add_argument("--cores", type=int, help="(default: all)")
    group.add_argument("--engine", choices=["cmdstan", "stanli"])
    group.add_argument("--quiet", action="store_true", help="show no progress")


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
    out = Path(args.output).expanduser()
    check_writable(out / "report.html")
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
    names = ("prior", "draws", "seed", "initial", "initial_year", "simulated")
    return {name: getattr(args, name) for name in names}


def _from_counts(args: argparse.Namespace) -> tuple[StatesFit, dict[str, HomogeneityTest]]:
    from reefstan import states

    form = {name: getattr(args, name) for name in ("sheet", "encoding", "delimiter", "decimal")}
    files = [args.file, *(args.against or ())]
    tables = [states.read_counts(file, **form) for file in files]
    tests = {}
    if args.against:
        names = " against ".join(Path(file).name for file in files)
        tests[names] = states.homogeneity_test(tables, seed=args.seed)
    return states.fit(tables[0], **_options(args)), tests


def _from_surveys(args: argparse.Namespace) -> tuple[StatesFit, dict[str, HomogeneityTest]]:
    from reefstan import states

    given = {name: getattr(args, f"{name}_boundaries") for name in ("coral", "macroalgae")}
    boundaries = states.Boundaries(**{name: pair for name, pair in given.items() if pair})
    moves = states.count_transitions(surveys_from(args), boundaries=boundaries)
    tests = {by: states.homogeneity_test(moves, by=by, seed=args.seed) for by in args.by or ()}
    if args.periods:
        tests["period"] = states.homogeneity_test(moves, by="year", at=args.periods, seed=args.seed)
    return states.fit(moves, **_options(args)), tests


def _with_covariates(args: argparse.Namespace, plain: StatesFit) -> CovariateFit:
    from reefstan import states

    names = ("covariate_year", "chains", "warmup", "seed", "target_accept", "cores", "engine")
    return states.fit_covariates(
        plain.transitions,
        covariates=args.effects or (),
        region=args.pool,
        priors=states.CovariatePriors(concentration=args.prior),
        draws=args.stan_draws,
        progress=not args.quiet,
        **{name: getattr(args, name) for name in names},
    )
