"""`reefstan compare`: several models of one file, or several saved fits, in one report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan.cli._fitting import fit_each
from reefstan.cli._flags import add_model_flags, add_sampler_flags, model_options, sampler_options
from reefstan.cli._output import add_folder_flag
from reefstan.cli._reading import add_reading_arguments, surveys_from
from reefstan.cover.bleaching.options import POOLINGS
from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.cover.base import CoverFit

# The bleaching models on offer, by name. Complete pooling also shares the starting cover, so only
# shared_rates can show whether reefs differ in their rates.
CANDIDATES = {name: {"pooling": name} for name in POOLINGS}
CANDIDATES["shared_rates"] = {"pooling": "complete", "initial_cover": "site"}
DEFAULT_CANDIDATES = ["partial", "none", "shared_rates", "complete"]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        usage="%(prog)s FILE [FIT ...] [options]",
        help="fit several models and report which the data support",
        description="Fit several poolings of the bleaching model, or of other --dynamics, to the "
        "surveys in FILE. --effects adds one more fit, with partial pooling and those effects. To "
        "compare other models, name the fits (.nc) that `reefstan fit` saved.",
    )
    parser.add_argument(
        "--poolings",
        "--pooling",
        nargs="+",
        choices=CANDIDATES,
        metavar="NAME",
        help=f"of {', '.join(CANDIDATES)} (default: {' '.join(DEFAULT_CANDIDATES)}). "
        "shared_rates is complete pooling with each site's own starting cover",
    )
    add_folder_flag(parser, "reefstan-report", "report.html, tables/ and the fits")
    add_reading_arguments(parser)
    parser.add_argument("more", nargs="*", metavar="FIT", help="further saved fits, if FILE is one")
    add_model_flags(parser, ["bleaching"], without=["pooling", "initial_cover"])
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from reefstan.cover.base import CoverFit
    from reefstan.results.loading import load

    options = model_options(args, ["bleaching"])["bleaching"] | sampler_options(args)
    if not args.more and Path(args.file).suffix != ".nc":
        models = {name: CANDIDATES[name] for name in args.poolings or DEFAULT_CANDIDATES}
        if effects := options.pop("effects", None):
            models["effects"] = {"pooling": "partial", "effects": effects}
        fits = fit_each(surveys_from(args), models, options, args.output)
    elif args.poolings or args.reefs or args.years or len(options) > 1:
        raise DataError("Saved fits are compared as they are. To fit again, pass the surveys.")
    else:
        files = [args.file, *args.more]
        stems = [Path(file).stem for file in files]
        names = stems if len(set(stems)) == len(files) else files
        loaded = [load(file, CoverFit) for file in files]  # type: ignore[type-abstract]
        fits = dict(zip(names, loaded, strict=True))
    write_comparison(fits, args.output)


def write_comparison(fits: dict[str, "CoverFit"], folder: Path) -> None:
    from reefstan.cover import compare

    comparison = compare(fits)
    print(f"\n{comparison}\n\nDrawing the report.", flush=True)
    comparison.to_csv(folder / "tables")
    print(f"Report: {comparison.to_html(folder / 'report.html')}")
