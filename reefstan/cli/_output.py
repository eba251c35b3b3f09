"""Where commands put their results, and how they say so."""

import argparse
import os
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from reefstan._util.outputs import PathLike, check_writable

if TYPE_CHECKING:
    from reefstan.results.report import Report


def add_folder_flag(parser: argparse.ArgumentParser, default: str, holds: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=lambda text: Path(text).expanduser(),
        default=default,
        metavar="FOLDER",
        help=f"for {holds} (default: {default})",
    )


def add_save_flag(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    text = "save the fit, for reefstan.load" + (f" (default: {default})" if default else "")
    parser.add_argument("-o", "--output", "--save", default=default, metavar="FILE", help=text)


def add_report_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")
    parser.add_argument("--tables", metavar="FOLDER", help="write the report's tables as CSV")


def check_outputs(args: argparse.Namespace, *more: PathLike | None) -> None:
    """Before the long work, check what `add_save_flag` and `add_report_flags` were given."""
    files = [getattr(args, name, None) for name in ("output", "report", "checkpoint")]
    check_writable(*files, *more)
    if args.tables:
        check_writable(Path(args.tables, ".table"))


def write_report(args: argparse.Namespace, make: Callable[[], "Report"]) -> None:
    """Make the report only if a flag of `add_report_flags` asks for it."""
    if args.report or args.tables:
        report = make()
        if args.report:
            print(f"Report: {report.to_html(args.report)}")
        if args.tables:
            print(f"Tables: {len(report.to_csv(args.tables))} in {args.tables}")


def command_line(*words: object) -> str:
    """A command that can be pasted into this platform's shell."""
    texts = list(map(str, words))
    if os.name != "nt":
        return shlex.join(texts)
    return " ".join(text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"' for text in texts)
