"""The command line. Each public module here is one command, with an `add_parser` function."""

import argparse
import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reefstan._util.outputs import guarding
from reefstan.errors import DataError, EngineError
from reefstan.version import __version__

_FIRST = ("demo", "inspect", "report", "fit", "compare", "backtest", "new", "run")
# The arguments that say where to write. Every other file that a command names is an input.
_OUTPUTS = ("output", "report", "tables", "save", "checkpoint", "plot", "tidy", "left_out")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="reefstan", description="Bayesian models of coral reef monitoring data."
    )
    parser.add_argument("--version", action="version", version=f"reefstan {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]
    for name in sorted(names, key=lambda name: (*_FIRST, name).index(name)):
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    return parser


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _inputs(args: argparse.Namespace) -> list[str | Path]:
    given = [value for name, value in vars(args).items() if name not in _OUTPUTS]
    values = [item for value in given for item in (value if isinstance(value, list) else [value])]
    return [value for value in values if isinstance(value, str | Path)]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for bad input, 1 for other failures, 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output on Windows is in a code page that lacks many reefs' letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), guarding(_inputs(args)):
            warnings.showwarning = _show_warning
            return args.run(args) or 0
    except (DataError, EngineError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, DataError) else 1
    except KeyboardInterrupt as stop:
        print("\nStopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        return 130
