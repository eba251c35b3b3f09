"""`reefstan inspect FILE`: show what was understood, before anyone waits for a fit."""

import argparse
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan._util.files import atomic_path, check_writable, write_csv
from reefstan.cli._reading import add_reading_arguments, as_flags, surveys_from
from reefstan.errors import DataError, ReefstanWarning

if TYPE_CHECKING:
    from reefstan.surveys import Surveys

_REEFS_SHOWN = 30
_PICTURES = (".png", ".pdf", ".svg")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show what was understood of a survey file",
        description="Show a file's layout, units, reefs, sites, years, gaps and unused rows.",
        usage="%(prog)s FILE [options]",
    )
    parser.add_argument("--all", action="store_true", help="list every reef")
    parser.add_argument("--plot", metavar="PICTURE", help="plot the series as .png, .pdf or .svg")
    parser.add_argument("--tidy", metavar="CSV", help="write the surveys as a tidy table")
    parser.add_argument("--left-out", metavar="CSV", help="write each unused row and its reason")
    add_reading_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    _check_outputs(args)
    with warnings.catch_warnings():
        # The summary repeats these.
        warnings.filterwarnings("ignore", re.escape(f"{Path(args.file).name}, "), ReefstanWarning)
        surveys = surveys_from(args)
    print(_printable(as_flags(surveys.summary())), _reef_table(surveys, args.all), sep="\n\n")
    if args.tidy:
        print(f"Wrote {surveys.to_csv(args.tidy)}")
    if args.left_out:
        print(f"Wrote {write_csv(surveys.left_out, args.left_out)}")
    if args.plot:
        from reefstan.surveys import plot_series

        with atomic_path(args.plot) as partial:
            plot_series(surveys).savefig(partial, dpi=120)
        print(f"Wrote {args.plot}")


def _check_outputs(args: argparse.Namespace) -> None:
    if args.plot and Path(args.plot).suffix.lower() not in _PICTURES:
        raise DataError(f"Cannot plot to {args.plot}. End the name in {' or '.join(_PICTURES)}.")
    check_writable(args.plot, args.tidy, args.left_out)


def _printable(text: str) -> str:
    """Show control characters in names, rather than let the terminal act on them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _reef_table(surveys: "Surveys", everything: bool) -> str:
    from reefstan.surveys.summary import by_reef

    reefs = by_reef(surveys.frame)
    shown = reefs if everything else reefs.head(_REEFS_SHOWN)
    shown = shown.assign(reef=[_printable(" ".join(reef.split())) for reef in shown["reef"]])
    rows = [list(shown.columns), *shown.astype(str).to_numpy().tolist()]
    width = max(len(row[0]) for row in rows)
    lines = [f"{r[0]:<{width}}  {r[1]:>5}  {r[2]:>7}  {r[3]:>10}  {r[4]}" for r in rows]
    if len(shown) < len(reefs):
        lines.append(f"... and {len(reefs) - len(shown):,} more; --all lists them.")
    return "\n".join(lines)
