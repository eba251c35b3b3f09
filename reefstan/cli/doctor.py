"""`reefstan doctor`: which engines work here, and with which versions."""

import argparse
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("doctor", help="show the engines and versions in use")
    parser.set_defaults(run=run)


def run(_args: argparse.Namespace) -> int:
    from reefstan._util.machine import cores_available
    from reefstan._util.resources import cache_dir
    from reefstan.engines import choose_engine, cmdstan_build, embedded
    from reefstan.errors import EngineError
    from reefstan.results.storage import package_versions

    for name, version in package_versions().items():
        print(f"{name:12} {version}")
    print(f"\nCores: {cores_available()}\nCache: {cache_dir()}\n")
    print(f"Engine stanli:  {embedded.version()}, embedded")
    try:
        folder, version = cmdstan_build.installation()
        print(f"Engine cmdstan: {version}, in {folder}")
    except EngineError as error:
        print(f"Engine cmdstan: not available. {error}")
    print(f"Fits will use:  {choose_engine()}")
    return 0
