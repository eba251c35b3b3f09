"""What `fit`, `compare` and `demo` share: their options, and how they fit and report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reefstan.cover.base import CoverFit
    from reefstan.surveys import Surveys

POOLINGS = ["partial", "none", "complete", "partial_centered", "partial_noncentered"]

_MODEL: dict[str, dict[str, Any]] = {
    "priors": {"choices": ["student_t", "small_normal", "vague_normal", "flat"]},
    "observation_sd": {"choices": ["shared", "site"]},
    "forgetting": {"type": float, "metavar": "D", "help": "weight per year of age, such as 0.9"},
    "solver": {"choices": ["fixed", "rk45", "bdf"]},
    "solver_steps": {"type": int, "metavar": "N", "help": "multiplies the fixed solver's steps"},
}
_SAMPLER: dict[str, dict[str, Any]] = {
    "seed": {"type": int, "metavar": "N", "help": "default 1"},
    "chains": {"type": int, "metavar": "N"},
    "warmup": {"type": int, "metavar": "N", "help": "per chain"},
    "draws": {"type": int, "metavar": "N", "help": "per chain"},
    "target_accept": {"type": float, "metavar": "P", "help": "raise it against divergences"},
    "max_depth": {"type": int, "metavar": "N"},
    "cores": {"type": int, "metavar": "N", "help": "default: all"},
    "engine": {"choices": ["cmdstan", "stanli"], "help": "default: CmdStan if it is installed"},
}


def add_fit_arguments(parser: argparse.ArgumentParser, *, model: bool = True) -> None:
    for title, flags in (("the bleaching model", _MODEL if model else {}), ("sampling", _SAMPLER)):
        group = parser.add_argument_group(title)
        for name, options in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **options)
    parser.add_argument("--quiet", action="store_true", help="show no progress bars")


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `reefstan.fit` that the flags gave."""
    given = {name: getattr(args, name, None) for name in (*_MODEL, *_SAMPLER)}
    return {name: x for name, x in given.items() if x is not None} | {"progress": not args.quiet}


def fit_poolings(
    surveys: "Surveys", poolings: list[str], options: dict[str, Any], folder: Path
) -> dict[str, "CoverFit"]:
    """Fit each pooling and save it at once, so that a later failure loses no finished fit."""
    from reefstan._util.files import check_writable
    from reefstan.cover import fit

    check_writable(folder / "report.html")
    print(repr(surveys).strip("<>"))
    fits = {}
    for pooling in dict.fromkeys(poolings):
        fits[pooling] = fit(surveys, pooling=pooling, warn=False, **options)
        fits[pooling].save(folder / f"{pooling}.nc")
    return fits


def write_comparison(fits: dict[str, "CoverFit"], folder: Path) -> None:
    from reefstan.cover import compare

    comparison = compare(fits)
    print(f"\n{comparison}\n\nDrawing the report.", flush=True)
    comparison.to_csv(folder / "tables")
    print(f"Report: {comparison.to_html(folder / 'report.html')}")
