"""`reefstan new`: start an analysis folder."""

from __future__ import annotations

import argparse
from typing import Any

from reefstan.cli._output import command_line


def add_parser(subparsers: Any) -> None:
    """Register the command."""
    parser = subparsers.add_parser(
        "new",
        help="start an analysis folder for your own data",
        description="Start an analysis folder that compares pooling models on your own surveys.",
    )
    parser.add_argument("folder", metavar="NAME", help="the folder to create")
    parser.add_argument(
        "--surveys", metavar="FILE", help="your survey file (default: surveys.csv in the folder)"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Create the folder and say what to do next."""
    from reefstan import analysis

    settings = analysis.new(arguments.folder, surveys=arguments.surveys)
    print(f"Created {settings}.")
    if arguments.surveys is None:
        print(f"Save your surveys as {settings.parent / 'surveys.csv'}, or name them under [data].")
    print(f"Check its settings, then: {command_line('reefstan', 'run', settings.parent)}")
